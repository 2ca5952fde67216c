"""Says what was read: which column became what, in which unit, and the totals."""

from collections import Counter
from collections.abc import Iterator
from statistics import median

from scndp.problems.io.matrices.checks import RoadChecks
from scndp.problems.io.sites.coordinates import AXES
from scndp.problems.io.sites.details import describe_details
from scndp.problems.io.sites.site_list import SiteList
from scndp.problems.model.instance import Role
from scndp.problems.model.parameters import Model
from scndp.problems.model.wording import counted, listed, quoted

_OF_A_BANK = {
    "facility_cost": "its weekly cost",
    "variable_cost": "its cost per unit",
    "capacity": "the most units that it can handle in a week",
}


def describe_sites(read: SiteList) -> Iterator[str]:
    yield f"Sites: {_sites(read)}."
    yield f"Columns: {_columns(read)}."
    yield f"Place: {_extent(read, 'latitude')}; {_extent(read, 'longitude')}."
    if not read.options.has_history:
        yield f"Demand: {_demand(read)}."
        yield f"Deviation: {_deviation(read)}."
    if given := [part for column in _OF_A_BANK if (part := _of_a_bank(read, column))]:
        yield f"A bank: {'; '.join(given)}."
    if given := list(describe_details(read.sites, read.header, read.details.columns)):
        yield f"Deliveries: {'; '.join(given)}."


def describe_matrices(roads: RoadChecks, model: Model) -> Iterator[str]:
    if roads.km:
        detour = roads.detour()
        typical = f"; typically {detour:,.2f} times the straight line" if detour else ""
        yield f"Distances: {roads.km.description}{typical}."
    else:
        lines = "straight lines" if model.distance == "haversine" else "the thesis's km by degrees"
        yield f"Distances: estimated, as {lines} times {model.detour:g} (model.detour)."
    if roads.minutes:
        speed, along = roads.speed_kmh(), "" if roads.km else " along the straight line"
        typical = f"; typically {speed:,.0f} km/h{along}" if speed else ""
        yield f"Minutes: {roads.minutes.description}{typical}."
    else:
        yield f"Minutes: estimated, at {model.speed_kmh:g} km/h (model.speed_kmh)."


def _sites(read: SiteList) -> str:
    roles = Counter(site.role for site in read.sites)
    mains = listed((site.label for site in read.sites if site.role == Role.MAIN), 5)
    special = ", ".join(
        f"{roles[role]:,} {role}"
        for role in (Role.BANK, Role.NO_BANK, Role.OWN_STOCK, Role.DIRECT)
        if roles[role]
    )
    parts = [counted(len(read.hospitals), "hospital") + (f" ({special})" if special else "")]
    parts += [counted(roles[Role.SITE], "candidate site")] * bool(roles[Role.SITE])
    parts.append(f"the main bank{'s' * (roles[Role.MAIN] > 1)} {mains}")
    text = f"{', '.join(parts[:-1])} and {parts[-1]}, from {read.source}"
    reasons = ", ".join(f"{count:,} {why}" for why, count in read.selection.left_out.items())
    return f"{text}; rows left out: {reasons}" if reasons else text


def _columns(read: SiteList) -> str:
    header = read.header
    labels = [column for column in ("id", "name", "role") if column in header.positions]
    text = ", ".join(f"{column} is {quoted(header.text(column))}" for column in labels)
    used = {*read.sides.values(), *read.keep.positions}
    unused = [quoted(title) for p, title in header.unused.items() if title and p not in used]
    return f"{text}; not used: {listed(unused, 8)}" if unused else text


def _extent(read: SiteList, column: str) -> str:
    sides = AXES[column].sides
    values = [getattr(site, column) for site in read.sites]
    ends = (
        f"{abs(end):.2f}°{sides[-1] if end < 0 else sides[0]}" for end in (min(values), max(values))
    )
    parts = (column, f"{column} minutes", f"{column} seconds")
    titles = [read.header.text(part) for part in parts if part in read.header.positions]
    titles += [read.header.unused[read.sides[sides]]] if sides in read.sides else []
    return f"{column} from {' and '.join(map(quoted, titles))}, {' to '.join(dict.fromkeys(ends))}"


def _demand(read: SiteList) -> str:
    demands, factor = [site.weekly_demand for site in read.hospitals], read.options.demand_factor
    times = "" if factor == 1 else f" times {factor:g}"
    return (
        f"column {quoted(read.header.caption('weekly_demand'))}{times}, as units a week; "
        f"{_number(sum(demands))} in all, and {_span(demands)} a hospital"
    )


def _deviation(read: SiteList) -> str:
    default = f"{100 * read.options.sd_ratio:g}% of demand (instance.sd_ratio)"
    if read.uses_typical_sd:
        default = "what is typical of a hospital of that size (model.missing_sd)"
    given = [site for site in read.hospitals if not read.rows[site.id].is_unknown("weekly_sd")]
    if not given:
        return default
    is_share = any(read.amounts.is_share(read.rows[site.id]) for site in given)
    unit = "a share of demand" if is_share else "units a week"
    text = f"{read.header.title('weekly_sd')}, as {unit}"
    if shares := [site.weekly_sd / site.weekly_demand for site in given if site.weekly_demand]:
        text += f"; typically {_number(100 * median(shares))}% of demand"
    blanks = len(read.hospitals) - len(given)
    return f"{text}; for {counted(blanks, 'row')} with none, {default}" if blanks else text


def _of_a_bank(read: SiteList, column: str) -> str | None:
    values = [value for site in read.sites if (value := getattr(site, column)) is not None]
    if not values:
        return None
    where = counted(len(values), "site")
    return f"{read.header.title(column)} is {_OF_A_BANK[column]}, {_span(values)} at {where}"


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(map(_number, (min(values), max(values)))))


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
