import json

import pytest

from scndp.framework import InputError
from scndp.problems.io.plans.plan_file import plan_json, read_plan
from scndp.problems.model.plan import Cost, Plan
from tests.problems.io.files import as_workbook, saved

TRUCKS = (("0", "A", "B", "0"),)
PLAN = Plan(("A", "B"), TRUCKS, (("A", "1", "2", "007", "A"), ("B", "Şişli", "B")))
HEADER = ["Fleet", "Route", "Stop", "Id", "Name"]
BANKS = [["Id", "Name"], ["A"], ["B"]]


def rows_of(plan):
    return [
        [fleet, number, stop, site, "a name"]
        for fleet, routes in (("truck", plan.truck_routes), ("van", plan.van_routes))
        for number, route in enumerate(routes, start=1)
        for stop, site in enumerate(route)
    ]


ROUTES = rows_of(PLAN)


def edited(folder, routes, **sheets):
    data = as_workbook(Summary=[["Total", 5]], Routes=[HEADER, *routes], **sheets)
    notes = []
    return read_plan(saved(folder, data, "plan.xlsx"), ids=["007"], warn=notes.append), notes


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_round_trip(tmp_path, encoding):
    text = plan_json(PLAN, Cost(facility=0.1, van_travel=0.2), "feasible", float("-inf"), 1.5, 1.25)
    assert read_plan(saved(tmp_path, text.encode(encoding), "plan.json")) == PLAN
    data = json.loads(text)
    assert data["cost"]["total"] == 0.1 + 0.2 and len(data["cost"]) == 8
    assert (data["format"], data["status"], data["lower_bound"]) == (1, "feasible", None)
    assert (data["seconds"], data["cpu_seconds"]) == (1.5, 1.25)


def test_typed_ids_are_matched_only_where_there_is_no_doubt(tmp_path):
    path = saved(tmp_path, '{"banks": ["a\xa0b ", 7, "X"], "van_routes": []}', "plan.json")
    assert read_plan(path, ids=["A B", "07", "007", "x", "X"]).banks == ("A B", "7", "X")


def test_a_typed_plan_needs_only_banks_and_routes(tmp_path):
    path = saved(tmp_path, '{"banks": [1], "van_routes": [[1, 2, 1]]}', "plan.json")
    assert read_plan(path) == Plan(("1",), (), (("1", "2", "1"),))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"banks": [', "line 1"),
        ("[" * 100_000, "neither valid JSON"),
        ("[]", "a plan is an object"),
        ('{"format": 2}', "its format is 2"),
        ('{"banks": []}', "no 'van_routes'"),
        ('{"banks": "12", "van_routes": []}', "must be a list of ids"),
        ('{"banks": [null], "van_routes": []}', "null, which is not an id"),
        ('{"banks": [], "van_routes": [["1"]]}', "route 1 of 'van_routes' needs at least"),
    ],
    ids=range(8),
)
def test_bad_json_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"plan.json: .*{cause}"):
        read_plan(saved(tmp_path, text, "plan.json"))


def test_an_unedited_workbook_with_or_without_its_banks(tmp_path):
    assert edited(tmp_path, ROUTES, Banks=BANKS) == (PLAN, [])
    assert edited(tmp_path, ROUTES) == (PLAN, [])


def test_sorting_the_sheet_changes_nothing(tmp_path):
    plan, _ = edited(tmp_path, sorted(ROUTES, key=lambda row: row[3]), Banks=BANKS)
    assert plan.truck_routes == TRUCKS and set(plan.van_routes) == set(PLAN.van_routes)


def replaced(position, *rows):
    return [*ROUTES[:position], *rows, *ROUTES[position + 1 :]]


