"""Where results that are slow to compute, and safe to lose, are kept between runs."""

import os
from pathlib import Path

import platformdirs


def cache_folder(name: str) -> Path:
    """It may not exist yet."""
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("scndp")
    return Path(root, name).absolute()
