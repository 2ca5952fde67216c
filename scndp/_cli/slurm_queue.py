"""Follows a sweep's jobs with `squeue`.

submitit asks `sacct`, which needs accounting. Without it, a cancelled job is waited for for ever.
"""

import getpass
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager

from submitit.slurm.slurm import SlurmInfoWatcher, SlurmJob

_MOST_SECONDS_BETWEEN_POLLS = 30


class Queue(SlurmInfoWatcher):
    """A job has ended once it has left the queue, in which its array must have been seen."""

    def __init__(self) -> None:
        super().__init__(delay_s=_MOST_SECONDS_BETWEEN_POLLS)
        self._arrays_seen: set[str] = set()

    def _make_command(self) -> list[str] | None:
        if not self._registered - self._finished:
            return None
        options = ["--noheader", "--array", "--all", "--states=all", "--format=%i %T"]
        return ["squeue", *options, f"--user={getpass.getuser()}"]

    def read_info(self, string: bytes | str) -> dict[str, dict[str, str]]:
        lines = (string.decode() if isinstance(string, bytes) else string).splitlines()
        states = {words[0]: words[1] for words in map(str.split, lines) if len(words) == 2}
        self._arrays_seen.update(map(_array, states))
        return {
            job: {"State": "ENDED" if states.get(job, "COMPLETED") in _ENDINGS else "RUNNING"}
            for job in self._registered
            if _array(job) in self._arrays_seen
        }

    def wait_for_all(self) -> None:
        """submitit gives up at the first job that left no result, while the others still run."""
        while any(self.get_state(job) == "RUNNING" for job in self._registered):
            time.sleep(1)

    def cancel_waiting(self) -> None:
        if arrays := sorted(set(map(_array, self._registered - self._finished))):
            subprocess.run(
                ["scancel", "--state=PENDING", *arrays], capture_output=True, check=False
            )


_ENDINGS = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY"),
    *("PREEMPTED", "TIMEOUT"),
}


@contextmanager
def watching_the_queue() -> Iterator[Queue | None]:
    if not (shutil.which("squeue") and shutil.which("scancel")):
        yield None
        return
    queue = Queue()
    usual, SlurmJob.watcher = SlurmJob.watcher, queue
    try:
        yield queue
    finally:
        SlurmJob.watcher = usual


def _array(job: str) -> str:
    return job.partition("_")[0]
