import shutil
from collections import Counter
from itertools import product
from pathlib import Path

import pytest
from joblib import cpu_count
from omegaconf import OmegaConf

from scndp._compare.reading import read_runs
from scndp._tracking.store import Address, existing_store
from scndp.conf.keys import Mlflow
from tests.command import QUICK, command, ended, plan_in, press_ctrl_c, started, tracked, wait_for

JOBLIB = "hydra/launcher=joblib hydra.launcher.n_jobs=2"
FRAGILE = "-m algorithm=fragile instance=10x10 reports=false"


def states(store, key):
    return Counter((run.data.params.get(key), run.info.status) for run in tracked(store))


@pytest.mark.slow
def test_a_parallel_sweep_on_a_fresh_store_loses_and_doubles_nothing(cli, plugins):
    algorithms, seeds = ("compiled", "sa", "lns", "first"), "12345"
    words = f"-m algorithm={','.join(algorithms)} seed={','.join(seeds)} instance=10x10"
    status, out, err = command(".", f"{words} max_iterations=3 reports=false out=r {JOBLIB}")
    assert status == 0 and "20 finished" in out, err
    store = existing_store(Address.of(Mlflow()))
    (parent,), children = tracked(store, "sweep"), tracked(store)
    jobs = sorted((run.data.params["algorithm"], run.data.params["seed"]) for run in children)
    assert jobs == sorted(product(algorithms, seeds))
    assert {run.info.status for run in [parent, *children]} == {"FINISHED"}
    assert {run.data.tags["mlflow.parentRunId"] for run in children} == {parent.info.run_id}
    folders = {run.data.tags["scndp.folder"]: run.data.metrics["cost.total"] for run in children}
    assert len(folders) == 20 and len(list(Path().glob("compiled-*"))) == 1
    assert all(plan_in(folder)["cost"]["total"] == cost for folder, cost in folders.items())


def test_failed_jobs_are_marked_and_the_rest_go_on(cli, store, plugins):
    Path("trouble").touch()
    status, out, _ = cli(f"{FRAGILE} algorithm.fate=raises,fine model.service_level=2,0.9")
    assert status == 1 and "1 finished, 3 failed" in out
    assert Counter(run.info.status for run in tracked(store)) == {"FAILED": 3, "FINISHED": 1}
    assert tracked(store, "sweep")[0].info.status == "FAILED"
    assert cli(f"{FRAGILE} model.facility_capacity=1,null").status == 3


def test_a_mistyped_key_stops_a_sweep_before_any_job(cli, store):
    status, _, err = cli(f"-m {QUICK} sede=1,2")
    assert status == 2 and "did you mean seed?" in err
    assert tracked(store) == tracked(store, "sweep") == []


def test_a_stopped_sweep_resumes_in_its_folder_and_its_parent_run(cli, store, plugins):
    words = f"{FRAGILE} seed=1,2 algorithm.fate=fine,ctrl_c"
    Path("trouble").touch()
    status, out, _ = cli(words)
    assert status == 130 and "resume=true" in out
    assert states(store, "seed") == {("1", "FINISHED"): 1, ("1", "KILLED"): 1}
    assert tracked(store, "sweep")[0].info.status == "KILLED"
    Path("trouble").unlink()
    status, out, _ = cli(f"{words} resume=true")
    assert status == 0 and out.count("finished earlier") == 1
    assert states(store, "seed") == {("1", "FINISHED"): 2, ("2", "FINISHED"): 2, ("1", "KILLED"): 1}
    assert [run.info.status for run in tracked(store, "sweep")] == ["FINISHED"]
    (folder,) = Path("multirun").glob("*/*")
    assert len(list(folder.glob("*/plan.json"))) == 4


def test_a_sweep_can_grow_without_tracking_and_reruns_what_has_changed(cli):
    words = f"-m {QUICK} tracking=none out=r resume=true"
    assert cli(f"{words} scenario=4,5").status == 0
    before = [plan_in("r/0"), plan_in("r/1")]
    status, out, _ = cli(f"{words} scenario=1,4,5")
    assert status == 0 and out.count("finished earlier") == 2
    assert [plan_in("r/0"), plan_in("r/1")] == before
    assert len(list(Path("r").glob("*/plan.json"))) == 3
    assert "finished earlier" not in cli(f"{words} scenario=4,5 model.speed_kmh=40").out


@pytest.mark.slow
def test_after_a_worker_is_killed_the_sweep_can_be_finished(cli, store, plugins):
    words = f"{FRAGILE} algorithm.fate=fine,killed seed=1,2"
    Path("trouble").touch()
    status, out, err = command(".", f"{words} {JOBLIB}")
    assert status == 1 and "resume=true" in out and "Traceback" not in err
    assert "KILLED" in {run.info.status for run in tracked(store)}
    Path("trouble").unlink()
    assert cli(f"{words} resume=true").status == 0
    runs = tracked(store)
    done = [run.data.params for run in runs if run.info.status == "FINISHED"]
    jobs = sorted((each["algorithm.fate"], each["seed"]) for each in done)
    assert jobs == list(product(("fine", "killed"), "12"))
    assert {run.info.status for run in runs} == {"FINISHED", "KILLED"}


