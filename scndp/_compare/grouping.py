"""Sorts runs by problem and configuration. Only runs that differ in nothing but seed are pooled."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from scndp._compare.best_known import file_of
from scndp._compare.reading import Record
from scndp.framework import InputError
from scndp.problems.model.wording import listed, quoted

_BUDGET_KEYS = ("time_limit", "max_iterations", "stall_seconds", "stall_iterations", "workers")
_SETTING_KEYS = ("algorithm.", "operators.")
_OPERATOR = re.compile(r"operators\.[^.]+")
_EXTRA = re.compile(rf"code|start|{_OPERATOR.pattern}")
_PROBLEM_KEYS = ("model.", "instance.", "problem.")
_TERM = re.compile(r"model\.terms\.[^.]+")
RUN_AGAIN = "interrupted, and run again"
_REPEATED = "another run has the same settings and seed"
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
    def mean_cpu_seconds(self) -> float | None:
        return mean_of([run.cpu_seconds for run in self.runs])


class LeftOut(NamedTuple):
    run: str
    run_id: str
    reason: str


@dataclass(frozen=True)
class Grouping:
    """`cells` and `files` are by problem. `overrides` are what to type for each configuration."""

    cells: Mapping[str, Sequence[Cell]]
    files: Mapping[str, str]
    overrides: Mapping[str, Sequence[str]]
    left_out: Sequence[LeftOut]
    warnings: Sequence[str]


def group(records: Sequence[Record]) -> Grouping:
    """`records` are newest first. Each seed counts once, by its newest run with a cost."""
    usable = _with_defaults([run for run in records if not run.unusable])
    done = {run.job for run in usable if run.job}
    left_out = [
        LeftOut(r.name, r.id, RUN_AGAIN if r.state == "KILLED" and r.job in done else r.unusable)
        for r in records
        if r.unusable
    ]
    keys = _distinguishing_keys(usable)
    labels = _problem_labels(usable)
    cells: dict[str, list[Cell]] = defaultdict(list)
    files, overrides = {}, {}
    pools = _by(usable, lambda run: (labels[run.problem], _configuration(run, keys)))
    for (problem, configuration), runs in sorted(pools.items(), key=lambda each: natural(each[0])):
        counted = []
        for same in _by(runs, lambda run: run.parameters["seed"]).values():
            newest, *repeats = sorted(same, key=lambda run: run.cost is None)
            counted.append(newest)
            left_out += [LeftOut(run.name, run.id, _REPEATED) for run in repeats]
        finished = tuple(run for run in counted if run.cost is not None)
        cells[problem].append(Cell(problem, configuration, finished, len(counted) - len(finished)))
        files[problem] = file_of(runs[0].parameters)
        overrides[configuration] = _overrides(runs[0], keys)
    warnings = [*_budget_warnings(cells)]
    if failed := sum(cell.failed for row in cells.values() for cell in row):
        warnings.append(
            f"{failed} run(s) failed. Ranks and tests count each as worse than any plan."
        )
    return Grouping(dict(cells), files, overrides, left_out, warnings)


def labelled(grouping: Grouping, labels: Sequence[str]) -> Grouping:
    """Each of `labels` is `NAME: LABEL`, for a configuration or a problem."""
    names = {name: name for name in [*grouping.overrides, *grouping.cells]}
    for each in labels:
        name, _, label = map(str.strip, each.rpartition(":"))
        if not (name and label):
            raise InputError(f"task.labels: write {quoted(each)} as NAME: LABEL, as in lns: Ours")
        found = [name] if name in names else [n for n in names if _words(name) <= _words(n)]
        if len(found) != 1:
            fault = "could be" if found else "is none of"
            raise InputError(f"task.labels: {quoted(name)} {fault} {listed(found or names, 12)}")
        names[found[0]] = label
    for kind in (grouping.overrides, grouping.cells):
        for label, count in Counter(names[name] for name in kind).items():
            if count > 1:
                raise InputError(f"task.labels: two would be called {label}. Give each its own")
    return replace(
        grouping,
        cells={
            names[problem]: [
                replace(cell, problem=names[problem], configuration=names[cell.configuration])
                for cell in row
            ]
            for problem, row in grouping.cells.items()
        },
        files={names[problem]: file for problem, file in grouping.files.items()},
        overrides={names[name]: typed for name, typed in grouping.overrides.items()},
    )


def _words(name: str) -> set[str]:
    return {word.removeprefix("operators.").removeprefix("algorithm.") for word in name.split()}


def mean_of(values: Sequence[float | None]) -> float | None:
    """None unless every value is known."""
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if len(known) == len(values) > 0 else None


def _with_defaults(records: Sequence[Record]) -> list[Record]:
    """Fills in what some runs of an algorithm track and others leave at its default.

    Such a key is one that a later release added, an operator's factor, or a user's operator.
    """

    def code(run: Record) -> tuple[str, str | None]:
        return run.parameters["algorithm"], run.parameters.get("algorithm_digest")

    defaults: dict[Hashable, dict[str, str]] = defaultdict(dict)
    for run in records:
        for key, value in run.parameters.items():
            if key.startswith("algorithm.") and key not in run.changed_keys:
                defaults[code(run)][key] = value
            elif _OPERATOR.fullmatch(key):
                defaults[run.parameters["algorithm"]][key] = "null" if value[:1].isalpha() else "1"
    completed = []
    for run in records:
        given = {**defaults[run.parameters["algorithm"]], **defaults[code(run)], **run.parameters}
        given |= {k: v.removesuffix(".0") for k, v in given.items() if _OPERATOR.fullmatch(k)}
        completed.append(replace(run, parameters=given))
    return completed


def _settings(run: Record) -> dict[str, str]:
    given = run.parameters
    settings = {key: given[key] for key in sorted(given) if key.startswith(_SETTING_KEYS)}
    settings |= {key: given.get(key, "null") for key in (*_BUDGET_KEYS, "version")}
    digests = {"code": given.get("algorithm_digest"), "start": run.start}
    return settings | {key: digest[:6] if digest else "null" for key, digest in digests.items()}


def _distinguishing_keys(records: Sequence[Record]) -> dict[str, set[str]]:
    """For each algorithm, the keys in which its runs differ.

    A budget that only differs between problems, as when it grows with their size, is not one.
    """
    keys = {}
    for algorithm, runs in _by(records, lambda run: run.parameters["algorithm"]).items():
        varying = _varying(map(_settings, runs))
        keys[algorithm] = {key for key in varying if "." in key}
        for same in _by(runs, lambda run: run.problem).values():
            keys[algorithm] |= _varying(map(_settings, same)) - {"code"}
        # Other operators are other code already, so the digest is needed only after an edit.
        for same in _by(runs, _own_operators).values():
            keys[algorithm] |= _varying(map(_settings, same)) & {"code"}
    return keys


def _own_operators(run: Record) -> frozenset[tuple[str, str]]:
    given = run.parameters.items()
    return frozenset((k, v) for k, v in given if _OPERATOR.fullmatch(k) and v[:1].isidentifier())


def _configuration(run: Record, keys: Mapping[str, set[str]]) -> str:
    algorithm = run.parameters["algorithm"]
    # What a run does without, such as a starting plan or a user's operator, goes unsaid.
    settings = [(k, v) for k, v in _settings(run).items() if v != "null" or not _EXTRA.fullmatch(k)]
    shown = (f"{k.removeprefix('algorithm.')}={v}" for k, v in settings if k in keys[algorithm])
    return " ".join([algorithm, *shown])


def _overrides(run: Record, keys: Mapping[str, set[str]]) -> list[str]:
    algorithm = run.parameters["algorithm"]
    needed = (keys[algorithm] | set(run.changed_keys)) - {"version", "code"}
    typed = (key for key in _settings(run) if key in needed or key.startswith("operators."))
    return [f"algorithm={algorithm}", *(f"{k}={run.parameters.get(k, 'null')}" for k in typed)]


def _problem_labels(records: Sequence[Record]) -> dict[str | None, str]:
    """The shortest names that tell the problems apart."""
    examples = {run.problem: run.parameters for run in records}
    networks = (given for given in examples.values() if "model" in given)
    telling = sorted({"model", "scenario"} & _varying(networks))
    labels = {
        problem: " ".join([given["instance"], *(f"{k}={given[k]}" for k in telling if k in given)])
        for problem, given in examples.items()
    }
    for label, count in Counter(labels.values()).items():
        if count > 1:
            alike = [problem for problem in labels if labels[problem] == label]
            # Runs of an earlier release lack some keys, so a missing key is not a difference.
            pairs = {pair for problem in alike for pair in examples[problem].items()}
            values = Counter(key for key, _ in pairs)
            varying = {key for key in values if values[key] > 1}
            varying |= {k for k in _varying(examples[p] for p in alike) if _TERM.fullmatch(k)}
            more = sorted(key for key in varying if key.startswith(_PROBLEM_KEYS))
            for problem in alike:
                given = examples[problem]
                labels[problem] += "".join(f" {key}={given[key]}" for key in more if key in given)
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
        times = [cell.mean_cpu_seconds or 0.0 for cell in finished]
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


def natural(texts: Iterable[str]) -> list[list[str | float]]:
    """A key for natural sorting, which puts 20x20 before 100x100."""
    pieces = (re.split(r"([0-9]+(?:\.[0-9]+)?)", text) for text in texts)
    return [[float(p) if i % 2 else p for i, p in enumerate(each)] for each in pieces]
