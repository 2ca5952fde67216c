"""One plan being searched, and the memory that the search works in.

A site is on at most one route: a truck's if it holds stock, and else a van's. So one table of
linked nodes holds both fleets. A route is a ring through its stops and a head node, which stands
for its origin. The routes of an origin form a second ring, through `next_route`.
"""

import numpy as np

from scndp.problems.search.kernels.runtime.structs import Int32, Row, Struct, Table, laid_out
from scndp.problems.search.kernels.state.network import ByProduct, Network

# What a site holds: no stock, a bank's, or its own, which a truck brings directly.
NO_STOCK, BANK, DIRECT = 0, 1, 2

# The figures in `Work.totals`. From FIRST_RULE on, each says how far one rule is broken. The
# objective is the cost plus their weighted sum.
COST, BANK_COUNT, BANK_KEY, BANK_ROOM, FIRST_RULE = range(5)

# Checkpoints: before the move in hand, before a bank move and its repair, and the best plan.
STEP, TRIAL, BEST = 0, 1, 2
CHECKPOINTS = 3

NEAR_BANKS = 6
MOST_ATTRIBUTES = 8
MOST_OPERATORS = 32
MOST_TARGETS = 64
MOST_PLACES = 8
CACHE_SLOTS = 1 << 16
CACHE_STOPS = 1 << 20


class Node(Row):
    """Nodes below `site_count` are sites, and the others are heads of routes."""

    next: Int32
    previous: Int32
    route: Int32  # the head of its route, or NONE
    place: Int32  # a site's own number, or a head's origin
    count: Int32  # a head's stops, or the routes that leave a site
    stock: Int32  # NO_STOCK, BANK or DIRECT
    kind: Int32  # of a route
    supply: Int32  # of a stock
    leg: float  # km to the next node
    load: float  # weekly demand: a hospital's own, an open bank's pool, or a route's sum
    km: float  # of a route, as are `minutes`, `tail`, `lateness` and `road_km`: see `Summary`
    minutes: float
    variance: float  # of a site
    next_route: Int32
    previous_route: Int32
    vehicles_key: int  # the sum of the keys of the vehicles that leave a site
    tail: float
    lateness: float
    road_km: float
    products: ByProduct


class Path(Row):
    """Sums along a route from its origin to a stop; `km_back` against its direction."""

    is_stale: Int32  # of a head
    changed_at: Int32  # of a head: a node of its route if its timing is out of date, or else NONE
    has_ahead: Int32  # whether a stop's row of `Derived.ahead` holds
    has_behind: Int32
    position: int
    load: float
    variance: float
    km: float
    km_back: float


class SummaryRow(Row):
    """A `Summary`, stored."""

    stops: int
    load: float
    km: float
    road_km: float
    minutes: float
    tail: float
    lateness: float
    earliest: float
    latest: float


class Memo(Row):
    """A value or a mark that holds while `stamp` equals `Work.stamp`.

    The last three are of a route that is to take a stop: the kind that it would then have, the
    least that a km of detour adds, and the whole delta but for the route's new price.
    """

    stamp: int
    value: float
    kind: int
    km_cost: float
    rest: float


class PlaceRow(Row):
    """A `Place`, with its route, or with its origin for a new route."""

    delta: float
    node: int
    kind: int
    route: int


class Sources(Row):
    """The two sources nearest to a hospital."""

    banks_key: float  # 1 + the BANK_KEY for which this holds
    nearest: int  # NONE if it is a fixed one
    minutes: float
    second_minutes: float


class Chain(Row):
    """A stop in a route under construction. The fields after `previous` hold at its two ends."""

    next: Int32
    previous: Int32
    other_end: Int32
    partner: Int32
    saving: float
    summary: SummaryRow


class Tally(Row):
    share: float  # cumulative
    tried: int
    accepted: int
    improved: int
    gain: float
    ticks: int  # of the processor's clock


@laid_out
class Journal(Struct):
    """For each checkpoint: the nodes and the totals as they were, and what has changed since."""

    steps_since_recount: int
    nodes: Table[Node]
    totals: Table[float]
    changed: Table[int]
    changed_count: Table[int]
    marks: Table[int]  # for each node, a bit for each checkpoint that lists it


@laid_out
class Penalties(Struct):
    """What a unit of each figure weighs, and how often each rule was broken of late."""

    steps_watched: int
    weights: Table[float]
    steps_broken: Table[int]


