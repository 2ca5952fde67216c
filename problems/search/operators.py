"""The network's move operators, and the compiled versions of the loops over them."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from time import perf_counter
from typing import Any

import numpy as np

from scndp.framework import (
    Allowance,
    Level,
    Move,
    Moves,
    Operator,
    OperatorCount,
    State,
    Style,
    TabuMemory,
    Walk,
)
from scndp.framework.moves import counted, out_of_time
from scndp.problems.search.kernels.moves import (
    annealing,
    banks,
    descent,
    elementary,
    genes,
    rebuild,
    ruin,
)
from scndp.problems.search.kernels.pricing.stocks import tabulated_cost
from scndp.problems.search.kernels.state.network import NONE, Network
from scndp.problems.search.kernels.state.work import BEST, COST, Work, add_route_cache
from scndp.problems.search.relocation import has_fluid_banks
from scndp.problems.search.state import NetworkState, noted_move, seed_from, work_of

_VISITS_PER_CALL = 2000


class _KernelOperator(Operator):
    def __init__(self, name: str, number: int, level: Level, weight: float) -> None:
        self.name, self.number, self.level, self.weight = name, number, level, weight

    def attempt(self, work: Work, arguments: tuple[int, ...], keep: bool) -> float:
        """The move's delta, or infinity. With `keep`, the move is also made."""
        raise NotImplementedError

    def move(self, work: Work, arguments: tuple[int, ...], keep: bool = False) -> Move | None:
        return noted_move(work, self.name, self.attempt(work, arguments, keep), arguments)

    def apply(self, state: State, move: Move) -> None:
        self.attempt(work_of(state), move.arguments, True)


class _Elementary(_KernelOperator):
    """Its arguments are a stop, a target and a variant."""

    def attempt(self, work: Work, arguments: tuple[int, ...], keep: bool) -> float:
        stop, target, variant = arguments
        if not 0 <= min(stop, target) <= max(stop, target) < work.spare:
            return math.inf
        return elementary.try_move(work, self.number, stop, target, variant, keep)

    def sample(self, state: State, rng: np.random.Generator) -> Move | None:
        work = work_of(state)
        return self.move(work, elementary.sample_move(work, self.number, seed_from(rng)))

    def scan(self, state: State) -> Iterator[Move]:
        work = work_of(state)
        for stop in range(work.first_stop, work.site_count):
            count = elementary.targets_of(work, stop)
            for target in np.asarray(work.scratch.targets)[:count].tolist():
                for variant in range(elementary.VARIANTS[self.number]):
                    if move := self.move(work, (stop, target, variant)):
                        yield move


class _Repaired(_KernelOperator):
    """Its arguments are a site to work around (NONE for a random one) and a seed."""

    style = Style.REPAIRED

    def attempt(self, work: Work, arguments: tuple[int, ...], keep: bool) -> float:
        site, seed = arguments
        return annealing.try_repaired(work, self.number, site, seed, keep)

    def sample(self, state: State, rng: np.random.Generator) -> Move | None:
        return self.move(work_of(state), (NONE, seed_from(rng)))

    def kick(self, state: State, rng: np.random.Generator) -> Move | None:
        return self.move(work_of(state), (NONE, seed_from(rng)), keep=True)

    def scan(self, state: State) -> Iterator[Move]:
        work = work_of(state)
        for site in range(work.first_stop, work.site_count):
            if move := self.move(work, (site, site)):
                yield move


class _Rebuilt(_Repaired):
    style = Style.REBUILT

    def attempt(self, work: Work, arguments: tuple[int, ...], keep: bool) -> float:
        add_route_cache(work)
        site, seed = arguments
        return rebuild.try_rebuilt(work, self.number, site, seed, keep)


