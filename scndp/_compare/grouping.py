"""Sorts runs by problem and configuration. Only runs that differ in nothing but seed are pooled."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from scndp._compare.reading import Record

_BUDGET_KEYS = ("time_limit", "max_iterations", "workers")
#: With no time limit, configurations whose CPU times differ by this factor had unequal budgets.
_UNEQUAL_TIME = 1.5

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Cell:
    """One configuration on one problem: a finished run per seed, and the count of failed seeds."""

    problem: str
    configuration: str
    runs: tuple[Record, ...]
    failed: int

    @property
    def costs(self) -> list[float]:
        return [run.cost for run in self.runs if run.cost is not None]

    @property
    def mean_cpu_seconds(self) -> float:
        return sum(run.cpu_seconds for run in self.runs) / len(self.runs)


@dataclass(frozen=True)
class Grouping:
    """`cells` are by problem. `overrides` are what to type to get each configuration."""

    cells: Mapping[str, Sequence[Cell]]
    overrides: Mapping[str, Sequence[str]]
    warnings: Sequence[str]


def group(records: Sequence[Record]) -> Grouping:
    """`records` are newest first, and a repeat of an earlier run replaces it."""
    usable = [each for each in records if each.problem and each.state in ("FINISHED", "FAILED")]
    keys = _distinguishing_keys(usable)
    labels = _problem_labels(usable)
    cells: dict[str, list[Cell]] = defaultdict(list)
    overrides, repeats = {}, 0
    pools = _by(usable, lambda run: (labels[run.problem], _configuration(run, keys)))
    for (problem, configuration), runs in sorted(pools.items(), key=lambda each: _natural(each[0])):
        seeds = _by(runs, lambda run: run.parameters["seed"]).values()
        finished = [[run for run in same if run.cost is not None] for same in seeds]
        repeats += sum(len(same[1:]) for same in finished)
        kept = tuple(same[0] for same in finished if same)
        cells[problem].append(Cell(problem, configuration, kept, len(seeds) - len(kept)))
        overrides[configuration] = _overrides(runs[0], keys)
    warnings = [*_budget_warnings(cells)]
    if left_out := len(records) - len(usable):
        warnings.append(f"Left out: {left_out} interrupted, unfinished or refused run(s).")
    if repeats:
        warnings.append(f"Left out: {repeats} earlier run(s) with the same settings and seed.")
    if failed := sum(cell.failed for row in cells.values() for cell in row):
        warnings.append(
            f"{failed} run(s) failed. Ranks and tests count each as worse than any plan."
        )
    return Grouping(dict(cells), overrides, warnings)


def _settings(run: Record) -> dict[str, str]:
    given = run.parameters
    settings = {key: given[key] for key in sorted(given) if key.startswith("algorithm.")}
    settings |= {key: given.get(key, "null") for key in (*_BUDGET_KEYS, "version")}
    return settings | {"start": run.start[:6] if run.start else "null"}


def _distinguishing_keys(records: Sequence[Record]) -> dict[str, set[str]]:
    """For each algorithm, the keys in which its runs differ.

    A budget that only differs between problems, as when it grows with their size, is not one.
    """
    keys = {}
    for algorithm, runs in _by(records, lambda run: run.parameters["algorithm"]).items():
        keys[algorithm] = {key for key in _varying(map(_settings, runs)) if "." in key}
        for same in _by(runs, lambda run: run.problem).values():
            keys[algorithm] |= _varying(map(_settings, same))
    return keys


def _configuration(run: Record, keys: Mapping[str, set[str]]) -> str:
    algorithm = run.parameters["algorithm"]
    settings = _settings(run).items()
    shown = (f"{k.removeprefix('algorithm.')}={v}" for k, v in settings if k in keys[algorithm])
    return " ".join([algorithm, *shown])


def _overrides(run: Record, keys: Mapping[str, set[str]]) -> list[str]:
    algorithm = run.parameters["algorithm"]
    needed = (keys[algorithm] | set(run.changed_keys)) - {"version"}
    given = (f"{key}={run.parameters[key]}" for key in _settings(run) if key in needed)
    return [f"algorithm={algorithm}", *given]


def _problem_labels(records: Sequence[Record]) -> dict[str | None, str]:
    """The shortest names that tell the problems apart."""
    examples = {run.problem: run.parameters for run in records}
    telling = sorted({"model", "scenario"} & _varying(examples.values()))
    labels = {
        problem: " ".join([given["instance"], *(f"{key}={given[key]}" for key in telling)])
        for problem, given in examples.items()
    }
    for label, count in Counter(labels.values()).items():
        if count > 1:
            alike = [problem for problem in labels if labels[problem] == label]
            varying = _varying(examples[problem] for problem in alike)
            more = sorted(key for key in varying if key.startswith(("model.", "instance.")))
            for problem in alike:
                labels[problem] += "".join(f" {key}={examples[problem].get(key)}" for key in more)
    counts = Counter(labels.values())
    return {
        problem: label if counts[label] == 1 else f"{label} data={str(problem)[:6]}"
        for problem, label in labels.items()
    }


def _budget_warnings(cells: Mapping[str, Sequence[Cell]]) -> Iterator[str]:
    found: dict[str, list[str]] = defaultdict(list)
    for problem, row in cells.items():
        finished = [cell for cell in row if cell.runs]
        settings = [_settings(cell.runs[0]) for cell in finished]
        times = [cell.mean_cpu_seconds for cell in finished]
        varying = _varying(settings)
        if differing := [key for key in _BUDGET_KEYS if key in varying]:
            found[f"Unequal budgets ({', '.join(differing)})"].append(problem)
        elif (
            times
            and max(times) > _UNEQUAL_TIME * min(times)
            and (settings[0]["time_limit"] == "null" or settings[0]["max_iterations"] != "null")
        ):
            found["Unequal budgets (CPU times differ; set only time_limit)"].append(problem)
        if "start" in varying:
            found["Different starting plans"].append(problem)
    for warning, problems in found.items():
        more = f" and {len(problems) - 3} more" if len(problems) > 3 else ""
        yield f"{warning} on {'; '.join(problems[:3])}{more}: the comparison is not fair."


def _varying(settings: Iterable[Mapping[str, str]]) -> set[str]:
    every = list(settings)
    keys = {key for each in every for key in each}
    return {key for key in keys if len({each.get(key) for each in every}) > 1}


def _by(records: Iterable[Record], key: Callable[[Record], Key]) -> dict[Key, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return groups


def _natural(texts: Iterable[str]) -> list[list[str | float]]:
    """Sorts 20x20 before 100x100."""
    pieces = (re.split(r"([0-9]+(?:\.[0-9]+)?)", text) for text in texts)
    return [[float(p) if i % 2 else p for i, p in enumerate(each)] for each in pieces]
