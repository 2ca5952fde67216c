"""Warns of demands, deviations, capacities and rows that are probably not what they seem."""

import re
from collections import defaultdict
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import pairwise
from statistics import median

from scndp.problems.io.sites.amounts import names_percent
from scndp.problems.io.sites.coordinates import AXES
from scndp.problems.io.sites.headers import is_bed_count
from scndp.problems.io.sites.periods import MONTH, WEEK, YEAR, names_calendar_year, period_named
from scndp.problems.io.sites.site_list import SiteList
from scndp.problems.io.tables.cells import folded, words
from scndp.problems.model.instance import Site
from scndp.problems.model.wording import counted, listed, quoted

#: The thesis's hospitals use 400 units a week at most. A typical one above this is a surprise.
_HIGH_WEEKLY_DEMAND = 1500
#: About 100 m.
_SAME_PLACE_DEGREES = 0.001
#: A network with sites on both sides of the equator or a meridian has some this near to it.
_NEAR_ZERO_DEGREES = 3


def site_warnings(read: SiteList) -> Iterator[str]:
    for check in (
        _uncounted_demand,
        _demand_period,
        _codes_for_demand,
        _deviation,
        _unscaled_deviation,
        _capacity,
        _totals,
        _listed_twice,
        _hidden_rows,
        _unused_hemispheres,
        _east_or_west_in_header,
    ):
        yield from (f"{read.source}: {doubt}." for doubt in check(read))


def _exclude(ids: list[str]) -> str:
    plain = len(ids) <= 10 and all(re.fullmatch(r"[\w .-]{1,40}", site) for site in ids)
    key = f"instance.exclude=[{','.join(ids) if plain else 'ID,ID'}]"
    return f'"{key}"' if " " in key else key


def _uncounted_demand(read: SiteList) -> Iterator[str]:
    if ids := [quoted(site.id) for site in read.sites if read.has_uncounted_demand(site)]:
        yield (
            "main banks and rows with the role 'site' get no deliveries, so the demand of "
            f"{listed(ids)} is not counted"
        )


def _demand_period(read: SiteList) -> Iterator[str]:
    if "weekly_demand" not in read.header.positions:
        return
    caption, factor = read.header.caption("weekly_demand"), read.options.demand_factor
    title, period = quoted(caption), period_named(caption)
    typical = median(site.weekly_demand for site in read.hospitals)
    is_beds = is_bed_count(caption)
    if period and period != WEEK and not is_beds:
        if abs(factor * period.weeks - 1) > 0.1:
            now = "as units a week" if factor == 1 else f"times {factor:g}"
            yield (
                f"{title} looks like units per {period.name}, but was read {now}. "
                f"To convert it, set {period.factor_key}"
            )
    elif factor != 1:
        yield f"weekly demand is an estimate: {title} times {factor:g}"
    elif is_beds:
        yield "each bed counts as one unit a week; instance.demand_factor changes that"
    elif names_percent(caption):
        yield f"{title} was read as units a week, not as shares; instance.demand_factor scales it"
    elif period is None and (typical > _HIGH_WEEKLY_DEMAND or names_calendar_year(caption)):
        yield (
            f"{title} was read as units a week, which gives a typical hospital {typical:,.0f}. "
            f"If it is a year's, set {YEAR.factor_key}; if a month's, {MONTH.factor_key}"
        )


def _codes_for_demand(read: SiteList) -> Iterator[str]:
    """Some registers write 9999 for 'not known'."""
    typical = median(site.weekly_demand for site in read.hospitals)
    coded = [
        site.id
        for site in read.hospitals
        if re.fullmatch("9999+", read.rows[site.id].text("weekly_demand"))
        and site.weekly_demand > 10 * typical
    ]
    if coded:
        places = listed((read.rows[site].place("weekly_demand") for site in coded), 5)
        yield (
            f"{read.header.title('weekly_demand')} may have a code for 'not known': {places}. "
            f"{_exclude(coded)} leaves such rows out"
        )


