"""Separation: finds valid inequalities (cuts) that a solution of the linear program violates.

Below, S is a set of sites, and δ(S) counts the links with one end in it.
"""

import math
from collections.abc import Iterator

import numpy as np

from scndp.algorithms.milp.algebra import Block, Expression, Mask, Row, total
from scndp.algorithms.milp.branching import fractional
from scndp.algorithms.milp.formulation import Formulation
from scndp.algorithms.milp.links import Links
from scndp.algorithms.milp.sets import LEAST_VIOLATION, GrownSets
from scndp.algorithms.milp.stock import stock_prices
from scndp.problems.model.instance import Floats

_ROUNDING = 1e-9
_MOST_SEEDS = 128
_MOST_SET_CUTS, _MOST_PAIR_CUTS = 10, 200

#: Cuts on assignments are worth their time only with few fractional banks, or few candidates.
_FEW_BANKS, _FEW_CANDIDATES = 4, 12


class Cuts:
    """The cuts that `x` violates."""

    def __init__(self, model: Formulation, x: Floats, rng: np.random.Generator) -> None:
        self._model, self._x, self._rng = model, x, rng
        self._opened = x[model.opened]
        self._legs, self._spokes = model.vans.legs.matrix(x), model.vans.spokes.matrix(x)
        self._vans = self._legs + self._spokes + self._spokes.T
        self._assigned = model.assigned.matrix(x)
        self._served = self._assigned + np.diag(self._opened * model.hospitals)
        undecided = len(fractional(model.routed, x))
        self._by_bank = undecided <= _FEW_BANKS or model.candidates.sum() <= _FEW_CANDIDATES
        # With a single van route the assignment is fixed, so those cuts matter only under a limit.
        is_limited = model.loads_matter or model.instance.model.max_reach_minutes is not None
        self._by_bank &= is_limited or x[model.van_count] > 1 + LEAST_VIOLATION

    def find(self) -> list[Row]:
        model = self._model
        sites = self._grow(self._vans, model.hospitals | model.candidates, model.hospitals)
        crossing = sites.leaving(self._vans)
        rows = [
            *self._spokes_need_a_bank(),
            *self._reach_a_bank(sites, crossing),
            *self._routes_cross(sites, crossing),
            *self._split_needs_two_banks(sites, crossing),
            *self._pooling(sites, crossing),
            *self._lone_stock(),
            *self._blossoms(model.vans),
            *self._van_limits(),
        ]
        if model.trucks:
            rows += self._truck_cuts(model.trucks)
        if self._by_bank:
            rows += self._served_by_vans(_MOST_PAIR_CUTS)
            rows += self._same_origin(model.vans, model.assigned)
            rows += self._enough_vans()
            rows += self._reach_own_bank(sites, crossing)
            rows += self._bank_stock()
        return rows

    def find_for_routes(self) -> list[Row]:
        """The cuts for route_bound.py. Its whole routes satisfy the other families, or nearly."""
        model = self._model
        sites = self._grow(self._vans, model.hospitals | model.candidates, model.hospitals)
        crossing = sites.leaving(self._vans)
        self._by_bank = False
        return [
            *self._served_by_vans(most=self._assigned.size),
            *self._bank_stock(),
            *self._routes_cross(sites, crossing),
            *self._pooling(sites, crossing),
            *self._van_limits(),
            *(self._truck_cuts(model.trucks) if model.trucks else ()),
        ]

    def _grow(
        self, graph: Floats, members: Mask, starts: Mask, delay: Floats | float = 0.0
    ) -> GrownSets:
        seeds = np.flatnonzero(starts & members)
        if len(seeds) > _MOST_SEEDS:
            seeds = self._rng.choice(seeds, _MOST_SEEDS, replace=False)
        return GrownSets(graph, members, seeds, (1e-4 * self._model.apart + delay)[seeds])

    def _spokes_need_a_bank(self) -> Iterator[Row]:
        model, spokes = self._model, self._model.vans.spoke_counts
        for stop, bank in _worst_pairs(spokes.matrix(self._x) - self._x[model.routed]):
            yield (total(model.routed[bank]) - total(spokes.columns_at(stop, bank))).at_least(0)

    def _reach_a_bank(self, sets: GrownSets, crossing: Floats) -> Iterator[Row]:
        """Subtour elimination: δ(S) is at least 2 if S has no bank."""
        model = self._model
        violation = 1 - sets.total(self._x[model.routed]) - crossing / 2
        violation -= self._x[model.lone[sets.seeds], None]
        for seed, sites in sets.most_violated(violation, _MOST_SET_CUTS):
            banks = total(model.routed[sites]) + total(model.lone[seed])
            yield (model.vans.crossing(sites) * 0.5 + banks).at_least(1)

    def _routes_cross(self, sets: GrownSets, crossing: Floats) -> Iterator[Row]:
        """If no bank inside S has vans, every route that S needs enters it. Likewise outside S."""
        model, routed, lone = self._model, self._x[self._model.routed], self._x[self._model.lone]
        for use in model.van_resources():
            based = sets.total(routed)
            sides = []
            for inner in (True, False):
                routes, relieved = _routes_needed(sets, use, lone, inner)
                sides.append(routes * (1 - (based if inner else routed.sum() - based)) - relieved)
            violation = np.maximum(sides[0], 0) + np.maximum(sides[1], 0) - crossing / 2
            for _, sites in sets.most_violated(violation, _MOST_SET_CUTS):
                cut, least = model.vans.crossing(sites) * 0.5, 0.0
                for side in (sites, ~sites):
                    needed, relief = _needed_and_relief(use[side])
                    if needed * (1 - routed[side].sum()) > (relief * lone[side]).sum():
                        cut += total(model.routed[side], needed) + total(model.lone[side], relief)
                        least += needed
                yield cut.at_least(least)

    def _split_needs_two_banks(self, sets: GrownSets, crossing: Floats) -> Iterator[Row]:
        """If no link crosses S and vans run both inside and outside it, two banks have vans."""
        model = self._model
        lone = np.where(model.hospitals, self._x[model.lone], np.inf)
        slack = 2 - self._x[model.routed_count]
        if slack < LEAST_VIOLATION:
            return
        inner = np.minimum.accumulate(lone[sets.order], axis=1)
        outer = np.full_like(inner, np.inf)
        outer[:, :-1] = np.minimum.accumulate(lone[sets.order[:, :0:-1]], axis=1)[:, ::-1]
        for _, sites in sets.most_violated(slack - inner - outer - crossing / 2, _MOST_SET_CUTS):
            pair = [np.where(side, lone, np.inf).argmin() for side in (sites, ~sites)]
            banks = total(model.routed_count) + total(model.lone[pair])
            yield (model.vans.crossing(sites) * 0.5 + banks).at_least(2)

    def _blossoms(self, links: Links) -> Iterator[Row]:
        """Blossom cuts: δ(S) is even, so if an odd set of its roads is all used, so is one more."""
        spokes, counts = links.spokes.matrix(self._x), links.spoke_counts.matrix(self._x)
        one_way, round_trips = 2 * counts - spokes, spokes - counts
        driven = links.legs.matrix(self._x) + one_way + one_way.T
        fractionality = np.minimum(driven, np.abs(1 - driven)) + 2 * (round_trips + round_trips.T)
        undecided = fractionality.sum(axis=1) > LEAST_VIOLATION
        sets, taken = self._grow(fractionality, undecided, undecided), driven > 0.5
        violation = np.rint(sets.leaving(taken.astype(float))) % 2 - sets.leaving(fractionality)
        for _, sites in sets.most_violated(violation, _MOST_SET_CUTS):
            roads = np.argwhere(taken & np.outer(sites, ~sites)).tolist()
            teeth = np.concatenate([links.road_columns(*road) for road in roads])
            yield (links.crossing(sites) - total(teeth, 2.0)).at_least(1 - len(roads))

    def _pooling(self, sets: GrownSets, crossing: Floats) -> Iterator[Row]:
        """A lone bank, or a set with δ(S) = 0, shares no stock, which raises the total stock."""
        model, lone = self._model, self._x[self._model.lone]
        shares = sets.total(model.share)
        for line in model.pooling[-2:]:
            prices = line.surcharge(model.root, model.share)
            gain = line.surcharge(model.root, shares) * (1 - crossing / 2)
            gain -= sets.total(prices * lone)
            stock, least, reached = total(model.all_stock), line.base, line.base
            taken = np.zeros(model.sites, dtype=bool)
            for _, sites in sets.most_violated(gain, _MOST_SEEDS):
                if not (sites & taken).any():
                    taken |= sites
                    price = float(line.surcharge(model.root, model.share[sites].sum()))
                    stock += model.vans.crossing(sites) * (price / 2)
                    least += price
                    reached += price * (1 - self._vans[sites][:, ~sites].sum() / 2)
            prices[taken] = 0.0
            if reached + (prices * lone).sum() > self._x[model.all_stock] + 1e-5:
                yield (stock - total(model.lone, prices)).at_least(least)

    def _lone_stock(self) -> Iterator[Row]:
        """Total stock is at least the lone banks' own, plus one pooled stock for all the others.

        The pooled stock is submodular in the set of lone banks. So its marginal changes, along any
        order of the banks, give a linear lower bound.
        """
        model, lone = self._model, self._x[self._model.lone]
        order = np.argsort(-lone, kind="stable")
        pooled = model.root(model.share.sum() - np.append(0.0, np.cumsum(model.share[order])))
        prices = model.root(model.share)
        prices[order] += np.diff(pooled)
        if model.stock_price and pooled[0] + prices @ lone > self._x[model.all_stock] + 1e-7:
            yield (total(model.all_stock) - total(model.lone, prices)).at_least(pooled[0])

    def _van_limits(self) -> Iterator[Row]:
        """Rounded capacity cuts: enough vans enter a set of stops for its load and its minutes.

        A stop that becomes a bank needs no van, and so lowers that number.
        """
        model, vans = self._model, self._model.vans
        sets = self._grow(self._legs, vans.stops, vans.stops)
        entering = sets.leaving(self._legs) + sets.total(self._spokes.sum(axis=1))
        violation = 1 - self._opened[sets.seeds, None] - entering / 2
        for seed, stops in sets.most_violated(violation, _MOST_SET_CUTS):
            yield (vans.entering(stops) * 0.5 + total(model.opened[seed])).at_least(1)
        for use in model.van_resources():
            routes, relieved = _routes_needed(sets, use, self._opened, inner=True)
            for _, stops in sets.most_violated(routes - relieved - entering / 2, _MOST_SET_CUTS):
                needed, relief = _needed_and_relief(use[stops])
                opened = total(model.opened[stops], relief)
                yield (vans.entering(stops) * 0.5 + opened).at_least(needed)
        for _, stops in sets.most_violated(self._overtime(vans, sets, entering), _MOST_SET_CUTS):
            yield _in_time(vans, stops)

    def _overtime(self, links: Links, sets: GrownSets, entering: Floats) -> Floats:
        if math.isinf(links.most_minutes):
            return np.zeros_like(entering)
        legs, spokes = links.leg_minutes.matrix(self._x), links.spoke_minutes.matrix(self._x)
        minutes = sets.total(legs.sum(axis=1) + spokes.sum(axis=1)) - sets.inside(legs) / 2
        return minutes / links.most_minutes - entering / 2

    def _truck_cuts(self, trucks: Links) -> Iterator[Row]:
        model, x = self._model, self._x
        legs, spokes = trucks.legs.matrix(x), trucks.spokes.matrix(x).sum(axis=1)
        yield from self._reach_the_main_bank(trucks, legs, spokes)
        if model.supplied:
            yield from self._same_origin(trucks, model.supplied)
        if model.instance.allows_direct_supply:  # only then are truck routes long
            yield from self._blossoms(trucks)
        banks = self._opened > 0
        sets = self._grow(legs, banks, banks)
        entering = sets.leaving(legs) + sets.total(spokes)
        # Each closed site joins the set of its nearest open one. Otherwise the next solution
        # would dodge the cut by opening that site.
        anchors = np.append(np.flatnonzero(banks), model.instance.main_banks)
        nearest = anchors[model.apart[:, anchors].argmin(axis=1)]
        nearest = np.where(banks | ~model.candidates, np.arange(model.sites), nearest)

        def enough(stops: Mask, routes: Expression) -> Row:
            return (trucks.entering(stops) * 0.5 - routes).at_least(0)

        violation = self._opened[sets.seeds, None] - entering / 2
        for seed, stops in sets.most_violated(violation, _MOST_SET_CUTS):
            yield enough(stops[nearest], total(model.opened[seed]))
        any_routed = x[model.regions.columns]
        most_open = (model.regions.members * self._opened).max(axis=1)
        for region in np.flatnonzero(any_routed > most_open + LEAST_VIOLATION):
            members = model.regions.members[region]
            whole = sets.total(members) == (members & banks).sum()
            for _, stops in sets.most_violated(whole * any_routed[region] - entering / 2, 1):
                yield enough(stops[nearest] | members, total(model.regions.columns[region]))
        per_load = model.load_unit / trucks.most_load
        violation = sets.total(x[model.load]) * per_load - entering / 2
        for _, stops in sets.most_violated(violation, _MOST_SET_CUTS):
            yield enough(stops[nearest], total(model.load[stops[nearest]], per_load))
        for _, stops in sets.most_violated(self._overtime(trucks, sets, entering), _MOST_SET_CUTS):
            yield _in_time(trucks, stops[nearest])
        if self._by_bank:
            served = np.cumsum(self._served[:, sets.order], axis=2).max(axis=0)
            for _, stops in sets.most_violated(served - entering / 2, _MOST_SET_CUTS):
                hospital = int(self._served[:, stops].sum(axis=1).argmax())
                yield enough(stops[nearest], self._served_from(hospital, stops[nearest]))

    def _reach_the_main_bank(self, trucks: Links, legs: Floats, spokes: Floats) -> Iterator[Row]:
        """Vans or trucks enter every set that has a hospital."""
        model, both = self._model, self._vans + legs
        sets = self._grow(both, model.hospitals | model.candidates, model.hospitals, spokes)
        violation = 1 - (sets.leaving(both) + sets.total(spokes)) / 2
        for _, sites in sets.most_violated(violation, _MOST_SET_CUTS):
            yield (model.vans.crossing(sites) + trucks.entering(sites)).at_least(2)

    def _served_from(self, hospital: int, banks: Mask) -> Expression:
        itself = total(self._model.opened[hospital], float(banks[hospital]))
        return self._model.assigned.row(hospital, banks) + itself

    def _served_by_vans(self, most: int) -> Iterator[Row]:
        """A hospital's bank has vans."""
        assigned, routed = self._model.assigned, self._model.routed
        for pair in _worst_pairs(self._assigned - self._x[routed], most):
            yield (total(routed[pair[1]]) - total(assigned.columns_at(*pair))).at_least(0)

    def _same_origin(self, links: Links, assigned: Block) -> Iterator[Row]:
        """A stop's origin is at the end of its spoke, and is its neighbours' origin too."""
        spokes, apart = links.spoke_counts, self._model.apart
        origins, legs = assigned.matrix(self._x), links.legs.matrix(self._x)
        for pair in _worst_pairs(spokes.matrix(self._x) - origins):
            yield (total(assigned.columns_at(*pair)) - total(spokes.columns_at(*pair))).at_least(0)
        ends = np.nonzero(np.triu(legs) > 0)
        violation = np.zeros_like(legs)
        violation[ends] = legs[ends] - np.minimum(origins[ends[0]], origins[ends[1]]).sum(axis=1)
        for one, other in _worst_pairs(violation):
            # Where the two tie, each origin is counted for the stop that is further from it.
            rarer = origins[one] - origins[other] + 1e-7 * (apart[other] - apart[one]) < 0
            together = assigned.row(one, rarer) + assigned.row(other, ~rarer)
            yield (together - total(links.legs.columns_at(one, other))).at_least(0)

    def _enough_vans(self) -> Iterator[Row]:
        """A bank has the routes that its hospitals' loads and minutes need."""
        model, assigned = self._model, self._model.assigned
        for use in model.van_resources():
            needed = (use[:, None] * self._assigned).sum(axis=0)
            short = needed > self._x[model.van_routes] + LEAST_VIOLATION
            for bank in np.flatnonzero(short).tolist():
                yield (total(model.van_routes[bank]) - assigned.column(bank, use)).at_least(0)

    def _reach_own_bank(self, sets: GrownSets, crossing: Floats) -> Iterator[Row]:
        """δ(S) covers the hospitals whose bank is on the other side."""
        model, assigned = self._model, self._model.assigned
        for use in model.van_resources():
            carried = use[:, None] * self._assigned
            violation = sets.leaving(carried + carried.T) - crossing / 2
            for _, sites in sets.most_violated(violation, _MOST_SET_CUTS):
                routes = assigned.between(use * sites, ~sites)
                routes += assigned.between(use * ~sites, sites)
                yield (model.vans.crossing(sites) * 0.5 - routes).at_least(0)
        members = model.hospitals | model.candidates
        sets = self._grow(self._vans, members, model.hospitals, self._served)
        violation = 1 - sets.total(self._served[sets.seeds]) - sets.leaving(self._vans) / 2
        for seed, sites in sets.most_violated(violation, _MOST_SET_CUTS):
            yield (model.vans.crossing(sites) * 0.5 + self._served_from(seed, sites)).at_least(1)

    def _bank_stock(self) -> Iterator[Row]:
        """Each bank's stock is at least a linear function of its hospitals: see `stock_prices`."""
        model, rows, least = self._model, [], 0.0
        for bank in np.flatnonzero(self._served.any(axis=0)).tolist():
            weight = self._served[:, bank]
            order = np.lexsort((model.apart[bank], -weight.round(6)))
            prices = np.empty(model.sites)
            prices[order] = stock_prices(
                model.root, model.share[order], weight[order], model.most_share[bank]
            )
            stock = float((prices * weight).sum())
            least += stock
            if stock > self._x[model.stock[bank]] + 1e-8:
                held = model.assigned.column(bank, prices) + total(model.opened[bank], prices[bank])
                rows.append((total(model.stock[bank]) - held).at_least(0))
        if model.stock_price and least > self._x[model.all_stock] + 1e-7:
            yield from rows


