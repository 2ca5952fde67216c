"""Km and minutes between sites, and what sort of site each number is."""

from scndp.problems.search.kernels.runtime.jit import inline
from scndp.problems.search.kernels.state.network import TRUCK, VAN
from scndp.problems.search.kernels.state.work import BANK, Work


@inline
def is_main(w: Work, site: int) -> bool:
    return site < w.main_count


@inline
def is_bank(w: Work, site: int) -> bool:
    return w.nodes[site].stock == BANK


@inline
def fleet_at(w: Work, origin: int) -> int:
    return TRUCK if is_main(w, origin) else VAN


@inline
def km_between(w: Work, fleet: int, here: int, there: int) -> float:
    return (w.roads.truck_km if fleet == TRUCK else w.roads.km)[here * w.site_count + there]


@inline
def road_km_between(w: Work, fleet: int, here: int, there: int) -> float:
    """0 where no price depends on it."""
    if not w.roads.has_road_km:
        return 0.0
    matrix = w.roads.truck_road_km if fleet == TRUCK else w.roads.road_km
    return matrix[here * w.site_count + there]


@inline
def round_trip_km(w: Work, here: int, there: int) -> float:
    leg = here * w.site_count + there
    return w.roads.km[leg] + w.roads.km_reversed[leg]


@inline
def minutes_between(w: Work, here: int, there: int) -> float:
    return w.roads.minutes[here * w.site_count + there] * w.roads.minutes_scale


@inline
def detour_minutes(w: Work, before: int, stop: int, after: int) -> float:
    direct = minutes_between(w, before, after)
    return minutes_between(w, before, stop) + minutes_between(w, stop, after) - direct