def _operators(network: Network) -> list[_KernelOperator]:
    order, assignment, structure = Level.SEQUENCE, Level.ASSIGNMENT, Level.STRUCTURE
    # With direct supply, trucks may have as many stops as vans.
    truck_weight = 0.12 if network.allows_direct else 0.03 * network.has_trucks
    is_fluid = has_fluid_banks(network)
    bank_weight = 0.005 if is_fluid else 0.001
    # With direct supply, one far hospital may be the only good bank for its region.
    opening_weight = bank_weight * (4 if network.allows_direct else 2)
    swapping_weight = 0.01 if is_fluid and network.allows_direct else 0.005
    adding_weight, trading_weight = 0.1 if network.allows_direct else 0.05, 0.05
    if network.has_hours:  # a stop then fits on few other routes, so strings change less
        adding_weight, trading_weight = 0.2, 0.3
    for_kinds = (
        _Elementary("change_vehicle", elementary.CHANGE_VEHICLE, assignment, 0.05),
        _Repaired("refit_route", ruin.REFIT_ROUTE, assignment, 0.15),
    )
    return [
        _Elementary("relocate", elementary.RELOCATE, assignment, 0.0),
        _Elementary("swap", elementary.SWAP, assignment, 0.0),
        _Elementary("two_opt", elementary.TWO_OPT, order, 0.2),
        _Elementary("or_opt", elementary.OR_OPT, order, 0.0),
        _Elementary("two_opt_star", elementary.TWO_OPT_STAR, assignment, 0.3),
        _Elementary("swap_star", elementary.SWAP_STAR, assignment, 0.0),
        _Elementary("move_route", elementary.MOVE_ROUTE, assignment, 0.05),
        _Repaired("strings", ruin.STRINGS, assignment, 1.0),
        _Repaired("drop_route", ruin.DROP_ROUTE, assignment, 0.02),
        _Repaired("add_route", ruin.ADD_ROUTE, assignment, adding_weight),
        _Repaired("trade_routes", ruin.TRADE_ROUTES, assignment, trading_weight),
        _Repaired("truck_stops", ruin.TRUCK_STOPS, order, truck_weight),
        _Repaired("insertion", ruin.INSERTION, assignment, 0.0),
        _Repaired("open_bank", banks.OPEN_BANK, structure, opening_weight),
        _Repaired("close_bank", banks.CLOSE_BANK, structure, bank_weight),
        _Repaired("swap_bank", banks.SWAP_BANK, structure, swapping_weight),
        _Repaired("merge_banks", banks.MERGE_BANKS, structure, bank_weight),
        _Repaired("split_bank", banks.SPLIT_BANK, structure, bank_weight),
        _Repaired("swap_two_banks", banks.SWAP_TWO_BANKS, structure, 0.001),
        _Rebuilt("random_opening", rebuild.RANDOM_OPENING, structure, 0.0),
        _Rebuilt("add_drop", rebuild.ADD_DROP, structure, 0.0),
        _Rebuilt("swap_location", rebuild.SWAP_LOCATION, structure, 0.0),
        *(for_kinds if network.has_kinds else ()),
    ]


def is_built_in(operator: Operator) -> bool:
    return isinstance(operator, _KernelOperator)


def entries_for(styles: Collection[Style], *, samples: bool) -> list[Any]:
    """The kernels behind operators of these styles; with `samples`, those that only draw, too."""
    by_style: dict[Style, list[Any]] = {
        Style.ELEMENTARY: [descent.descend, descent.best_move, elementary.try_move],
        Style.REPAIRED: [annealing.anneal, annealing.try_repaired],
        Style.REBUILT: [rebuild.try_rebuilt],
    }
    drawing = [elementary.sample_move, elementary.targets_of, genes.cross] if samples else []
    entries = [entry for style in sorted(styles) for entry in by_style[style]]
    return [genes.decode, genes.encode, tabulated_cost, *entries, *drawing]


