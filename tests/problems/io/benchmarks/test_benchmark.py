import json
import math

import numpy as np
import pytest

from scndp.framework import InputError
from scndp.problems.io.benchmarks.reader import read_benchmark
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Role
from scndp.problems.model.plan import Plan

# One network in each format: depots at (3, 4) and (9, 9), customers at (4, 5), (3, 6) and (0, 4).
NGUYEN = "2 3\n90 30\n500 100\n0 0\n3 4 50 700\n9 9 60 800\n4 5 11\n3 6 12\n0 4 13\n"
POINTS = "3 4\n9 9\n\n4 5\n3 6\n0 4\n\n"
LISTS = "50\n60\n\n11\n12\n13\n\n700\n800\n\n"
TWO_ECHELON = f"3\n2\n\n0 0\n{POINTS}30\n90\n\n{LISTS}100\n500\n\n0\n"
PRODHON = f"3\n2\n\n{POINTS}30\n\n{LISTS}100\n\n0\n"
BARRETO = PRODHON[:-2] + "1\n"
SCHNEIDER = json.dumps(
    {
        "customers": [
            {"x": 4, "y": 5, "demand": 11},
            {"x": 3, "y": 6, "demand": 12},
            {"x": 0, "y": 4, "demand": 13},
        ],
        "depots": [
            {"x": 3, "y": 4, "capacity": 50, "costs": 700},
            {"x": 9, "y": 9, "capacity": 60, "costs": 800},
        ],
        "vehicle_capacity": 30,
        "vehicle_costs": 100,
    }
)
FILES = {
    "nguyen": (NGUYEN, 900 + 15 + 15 + 20 + 60 + 500 + 200),
    "two_echelon": (TWO_ECHELON, 900 + 142 + 142 + 200 + 600 + 500 + 2000),
    "prodhon": (PRODHON, 900 + 142 + 142 + 200 + 600),
    "barreto": (BARRETO, 900 + 2 * math.sqrt(2) + 2 + 6),
    "schneider": (SCHNEIDER, 900 + 142 + 142 + 200 + 600),
}


def read(folder, text, encoding="utf-8"):
    path = folder / "instance.any"
    path.write_bytes(text.encode(encoding))
    return read_benchmark(path)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(("line_end", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
def test_a_plan_costs_what_the_format_says(tmp_path, name, line_end, encoding):
    text, cost = FILES[name]
    instance = read(tmp_path, text.replace("\n", line_end), encoding)
    trucks = (("0", "1", "0"),) if name in ("nguyen", "two_echelon") else ()
    evaluation = evaluate(instance, Plan(("1",), trucks, (("1", "3", "4", "1"), ("1", "5", "1"))))
    assert evaluation.feasible
    assert evaluation.cost.total == pytest.approx(cost, abs=1e-9)
    assert [s.role for s in instance.sites] == [Role.MAIN] + [Role.SITE] * 2 + [Role.NO_BANK] * 3
    assert list(instance.capacity[1:3]) == [50, 60]
    assert list(instance.demand[3:]) == [11, 12, 13]
    assert instance.model.van.capacity == 30
    assert instance.model.truck.capacity == (90 if trucks else None)


@pytest.mark.parametrize(("x", "cost"), [("1.1", 110), ("0.07", 7), ("1.10000000000000001", 111)])
def test_ceilings_are_exact(tmp_path, x, cost):
    instance = read(tmp_path, f"1\n1\n0 0\n{x} 0\n5\n5\n1\n1\n1\n0")
    assert instance.km[1, 2] == instance.km[2, 1] == cost
    assert not np.diagonal(instance.km).any()


def test_formats_of_equal_length_are_told_apart(tmp_path):
    nguyen = read(tmp_path, "1 4\n9 9\n5 5\n0 0\n1 1 9 7\n" + "2 2 1\n" * 4)
    prodhon = read(tmp_path, "1\n4\n" + "2 2\n" * 5 + "9\n" * 11 + "1\n")
    assert nguyen.has_trucks and len(nguyen.demand.nonzero()[0]) == 4
    assert not prodhon.has_trucks and len(prodhon.demand.nonzero()[0]) == 1


@pytest.mark.parametrize("name", FILES)
def test_every_truncation_is_refused(tmp_path, name):
    words = FILES[name][0].split()
    for count in range(len(words)):
        if name == "nguyen" and count == 23:
            continue  # these 23 numbers happen to be a whole Prodhon file of 2 customers
        with pytest.raises(InputError, match=r"instance\.any"):
            read(tmp_path, " ".join(words[:count]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Name X-n101", "line 1: 'Name' is not a number"),
        (NGUYEN.replace("6 12", "6 nan"), "line 8: 'nan' is not a number"),
        (NGUYEN.replace("6 12", "6 -12"), "demand 2 is negative"),
        (NGUYEN.replace("6 12", "6 1e999999999"), "too large"),
        ("900000 5 1 2", "the limit is 8,000"),
        ('{"depots": []}', "no list of 'depots'"),
        (SCHNEIDER.replace('"demand": 12', '"d": 12'), "entry 2 of 'customers' has no 'demand'"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
