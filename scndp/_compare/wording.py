"""A comparison as tables and sentences, for the terminal, Markdown and LaTeX alike."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence

from scndp._compare.statistics import (
    ACROSS,
    SIGNIFICANT,
    TOO_FEW,
    Analysis,
    PairTest,
    instances_needed,
    seeds_needed,
)
from scndp._tables import Block, Grid

_MOST_PAIRS_SHOWN = 10


def blocks(analysis: Analysis) -> Iterator[Block]:
    yield _summary_grid(analysis)
    yield "Gap: the mean cost above the best cost that any of these runs found on the instance."
    yield from _ranking(analysis)
    yield from _significance(analysis)
    yield from _best_settings(analysis)
    yield from (f"Warning: {warning}" for warning in analysis.grouping.warnings)


def _summary_grid(analysis: Analysis) -> Grid:
    rows = analysis.summaries
    columns = {
        "Instance": [row.instance for row in rows],
        "Configuration": [row.configuration for row in rows],
        "Runs": [str(row.runs) for row in rows],
        "Failed": [str(row.failed) for row in rows],
        "Best": [_figure(row.best) for row in rows],
        "Mean": [_figure(row.mean) for row in rows],
        "Worst": [_figure(row.worst) for row in rows],
        "SD": [_figure(row.sd) for row in rows],
        "Gap %": [_figure(row.gap_percent, 3) for row in rows],
        "Proven gap %": [_figure(row.proven_gap_percent, 3) for row in rows],
        "CPU s": [_figure(row.cpu_seconds) for row in rows],
    }
    if not any(row.failed for row in rows):
        del columns["Failed"]
    if all(row.proven_gap_percent is None for row in rows):
        del columns["Proven gap %"]
    return Grid(list(columns), list(zip(*columns.values(), strict=True)), text_columns=2)


def _ranking(analysis: Analysis) -> Iterator[Block]:
    if len(analysis.grouping.overrides) == 1:
        yield "There is one configuration, so nothing to rank or test."
    elif not analysis.ranks:
        yield "No ranks: there is no instance on which every configuration ran."
    else:
        rows = [
            [name, _figure(rank), _figure(gap, 3), _figure(cpu)]
            for name, rank, gap, cpu in analysis.ranks
        ]
        yield Grid(["Configuration", "Mean rank", "Mean gap %", "CPU s"], rows)
        shared, count = len(analysis.shared), len(analysis.grouping.cells)
        if shared < count:
            yield f"Ranked on the {shared} of {count} instances on which every configuration ran."


def _significance(analysis: Analysis) -> Iterator[str]:
    if not analysis.tests:
        return
    yield f"Significance at {analysis.alpha:g}, with Holm's correction for the pairs on each line:"
    for scope, tests in analysis.tests.items():
        yield f"- {scope} ({tests[0].test}): {_finding(tests, analysis.alpha)}"
    across = analysis.tests.get(ACROSS)
    if analysis.friedman_p is not None and across and across[0].verdict != TOO_FEW:
        yield f"- Friedman's test that all rank the same: p = {analysis.friedman_p:.2g}."


def _finding(tests: Sequence[PairTest], alpha: float) -> str:
    if all(test.verdict == TOO_FEW for test in tests):
        if tests[0].instance == ACROSS:
            need = instances_needed(len(tests), alpha)
            return f"too few instances to tell; it takes at least {need}."
        return f"too few runs to tell; it takes at least {seeds_needed(len(tests), alpha)} seeds."
    found = [test for test in tests if test.verdict == SIGNIFICANT]
    too_few = sum(test.verdict == TOO_FEW for test in tests)
    rest = f" For {too_few} of the pairs there are too few runs to tell." if too_few else ""
    if not found:
        return f"no significant difference.{rest}"
    if len(found) > _MOST_PAIRS_SHOWN:
        return f"{len(found)} of {len(tests)} pairs differ; see tests.csv.{rest}"
    wins = (f"{test.better} beats {test.worse} (p = {test.adjusted_p:.2g})" for test in found)
    return f"{'; '.join(wins)}.{rest}"


def _best_settings(analysis: Analysis) -> Iterator[str]:
    """For each algorithm that ran in several settings, the best-ranked one."""
    overrides = analysis.grouping.overrides
    settings = defaultdict(list)
    for rank in analysis.ranks:
        settings[overrides[rank.configuration][0]].append(rank.configuration)
    scope = ACROSS if len(analysis.shared) > 1 else next(iter(analysis.shared), "")
    for best, *others in settings.values():
        if any(overrides[other] != overrides[best] for other in others):
            beaten = sum(
                test.verdict == SIGNIFICANT and test.better == best and test.worse in others
                for test in analysis.tests[scope]
            )
            yield (
                f"Best setting by mean rank (significantly better than {beaten} of the other "
                f"{len(others)}):\n    {shlex.join(overrides[best])}"
            )


def _figure(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None else f"{value:,.{decimals}f}"
