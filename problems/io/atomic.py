"""Writes a file whole or not at all, and locks a folder."""

import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` if all goes well."""
    temporary = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield temporary
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Yield whether we got `folder` to ourselves. The lock leaves no file, even after a kill."""
    with ExitStack() as held:
        is_ours = True
        try:
            if sys.platform == "win32":  # it deletes this file when its process ends
                flags = os.O_CREAT | os.O_EXCL | os.O_TEMPORARY
                held.callback(os.close, os.open(folder / ".scndp-lock", flags))
            else:
                import fcntl

                held.callback(os.close, handle := os.open(folder, os.O_RDONLY))
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Any other error is from a file system that has no locks.
            is_ours = not isinstance(error, BlockingIOError | FileExistsError)
        yield is_ours
