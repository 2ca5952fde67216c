"""Chooses a job's task. A job needs nothing of its task but the names here."""

from contextlib import chdir

from scndp._cli.network_task import NetworkTask
from scndp._cli.problem_task import ProblemTask
from scndp._cli.settings import Settings
from scndp._cli.task_interface import Controls, Identity, Output, Task

__all__ = ["Controls", "Identity", "Output", "Task", "load_task"]


def load_task(settings: Settings) -> Task:
    with chdir(settings.folder):
        return NetworkTask(settings) if settings.problem is None else ProblemTask(settings)
