"""An instance as kernels see it. Threads share it, and nothing changes it.

The sites are numbered: first the main banks; then their hubs, if vans may start at a main bank;
and from `first_stop` on, the rest. A hub stands for the stock at a main bank. It is a bank that is
always open, and is on no truck.
"""

from scndp.problems.search.kernels.runtime.structs import Int32, Row, Struct, Table, laid_out

NONE = -1

# Fleets.
VAN, TRUCK = 0, 1


class ByProduct(Row):
    """Weekly means and variances. They are kept only where hospitals differ in their products."""

    red_cells: float
    red_cells_variance: float
    platelets: float
    platelets_variance: float
    plasma: float
    plasma_variance: float


class SiteFacts(Row):
    needs_supply: Int32
    may_be_bank: Int32
    must_be_bank: Int32
    may_ride_van: Int32
    demand: float
    variance: float
    facility_cost: float
    unit_cost: float  # the variable cost, above the cheapest site's
    capacity: float  # at most what one truck carries
    room: float  # the capacity, or less if its vans cannot move that much
    direct_cost: float  # the variable cost and the stock, if it is supplied directly at its best
    best_supply: Int32
    max_routes: Int32  # that leave it. At least 1, so that a stop always has somewhere to go
    has_no_vehicle: Int32  # so that one route breaks a rule
    supplier: Int32  # the origin that must serve it, or NONE
    trips: float  # that its truck must make in a week, or 0
    opens: float
    closes: float
    stop_minutes: float  # below 0, the vehicle's
    van_cost: float  # what it pays for being served by van
    fetch_km: float
    fixed_source_minutes: float  # from the nearest source that no move can open or close
    key: int  # random; sums of keys tell sets of sites apart
    products: ByProduct


class KindFacts(Row):
    """A kind of route: a vehicle at one frequency. Costs and loads are weekly.

    Each limit has the name of the vehicle's field. Beside it is its rule's place in the totals.
    """

    fleet: Int32
    vehicle: Int32
    supply: Int32  # of the stocks on such a truck
    clock: Int32  # the same for kinds that time a route alike
    is_timed: Int32  # its price depends on more than km and load
    is_walked: Int32  # its timing is no plain sum, so a changed route must be walked again
    first_term: Int32
    end_term: Int32
    km_cost: float
    least_km_cost: float  # with the least that a km adds through cost terms
    fixed_cost: float
    minute_cost: float
    road_km_cost: float
    stop_minutes: float
    capacity: float
    max_minutes: float
    max_carry_minutes: float
    capacity_rule: Int32
    max_minutes_rule: Int32
    max_carry_minutes_rule: Int32
    lateness_rule: Int32
    starts: float
    ends: float
    trips: float
    vehicle_key: int  # random; sums of keys tell sets of vehicles apart


class FleetFacts(Row):
    """A fleet's kinds, and rough figures for all of them, to steer moves by."""

    first_kind: Int32
    end_kind: Int32
    usual_kind: Int32  # for routes that are built before their kind is chosen
    clock_is_loose: Int32  # its routes are walked, but few places break their limits
    km_cost: float  # the least, with hours and cost terms
    fixed_cost: float
    capacity: float  # the greatest


class TermFacts(Row):
    """A user's `route` or `excess` method, compiled for one fleet."""

    address: int
    rule: int  # its place in the totals, which is COST for a `route` method
    unit: float  # turns an excess into typical stops


class SupplyFacts(Row):
    per_sd: float  # normal stock's weekly costs, where there is no table
    per_unit: float
    spoiled: int  # a bit for each stream that does not last from one of these trucks to the next


class Axis(Row):
    """A side of a stock table. Its points are spaced like floats: evenly within each doubling.

    A value x lies at `x * scale + shift`, which is 1 at the first point.
    """

    scale: float
    shift: float
    dropped_bits: int  # of a float's 52 bits of fraction, those that fall between two points
    fraction_scale: float  # 2 ** -dropped_bits
    points: int


class Stream(Row):
    """The table of all products together, or of one: a sheet for each supply."""

    start: int  # in `Stocks.table`, or NONE if it costs nothing
    sheet_size: int
    demand: Axis
    sd: Axis


@laid_out
class Roads(Struct):
    """Flat matrices, row by row.

    Where `leg` terms apply to a fleet, its "km" are what each leg costs on one trip. The true
    distances are then in `road_km`, if a price still depends on them.
    """

    is_symmetric: int
    minutes_follow_km: int
    has_road_km: int
    minutes_scale: float
    km: Table[float]
    km_reversed: Table[float]
    truck_km: Table[float]
    truck_km_reversed: Table[float]
    minutes: Table[float]  # times `minutes_scale`
    road_km: Table[float]
    truck_road_km: Table[float]


@laid_out
class Nearest(Struct):
    """For each site, a row of each table, the nearest first."""

    hospital_count: int
    candidate_count: int
    main_count: int
    hospitals: Table[int]
    candidates: Table[int]
    mains: Table[int]


@laid_out
class Stocks(Struct):
    """What a stock costs, under each supply."""

    supply_count: int
    has_table: int
    is_by_product: int
    has_fetch_cost: int
    supplies: Table[SupplyFacts]
    direct_costs: Table[float]  # for each site and supply
    streams: Table[Stream]
    table: Table[float]
    fetch_table: Table[float]  # what each km from a main bank adds to `table`


@laid_out
class Rules(Struct):
    """The rules that are not a kind's own. A field `*_rule` is a place in the totals."""

    figure_count: int  # the length of the totals
    bank_capacity_rule: int
    reach_rule: int
    backup_rule: int
    strict_rule: int  # for all that no search gains by breaking, and so is never relaxed
    prices_stops: int  # whether `stop_price` can be other than 0
    max_reach: float
    max_backup: float
    per_load_unit: float  # broken rules are measured in typical stops
    per_minute_unit: float
    strict_weight: float


@laid_out
class Network(Struct):
    site_count: int
    main_count: int
    first_stop: int
    position_count: int  # of the instance's own sites
    hospital_count: int
    candidate_count: int
    min_banks: int  # with the hubs, as is `max_banks`
    max_banks: int
    has_trucks: int
    allows_direct: int
    has_kinds: int  # whether some fleet has more than one
    has_hours: int  # whether some hospital opens or closes at a set time
    limited_vehicles: int  # the width of `most_routes`; 0 if a site's `max_routes` says it all
    is_reversible: int  # a route costs the same in both directions
    insertions_only_add: int  # so a repair that is over its budget can be given up
    terms_may_pay: int  # a route may cost less than its km do
    attribute_count: int
    total_demand: float
    base_cost: float  # what every plan pays
    cost_step: float
    sites: Table[SiteFacts]
    kinds: Table[KindFacts]
    fleets: Table[FleetFacts]
    terms: Table[TermFacts]
    most_routes: Table[int]  # for each origin and vehicle
    hospitals: Table[int]
    candidates: Table[int]
    positions: Table[int]  # of each site in the instance, and the inverse; not for a part
    numbers: Table[int]
    roads: Roads
    nearest: Nearest
    stocks: Stocks
    rules: Rules
