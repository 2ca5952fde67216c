"""What `task=stress` found, in words, tables and a map, for the terminal and the page alike."""

import math
from collections.abc import Iterator, Sequence

from scndp._outcome import Outcome
from scndp._report import simulated
from scndp._report.layout import ALARM, GREY, Layout
from scndp._report.sketch import Frame, Mark, Sketch
from scndp._report.supply import drive_of
from scndp._report.text import amount, label_of, site_label
from scndp._tables import Block, Grid
from scndp.problems.model.wording import counted
from scndp.problems.simulation.harms import GROUPS, Harm, Stress
from scndp.problems.simulation.results import Estimate

_FIGURES = (
    "Units short",
    "Units driven",
    "Hospitals that lose their stock or run out",
    "Longest drive, minutes",
)
_LARGEST = 8
_AFFECTED = "#e07b12"


def worst_losses(outcome: Outcome, stress: Stress) -> Iterator[tuple[str, str]]:
    """The worst site to lose, and the worst local bank if that is another: its id, and why."""
    losses, days = stress.plan.losses, counted(stress.options.days, "day")
    bank = next((harm for harm in losses if harm.site in outcome.plan.banks), losses[0])
    for harm, what in reversed({bank: "local bank", losses[0]: "site"}.items()):
        parts = [
            f"The worst {what} to lose for {days} is {_site(outcome, harm)}, which supplies "
            f"{counted(harm.hospitals, 'hospital')}."
        ]
        if harm.short.mean > 0:
            parts.append(
                f"On average {amount(harm.affected.mean)} hospitals in the whole network lose "
                f"their stock or run out, and {interval(harm.short)} more units are short."
            )
        else:
            parts.append("No more units are short than usual.")
        if harm.driven.mean:
            parts.append(f"{amount(harm.driven.mean)} units must be driven from other sources.")
        if harm.longest_drive is None:
            parts.append("Some hospitals would have no source at all.")
        else:
            parts.append(f"The longest emergency drive is {amount(harm.longest_drive)} minutes.")
        if not harm.can_fetch:
            parts.append("With no other main bank, nothing could be fetched.")
        yield str(harm.site), " ".join(parts)


def fragilities(outcome: Outcome, stress: Stress) -> list[str]:
    """A verdict, and then each way in which the plan fares worse than chance could explain."""
    if not (stress.baseline and outcome.baseline):
        return ["There is no network to set these figures beside."]
    if worse := [line[0].upper() + line[1:] for line in _worse(outcome, stress)]:
        return [f"This plan is more fragile than {outcome.baseline.name}:", *worse]
    return [f"No shock that was tried harms this plan more than {outcome.baseline.name}."]


def _worse(outcome: Outcome, stress: Stress) -> Iterator[str]:
    assert stress.baseline and outcome.baseline
    plan, other = stress.plan, stress.baseline
    for what, ours, theirs in (
        ("the loss of", plan.losses, other.losses),
        ("a surge at", plan.surges, other.surges),
    ):
        # To lose a site that holds no one's blood there does no harm.
        usual = {harm.site: harm.short for harm in theirs}
        pairs = ((harm, usual.get(harm.site, Estimate(0, 0, 0))) for harm in ours)
        if worse := [(harm, short) for harm, short in pairs if _exceeds(harm.short, short)]:
            harm, short = max(worse, key=lambda pair: pair[0].short.mean - pair[1].mean)
            more = f" The plan also does worse at {counted(len(worse) - 1, 'other site')}."
            yield (
                f"{what} {_site(outcome, harm)} leaves {interval(harm.short)} units short, "
                f"against {interval(short)}." + more * (len(worse) > 1)
            )
    if _exceeds(plan.cut.short, other.cut.short):
        ends = interval(plan.cut.short), interval(other.cut.short)
        yield "the supply cut leaves {} units short, against {}.".format(*ends)
    driven, usual_driven = (max(h.driven for h in each.losses) for each in (plan, other))
    if _exceeds(driven, usual_driven):
        yield (
            f"after one loss, up to {amount(driven.mean)} units must be driven to hospitals as "
            f"they are needed, against {amount(usual_driven.mean)}."
        )
    holders = {stock.id for stock in outcome.baseline.evaluation.stocks}
    if emptied := [at for s in outcome.evaluation.stocks for at in s.hospitals if at in holders]:
        yield (
            f"{counted(len(emptied), 'hospital')} would no longer hold stock, so in a surge every "
            "unit beyond any reserve must be driven there."
        )


