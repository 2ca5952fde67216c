"""The data that kernels work on.

A site is on at most one route: a truck's if it holds stock, and else a van's. So one table of
linked nodes holds both fleets. A route is a ring through its stops and a head node, which stands
for its origin. The routes of an origin form a second ring, through `next_route`.
"""

import numpy as np

from scndp.problems.search.kernels.structs import Int32, Row, Struct, Table, laid_out

NONE = -1

# Fleets.
VAN, TRUCK = 0, 1

# What a site holds: no stock, a bank's, or its own, which a truck brings directly.
NO_STOCK, BANK, DIRECT = 0, 1, 2

# The figures in `Work.totals`. The objective is the weighted sum of the first seven: the cost, and
# how far each rule is broken (add a fleet to OVERLOAD or OVERTIME). The rest describe the banks.
COST, OVERLOAD, OVERTIME, BANK_OVERLOAD, OVERREACH = 0, 1, 3, 5, 6
WEIGHTED_TOTALS = 7
BANK_COUNT, BANK_KEY, BANK_ROOM = 7, 8, 9
TOTALS = 10

# Checkpoints: before the move in hand, before a bank move and its repair, and the best plan.
STEP, TRIAL, BEST = 0, 1, 2
CHECKPOINTS = 3

NEAR_BANKS = 6
MOST_ATTRIBUTES = 8
MOST_OPERATORS = 32
MOST_TARGETS = 64
CACHE_SLOTS = 1 << 16
CACHE_STOPS = 1 << 20


class Node(Row):
    """Nodes below `site_count` are sites, and the others are heads of routes."""

    next: Int32
    previous: Int32
    route: Int32  # the head of its route, or NONE
    place: Int32  # a site's own number, or a head's origin
    count: Int32  # a head's stops, or the routes that leave a site
    next_route: Int32
    previous_route: Int32
    stock: Int32  # NO_STOCK, BANK or DIRECT
    load: float  # weekly demand: a hospital's own, an open bank's pool, or a route's sum
    variance: float
    km: float  # of a route
    minutes: float  # of a route's driving
    overreach: float  # of a route's stops
    leg: float  # km to the next node


class Path(Row):
    """Sums along a route from its origin to a stop, forwards and against the direction."""

    is_stale: Int32  # of a head
    position: Int32
    load: float
    variance: float
    km: float
    km_back: float
    minutes: float
    minutes_back: float


class SiteFacts(Row):
    needs_supply: Int32
    may_be_bank: Int32
    must_be_bank: Int32
    may_ride_van: Int32
    key: int  # random; sums of keys tell sets of sites apart
    demand: float
    variance: float
    facility_cost: float
    unit_cost: float  # the variable cost, above the cheapest site's
    direct_cost: float  # the variable cost and the stock, if it is supplied directly
    capacity: float  # at most what one truck carries
    room: float  # the capacity, or less if its vans cannot move that much


class FleetFacts(Row):
    max_routes: int
    is_timed: int
    km_cost: float
    fixed_cost: float
    capacity: float
    max_minutes: float
    stop_minutes: float


class Memo(Row):
    """A value or a mark that holds while `stamp` equals `Work.stamp`."""

    stamp: int
    value: float


class Chain(Row):
    """A stop in a route under construction. The fields after `previous` hold at its two ends."""

    next: Int32
    previous: Int32
    other_end: Int32
    partner: Int32
    saving: float
    load: float
    minutes: float


class Tally(Row):
    share: float  # cumulative
    tried: int
    accepted: int
    improved: int
    gain: float
    ticks: int  # of the processor's clock


class Axis(Row):
    """A side of the stock table. Its points are spaced like floats: evenly within each doubling.

    A value x lies at `x * scale + shift`, which is 1 at the first point.
    """

    scale: float
    shift: float
    dropped_bits: int  # of a float's 52 bits of fraction, those that fall between two points
    fraction_scale: float  # 2 ** -dropped_bits
    points: int


