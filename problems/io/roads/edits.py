"""Applies the edits in a map that was saved by an editor such as JOSM.

Such a file still holds what was deleted, which OSRM would drive on. And what was drawn by hand has
negative ids, which OSRM refuses.
"""

import bz2
import gzip
import re
import zlib
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import IO, cast
from xml.etree.ElementTree import Element, ParseError, iterparse, tostring

from scndp.framework.phases import check_stop

_EDIT = re.compile(rb"""action=["']delete|visible=["']false|id=["']-""")
_KINDS = ("node", "way", "relation")


def write_edited(source: Path, target: Path) -> bool:
    """Whether `source` has edits, and so `target` was written. OSRM names any damage in it."""
    try:
        if source.suffix.lower() == ".pbf" or not _has_edits(source):
            return False
        with _open(source) as stream, target.open("wb") as copy:
            _copy_edited(stream, copy)
    except (ParseError, LookupError, ValueError, EOFError, zlib.error, RecursionError):
        return False
    return True


def _open(file: Path) -> IO[bytes]:
    unpacker = {".gz": gzip, ".bz2": bz2}.get(file.suffix.lower())
    return cast("IO[bytes]", unpacker.open(file) if unpacker else file.open("rb"))


def _has_edits(file: Path) -> bool:
    tail = b""
    with _open(file) as stream, suppress(OSError):  # as for a damaged archive
        while chunk := stream.read(2**20):
            check_stop()
            if _EDIT.search(tail + chunk):
                return True
            tail = chunk[-20:]
    return False


def _copy_edited(stream: IO[bytes], copy: IO[bytes]) -> None:
    new_ids: defaultdict[tuple[str, str], str] = defaultdict(lambda: str(len(new_ids) + 1))

    def renumber(element: Element, attribute: str, kind: str) -> None:
        element.set(attribute, new_ids[kind, element.get(attribute, "")])

    copy.write(b'<osm version="0.6">\n')
    for _, element in iterparse(stream):
        if element.tag not in _KINDS:
            continue
        check_stop()
        if element.get("action") != "delete" and element.get("visible") != "false":
            renumber(element, "id", element.tag)
            for part in element.iterfind("*[@ref]"):
                renumber(part, "ref", part.get("type", "node"))
            copy.write(tostring(element))
        element.clear()
    copy.write(b"</osm>\n")
