"""`instance.path=folder/*.dat`: one job of a sweep for each file."""

import glob
import os
import re

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import QuotedString, Transformer
from omegaconf import DictConfig, OmegaConf, read_write

from scndp._cli.arguments import quoted
from scndp.framework import InputError

_KEY = "instance.path"


def is_pattern(path: str) -> bool:
    return "*" in path and not os.path.exists(os.path.expanduser(path))


def expand_patterns(config: DictConfig) -> None:
    """Put the files in place of a pattern, among the overrides that the sweeper is about to get."""
    overrides = list(config.hydra.overrides.task)
    typed = [line for line in overrides if line.lstrip("+").startswith(f"{_KEY}=")]
    ready = (config.hydra.sweeper.get("params") or {}).get(_KEY)
    if typed or ready:
        paths = _values(typed[-1] if typed else f"{_KEY}={ready}")
    else:
        paths = [str(OmegaConf.select(config, _KEY))]
    if any(map(is_pattern, paths)):
        files = [file for path in paths for file in (_files(path) if is_pattern(path) else [path])]
        line = f"{_KEY}={','.join(map(quoted, dict.fromkeys(files)))}"
        place = overrides.index(typed[-1]) if typed else len(overrides)
        with read_write(config.hydra):
            config.hydra.overrides.task = [*overrides[:place], line, *overrides[place + 1 :]]


def _values(line: str) -> list[str]:
    override = OverridesParser.create().parse_override(line)
    is_sweep = override.is_sweep_override()
    values = override.sweep_iterator(Transformer.identity) if is_sweep else [override.value()]
    return [each.text if isinstance(each, QuotedString) else str(each) for each in values]


def _files(pattern: str) -> list[str]:
    """Only `*` and `**` are special, since names often hold brackets. 20 sorts before 100."""
    escaped = glob.escape(os.path.expanduser(pattern)).replace("[*]", "*")
    files = [path for path in glob.glob(escaped, recursive=True) if os.path.isfile(path)]
    if not files:
        raise InputError(f"{_KEY}: no file matches {pattern}")
    return sorted(files, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), path))
