"""A comparison as tables and sentences, for the terminal, Markdown and LaTeX alike."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from scndp._compare.grouping import RUN_AGAIN, mean_of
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
from scndp.problems.model.wording import counted, listed

_MOST_PAIRS_SHOWN = 10
_MOST_OPERATOR_TABLES = 5


class Strong(str):
    """A cell that is set in bold."""


class BelowRule(str):
    """The first cell of a row that has a rule above it."""


def blocks(analysis: Analysis) -> Iterator[Block]:
    yield from _summary(analysis)
    yield from _groups(analysis)
    yield from _ranking(analysis)
    yield from _progress(analysis)
    yield from _significance(analysis)
    yield from _operators(analysis)
    yield from _best_settings(analysis)
    yield from (f"Warning: {warning}" for warning in _warnings(analysis))


def _summary(analysis: Analysis) -> Iterator[Block]:
    rows, literature = analysis.summaries, analysis.literature
    columns = {
        "Instance": [row.instance for row in rows],
        "Configuration": [row.configuration for row in rows],
        "Succeeded" if any(row.failed for row in rows) else "Runs": [str(row.runs) for row in rows],
        "Failed": [str(row.failed or "-") for row in rows],
        "Best known": [_figure(row.best_known) for row in rows],
        "Best": [_figure(row.best) for row in rows],
        "Mean": [_figure(row.mean) for row in rows],
        "Worst": [_figure(row.worst) for row in rows],
        "SD": [_figure(row.sd) for row in rows],
        "Best gap %": [_figure(row.best_gap_percent if literature else None, 3) for row in rows],
        "Gap %": [_figure(row.gap_percent, 3) for row in rows],
        "Proven gap %": [_figure(row.proven_gap_percent, 3) for row in rows],
        "CPU s": [_figure(row.cpu_seconds) for row in rows],
    }
    yield _grid(columns)
    if literature:
        yield (
            f"Gap: the mean cost above the best known in {literature.source}. "
            "Best gap: the same for the best run."
        )
    else:
        yield "Gap: the mean cost above the best cost that any of these runs found on the instance."


def _groups(analysis: Analysis) -> Iterator[Block]:
    if rows := analysis.groups:
        columns = {
            "Group": [row.group for row in rows],
            "Configuration": [row.configuration for row in rows],
            "Instances": [str(row.instances) for row in rows],
            "Failed runs": [str(row.failed_runs or "-") for row in rows],
            "Best gap %": [_figure(row.best_gap_percent, 3) for row in rows],
            "Gap %": [_figure(row.gap_percent, 3) for row in rows],
            "Largest gap %": [_figure(row.largest_gap_percent, 3) for row in rows],
            "CPU s": [_figure(row.cpu_seconds) for row in rows],
        }
        yield _grid(columns)
        yield "Each figure but the largest gap is a mean over the group's instances."


def _grid(columns: Mapping[str, Sequence[str]]) -> Grid:
    """A table of two columns of text, and then figures. Empty columns are left out."""
    filled = {name: cells for name, cells in columns.items() if set(cells) != {"-"}}
    return Grid(list(filled), list(zip(*filled.values(), strict=True)), text_columns=2)


def _ranking(analysis: Analysis) -> Iterator[Block]:
    if len(analysis.grouping.overrides) == 1:
        yield "There is one configuration, so nothing to rank or test."
    elif not analysis.ranks:
        yield "No ranks: there is no instance on which every configuration ran."
    else:
        rows = [
            [name, _figure(rank), _figure(gap, 3), _figure(cpu)]
            for name, rank, gap, cpu, _ in analysis.ranks
        ]
        yield Grid(["Configuration", "Mean rank", "Mean gap %", "CPU s"], rows)
        shared, count = len(analysis.shared), len(analysis.grouping.cells)
        if shared < count:
            yield f"Ranked on the {shared} of {count} instances on which every configuration ran."


def _progress(analysis: Analysis) -> Iterator[Block]:
    """Over the instances that have a gap, and on which every configuration ran."""
    names, rows = analysis.grouping.overrides, []
    problems = set(analysis.yardsticks if len(names) == 1 else analysis.shared)
    problems &= analysis.yardsticks.keys()
    for name in names if problems else ():
        own = [s for s in analysis.summaries if s.configuration == name and s.instance in problems]
        integrals = [
            s.primal_integral if s.runs else analysis.yardsticks[s.instance].seconds for s in own
        ]
        times = [s.seconds_to_target for s in own for _ in range(s.runs_at_target or 0)]
        reached = f"{len(times)} of {sum(s.runs + s.failed for s in own)}"
        rows.append([name, _figure(mean_of(integrals), 4), reached, _figure(mean_of(times), 3)])
    if rows:
        target = analysis.yardsticks[problems.pop()].target
        yield Grid(["Configuration", "Primal integral", "Runs at target", "Seconds to it"], rows)
        yield f"Primal integral: the area under the gap, in seconds. Target: a gap of {target:g}%."


def methods_table(analysis: Analysis) -> Grid:
    """Mean gaps, with a column for each configuration. The best in a row is `Strong`."""

    def row(start: Sequence[str], values: Mapping[str, float | None], decimals: int) -> list[str]:
        cells = [_figure(values.get(name), decimals) for name in names]
        least = min((value for value in values.values() if value is not None), default=None)
        best = _figure(least, decimals) if least is not None and len(names) > 1 else None
        return [*start, *(Strong(cell) if cell == best else cell for cell in cells)]

    names, rows = list(analysis.grouping.overrides), []
    gaps: dict[str, dict[str, float | None]] = defaultdict(dict)
    for each in analysis.summaries:
        gaps[each.instance][each.configuration] = None if each.failed else each.gap_percent
    for problem, stick in analysis.yardsticks.items():
        rows.append(row([problem, _figure(stick.cost)], gaps[problem], 3))
    body = len(rows)
    means = {name: mean_of([gaps[p].get(name) for p in analysis.yardsticks]) for name in names}
    rows.append(row(["Mean gap (%)", ""], means, 3))
    for title, field, decimals in (
        ("Mean rank", "mean_rank", 2),
        ("Primal integral", "mean_primal_integral", 4),
    ):
        if values := {rank.configuration: getattr(rank, field) for rank in analysis.ranks}:
            rows.append(row([title, ""], values, decimals))
    # None is bold: under a time limit, the least time is no merit.
    if seconds := {rank.configuration: rank.mean_cpu_seconds for rank in analysis.ranks}:
        rows.append(["CPU seconds", "", *(_figure(seconds.get(name)) for name in names)])
    rows[body][0] = BelowRule(rows[body][0])
    return Grid(["Instance", "Best known" if analysis.literature else "Best found", *names], rows)


def _significance(analysis: Analysis) -> Iterator[str]:
    if not analysis.tests:
        return
    yield f"Significance at {analysis.alpha:g}, with Holm's correction for the number of pairs:"
    scopes = defaultdict(list)
    for scope, tests in analysis.tests.items():
        scopes[tests[0].test, _finding(tests, analysis.alpha)].append(scope)
    for (test, finding), same in scopes.items():
        yield f"- {'each of ' * (len(same) > 1)}{listed(same)} ({test}): {finding}"
    across = analysis.tests.get(ACROSS)
    if analysis.friedman_p is not None and across and across[0].verdict != TOO_FEW:
        yield f"- Friedman's test that all rank the same: p = {analysis.friedman_p:.2g}."


def _finding(tests: Sequence[PairTest], alpha: float) -> str:
    if all(test.verdict == TOO_FEW for test in tests):
        if tests[0].instance == ACROSS:
            need = instances_needed(len(tests), alpha)
            return f"too few instances to tell; it takes at least {need} on which a pair differs."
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


def _operators(analysis: Analysis) -> Iterator[Block]:
    timed = dict.fromkeys(use.configuration for use in analysis.operators)
    ranked = [rank.configuration for rank in analysis.ranks if rank.configuration in timed]
    shown = (ranked or list(timed))[:_MOST_OPERATOR_TABLES]
    rows = [use for name in shown for use in analysis.operators if use.configuration == name]
    if not rows:
        return
    columns = {
        "Configuration": [row.configuration for row in rows],
        "Operator": [row.operator for row in rows],
        "Tried": [_figure(row.tried, 0) for row in rows],
        "Improved": [_figure(row.improved, 0) for row in rows],
        "Gain %": [_figure(row.gain_percent, 1) for row in rows],
        "Time %": [_figure(row.time_percent, 1) for row in rows],
        "Earning": [_figure(row.earning) for row in rows],
        "Per try": [_figure(row.earning_per_try) for row in rows],
    }
    yield _grid(columns)
    yield (
        "Earning: an operator's share of a run's gain over its share of the time. At 1 or more it "
        "earns its time; to test one below that, sweep operators.NAME=0,1. Per try: the same "
        "over its share of the tries."
        + f" operators.csv has all {len(timed)} configurations."
        * (len(shown) < len(timed))
    )


def _best_settings(analysis: Analysis) -> Iterator[str]:
    """For each algorithm that ran in several settings, the best-ranked one, unless they tie."""
    overrides = analysis.grouping.overrides
    settings = defaultdict(list)
    for rank in analysis.ranks:
        settings[overrides[rank.configuration][0]].append(rank)
    scope = ACROSS if len(analysis.shared) > 1 else next(iter(analysis.shared), "")
    for ranks in settings.values():
        best, *others = (rank.configuration for rank in ranks)
        if all(overrides[other] == overrides[best] for other in others):
            continue
        tied = [rank.configuration for rank in ranks if rank.mean_rank == ranks[0].mean_rank]
        if len(tied) > 1:
            yield f"These tie for first place by mean rank: {listed(tied)}."
            continue
        beaten = sum(
            test.verdict == SIGNIFICANT and test.better == best and test.worse in others
            for test in analysis.tests[scope]
        )
        yield (
            f"Best setting by mean rank (significantly better than {beaten} of the other "
            f"{len(others)}):\n    {shlex.join(overrides[best])}"
        )


def _warnings(analysis: Analysis) -> Iterator[str]:
    yield from analysis.grouping.warnings
    yield from analysis.literature.warnings if analysis.literature else ()
    by_reason = defaultdict(list)
    for run in analysis.grouping.left_out:
        if run.reason != RUN_AGAIN:
            by_reason[run.reason].append(f'"{run.run}" (run {run.run_id})')
    for reason, runs in by_reason.items():
        yield f"Left out {counted(len(runs), 'run')} ({reason}): {listed(runs)}."


def _figure(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None else f"{value:z,.{decimals}f}"
