"""Ranks and significance tests.

On one problem, seeds are independent samples: Mann-Whitney U. Across problems, mean gaps are
paired: Friedman, and Wilcoxon's signed ranks. Holm's method corrects each family of pairs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats

from scndp._compare.grouping import Cell, Grouping, mean_of
from scndp._compare.literature import GroupMean, Literature, group_means
from scndp._compare.operators import OperatorUse, operator_uses
from scndp._compare.progress import Yardstick, yardstick
from scndp._compare.significance import friedman, mann_whitney, wilcoxon
from scndp._compare.summaries import Summary, summarise
from scndp.problems.model.instance import Floats

#: The name of the family of tests that spans the problems.
ACROSS = "all instances"


class Rank(NamedTuple):
    configuration: str
    mean_rank: float
    mean_gap_percent: float | None
    mean_cpu_seconds: float | None
    mean_primal_integral: float | None


class PairTest(NamedTuple):
    """`better` did no worse than `worse`. `least_p` is the least that these ranks could give."""

    instance: str
    test: str
    better: str
    worse: str
    p: float
    least_p: float
    adjusted_p: float = 1.0
    verdict: str = ""


SIGNIFICANT, NOT_SIGNIFICANT, TOO_FEW = "significant", "not significant", "too few runs to tell"


@dataclass(frozen=True)
class Analysis:
    """`ranks` are best first, over the `shared` problems, on which every configuration ran."""

    grouping: Grouping
    alpha: float
    summaries: Sequence[Summary]
    shared: Sequence[str]
    ranks: Sequence[Rank]
    friedman_p: float | None
    tests: Mapping[str, Sequence[PairTest]]
    operators: Sequence[OperatorUse]
    literature: Literature | None
    groups: Sequence[GroupMean]
    #: By problem, but for those that have no cost to measure a gap from.
    yardsticks: Mapping[str, Yardstick]
    #: By configuration and in rising order: the percent by which its mean cost is above the best
    #: mean, on each shared problem. It is infinite where a run failed.
    profile: Mapping[str, Sequence[float]]


def analyse(
    grouping: Grouping, alpha: float, literature: Literature | None = None, target: float = 1.0
) -> Analysis:
    cells = grouping.cells
    known = literature.costs if literature else {}
    costs = {p: [cost for cell in row for cost in cell.costs] for p, row in cells.items()}
    references = known or {problem: min(each) for problem, each in costs.items() if each}
    sticks = {p: yardstick(cells[p], cost, target) for p, cost in references.items()}
    summaries = {p: summarise(row, known.get(p), sticks.get(p)) for p, row in cells.items()}
    shared = [
        problem
        for problem, row in cells.items()
        if len(row) == len(grouping.overrides) > 1 and any(cell.runs for cell in row)
    ]
    tests = {problem: _within(row, alpha) for problem, row in cells.items() if len(row) > 1}
    ranks, friedman_p = [], None
    if shared:
        scores = np.array([_scores(summaries[problem]) for problem in shared])
        ranks = _ranks([summaries[problem] for problem in shared], scores)
        if len(shared) > 1:
            configurations = [cell.configuration for cell in cells[shared[0]]]
            tests[ACROSS] = _across(configurations, scores, alpha)
            if len(configurations) > 2 and np.ptp(scores, axis=1).any():
                friedman_p = friedman(scores)
    flat = [each for row in summaries.values() for each in row]
    groups = group_means(literature, flat) if literature else []
    uses = operator_uses(grouping)
    profile = _profile([summaries[problem] for problem in shared])
    findings = flat, shared, ranks, friedman_p, tests, uses
    return Analysis(grouping, alpha, *findings, literature, groups, sticks, profile)


def holm(tests: Sequence[PairTest], alpha: float) -> list[PairTest]:
    """The tests by rising p, each with its adjusted p. A significant one gets that verdict."""
    adjusted, corrected = 0.0, []
    for position, test in enumerate(sorted(tests, key=lambda each: each.p)):
        adjusted = min(1.0, max(adjusted, test.p * (len(tests) - position)))
        verdict = SIGNIFICANT if adjusted <= alpha else test.verdict or NOT_SIGNIFICANT
        corrected.append(test._replace(adjusted_p=adjusted, verdict=verdict))
    return corrected


def seeds_needed(pairs: int, alpha: float) -> int:
    """The fewest seeds with which one of so many pairs can differ significantly."""
    return next(n for n in range(1, 10_000) if 2 / math.comb(2 * n, n) * pairs <= alpha)


def instances_needed(pairs: int, alpha: float) -> int:
    return math.ceil(math.log2(2 * pairs / alpha))


def _scores(row: Sequence[Summary]) -> list[float]:
    """The gap of each mean to the best run, plus a penalty for failures above any gap."""
    least = min(summary.best for summary in row if summary.best is not None)
    return [
        (0.0 if summary.mean is None else 100 * (summary.mean - least) / (abs(least) or 1.0))
        + 1e9 * summary.failed / (summary.failed + summary.runs)
        for summary in row
    ]


def _ranks(rows: Sequence[Sequence[Summary]], scores: Floats) -> list[Rank]:
    mean_ranks = stats.rankdata(scores, axis=1).mean(axis=0)
    ranks = [
        Rank(
            column[0].configuration,
            float(mean_rank),
            mean_of([each.gap_percent for each in column]),
            mean_of([each.cpu_seconds for each in column]),
            mean_of([each.primal_integral for each in column]),
        )
        for column, mean_rank in zip(zip(*rows, strict=True), mean_ranks, strict=True)
    ]
    return sorted(
        ranks, key=lambda r: (r.mean_rank, r.mean_gap_percent or 0, r.mean_cpu_seconds or 0)
    )


def _profile(rows: Sequence[Sequence[Summary]]) -> dict[str, list[float]]:
    """Dolan and Moré's performance profile, with a ratio of 1.02 written as 2%."""
    above: dict[str, list[float]] = {}
    for row in rows:
        means = [math.inf if each.failed or each.mean is None else each.mean for each in row]
        least = min(means)
        for each, mean in zip(row, means, strict=True):
            percent = 100 * (mean - least) / (abs(least) or 1.0) if mean < math.inf else mean
            above.setdefault(each.configuration, []).append(percent)
    return {name: sorted(percents) for name, percents in above.items()}


def _within(row: Sequence[Cell], alpha: float) -> list[PairTest]:
    samples = {cell.configuration: cell.costs + [math.inf] * cell.failed for cell in row}
    pairs, tests = list(combinations(samples.items(), 2)), []
    for (first, x), (second, y) in pairs:
        found = mann_whitney(x, y)
        pair = (first, second) if found.first_is_lower else (second, first)
        # There are too few seeds only if even winning on every one would not be significant.
        too_few = 2 * len(pairs) / math.comb(len(x) + len(y), len(x)) > alpha
        test = PairTest(row[0].problem, "Mann-Whitney U", *pair, found.p, found.least_p)
        tests.append(test._replace(verdict=TOO_FEW * too_few))
    return holm(tests, alpha)


def _across(configurations: Sequence[str], scores: Floats, alpha: float) -> list[PairTest]:
    pairs, tests = list(combinations(zip(configurations, scores.T, strict=True), 2)), []
    for (first, x), (second, y) in pairs:
        found = wilcoxon((x - y).round(10))  # so that equal differences tie
        pair = (first, second) if found.first_is_lower else (second, first)
        test = PairTest(ACROSS, "Wilcoxon signed-rank", *pair, found.p, found.least_p)
        tests.append(test._replace(verdict=TOO_FEW * (found.least_p * len(pairs) > alpha)))
    return holm(tests, alpha)
