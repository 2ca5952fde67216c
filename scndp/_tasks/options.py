"""`task=options`: a page and a workbook that set results side by side."""

from dataclasses import dataclass
from pathlib import Path

from scndp._jobs.settings import Settings
from scndp._jobs.task import Tool
from scndp._tables import Block


@dataclass(frozen=True)
class Options(Tool):
    #: Of results, or of sweeps. With none, it is the last sweep.
    folders: tuple[str, ...] = ()

    def run(self, settings: Settings, folder: Path) -> list[Block]:
        # Imported here, since the maps and the workbook are slow to load.
        from scndp._report.options import write_options
        from scndp._report.stored import result_folders

        return write_options(result_folders(self.folders), folder)


TASK = Options
