"""The network's move operators, and the compiled versions of the loops over them."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from scndp.framework import (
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
from scndp.problems.search.kernels import (
    annealing,
    banks,
    descent,
    elementary,
    genes,
    rebuild,
    ruin,
)
from scndp.problems.search.kernels.work import BEST, NONE, Network, Work, add_route_cache
from scndp.problems.search.state import NetworkState, seed_from, work_of

_VISITS_PER_CALL = 2000


class _KernelOperator(Operator):
    def __init__(self, name: str, kind: int, level: Level, weight: float) -> None:
        self.name, self.kind, self.level, self.weight = name, kind, level, weight

    def attempt(self, work: Work, arguments: tuple[int, ...], keep: bool) -> float:
        """The move's delta, or infinity. With `keep`, the move is also made."""
        raise NotImplementedError

    def move(self, work: Work, arguments: tuple[int, ...], keep: bool = False) -> Move | None:
        delta = self.attempt(work, arguments, keep)
        if delta == math.inf:
            return None
        added = np.asarray(work.added)[: work.added_count].tolist()
        dropped = np.asarray(work.dropped)[: work.dropped_count].tolist()
        return Move(self.name, delta, arguments, tuple(added), tuple(dropped))

    def apply(self, state: State, move: Move) -> None:
        self.attempt(work_of(state), move.arguments, True)


class _Elementary(_KernelOperator):
    """Its arguments are a stop, a target and a variant."""

    def attempt(self, work: Work, arguments: tuple[int, ...], keep: bool) -> float:
        stop, target, variant = arguments
        if not 0 <= min(stop, target) <= max(stop, target) < work.spare:
            return math.inf
        return elementary.try_move(work, self.kind, stop, target, variant, keep)

    def sample(self, state: State, rng: np.random.Generator) -> Move | None:
        work = work_of(state)
        return self.move(work, elementary.sample_move(work, self.kind, seed_from(rng)))

    def scan(self, state: State) -> Iterator[Move]:
        work = work_of(state)
        for stop in range(1, work.site_count):
            count = elementary.targets_of(work, stop)
            for target in np.asarray(work.targets)[:count].tolist():
                for variant in range(elementary.VARIANTS[self.kind]):
                    if move := self.move(work, (stop, target, variant)):
                        yield move


class _Repaired(_KernelOperator):
    """Its arguments are a site to work around (NONE for a random one) and a seed."""

    style = Style.REPAIRED

    def attempt(self, work: Work, arguments: tuple[int, ...], keep: bool) -> float:
        site, seed = arguments
        return annealing.try_repaired(work, self.kind, site, seed, keep)

    def sample(self, state: State, rng: np.random.Generator) -> Move | None:
        return self.move(work_of(state), (NONE, seed_from(rng)))

    def kick(self, state: State, rng: np.random.Generator) -> Move | None:
        return self.move(work_of(state), (NONE, seed_from(rng)), keep=True)

    def scan(self, state: State) -> Iterator[Move]:
        work = work_of(state)
        for site in range(1, work.site_count):
            if move := self.move(work, (site, site)):
                yield move


class _Rebuilt(_Repaired):
    style = Style.REBUILT

    def attempt(self, work: Work, arguments: tuple[int, ...], keep: bool) -> float:
        add_route_cache(work)
        site, seed = arguments
        return rebuild.try_rebuilt(work, self.kind, site, seed, keep)


def _operators(network: Network) -> list[_KernelOperator]:
    order, assignment, structure = Level.SEQUENCE, Level.ASSIGNMENT, Level.STRUCTURE
    return [
        _Elementary("relocate", elementary.RELOCATE, assignment, 0.0),
        _Elementary("swap", elementary.SWAP, assignment, 0.0),
        _Elementary("two_opt", elementary.TWO_OPT, order, 0.2),
        _Elementary("or_opt", elementary.OR_OPT, order, 0.0),
        _Elementary("two_opt_star", elementary.TWO_OPT_STAR, assignment, 0.3),
        _Elementary("swap_star", elementary.SWAP_STAR, assignment, 0.0),
        _Elementary("move_route", elementary.MOVE_ROUTE, assignment, 0.05),
        _Repaired("strings", ruin.STRINGS, assignment, 1.0),
        _Repaired("drop_route", ruin.DROP_ROUTE, assignment, 0.03),
        _Repaired("add_route", ruin.ADD_ROUTE, assignment, 0.05),
        _Repaired("trade_routes", ruin.TRADE_ROUTES, assignment, 0.05),
        _Repaired("truck_stops", ruin.TRUCK_STOPS, order, 0.03 * network.has_trucks),
        _Repaired("insertion", ruin.INSERTION, assignment, 0.0),
        _Repaired("open_bank", banks.OPEN_BANK, structure, 0.002),
        _Repaired("close_bank", banks.CLOSE_BANK, structure, 0.001),
        _Repaired("swap_bank", banks.SWAP_BANK, structure, 0.005),
        _Repaired("merge_banks", banks.MERGE_BANKS, structure, 0.001),
        _Repaired("split_bank", banks.SPLIT_BANK, structure, 0.001),
        _Repaired("swap_two_banks", banks.SWAP_TWO_BANKS, structure, 0.001),
        _Rebuilt("random_opening", rebuild.RANDOM_OPENING, structure, 0.0),
        _Rebuilt("add_drop", rebuild.ADD_DROP, structure, 0.0),
        _Rebuilt("swap_location", rebuild.SWAP_LOCATION, structure, 0.0),
    ]


