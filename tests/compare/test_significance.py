"""The p-values, against listing every rearrangement."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy import stats

from scndp._compare import significance
from scndp._compare.significance import friedman, mann_whitney, wilcoxon
from scndp._compare.statistics import ACROSS
from tests.compare.test_compare import analysed, runs, said


def assert_as_listed(found, observed, rearranged):
    distances = np.abs(rearranged)
    assert found.p == pytest.approx(np.mean(distances >= abs(observed)))
    assert found.least_p == pytest.approx(np.mean(distances == distances.max()))
    assert found.first_is_lower == (observed <= 0)


@pytest.mark.parametrize("seed", range(25))
def test_mann_whitney(seed):
    rng = np.random.default_rng(seed)
    x, y = (rng.integers(0, 1 + seed, rng.integers(1, 7)).tolist() for _ in range(2))
    pooled = np.array(x + y)

    def wins_less_losses(chosen):
        return np.sign(pooled[list(chosen), None] - np.delete(pooled, chosen)).sum()

    every = [wins_less_losses(each) for each in combinations(range(len(pooled)), len(x))]
    assert_as_listed(mann_whitney(x, y), every[0], every)


@pytest.mark.parametrize("seed", range(25))
def test_wilcoxon(seed):
    rng = np.random.default_rng(seed)
    differences = rng.integers(-seed // 3, 1 + seed // 2, rng.integers(1, 10)).astype(float)
    signs = np.sign(differences[differences != 0])
    ranks = stats.rankdata(np.abs(differences[differences != 0]))
    every = [np.dot(flips, ranks) for flips in product([-1, 1], repeat=len(ranks))]
    assert_as_listed(wilcoxon(differences), signs @ ranks, every)


@pytest.mark.parametrize("seed", range(5))
def test_friedman(seed):
    scores = np.random.default_rng(seed).integers(0, 3, (4, 3)).astype(float)
    rows = stats.rankdata(scores, axis=1)
    every = np.array(list(product(*map(permutations, rows)))).sum(axis=1).var(axis=1)
    assert friedman(scores) == pytest.approx(np.mean(every >= every[0] - 1e-9))


def test_random_rearrangements_come_close_to_the_count(monkeypatch):
    rng = np.random.default_rng(1)
    x, y, scores = rng.integers(0, 4, 40), rng.integers(0, 5, 30), rng.integers(0, 3, (9, 3))
    counted = mann_whitney(x, y).p, friedman(scores)
    monkeypatch.setattr(significance, "_MOST_RUNS_COUNTED", 0)
    monkeypatch.setattr(significance, "_MOST_TABLES_COUNTED", 0)
    assert (mann_whitney(x, y).p, friedman(scores)) == pytest.approx(counted, abs=0.01)


def test_sixty_seeds_each_without_ties_agree_with_scipys_exact_test():
    x, y = np.random.default_rng(0).normal([[0], [0.4]], 1, (2, 60))
    assert mann_whitney(x, y).p == pytest.approx(stats.mannwhitneyu(x, y, method="exact").pvalue)


def test_four_worse_seeds_of_ten_are_not_significant():
    (test,) = analysed(runs("a", [100] * 10) + runs("b", [100] * 6 + [101] * 4)).tests["p"]
    assert (round(test.p, 3), test.better, test.verdict) == (0.087, "a", "not significant")


def test_instances_that_tie_do_not_lower_the_least_p():
    records = [
        run
        for number in range(10)
        for run in runs("a", [100], f"p{number}") + runs("b", [100 + (number < 3)], f"p{number}")
    ]
    (test,) = analysed(records).tests[ACROSS]
    assert (test.p, test.least_p, test.verdict) == (0.25, 0.25, "too few runs to tell")
    assert "at least 6 on which a pair differs" in said(records)
