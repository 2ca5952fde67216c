"""Reads `instance.history`, gives the sites and the model its fit, and says what was read."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from scndp.framework import InputError
from scndp.problems.io.history.fit import FEWEST_WEEKS, fit_history, trend, with_groups
from scndp.problems.io.history.issues import MAX_RECORDS, Issues, too_long
from scndp.problems.io.history.labels import SiteFinder
from scndp.problems.io.history.layout import Layout, find_layout
from scndp.problems.io.history.weeks import hospital_records, span, whole_weeks
from scndp.problems.io.options import FITTED_KEY, SitesFile
from scndp.problems.io.sites.site_list import SiteList
from scndp.problems.io.tables.files import is_workbook, open_tables
from scndp.problems.io.tables.text import MEGABYTE, checked_path, label
from scndp.problems.model.history import History
from scndp.problems.model.instance import Role, Site
from scndp.problems.model.notes import changed_keys
from scndp.problems.model.parameters import Model
from scndp.problems.model.products import PRODUCTS
from scndp.problems.model.wording import counted, listed

_MOST_BYTES = 1000 * MEGABYTE
_TRUSTED_WEEKS, _YEAR_WEEKS = 26, 51
_SHARE_KEYS = {f"model.products.{name}.share" for name in PRODUCTS}
_SITE_KEYS = {*_SHARE_KEYS, "instance.sd_ratio"}
Warn = Callable[[str], None]


def with_history(
    read: SiteList, model: Model, given: Collection[str], warnings: list[str]
) -> tuple[History, Model, list[str]]:
    """Also changes `read.sites`. `given` are the user's keys, which win. The lines describe it."""
    options, hospitals = read.options, [site.id for site in read.hospitals]
    file = checked_path(options.history or options.path, _MOST_BYTES)

    def warn(text: str) -> None:
        warnings.append(f"{label(file)}: {text}.")

    layout, issues = _issues(file, options, read.all_names, hospitals, warn)
    history = _fitted(layout, issues, hospitals, options.history_hold_back, model, warn)
    values = {"shared_sd": history.shared_sd, "weekdays": history.weekdays}
    values = {key: value for key, value in values.items() if value is not None}
    groups = {f"products.{name}.groups": name for name in history.groups}
    keys = [k for k in (*values, *groups) if not any(g.startswith(f"model.{k}") for g in given)]
    for key in keys:
        if name := groups.get(key):
            model = replace(model, products=with_groups(model.products, name, history.groups[name]))
        else:
            model = replace(model, **{key: values[key]})  # type: ignore[arg-type]
    history = replace(history, keys=tuple(keys))
    for doubt in _doubts(history, read.hospitals):
        warn(doubt)
    _fit_sites(read, history, given, warn)
    lines = [_description(layout, issues, history), *_fit_lines(history)]
    won = [key for key in (*values, *groups) if key not in keys]
    if won := [f"model.{key}" for key in won] + sorted(_SITE_KEYS.intersection(given)):
        lines.append(f"Yours, in place of the fit: {', '.join(won)}.")
    return history, model, lines


def given_keys(model: Model, options: Collection[str], named: Sequence[str]) -> list[str]:
    """In Python: the `options`, what the model changes of a preset, and the keys `named`."""
    for key in (key for key in named if not FITTED_KEY.fullmatch(key)):
        raise InputError(f"given takes a list of keys such as 'model.shared_sd', not {key!r}")
    return [
        *named,
        *(f"instance.{k}" for k in options),
        *(f"model.{k}" for k in changed_keys(model)),
    ]


def _issues(
    file: Path, options: SitesFile, names: Mapping[str, str], hospitals: list[str], warn: Warn
) -> tuple[Layout, Issues]:
    lines, finder = 0, SiteFinder(names)
    if not is_workbook(file):
        with file.open("rb") as stream:
            for chunk in iter(partial(stream.read, MEGABYTE), b""):
                lines += chunk.count(b"\n") or chunk.count(b"\r")
                if lines > MAX_RECORDS + 100:  # a header and notes are no records
                    raise too_long(label(file))
    with open_tables(file, _MOST_BYTES, options.history_sheet, options.encoding) as tables:
        layout = find_layout(tables, options, finder, set(hospitals))
        if layout.table.warning:  # which quotes a word of the file
            warn("it is not all Unicode. If names then match no site, set instance.encoding")
        return layout, Issues(layout, lines, options, finder, hospitals, warn)


