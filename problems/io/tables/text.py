"""Opens a user's file within a size limit, and works out how its text is encoded."""

import codecs
import stat
from pathlib import Path

from scndp.framework import InputError
from scndp.problems.model.wording import printable

MEGABYTE = 1_000_000
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def label(path: Path) -> str:
    """How messages name a file."""
    return printable(path.name or str(path), 120)


def checked_path(path: str | Path, most_bytes: int) -> Path:
    """`path`, once it is known to be a readable file that is neither empty nor too large."""
    name = printable(str(path), 300)
    try:
        file = Path(path).expanduser()
        status = file.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if file.is_dir() else "a pipe or device"
            raise InputError(f"{name}: this is {kind}, not a file")
        file.open("rb").close()
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{name}: no such file") from None
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: cannot be read ({cause})") from None
    if status.st_size == 0:
        raise InputError(f"{label(file)}: the file is empty")
    if status.st_size > most_bytes:
        raise InputError(
            f"{label(file)}: the file has {status.st_size / MEGABYTE:,.1f} MB, "
            f"but the limit is {most_bytes / MEGABYTE:,.0f} MB"
        )
    return file


def first_bytes(path: Path, count: int = 4096) -> bytes:
    with path.open("rb") as stream:
        return stream.read(count)


def marked_encoding(head: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def unicode_text(path: Path) -> str:
    """The whole text of a file that programs write, in UTF-8, UTF-16 or UTF-32."""
    data = path.read_bytes()
    try:
        return data.decode(marked_encoding(data[:4096]) or "utf-8").rstrip("\x1a")
    except UnicodeError:
        raise InputError(f"{label(path)}: this is not text in UTF-8 or UTF-16") from None