@pytest.mark.parametrize(
    ("routes", "vans", "note"),
    [
        (replaced(6), "A 1 007 A, B Şişli B", None),
        (replaced(6, ["", "", "", 9], [], ROUTES[6]), "A 1 9 2 007 A, B Şişli B", None),
        (replaced(7, ["Van ", "1", "3", 7]), "A 1 2 007 A, B Şişli B", "for the id '007'"),
        (replaced(7, ["van", 1, 0.5, "007"]), "A 007 1 2 A, B Şişli B", "follows the numbers"),
        (replaced(7, ["van", 2, 3, "007"]), "A 1 2 A, B Şişli 007 B", "start and end at 'B'"),
        (replaced(8), "A 1 2 007 A, B Şişli B", "return to 'A'"),
        (replaced(10), "A 1 2 007 A", "has no stops"),
        (replaced(11, ["van", 2, 2, "A"]), "A 1 2 007 A, B Şişli A", None),
    ],
)
def test_edits(tmp_path, routes, vans, note):
    plan, notes = edited(tmp_path, routes, Banks=BANKS)
    assert ", ".join(" ".join(route) for route in plan.van_routes) == vans
    assert note in notes[-1] if note else not notes


def test_faulty_rows_are_listed_together(tmp_path):
    rows = [*ROUTES, ["bike", 1, 1, "5"], ["van", 1, "last", "6"], ["van", 9, 1, "8"]]
    with pytest.raises(InputError, match=r"(?s)row 14 \('bike.*row 15 \('last.*row 16 \(van route"):
        edited(tmp_path, rows)


MIXED = Plan(("A",), (("0", "A", "D", "0"), ("00", "E", "00")), (("A", "1", "A"),))


def test_directly_supplied_hospitals_are_listed_only_if_there_are_some(tmp_path):
    text = plan_json(MIXED, Cost(), "feasible", None, 0, 0)
    assert (json.loads(text)["direct"], json.loads(text)["banks"]) == (["D", "E"], ["A"])
    assert read_plan(saved(tmp_path, text, "plan.json")) == MIXED
    assert "direct" not in plan_json(PLAN, Cost(), "feasible", None, 0, 0)


@pytest.mark.parametrize(
    ("direct", "cause"),
    [
        (["D", "E", "A"], "in both 'direct' and 'banks': 'A'"),
        (["D", "E", "1"], "on no truck route: '1'"),
        (["D"], "in neither 'direct' nor 'banks': 'E'"),
    ],
)
def test_a_list_of_direct_hospitals_must_agree_with_the_routes(tmp_path, direct, cause):
    data = json.loads(plan_json(MIXED, Cost(), "feasible", None, 0, 0)) | {"direct": direct}
    with pytest.raises(InputError, match=cause):
        read_plan(saved(tmp_path, json.dumps(data), "plan.json"))


def test_a_workbook_with_direct_supply_and_two_main_banks(tmp_path):
    rows = rows_of(MIXED)
    assert edited(tmp_path, rows, Banks=BANKS[:2]) == (MIXED, [])
    no_banks = Plan((), MIXED.truck_routes, ())
    assert edited(tmp_path, rows_of(no_banks), Banks=BANKS[:1]) == (no_banks, [])
    plan, (note,) = edited(tmp_path, rows)
    assert plan.banks == ("A", "D", "E") and "taken for banks too: 'D', 'E'" in note


def test_a_truck_route_with_one_end_changed_is_left_for_the_evaluator_to_refuse(tmp_path):
    rows = rows_of(MIXED)
    rows[6][3] = "0"
    assert edited(tmp_path, rows, Banks=BANKS[:2])[0].truck_routes[1] == ("00", "E", "0")


def test_vehicles_and_trips_are_written_only_if_there_are_any_and_are_read_back(tmp_path):
    trucks, vans = (("0", "1", "0"), ("0", "2", "0")), (("1", "3", "1"),)
    plain = Plan(("1", "2"), trucks, vans)
    mixed = Plan(("1", "2"), trucks, vans, ("truck", "lorry"), (7.0, 0.5), ("small",))
    texts = [plan_json(plan, Cost(), "feasible", None, 0, 0) for plan in (plain, mixed)]
    assert [read_plan(saved(tmp_path, text)) for text in texts] == [plain, mixed]
    assert "vehicles" not in texts[0] and '"truck_trips": [7, 0.5]' in texts[1]
    for old, new, words in (
        ("[7, 0.5]", "[7]", "one entry for each route; it has 2 truck routes"),
        ("0.5]", "true]", "'truck_trips' holds true"),
        ('["small"]', "[null]", "not a vehicle's name"),
    ):
        with pytest.raises(InputError, match=words):
            read_plan(saved(tmp_path, texts[1].replace(old, new)))
