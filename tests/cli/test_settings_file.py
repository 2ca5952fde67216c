"""`settings=FILE`, and the settings.yaml that repeats a result."""

import os
import shutil
from pathlib import Path

import pytest

from scndp import istanbul
from scndp._cli.arguments import Arguments
from scndp._cli.settings_file.reading import with_settings
from scndp.framework import InputError
from tests.command import ROOT, plan_in, routes_in

SITES = """id,name,latitude,longitude,beds
007,Main,41.0,29.0,0
1.10,One,41.01,29.02,300
no,Two,41.03,29.01,200
3,Three,41.05,29.04,50
4,Four,41.02,29.07,90
"""
CLEAN = """\
instance: file
instance.main_bank: 007
instance.exclude: [1.10, no]
instance.columns.name: Adı
model.van.max_minutes: 90.5
model.max_banks: null
"""
NESTED = """\
---
instance:
  _name_: file   # a comment
  main_bank: "007"
  exclude:
    - 1.10
    - 'no'
  columns: {name: Adı}
model:
  van:
    max_minutes: 90.5
  max_banks:
---
"""


def overrides(content, *typed):
    Path("s.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    warnings = []
    arguments = with_settings(Arguments.parse(["settings=s.yaml", *typed]), warnings.append)
    return arguments.quoted_overrides, warnings


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_result_is_repeated_from_any_folder_and_after_a_move(cli, tmp_path):
    Path("study/data").mkdir(parents=True)
    Path("study/data/Şehir, [2].csv").write_text(SITES)
    os.chdir("study")
    words = (
        "instance=file instance.main_bank=007 instance.exclude=[1.10] instance.demand_factor=0.5 "
        "instance.columns.weekly_demand=beds scenario=4 model.van.max_minutes=null algorithm=sa "
        "algorithm.cooling_rate=0.5 max_iterations=30 seed=7 tracking=none reports=false out=plan"
    )
    assert cli(words, "instance.path=data/Şehir, [2].csv").status == 0
    first = plan_in("plan")["cost"], routes_in("plan")
    os.chdir(tmp_path)

    def repeated(file, *more):
        status, _, err = cli(f"settings={file} out=again", *more)
        assert status == 0, err
        return plan_in("again")["cost"], routes_in("again")

    shutil.copy("study/plan/settings.yaml", "alone.yaml")
    assert repeated("alone.yaml") == first
    os.rename("study", "moved")
    assert repeated("moved/plan/settings.yaml") == first
    shutil.copy("moved/data/Şehir, [2].csv", ".")  # as if both were mailed
    assert repeated("alone.yaml") == first
    doubled, _ = repeated("moved/plan", "instance.demand_factor=1")
    assert doubled["variable"] == pytest.approx(2 * first[0]["variable"])


def test_a_result_that_replaces_its_start_keeps_a_copy_and_a_users_own_file(cli):
    Path("r").mkdir()
    shutil.copy(ROOT / "tests/data/plans/thesis-10x10.json", "r/plan.json")
    start = routes_in("r")
    mine = "instance: 10x10\nstart: plan.json\nmodel.min_banks: 2\nout: .  # here\n"
    Path("r/settings.yaml").write_text(mine)
    assert cli("settings=r algorithm=sa max_iterations=30 tracking=none reports=false").status == 0
    assert routes_in("r") != start and Path("r/settings.yaml").read_text() == mine
    words = "settings=r/result-settings.yaml task=evaluate model.min_banks=null out=e"
    assert cli(words).status == 0 and routes_in("e") == start


def test_a_result_does_not_hold_its_servers_address_and_asks_for_it_again(cli, monkeypatch):
    monkeypatch.setattr("scndp._jobs.network.load_instance", lambda _: (istanbul(10), (), ()))
    words = "instance=file instance.path=a.csv instance.roads=http://127.0.0.1:1 max_iterations=5"
    assert cli(f"{words} algorithm=sa reports=false tracking=none out=r").status == 0
    assert "127.0.0.1" not in Path("r/settings.yaml").read_text()
    status, _, err = cli("settings=r")
    assert status == 2 and "instance.roads=..." in err


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        NESTED,
        NESTED.replace("  ", "\t"),
        NESTED.replace("  ", "\xa0\xa0").replace('"007"', "“007”"),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r").encode("utf-16"),
        CLEAN.encode("cp1254"),
        f"```yaml\n{CLEAN}```\n",
        CLEAN.replace(": ", "="),
        CLEAN.replace(": ", ":"),
        CLEAN.replace(": ", " :\t").replace("\n", " \t\n\n") + "\x1a",
        CLEAN.replace("[1.10, no]", "1.10, no"),
    ],
)
def test_a_file_is_read_however_it_was_saved(content):
    assert overrides(content)[0] == [
        "instance=file",
        "instance.main_bank='007'",
        "instance.exclude=['1.10','no']",
        "instance.columns.name='Adı'",
        "model.van.max_minutes=90.5",
        "model.max_banks=null",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("algorithm: evil.Evil", "cannot name code"),
        ("algorithm: base_evil.Evil", "cannot name code"),
        ("algorithm: {_name_: evil.Evil}", "cannot name code"),
        ("algorithm: ../../elsewhere", "cannot name code"),
        ("problem: evil.Evil", "cannot name code"),
        ("model.terms: {x: {_name_: evil.Evil}}", "cannot name code"),
        ("operators.x: evil.Evil", "cannot name code"),
        ("operators: '{x: evil.Evil}'\nseed: [[{a: b}]]", "needs quotes"),
        ("model._target_: os.system", "cannot set model._target_"),
        ("hydra: {searchpath: [here]}", "cannot set hydra.searchpath"),
        ("hydra/launcher: joblib", "unknown key hydra/launcher"),
        ("+hydra.callbacks.x: 1", "unknown key +hydra"),
        ("model.x@hydra: 1", "unknown key model.x@hydra"),
        ("defaults: [other]", "cannot set defaults"),
        ("experiment: all_algorithms", "cannot set experiment"),
        ("settings: other.yaml", "cannot set settings"),
        ("seed: !!python/object/apply:os.getpid []", "needs quotes"),
        ("seed: &a [*a]", "needs quotes"),
        ("tracking.name: ${oc.env:HOME}", "environment variable"),
        ('instance.exclude: ["\\x24{oc.env:HOME}"]', "environment variable"),
        ("instance.roads: http://127.0.0.1:1", "cannot name a server"),
        ("instance.roads: 127.0.0.1:1", "cannot name a server"),
        ("instance.path: //127.0.0.1/share/a.csv", "cannot name a server"),
        ("seed: 1\nseed: 2", "line 2: seed is given twice"),
        ("model.van.capacity: 1\nmodel: {van: {capacity: 2}}", "given twice"),
        ("seed: 1\nMy settings\nworkers: 1", "line 2: expected `key: value`"),
        ("seed: 1\nstart: 'a\nworkers: 1", "line 2: expected `key: value`"),
        ('start: "C:\\new\\table.json"', "backslash"),
        ('start: "C:\\data"', "backslash"),
        ("model:\n  detour: 1\n\tspeed_kmh: 9", "use spaces"),
        ("algorithm: [sa, ga]", "takes one value"),
        ("# nothing", "holds no keys"),
        ("[" * 5000, "s.yaml"),
        (b"PK\x03\x04\x14\x00", "s.yaml"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_file_that_is_more_than_data_or_is_unclear_is_refused(content, message):
    with pytest.raises(InputError, match=r"s\.yaml") as refusal:
        overrides(content)
    assert message in str(refusal.value)


def test_a_value_is_only_text_to_hydra():
    given, _ = overrides("seed: range(1,5)\noperators: '{x: evil.Evil}'\ntracking.name: a,b", "-m")
    assert given == ["seed='range(1,5)'", "operators='{x: evil.Evil}'", "tracking.name='a,b'"]


def test_the_command_line_wins_and_another_choice_sets_its_keys_aside():
    content = "algorithm: sa\nalgorithm.cooling_rate: 0.5\nmodel: thesis\nmodel.detour: 2\nseed: 2"
    given, warnings = overrides(content, "algorithm=ga", "model=blood", "seed=3")
    assert given == ["model.detour=2", "algorithm=ga", "model=blood", "seed=3"]
    assert "algorithm.cooling_rate" in warnings[0]
    assert "algorithm.cooling_rate=0.5" in overrides(content, "algorithm=sa")[0]
    assert overrides("algorithm: evil.Evil", "algorithm=sa")[0] == ["algorithm=sa"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("time_limt: 5", "did you mean time_limit?"),
        ("model.van.minutes: 5", "did you mean model.van.max_minutes?"),
        ("model.detour: 1,3", "not '1,3'; write it with a decimal point"),
        ("model.service_level: 97", "must be below 1"),
        ("model: Blood", "unknown model 'Blood'"),
    ],
)
def test_a_bad_value_is_refused_with_its_line(cli, line, message):
    Path("s.yaml").write_text(f"seed: 2\n{line}\n")
    status, _, err = cli("settings=s.yaml")
    assert status == 2 and "s.yaml, line 2: " in err and message in err


def test_an_option_with_no_keys_sets_aside_those_of_the_default():
    given, warnings = overrides("tracking.experiment: spring\nseed: 2", "tracking=none")
    assert given == ["seed=2", "tracking=none"] and "tracking.experiment" in warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        "start: a" + " " * 200_000 + "b",
        "seed: " + "[1," * 50_000,
        "".join(f"{' ' * depth}a:\n" for depth in range(1300)),
    ],
    ids=["spaces", "lists", "indents"],
)
def test_a_file_that_would_take_minutes_to_read_is_refused(content):
    with pytest.raises(InputError, match=r"line \d+: this is too long or nested too deep"):
        overrides(content)
