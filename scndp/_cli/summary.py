"""The summary of an outcome that is printed at the end of a run."""

import math
from collections.abc import Iterator, Sequence

from scndp._outcome import Outcome
from scndp._report.changes import describe_changes
from scndp._report.summary import caveats, hospitals_of, longest_drive, optimality
from scndp._results import front_file
from scndp._tables import Block, Grid

_MOST_ROWS = 30


def summary_blocks(outcome: Outcome) -> Iterator[Block]:
    yield _cost_parts(outcome)
    yield from _banks(outcome)
    if outcome.front:
        yield _front(outcome)
    if outcome.start is not None:
        changes = describe_changes(outcome.instance, outcome.start, outcome.plan)
        yield _listed("Changes from the start:", _first(changes))
    if broken := outcome.evaluation.broken_rules:
        yield _listed("Broken rules:", [f"{each.rule}: {each.message}" for each in broken])
    yield from _other_figures(outcome)
    yield _headline(outcome)
    if outcome.evaluation.feasible:
        yield from _saving(outcome)
        yield from _bound(outcome)
    yield from caveats(outcome)


def _cost_parts(outcome: Outcome) -> Grid:
    costs = {"Plan": outcome.cost.as_dict()}
    if outcome.current_system is not None:
        costs["Current system"] = outcome.current_system.cost.as_dict()
    total, *parts = costs["Plan"]
    rows = [
        [part.replace("_", " "), *(f"{cost[part]:,.2f}" for cost in costs.values())]
        for part in (*parts, total)
    ]
    return Grid(["Weekly cost", *costs], rows)


def _banks(outcome: Outcome) -> Iterator[Block]:
    instance, banks = outcome.instance, outcome.evaluation.banks
    origins = [route[0] for route in outcome.plan.van_routes]
    rows = []
    for bank in banks[:_MOST_ROWS]:
        site = instance.sites[instance.index[bank.id]]
        rows.append(
            [
                site.id if site.name in ("", site.id) else f"{site.id} {site.name}",
                str(hospitals_of(instance, bank)),
                str(origins.count(bank.id)),
                f"{bank.weekly_demand:,.0f}",
                f"{bank.safety_stock:,.0f}",
            ]
        )
    yield Grid(["Bank", "Hospitals", "Vans", "Weekly demand", "Safety stock"], rows)
    if len(banks) > _MOST_ROWS:
        yield f"... and {len(banks) - _MOST_ROWS} more banks\n"


def _front(outcome: Outcome) -> Grid:
    rows = [
        [
            front_file(number),
            f"{evaluation.cost.total:,.2f}",
            f"{longest_drive(evaluation):.1f}",
            str(len(evaluation.banks)),
        ]
        for number, (_, evaluation) in enumerate(outcome.front, start=1)
    ]
    return Grid(["Trade-off", "Weekly cost", "Longest drive, minutes", "Banks"], rows)


def _other_figures(outcome: Outcome) -> Iterator[str]:
    bound = outcome.lower_bound
    figures = {} if bound is None else {"lower bound": math.floor(bound * 100) / 100}
    figures |= outcome.result.metrics if outcome.result else {}
    for name, value in figures.items():
        figure = f"{value:,.2f}" if abs(value) >= 10 else f"{value:.4g}"
        yield f"{name.replace('_', ' ').capitalize()}: {figure.removesuffix('.00')}"


def _headline(outcome: Outcome) -> str:
    text = f"Total weekly cost {outcome.cost.total:,.2f} ({outcome.status})"
    if outcome.result is None:
        return f"{text}."
    return f"{text}, found by {outcome.algorithm} in {outcome.result.seconds:.2f} s."


def _saving(outcome: Outcome) -> Iterator[str]:
    current, saving = outcome.current_system, outcome.saving
    if current is None or saving is None:
        return
    if saving > 0:
        share = saving / current.cost.total
        yield f"Saving over the current system: {saving:,.2f} a week ({share:.1%})."
    else:
        yield f"Pooling saves nothing: the current system costs {abs(saving):,.2f} a week less."


def _bound(outcome: Outcome) -> Iterator[str]:
    if claim := optimality(outcome):
        yield claim
    elif outcome.lower_bound is not None:
        yield "No useful lower bound was found in the time."


def _first(lines: Sequence[str]) -> list[str]:
    more = len(lines) - _MOST_ROWS
    return [*lines[:_MOST_ROWS], f"... and {more} more"] if more > 0 else list(lines)


def _listed(title: str, lines: Sequence[str]) -> str:
    return "\n  ".join([title, *lines]) + "\n"
