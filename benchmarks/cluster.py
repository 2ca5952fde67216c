"""Runs sweeps on a real one-node SLURM, tracked by `mlflow server` on PostgreSQL.

    apt-get install slurmctld slurmd slurm-client munge postgresql
    pip install psycopg2-binary
    python -m benchmarks.cluster [outage] [time_limit] [ctrl_c]

Run it as root, on a machine that you can spare. It exits with an error if a check fails.
"""

import argparse
import csv
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path

from benchmarks.one_node import Daemon, mlflow_server, output, slurm, wait_until
from scndp._jobs import Exit, names
from scndp._jobs.record import records_under
from scndp._tracking.store import Address, open_store
from scndp.conf.keys import Mlflow

RUN = [sys.executable, str(Path(__file__).resolve().parent.parent / "run.py")]
ON_SLURM = "-m instance=20x20 reports=false hydra/launcher=submitit_slurm"
OUTAGE_SECONDS = 30


@contextmanager
def started(words: str) -> Iterator["subprocess.Popen[bytes]"]:
    print(f"$ run.py {words}", flush=True)
    with subprocess.Popen([*RUN, *words.split()]) as process:
        try:
            yield process
            process.wait(1800)
        finally:
            process.kill()


def status_of(words: str) -> int:
    with started(words) as process:
        pass
    return process.returncode


def check(claim: str, holds: bool) -> None:
    print(f"{'ok' if holds else 'FAILED'}: {claim}", flush=True)
    if not holds:
        sys.exit(1)


def jobs_in(folder: str, status: Exit | None) -> list[int]:
    """The numbers of the sweep's jobs with this status. None is running."""
    jobs = {file.parent: record for record, file in records_under(Path(folder))[0] if record.sweep}
    return [int(job.name) for job, record in jobs.items() if record.exit == status]


def cancel_a_running_job(folder: str, array: str) -> None:
    wait_until(lambda: jobs_in(folder, None), "a running job")
    job = max(jobs_in(folder, None), default=0)
    output("scancel", f"{array}_{job}")
    wait_until(lambda: job not in jobs_in(folder, None), "the cancelled job to end")


def outage(server: Daemon) -> None:
    """40 jobs. The server stops in the middle, and a running and a waiting job are cancelled."""
    sweep = f"{ON_SLURM} algorithm=sa,lns seed=range(1,21) time_limit=1 out=study"
    with started(sweep) as process:
        wait_until(lambda: len(jobs_in("study", Exit.OK)) >= 4, "four jobs")
        array = output("squeue", "-h", "-o", "%F").split()[0]
        output("scancel", f"{array}_30")
        while not jobs_in("study", Exit.INTERRUPTED):  # a job may end before it is reached
            cancel_a_running_job("study", array)
        wait_until(lambda: len(jobs_in("study", Exit.OK)) >= 16, "the middle of the sweep")
        server.stop()
        time.sleep(OUTAGE_SECONDS)
        server.start()
    check("the sweep says that it is unfinished", process.returncode != 0)
    check("38 jobs finished", len(jobs_in("study", Exit.OK)) == 38)
    check("resume=true finishes it", status_of(f"{sweep} resume=true") == 0)
    check("task=compare works", status_of("task=compare out=comparison") == 0)
    with open("comparison/runs.csv", encoding="utf-8-sig", newline="") as stream:
        check("it has exactly 40 runs", len(list(csv.DictReader(stream))) == 40)
    store = open_store(Address.of(Mlflow()))
    runs = store.search(f"tags.{names.FOLDER_TAG} LIKE '%/study/%'")
    states = Counter(run.info.status for run in runs)
    check(f"the store has no double: {dict(states)}", states == {"FINISHED": 40, "KILLED": 1})
    finished = [run.info.run_id for run in runs if run.info.status == "FINISHED"]
    files = [{each.path for each in store.client.list_artifacts(run)} for run in finished]
    check("each run has its plan", all("plan.json" in each for each in files))


def time_limit() -> None:
    """A long job asks for its time, and one that SLURM ends early saves its plan."""
    with started(f"{ON_SLURM} time_limit=7200 out=long") as process:
        wait_until(lambda: jobs_in("long", None), "the job")
        job, limit = output("squeue", "-h", "-o", "%i %l").split()
        check(f"time_limit=7200 asks for {limit}", limit.count(":") == 2 and int(limit[0]) == 2)
        time.sleep(20)
        output("scancel", job)
    check("scancel saves its plan", Path("long/0/plan.json").exists())
    early = "hydra.launcher.timeout_min=2 hydra.launcher.signal_delay_s=30"
    with started(f"{ON_SLURM} time_limit=7200 out=cut {early}") as process:
        pass
    check("the warning signal saves its plan", Path("cut/0/plan.json").exists())
    check("the sweep says that it was cut short", process.returncode == Exit.INTERRUPTED)


def ctrl_c() -> None:
    """Two jobs run and four wait."""
    with started(f"{ON_SLURM} time_limit=600 seed=range(6) out=stopped") as process:
        wait_until(lambda: len(jobs_in("stopped", None)) == 2, "two jobs")
        time.sleep(30)
        process.send_signal(signal.SIGINT)
    check("the running jobs save their plans", len(list(Path("stopped").glob("*/plan.json"))) == 2)
    check("no job is left waiting", not output("squeue", "-h", "--states=PENDING"))


PARTS = ("outage", "time_limit", "ctrl_c")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(PARTS))
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    if os.geteuid() != 0:
        parser.error("SLURM's daemons need root")
    with tempfile.TemporaryDirectory() as name, chdir(name):
        folder = Path(name)
        folder.chmod(0o755)  # PostgreSQL runs as its own user
        for algorithm in ("sa", "lns"):
            status_of(f"instance=20x20 algorithm={algorithm} time_limit=0.1 tracking=none")
        with slurm(folder / "slurm"), mlflow_server(folder / "mlflow") as server:
            if "outage" in parts:
                outage(server)
            if "time_limit" in parts:
                time_limit()
            if "ctrl_c" in parts:
                ctrl_c()


if __name__ == "__main__":
    main()
