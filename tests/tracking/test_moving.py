"""A study's folder can be moved or copied, and its store stays in one place."""

import shutil
from pathlib import Path

import pytest

from scndp._jobs.folder import check_writable, replacing_files
from scndp.framework import InputError
from tests.command import QUICK, ROOT, in_store, plan_in, the_store, tracked


@pytest.fixture
def first_home(tmp_path, monkeypatch, cli, _empty_database):
    folder = tmp_path / "first home 50%"
    folder.mkdir()
    shutil.copy(_empty_database, folder)
    monkeypatch.chdir(folder)
    return folder


def assert_all_in(folder, count):
    store = the_store()
    runs = tracked(store)
    assert len(runs) == count
    for run in runs:
        assert run.info.artifact_uri.startswith(folder.as_uri())
        assert "plan.json" in {each.path for each in store.client.list_artifacts(run.info.run_id)}
        assert Path(run.data.tags["scndp.folder"]).is_relative_to(folder)


def test_a_moved_sweep_resumes_even_if_it_named_its_file_in_full(cli, first_home, monkeypatch):
    words = "-m algorithm=sa max_iterations=3 reports=false out=r instance=file"
    shutil.copy(ROOT / "tests/data/releases/0.1.0/hospitals.csv", first_home)
    assert cli(f"{words} seed=1", f"instance.path={first_home}/hospitals.csv").status == 0
    home = first_home.rename(first_home.with_name("moved"))
    monkeypatch.chdir(home)
    status, out, _ = cli(f"{words} seed=1,2 resume=true", f"instance.path={home}/hospitals.csv")
    assert status == 0 and out.count("finished earlier") == 1 and not first_home.exists()
    assert_all_in(home, 2)


def test_a_copy_leaves_the_original_alone_and_fetches_what_it_lacks(cli, first_home, monkeypatch):
    assert cli(QUICK).status == 0
    before = sorted(first_home.rglob("*"))
    copy = first_home.with_name("copy")
    shutil.copytree(first_home, copy, ignore=shutil.ignore_patterns("mlruns"))
    monkeypatch.chdir(copy)
    assert cli(QUICK).status == 0
    assert_all_in(copy, 2)
    assert sorted(first_home.rglob("*")) == before


def test_a_store_from_windows_is_mended_and_other_experiments_are_not(cli, first_home):
    assert cli(f"{QUICK} out=r").status == 0
    theirs = the_store().client.create_experiment("theirs", "file:///elsewhere/mlruns")
    here, there = first_home.as_uri(), "file:///C:/My%20study"
    in_store(
        f"UPDATE experiments SET artifact_location = '{there}/mlruns' WHERE name = 'scndp';"
        f"UPDATE runs SET artifact_uri = replace(artifact_uri, '{here}', '{there}');"
        r"UPDATE tags SET value = 'C:\My study\r' WHERE key = 'scndp.folder';"
    )
    assert_all_in(first_home, 1)
    assert the_store().client.get_experiment(theirs).artifact_location == "file:///elsewhere/mlruns"


def test_jobs_that_change_folder_share_one_store(cli, store):
    assert cli(f"-m {QUICK} seed=1,2 hydra.job.chdir=true").status == 0
    assert cli(f"{QUICK} hydra.job.chdir=true out=r").status == 0 and plan_in("r")
    assert sorted(map(str, Path().rglob("ml*"))) == ["mlflow.db", "mlruns"]
    assert_all_in(Path.cwd(), 3)


def test_results_are_not_made_in_a_private_folder(tmp_path):
    """On Windows, a file keeps the access rules of the folder in which it was made."""
    (tmp_path / "plain").mkdir()
    with replacing_files(tmp_path, "result") as staging:
        assert staging.stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_folder_that_denies_writes_is_an_error_at_the_first_try(tmp_path, monkeypatch):
    tries = []

    def denied(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    with monkeypatch.context() as windows, pytest.raises(InputError, match="Access is denied"):
        windows.setattr("os.open", denied)
        check_writable(tmp_path)
    assert len(tries) == 1