def _fitted(
    layout: Layout, issues: Issues, hospitals: list[str], held_back: int, model: Model, warn: Warn
) -> History:
    source, units = layout.table.source, issues.units
    issued, returned = units[units > 0].sum(), -units[units < 0].sum()
    if 2 * returned >= issued:
        cause = "most units are negative, which means returned" if returned else "it has no units"
        raise InputError(f"{source}: {cause}. Give the units issued as positive numbers")
    if returned:
        warn(f"{returned:,.0f} negative units are returns, and cancel the issues before them")
    mondays, is_daily = whole_weeks(issues.day, units, source, warn)
    if held_back >= len(mondays):
        raise InputError(
            f"{source} has {counted(len(mondays), 'whole week')}, so "
            f"instance.history_hold_back must be less than that, not {held_back}"
        )
    order, records = np.argsort(issues.site, kind="stable"), {}
    ends = np.bincount(issues.site, minlength=len(hospitals)).cumsum()
    for site, at in zip(hospitals, np.split(order, ends[:-1]), strict=True):
        if len(at):
            records[site] = hospital_records(issues.day[at], issues.sort[at], units[at], mondays)
    if not layout.values and layout.chosen["units"] is None:
        _check_rows_are_units(
            layout, max(own.units.max(initial=0) for own in records.values()), warn
        )
    dates = tuple(map(date.fromordinal, mondays.tolist()))
    history = fit_history(dates, records, len(dates) - held_back, is_daily, model.products)
    if not history.hospitals:
        raise InputError(f"{source}: the weeks to fit have no units. Export a year or more")
    return history


def _check_rows_are_units(layout: Layout, most_in_a_day: float, warn: Warn) -> None:
    """A column of units under a header that we do not know would else be lost without a word."""
    for position in layout.unused:
        numbers, title = layout.numbers_in(position), layout.title(position)
        if numbers and median(numbers) <= (10_000 if most_in_a_day == 1 else 12):
            advice = (
                f"If column {title} has the units, add instance.history_columns.units={title}. If "
                "each row is one unit, add instance.history_columns.units=''"
            )
            if most_in_a_day == 1:
                raise InputError(f"{layout.table.source}: no column is headed units. {advice}")
            return warn(f"each row counts as one unit. {advice}")


def _fit_sites(read: SiteList, history: History, given: Collection[str], warn: Warn) -> None:
    options, sites, fits = read.options, [], history.hospitals.values()
    for site in read.sites:
        if fit := history.hospitals.get(site.id):
            mean, sd = fit.weekly_demand, fit.weekly_sd
            sd = options.sd_ratio * mean if "instance.sd_ratio" in given else sd
            site = replace(
                site, weekly_demand=mean, weekly_sd=read.missing_sd(mean) if sd is None else sd
            )
            if fit.platelets_share is not None and _SHARE_KEYS.isdisjoint(given):
                site = replace(
                    site, platelets_share=fit.platelets_share, plasma_share=fit.plasma_share
                )
        sites.append(site)
    absent = [site for site in sites if site.needs_supply and site.id not in history.hospitals]
    if own := [site.label for site in absent if site.weekly_demand]:
        warn(f"it has no units for {listed(own)}, whose demand is that in {read.source}")
    elif options.demand_factor != 1:
        warn("instance.demand_factor is not for a history; model.growth multiplies its demand")
    idle, suppliers = [s for s in absent if not s.weekly_demand], {s.today_from for s in sites}
    if options.skip_no_demand:
        idle = [site for site in idle if site.role != Role.BANK and site.id not in suppliers]
        sites = [site for site in sites if site.id in history.hospitals or site not in idle]
    if idle:
        kept = "kept with no demand (instance.skip_no_demand=true leaves them out)"
        labels = listed(site.label for site in idle)
        fate = "left out" if options.skip_no_demand else kept
        warn(f"{counted(len(idle), 'hospital')} with no units {fate}: {labels}")
    if _SHARE_KEYS.isdisjoint(given) and any(fit.plasma_share is not None for fit in fits):
        read.details.columns = [each for each in read.details.columns if "share" not in each]
    read.sites = sites


