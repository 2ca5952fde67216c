"""A fixture for tests in which a user writes modules into the working folder."""

import importlib
import sys
from pathlib import Path
from textwrap import dedent

import pytest


@pytest.fixture
def own_files(tmp_path, monkeypatch):
    """Writes a file. Python then forgets the folder's modules, as a new process would."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def forget():
        for name, module in list(sys.modules.items()):
            file = getattr(module, "__dict__", {}).get("__file__") or ""
            if file.startswith(str(tmp_path)):
                del sys.modules[name]
        importlib.invalidate_caches()

    def write(name, text):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(dedent(text), encoding="utf-8")
        forget()

    yield write
    forget()
