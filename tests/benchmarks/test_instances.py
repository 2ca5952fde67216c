"""What the benchmarks say about a folder that they cannot use."""

from pathlib import Path

import pytest

from benchmarks.instances import instance_files, one_each


def dat_files(folder):
    return instance_files(folder, lambda path: path.suffix == ".dat", ".dat file")


def test_a_wrong_folder_gets_a_next_step_that_works(tmp_path):
    (inner := tmp_path / "instances").mkdir()
    with pytest.raises(SystemExit, match="no such folder"):
        dat_files(tmp_path / "missing")
    with pytest.raises(SystemExit, match=r"no \.dat file\. See docs"):
        dat_files(tmp_path)
    (inner / "a.dat").touch()
    with pytest.raises(SystemExit) as refusal:
        dat_files(tmp_path)
    assert dat_files(Path(str(refusal.value).split("Try ")[1])) == [inner / "a.dat"]


def test_a_flag_has_one_value_or_one_for_each_folder():
    assert one_each([6], "ab", "--count") == [("a", 6), ("b", 6)]
    assert one_each([6, 12], "ab", "--count") == [("a", 6), ("b", 12)]
    with pytest.raises(SystemExit, match="--count has 2 values"):
        one_each([6, 12], "abc", "--count")
