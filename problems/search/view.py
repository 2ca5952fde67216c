"""What a user's own operator sees of the network, and the base class for writing one."""

import math
import operator
from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scndp.framework import Level, Move, Operator, State, Style
from scndp.problems.model.instance import Instance
from scndp.problems.search.kernels.moves import edits
from scndp.problems.search.kernels.state.network import NONE, TRUCK, VAN
from scndp.problems.search.kernels.state.work import BANK, DIRECT, MOST_PLACES
from scndp.problems.search.state import NetworkState, noted_move, seed_from

Sites = tuple[int, ...]
#: An edit is recorded as its action and three arguments.
_EDIT_LENGTH = 4
NOT_REMOVED = "only a site that is on no route can be priced on one; remove it first"


class Place(NamedTuple):
    """Where a removed site could go, for `insert_at`. Only `delta` means something outside."""

    delta: float
    node: int
    kind: int


def side_of(after: int | None, before: int | None) -> tuple[int, int]:
    """0 and `after`, or 1 and `before`."""
    if after is not None and before is None:
        return 0, after
    if before is not None and after is None:
        return 1, before
    raise TypeError("give either after= or before=")


class NetworkView:
    """A plan under search, to read and to edit. A site is its position in `instance.sites`.

    Each edit returns how much it changed the objective. One that a role, `max_routes` or the
    model forbids returns infinity, and changes nothing. Edits are on trial until `keep` or `undo`.
    """

    def __init__(self, state: State, rng: np.random.Generator | None = None) -> None:
        if not isinstance(state, NetworkState):
            raise TypeError(f"a NetworkView needs a state of the network, not {state!r}")
        self._work, self._layout, self._rng = state.work, state.layout, rng
        self._edits: list[int] = []

    @property
    def instance(self) -> Instance:
        return self._layout.instance

    @property
    def delta(self) -> float:
        """The sum of the deltas of the edits on trial."""
        return self._ask(edits.DELTA) if self._edits else 0.0

    @property
    def hospitals(self) -> Sites:
        return self._layout.hospitals

    @property
    def banks(self) -> Sites:
        return self._listed(edits.HOLDERS, other=BANK)

    @property
    def direct(self) -> Sites:
        """The directly supplied hospitals."""
        return self._listed(edits.HOLDERS, other=DIRECT)

    @property
    def van_routes(self) -> tuple[Sites, ...]:
        """Each starts and ends with its bank, or with a main bank if those may send vans."""
        return self._routes(VAN)

    @property
    def truck_routes(self) -> tuple[Sites, ...]:
        return self._routes(TRUCK)

    def route_of(self, site: int) -> Sites | None:
        """The route that stops at `site`: a truck's for a bank. None if there is none."""
        return self._listed(edits.ROUTE, site) or None

    def vehicle_of(self, site: int) -> tuple[str, float] | None:
        """The name of the vehicle that stops at `site`, and its trips a week. None if none does."""
        if (number := int(self._ask(edits.KIND, site))) == NONE:
            return None
        kind, trips, _ = self._layout.kinds[number]
        return kind.name, trips

    def neighbours(self, site: int) -> Sites:
        """Up to 48 other hospitals, the nearest first."""
        return self._listed(edits.NEIGHBOURS, site)

    def removal_delta(self, site: int) -> float:
        """What `remove` would return."""
        return self._ask(edits.PRICE_REMOVAL, site)

    def insertion_delta(
        self, site: int, *, after: int | None = None, before: int | None = None
    ) -> float:
        """What `insert` would return, for a site that has been removed."""
        side, other = side_of(after, before)
        return self._ask(edits.PRICE_AFTER + side, site, other)

    def cheapest_places(self, site: int, count: int) -> list[Place]:
        """For a removed site, the best place on each of its `count` best routes, in order.

        It looks beside the site's neighbours and at near origins. A missing place costs infinity.
        """
        if not 1 <= count <= MOST_PLACES:
            raise ValueError(f"count must be 1 to {MOST_PLACES}")
        self._ask(edits.PLACES, site, count)
        return [Place(*row[:3]) for row in np.asarray(self._work.scratch.places)[:count].tolist()]

    def remove(self, site: int) -> float:
        """Take a site off its route. A bank stays open, and waits for another truck."""
        return self._edit(edits.REMOVE, site)

    def insert(self, site: int, *, after: int | None = None, before: int | None = None) -> float:
        """Move a site next to another stop. On a truck, a hospital is then supplied directly."""
        side, other = side_of(after, before)
        return self._edit(edits.INSERT_AFTER + side, site, other)

    def insert_at(self, site: int, place: Place) -> float:
        """Put a removed site in one of its `cheapest_places`."""
        return self._edit(edits.INSERT_AT, site, place.node, place.kind)

    def start_route(self, site: int, origin: int, *, by_van: bool = False) -> float:
        """Move a site to a new van from a bank, or from a main bank to a new truck or `by_van`."""
        return self._edit(edits.START_VAN if by_van else edits.START_ROUTE, site, origin)

    def set_vehicle(self, site: int, vehicle: str, trips: float | None = None) -> float:
        """Give the route that stops at `site` another vehicle of its fleet, or other trips."""
        kind = self._layout.kind_number(vehicle, trips)
        if kind is None or trips not in (None, self._layout.kinds[kind].trips):
            return math.inf
        return self._edit(edits.SET_KIND, site, kind)

    def open_bank(self, site: int) -> float:
        """Make a site a bank with no vans yet, at its cheapest place on a truck."""
        return self._edit(edits.OPEN, site, self._seed())

    def close_bank(self, site: int) -> float:
        """Its vans go to near banks, or their stops are removed. Its own hospital is removed."""
        return self._edit(edits.CLOSE, site, self._seed())

    def repair(self) -> float:
        """Put every removed site back, greedily."""
        return self._edit(edits.REPAIR, NONE, self._seed())

    def undo(self) -> None:
        """Take back every edit on trial."""
        self._ask(edits.UNDO)
        self._edits = []

    def keep(self) -> float:
        """Repair, and make the edits on trial last. Returns their delta.

        If they break a rule that is being enforced, it undoes them and returns infinity.
        """
        return self._end(edits.KEEP)

    def _end(self, action: int) -> float:
        if not self._edits:
            return 0.0
        if self._edits[-_EDIT_LENGTH] != edits.REPAIR:
            self.repair()
        self._edits = []
        return self._ask(action)

    def _ask(self, action: int, site: int = NONE, other: int = NONE, kind: int = NONE) -> float:
        numbers = operator.index(site), operator.index(other), operator.index(kind)
        answer = edits.edit_plan(self._work, action, *numbers)
        if answer == -math.inf:
            last = self._work.position_count - 1
            wrong = other if 0 <= site <= last else site
            raise IndexError(f"a site is a position from 0 to {last}, not {wrong}")
        if math.isnan(answer):
            raise ValueError(NOT_REMOVED)
        return answer

    def _edit(self, action: int, site: int, other: int = NONE, kind: int = NONE) -> float:
        if not self._edits:
            self._ask(edits.BEGIN, other=0)
        if (delta := self._ask(action, site, other, kind)) < math.inf:
            self._edits += (action, int(site), int(other), int(kind))
        return delta

    def _seed(self) -> int:
        return len(self._edits) if self._rng is None else seed_from(self._rng)

    def _listed(self, action: int, site: int = NONE, other: int = NONE) -> Sites:
        count = int(self._ask(action, site, other))
        return tuple(np.asarray(self._work.scratch.buffer)[:count].tolist())

    def _routes(self, fleet: int) -> tuple[Sites, ...]:
        firsts = self._listed(edits.FIRST_STOPS, other=fleet)
        return tuple(self._listed(edits.ROUTE, first) for first in firsts)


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
        for edit in zip(*[numbers] * _EDIT_LENGTH, strict=True):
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
