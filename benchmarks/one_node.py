"""A one-node SLURM, and `mlflow server` on PostgreSQL, that listen only on 127.0.0.1.

All their state is in one folder, and they end with the block that started them.
"""

import ipaddress
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_SLURM_CONF = """\
ClusterName=scndp
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes={host} Default=YES MaxTime=INFINITE State=UP
"""


class Daemon:
    """A server in a process group of its own, which can be stopped and started again."""

    def __init__(
        self, command: list[str], log: Path, is_ready: Callable[[], bool], user: str | None = None
    ) -> None:
        self._command, self._log, self._is_ready, self._user = command, log, is_ready, user
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "Daemon":
        try:
            self.start()
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        with self._log.open("a") as log:
            process = self._process = subprocess.Popen(
                self._command,
                cwd=self._log.parent,
                stdout=log,
                stderr=log,
                user=self._user,
                start_new_session=True,
            )
        wait_until(lambda: process.poll() is not None or self._is_ready(), self._command[0])
        if process.poll() is not None:
            sys.exit(f"{self._command[0]} did not start:\n{self._log.read_text()}")

    def stop(self) -> None:
        if self._process is None:
            return
        for number in (signal.SIGTERM, signal.SIGKILL):
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(self._process.pid, number)
                self._process.wait(20)
        self._process = None


@contextmanager
def slurm(folder: Path) -> Iterator[None]:
    """SLURM's commands reach it through SLURM_CONF. It has no accounting."""
    host = socket.gethostname().partition(".")[0]
    if not ipaddress.ip_address(socket.gethostbyname(host)).is_loopback:
        sys.exit(f"SLURM would listen at the address of {host}: map it to 127.0.0.1 in /etc/hosts")
    for name in ("state", "spool"):
        (folder / name).mkdir(parents=True)
    conf, key = folder / "slurm.conf", folder / "munge.key"
    ports = {"controller_port": _free_port(), "node_port": _free_port()}
    conf.write_text(_SLURM_CONF.format(host=host, folder=folder, **ports))
    key.touch(0o600)
    key.write_bytes(os.urandom(128))
    os.environ["SLURM_CONF"] = str(conf)
    munged = ["munged", "--foreground", f"--key-file={key}", f"--socket={folder}/munge.socket"]
    munged += [f"--pid-file={folder}/munged.pid", f"--seed-file={folder}/munged.seed"]
    with (
        Daemon(munged, folder / "munged.log", (folder / "munge.socket").exists),
        Daemon(["slurmctld", "-D"], folder / "ctld.log", _listens(ports["controller_port"])),
        Daemon(["slurmd", "-D"], folder / "slurmd.log", lambda: "idle" in output("sinfo", "-h")),
    ):
        try:
            yield
        finally:
            output("scancel", "--partition=main")
            wait_until(lambda: not output("squeue", "-h"), "the queue to empty")


@contextmanager
def mlflow_server(folder: Path) -> Iterator[Daemon]:
    """MLflow's clients reach it through MLFLOW_TRACKING_URI."""
    data, programs = folder / "postgres", max(Path("/usr/lib/postgresql").glob("*/bin"))
    data.mkdir(parents=True)
    shutil.chown(data, "postgres")
    initdb = [str(programs / "initdb"), "--auth=trust", "--encoding=UTF8", "--no-sync", str(data)]
    subprocess.run(initdb, user="postgres", cwd=data, check=True, capture_output=True)
    database_port, port = str(_free_port()), _free_port()
    postgres = [str(programs / "postgres"), "-D", str(data), "-k", "", "-h", "127.0.0.1"]
    probe = [str(programs / "pg_isready"), "-h", "127.0.0.1", "-p", database_port]
    store = f"postgresql+psycopg2://postgres@127.0.0.1:{database_port}/postgres"
    server = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port)]
    server += ["--workers", "1", "--backend-store-uri", store]
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false")
    with (
        Daemon(
            [*postgres, "-p", database_port],
            folder / "postgres.log",
            lambda: "accepting" in output(*probe),
            user="postgres",
        ),
        Daemon(server, folder / "mlflow.log", _listens(port)) as daemon,
    ):
        os.environ["MLFLOW_TRACKING_URI"] = f"http://127.0.0.1:{port}"
        yield daemon


def output(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


def wait_until(condition: Callable[[], object], what: str, seconds: float = 900) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.25)


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _listens(port: int) -> Callable[[], bool]:
    def listens() -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    return listens