class NetworkMoves(Moves):
    def __init__(self, network: Network) -> None:
        self._by_kind = _operators(network)
        self._kinds = {operator.name: operator.kind for operator in self._by_kind}
        super().__init__(self._by_kind, network.attribute_count)

    def entries(self, operators: Collection[str] | None) -> list[Any]:
        """The kernels behind the named operators, or behind all that are not for SA-SCNDP."""
        styles = {Style.ELEMENTARY, Style.REPAIRED}
        if operators is not None:
            styles = {self.operators[name].style for name in operators}
        by_style: dict[Style, list[Any]] = {
            Style.ELEMENTARY: [descent.descend, descent.best_move, elementary.try_move],
            Style.REPAIRED: [annealing.anneal, annealing.try_repaired],
            Style.REBUILT: [rebuild.try_rebuilt],
        }
        extras = [elementary.sample_move, elementary.targets_of, genes.cross]
        entries = [entry for style in sorted(styles) for entry in by_style[style]]
        return [genes.decode, genes.encode, *entries, *(extras if operators is None else [])]

    def delta(self, state: State, move: Move) -> float:
        operator = self._by_kind[self._kinds[move.operator]]
        return operator.attempt(work_of(state), move.arguments, False)

    def best_move(
        self,
        state: State,
        operators: Sequence[str],
        rng: np.random.Generator,
        memory: TabuMemory | None = None,
    ) -> Move | None:
        if not self._are_elementary(operators):
            return super().best_move(state, operators, rng, memory)
        work, rules = work_of(state), (False, 0, 0.0, 0.0)
        if memory is not None:
            if min(len(memory.expiry), len(memory.frequency)) < self.attribute_count:
                raise ValueError("a tabu memory needs one entry for each attribute")
            work.attach(expiry=memory.expiry, frequency=memory.frequency)
            rules = (True, memory.now, float(memory.aspiration), float(memory.frequency_weight))
        kind, *arguments = descent.best_move(work, self._mask(operators), seed_from(rng), *rules)
        return None if kind == NONE else self._by_kind[kind].move(work, tuple(arguments))

    def descend(
        self,
        state: State,
        operators: Sequence[str],
        rng: np.random.Generator,
        should_stop: Callable[[], bool],
    ) -> Mapping[str, OperatorCount]:
        if not self._are_elementary(operators):
            return super().descend(state, operators, rng, should_stop)
        work, mask, seed = work_of(state), self._mask(operators), seed_from(rng)
        np.asarray(work.tallies)[:] = 0
        visited = descent.descend(work, mask, seed, 0, _VISITS_PER_CALL)
        while visited and not should_stop():
            visited = descent.descend(work, mask, seed, visited, _VISITS_PER_CALL)
        return self._counts(work, operators)

    def anneal(
        self,
        state: State,
        weights: Mapping[str, float],
        temperature: float,
        steps: int,
        rng: np.random.Generator,
        to_beat: float = math.inf,
    ) -> Walk:
        if any(self._kinds[name] >= rebuild.RANDOM_OPENING for name in weights):
            return super().anneal(state, weights, temperature, steps, rng, to_beat)
        assert isinstance(state, NetworkState)
        tallies = np.asarray(state.work.tallies)
        shares = np.zeros(len(tallies))
        shares[[self._kinds[name] for name in weights]] = list(weights.values())
        if not (shares.min() >= 0 and 0 < shares.max() < math.inf):
            raise ValueError("operator weights must be finite, not negative, and not all zero")
        shares = shares.cumsum()
        tallies[:] = 0
        tallies["share"] = shares / shares[-1]
        found = annealing.anneal(
            state.work, seed_from(rng), float(temperature), steps, float(to_beat)
        )
        return Walk(state.snapshot(BEST) if found else None, self._counts(state.work, weights))

    def _are_elementary(self, operators: Sequence[str]) -> bool:
        return self._mask(operators) < 1 << elementary.ELEMENTARY_KINDS

    def _mask(self, operators: Sequence[str]) -> int:
        return sum({1 << self._kinds[name] for name in operators})

    def _counts(self, work: Work, operators: Collection[str]) -> dict[str, OperatorCount]:
        tallies = np.asarray(work.tallies).tolist()
        return {name: OperatorCount(*tallies[self._kinds[name]][1:]) for name in operators}