def _in_time(links: Links, stops: Mask) -> Row:
    """The minutes on the links that touch these stops fit in the routes that enter them."""
    share = stops / links.most_minutes
    minutes = links.leg_minutes.between(share, 1 - stops / 2)
    minutes += links.spoke_minutes.between(share, np.ones_like(stops))
    return (links.entering(stops) * 0.5 - minutes).at_least(0)


def _needed_and_relief(use: Floats) -> tuple[float, Floats]:
    """The routes that some hospitals need, and the most that leaving each one out saves.

    This is mixed-integer rounding: a hospital counts by its share of the last, part-filled route.
    """
    needed = math.ceil(use.sum() - _ROUNDING)
    return needed, np.minimum(use / (use.sum() - _ROUNDING - needed + 1), 1.0)


def _routes_needed(
    sets: GrownSets, use: Floats, left_out: Floats, inner: bool
) -> tuple[Floats, Floats]:
    """`_needed_and_relief` for every set, or for all outside it, with the relief summed."""
    used = (sets.total(use) if inner else use.sum() - sets.total(use)) - _ROUNDING
    needed = np.ceil(used)
    last, relieved = used - needed + 1, np.zeros_like(used)
    for site in np.flatnonzero(left_out * use):
        counted = (sets.step[:, site, None] <= np.arange(used.shape[1])) == inner
        relieved += counted * left_out[site] * np.minimum(use[site] / last, 1.0)
    return needed, relieved


def _worst_pairs(violation: Floats, most: int = _MOST_PAIR_CUTS) -> list[tuple[int, int]]:
    first, second = np.nonzero(violation > LEAST_VIOLATION)
    worst = np.argsort(-violation[first, second], kind="stable")[:most]
    return list(zip(first[worst].tolist(), second[worst].tolist(), strict=True))
