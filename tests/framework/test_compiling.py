"""Trouble with the cache of compiled code costs one compilation, and nothing more."""

import errno
import os
import tempfile
from pathlib import Path

import pytest

from scndp.framework import compiling
from scndp.framework.compiling import compiled


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def double(value):
    return 2 * value


def compiles(argument=21, result=42, sources=()):
    """Whether a fresh dispatcher, as a new process would have, must compile the function."""
    dispatcher = compiled(double, sources)
    assert dispatcher(argument) == result
    return bool(dispatcher.stats.cache_misses)


def files_in(cache):
    return [path for path in cache.rglob("*") if path.is_file()]


DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: content[:1000] + bytes(500) + content[1500:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_once_more(cache, damage):
    assert compiles()
    (file,) = files_in(cache)
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_a_full_disk_gives_one_warning_and_leaves_nothing_behind(cache, monkeypatch, caplog):
    def fill(path, content):
        path.write_text("half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill)
        assert [compiles(), compiles()] == [True, True]
    assert files_in(cache) == []
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1
    assert [compiles(), compiles()] == [True, False]


def test_a_warm_cache_is_used_where_nothing_can_be_written(cache, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    assert compiles()
    # File modes would not stop root.
    for owner, name in ((Path, "write_bytes"), (os, "mkdir"), (tempfile, "TemporaryFile")):
        monkeypatch.setattr(owner, name, refuse)
    assert not compiles()
    assert compiles(argument=0.5, result=1.0)


def test_a_file_in_the_folders_place_does_no_harm(cache):
    cache.touch()
    assert compiles()


def test_writers_of_different_versions_share_no_file(cache, monkeypatch):
    assert compiles()
    first = {file: file.read_bytes() for file in files_in(cache)}
    assert compiles(argument=0.5, result=1.0)
    monkeypatch.setattr(compiling.numba, "__version__", "0.0")
    assert compiles()
    assert len(files_in(cache)) == 3
    assert first == {file: file.read_bytes() for file in first}


def test_a_change_in_another_source_file_compiles_anew(cache, tmp_path):
    source = tmp_path / "constants.py"
    for text in ("A = 1", "A = 2"):
        source.write_text(text)
        compiling._hash_of.cache_clear()
        assert [compiles(sources=[source]), compiles(sources=[source])] == [True, False]