@laid_out
class Derived(Struct):
    """What is worked out from the plan when it is asked for, and kept while it holds."""

    banks_key: float  # the BANK_KEY for which `banks` holds
    paths: Table[Path]
    ahead: Table[SummaryRow]  # of each stop's route, from its origin to that stop
    behind: Table[SummaryRow]  # and from that stop back to the origin
    banks: Table[int]
    near_banks: Table[int]
    near_banks_key: Table[float]
    sources: Table[Sources]
    vehicles_out: Table[int]  # for each origin and vehicle
    vehicles_key: Table[int]


@laid_out
class Scratch(Struct):
    """Lists that last for one move or one scan."""

    removed_count: int
    focus_count: int
    delta: float  # of the edits that a user's operator has on trial
    allowed: float
    places: Table[PlaceRow]
    removed: Table[int]  # stops waiting to be put back
    focus: Table[int]  # hospitals that a repair or a descent should look at
    buffer: Table[int]
    second_buffer: Table[int]
    sort_keys: Table[float]
    looked_at: Table[int]
    targets: Table[int]


@laid_out
class Tabu(Struct):
    """The attributes that the last move added and dropped, and the search's memory of them."""

    added_count: int
    dropped_count: int
    added: Table[int]
    dropped: Table[int]
    expiry: Table[int]
    frequency: Table[float]


@laid_out
class Savings(Struct):
    """For the moves that rebuild all routes: those under construction, and those built before."""

    used: int
    chains: Table[Chain]
    keys: Table[int]
    starts: Table[int]
    stops: Table[int]


@laid_out
class Work(Network):
    node_count: int
    spare: int  # the origin of unused heads
    blank: int  # a head that stands for a new route while a delta is worked out
    random_state: int
    stamp: int
    is_hopeful: int  # while a search for a place leaves the timing until its end
    keeps_kinds: int  # while a repair may not give a full route a larger vehicle
    direct_bias: float  # what a repair adds to the cost of direct supply, to vary its choices
    nodes: Table[Node]
    totals: Table[float]
    memos: Table[Memo]
    tallies: Table[Tally]
    genes: Table[int]
    other_genes: Table[int]
    term_fault: Table[float]  # a term that gave no number: 1 + its number, then its arguments
    journal: Journal
    penalties: Penalties
    derived: Derived
    scratch: Scratch
    tabu: Tabu
    savings: Savings


def genotype_length(network: Network) -> int:
    return (3 if network.has_kinds else 2) * network.site_count


def new_work(network: Network) -> Work:
    """Its plan is undefined until a genotype is decoded into it."""
    work = Work()
    work.adopt(network)
    sites, figures = network.site_count, network.rules.figure_count
    work.node_count = nodes = 2 * sites + 4
    work.spare, work.blank = nodes - 2, nodes - 1
    work.derived.banks_key = -1.0

    def zeros(**lengths: int) -> dict[str, object]:
        return {name: np.zeros(length, np.int64) for name, length in lengths.items()}

    genes = genotype_length(network)
    work.attach(
        nodes=Node.table(nodes),
        totals=np.zeros(figures),
        memos=Memo.table(nodes),
        tallies=Tally.table(MOST_OPERATORS),
        term_fault=np.zeros(5),
        **zeros(genes=genes, other_genes=genes),
    )
    work.journal.attach(
        nodes=Node.table(CHECKPOINTS * nodes),
        totals=np.zeros(CHECKPOINTS * figures),
        **zeros(changed=CHECKPOINTS * nodes, changed_count=CHECKPOINTS, marks=nodes),
    )
    work.penalties.attach(weights=np.ones(figures), **zeros(steps_broken=figures))
    work.derived.attach(
        paths=Path.table(nodes),
        ahead=SummaryRow.table(nodes),
        behind=SummaryRow.table(nodes),
        sources=Sources.table(sites),
        near_banks_key=np.full(sites, -1.0),
        **zeros(banks=nodes, near_banks=sites * NEAR_BANKS, vehicles_key=sites),
        **zeros(vehicles_out=sites * network.limited_vehicles),
    )
    work.scratch.attach(
        sort_keys=np.zeros(nodes),
        places=PlaceRow.table(MOST_PLACES),
        **zeros(removed=nodes, focus=nodes, buffer=nodes, second_buffer=nodes, looked_at=nodes),
        **zeros(targets=MOST_TARGETS),
    )
    work.tabu.attach(**zeros(added=MOST_ATTRIBUTES, dropped=MOST_ATTRIBUTES))
    return work


def add_route_cache(work: Work) -> None:
    """What only the moves that rebuild all routes need."""
    if not hasattr(work.savings, "chains"):
        work.savings.attach(
            chains=Chain.table(work.site_count),
            keys=np.zeros(CACHE_SLOTS, np.int64),
            starts=np.zeros(CACHE_SLOTS, np.int64),
            stops=np.zeros(CACHE_STOPS, np.int64),
        )
