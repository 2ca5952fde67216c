"""Races our algorithms against pymoo's GA on a flow shop and a knapsack, at equal CPU time.

    python -m benchmarks.other_problems [--seconds 1] [--instances 101 102 ...] [--algorithms ...]

Ours get only a cost and a violation. pymoo gets the same functions, but may price a whole
generation in one call. Instances 1 to 3 were used in development. It exits 1 unless `lns` and `sa`
have a lower mean cost than the GA on both problems.
"""

import argparse
import math
import sys
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from unittest.mock import patch

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling

from scndp.framework import BinaryProblem, Budget, PermutationProblem, solve


@dataclass(frozen=True)
class FlowShop(PermutationProblem):
    """The makespan on 20 machines, with times from 1 to 99 as in Taillard's instances."""

    seed: int
    size: int = 50

    @cached_property
    def minutes(self) -> Any:
        return np.random.default_rng(self.seed).integers(1, 100, (20, self.size))

    def cost(self, genes: Any) -> Any:
        minutes = self.minutes[:, genes]
        worked = minutes.cumsum(axis=-1)
        ends = worked[0]
        for before, after in zip((worked - minutes)[1:], worked[1:], strict=True):
            ends = np.maximum.accumulate(ends - before, axis=-1) + after
        return ends[..., -1]


@dataclass(frozen=True)
class Knapsack(BinaryProblem):
    """Five limits, drawn as Chu and Beasley's are: a quarter, half or three quarters of it all."""

    seed: int
    size: int = 100

    @cached_property
    def data(self) -> tuple[Any, Any, Any]:
        rng = np.random.default_rng(self.seed)
        weights = rng.integers(1, 1001, (self.size, 5))
        values = (weights.mean(axis=1) + 500 * rng.random(self.size)).astype(int)
        return values, weights, weights.sum(axis=0) * (1 + self.seed % 3) // 4

    def cost(self, genes: Any) -> Any:
        return -np.dot(genes, self.data[0])

    def violation(self, genes: Any) -> Any:
        _, weights, limits = self.data
        return np.maximum(np.dot(genes, weights) - limits, 0).sum(axis=-1)


def pymoos_cost(problem: FlowShop | Knapsack, seconds: float) -> float:
    """With the operators that pymoo's manual gives for permutations and for bits."""
    has_rules = isinstance(problem, Knapsack)

    class Theirs(Problem):  # type: ignore[misc]
        def _evaluate(self, genes: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = problem.cost(genes.astype(int))
            if has_rules:
                out["G"] = problem.violation(genes.astype(int))

    if has_rules:
        parts = BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation()
    else:
        parts = PermutationRandomSampling(), OrderCrossover(), InversionMutation()
    ga = GA(sampling=parts[0], crossover=parts[1], mutation=parts[2])
    theirs = Theirs(n_var=problem.size, n_ieq_constr=int(has_rules), xl=0, xu=1)
    ga.setup(theirs, termination=("n_gen", 10**9), seed=problem.seed)
    end = time.process_time() + seconds
    while time.process_time() < end and ga.has_next():
        ga.next()
    return float(ga.opt[0].F[0]) if ga.opt[0].CV[0] <= 0 else math.inf


def our_cost(problem: FlowShop | Knapsack, algorithm: str, seconds: float) -> float:
    """The time limit counts CPU seconds here, so that a busy machine changes little."""
    with patch("scndp.framework.run.Run.seconds", property(lambda _: time.process_time() - start)):
        start = time.process_time()
        best = solve(problem, algorithm, Budget(seconds), seed=problem.seed).best
    return best.cost if best and best.feasible else math.inf


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1.0)
    parser.add_argument("--instances", type=int, nargs="+", default=range(101, 107))
    parser.add_argument("--algorithms", nargs="+", default=["lns", "sa", "tabu", "ga", "vns"])
    options, has_lost = parser.parse_args(), False
    for kind in (FlowShop, Knapsack):
        problems = [kind(seed) for seed in options.instances]
        theirs = np.array([pymoos_cost(each, options.seconds) for each in problems])
        print(f"{kind.__name__}: pymoo's GA {theirs.tolist()}")
        for name in options.algorithms:
            ours = np.array([our_cost(each, name, options.seconds) for each in problems])
            lead, wins = np.mean((theirs - ours) / abs(theirs)), np.sum(ours < theirs)
            print(f"  {name}: {lead:+.2%} better, wins {wins} of {len(ours)}: {ours.tolist()}")
            has_lost |= name in ("lns", "sa") and not ours.mean() < theirs.mean()
    return int(has_lost)


if __name__ == "__main__":
    sys.exit(main())
