"""The summary of a stretch of a route: all that its price depends on. Two merge in constant time.

The timing follows Vidal, Crainic, Gendreau and Prins (Computers & Operations Research, 2013). A
vehicle that is late goes back in time, and the minutes that it needs for that are its `lateness`.
"""

import math
from typing import NamedTuple

from scndp.problems.search.kernels.pricing.legs import km_between, minutes_between, road_km_between
from scndp.problems.search.kernels.runtime.jit import inline, kernel, shared
from scndp.problems.search.kernels.state.network import KindFacts
from scndp.problems.search.kernels.state.work import Node, SummaryRow, Work


class Summary(NamedTuple):
    stops: int
    load: float
    km: float
    road_km: float
    minutes: float  # the least that it can take, with stops and waiting
    tail: float  # the minutes from the start of its last delivery to its end; infinity if none
    lateness: float
    earliest: float  # it takes its least minutes if it starts between these two times
    latest: float


@inline
def of_origin(earliest: float, latest: float) -> Summary:
    """Leaving an origin, or coming back to it, between these times."""
    return Summary(0, 0.0, 0.0, 0.0, 0.0, math.inf, 0.0, earliest, latest)


@inline
def of_stop(w: Work, kind: KindFacts, stop: int) -> Summary:
    site = w.sites[stop]
    minutes = kind.stop_minutes if site.stop_minutes < 0.0 else site.stop_minutes
    return Summary(1, w.nodes[stop].load, 0.0, 0.0, minutes, minutes, 0.0, site.opens, site.closes)


@inline
def of_head(head: Node, stops: int, load: float, km: float, minutes: float) -> Summary:
    """A whole route as its head records it, with each of these figures grown by so much."""
    return Summary(
        head.count + stops,
        head.load + load,
        head.km + km,
        head.road_km,
        head.minutes + minutes,
        head.tail,
        head.lateness,
        -math.inf,
        math.inf,
    )


@inline
def merged(w: Work, fleet: int, one: Summary, here: int, there: int, two: Summary) -> Summary:
    """`one`, which ends at the site `here`, and then `two`, which starts at `there`."""
    drive = minutes_between(w, here, there)
    reached = one.minutes - one.lateness + drive
    wait = max(two.earliest - reached - one.latest, 0.0)
    late = max(one.earliest + reached - two.latest, 0.0)
    return Summary(
        one.stops + two.stops,
        one.load + two.load,
        one.km + km_between(w, fleet, here, there) + two.km,
        one.road_km + road_km_between(w, fleet, here, there) + two.road_km,
        one.minutes + drive + wait + two.minutes,
        min(two.tail, one.tail + drive + two.minutes),
        one.lateness + late + two.lateness,
        max(two.earliest - reached, one.earliest) - wait,
        min(two.latest - reached, one.latest) + late,
    )


@kernel
def followed(w: Work, kind: KindFacts, one: Summary, last: int, stop: int) -> Summary:
    """`one`, which ends at `last`, with one more stop."""
    return merged(w, kind.fleet, one, last, stop, of_stop(w, kind, stop))


@shared
def round_trip(
    w: Work, kind: KindFacts, origin: int, first: int, stops: Summary, last: int
) -> Summary:
    """The whole route from `origin` through `stops`, which run from `first` to `last`."""
    out = merged(w, kind.fleet, of_origin(kind.starts, math.inf), origin, first, stops)
    return merged(w, kind.fleet, out, last, origin, of_origin(-math.inf, kind.ends))


@inline
def with_load(summary: Summary, load: float) -> Summary:
    stops, _, km, road_km, minutes, tail, lateness, earliest, latest = summary
    return Summary(stops, load, km, road_km, minutes, tail, lateness, earliest, latest)


@inline
def stored(row: SummaryRow) -> Summary:
    return Summary(
        row.stops,
        row.load,
        row.km,
        row.road_km,
        row.minutes,
        row.tail,
        row.lateness,
        row.earliest,
        row.latest,
    )


@inline
def store(row: SummaryRow, summary: Summary) -> None:
    row.stops, row.load, row.km, row.road_km = summary[:4]
    row.minutes, row.tail, row.lateness, row.earliest, row.latest = summary[4:]
