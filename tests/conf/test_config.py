"""Keys, their defaults, and the short errors for bad ones."""

import json
import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

from scndp._cli.arguments import Arguments
from scndp.problems.model.parameters import PLANNING, THESIS
from tests.command import QUICK, ROOT, plan_in


def shown(cli, words):
    status, out, err = cli(f"{words} --cfg job")
    assert status == 0, err
    return OmegaConf.to_container(OmegaConf.create(out))


@pytest.mark.parametrize(
    ("words", "name", "model"),
    [
        ("", "thesis", THESIS),
        ("model=planning", "planning", PLANNING),
        ("instance=generated", "planning", PLANNING),
        ("instance=file instance.path=x.csv", "planning", PLANNING),
        ("model=thesis instance=file instance.path=x.csv", "thesis", THESIS),
    ],
)
def test_each_instance_has_its_default_model(cli, words, name, model):
    config = shown(cli, words)
    assert config["model"] == {"_name_": name, **asdict(model)}
    assert config["algorithm"]["_name_"] == "lns"


def test_a_model_override_wins_over_the_scenario(cli):
    assert shown(cli, "scenario=4")["model"]["holding_cost"] == 9
    assert shown(cli, "scenario=4 model.holding_cost=3")["model"]["holding_cost"] == 3
    model = shown(cli, "scenario=2 model.van.cost_per_km=4")["model"]
    assert (model["van"]["cost_per_km"], model["truck"]["cost_per_km"]) == (4, 10)
    assert cli(f"{QUICK} tracking=none scenario=6 model.facility_cost=300 out=r").status == 0
    assert plan_in("r")["cost"]["facility"] == 300 * len(plan_in("r")["banks"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("time_limt=5", "did you mean time_limit?"),
        ("algorithm=sa algorithm.coling_rate=0.9", "did you mean algorithm.cooling_rate?"),
        ("model.van.minutes=1", "did you mean model.van.max_minutes?"),
        ("+model.colour=1", "unknown key model.colour"),
        ("instance.path=a.csv", "unknown key instance.path (instance=50x50)"),
        ("algorithm=anneal", "unknown algorithm 'anneal'; choose from"),
        ("instance=30x30", "unknown instance '30x30'; choose from"),
        ("instance=sites.csv", "a file goes in instance.path=FILE"),
        ("instance=data/sites", "a file goes in instance.path=FILE"),
        ("instance=50", "unknown instance '50'; choose from"),
        ("tracking=false", "unknown tracking 'false'; choose from mlflow, none"),
        ("algorithm=null", "unknown algorithm 'null'"),
        ("-m instance=10,20", "unknown instance '10,20'"),
        ("-m task=compare", "leave out -m"),
        ("-m seed=1,2 --cfg job", "leave out -m"),
        ("model=mine", "unknown model 'mine'"),
        ("seed=one", "seed must be a whole number, not 'one'"),
        ("seed=1.5", "seed must be a whole number"),
        ("seed=-1", "seed must be at least 0"),
        ("seed=null", "seed needs a value"),
        ("bound=maybe", "bound must be true or false"),
        ("time_limit=5s", "time_limit must be a number, not '5s'"),
        ("time_limit=0", "time_limit must be above 0"),
        ("time_limit=nan", "time_limit must be a finite number"),
        ("time_limit=2,5", "add -m"),
        ("time_limit=ş", "cannot read time_limit=ş"),
        ("workers=0", "workers must be at least 1"),
        ("scenario=14", "scenario must be 1 to 13"),
        ("model.service_level=97", "model.service_level must be below 1"),
        ("model.van=3", "model.van"),
        ("algorithm=sa algorithm.cooling_rate=1.5", "cooling_rate must be below 1"),
        ("instance=file", "instance.path is needed"),
        ("instance=file instance.path=nowhere.csv", "nowhere.csv"),
        ("instance=benchmark instance.path=x model=thesis", "sets its own model"),
        ("instance=benchmark instance.path=x scenario=2", "no scenarios"),
        ("instance=generated instance.hospitals=100000", "limit"),
        ("task=evaluate", "add start="),
        ("start=nowhere.json", "nowhere.json"),
        ("resume=true", "is for sweeps"),
        ("hospitals.xlsx", "expected key=value"),
        ("task=compare", "run a sweep first"),
    ],
)
def test_bad_input_gets_one_short_line_and_leaves_nothing(cli, words, message):
    status, out, err = cli(words)
    assert (status, out) == (2, "")
    assert message in err
    assert len(err.splitlines()) <= 2 and len(err) < 400
    assert list(Path().iterdir()) == []


