"""What a user's own operator sees of the network, and the base class for writing one."""

import math
import operator
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from scndp.framework import Level, Move, Operator, State, Style
from scndp.problems.model.instance import Instance
from scndp.problems.search.kernels.moves import edits
from scndp.problems.search.kernels.state.network import NONE, TRUCK, VAN
from scndp.problems.search.kernels.state.work import BANK, BANK_COUNT, DIRECT, NO_STOCK
from scndp.problems.search.state import NetworkState, noted_move, seed_from

Sites = tuple[int, ...]


class NetworkView:
    """A plan under search, to read and to edit. A site is its position in `instance.sites`.

    Each edit returns how much it changed the objective. One that a role, `max_routes` or the
    model forbids returns infinity, and changes nothing. Edits are on trial until `keep` or `undo`.
    """

    def __init__(self, state: State, rng: np.random.Generator | None = None) -> None:
        if not isinstance(state, NetworkState):
            raise TypeError(f"a NetworkView needs a state of the network, not {state!r}")
        self._work, self._layout, self._rng = state.work, state.layout, rng
        self._nodes, self._positions = state.node_fields, state.layout.positions
        self._edits: list[int] = []
        self._delta = 0.0

    @property
    def instance(self) -> Instance:
        return self._layout.instance

    @property
    def delta(self) -> float:
        """The sum of the deltas of the edits on trial."""
        return self._delta

    @property
    def hospitals(self) -> Sites:
        return self._layout.hospitals

    @property
    def banks(self) -> Sites:
        return self._holding(BANK)

    @property
    def direct(self) -> Sites:
        """The directly supplied hospitals."""
        return self._holding(DIRECT)

    @property
    def van_routes(self) -> tuple[Sites, ...]:
        """Each starts and ends with its bank, or with a main bank if those may send vans."""
        origins = [
            *self.banks,
            *(self.instance.main_banks if self.instance.model.main_vans else ()),
        ]
        numbers = (self._layout.van_origin(self._number(origin)) for origin in origins)
        return tuple(route for number in numbers for route in self._routes_from(number))

    @property
    def truck_routes(self) -> tuple[Sites, ...]:
        mains = self.instance.main_banks if self.instance.has_trucks else ()
        return tuple(route for main in mains for route in self._routes_from(self._number(main)))

    def route_of(self, site: int) -> Sites | None:
        """The route that stops at `site`: a truck's for a bank. None if there is none."""
        head = self._nodes["route"].item(self._number(site))
        return None if head == NONE else self._route(head)

    def vehicle_of(self, site: int) -> tuple[str, float] | None:
        """The name of the vehicle that stops at `site`, and its trips a week. None if none does."""
        head = self._nodes["route"].item(self._number(site))
        if head == NONE:
            return None
        kind, trips, _ = self._layout.kinds[self._nodes["kind"].item(head)]
        return kind.name, trips

    def neighbours(self, site: int) -> Sites:
        """Up to 48 other hospitals, the nearest first."""
        nearest = self._work.nearest
        start = self._number(site) * nearest.hospital_count
        near = np.asarray(nearest.hospitals)[start : start + nearest.hospital_count]
        return tuple(self._layout.order[near].tolist())

    def remove(self, site: int) -> float:
        """Take a site off its route. A bank stays open, and waits for another truck."""
        return self._edit(edits.REMOVE, self._number(site), NONE)

    def insert(self, site: int, *, after: int | None = None, before: int | None = None) -> float:
        """Move a site next to another stop. On a truck, a hospital is then supplied directly."""
        if (after is None) == (before is None):
            raise TypeError("insert takes either after= or before=")
        stop, other = self._number(site), self._number(before if after is None else after)
        fleet = VAN if self._nodes["stock"].item(other) == NO_STOCK else TRUCK
        if stop == other or self._nodes["route"].item(other) == NONE or not self._fits(stop, fleet):
            return math.inf
        return self._edit(edits.INSERT_BEFORE if after is None else edits.INSERT_AFTER, stop, other)

    def start_route(self, site: int, origin: int, *, by_van: bool = False) -> float:
        """Move a site to a new van from a bank, or from a main bank to a new truck or `by_van`."""
        stop, start = self._number(site), self._number(origin)
        start = self._layout.van_origin(start) if by_van else start
        fleet = TRUCK if start < self._work.main_count and not by_van else VAN
        is_origin = fleet == TRUCK or self._nodes["stock"].item(start) == BANK
        facts = self._work.sites[start]
        has_vehicle = self._nodes["count"].item(start) < facts.max_routes - facts.has_no_vehicle
        if not (is_origin and has_vehicle and self._fits(stop, fleet)):
            return math.inf
        return self._edit(edits.START_ROUTE, stop, start)

    def set_vehicle(self, site: int, vehicle: str, trips: float | None = None) -> float:
        """Give the route that stops at `site` another vehicle of its fleet, or other trips."""
        stop, kind = self._number(site), self._layout.kind_number(vehicle, trips)
        head = self._nodes["route"].item(stop)
        if head == NONE or kind is None or trips not in (None, self._layout.kinds[kind].trips):
            return math.inf
        if self._work.kinds[kind].fleet != self._work.kinds[self._nodes["kind"].item(head)].fleet:
            return math.inf
        return self._edit(edits.SET_KIND, stop, kind)

    def open_bank(self, site: int) -> float:
        """Make a site a bank with no vans yet, at its cheapest place on a truck."""
        bank = self._number(site)
        if self._nodes["stock"].item(bank) == BANK or not self._work.sites[bank].may_be_bank:
            return math.inf
        return self._edit(edits.OPEN, bank, self._seed())

    def close_bank(self, site: int) -> float:
        """Its vans go to near banks, or their stops are removed. Its own hospital is removed."""
        bank, work = self._number(site), self._work
        is_needed = work.totals[BANK_COUNT] == 1 and not work.allows_direct
        if self._nodes["stock"].item(bank) != BANK or work.sites[bank].must_be_bank or is_needed:
            return math.inf
        return self._edit(edits.CLOSE, bank, self._seed())

    def repair(self) -> float:
        """Put every removed site back, greedily."""
        return self._edit(edits.REPAIR, NONE, self._seed())

    def undo(self) -> None:
        """Take back every edit on trial."""
        edits.edit_plan(self._work, edits.UNDO, NONE, NONE)
        self._edits, self._delta = [], 0.0

    def keep(self) -> float:
        """Repair, and make the edits on trial last. Returns their delta.

        If they break a rule that is being enforced, it undoes them and returns infinity.
        """
        return self._end(edits.KEEP)

    def _end(self, action: int) -> float:
        work = self._work
        if not self._edits:
            return 0.0
        if self._edits[-3] != edits.REPAIR:
            self.repair()
        if not work.min_banks <= work.totals[BANK_COUNT] <= work.max_banks:
            self.undo()
            return math.inf
        self._edits, self._delta = [], 0.0
        return edits.edit_plan(work, action, NONE, NONE)

    def _edit(self, action: int, site: int, other: int) -> float:
        if not self._edits:
            edits.edit_plan(self._work, edits.BEGIN, NONE, NONE)
        if (delta := edits.edit_plan(self._work, action, site, other)) == math.inf:
            return delta
        self._edits += (action, site, other)
        before, self._delta = self._delta, delta
        return self._delta - before

    def _seed(self) -> int:
        return len(self._edits) if self._rng is None else seed_from(self._rng)

    def _number(self, site: int | None) -> int:
        """The kernels' number for a site."""
        numbers = self._layout.numbers
        if not 0 <= (position := operator.index(site)) < len(numbers):  # type: ignore[arg-type]
            raise IndexError(f"a site is a position from 0 to {len(numbers) - 1}, not {site}")
        return numbers[position]

    def _fits(self, stop: int, fleet: int) -> bool:
        work, is_bank = self._work, self._nodes["stock"].item(stop) == BANK
        if fleet == VAN:
            return not is_bank and bool(work.sites[stop].may_ride_van)
        may_be_direct = work.allows_direct and work.sites[stop].needs_supply
        return bool(work.has_trucks and (is_bank or may_be_direct))

    def _holding(self, stock: int) -> Sites:
        first = self._work.first_stop
        numbers = first + np.flatnonzero(self._nodes["stock"][first:] == stock)
        return tuple(sorted(self._layout.order[numbers].tolist()))

    def _routes_from(self, start: int) -> Iterator[Sites]:
        following = self._nodes["next_route"].item
        head = following(start)
        while head != start:
            yield self._route(head)
            head = following(head)

    def _route(self, head: int) -> Sites:
        following, positions = self._nodes["next"].item, self._positions
        sites, node = [positions[self._nodes["place"].item(head)]], following(head)
        while node != head:
            sites.append(positions[node])
            node = following(node)
        return (*sites, sites[0])