def tables(outcome: Outcome, stress: Stress) -> dict[str, Grid]:
    """By title, each with the worst first."""
    options, plan, other = stress.options, stress.plan, stress.baseline
    name = outcome.baseline.name if outcome.baseline else ""
    lost = f"A site lost for {counted(options.days, 'day')}"
    found = {f"{lost}: this plan": _table(outcome, "Site lost", plan.losses)}
    if other:
        found[f"{lost}: {name}"] = _table(outcome, "Site lost", other.losses)
    demand, index = outcome.instance.demand, outcome.instance.index
    largest = sorted(plan.surges, key=lambda harm: -demand[index[str(harm.site)]])[:_LARGEST]
    chosen = {"": plan.surges}
    if len(plan.surges) > _LARGEST:  # the worst are mostly small clinics, where none would come
        at_largest = tuple(harm for harm in plan.surges if harm in largest)
        chosen = {f", at the {_LARGEST} largest hospitals": at_largest, ", anywhere": plan.surges}
    for where, harms in chosen.items() if plan.surges else ():
        surges = _table(outcome, "Hospital", harms)
        if other:
            theirs = {harm.site: interval(harm.short) for harm in other.surges}
            pairs = zip(surges.rows, harms, strict=True)
            header = [*surges.header, f"Units short, {name}"]
            surges = Grid(header, [[*row, theirs[harm.site]] for row, harm in pairs])
        found[f"A surge of {counted(options.surge, 'unit')} in one day{where}"] = surges
    groups = ", ".join(GROUPS.get(key, key.replace("_", " ")) for key in options.groups)
    cut = f"{options.supply:.0%} of the {groups} ordered, for {counted(options.cut_days, 'day')}"
    rows = [["This plan", *_cells(plan.cut)]]
    rows += [[name.capitalize(), *_cells(other.cut)]] if other else []
    return found | {f"A supply cut to {cut}": _table(outcome, "Network", ())._replace(rows=rows)}


def printed(outcome: Outcome, stress: Stress) -> Iterator[Block]:
    """A terminal has room for the five worst of each, and their main figures."""
    for title, (header, rows, _) in tables(outcome, stress).items():
        yield f"{title}{', the five worst' * (len(rows) > 5)}:"
        yield Grid([*header[:3], header[4]], [[*row[:3], row[4]] for row in rows[:5]])
    yield 'To try a surge at hospitals of your choice, add their ids: "task.surge_at=[12,31]".'
    yield from (text for _, text in worst_losses(outcome, stress))
    yield "\n  ".join(fragilities(outcome, stress))


def loss_on_map(outcome: Outcome, lost: str, layout: Layout) -> Sketch:
    """With a line to each of its hospitals from the source that takes over."""
    instance, places = outcome.instance, layout.places
    is_main = places[lost].kind == "main"
    marks, lines = [], []
    for id, place in places.items():
        supply, at = place.supply, (place.x, place.y)
        is_hit = supply is not None and lost in (supply.bank, supply.main_bank)
        colour = ALARM if place.kind == "main" or id == lost else _AFFECTED if is_hit else GREY
        marks.append(Mark(at, "lost" if id == lost else place.kind, colour, site_label(place.site)))
        if supply and is_hit and not (is_main and supply.way == "van" and supply.bank):
            allowed = ("main",) if is_main and supply.truck_route else ("main", "bank")
            sources = (s for s, p in places.items() if p.kind in allowed and s != lost)
            drives = (drive_of(instance, instance.index[s], instance.index[id]) for s in sources)
            drive = min(drives, key=lambda drive: drive.minutes, default=None)
            if drive and drive.minutes < math.inf:
                source = places[drive.source.id]
                lines.append(([(source.x, source.y), at], _AFFECTED))
    return Sketch(Frame([mark.at for mark in marks], instance.geographic, 480, 300), marks, lines)


def _table(outcome: Outcome, first: str, harms: Sequence[Harm]) -> Grid:
    rows = [[_site(outcome, harm), *_cells(harm)] for harm in harms]
    return Grid([first, *_FIGURES, "Chance that a stock runs out", "Days until it does"], rows)


def _cells(harm: Harm) -> list[str]:
    drive = "no source" if harm.longest_drive is None else amount(harm.longest_drive)
    days = interval(harm.days_to_run_out) if harm.days_to_run_out else "–"
    figures = (harm.short, harm.driven, harm.affected)
    return [*map(interval, figures), drive, f"{harm.runs_out.mean:.0%}", days]


def interval(estimate: Estimate) -> str:
    is_exact = estimate.low == estimate.high
    return amount(estimate.mean) if is_exact else simulated.interval(estimate)


def _site(outcome: Outcome, harm: Harm) -> str:
    return label_of(outcome.instance, str(harm.site))


def _exceeds(ours: Estimate, theirs: Estimate) -> bool:
    """Their intervals are apart, and the difference is at least a unit."""
    return ours.low > theirs.high and ours.mean >= max(theirs.mean, 0) + 1
