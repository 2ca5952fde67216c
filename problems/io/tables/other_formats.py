"""Names a file that cannot be read, and says how to get one that can."""

import re
from collections.abc import Sequence
from pathlib import Path

from scndp.framework import InputError
from scndp.problems.io.tables.text import label, marked_encoding

_SAVE = "Open it in a spreadsheet program, and save it as xlsx or CSV"
_EXPORT = "Open it in a map program such as QGIS, and export it as GeoJSON or CSV, in WGS 84"
_AS_CSV = "Export the table as CSV"
_UNPACK = "Unpack it"
_KML, _SHAPEFILE = ("a Google Earth map (KML or KMZ)", _EXPORT), ("a shapefile", _EXPORT)
_MAP = "an OpenStreetMap extract", "Give it as instance.roads"
#: A pattern for how the file starts, then its name and the next step. The first match counts.
_BINARY = (
    (rb"\s*%PDF", "a PDF", "Save the table as xlsx or CSV, from the program that made it"),
    (rb"\x1f\x8b", "compressed with gzip", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "a compressed archive", _UNPACK),
    (rb"SQLite format 3\x00.{52}GP", "a GeoPackage", _EXPORT),
    (rb"SQLite format 3\x00", "an SQLite database", _AS_CSV),
    (rb".{4}Standard (Jet|ACE) DB", "an Access database", _AS_CSV),
    (rb"PAR1\x15", "a Parquet table", _AS_CSV),
    (rb"\x00\x00\x27\x0a", *_SHAPEFILE),
    (rb"\x00\x00\x00.\x0a\x09OSMHeader", *_MAP),
    # A version, a date, and further on the type of the first field.
    (rb"[\x02-\x05\x30-\x32\x83\x8b\xf5].[\0-\x0c][\0-\x1f].{38}\0[A-Z]", "a dBase table", _SAVE),
)
_MARKUP = (
    (r"<kml\b", *_KML),
    (r"<gpx\b", "a GPX file", _EXPORT),
    (r"<osm\b", *_MAP),
    (r"<office:document\b|:office:spreadsheet", "a workbook saved as plain XML", _SAVE),
    (r"<(!doctype html|html|meta|table|style|div|body)\b|^MIME-Version", "a web page", _SAVE),
    (r"<\?xml|<!doctype|</", "XML", "Save it as xlsx or CSV"),
)
#: By a pattern for the name of any file in a zip archive.
_ZIPPED = (
    (r"xl/workbook\.bin", "an xlsb workbook", _SAVE),
    (r"word/document\.xml", "a Word document", "Paste its table into a spreadsheet, and save that"),
    (r".*\.iwa", "an Apple Numbers document", "Export it to Excel or CSV"),
    (r".*\.kml", *_KML),
    (r".*\.shp", *_SHAPEFILE),
    (r".*\.gpkg|.*\.gdbtable", "a zipped map database", _EXPORT),
    (r".*\.dbf", "a zipped dBase table", f"{_UNPACK}. {_SAVE}"),
)


def refuse_other_file(path: Path, head: bytes) -> None:
    """`head` is the start of a file that is no workbook."""
    for signature, kind, fix in _BINARY:
        if re.match(signature, head, re.DOTALL):
            raise _refusal(path, kind, fix)
    encoding = marked_encoding(head)
    text = head.decode(encoding or "utf-8", "replace").lstrip()
    for pattern, kind, fix in _MARKUP:
        if text.startswith(("<", "MIME-Version")) and re.search(pattern, text, re.IGNORECASE):
            raise _refusal(path, kind, fix)
    if not encoding and sum(0 < byte < 9 for byte in head) > 2 + len(head) / 100:
        raise _refusal(path, "not text", "Save it as xlsx or CSV")


def refuse_other_archive(path: Path, names: Sequence[str]) -> None:
    for pattern, kind, fix in _ZIPPED:
        if any(re.fullmatch(pattern, name, re.IGNORECASE) for name in names):
            raise _refusal(path, kind, fix)
    if "mimetype" not in names and "[Content_Types].xml" not in names:
        raise _refusal(path, "a zip archive", _UNPACK)


def _refusal(path: Path, kind: str, fix: str) -> InputError:
    return InputError(f"{label(path)}: the file is {kind}. {fix}")
