"""Algorithms that misbehave on cue, for the `plugins` fixture."""

import os
import signal
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from scndp.framework import Algorithm, Budget, FrontPoint


@dataclass(frozen=True)
class First(Algorithm):
    """Reports first plans. Its fields are of the kinds that plugins use."""

    plans: int = 1
    keep: Literal["best", "front"] = "best"
    weights: tuple[float, ...] = (1.0, 2.0)

    def prepare(self, problem):
        problem.prepare([])

    def default_budget(self, problem):
        return Budget()

    def search(self, problem, run):
        solutions = [problem.initial(run.rng).snapshot() for _ in range(self.plans)]
        for solution in solutions:
            run.report(solution)
        if self.keep == "front":
            run.report_front([FrontPoint((each.cost,), each) for each in solutions])
        run.report_metric("weight (sum)", sum(self.weights))


@dataclass(frozen=True)
class Noisy(First):
    """Reports figures under names that MLflow refuses, or that are ours."""

    def search(self, problem, run):
        super().search(problem, run)
        for name in ("/restarts", "a//b/", "..", "x" * 300):
            run.report_metric(name, 1)
        run.report_metric("/cost.total", -1)
        run.report_metric("ratio", float("nan"))


@dataclass(frozen=True)
class Liar(First):
    def search(self, problem, run):
        solution = problem.initial(run.rng).snapshot()
        run.report(replace(solution, cost=solution.cost - 1))


@dataclass(frozen=True)
class Fragile(First):
    """While the file `trouble` is there, `fate` strikes."""

    fate: Literal["fine", "raises", "killed", "ctrl_c"] = "fine"

    def search(self, problem, run):
        super().search(problem, run)
        if not Path("trouble").exists():
            return
        if self.fate == "raises":
            raise ZeroDivisionError("on cue")
        if self.fate != "fine":
            signal.raise_signal(signal.SIGKILL if self.fate == "killed" else signal.SIGINT)


@dataclass(frozen=True)
class Compiled(First):
    """Takes a while to fill a cache on disk, and leaves a file each time that it has to."""

    def prepare(self, problem):
        if not Path("cache").exists():
            Path(f"compiled-{os.getpid()}").touch()
            time.sleep(1.5)
            Path("cache").touch()
        super().prepare(problem)


@dataclass(frozen=True)
class Patient(First):
    """Leaves a file when it begins to wait, in its search or in a compiler that never ends."""

    compiles: bool = False

    def prepare(self, problem):
        if self.compiles:
            Path(f"waiting-{os.getpid()}").touch()
            time.sleep(600)
        super().prepare(problem)

    def search(self, problem, run):
        super().search(problem, run)
        Path(f"waiting-{os.getpid()}").touch()
        while not run.done:
            time.sleep(0.01)
