"""Runs the command as a user does, in a process of its own."""

import csv
import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from scndp._tracking.store import Address, existing_store
from scndp.conf.keys import Mlflow

ROOT = Path(__file__).parent.parent
#: A run that takes no time and leaves only its plan.
QUICK = "algorithm=sa instance=10x10 max_iterations=50 reports=false"


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@contextmanager
def started(folder, words, *more):
    """The command, in a process group as a terminal would give it, which ends with the block."""
    process = subprocess.Popen(
        [sys.executable, str(ROOT / "run.py"), *words.split(), *more],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def ended(process):
    out, err = process.communicate(timeout=300)
    return Finished(process.returncode, out, err)


def command(folder, words, *more):
    with started(folder, words, *more) as process:
        return ended(process)


def press_ctrl_c(process):
    os.killpg(process.pid, signal.SIGINT)


def wait_for(condition, process):
    deadline = time.monotonic() + 300
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.05)


def plan_in(folder):
    return json.loads(Path(folder, "plan.json").read_text(encoding="utf-8"))


def routes_in(folder):
    plan = plan_in(folder)
    return plan["banks"], plan["truck_routes"], plan["van_routes"]


def rows_of(file):
    with open(file, encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def the_store():
    return existing_store(Address.of(Mlflow()))


def in_store(sql):
    """Runs a query, or a script, on the database of the working folder."""
    with closing(sqlite3.connect("mlflow.db")) as database:
        if sql.startswith("SELECT"):
            return database.execute(sql).fetchall()
        return database.executescript(sql)


def tracked(store, kind="run"):
    return store.search(f"tags.scndp.kind = '{kind}'")