def _doubts(history: History, hospitals: Sequence[Site]) -> Iterator[str]:
    weeks, mondays, partial_ones = history.fitted_weeks, history.mondays, []
    if weeks < _TRUSTED_WEEKS:
        effect = "Only means and shares are fitted, and the deviations are assumed"
        if weeks >= FEWEST_WEEKS:
            effect = f"A deviation may be out by {2 / (2 * weeks - 2) ** 0.5:.0%} or more"
        yield f"too short to trust, at {counted(weeks, 'whole week')}. {effect}. Export a year"
    elif weeks < _YEAR_WEEKS:
        yield f"{weeks} weeks are less than a year, so the fit misses some seasons"
    for site in hospitals:
        if site.id in history.hospitals and not (on := history.records[site.id].reported).all():
            first, last = np.flatnonzero(on)[[0, -1]]
            how = [f"starts by {mondays[first]}"] * bool(first)
            how += ["pauses"] * (not on[first:last].all())
            how += [f"stops after {mondays[last]}"] * bool(last < len(on) - 1)
            partial_ones.append(f"{site.label} {' and '.join(how)}")
    if partial_ones:
        yield (
            "some hospitals are fitted only to the weeks in which they reported: "
            f"{listed(partial_ones)}. If one has closed, leave it out with instance.exclude=[ID]"
        )
    if ends := trend(history.weekly_totals[:weeks], mondays[:weeks]):
        yield (
            f"demand has a trend, from {ends[0]:.0%} of its mean to {ends[1]:.0%}. The plan is for "
            "the mean, and the trend counts as variation. For the latest level, set "
            f"model.growth={max(ends[1], 0.01):.2f}"
        )


def _description(layout: Layout, issues: Issues, history: History) -> str:
    columns = [f"{name} is {layout.title(p)}" for name, p in layout.positions.items()]
    columns += [f"dates are {issues.date_order}"] * bool(issues.date_order)
    if layout.across:
        columns.append(f"{counted(len(layout.values), 'column')} of units, by {layout.across}")
    else:
        columns += [f"units is {layout.title(p)}" for p in layout.values] or ["a row is one unit"]
    unused = f"; not used: {listed(map(layout.title, layout.unused), 8)}" * bool(layout.unused)
    days = span(history.mondays[0].toordinal(), history.mondays[-1].toordinal() + 6)
    return (
        f"History: {counted(issues.row_count, 'row')} from {layout.table.source}, with "
        f"{counted(len(history.mondays), 'whole week')} from {days}; {', '.join(columns)}{unused}."
    )


def _fit_lines(history: History) -> Iterator[str]:
    fits, held_back = history.hospitals.values(), len(history.mondays) - history.fitted_weeks
    total = sum(fit.weekly_demand for fit in fits)
    shares = {
        name: sum(fit.weekly_demand * (getattr(fit, f"{name}_share") or 0) for fit in fits) / total
        for name in PRODUCTS[1:]
    }
    yield (
        f"Demand: fitted to {counted(history.fitted_weeks, 'week')}, empty ones included"
        + f", with the last {held_back} held back" * bool(held_back)
        + f"; {total:,.0f} units a week at {counted(len(fits), 'hospital')}"
        + "".join(f", {share:.1%} {name}" for name, share in shares.items() if share)
        + "".join(f"; the groups of {name.replace('_', ' ')}" for name in history.groups)
        + "."
    )
    shared = f"{history.shared_sd:.1%} a week" if history.shared_sd else "none beyond chance"
    shared = "too little data to tell" if history.shared_sd is None else shared
    yield f"Swing that hospitals share: {shared} (model.shared_sd)."
    weekdays = " ".join(f"{factor:.2f}" for factor in history.weekdays or ())
    yield f"Weekdays, from Monday: {weekdays or 'not known from weekly totals'} (model.weekdays)."
