"""`task=compare`: tables, tests and plots from tracked runs."""

from pathlib import Path

from scndp._compare import compare
from scndp._jobs.settings import Settings
from scndp._jobs.task import Tool
from scndp._tables import Block
from scndp.conf.keys import Compare


class Comparison(Compare, Tool):
    def run(self, settings: Settings, folder: Path) -> list[Block]:
        return compare(self, settings.tracking, folder)


TASK = Comparison
