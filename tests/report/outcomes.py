"""Outcomes to report on, made with no search."""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from scndp._outcome import Outcome
from scndp.framework import Result
from scndp.framework.result import CurvePoint
from scndp.problems.io.istanbul import istanbul
from scndp.problems.model.current_system import CurrentSystem, priced_network
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.evaluation import Evaluation, evaluate
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import BLOOD, PLANNING, PRESETS, SERVICE
from scndp.problems.model.plan import Cost, Plan
from scndp.problems.model.terms import CostTerm
from scndp.problems.simulation.options import SimulationOptions

HOSTILE_NAMES = (
    "=1+1",
    "<script>window.hacked=1</script>",
    '</script><img src=x onerror="window.hacked=1">',
    "<!-- {{ 7*7 }} &amp;",
    "<r><t>rich</t></r>",
    "{=SUM(A1:A2)}",
    "https://example.org/",
    "Şişli Çağlayan Iğdır",
    "東京病院",
    "bell\x07 escape\x1b[31m nul\x00 line\nend \u202e\ud800",
)


def plan_of(banks, trucks, vans):
    return Plan(tuple(banks), tuple(map(tuple, trucks)), tuple(map(tuple, vans)))


def costing(total, broken_rules=()):
    """A network of which only the cost matters."""
    evaluation = Evaluation(Cost(inventory=total), (), (), (), broken_rules)
    return CurrentSystem(evaluation.cost, (), broken_rules, 1.0, plan_of([], [], []), evaluation)


def outcome_of(instance, plan, current_cost=None, **fields):
    evaluation = evaluate(instance, plan)
    status = "feasible" if evaluation.feasible else "infeasible"
    if current_cost is not None:
        fields["current_system"] = costing(current_cost)
    return replace(Outcome(instance, plan, evaluation, status), **fields)


def published(preset="planning", size=50, **fields):
    path = Path(__file__).parents[1] / "data" / "plans" / f"{preset}-{size}x{size}.json"
    stored = json.loads(path.read_text())
    plan = plan_of(stored["banks"], stored["truck_routes"], stored["van_routes"])
    return outcome_of(istanbul(size, model=PRESETS[preset]), plan, **fields)


def search_result(curve, seconds=5.0, interrupted=False):
    points = tuple(CurvePoint(at, number, cost) for number, (at, cost) in enumerate(curve))
    return Result(None, seconds, seconds, 1, interrupted, points, {}, {}, None, False, ())


def one_van(positions, names=(), **fields):
    """Main bank m, then hospitals 01, 02, ... at `positions`. 01 is the bank of the others."""
    sites = [Site("m", *positions[0], role=Role.MAIN)]
    for number, position in enumerate(positions[1:], start=1):
        name = names[number - 1] if names else ""
        sites.append(Site(f"{number:02}", *position, 70.0, 10.0, name=name))
    model = replace(PLANNING, van=replace(PLANNING.van, max_minutes=None))
    instance = Instance("small", tuple(sites), model, estimated_km(sites, model))
    ids = [site.id for site in sites[1:]]
    plan = plan_of(["01"], [["m", "01", "m"]], [[*ids, "01"]] if ids[1:] else [])
    return outcome_of(instance, plan, **fields)


def hostile():
    positions = [(41 + 0.01 * (n % 3), 29 + 0.01 * n) for n in range(len(HOSTILE_NAMES) + 1)]
    outcome = one_van(positions, HOSTILE_NAMES, notes=HOSTILE_NAMES)
    instance = replace(outcome.instance, name=HOSTILE_NAMES[2] + "\udcff")
    return replace(outcome, instance=instance, start=plan_of(["02", HOSTILE_NAMES[1]], [], []))


def on_a_plane():
    """As a one-echelon benchmark file gives: a placeholder main bank, depots and customers."""
    sites = [Site("0", 0, 0, role=Role.MAIN)]
    sites += [Site("1", 500, 900, role=Role.SITE), Site("2", 900, 400, role=Role.SITE)]
    sites += [Site(f"{n}", 400 + 37 * n, 1300 - 11 * n * n, 10, 0, Role.NO_BANK) for n in (3, 4, 7)]
    xy = np.array([(site.longitude, site.latitude) for site in sites], dtype=float)
    km = np.linalg.norm(xy[:, None] - xy, axis=2)
    model = replace(PRESETS["thesis"], holding_cost=0.0)
    instance = Instance("plane", tuple(sites), model, km, has_trucks=False, geographic=False)
    return outcome_of(instance, plan_of(["1"], [], [["1", "3", "4", "7", "1"]]))


def with_no_road():
    outcome = one_van([(41, 29), (41.1, 29), (41, 29.1)])
    outcome.instance.km[1, 2] = np.inf
    return outcome_of(outcome.instance, outcome.plan, current_cost=9000.0)


def with_everything():
    outcome = published(current_cost=30000.0, algorithm="nsga2", notes=("Row 7 was skipped.",))
    instance, cost = outcome.instance, outcome.cost.total
    ids = [site.id for site in instance.sites[1:]]
    unpooled = plan_of(ids, [["0", site, "0"] for site in ids], [])
    return replace(
        outcome,
        result=search_result([(0.0, cost * 1.4), (0.3, cost * 1.1), (2, cost)], interrupted=True),
        lower_bound=cost / 1.03331,
        start=unpooled,
        front=((outcome.plan, outcome.evaluation), (unpooled, evaluate(instance, unpooled))),
    )


@dataclass(frozen=True)
class Rebate(CostTerm):
    price: float = -0.5
    remark: str = HOSTILE_NAMES[1]

    def leg(self, fleet, km, minutes):
        return self.price * km