def test_an_out_that_is_a_file_is_refused(cli):
    Path("taken").write_text("mine")
    status, _, err = cli(f"{QUICK} out=taken")
    assert status == 2 and "taken" in err
    assert Path("taken").read_text() == "mine"


def test_help_shows_choices_examples_and_the_algorithms_keys(cli, plugins):
    status, out, _ = cli("algorithm=sa --help")
    assert status == 0
    for text in ("sa, ", "fragile", "100x100", "instance=file", "algorithm.cooling_rate=0.95"):
        assert text in out


def test_a_plugin_gets_typed_keys_and_a_broken_one_harms_only_itself(cli, plugins):
    base = "algorithm=first instance=10x10 tracking=none reports=false"
    assert cli(f"{base} algorithm.plans=2 algorithm.weights=[3,4]").status == 0
    assert "must be a whole number" in cli(f"{base} algorithm.plans=many").err
    assert "must be one of best, front" in cli(f"{base} algorithm.keep=all").err
    status, _, err = cli("algorithm=missing")
    assert status == 2 and "no_such_module" in err
    assert cli("experiment=all_algorithms --cfg job").status == 0


def test_a_run_imports_only_what_it_needs(tmp_path):
    code = (
        "import sys; from scndp._cli import run;"
        f"assert run('{QUICK} tracking=none out={tmp_path}'.split()) == 0;"
        "print({'mlflow', 'deap', 'pymoo', 'highspy', 'matplotlib', 'joblib'} & set(sys.modules))"
    )
    out = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert out.endswith("set()\n")


def received(*words):
    """The value that a job gets for the last word, or the values of its sweep."""
    override = OverridesParser.create().parse_override(Arguments.parse(words).quoted_overrides[-1])
    if override.is_sweep_override():
        return [each.text for each in override.value().list]
    return OmegaConf.to_container(OmegaConf.create({"key": override.value()}), resolve=True)["key"]


@pytest.mark.parametrize(
    "text",
    ["İ (2).csv", "a, b.csv", "a=b[1].csv", "~/x", "it's", 'a"b', "C:\\d\\", "007", "1.10", "1e3"],
)
@pytest.mark.parametrize("key", ["instance.path", "start", "out", "instance.columns.id"])
def test_text_arrives_as_typed(key, text):
    assert received(f"{key}={text}") == text


def test_lists_and_sweeps_of_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a, b.csv", "${x}.csv"):
        Path(name).touch()
    assert received("instance.path=${x}.csv") == "${x}.csv"
    assert received("instance.path='a, b.csv'") == "a, b.csv"
    assert received("start=null") is None
    assert received("-m", "instance.path=İ (1).csv,a, b.csv,c") == ["İ (1).csv", "a, b.csv", "c"]
    assert received("-m", "out=x,y") == "x,y"
    assert received("instance.exclude=[007, 1.10,'a,b',Ş 1]") == ["007", "1.10", "a,b", "Ş 1"]
    assert received("instance.exclude=12") == ["12"]
    assert received("instance.exclude=[a[1],'b],[c']") == ["a[1]", "b],[c"]


