"""The blood bank network, behind the abstract problem interface."""

import copy
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Self

import numpy as np

from scndp.framework import (
    Evaluator,
    Genotype,
    Move,
    Moves,
    Operator,
    Part,
    Problem,
    Solution,
    Stages,
    State,
    Style,
)
from scndp.framework.operators import changed
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Plan
from scndp.problems.model.terms import defining
from scndp.problems.search.genotypes import genotype_of, plan_of
from scndp.problems.search.kernels.moves import genes, listed
from scndp.problems.search.kernels.runtime import jit
from scndp.problems.search.kernels.state.journal import bookmark
from scndp.problems.search.kernels.state.network import NONE, Network
from scndp.problems.search.kernels.state.work import BANK, NO_STOCK
from scndp.problems.search.layout import Layout, lay_out
from scndp.problems.search.layout.nearest import add_nearest
from scndp.problems.search.layout.tables import columns, with_tolerance
from scndp.problems.search.operators import NetworkMoves, entries_for, is_built_in
from scndp.problems.search.parts import cut
from scndp.problems.search.plan_terms import PlanTermMoves, PlanTerms, PlanTermState
from scndp.problems.search.rebalancing import rebalanced
from scndp.problems.search.relocation import has_fluid_banks, is_capacitated, relocated
from scndp.problems.search.state import NetworkEncoding, NetworkState, seed_from, work_of


class NetworkProblem(Problem):
    """Its second objective is the longest drive from a bank to one of its hospitals."""

    encoding: NetworkEncoding
    #: No result costs more than any of these that keeps the rules.
    fallback_plans: Sequence[Plan] = ()

    def __init__(self, instance: Instance) -> None:
        layout = lay_out(instance)
        self._plan_terms = PlanTerms(layout) if defining(instance.model.terms, "plan") else None
        moves = NetworkMoves(layout.network)
        self._bind(
            layout, PlanTermMoves(moves, len(layout.hospitals)) if self._plan_terms else moves
        )

    def _bind(self, layout: Layout, moves: Moves) -> None:
        terms = self._plan_terms
        self.instance, self._layout, self.moves = layout.instance, layout, moves
        self.size, self.cost_step = layout.network.hospital_count, layout.network.cost_step
        self.has_fluid_structure = has_fluid_banks(layout.network)
        self.encoding = NetworkEncoding(
            layout, lambda: PlanTermState(layout, terms) if terms else NetworkState(layout)
        )
        self.evaluator = _NetworkEvaluator(layout, self.encoding, moves)

    def _rebound(self, layout: Layout, moves: Moves) -> Self:
        problem = copy.copy(self)
        problem._bind(layout, moves)
        return problem

    def initial(self, rng: np.random.Generator) -> NetworkState:
        state = self.encoding.new_state()
        np.asarray(state.work.genes)[:] = NONE
        genes.decode(state.work, seed_from(rng), True)
        return state

    def thaw(self, solution: Solution, reuse: State | None = None) -> NetworkState:
        return self.encoding.decode(solution.genotype, reuse)

    def prepare(self, operators: Collection[str] | None = None) -> None:
        styles = {Style.ELEMENTARY, Style.REPAIRED}
        if operators is not None:
            styles = {self.moves.operators[name].style for name in operators}
        jit.load(*entries_for(styles, samples=operators is None or bool(self._plan_terms)))
        if own := [each for each in self.moves.operators.values() if not is_built_in(each)]:
            self._prepare_own(own)
        if operators is None:
            import_module("scndp.problems.search.recombination")
            jit.load(listed.price_routes)
            if self._relocates:
                import_module("scndp.problems.search.facility_location").load()

    def _prepare_own(self, operators: Sequence[Operator]) -> None:
        """Imported here, so that a search with only built-in operators compiles none of this."""
        from scndp.problems.search.compiled_view import CompiledOperator
        from scndp.problems.search.kernels.moves.edits import edit_plan

        jit.load(bookmark, edit_plan)
        for operator in (getattr(each, "inner", each) for each in operators):
            if isinstance(operator, CompiledOperator):
                operator.prepare(self.encoding.new_state())

    def with_operators(self, operators: Mapping[str, float | Operator]) -> Self:
        return self._rebound(self._layout, super().with_operators(operators).moves)

    def reprice(self, solution: Solution) -> Solution:
        layout = self._layout
        if layout.route_terms and solution.feasible and not layout.is_part:
            # The kernels' sums of km differ in the last bit, which a term with a step could see.
            checked = evaluate(self.instance, self.to_plan(solution))
            return Solution(solution.genotype, checked.cost.total, float(not checked.feasible))
        if not layout.network.stocks.has_table:
            return solution
        state = self.encoding.decode(solution.genotype)
        return replace(solution, cost=state.cost + state.table_error())

    def fallback(self) -> Solution | None:
        priced = [(evaluate(self.instance, plan), plan) for plan in self.fallback_plans]
        costs = {plan: each.cost.total for each, plan in priced if each.feasible}
        return self.to_solution(min(costs, key=costs.__getitem__)) if costs else None

    def stages(self) -> Stages:
        """Those of SA-SCNDP. Its own moves never reroute a truck, start a van or change a kind."""
        network, more = self._layout.network, []
        if network.allows_direct or network.main_count > 1:
            more += ["truck_stops", "add_route", "trade_routes"]
        if network.has_kinds:
            more += ["refit_route"]
        if columns(network.kinds).is_walked.any() or network.first_stop > network.main_count:
            more += ["strings"]  # for routes in the order of the clock, and to fill a hub's vans
        weights = {name: each.weight for name, each in self.moves.operators.items() if name in more}
        return Stages(
            opening="random_opening",
            structure=("add_drop", "swap_location"),
            assignment={"insertion": 1.0, **weights},
            sequence=("two_opt",),
            finishing=("or_opt", "relocate", *["change_vehicle"] * network.has_kinds),
        )

    def structure(self, solution: Solution) -> frozenset[int]:
        stocks = solution.genotype[: self._layout.network.site_count]
        return frozenset(np.flatnonzero(stocks == BANK).tolist())

    def alternatives(
        self, solution: Solution, count: int, effort: int, rng: np.random.Generator
    ) -> Sequence[Genotype]:
        if not self._relocates:
            return ()
        return relocated(self._layout, solution.genotype, count, effort, seed_from(rng))

    @property
    def _relocates(self) -> bool:
        """It stands in for many swaps of banks, so it is switched off with that operator."""
        return "swap_bank" in self.moves.operators and is_capacitated(self._layout.network)

    def mended(self, solution: Solution) -> Genotype | None:
        network = self._layout.network
        return rebalanced(network, solution.genotype) if is_capacitated(network) else None

    def recombine(
        self, solutions: Sequence[Solution], seconds: float, should_stop: Callable[[], bool]
    ) -> Solution | None:
        from scndp.problems.search.recombination import recombined  # HiGHS is slow to import

        if not solutions[0].feasible:
            return None
        genotype = recombined(self.thaw(solutions[0]), solutions, seconds, should_stop)
        return None if genotype is None else self.encoding.decode(genotype).snapshot()

    def part(self, solution: Solution, size: int, rng: np.random.Generator) -> Part | None:
        """A `plan` term and a user's operator both expect the whole plan, so a part has neither."""
        own = {k: each for k, each in self.moves.operators.items() if is_built_in(each)}
        if not any(each.weight for each in own.values()):
            return None
        cutting = cut(self._layout, solution.genotype, size, rng)
        if cutting is None:
            return None
        problem = self._rebound(cutting.layout, changed(self.moves, operators=own, extras=()))
        problem.fallback_plans = ()
        return Part(problem, cutting.inside(solution.genotype), solution.genotype, cutting.pasted)

    def capped(self, limit: float) -> "NetworkProblem":
        model, network = self.instance.model, Network()
        if model.max_reach_minutes is not None:
            limit = min(limit, model.max_reach_minutes)
        network.adopt(self._layout.network)
        network.rules.max_reach = min(network.rules.max_reach, with_tolerance(limit))
        network.rules.prices_stops |= limit < math.inf
        instance = replace(self.instance, model=replace(model, max_reach_minutes=limit))
        return self._rebound(replace(self._layout, instance=instance, network=network), self.moves)

    def forbidding(self, bank: str) -> Self | None:
        """The problem in which that site is no bank. None if it must be one."""
        network, number = Network(), self._layout.positions.index(self.instance.index[bank])
        network.adopt(self._layout.network)
        sites = columns(network.sites).copy()
        sites.may_be_bank[number] = False
        network.attach(sites=sites, candidates=np.flatnonzero(sites.may_be_bank))
        network.candidate_count -= 1
        network.max_banks = min(network.max_banks, network.candidate_count)
        if sites.must_be_bank[number] or network.max_banks < network.min_banks:
            return None
        add_nearest(network)
        problem = self._rebound(replace(self._layout, network=network), self.moves)
        problem.fallback_plans = ()
        return problem

    def to_plan(self, solution: Solution) -> Plan:
        return plan_of(self._layout, solution.genotype)

    def to_solution(self, plan: Plan) -> Solution:
        """Exact for a valid plan. Unknown sites are dropped, and missing ones put in greedily."""
        jit.load(genes.decode, genes.encode)
        return self.encoding.decode(genotype_of(self._layout, plan)).snapshot()