#: Bank b serves v and w by van. d and e are supplied directly, e from the second main bank.
MIXED_PLAN = plan_of("b", ["mbdm", "nen"], ["bvwb"])
NO_BANKS = plan_of("", ["mbvwdm", "nen"], [])


def on_malta(model):
    sites = (
        Site("m", 35.89, 14.49, role=Role.MAIN, name="Pieta centre"),
        Site("b", 35.90, 14.47, 300, 60, name="Mater Dei"),
        Site("v", 35.87, 14.51, 40, 12, name="Paola"),
        Site("w", 35.83, 14.53, 30, 10, name="Birzebbuga"),
        Site("n", 36.04, 14.24, role=Role.MAIN, name="Gozo centre"),
        Site("d", 35.95, 14.40, 2, 1, name="Bugibba"),
        Site("e", 36.03, 14.29, 25, 8, name="Nadur"),
    )
    return Instance("malta", sites, model, estimated_km(sites, model))


def today(instance, trips=1):
    model = replace(instance.model, truck=replace(instance.model.truck, trips_per_week=trips))
    return priced_network(replace(instance, model=model), NO_BANKS)


def mixed(plan=MIXED_PLAN, model=PLANNING, **changes):
    instance = on_malta(replace(model, direct_supply=True, **changes))
    return outcome_of(instance, plan, current_system=today(instance))


def perishable(**changes):
    outcome = mixed(model=BLOOD, **changes)
    return replace(outcome, current_system_at_best=today(outcome.instance, trips=3))


@cache
def simulated(model=BLOOD):
    outcome = mixed(model=model, van=replace(model.van, capacity=12))
    return with_simulation(outcome)


def with_simulation(outcome):
    from scndp.problems.simulation.systems import simulate_systems

    plan, current = outcome.evaluation, outcome.current_system.evaluation
    options, baseline = SimulationOptions(weeks=200), outcome.baseline.evaluation
    found = simulate_systems(outcome.instance, plan, current, options, 1, baseline)
    return replace(outcome, simulation=found)


TIMED_PLAN = Plan(
    ("b",),
    (tuple("mbdm"),),
    (tuple("bvwb"), tuple("nen")),
    truck_vehicles=("big",),
    truck_trips=(2.0,),
    van_vehicles=("van", "small"),
)


def timed(plan=TIMED_PLAN, model=BLOOD):
    """Four kinds of vehicle, opening hours that force a wait, and a van from the main bank n."""
    vehicles = {
        "big": {"fleet": "truck", "cost_per_hour": 20.0, "starts": "06:00"},
        "small": {"fleet": "van", "capacity": 10.0, "trips_per_week": 5.0},
    }
    truck = replace(model.truck, frequencies=(1, 2, 7))
    instance = on_malta(replace(model, truck=truck, vehicles=vehicles, main_vans=True))
    hours = {"b": {"closes": 7 * 60.0}, "d": {"opens": 9 * 60.0, "closes": 12 * 60.0}}
    sites = tuple(replace(site, **hours.get(site.id, {})) for site in instance.sites)
    return outcome_of(replace(instance, sites=sites), plan)


#: Daily to the two large hospitals, and weekly to the rest.
TODAY = Plan((), tuple(map(tuple, ["mbvm", "mwdm", "nen"])), (), truck_trips=(7.0, 1.0, 1.0))


def service(plan=None, **changes):
    """With platelets, reserves and today's network, in which one truck drives for too long."""
    products = replace(
        SERVICE.products,
        red_cells=replace(SERVICE.products.red_cells, share=0.9),
        platelets=replace(SERVICE.products.platelets, share=0.1),
    )
    truck = replace(SERVICE.truck, max_minutes=100.0)
    instance = on_malta(replace(SERVICE, products=products, truck=truck, **changes))
    plan = plan or Plan(("b",), (tuple("mbdm"),), (tuple("bvwb"), tuple("nen")), (), (3.0,))
    trucks = Plan((), tuple(map(tuple, ["mbdm", "mvwm", "nen"])), (), truck_trips=(3.0,) * 3)
    systems = {"today": TODAY, "current_system": trucks}
    return outcome_of(
        instance, plan, **{k: priced_network(instance, p) for k, p in systems.items()}
    )


class Detours:
    """Roads that go north and then east on every leg. There is none from the main bank n."""

    credit = "Roads © OpenStreetMap contributors"

    def route(self, sites):
        if sites[0].id == "n":
            return None
        points = [(sites[0].longitude, sites[0].latitude)]
        for site in sites[1:]:
            points += [(points[-1][0], site.latitude), (site.longitude, site.latitude)]
        return points


def on_roads():
    outcome = mixed()
    return replace(outcome, instance=replace(outcome.instance, road_shapes=Detours()))


AWKWARD = {
    "no banks": lambda: mixed(NO_BANKS),
    "simulated": simulated,
    "terms and groups": lambda: perishable(terms={"green_rebate": Rebate()}),
    "roads": on_roads,
    "timed": timed,
    "service": service,
    "one hospital": lambda: one_van([(41, 29), (41.1, 29.1)], current_cost=500.0),
    "all on one spot": lambda: one_van([(41, 29)] * 10, result=search_result([(0.0, 1.0)], 0.0)),
    "antimeridian": lambda: one_van([(-18, 178.4), (-17, 179.0), (-16, -179.0), (-19, -178.5)]),
    "poles": lambda: one_van([(90, 0), (-90, 180), (0, -180)]),
    "plane": on_a_plane,
    "hostile": hostile,
    "no road": with_no_road,
    "empty plan": lambda: outcome_of(istanbul(10), plan_of([], [], []), current_cost=9000.0),
    "van from no bank": lambda: outcome_of(istanbul(10), plan_of("10", [], ["234", "11"])),
    "everything": with_everything,
}