@pytest.mark.slow
def test_ctrl_c_saves_each_running_job_and_starts_no_more(tmp_path, plugins):
    words = "-m algorithm=patient instance=10x10 seed=1,2,3,4 reports=false tracking=none out=r"
    with started(tmp_path, f"{words} {JOBLIB}") as process:
        wait_for(lambda: len(list(tmp_path.glob("waiting-*"))) == 2, process)
        press_ctrl_c(process)
        status, out, err = ended(process)
    assert status == 130 and "2 cut short" in out and "Traceback" not in err
    assert len(list(tmp_path.glob("r/*/plan.json"))) == 2


@pytest.mark.slow
def test_jobs_with_several_workers_do_not_oversubscribe_the_cores(cli):
    words = f"-m {QUICK} tracking=none out=r hydra/launcher=joblib workers=1,{cpu_count()}"
    assert cli(words).status == 0
    assert "n_jobs: 1\n" in Path("r/multirun.yaml").read_text()


@pytest.mark.slow
def test_submitit_against_a_real_server(cli, server):
    status, out, err = command(".", f"-m {QUICK} seed=1,2 hydra/launcher=submitit_local out=r")
    assert status == 0 and "2 finished" in out, err
    store = existing_store(Address.of(Mlflow()))
    (parent,), children = tracked(store, "sweep"), tracked(store)
    assert states(store, "seed") == {("1", "FINISHED"): 1, ("2", "FINISHED"): 1}
    for run in children:
        assert run.data.tags["mlflow.parentRunId"] == parent.info.run_id
        assert "plan.json" in {each.path for each in store.client.list_artifacts(run.info.run_id)}
    assert not Path("mlflow.db").exists() and not Path("mlruns").exists()
    assert parent.info.run_id in cli("task=compare").out


def test_a_different_sweep_does_not_overwrite_the_first(cli):
    words = f"-m {QUICK} tracking=none out=r"
    assert cli(f"{words} scenario=1").status == 0
    before = plan_in("r/0")
    status, _, err = cli(f"{words} scenario=4")
    assert status == 2 and "resume=true" in err and plan_in("r/0") == before
    status, _, err = cli(f"{words} scenario=1")
    assert status == 0 and "will be replaced" in err
    assert cli(f"{words} scenario=4 resume=true").status == 0
    assert cli(f"{words} scenario=4").status == 2


@pytest.mark.parametrize(
    ("values", "seeds"),
    [
        ("sort(range(3,10,3),reverse=true)", [9, 6, 3]),
        ("sort(sweep=range(9,8,-4))", [9]),
    ],
)
def test_a_sorted_range_keeps_its_values(cli, values, seeds):
    assert cli(f"-m {QUICK} tracking=none out=r seed={values}").status == 0
    configs = sorted(Path("r").glob("*/.hydra/config.yaml"))
    assert [OmegaConf.load(each).seed for each in configs] == seeds


def test_a_refused_sweep_leaves_the_last_one_as_it_was(cli, store):
    words = f"-m {QUICK}"
    assert cli(f"{words} out=old").status == cli(f"{words} out=r").status == 0
    before = [(run.info.status, run.info.end_time) for run in tracked(store, "sweep")]
    assert cli(f"{words} sede=1,2 out=old resume=true").status == 2
    assert cli(f"{words} sede=1,2 out=new").status == 2
    assert [(run.info.status, run.info.end_time) for run in tracked(store, "sweep")] == before
    assert cli(f"-m {QUICK} model.service_level=2").status == 2
    assert tracked(store, "sweep")[1].info.run_id in read_runs(None, None, Mlflow()).source


def test_a_copy_without_the_sweeps_hidden_files_is_still_that_sweep(cli):
    words = f"-m {QUICK} tracking=none"
    assert cli(f"{words} out=r").status == 0
    shutil.copytree("r/0", "copy/0")
    assert cli(f"{words} out=copy seed=2").status == 2
    assert "finished earlier" in cli(f"{words} out=copy resume=true").out


def test_a_job_killed_just_after_saving_is_not_done_twice(cli, store, monkeypatch):
    def die(tracker, found, parent):
        if found.record.ended:
            raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr("scndp._cli.jobs.follow", die)
        cli(f"-m {QUICK} seed=1,2")
    assert cli(f"-m {QUICK} seed=1,2 resume=true").out.count("finished earlier") == 1
    assert states(store, "seed") == {("1", "FINISHED"): 1, ("2", "FINISHED"): 1}
