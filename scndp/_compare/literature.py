"""Sets the runs beside a table of best known costs, and averages their gaps by group."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from scndp._compare.best_known import IMPLIED_COLUMNS, BestKnown, Known
from scndp._compare.grouping import Grouping, mean_of, natural
from scndp._compare.summaries import Summary
from scndp.framework import InputError
from scndp.problems.model.wording import listed


@dataclass(frozen=True)
class Literature:
    """`costs` are the best known by problem, and `groups` the problems by the group's name."""

    source: str
    costs: Mapping[str, float]
    groups: Mapping[str, Sequence[str]]
    warnings: Sequence[str]


class GroupMean(NamedTuple):
    """Gaps to the best known, over the group's instances on which a run finished."""

    group: str
    configuration: str
    instances: int
    failed_runs: int
    best_gap_percent: float | None = None
    gap_percent: float | None = None
    largest_gap_percent: float | None = None
    cpu_seconds: float | None = None


def match(grouping: Grouping, table: BestKnown, group_by: Sequence[str] | None) -> Literature:
    found = {problem: table.find(file) for problem, file in grouping.files.items()}
    known = {problem: row for problem, row in found.items() if row is not None}
    if not known:
        raise InputError(
            f"{table.source}: its column file has none of {listed(grouping.files.values(), 3)}"
        )
    warnings = []
    if missing := [problem for problem in found if problem not in known]:
        warnings.append(f"No gap, as {table.source} has no cost, for {listed(missing)}.")
    uses = Counter(row.file for row in known.values())
    if shared := [problem for problem, row in known.items() if uses[row.file] > 1]:
        warnings.append(f"These differ, yet share a row of {table.source}: {listed(shared)}.")
    groups: dict[str, list[str]] = {}
    for name in IMPLIED_COLUMNS if group_by is None else group_by:
        split = _split(known, name, table.column(name))
        if group_by is not None or len(split) > 1:
            groups |= split
    costs = {problem: row.cost for problem, row in known.items()}
    return Literature(table.source, costs, groups | {"all": list(known)}, warnings)


def group_means(literature: Literature, summaries: Sequence[Summary]) -> list[GroupMean]:
    means = []
    for group, problems in literature.groups.items():
        members, by_configuration = set(problems), defaultdict(list)
        for summary in summaries:
            if summary.instance in members:
                by_configuration[summary.configuration].append(summary)
        means += [_mean(group, name, rows) for name, rows in by_configuration.items()]
    return means


def _split(known: Mapping[str, Known], name: str, column: str) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for problem, row in known.items():
        groups[f"{name} {row.columns[column] or '(none)'}"].append(problem)
    return dict(sorted(groups.items(), key=lambda group: natural(group[:1])))


def _mean(group: str, configuration: str, rows: Sequence[Summary]) -> GroupMean:
    failed = sum(row.failed for row in rows)
    figures = [(r.best_gap_percent, r.gap_percent, r.cpu_seconds) for r in rows if r.runs]
    if not figures:
        return GroupMean(group, configuration, 0, failed)
    best, mean, cpu = zip(*figures, strict=True)
    averages = fmean(best), fmean(mean), max(mean), mean_of(cpu)
    return GroupMean(group, configuration, len(figures), failed, *averages)
