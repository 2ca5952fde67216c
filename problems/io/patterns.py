"""The files that a pattern stands for."""

import glob
import os
import re


def is_pattern(path: str) -> bool:
    """A name may hold `?` or brackets, so these make a pattern only if it matches a file."""
    path = os.path.expanduser(path)
    return not os.path.exists(path) and ("*" in path or bool(matching_files(path)))


def matching_files(pattern: str) -> list[str]:
    """Brackets and `?` are first taken as part of a name. 20 sorts before 100."""
    stars = glob.escape(pattern).replace("[*]", "*")
    for reading in (stars, stars.replace("[?]", "?"), pattern):
        if files := list(filter(os.path.isfile, glob.glob(reading, recursive=True))):
            break
    return sorted(files, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), path))
