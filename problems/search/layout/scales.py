"""Typical sizes of an instance, so that one set of search parameters suits any units."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scndp.problems.model.instance import Floats
from scndp.problems.model.terms import TermError
from scndp.problems.search.kernels.state.network import TRUCK, VAN, Network
from scndp.problems.search.layout.kinds import kinds_of_fleet
from scndp.problems.search.layout.route_terms import RouteTerm
from scndp.problems.search.layout.tables import by_site, columns

#: A user's term is sized up on routes of this many typical stops.
_PROBED_STOPS = np.unique(np.geomspace(1, 200, 40).astype(int))
#: A site that is open for as long as this many typical stops take is seldom missed.
_LONG_HOURS_IN_STOPS = 10


class _Leg(NamedTuple):
    """From a hospital to one of its nearest few."""

    length: float  # in the kernels' km, which may be costs
    road_km: float
    minutes: float


def add_scales(network: Network, terms: Sequence[RouteTerm]) -> None:
    rules, roads, sites = network.rules, network.roads, columns(network.sites)
    legs = [_typical_leg(network, km) for km in (roads.km, roads.truck_km)]
    busiest = kinds_of_fleet(network, TRUCK if network.max_banks == 0 else VAN)
    stop = np.where(sites.stop_minutes < 0, busiest.stop_minutes[0], sites.stop_minutes)
    stop_minutes = float(np.median(stop[network.hospitals]))
    rules.per_minute_unit = 1 / (legs[VAN].minutes + stop_minutes or 1.0)
    rules.per_load_unit = network.hospital_count / (network.total_demand or 1.0)
    (van_leg, dearest_van), (truck_leg, dearest_truck) = (
        _add_fleet_prices(network, fleet, legs[fleet], terms) for fleet in (VAN, TRUCK)
    )
    dearest_stop = _dearest_stock(network) + dearest_van + dearest_truck or 1.0
    step = van_leg
    if network.allows_direct:
        step = truck_leg if network.max_banks == 0 else math.sqrt(van_leg * truck_leg) or step
    network.cost_step = step or dearest_stop / 100
    # The least breach of a rule must outweigh the cost of any plan.
    rules.strict_weight = 200 * network.site_count * dearest_stop


def _typical_leg(network: Network, km: object) -> _Leg:
    roads, hospitals = network.roads, np.asarray(network.hospitals)
    near = by_site(network, network.nearest.hospitals)[hospitals]
    legs = hospitals[:, None] * network.site_count + near
    if network.has_hours:  # neighbours are then ranked by their hours too
        legs = np.take_along_axis(legs, np.asarray(km)[legs].argsort(kind="stable"), axis=1)
    legs = legs[:, :5].ravel()
    if not len(legs):
        return _Leg(0.0, 0.0, 0.0)
    length = float(np.abs(np.asarray(km)[legs]).mean())
    road_km = float(np.asarray(roads.road_km)[legs].mean()) if roads.has_road_km else length
    return _Leg(
        length, road_km, float(np.median(np.asarray(roads.minutes)[legs])) * roads.minutes_scale
    )


def _add_fleet_prices(
    network: Network, fleet: int, leg: _Leg, terms: Sequence[RouteTerm]
) -> tuple[float, float]:
    """Fill in the least that a km and a route cost; return a usual leg's and the dearest stop's."""
    kinds, facts, roads = kinds_of_fleet(network, fleet), network.fleets[fleet], network.roads
    minutes_a_km = roads.minutes_scale * roads.minutes_follow_km
    load = 1 / network.rules.per_load_unit / kinds.trips[0]
    stop = np.array([leg.road_km, leg.minutes + kinds.stop_minutes[0], load, 1])
    detour = np.array([leg.road_km, leg.road_km * minutes_a_km, 0, 0])
    least_km, least_route, usual_leg, dearest = np.zeros(4)
    for number in range(kinds.first_term[0], kinds.end_term[0]):
        values = _probed(terms[number], stop, np.zeros(4))
        by_stop = _probed(terms[number], stop, stop) - values
        if terms[number].method == "excess":
            network.terms[number].unit = _excess_unit(values, by_stop)
            network.insertions_only_add &= not (by_stop < 0).any()
            continue
        if not np.isfinite(by_stop).any():
            continue
        by_km = (_probed(terms[number], stop, detour) - values) / (leg.road_km or 1.0)
        slope = 0.0 if roads.has_road_km else max(0.0, np.nanmin(by_km))
        least_km += slope
        least_route += max(0.0, np.nanmin(values - slope * leg.road_km * _PROBED_STOPS))
        usual_leg += abs(np.nanmedian(by_stop[:10]) if np.isfinite(by_stop[0]) else 0.0)
        dearest += np.nanmax(np.abs(values))
        network.terms_may_pay |= bool((values < 0).any())
        network.insertions_only_add &= not ((by_stop < 0).any() or (values < 0).any())
    kinds.least_km_cost = kinds.km_cost + kinds.trips * least_km
    kinds.least_km_cost += np.where(kinds.is_walked, 0.0, kinds.minute_cost * minutes_a_km)
    facts.km_cost = kinds.least_km_cost.min()
    is_by_km = not (kinds.minute_cost.any() or roads.has_road_km or kinds.end_term[0])
    hours = columns(network.sites).closes - columns(network.sites).opens
    is_open_long = hours.min() >= _LONG_HOURS_IN_STOPS / network.rules.per_minute_unit
    facts.clock_is_loose = kinds.is_walked[0] and is_by_km and is_open_long
    facts.fixed_cost = (kinds.fixed_cost + kinds.trips * least_route).min()
    per_leg = kinds.km_cost * leg.length + kinds.road_km_cost * leg.road_km
    per_leg += kinds.minute_cost * leg.minutes + kinds.trips * usual_leg
    km = np.asarray(roads.truck_km if fleet == TRUCK else roads.km)
    alone = kinds.fixed_cost + 2 * kinds.km_cost * max(km.max(), -km.min()) + kinds.trips * dearest
    if kinds.minute_cost.any() or kinds.road_km_cost.any():
        sites = columns(network.sites)
        minutes = 2 * np.max(np.asarray(roads.minutes)) * roads.minutes_scale + kinds.stop_minutes
        minutes += sites.stop_minutes.max() + sites.opens.max(initial=0.0) + 1
        road_km = np.max(np.asarray(roads.road_km)) if roads.has_road_km else 0.0
        alone += kinds.minute_cost * minutes + 2 * kinds.road_km_cost * road_km
    return float(np.median(per_leg)), float(alone.max())


def _probed(term: RouteTerm, stop: Floats, more: Floats) -> Floats:
    """On routes of `_PROBED_STOPS`, each with `more`. NaN where it fails: no plan may go there."""
    values = np.full(len(_PROBED_STOPS), np.nan)
    for position, count in enumerate(_PROBED_STOPS):
        km, minutes, load, stops = (count * stop + more).tolist()
        try:
            values[position] = term.value(km, minutes, load, round(stops))
        except TermError:
            continue
    return np.where(np.isfinite(values), values, np.nan)


def _excess_unit(values: Floats, by_stop: Floats) -> float:
    """One over what a typical stop adds to the excess, where the rule begins to bind."""
    for sizes in (by_stop[values > 0], values, by_stop):
        if (sizes > 0).any():
            return float(1 / sizes[sizes > 0][0])
    return 1.0


def _dearest_stock(network: Network) -> float:
    sites, stocks = columns(network.sites), network.stocks
    rates = columns(stocks.supplies)
    holding = rates.per_sd.max() * math.sqrt(sites.variance.max())
    if stocks.has_table:
        holding = np.abs(np.asarray(stocks.table)).max() * (3 if stocks.is_by_product else 1)
    if stocks.has_fetch_cost:
        holding += np.max(np.asarray(stocks.fetch_table)) * sites.fetch_km.max()
    per_unit = sites.unit_cost.max() + rates.per_unit.max()
    fixed = sites.facility_cost.max() + sites.van_cost.max()
    return float(fixed + per_unit * sites.demand.max() + holding)
