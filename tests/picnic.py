"""A second problem, in plain Python: pack dishes into baskets that each cost something to bring.

It shares nothing with the blood bank network but the framework.
"""

from itertools import combinations, product

import numpy as np

from scndp.framework import (
    Encoding,
    Evaluator,
    Level,
    Move,
    Moves,
    Operator,
    Problem,
    Solution,
    State,
    Style,
)

PENALTY = 1000.0


class Picnic(Problem):
    def __init__(self, seed, dishes=7, baskets=3):
        rng = np.random.default_rng(seed)
        self.size, self.baskets, self.cost_step = dishes, baskets, 5.0
        self.weights = rng.integers(1, 6, dishes).tolist()
        self.capacity = 0.6 * sum(self.weights)
        self.basket_costs = rng.uniform(5, 25, baskets).tolist()
        self.packing_costs = rng.uniform(1, 10, (dishes, baskets)).tolist()
        self.encoding, self.evaluator = _Encoding(self), _Evaluator()
        self.moves = Moves([_Shift(), _Swap(), _Repack(), _Replace()], dishes * baskets)

    def initial(self, rng):
        return self.encoding.decode(rng.integers(self.baskets, size=self.size))

    def price(self, places):
        """The cost, and the weight over capacity."""
        loads = [0] * self.baskets
        for weight, basket in zip(self.weights, places, strict=True):
            loads[basket] += weight
        cost = sum(self.basket_costs[basket] for basket in set(places))
        cost += sum(costs[basket] for costs, basket in zip(self.packing_costs, places, strict=True))
        return cost, float(sum(max(0, load - self.capacity) for load in loads))

    def optimum(self):
        prices = map(self.price, product(range(self.baskets), repeat=self.size))
        return min(cost for cost, excess in prices if not excess)


class _Packing(State):
    def __init__(self, problem, places):
        self.problem = problem
        self.pack(places)

    def pack(self, places):
        self.places = tuple(places)
        self._cost, self._excess = self.problem.price(self.places)

    @property
    def cost(self):
        return self._cost

    @property
    def feasible(self):
        return not self._excess

    @property
    def objective(self):
        return self._cost + PENALTY * self._excess

    def snapshot(self):
        return Solution(np.array(self.places), self._cost, self._excess)


class _Encoding(Encoding):
    def __init__(self, problem):
        self.problem = problem

    def encode(self, state):
        return np.array(state.places)

    def decode(self, genotype, reuse=None):
        return _Packing(self.problem, (genotype % self.problem.baskets).tolist())

    def choices(self):
        return [np.argsort(costs) for costs in self.problem.packing_costs]


class _Evaluator(Evaluator):
    def parts(self, state):
        return {"total": state.problem.price(state.places)[0]}

    def delta(self, state, move):
        return _Packing(state.problem, move.arguments).objective - state.objective


class _Repacking(Operator):
    """A move's arguments are the new place of every dish."""

    def scan(self, state):
        for places in self.neighbours(state.places, state.problem):
            yield self._move(state, places)

    def sample(self, state, rng):
        neighbours = list(self.neighbours(state.places, state.problem))
        return self._move(state, neighbours[rng.integers(len(neighbours))]) if neighbours else None

    def _move(self, state, places):
        def attributes(of, against):
            return tuple(d * state.problem.baskets + b for d, b in enumerate(of) if b != against[d])

        delta = _Packing(state.problem, places).objective - state.objective
        added, dropped = attributes(places, state.places), attributes(state.places, places)
        return Move(self.name, delta, tuple(places), added, dropped)

    def apply(self, state, move):
        state.pack(move.arguments)


class _Shift(_Repacking):
    name, level = "shift", Level.ASSIGNMENT

    def neighbours(self, places, problem):
        for dish, basket in product(range(problem.size), range(problem.baskets)):
            if basket != places[dish]:
                yield (*places[:dish], basket, *places[dish + 1 :])


class _Swap(_Repacking):
    name, level = "exchange", Level.ASSIGNMENT

    def neighbours(self, places, problem):
        for one, two in combinations(range(problem.size), 2):
            if places[one] != places[two]:
                swapped = list(places)
                swapped[one], swapped[two] = places[two], places[one]
                yield swapped


class _Repack(_Repacking):
    """Three dishes in a row go to any baskets."""

    name, level, style = "repack", Level.ASSIGNMENT, Style.REPAIRED

    def neighbours(self, places, problem):
        for first in range(problem.size - 2):
            for baskets in product(range(problem.baskets), repeat=3):
                yield (*places[:first], *baskets, *places[first + 3 :])


class _Replace(_Repacking):
    """One basket stays at home, and another takes its dishes."""

    name, level, style, weight = "replace", Level.STRUCTURE, Style.REPAIRED, 0.2

    def neighbours(self, places, problem):
        for old, new in product(sorted(set(places)), range(problem.baskets)):
            if old != new:
                yield [new if basket == old else basket for basket in places]