def _deviation(read: SiteList) -> Iterator[str]:
    if "weekly_sd" not in read.header.positions:
        return
    given = [
        site
        for site in read.hospitals
        if site.weekly_demand and not read.rows[site.id].is_unknown("weekly_sd")
    ]
    if doubt := given and _doubt_about_deviation(read, given):
        yield (
            f"{read.header.title('weekly_sd')} was read as the standard deviation of weekly "
            f"demand, but {doubt}. instance.columns.weekly_sd='' ignores the column"
        )


def _unscaled_deviation(read: SiteList) -> Iterator[str]:
    """More demand with the same deviation seems steadier, and can even cost less."""
    factor, rows = read.options.demand_factor, [read.rows[site.id] for site in read.hospitals]
    in_units = [r for r in rows if not (r.is_unknown("weekly_sd") or read.amounts.is_share(r))]
    if factor != 1 and in_units:
        yield (
            f"instance.demand_factor multiplies demand by {factor:g}, but leaves the deviations in "
            f"{read.header.title('weekly_sd')} as they are, in units a week. For growth, use "
            "model.growth, which scales both"
        )


def _doubt_about_deviation(read: SiteList, sites: list[Site]) -> str | None:
    def is_above(site: Site, times: float) -> bool:
        # By chance alone, a demand of d varies by its square root, which is above d if d < 1.
        return site.weekly_sd > times * max(site.weekly_demand, 3 * site.weekly_demand**0.5)

    rows = [read.rows[site.id] for site in sites]
    demands, sds = [s.weekly_demand for s in sites], [s.weekly_sd for s in sites]
    is_share = any(map(read.amounts.is_share, rows))
    period = period_named(read.header.caption("weekly_sd"))
    as_share = "For a share of demand, write 30%, or put (%) in the header"
    if 2 * sum(is_above(site, 1) for site in sites) > len(sites):
        ratio = median(sd / demand for sd, demand in zip(sds, demands, strict=True))
        return f"it is typically {ratio:,.1f} times the demand"
    if padded := [row for row in rows if re.fullmatch(r"0\d{2,}", row.text("weekly_sd"))]:
        return f"it looks like a code: {padded[0].place('weekly_sd')}"
    if wild := [row for row, site in zip(rows, sites, strict=True) if is_above(site, 3)]:
        return f"it is over 3 times the demand in {listed((r.place('weekly_sd') for r in wild), 3)}"
    if is_share:
        return None
    if period and period != WEEK:
        return (
            f"its header names a {period.name}. If weeks vary independently, multiply it by "
            f"{period.weeks**-0.5:.3g} in the file"
        )
    if 0 < max(sds) <= 1.5 and median(demands) >= 20:
        return f"it is at most {max(sds):g} units. {as_share}"
    if len(sites) >= 4 and min(sds) == max(sds) > 0 and max(demands) >= 2 * min(demands):
        return f"it is {sds[0]:g} units for large and small hospitals alike. {as_share}"
    return None


def _capacity(read: SiteList) -> Iterator[str]:
    """Warn if most rows have a 'capacity': a register means beds by it, not a bank's limit."""
    header, hospitals = read.header, read.hospitals
    if "capacity" not in header.positions or read.options.columns.capacity:
        return
    limits = [site.capacity for site in hospitals if site.capacity is not None]
    binds = limits and min(limits) < sum(site.weekly_demand for site in hospitals)
    if binds and 2 * len(limits) > len(hospitals) and folded(header.text("capacity")) == "capacity":
        yield (
            f"{header.title('capacity')} was read as the most units a week that a bank there can "
            "handle. If it counts beds, instance.columns.capacity='' ignores it; if it is right, "
            f"instance.columns.capacity={quoted(header.text('capacity'))} says so"
        )


def _totals(read: SiteList) -> Iterator[str]:
    if rows := read.selection.doubtful:
        yield (
            f"planned as hospitals, but may be totals of other rows: "
            f"{listed((row.place('id') for row in rows), 5)}. "
            f"{_exclude([row.id for row in rows])} leaves them out"
        )