class NetworkMoves(Moves):
    """Its loops run the built-in operators in kernels, and call out to a user's between them."""

    def __init__(self, network: Network) -> None:
        operators = _operators(network)
        self._by_number = {operator.number: operator for operator in operators}
        self._numbers = {operator.name: operator.number for operator in operators}
        super().__init__(operators, network.attribute_count)

    def delta(self, state: State, move: Move) -> float:
        operator = self._by_number[self._numbers[move.operator]]
        return operator.attempt(work_of(state), move.arguments, False)

    def best_move(
        self,
        state: State,
        operators: Sequence[str],
        rng: np.random.Generator,
        memory: TabuMemory | None = None,
    ) -> Move | None:
        compiled, others = self._split(operators, elementary.ELEMENTARY_OPERATORS)
        best = self._best_compiled_move(work_of(state), compiled, rng, memory) if compiled else None
        if not others:
            return best
        moves = filter(None, (best, super().best_move(state, others, rng, memory)))
        return min(moves, key=memory.score if memory else lambda move: move.delta, default=None)

    def _best_compiled_move(
        self, work: Work, names: Sequence[str], rng: np.random.Generator, memory: TabuMemory | None
    ) -> Move | None:
        rules = (False, 0, 0.0, 0.0)
        if memory is not None:
            if min(len(memory.expiry), len(memory.frequency)) < self.attribute_count:
                raise ValueError("a tabu memory needs one entry for each attribute")
            work.tabu.attach(expiry=memory.expiry, frequency=memory.frequency)
            rules = (True, memory.now, float(memory.aspiration), float(memory.frequency_weight))
        number, *arguments = descent.best_move(work, self._mask(names), seed_from(rng), *rules)
        return None if number == NONE else self._by_number[number].move(work, tuple(arguments))

    def descend(
        self,
        state: State,
        operators: Sequence[str],
        rng: np.random.Generator,
        should_stop: Callable[[], bool],
    ) -> Mapping[str, OperatorCount]:
        compiled, others = self._split(operators, elementary.ELEMENTARY_OPERATORS)
        work, mask, seconds = work_of(state), self._mask(compiled), 0.0
        counts = dict.fromkeys(others, OperatorCount())
        np.asarray(work.tallies)[:] = 0
        while True:
            seed, started = seed_from(rng), perf_counter()
            visited = descent.descend(work, mask, seed, 0, _VISITS_PER_CALL)
            while visited and not should_stop():
                visited = descent.descend(work, mask, seed, visited, _VISITS_PER_CALL)
            seconds += perf_counter() - started
            latest = super().descend(state, others, rng, should_stop) if others else {}
            counts = {name: counts[name].plus(count) for name, count in latest.items()}
            if should_stop() or not any(count.improved for count in latest.values()):
                return self._counts(work, compiled, seconds) | counts

    def walk_within(
        self,
        state: State,
        weights: Mapping[str, float],
        allowance: Allowance,
        steps: int,
        rng: np.random.Generator,
        to_beat: float = math.inf,
    ) -> Walk:
        assert isinstance(state, NetworkState)
        if not (all(0 <= each < math.inf for each in weights.values()) and any(weights.values())):
            raise ValueError("operator weights must be finite, not negative, and not all zero")
        compiled, others = self._split(weights, rebuild.RANDOM_OPENING)
        tallies = np.asarray(state.work.tallies)
        shares = np.zeros(len(tallies))
        shares[[self._numbers[name] for name in compiled]] = [weights[name] for name in compiled]
        if not (shares := shares.cumsum())[-1]:
            return super().walk_within(state, weights, allowance, steps, rng, to_beat)
        tallies[:] = 0
        tallies["share"] = shares / shares[-1]
        # Each step that draws a Python operator ends a stretch of compiled steps.
        draws = [(steps, "")]
        if others:
            bounds = np.cumsum([weights[name] for name in others]) / sum(weights.values())
            drawn = np.searchsorted(bounds, rng.random(steps), side="right")
            draws[:0] = [(int(at), others[drawn[at]]) for at in np.flatnonzero(drawn < len(others))]
        counts = dict.fromkeys(others, OperatorCount())
        best, is_best_in_kernel, seconds, done = None, False, 0.0, 0
        for step, name in draws:
            started, allowance = perf_counter(), allowance.lowered(state)
            rule = allowance.temperature, allowance.rise, allowance.room(state), allowance.margin
            if annealing.anneal(
                state.work, seed_from(rng), step - done, float(to_beat), *map(float, rule)
            ):
                is_best_in_kernel = True
                to_beat = state.work.journal.totals[BEST * state.work.rules.figure_count + COST]
            seconds, done = seconds + perf_counter() - started, step + 1
            if not name or out_of_time.get()():
                break
            counts[name] = counts[name].plus(self._step(state, name, allowance, rng))
            if state.feasible and state.cost < to_beat - 1e-10 * abs(state.cost):
                best, is_best_in_kernel, to_beat = state.snapshot(), False, state.cost
        best = state.snapshot(BEST) if is_best_in_kernel else best
        return Walk(best, self._counts(state.work, compiled, seconds) | counts)

    def _step(
        self, state: State, name: str, allowance: Allowance, rng: np.random.Generator
    ) -> OperatorCount:
        started = perf_counter()
        if step := getattr(self.operators[name], "_anneal_step", None):  # a `CompiledOperator`'s
            return counted(step(state, rng, allowance.draw(state, rng)), started)
        move = self.operators[name].sample(state, rng)
        if move is None or move.delta > allowance.draw(state, rng):
            return counted(None, started)
        self.apply(state, move)
        return counted(move, started)

    def _split(self, operators: Collection[str], end: int) -> tuple[list[str], list[str]]:
        """Those whose numbers are below `end`, which one kernel runs, and the others."""
        compiled = [name for name in operators if self._numbers.get(name, end) < end]
        if len(compiled) == len(operators):
            return compiled, []
        return compiled, [name for name in operators if name not in compiled]

    def _mask(self, operators: Sequence[str]) -> int:
        return sum({1 << self._numbers[name] for name in operators})

    def _counts(self, work: Work, names: Sequence[str], seconds: float) -> dict[str, OperatorCount]:
        """`seconds` are shared out by the clock's ticks; in a scan, which reads none, by tries."""
        table = np.asarray(work.tallies).tolist()
        tallies = [table[self._numbers[name]] for name in names]
        ticks, tries = sum(tally[-1] for tally in tallies), sum(tally[1] for tally in tallies)
        return {
            name: OperatorCount(
                tried,
                accepted,
                improved,
                gain=gain,
                seconds=seconds * (own_ticks / ticks if ticks > 0 else tried / (tries or 1)),
            )
            for name, (_, tried, accepted, improved, gain, own_ticks) in zip(
                names, tallies, strict=True
            )
        }
