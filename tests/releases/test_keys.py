"""Each release's keys, flags and digests still hold."""

import json
import shutil
from pathlib import Path

import pytest
from omegaconf import OmegaConf

import scndp
from tests.releases.studies import DATA, RELEASES, pinned, tracked

#: Release 0.1.0 charged the wrong cycle stock for this, so its runs must not be pooled with ours.
MISPRICED = "instance=20x20 model=planning model.truck.trips_per_week=3"
SITES = """id,name,latitude,longitude,weekly_demand,role
0,Main,41.0,29.0,0,main
007,One,41.01,29.02,300,bank
2,Two,41.03,29.01,200,
3,Three,41.05,29.04,50,
"""


@pytest.mark.parametrize("release", RELEASES)
def test_the_instance_and_job_digests_are_the_releases(release, study, cli, monkeypatch):
    """Runs are compared by the first, and a resumed sweep skips jobs by the second."""

    def give_up(algorithm, problem, run):
        raise scndp.InfeasibleError("a failed run has its digests too")

    for name in scndp.algorithms.__all__:
        monkeypatch.setattr(getattr(scndp.algorithms, name), "prepare", lambda *_: None)
        monkeypatch.setattr(getattr(scndp.algorithms, name), "search", give_up)
    Path("sites.csv").write_text(SITES)
    shutil.copy(DATA / "plans/thesis-10x10.json", "plan.json")
    released, found = pinned(release, "keys.json")["digests"], {}
    for words in released:
        earlier = {run.info.run_id for run in tracked()}
        finished = cli(f"{words} reports=false")
        new = [run.data.tags for run in tracked() if run.info.run_id not in earlier]
        assert len(new) == 1, (words, finished.err)
        found[words] = [new[0]["scndp.instance_digest"], new[0]["scndp.job_digest"]]
    if release == "0.1.0":
        assert not set(found.pop(MISPRICED)) & set(released.pop(MISPRICED))
    assert found == released


@pytest.mark.parametrize(
    ("release", "words"),
    [(release, words) for release in RELEASES for words in pinned(release, "keys.json")["values"]],
)
def test_every_released_key_is_there_and_takes_its_released_value(release, files, cli, words):
    values = pinned(release, "keys.json")["values"][words]
    given = [
        f"{key}={json.dumps(value)}"
        for key, value in values.items()
        if not key.endswith("_name_") and value not in ("???", words.partition("=")[2])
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
