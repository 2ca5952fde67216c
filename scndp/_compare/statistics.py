"""Summaries, ranks and significance tests.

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

from scndp._compare.grouping import Cell, Grouping

#: The name of the family of tests that spans the problems.
ACROSS = "all instances"
_MOST_EXACT_PAIRS = 50


class Summary(NamedTuple):
    """A figure is None if no run finished. Gaps are of the mean cost, in percent."""

    instance: str
    configuration: str
    runs: int
    failed: int
    best: float | None = None
    mean: float | None = None
    worst: float | None = None
    sd: float | None = None
    gap_percent: float | None = None
    proven_gap_percent: float | None = None
    cpu_seconds: float | None = None


class Rank(NamedTuple):
    configuration: str
    mean_rank: float
    mean_gap_percent: float | None
    mean_cpu_seconds: float | None


class PairTest(NamedTuple):
    """`better` did no worse than `worse`. `least_p` is the least that samples so small can give."""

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


def analyse(grouping: Grouping, alpha: float) -> Analysis:
    cells = grouping.cells
    summaries = {problem: _summaries(row) for problem, row in cells.items()}
    configurations = [cell.configuration for cell in max(cells.values(), key=len)]
    shared = [
        problem
        for problem, row in cells.items()
        if len(row) == len(grouping.overrides) > 1 and any(cell.runs for cell in row)
    ]
    tests = {problem: holm(_within(row), alpha) for problem, row in cells.items() if len(row) > 1}
    ranks, friedman_p = [], None
    if shared:
        scores = np.array([[_score(each) for each in summaries[problem]] for problem in shared])
        ranks = _ranks([summaries[problem] for problem in shared], scores)
        if len(shared) > 1:
            tests[ACROSS] = holm(_across(configurations, scores), alpha)
            if len(configurations) > 2 and np.ptp(scores, axis=1).any():
                friedman_p = float(stats.friedmanchisquare(*scores.T).pvalue)
    flat = [each for row in summaries.values() for each in row]
    return Analysis(grouping, alpha, flat, shared, ranks, friedman_p, tests)


def holm(tests: Sequence[PairTest], alpha: float) -> list[PairTest]:
    """The tests by rising p, each with its adjusted p and its verdict."""
    adjusted, corrected = 0.0, []
    for position, test in enumerate(sorted(tests, key=lambda each: each.p)):
        adjusted = min(1.0, max(adjusted, test.p * (len(tests) - position)))
        hopeless = test.least_p * len(tests) > alpha
        verdict = SIGNIFICANT if adjusted <= alpha else TOO_FEW if hopeless else NOT_SIGNIFICANT
        corrected.append(test._replace(adjusted_p=adjusted, verdict=verdict))
    return corrected


def seeds_needed(pairs: int, alpha: float) -> int:
    """The fewest seeds with which one of so many pairs can differ significantly."""
    return next(n for n in range(1, 10_000) if 2 / math.comb(2 * n, n) * pairs <= alpha)


def instances_needed(pairs: int, alpha: float) -> int:
    return math.ceil(math.log2(2 * pairs / alpha))


def _summaries(row: Sequence[Cell]) -> list[Summary]:
    least = min((cost for cell in row for cost in cell.costs), default=0.0)
    bound = max((run.lower_bound or 0.0 for cell in row for run in cell.runs), default=0.0)
    summaries = []
    for cell in row:
        summary = Summary(cell.problem, cell.configuration, len(cell.runs), cell.failed)
        if costs := cell.costs:
            mean = round(math.fsum(costs) / len(costs), 6)
            summary = summary._replace(
                best=min(costs),
                mean=mean,
                worst=max(costs),
                sd=float(np.std(costs, ddof=1)) if len(costs) > 1 else None,
                gap_percent=_gap(mean, least),
                proven_gap_percent=_gap(mean, bound),
                cpu_seconds=cell.mean_cpu_seconds,
            )
        summaries.append(summary)
    return summaries


def _gap(cost: float, reference: float) -> float | None:
    return max(0.0, 100 * (cost / reference - 1)) if reference > 0 else None


def _score(summary: Summary) -> float:
    """The mean gap, plus a charge for failed runs that outweighs any gap."""
    failed_share = summary.failed / (summary.failed + summary.runs)
    return (summary.gap_percent or 0.0) + 1e9 * failed_share


def _ranks(rows: Sequence[Sequence[Summary]], scores: "np.ndarray") -> list[Rank]:
    mean_ranks = stats.rankdata(scores, axis=1).mean(axis=0)
    ranks = [
        Rank(
            column[0].configuration,
            float(mean_rank),
            _mean([each.gap_percent for each in column]),
            _mean([each.cpu_seconds for each in column]),
        )
        for column, mean_rank in zip(zip(*rows, strict=True), mean_ranks, strict=True)
    ]
    return sorted(
        ranks, key=lambda r: (r.mean_rank, r.mean_gap_percent or 0, r.mean_cpu_seconds or 0)
    )


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if len(known) == len(values) else None


def _within(row: Sequence[Cell]) -> list[PairTest]:
    beyond = 2 * max((cost for cell in row for cost in cell.costs), default=0.0) + 1
    samples = {cell.configuration: cell.costs + [beyond] * cell.failed for cell in row}
    tests = []
    for (first, x), (second, y) in combinations(samples.items(), 2):
        least = min(1.0, 2 / math.comb(len(x) + len(y), len(x)))
        p, first_wins = 1.0, True
        if len({*x, *y}) > 1:
            result = stats.mannwhitneyu(x, y)
            # With ties SciPy approximates, and can go below what so few runs could ever show.
            p, first_wins = max(least, result.pvalue), result.statistic <= len(x) * len(y) / 2
        pair = (first, second) if first_wins else (second, first)
        tests.append(PairTest(row[0].problem, "Mann-Whitney U", *pair, float(p), least))
    return tests


def _across(configurations: Sequence[str], scores: "np.ndarray") -> list[PairTest]:
    least = 2.0 ** (1 - len(scores))
    tests = []
    for (first, x), (second, y) in combinations(zip(configurations, scores.T, strict=True), 2):
        differences = (x - y)[x != y]
        p, first_wins = 1.0, True
        if len(differences):
            method = "exact" if len(differences) <= _MOST_EXACT_PAIRS else "asymptotic"
            p = stats.wilcoxon(differences, method=method).pvalue
            first_wins = np.sign(differences) @ stats.rankdata(abs(differences)) <= 0
        pair = (first, second) if first_wins else (second, first)
        tests.append(PairTest(ACROSS, "Wilcoxon signed-rank", *pair, float(p), least))
    return tests