class _NetworkEvaluator(Evaluator):
    def __init__(self, layout: Layout, encoding: NetworkEncoding, moves: Moves) -> None:
        self._layout, self._encoding, self._moves = layout, encoding, moves

    def parts(self, state: State) -> Mapping[str, float]:
        genotype = self._encoding.encode(state)
        if self._layout.is_part:  # the plain evaluator prices only whole plans
            return {"part": self._encoding.decode(genotype).cost}
        parts = evaluate(self._layout.instance, plan_of(self._layout, genotype)).cost.as_dict()
        del parts["total"]
        return parts

    def delta(self, state: State, move: Move) -> float:
        assert isinstance(state, NetworkState)
        if isinstance(self._moves, NetworkMoves) and is_built_in(
            self._moves.operators[move.operator]
        ):
            return self._moves.delta(state, move)
        before = state.objective
        state.bookmark()
        self._moves.apply(state, move)
        after = state.objective
        state.rewind()
        return after - before

    def objectives(self, state: State) -> tuple[float, ...]:
        work = work_of(state)
        nodes = np.asarray(work.nodes)
        sites = nodes[: work.site_count]
        stops = np.flatnonzero((sites["route"] != NONE) & (sites["stock"] == NO_STOCK))
        banks = nodes["place"][sites["route"][stops]].astype(np.int64)
        minutes = np.asarray(work.roads.minutes)[banks * work.site_count + stops]
        return state.cost, float(minutes.max(initial=0.0) * work.roads.minutes_scale)