def test_a_pattern_gives_one_job_for_each_file(cli):
    for name in ("set [a]/c100.dat", "set [a]/c20, b.dat", "set [a]/more/c5.dat", "set [a]/x.txt"):
        Path(name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / "tests/data/tiny-benchmark.dat", name)
    words = "instance=benchmark algorithm=sa max_iterations=20 tracking=none reports=false"

    def files(folder):
        configs = sorted(Path(folder).glob("*/.hydra/config.yaml"))
        return [OmegaConf.load(each).instance.path.removeprefix("set [a]/") for each in configs]

    assert cli(f"-m {words} out=a", "instance.path=set [a]/*.dat").status == 0
    assert files("a") == ["c20, b.dat", "c100.dat"]
    Path("set [a]/s.yaml").write_text("instance.path: '**/*5.dat'")
    assert cli(f"-m {words} out=b", "settings=set [a]/s.yaml").status == 0
    assert files("b") == ["more/c5.dat"]
    assert "add -m" in cli(words, "instance.path=set [a]/*.dat").err
    status, _, err = cli(f"-m {words} instance.path=*.dat")
    assert status == 2 and "no file matches *.dat" in err


def test_optuna_gets_each_trials_cost_and_goes_on_after_a_refused_one(cli):
    pytest.importorskip("optuna")
    words = "experiment=tune_sa instance=20x20 max_iterations=20 time_limit=null tracking=none"
    _, out, _ = cli(f"{words} hydra.sweeper.n_trials=6 algorithm.cooling_rate=0.5,7 out=t")
    costs = [plan_in(each.parent)["cost"]["total"] for each in Path("t").glob("*/plan.json")]
    best = OmegaConf.load("t/optimization_results.yaml")
    assert 1 < len(costs) < 6 and f"{6 - len(costs)} failed" in out
    assert best.best_value == min(costs) and f"Best trial, at {min(costs):,.2f}" in out
    assert "SQLAlchemy" in cli(f"{words} hydra.sweeper.storage=sqlite:///a.db").err


@pytest.mark.parametrize("time", ["07:00", "8:30", "08.00", "8.30", "8am", "8"])
def test_a_clock_time_stays_text_wherever_it_is_given(cli, time):
    keys = ["model.van.starts", "model.vehicles.small.starts"]
    Path("s.yaml").write_text("".join(f"{key}: {time}\n" for key in keys))
    for words in (" ".join(f"{key}={time}" for key in keys), "settings=s.yaml"):
        model = shown(cli, words)["model"]
        assert model["van"]["starts"] == model["vehicles"]["small"]["starts"] == time


def test_a_clock_time_in_an_options_file_is_no_number_in_base_60(cli):
    Path("mine/model").mkdir(parents=True)
    Path("mine/model/early.yaml").write_text("defaults: [planning, _self_]\nvan: {starts: 8:30}\n")
    assert shown(cli, "--config-dir mine model=early")["model"]["van"]["starts"] == "8:30"


def test_a_kind_of_vehicle_is_typed_recorded_and_repeated(cli):
    plan = ROOT / "tests/data/plans/thesis-10x10.json"
    words = f"instance=10x10 task=evaluate start={plan} tracking=none reports=false"
    small = "model.vehicles.small"
    words += f" {small}.fleet=van {small}.starts=7:00 {small}.max_minutes=null"
    assert cli(f"{words} {small}.capacity=60 out=a").status == cli("settings=a out=b").status == 0
    first, again = (json.loads(Path(each, ".scndp-run.json").read_text()) for each in "ab")
    kind = {key: text for key, text in again["parameters"].items() if key.startswith(small)}
    assert kind == {
        f"{small}.fleet": "van",
        f"{small}.starts": "7:00",
        f"{small}.max_minutes": "null",
        f"{small}.capacity": "60",
    }
    assert first["tags"]["scndp.instance_digest"] == again["tags"]["scndp.instance_digest"]
    assert "small.capacity must be a number" in cli(f"{words} {small}.capacity=big").err
    assert f"did you mean {small}.capacity?" in cli(f"{words} {small}.capacty=1").err
