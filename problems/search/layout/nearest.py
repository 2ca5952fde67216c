"""For each site, the hospitals, candidates and main banks that moves look at."""

import numpy as np

from scndp.problems.model.instance import Floats, Indices
from scndp.problems.search.kernels.state.network import Network
from scndp.problems.search.layout.tables import by_site, columns

_NEIGHBOURS = 48
_NEAR_CANDIDATES = 192
_NEAR_MAINS = 8
#: What a minute of waiting counts for, beside a minute of driving or of being late.
_WAIT_WEIGHT = 0.05


def add_nearest(network: Network) -> None:
    roads, nearest, mains = network.roads, network.nearest, network.main_count
    hospitals = _nearest(network, np.asarray(network.hospitals), _NEIGHBOURS, network.has_hours)
    candidates = _nearest(network, np.asarray(network.candidates), _NEAR_CANDIDATES)
    away = sum(by_site(network, km)[:, :mains] for km in (roads.truck_km, roads.truck_km_reversed))
    is_supplier = columns(network.sites).supplier[:, None] == np.arange(mains)
    near_mains = np.where(is_supplier, -np.inf, away).argsort(kind="stable")[:, :_NEAR_MAINS]
    nearest.hospital_count, nearest.candidate_count = hospitals.shape[1], candidates.shape[1]
    nearest.main_count = near_mains.shape[1]
    near_mains = np.ascontiguousarray(near_mains, dtype=np.int64)
    nearest.attach(hospitals=hospitals, candidates=candidates, mains=near_mains)


def _nearest(network: Network, among: Indices, most: int, by_hours: int = False) -> Indices:
    """For each site, the nearest others of `among`.

    All rows are equally long. So when `among` is few, a site outside it misses the farthest one.
    """
    count, width = network.site_count, max(0, min(most, len(among) - 1))
    matrix = "truck_km" if network.max_banks == 0 else "km"
    there, back = (by_site(network, getattr(network.roads, matrix + s)) for s in ("", "_reversed"))
    nearest = np.empty((count, width), dtype=np.int64)
    for site in range(count if width else 0):
        km = there[site, among] + back[site, among]
        if by_hours:
            km += _km_apart_in_time(network, site, among, km)
        km[among == site] = np.inf
        close = np.flatnonzero(km <= np.partition(km, width)[width])
        nearest[site] = among[close[np.argsort(km[close], kind="stable")[:width]]]
    return nearest


def _km_apart_in_time(network: Network, site: int, among: Indices, km: Floats) -> Floats:
    """The waiting or lateness that their hours force on two stops in a row, in the better order.

    It follows Vidal, Crainic, Gendreau and Prins (2013). `km` are the round trips to `among`.
    """
    facts, roads = np.asarray(network.sites), network.roads
    minutes = by_site(network, roads.minutes)[site, among] * roads.minutes_scale
    opens, closes, stop = facts["opens"], facts["closes"], facts["stop_minutes"].clip(0)

    def apart(first: Indices | int, second: Indices | int) -> Floats:
        wait = opens[second] - (closes[first] + stop[first] + minutes)
        late = opens[first] + stop[first] + minutes - closes[second]
        weighted: Floats = _WAIT_WEIGHT * wait.clip(0) + late.clip(0)
        return weighted

    km_a_minute = np.abs(km).sum() / (minutes.sum() or 1.0)
    return np.asarray(km_a_minute * np.minimum(apart(site, among), apart(among, site)))