@laid_out
class Network(Struct):
    """An instance, shared and never changed. Matrices are flat, row by row.

    Where `leg` terms apply to a fleet, its "km" are each leg's weekly cost, and its `km_cost` is 1.
    """

    site_count: int
    main_count: int  # the main banks are the first sites
    near_main_count: int
    hospital_count: int
    candidate_count: int
    neighbour_count: int
    near_candidate_count: int
    min_banks: int
    max_banks: int
    has_trucks: int
    allows_direct: int
    has_stock_table: int
    insertions_only_add: int  # so a repair that is over its budget can be given up
    is_symmetric: int
    minutes_follow_km: int
    attribute_count: int
    total_demand: float
    base_cost: float  # what every plan pays
    pooling_cost: float  # per standard deviation of a bank's demand, without a stock table
    minutes_scale: float
    max_reach: float
    per_load_unit: float  # broken rules are measured in typical stops
    per_minute_unit: float
    cost_step: float
    strict_weight: float
    sites: Table[SiteFacts]
    fleets: Table[FleetFacts]
    km: Table[float]
    km_reversed: Table[float]
    truck_km: Table[float]
    truck_km_reversed: Table[float]
    minutes: Table[float]  # times `minutes_scale`
    hospitals: Table[int]
    candidates: Table[int]
    neighbours: Table[int]  # each site's nearest hospitals
    near_candidates: Table[int]
    near_mains: Table[int]
    stock_axes: Table[Axis]  # weekly demand, and its standard deviation
    stock_table: Table[float]


@laid_out
class Work(Network):
    """One plan being searched."""

    node_count: int
    spare: int  # the origin of unused heads
    blank: int  # a head that stands for a new route while a delta is worked out
    random_state: int
    stamp: int
    steps_watched: int
    steps_since_recount: int
    removed_count: int
    focus_count: int
    added_count: int
    dropped_count: int
    cache_used: int
    banks_key: float  # the BANK_KEY for which `banks` holds
    direct_bias: float  # what a repair adds to the cost of direct supply, to vary its choices
    nodes: Table[Node]
    totals: Table[float]
    weights: Table[float]
    steps_broken: Table[int]
    saved_nodes: Table[Node]
    saved_totals: Table[float]
    changed: Table[int]
    changed_count: Table[int]
    change_marks: Table[int]
    paths: Table[Path]
    memos: Table[Memo]
    chains: Table[Chain]
    tallies: Table[Tally]
    banks: Table[int]
    near_banks: Table[int]
    near_banks_key: Table[float]
    removed: Table[int]  # stops waiting to be put back
    focus: Table[int]  # hospitals that a repair or a descent should look at
    buffer: Table[int]
    second_buffer: Table[int]
    sort_keys: Table[float]
    looked_at: Table[int]
    targets: Table[int]
    genes: Table[int]
    other_genes: Table[int]
    added: Table[int]
    dropped: Table[int]
    expiry: Table[int]
    frequency: Table[float]
    cache_keys: Table[int]
    cache_starts: Table[int]
    cache_stops: Table[int]


def new_work(network: Network) -> Work:
    """Its plan is undefined until a genotype is decoded into it."""
    work = Work()
    work.adopt(network)
    sites = network.site_count
    work.node_count = nodes = 2 * sites + 4
    work.banks_key = -1.0
    work.spare, work.blank = nodes - 2, nodes - 1
    lengths = {
        "steps_broken": WEIGHTED_TOTALS,
        "changed": CHECKPOINTS * nodes,
        "changed_count": CHECKPOINTS,
        "near_banks": sites * NEAR_BANKS,
        "targets": MOST_TARGETS,
        "added": MOST_ATTRIBUTES,
        "dropped": MOST_ATTRIBUTES,
    } | dict.fromkeys(("genes", "other_genes"), 2 * sites)
    per_node = ("change_marks", "removed", "focus", "buffer", "second_buffer", "looked_at", "banks")
    lengths |= dict.fromkeys(per_node, nodes)
    work.attach(
        **{name: np.zeros(length, np.int64) for name, length in lengths.items()},
        nodes=Node.table(nodes),
        totals=np.zeros(TOTALS),
        weights=np.ones(WEIGHTED_TOTALS),
        saved_nodes=Node.table(CHECKPOINTS * nodes),
        saved_totals=np.zeros(CHECKPOINTS * TOTALS),
        paths=Path.table(nodes),
        memos=Memo.table(nodes),
        tallies=Tally.table(MOST_OPERATORS),
        near_banks_key=np.full(sites, -1.0),
        sort_keys=np.zeros(nodes),
    )
    return work


def add_route_cache(work: Work) -> None:
    """What only the moves that rebuild all routes need."""
    if not hasattr(work, "chains"):
        work.attach(
            chains=Chain.table(work.site_count),
            cache_keys=np.zeros(CACHE_SLOTS, np.int64),
            cache_starts=np.zeros(CACHE_SLOTS, np.int64),
            cache_stops=np.zeros(CACHE_STOPS, np.int64),
        )
