"""What a task is, what it works on, and what comes of it. The tasks are in scndp/_tasks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from scndp._identity import changed_keys, digest, job_key, unused_keys
from scndp._jobs import Exit, names
from scndp._jobs.record import Record
from scndp._jobs.settings import Settings
from scndp._jobs.solving import Search
from scndp._tables import Block
from scndp.algorithms import BUILT_IN
from scndp.conf.policies import is_policy, policy_name
from scndp.conf.schema import NAME, flattened, flattened_entries
from scndp.framework import Operator, Result
from scndp.framework.plugins import find_algorithms, is_class_path
from scndp.framework.policies import POLICIES
from scndp.framework.sources import source_digest

#: The keys that say where results go, and not what they are.
_OUTPUT_KEYS = ("out", "reports", "resume", "sureness")


@dataclass(frozen=True)
class Output:
    """What came of a task, for its job to save and its caller to show."""

    #: `feasible`, `optimal` or `infeasible`.
    status: str
    #: The tracked figures, by name. They include `cost.total`.
    metrics: Mapping[str, float]
    #: The search, if there was one, whose curve is tracked.
    result: Result | None
    #: The files to save, by name. The solution comes first.
    texts: Mapping[str, str]
    summary: Callable[[], Iterable[Block]]
    #: Writes the slow files that `reports=false` leaves out, into the folder that it is given.
    write_reports: Callable[[Path], object] | None = None
    #: For the end of the job's line in a sweep.
    remark: str = ""
    exit: Exit = Exit.OK
    error: str | None = None


class Case(ABC):
    """A problem with its inputs read: all that decides a job's result."""

    #: The same for the same data and model.
    digest: str
    labels_digest: str | None = None
    #: The solution in `start=`.
    start: Any = None
    best_known: float | None = None
    #: What was read from the user's files, and the warnings about them.
    reading: Sequence[str] = ()
    notes: Sequence[str] = ()
    is_in_sweep = False

    def __init__(self, settings: Settings) -> None:
        self.settings, task = settings, settings.name_of("task")
        keys = {k: v for k, v in flattened(settings.keys).items() if k not in _OUTPUT_KEYS}
        #: What the files in `start=` and `today=` held, as JSON would, by key.
        self.given_plans: dict[str, Mapping[str, Any]] = {}
        #: By dotted key. Those in `unused` are tracked, but left out of the job's key.
        self.parameters = {"task": task, **keys, **flattened(settings.task, "task.")}
        self.unused = unused_keys(settings.keys) | unused_keys(settings.task, "task.")
        self.unused |= unused_keys(settings.search.algorithm, "algorithm.")
        if task == "solve":
            name = settings.config["algorithm"][NAME]
            self.parameters |= search_parameters(settings.search, name)

    @abstractmethod
    def solve(self) -> Output: ...

    def record(self) -> Record:
        """That of a job that has yet to do its work."""
        tags = {
            names.JOB_TAG: job_key(self.parameters, self.unused, self.digest, self.start),
            names.INSTANCE_TAG: self.digest,
            names.LABELS_TAG: self.labels_digest,
            names.START_TAG: None if self.start is None else digest(self.start),
        }
        if "algorithm" in self.parameters:
            tags[names.CHANGED_TAG] = " ".join(changed_keys(self.settings.search.algorithm))
        return Record.of_run(self.parameters, self.settings.overrides, tags)


AnyCase = TypeVar("AnyCase", bound=Case)


class Task(ABC, Generic[AnyCase]):
    """Work that makes a job: saved with a record, tracked, and swept. Its fields are its keys."""

    @abstractmethod
    def load(self, settings: Settings) -> AnyCase:
        """An `InputError` from here refuses the job before anything is tracked."""

    @abstractmethod
    def run(self, case: AnyCase) -> Output:
        """May raise `InputError` or `InfeasibleError`, if there is nothing to save."""


class Tool(ABC):
    """A task that works on earlier results, and is no job itself. Its fields are its keys."""

    @abstractmethod
    def run(self, settings: Settings, folder: Path) -> Iterable[Block]:
        """Write any files into `folder`, and return what to show."""


def search_parameters(search: Search, name: str) -> dict[str, Any]:
    """`name` is the one by which the algorithm's class is loaded."""
    parameters = {"algorithm": search.name, **flattened(search.algorithm, "algorithm.")}
    parameters |= flattened_entries(search.operators, "operators.")
    is_from_file = is_class_path(name) and name not in find_algorithms(BUILT_IN)
    own: list[object] = [search.algorithm] if is_from_file else []
    own += [each for _, each in sorted(search.operators.items()) if isinstance(each, Operator)]
    parts = ((key, getattr(search.algorithm, key, None)) for key in POLICIES)
    own += [each for key, each in parts if is_policy(key, each) and "." in policy_name(each)]
    if digests := [source_digest(type(each)) for each in own]:
        parameters["algorithm_digest"] = "-".join(dict.fromkeys(digests))
    return parameters
