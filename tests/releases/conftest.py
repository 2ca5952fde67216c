import shutil
import sys

import pytest

from tests.own_files import own_files as own_files
from tests.releases.studies import MODULES, copy_files, fill_store


@pytest.fixture
def files(release, own_files, cli, monkeypatch, tmp_path):
    """The release's files, in the working folder. Its modules can be imported."""
    (folder := tmp_path / "new").mkdir()
    monkeypatch.chdir(folder)
    copy_files(release)
    monkeypatch.syspath_prepend(folder)
    for module in MODULES:  # another test may have imported its own of that name
        sys.modules.pop(module, None)
    return folder


@pytest.fixture
def study(files, _empty_database):
    """The release's files and its store, which have been moved here from `old`."""
    shutil.copy(_empty_database, "mlflow.db")
    fill_store(files.parent / "old")
    return files