class NetworkOperator(Operator):
    """An operator that only says what to change. Its delta, repair and undo come with it."""

    level = Level.ASSIGNMENT
    style = Style.REPAIRED
    #: About one draw in a hundred. A Python move takes as long as dozens of compiled ones.
    weight = 0.02

    @abstractmethod
    def change(self, network: NetworkView, rng: np.random.Generator) -> None:
        """Edit `network` at random. Whatever is left removed is then put back greedily."""

    def sample(self, state: State, rng: np.random.Generator) -> Move | None:
        return self._attempt(state, rng, edits.DISCARD)

    def kick(self, state: State, rng: np.random.Generator) -> Move | None:
        return self._attempt(state, rng, edits.KEEP)

    def scan(self, state: State) -> Iterator[Move]:
        """A fixed sample: one draw for each hospital."""
        rng = np.random.default_rng(0)
        for _ in NetworkView(state).hospitals:
            if move := self.sample(state, rng):
                yield move

    def apply(self, state: State, move: Move) -> None:
        network, numbers = NetworkView(state), iter(move.arguments)
        for edit in zip(numbers, numbers, numbers, strict=True):
            network._edit(*edit)
        network.keep()

    def _attempt(self, state: State, rng: np.random.Generator, ending: int) -> Move | None:
        """The move's arguments are its edits, so `apply` repeats it without calling `change`."""
        network = NetworkView(state, rng)
        try:
            self.change(network, rng)
        except BaseException:
            network.undo()
            raise
        if not network._edits:
            return None
        network.repair()
        made = tuple(network._edits)
        return noted_move(network._work, self.name, network._end(ending), made)
