"""Release 0.1.0's keys, flags and digests still hold. The data file was written by that release."""

import json
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from omegaconf import OmegaConf

import scndp
from scndp._cli.network_task import NetworkTask
from scndp._identity import instance_digest
from tests.command import ROOT

RELEASED = json.loads((ROOT / "tests/data/keys-0.1.0.json").read_text(encoding="utf-8"))
#: The release charged the wrong cycle stock for this, so its runs must not be pooled with ours.
MISPRICED = "instance=20x20 model=planning model.truck.trips_per_week=3"
SITES = """id,name,latitude,longitude,weekly_demand,role
0,Main,41.0,29.0,0,main
007,One,41.01,29.02,300,bank
2,Two,41.03,29.01,200,
3,Three,41.05,29.04,50,
"""


@pytest.mark.parametrize("words", RELEASED["digests"])
def test_the_instance_digest_and_job_key_are_the_releases(cli, monkeypatch, words):
    Path("sites.csv").write_text(SITES)
    shutil.copy(ROOT / "tests/data/tiny-benchmark.dat", ".")
    shutil.copy(ROOT / "tests/data/plans/thesis-10x10.json", "plan.json")
    found = []

    def identify(task, controls):
        found.extend([task.identity.instance_digest, task.identity.key])
        raise scndp.InputError("identified")

    monkeypatch.setattr(NetworkTask, "run", identify)
    assert "identified" in cli(f"{words} tracking=none").err
    same = [ours == theirs for ours, theirs in zip(found, RELEASED["digests"][words], strict=True)]
    assert same == [words != MISPRICED] * 2


@pytest.mark.parametrize("words", RELEASED["values"])
def test_every_released_key_is_there_and_takes_its_released_value(cli, words):
    values = RELEASED["values"][words]
    given = [
        f"{key}={json.dumps(value)}"
        for key, value in values.items()
        if not key.endswith("_name_") and value != "???"
    ]
    status, out, err = cli(f"{words} --cfg job", *given)
    assert status == 0, err
    config = OmegaConf.create(out)
    assert {key: OmegaConf.select(config, key, default="???") for key in values} == values


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("--version", "scndp 0."),
        ("-h", "thesis_temperatures"),
        ("-c job -p model", "holding_cost: 3"),
        ("--cfg=job --resolve", "holding_cost: 3"),
        ("--cfg hydra hydra/launcher=submitit_slurm", "timeout_min"),
        ("--config-dir mine experiment=study --cfg job", "cooling_rate: 0.5"),
        ("--config-dir mine --config-name main --cfg job", "seed: 9"),
        ("--help", "all_algorithms, thesis_repetitions, thesis_stalling, thesis_stopping"),
    ],
)
def test_the_released_flags_and_experiments_work(cli, words, shown):
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/study.yaml").write_text(
        "# @package _global_\ndefaults:\n  - override /algorithm: sa\n"
        "algorithm:\n  cooling_rate: 0.5\n"
    )
    Path("mine/main.yaml").write_text("defaults: [config, _self_]\nseed: 9\n")
    status, out, err = cli(words)
    assert status == 0 and shown in out, err


@dataclass(frozen=True)
class Tolls(scndp.CostTerm):
    prices: np.ndarray

    def leg(self, fleet, km, minutes):
        return self.prices.sum() * km


@dataclass(frozen=True)
class OtherTolls(Tolls):
    pass


def test_every_later_key_and_term_that_is_used_makes_another_instance():
    instance = scndp.istanbul(10)
    model, many = instance.model, np.zeros(5000)
    platelets = replace(model.products.platelets, unit_value=1.0)
    changes = [
        {},
        {"direct_supply": True},
        {"stock": "perishable"},
        {"products": replace(model.products, platelets=platelets)},
        {"terms": {"tolls": Tolls(many)}},
        {"terms": {"fees": Tolls(many)}},
        {"terms": {"tolls": OtherTolls(many)}},
        {"terms": {"tolls": Tolls(np.arange(5000) == 2500)}},
    ]

    def digest(change):
        return instance_digest(replace(instance, model=replace(model, **change)))

    assert len(set(map(digest, changes))) == len(changes)
    assert digest({"terms": {"tolls": Tolls(many.copy())}}) == digest(changes[4])
