"""The blood bank network, behind the abstract problem interface."""

import copy
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, replace
from importlib import import_module
from itertools import pairwise

import numpy as np

from scndp.framework import Evaluator, Move, Part, Problem, Solution, State
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Cost, Plan
from scndp.problems.model.stock import normal_rates
from scndp.problems.search.kernels import genes, jit
from scndp.problems.search.kernels.work import MAIN, NONE, TRUCK, VAN, Network
from scndp.problems.search.layout import Indices, lay_out, regional_order, with_tolerance
from scndp.problems.search.operators import NetworkMoves
from scndp.problems.search.parts import Routes, cut
from scndp.problems.search.state import NetworkEncoding, NetworkState, seed_from, work_of


class NetworkProblem(Problem):
    """Its second objective is the longest drive from a bank to one of its hospitals."""

    encoding: NetworkEncoding
    moves: NetworkMoves

    def __init__(self, instance: Instance) -> None:
        self._order = regional_order(instance)
        self._ids = [instance.sites[index].id for index in self._order]
        self._bind(instance, lay_out(instance, self._order))

    def _bind(self, instance: Instance, network: Network) -> None:
        self.instance, self._network = instance, network
        self.size, self.cost_step = network.hospital_count, network.cost_step
        self.encoding = NetworkEncoding(network)
        self.moves = NetworkMoves(network)
        self.evaluator = _NetworkEvaluator(instance, self._order, self.encoding, self.moves)

    def initial(self, rng: np.random.Generator) -> NetworkState:
        state = NetworkState(self._network)
        np.asarray(state.work.genes)[:] = NONE
        genes.decode(state.work, seed_from(rng), True)
        return state

    def prepare(self, operators: Collection[str] | None = None) -> None:
        jit.load(*self.moves.entries(operators))
        if operators is None:
            import_module("scndp.problems.search.recombination")

    def structure(self, solution: Solution) -> frozenset[int]:
        return frozenset(np.flatnonzero(solution.genotype[: len(self._ids)]).tolist())

    def recombine(
        self, solutions: Sequence[Solution], seconds: float, should_stop: Callable[[], bool]
    ) -> Solution | None:
        from scndp.problems.search.recombination import recombined  # HiGHS is slow to import

        if not solutions[0].feasible:
            return None
        genotype = recombined(self._network, solutions, seconds, should_stop)
        return None if genotype is None else self.encoding.decode(genotype).snapshot()

    def part(self, solution: Solution, size: int, rng: np.random.Generator) -> Part | None:
        cutting = cut(self._network, routes_of(solution), size, rng)
        if cutting is None:
            return None
        problem = copy.copy(self)
        problem._order = self._order[cutting.sites]
        problem._ids = [self._ids[site] for site in cutting.sites]
        problem._bind(self.instance, cutting.network)
        return Part(problem, cutting.inside(solution.genotype), solution.genotype, cutting.pasted)

    def capped(self, limit: float) -> "NetworkProblem":
        model, network = self.instance.model, Network()
        if model.max_reach_minutes is not None:
            limit = min(limit, model.max_reach_minutes)
        network.adopt(self._network)
        network.max_reach = min(network.max_reach, with_tolerance(limit))
        problem = copy.copy(self)
        model = replace(model, max_reach_minutes=limit)
        problem._bind(replace(self.instance, model=model), network)
        return problem

    def to_plan(self, solution: Solution) -> Plan:
        ids, index = self._ids, self.instance.index
        routes = sorted(
            (tuple(ids[site] for site in (*route, route[0])) for route in routes_of(solution)),
            key=lambda route: (index[route[0]], index[route[1]]),
        )
        banks = [ids[site] for site in np.flatnonzero(solution.genotype[: len(ids)])]
        trucks = [route for route in routes if route[0] == ids[MAIN] and self.instance.has_trucks]
        vans = [route for route in routes if route[0] != ids[MAIN]]
        return Plan(tuple(sorted(banks, key=index.__getitem__)), tuple(trucks), tuple(vans))

    def to_solution(self, plan: Plan) -> Solution:
        """Exact for a valid plan. Unknown sites are dropped, and missing ones put in greedily."""
        jit.load(genes.decode, genes.encode)
        number = {site: position for position, site in enumerate(self._ids)}
        count = len(number)
        genotype = np.repeat([0, NONE], count)
        genotype[[number[bank] for bank in plan.banks if bank in number]] = 1
        for route in plan.truck_routes + plan.van_routes:
            for before, stop in pairwise(number[site] for site in route[:-1] if site in number):
                genotype[count + stop] = before
        return self.encoding.decode(genotype).snapshot()


def routes_of(solution: Solution) -> Routes:
    """Both fleets' routes in kernel numbers, each as its origin and then its stops."""
    is_open, before = (half.tolist() for half in np.split(solution.genotype, 2))
    following, routes = {}, []
    for site, previous in enumerate(before):
        if previous == MAIN or (previous != NONE and is_open[previous] > is_open[site]):
            routes.append([previous, site])
        elif previous != NONE:
            following[previous] = site
    for route in routes:
        while route[-1] in following:
            route.append(following[route[-1]])
    return routes


class _NetworkEvaluator(Evaluator):
    def __init__(
        self, instance: Instance, order: Indices, encoding: NetworkEncoding, moves: NetworkMoves
    ) -> None:
        self._model, self._encoding, self._moves = instance.model, encoding, moves
        self._variable_cost = instance.variable_cost[order]

    def parts(self, state: State) -> Mapping[str, float]:
        work = self._encoding.decode(self._encoding.encode(state)).work
        nodes = np.asarray(work.nodes)
        is_open = np.flatnonzero(nodes["is_open"])
        banks, routes = nodes[is_open], nodes[work.site_count : work.spare]
        routes = routes[routes["count"] > 0]
        trucks, vans = routes[routes["place"] == MAIN], routes[routes["place"] != MAIN]
        cycle_stock = normal_rates(self._model).per_unit * work.total_demand
        cost = Cost(
            facility=np.asarray(work.sites)["facility_cost"][is_open].sum(),
            variable=self._variable_cost[is_open] @ banks["load"],
            inventory=work.pooling_cost * np.sqrt(banks["variance"]).sum() + cycle_stock,
            truck_fixed=work.fleets[TRUCK].fixed_cost * len(trucks),
            truck_travel=work.fleets[TRUCK].km_cost * trucks["km"].sum(),
            van_fixed=work.fleets[VAN].fixed_cost * len(vans),
            van_travel=work.fleets[VAN].km_cost * vans["km"].sum(),
        )
        return {part: float(value) for part, value in asdict(cost).items()}

    def delta(self, state: State, move: Move) -> float:
        return self._moves.delta(state, move)

    def objectives(self, state: State) -> tuple[float, ...]:
        work = work_of(state)
        nodes = np.asarray(work.nodes)
        sites = nodes[: work.site_count]
        stops = np.flatnonzero((sites["route"] != NONE) & (sites["is_open"] == 0))
        banks = nodes["place"][sites["route"][stops]].astype(np.int64)
        minutes = np.asarray(work.minutes)[banks * work.site_count + stops] * work.minutes_scale
        return state.cost, float(minutes.max(initial=0.0))
