"""VRPLIB and SMIO files, each priced by hand."""

import math

import pytest

from scndp.framework import InputError
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.plan import Plan
from tests.problems.io.benchmarks.test_benchmark import read

NODES = """DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 4 6
4 -2 2
DEMAND_SECTION
1 0
2 5
3 6
4 {last}
"""
ONE_DEPOT = NODES.format(last=7) + "{}DEPOT_SECTION\n1\n-1\nEOF\n"
WINDOWS = "TIME_WINDOW_SECTION\n1 0 2000\n2 0 10\n3 1500 1600\n4 0 2000\n"
CVRP = "NAME : a\nTYPE : CVRP\nCAPACITY : 11\n" + ONE_DEPOT.format("")
VRPTW = "TYPE : VRPTW\nVEHICLES : 2\nCAPACITY : 11\nSERVICE_TIME : 9\n" + ONE_DEPOT.format(WINDOWS)
HFVRP = "TYPE: HFVRP\nVEHICLES: 3\n" + ONE_DEPOT.format(
    "CAPACITY_SECTION\n1 7\n2 11\n3 7\nVEHICLES_FIXED_COST_SECTION\n1 100\n2 300\n3 100\n"
    "VEHICLES_UNIT_DISTANCE_COST_SECTION\n1 2\n2 3\n3 2\n"
)
MDVRPTW = (
    "TYPE: MDVRPTW\nVEHICLES: 3\nCAPACITY: 11\nVEHICLES_MAX_DURATION: 1600\n"
    + NODES.format(last=0)
    + f"{WINDOWS}SERVICE_TIME_SECTION\n1 0\n2 1\n3 2\n4 0\n"
    + "VEHICLES_DEPOT_SECTION\n1 1\n2 4\n3 4\nDEPOT_SECTION\n1\n4\nEOF\n"
)
SMIO = """# seed=1
NAME : a
CUSTOMERS : 2
DEPOTS : 2
VEHICLE_CAPACITY : 11
ROUTE_FIXED_COST : 10.50
DISTANCE_FORMAT : COORDS
DEPOT_SECTION
1 0 0 700.25 50 1
2 9 9 800 60 2
CUSTOMER_SECTION
3 3 4 5
4 4 6 6
EOF
"""
MATRIX = "0 1 2 3\n4 0 5 6\n7 8 0 9\n10 11 12 0\n"
LOOP, SPUR = 5 + math.sqrt(5) + math.sqrt(52), 2 * math.sqrt(8)


def priced(instance, *routes, banks="1", vans=()):
    plan = Plan(tuple(banks), (), tuple(map(tuple, routes)), van_vehicles=vans)
    evaluation = evaluate(instance, plan)
    return pytest.approx(evaluation.cost.total), {each.rule for each in evaluation.broken_rules}


def test_cvrp_rounds_each_edge(tmp_path):
    instance = read(tmp_path, CVRP.replace("\n", "\t\r\n"))
    assert priced(instance, "1231", "141") == (5 + 2 + 7 + 6, set())
    assert priced(instance, "12341")[1] == {"van.capacity"}


def test_vrptw_cuts_each_edge_and_keeps_the_windows(tmp_path):
    instance = read(tmp_path, VRPTW)
    assert priced(instance, "1231", "141") == (5 + 2.2 + 7.2 + 5.6, set())
    assert priced(instance, "1321", "141")[1] == {"closes"}
    assert priced(instance, "121", "131", "141")[1] == {"van.max_routes"}
    assert (instance.model.van.starts, instance.model.van.ends) == ("00:00", "33:20")
    assert instance.site("2").stop_minutes == 9 and instance.minutes(1, 2) == 5


def test_hfvrp_has_a_kind_for_each_distinct_vehicle(tmp_path):
    instance = read(tmp_path, HFVRP)
    cost = 300 + 3 * LOOP + 100 + 2 * SPUR
    assert priced(instance, "1231", "141", vans=("van2", "van")) == (cost, set())
    assert priced(instance, "1231", "141", vans=("van2",) * 2)[1] == {"vehicles.van2.max_routes"}
    assert priced(instance, "1231", "141")[1] == {"van.capacity"}


def test_mdvrptw_counts_vans_by_depot_and_waiting_in_a_routes_length(tmp_path):
    instance = read(tmp_path, MDVRPTW)
    assert priced(instance, "1231", banks="14") == (LOOP, set())
    assert priced(instance, "121", "131", banks="14")[1] == {"max_vans"}
    shorter = read(tmp_path, MDVRPTW.replace("DURATION: 1600", "DURATION: 1400"))
    assert priced(shorter, "1231", banks="14")[1] == {"van.max_minutes"}


def test_smio(tmp_path):
    instance = read(tmp_path, SMIO.replace("\n", "\r").replace(": a", " " * 100 + ": a"))
    assert priced(instance, "1341") == (700.25 + 10.5 + 5 + 2.2 + 7.2, set())
    assert priced(instance, "131", "141")[1] == {"max_vans"}


def test_distances_may_be_listed(tmp_path):
    smio = SMIO.replace("COORDS", "FULL_MATRIX").replace("EOF", f"DISTANCE_SECTION\n{MATRIX}EOF")
    assert priced(read(tmp_path, smio), "1341") == (710.75 + 2 + 9 + 10, set())
    listed = f"EXPLICIT\nEDGE_WEIGHT_FORMAT : FULL_MATRIX\nEDGE_WEIGHT_SECTION\n{MATRIX}"
    assert priced(read(tmp_path, CVRP.replace("EUC_2D\n", listed)), "1231", "141") == (26, set())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CVRP.replace("3 4 6", "3 4 six"), "line 9: '3 4 six'"),
        (CVRP.replace("2 3 4\n3 4 6", "3 4 6\n2 3 4"), "line 8 needs 3 numbers"),
        (CVRP.partition("DEMAND")[0], "DEPOT_SECTION"),
        (CVRP.replace(": 4", ": 5"), "NODE_COORD has 4 by 2 values, but needs 5 by 2"),
        (CVRP.replace(": 4", ": 90000"), "the limit is 8,000"),
        (CVRP.replace("2 5", "2 -5"), "DEMAND has a negative"),
        (CVRP.replace("EUC_2D", "GEO"), "must be EUC_2D"),
        (CVRP.replace("CVRP", "TSP"), "TYPE is 'TSP'"),
        (CVRP.replace("DEPOT_S", "PRIZE_SECTION\n1 0\nDEPOT_S"), "it has PRIZE"),
        (VRPTW.replace("2 0 10", "2 20 10"), "end before they start: 2"),
        (CVRP + "A_SECTION\n" * 99, "too many sections"),
        (SMIO.replace("4 4 6 6\n", ""), "CUSTOMER has 1 by 3"),
        (SMIO.replace("COORDS", "FULL_MATRIX"), "DISTANCE_SECTION has 0 values"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_or_an_unknown_feature_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=f"instance.any: .*{words}"):
        read(tmp_path, text)
