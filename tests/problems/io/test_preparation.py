import os
import select
import subprocess
import sys

from tests.command import ROOT


def test_a_killed_run_leaves_no_program_running(tmp_path):
    """The stand-in for osrm-contract holds a pipe open, so the pipe ends only when it does."""
    os.mkfifo(pipe := tmp_path / "pipe")
    program = ["sh", "-c", "exec 3> pipe; sleep 1; echo >&3; exec sleep 100"]
    code = f"""
from pathlib import Path
from scndp.problems.io.roads.preparation import _run
_run({program!r}, Path(), Path({str(tmp_path / "log")!r}), "")
"""
    with (
        subprocess.Popen([sys.executable, "-c", code], cwd=ROOT) as run,
        pipe.open("rb", 0) as held,
    ):
        assert held.read(1) == b"\n"
        run.kill()
        assert select.select([held], [], [], 30)[0] and held.read(1) == b""
