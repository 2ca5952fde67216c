"""`task=compare`: tables, tests and plots from tracked runs."""

from pathlib import Path

from scndp._compare.comparing import Compare, compare
from scndp._jobs.settings import Settings
from scndp._jobs.task import Tool
from scndp._tables import Block


class Comparison(Compare, Tool):
    def run(self, settings: Settings, folder: Path) -> list[Block]:
        return compare(self, settings.tracking, folder)


TASK = Comparison
