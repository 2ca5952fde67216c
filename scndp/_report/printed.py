"""The summary of an outcome that is printed at the end of a run."""

import math
from collections.abc import Iterator, Sequence

from scndp._jobs.results import front_file
from scndp._outcome import Outcome
from scndp._report import (
    headline,
    history,
    shocks,
    simulated,
    stock,
    summary,
    supply,
    sureness,
    today,
)
from scndp._report.changes import describe_changes
from scndp._report.text import amount, labels_of
from scndp._tables import Block, Grid
from scndp.problems.model.instance import Site
from scndp.problems.simulation.results import Simulation

_MOST_ROWS, _MOST_SIMULATED_ROWS = 30, 12


def summary_blocks(outcome: Outcome) -> Iterator[Block]:
    yield _cost_parts(outcome)
    yield from _banks(outcome)
    yield from sureness.printed(outcome)
    if len(outcome.instance.main_banks) > 1:
        yield from _shortened(_main_banks(outcome), "main banks")
    if outcome.simulation:
        yield from _simulation(outcome, outcome.simulation)
    elif systems := stock.predicted_systems(outcome):
        yield _predicted_units(systems)
    if outcome.replay:
        yield from history.replay_sentences(outcome)
        yield history.replay_totals(outcome)
    if outcome.front:
        yield _front(outcome)
    if outcome.start is not None:
        changes = describe_changes(outcome.instance, outcome.start, outcome.plan)
        yield _listed("Changes from the start:", _first(changes))
    if broken := outcome.evaluation.broken_rules:
        yield _listed("Broken rules:", [f"{each.rule}: {each.message}" for each in broken])
    yield from _network(outcome)
    yield from _other_figures(outcome)
    yield _headline(outcome)
    if outcome.evaluation.feasible:
        yield from _saving(outcome)
        yield from summary.advice(outcome)
        yield from _bound(outcome)
    yield from shocks.printed(outcome, outcome.stress) if outcome.stress else ()
    yield from summary.basis(outcome) if outcome.reading else ()  # only for the user's own sites
    yield from summary.caveats(outcome)


def _cost_parts(outcome: Outcome) -> Grid:
    terms = outcome.instance.model.terms
    rows = [
        [
            part.key if part.key in terms else part.key.replace("_", " "),
            *(f"{cost:z,.2f}" for cost in (part.plan, part.baseline) if cost is not None),
        ]
        for part in summary.in_cents(summary.cost_parts(outcome))
    ]
    compared = [headline.baseline_label(baseline)] if (baseline := outcome.baseline) else []
    return Grid(["Weekly cost", "Plan", *compared], rows)


def _banks(outcome: Outcome) -> Iterator[Block]:
    instance, perishable = outcome.instance, outcome.instance.model.is_perishable
    origins = [route[0] for route in outcome.plan.van_routes]
    rows = [
        [
            _id_and_name(instance.site(bank.id)),
            str(supply.hospitals_of(instance, bank)),
            str(origins.count(bank.id)),
            f"{bank.weekly_demand:,.0f}",
            f"{bank.order_up_to if perishable else bank.safety_stock:,.0f}",
        ]
        for bank in outcome.evaluation.banks
    ]
    level = "Order-up-to level" if perishable else "Safety stock"
    yield from _shortened(
        Grid(["Bank", "Hospitals", "Vans", "Weekly demand", level], rows), "banks"
    )


def _main_banks(outcome: Outcome) -> Grid:
    rows = [
        [_id_and_name(site), str(routes), str(stops), f"{demand:,.0f}"]
        for site, routes, stops, demand in supply.main_banks(outcome)
    ]
    return Grid(["Main bank", "Trucks", "Stops", "Weekly demand"], rows)


def _predicted_units(systems: Sequence[stock.System]) -> Grid:
    rows = [[each.label, *map(amount, (each.held, each.expired, each.short))] for each in systems]
    return Grid(["Predicted units", "Held", "Expired a week", "Short a week"], rows)


def _simulation(outcome: Outcome, simulation: Simulation) -> Iterator[Block]:
    instance, most = outcome.instance, _MOST_SIMULATED_ROWS
    yield simulated.introduction(outcome, simulation)
    yield simulated.totals(outcome)
    yield simulated.by_group(outcome, beside_baseline=False)
    yield from _shortened(simulated.by_stock(instance, simulation), "stocks", most)
    yield from _shortened(simulated.overflowing_vans(instance, simulation), "vans", most)
    if overflow := simulated.overflow_sentence(simulation):
        yield overflow


def _network(outcome: Outcome) -> Iterator[str]:
    instance = outcome.instance
    # Only a user's own file can be in the wrong place, and loading the atlas slows a short run.
    if outcome.reading and instance.geographic:
        from scndp._report.backdrop import whereabouts

        yield whereabouts(instance)
    if instance.model.direct_supply or outcome.evaluation.direct:
        yield supply.supply_sentence(outcome)
    if outcome.evaluation.direct and outcome.evaluation.banks:
        ids = [hospital.id for hospital in outcome.evaluation.direct]
        yield f"Supplied directly: {labels_of(instance, ids)}."
    if instance.model.is_perishable and (warning := supply.emergency_warning(outcome)):
        yield warning
    yield from stock.fetch_sentences(outcome)
    if changes := today.changes_by_hospital(outcome):
        yield today.count_sentence(changes)


def _front(outcome: Outcome) -> Grid:
    direct = outcome.instance.allows_direct_supply
    rows = [
        [
            front_file(number),
            f"{evaluation.cost.total:,.2f}",
            f"{supply.longest_drive(evaluation):.1f}",
            str(len(evaluation.banks)),
            *[str(len(evaluation.direct))] * direct,
        ]
        for number, (_, evaluation) in enumerate(outcome.front, start=1)
    ]
    header = ["Trade-off", "Weekly cost", "Longest drive, minutes", "Banks"]
    return Grid(header + ["Supplied directly"] * direct, rows)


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
    baseline, verdict = outcome.baseline, headline.verdict(outcome)
    if baseline and baseline.saving >= summary.HALF_CENT and not outcome.simulation:
        saving = round(baseline.cost.total, 2) - round(outcome.cost.total, 2)
        yield f"Saving over {baseline.name}: {saving:,.2f} a week."
    if outcome.current_system or outcome.today:
        yield f"{verdict.headline}. {verdict.detail}"


def _bound(outcome: Outcome) -> Iterator[str]:
    if claim := summary.optimality(outcome):
        yield claim
    elif outcome.lower_bound is not None:
        yield "No useful lower bound was found in the time."


def _id_and_name(site: Site) -> str:
    return site.id if site.name in ("", site.id) else f"{site.id} {site.name}"


def _shortened(grid: Grid, plural: str, most: int = _MOST_ROWS) -> Iterator[Block]:
    """The grid's first rows, or nothing if it has none."""
    if grid.rows:
        yield grid._replace(rows=grid.rows[:most])
    if len(grid.rows) > most:
        yield f"... and {len(grid.rows) - most} more {plural}\n"


def _first(lines: Sequence[str]) -> list[str]:
    more = len(lines) - _MOST_ROWS
    return [*lines[:_MOST_ROWS], f"... and {more} more"] if more > 0 else list(lines)


def _listed(title: str, lines: Sequence[str]) -> str:
    return "\n  ".join([title, *lines]) + "\n"
