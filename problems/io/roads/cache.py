"""Where prepared maps and tables are kept between runs, and the files of the tables."""

import hashlib
import os
import zipfile
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import numpy as np
import platformdirs

from scndp.problems.io.atomic import replacing
from scndp.problems.io.roads.table import Table

FOLDER_VARIABLE = "SCNDP_ROADS_CACHE"
#: Raise it when the meaning of a table's arrays changes.
_TABLE_FORMAT = 2


def folder() -> Path:
    chosen = os.environ.get(FOLDER_VARIABLE)
    return (Path(chosen) if chosen else platformdirs.user_cache_path("scndp") / "roads").absolute()


def table_file(*key: object) -> Path:
    digest = hashlib.sha256(repr((_TABLE_FORMAT, key)).encode()).hexdigest()
    return folder() / "tables" / f"{digest[:32]}.npz"


def load_table(file: Path) -> Table | None:
    """None if the file is missing or damaged, which the archive's checksums show."""
    try:
        with file.open("rb") as stream, np.load(stream) as arrays:
            return Table(*(arrays[field.name] for field in fields(Table)))
    except (OSError, EOFError, ValueError, KeyError, RuntimeError, zipfile.BadZipFile):
        return None


def save_table(file: Path, table: Table) -> None:
    with suppress(OSError):  # the run does not need the file
        file.parent.mkdir(parents=True, exist_ok=True)
        with replacing(file) as temporary:
            np.savez(temporary, **vars(table))
