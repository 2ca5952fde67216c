"""The YAML files of conf/: they show every key, and a copy of one is a new option."""

import re
from pathlib import Path

import pytest
import yaml
from omegaconf import OmegaConf

from scndp.algorithms import BUILT_IN
from scndp.conf.groups import OPTIONS, option_class
from scndp.conf.schema import defaults, dotted
from tests.command import ROOT, plan_in, tracked

FILES = {"algorithm": BUILT_IN, "instance": OPTIONS["instance"], "model": OPTIONS["model"]}


def copy(option, name, **values):
    """Saves a copy of one of our files under mine/, edited as a user would."""
    text = (ROOT / f"conf/{option}.yaml").read_text(encoding="utf-8")
    for key, value in values.items():
        text, count = re.subn(rf"(?m)^( *{key}:) \S+", rf"\1 {value}", text)
        assert count
    path = Path("mine", option.partition("/")[0], f"{name}.yaml")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def shown(cli, words):
    status, out, err = cli(f"--config-dir mine {words} --cfg job")
    assert status == 0, err
    return OmegaConf.create(out)


@pytest.mark.parametrize("group", FILES)
def test_each_option_has_a_file_that_repeats_no_default(group):
    for name in FILES[group]:
        values = yaml.safe_load((ROOT / f"conf/{group}/{name}.yaml").read_text(encoding="utf-8"))
        assert values.pop("defaults")[0] == f"base_{name}"
        assert dotted(values).keys() <= defaults(option_class(group, name)).keys()
        assert set(dotted(values).values()) <= {"${default:}", "???"}


def test_a_copied_algorithm_has_its_name_keys_help_and_checks(cli, store):
    copy("algorithm/sa", "quench", cooling_rate=0.5)
    out = cli("--config-dir mine algorithm=quench --help").out
    assert "quench, sa" in out and "Keys of algorithm=quench" in out
    assert "algorithm.cooling_rate=0.5" in out and "algorithm.initial_temperature=250" in out
    words = "--config-dir mine algorithm=quench instance=10x10 max_iterations=20 reports=false"
    assert cli(f"{words} algorithm.or_opt=false").status == 0
    given = tracked(store)[0].data.params
    assert given["algorithm"] == "quench"
    assert (given["algorithm.cooling_rate"], given["algorithm.or_opt"]) == ("0.5", "false")
    for value, message in (("2", "must be below 1"), ("fast", "must be a number")):
        copy("algorithm/sa", "quench", cooling_rate=value)
        assert f"algorithm.cooling_rate {message}" in cli(words).err
    Path("mine/algorithm/quench.yaml").write_text("defaults: [sa]\ncoling_rate: 0.5\n")
    assert "did you mean algorithm.cooling_rate?" in cli(words).err


def test_a_copied_instance_keeps_its_default_model_and_takes_lists(cli):
    copy("instance/file", "city", path="city.csv", exclude="['007', b]")
    config = shown(cli, "instance=city")
    assert (config.instance.path, config.instance.exclude) == ("city.csv", ["007", "b"])
    assert config.model._name_ == "planning"
    config = shown(cli, "instance=city model=blood instance.exclude=[c]")
    assert (config.model.stock, config.instance.exclude) == ("perishable", ["c"])


def test_a_scenario_changes_a_copied_model_and_a_key_wins_over_both(cli):
    copy("model/thesis", "dear", facility_cost=1000, cost_per_km=7)
    plan = ROOT / "tests/data/plans/thesis-10x10.json"
    words = f"--config-dir mine model=dear instance=10x10 task=evaluate start={plan} out=r"

    def cost(more):
        assert cli(f"{words} tracking=none reports=false {more}").status == 0
        return plan_in("r")["cost"]

    plain, doubled = cost(""), cost("scenario=2 model.truck.cost_per_km=7")
    assert (plain["facility"], cost("scenario=6")["facility"]) == (1000, 600)
    assert doubled["van_travel"] == pytest.approx(2 * plain["van_travel"])
    assert doubled["truck_travel"] == pytest.approx(plain["truck_travel"])
    assert cli("settings=r/settings.yaml out=again").status == 0  # with no --config-dir
    assert plan_in("again")["cost"] == plan_in("r")["cost"]


def test_a_copy_that_was_not_renamed_gets_a_warning(cli):
    copy("algorithm/sa", "sa", cooling_rate=0.5)
    assert "rename it" in cli("--config-dir mine algorithm=sa --cfg job").err


def test_a_file_that_is_not_yaml_gets_a_short_error(cli):
    copy("algorithm/sa", "broken", cooling_rate="[0.5")
    for flag in ("", "--help"):
        status, _, err = cli(f"--config-dir mine algorithm=broken {flag}")
        assert status == 2 and "broken.yaml" in err and len(err.splitlines()) == 1


@pytest.mark.parametrize("group", FILES)
def test_every_key_is_shown_in_a_file_of_its_class(group):
    """The presets share one class, and only blood.yaml shows the keys of perishable stock."""
    hidden = {
        option_class(group, name): set(defaults(option_class(group, name))) for name in FILES[group]
    }
    for name in FILES[group]:
        values = yaml.safe_load((ROOT / f"conf/{group}/{name}.yaml").read_text(encoding="utf-8"))
        hidden[option_class(group, name)] -= dotted(values).keys()
    assert {cls.__name__: keys for cls, keys in hidden.items() if keys} == {}
