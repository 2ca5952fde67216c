"""The algorithm interface."""

from abc import ABC, abstractmethod
from typing import ClassVar

from scndp.framework.budget import Budget
from scndp.framework.problem import Problem
from scndp.framework.run import Run


class Algorithm(ABC):
    """Subclass it as a frozen dataclass: its fields are its config keys, with their defaults.

    Check their ranges in `__post_init__`, with `check_range`.
    """

    #: If true, `search` is called once and uses `run.workers` cores as it sees fit. If false, it
    #: is called in one thread per worker, and the threads share `run.best`.
    manages_workers: ClassVar[bool] = False
    #: If true, and there is a `max_iterations`, the threads share their best only in `run.gather`
    #: and `run.keep_in_step`. A seed then repeats with any number of workers.
    keeps_in_step: ClassVar[bool] = False

    @abstractmethod
    def search(self, problem: Problem, run: Run) -> None:
        """Report solutions to `run` until `run.done`. Draw all randomness from `run.rng`."""

    @abstractmethod
    def default_budget(self, problem: Problem) -> Budget:
        """The budget when the user gives none. With no limit, `search` must end by itself."""

    def prepare(self, problem: Problem) -> None:
        """Compile and import what `search` needs, before the clock starts."""
        problem.prepare()
