"""What a sweep asks of SLURM, and how its jobs end there. benchmarks/cluster.py uses a real one."""

import os
import signal

import pytest
from hydra_plugins.hydra_submitit_launcher.config import SlurmQueueConf
from omegaconf import OmegaConf
from submitit import AutoExecutor

from scndp._cli.launchers import set_up_launcher
from scndp._cli.slurm_queue import Queue
from scndp._cli.sweep_values import read_overrides
from tests.command import QUICK, ended, plan_in, started, wait_for

SLURM = f"-m {QUICK} tracking=none out=r hydra/launcher=submitit_slurm"


@pytest.fixture
def submitted(monkeypatch):
    """The executor's settings and the number of jobs, for each array. Nothing is submitted."""
    arrays = []

    def map_array(executor, _, jobs, *more):
        arrays.append((executor._executor.parameters, len(jobs)))
        return []

    monkeypatch.setattr("submitit.SlurmExecutor.affinity", classmethod(lambda _: 2))
    monkeypatch.setattr(AutoExecutor, "map_array", map_array)
    return arrays


@pytest.mark.parametrize(
    ("lines", "least", "most"),
    [
        (["time_limit=60,7200,5"], 122, 160),
        (["time_limit=7200,1", "bound=false,true"], 242, 290),
        (["time_limit=1,60", "bound=false,true", "bound_time_limit=5,7200"], 123, 160),
        (["time_limit=interval(1,10)"], 10, 30),
        (["time_limit=null,10"], 60, 60),
        (["time_limit=1,7200", "hydra.launcher.timeout_min=60"], 60, 60),
    ],
)
def test_the_minutes_asked_for_cover_the_budget(capsys, lines, least, most):
    hydra = {"launcher": SlurmQueueConf(), "sweeper": {}, "overrides": {"task": lines, "hydra": []}}
    config = OmegaConf.create({"hydra": hydra})
    set_up_launcher(config, read_overrides(config))
    assert least <= config.hydra.launcher.timeout_min <= most
    assert ("will cut short" in capsys.readouterr().err) == ("timeout_min" in lines[-1])


def test_a_large_and_long_sweep_goes_in_arrays_that_slurm_takes(cli, submitted, monkeypatch):
    # Each of these is slow for so many jobs.
    monkeypatch.setattr("hydra.plugins.sweeper.Sweeper.validate_batch_is_legal", lambda *_: None)
    monkeypatch.setattr("hydra.core.singleton.Singleton.get_state", dict)
    cli(f"{SLURM} seed=range(2400) time_limit=7200")
    assert [count for _, count in submitted] == [1000, 1000, 400]
    assert all(parameters["time"] > 122 for parameters, _ in submitted)


def test_a_job_has_ended_once_it_has_left_the_queue():
    queue = Queue()
    for job in ("7_0", "7_1", "7_2", "7_3", "8_0"):
        queue.register_job(job)
    states = queue.read_info(b"7_1 CANCELLED\n7_2 SUSPENDED\n7_3 PENDING\n9 RUNNING\n")
    assert {job: each["State"] for job, each in states.items()} == {
        **dict.fromkeys(["7_0", "7_1"], "ENDED"),
        **dict.fromkeys(["7_2", "7_3"], "RUNNING"),
    }


@pytest.mark.slow
def test_the_warning_signal_and_a_cancel_each_save_one_job_and_stop_no_other(tmp_path, plugins):
    words = "-m algorithm=patient instance=10x10 seed=1,2 reports=false tracking=none out=r"
    one_by_one = "hydra/launcher=submitit_local hydra.sweeper.max_batch_size=1"
    with started(tmp_path, f"{words} {one_by_one}") as process:
        for number in (signal.SIGUSR2, signal.SIGTERM):
            wait_for(lambda: list(tmp_path.glob("waiting-*")), process)
            (sign,) = tmp_path.glob("waiting-*")
            sign.unlink()
            os.kill(int(sign.name.partition("-")[2]), number)
        status, out, err = ended(process)
    assert status == 130 and "2 cut short" in out, err
    assert [plan_in(tmp_path / "r" / job)["status"] for job in "01"] == ["feasible"] * 2