def _listed_twice(read: SiteList) -> Iterator[str]:
    """Find hospitals at one place with the same name, or with similar names and equal demand.

    The place alone is not enough, since different hospitals may share an address.
    """
    alike: defaultdict[str | float, list[Site]] = defaultdict(list)
    for site in sorted(read.hospitals, key=lambda site: (site.latitude, site.longitude)):
        if name := folded(site.name):
            alike[name].append(site)
        if site.weekly_demand:
            alike[site.weekly_demand].append(site)
    order = {site: number for number, site in enumerate(read.rows)}
    pairs = dict.fromkeys(
        tuple(sorted(pair, key=lambda site: order[site.id]))
        for sites in alike.values()
        for pair in pairwise(sites)
        if _is_same_place(*pair) and _have_like_names(*pair)
    )
    # With a road matrix, every site may have been given the same coordinates.
    if pairs and not all(_is_same_place(site, read.sites[0]) for site in read.sites):
        names = listed((f"{first.label} and {second.label}" for first, second in pairs), 3)
        yield (
            f"{counted(len(pairs), 'hospital')} may be listed twice, at one place: {names}. "
            f"Both count; {_exclude([second.id for _, second in pairs])} keeps one"
        )


def _have_like_names(first: Site, second: Site) -> bool:
    shorter, longer = sorted((folded(first.name), folded(second.name)), key=len)
    if re.findall(r"\d+", shorter) != re.findall(r"\d+", longer) and shorter:
        return False  # as 'Clinic 1' and 'Clinic 2'
    return shorter in longer or SequenceMatcher(None, shorter, longer).ratio() > 0.75


def _is_same_place(first: Site, second: Site) -> bool:
    apart = (first.latitude - second.latitude, first.longitude - second.longitude)
    return max(map(abs, apart)) <= _SAME_PLACE_DEGREES


def _hidden_rows(read: SiteList) -> Iterator[str]:
    if rows := [read.rows[site.id] for site in read.hospitals if read.rows[site.id].hidden]:
        yield (
            f"{counted(len(rows), 'hidden row')} planned like any other: "
            f"{listed(row.place('id') for row in rows)}. To leave hidden rows out, delete them, or "
            f"add {_exclude([row.id for row in rows])}"
        )


def _east_or_west_in_header(read: SiteList) -> Iterator[str]:
    is_east = all(site.longitude >= 0 for site in read.sites) and "E/W" not in read.sides
    if is_east and words(read.header.text("longitude"))[-1:] == ["o"]:
        yield (
            f"{read.header.title('longitude')} was read as east, but O may also mean west (oeste, "
            "ouest). Write E or W in its place"
        )


def _unused_hemispheres(read: SiteList) -> Iterator[str]:
    """A column of N and S may as well give regions, or 'sí' and 'no', so it is only named."""
    header = read.header
    for position, title in header.unused.items():
        if "hemis" in folded(title) and position not in read.sides.values():
            yield f"column {quoted(title)} is not used. Split it into the columns N/S and E/W"
            return
    by_number = {read.rows[site.id].number: site for site in read.sites}
    for column, axis in AXES.items():
        if axis.sides in read.sides or any(getattr(site, column) < 0 for site in read.sites):
            continue
        for position, title in header.unused.items():
            first = {folded(row.cell(position)) for row in header.first_rows[1:]} - {""}
            if not first or not all(map(axis.has_side, first)):
                continue
            nearest: dict[str, float] = {}
            for row in header.table.rows_after(header.row.number):
                if row.number in by_number and (side := folded(row.cell(position))):
                    degrees = getattr(by_number[row.number], column)
                    nearest[side] = min(degrees, nearest.get(side, degrees))
            if len(nearest) == 1:
                is_likely = abs(position - header.positions[column]) <= 2
            else:
                is_likely = max(nearest.values(), default=90) < _NEAR_ZERO_DEGREES
            if is_likely and any(axis.sign(side) != 1 for side in nearest):
                name = quoted(title) if title else position + 1
                yield (
                    f"column {name} is not used. If it gives the hemisphere of "
                    f"{header.title(column)}, head it {axis.sides}"
                )
