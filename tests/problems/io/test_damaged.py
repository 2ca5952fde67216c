"""Any damaged file gives a result or a short refusal, and a file past the limits is not loaded."""

import io
import random
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

from scndp.framework import InfeasibleError, InputError
from scndp.problems.io.benchmarks.reader import read_benchmark
from scndp.problems.io.plans.plan_file import plan_json, read_plan
from scndp.problems.io.sites.reader import SitesFile, read_sites
from scndp.problems.model.diagnosis import check_solvable
from scndp.problems.model.parameters import PLANNING
from scndp.problems.model.plan import Cost
from tests.problems.io.benchmarks import test_benchmark, test_routing
from tests.problems.io.files import ROWS, as_text, as_workbook, read, saved
from tests.problems.io.matrices import test_matrix
from tests.problems.io.plans import test_plan_file

PIECES = [
    *(char.encode() for char in ',;\t"\n\r\0-.=<>[{İ\u2028\xa0\x0c07 '),
    *(b"e999", b"nan", b"\x1b[2J", b"\xff", b"\xfe\xff", b"9" * 30, b"main", b"id"),
]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, length = rng.randrange(len(data) + 1), rng.choice([1, 1, 3, 20])
        data = rng.choice(
            [
                data[:at] + rng.choice(PIECES) + data[at:],
                data[:at] + rng.choice(PIECES) + data[at + length :],
                data[:at] + rng.randbytes(length) + data[at + length :],
                data[:at] + data[at + length :],
                data[: at + length] + data[at:],
                data[:at],
            ]
        )
    return data


def repacked(data, change):
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            target.writestr(name, change(name, source.read(name)))
    return packed.getvalue()


def damaged_workbook(data, rng):
    if rng.random() < 0.2:
        return damaged(data, rng)
    part = rng.choice(["sheet1", "sheet1", "sheet2", "sharedStrings", "workbook", "styles"])
    return repacked(data, lambda name, xml: damaged(xml, rng) if part in name else xml)


def read_any_sites(folder, data):
    return read(folder, data)[0]


def read_km(folder, data):
    return test_matrix.with_km(folder, data)[0]


def read_any_benchmark(folder, data):
    return read_benchmark(saved(folder, data))


def read_any_plan(folder, data):
    read_plan(saved(folder, data))


ROUTES = [test_plan_file.HEADER, *test_plan_file.ROUTES]
SAMPLES = {
    "csv": (read_any_sites, as_text().encode()),
    "utf-16": (read_any_sites, as_text(separator="\t").encode("utf-16")),
    "cp1254": (read_any_sites, as_text(separator=";").encode("cp1254")),
    "xlsx": (read_any_sites, as_workbook(Data=ROWS)),
    "square": (read_km, as_text(test_matrix.SQUARE).encode()),
    "long": (read_km, as_text(test_matrix.LONG).encode()),
    "bare long": (read_km, as_text(test_matrix.PAIRS, ";").encode()),
    "square xlsx": (read_km, as_workbook(Roads=test_matrix.SQUARE)),
    "nguyen": (read_any_benchmark, test_benchmark.NGUYEN.encode()),
    "prodhon": (read_any_benchmark, test_benchmark.TWO_ECHELON.encode()),
    "schneider": (read_any_benchmark, test_benchmark.SCHNEIDER.encode()),
    "vrptw": (read_any_benchmark, test_routing.MDVRPTW.encode()),
    "hfvrp": (read_any_benchmark, test_routing.HFVRP.encode()),
    "smio": (read_any_benchmark, test_routing.SMIO.encode()),
    "plan": (read_any_plan, plan_json(test_plan_file.PLAN, Cost(), "feasible", 0, 0, 0).encode()),
    "plan xlsx": (read_any_plan, as_workbook(Routes=ROUTES, Banks=test_plan_file.BANKS)),
}


@pytest.mark.parametrize("sample", SAMPLES)
def test_damage_gives_a_result_or_a_clean_refusal(tmp_path, sample, seeds=range(150)):
    reader, data = SAMPLES[sample]
    damage = damaged_workbook if "xlsx" in sample else damaged
    refused = 0
    for seed in seeds[:: 3 if "xlsx" in sample else 1]:
        try:
            if instance := reader(tmp_path, damage(data, random.Random(seed))):
                assert (instance.km >= 0).all() and not np.diagonal(instance.km).any()
                assert np.isfinite(instance.variance).all() and (instance.demand >= 0).all()
                check_solvable(instance)
        except (InputError, InfeasibleError) as error:
            refused += 1
            assert len(str(error)) < 3000 and str(error).replace("\n", "").isprintable(), seed
    assert refused


def padded(part, anchor, filler):
    def change(name, xml):
        return xml.replace(anchor, filler + anchor, 1) if part in name else xml

    return repacked(as_workbook(Data=ROWS), change)


HEADER = "id,lat,lon,demand\n"
TOO_LARGE = {
    "sites": (lambda: HEADER + "".join(f"{n},41,29,5\n" for n in range(8001)), "8,001 sites"),
    "rows": (lambda: HEADER + "1,41,29,5\n" * 1_000_000, "the limit is 8,000 sites"),
    "line": (lambda: "," * 20_000_000, "a line is over the limit"),
    "bytes": (lambda: bytes(31_000_000), "the limit is 30 MB"),
    "unpacked": (lambda: padded("sheet1", b"</sheetData>", b" " * 101_000_000), "unpacked"),
    "one row": (lambda: padded("sheet1", b"</row>", b"<c/>" * 2_000_000), "too many cells"),
    "empty rows": (lambda: padded("sheet1", b"</sheetData>", b"<row/>" * 2_000_000), "too many"),
    "full rows": (
        lambda: padded("sheet1", b"</sheetData>", b"<row><c><v>1</v></c></row>" * 200_000),
        "sites.csv: over 10,000 rows",
    ),
    "far row": (lambda: padded("sheet1", b"</sheetData>", b'<row r="2000000000"/>'), "more rows"),
    "columns": (lambda: "a," * 60_000 + HEADER + "1,41,29,5\n", "over 16,384 columns"),
    "styles": (lambda: padded("styles", b"</cellXfs>", b"<xf/>" * 1_000_000), "too many"),
    "entities": (
        lambda: padded("sheet1", b"<worksheet", b'<!DOCTYPE a [<!ENTITY a "b">]>'),
        "XML entities",
    ),
}


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_a_file_past_the_limits_is_refused_in_little_memory(tmp_path, kind):
    content, cause = TOO_LARGE[kind]
    path = saved(tmp_path, content())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read_sites(SitesFile(path=path, main_bank="1"), PLANNING)
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()
        Path(path).unlink()
