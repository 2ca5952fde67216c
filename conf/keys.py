"""The config keys that belong to no algorithm, model or reader."""

from dataclasses import dataclass

from scndp.framework import Budget, check_range

#: The keys whose value is a file or a folder.
PATH_KEYS = (
    *("start", "today", "out", "task.best_known", "task.results", "task.folder"),
    *("instance.path", "instance.distances", "instance.minutes", "instance.roads"),
    "instance.history",
)


@dataclass(frozen=True)
class Keys:
    """The top-level keys."""

    scenario: int = 1
    seed: int = 1
    time_limit: float | None = None
    max_iterations: int | None = None
    stall_seconds: float | None = None
    stall_iterations: int | None = None
    workers: int = 1
    start: str | None = None
    today: str | None = None
    bound: bool = False
    bound_time_limit: float | None = None
    #: None is true for a lone solve of a sites file that writes its reports.
    sureness: bool | None = None
    out: str | None = None
    reports: bool = True
    resume: bool = False

    def __post_init__(self) -> None:
        check_range("seed", self.seed, at_least=0)
        check_range("workers", self.workers, at_least=1, at_most=256)
        check_range("bound_time_limit", self.bound_time_limit, above=0)
        self.budget()  # which checks its keys

    def budget(self) -> Budget:
        stalls = self.stall_seconds, self.stall_iterations
        return Budget(self.time_limit, self.max_iterations, *stalls)


@dataclass(frozen=True)
class NoKeys:
    """An option that has no keys of its own."""


@dataclass(frozen=True)
class BenchmarkFile:
    path: str


@dataclass(frozen=True)
class Generated:
    hospitals: int = 1000
    seed: int = 1

    def __post_init__(self) -> None:
        check_range("instance.hospitals", self.hospitals, at_least=1)
        check_range("instance.seed", self.seed, at_least=0)


@dataclass(frozen=True)
class Mlflow:
    #: None is MLFLOW_EXPERIMENT_NAME, or else `scndp`.
    experiment: str | None = None
    #: None makes up a name from the settings. In a sweep it names the parent run.
    name: str | None = None
