"""The values that a sweep gives to each key."""

import os
import re
from collections.abc import Mapping
from typing import Any

from hydra._internal.grammar import grammar_functions
from hydra.core.override_parser.overrides_parser import OverridesParser, create_functions
from hydra.core.override_parser.types import (
    ChoiceSweep,
    IntervalSweep,
    Override,
    QuotedString,
    RangeSweep,
)
from omegaconf import DictConfig, OmegaConf, read_write

from scndp._cli.arguments import key_of, quoted, with_class_key
from scndp.framework import InputError
from scndp.problems.io.patterns import is_pattern, matching_files

Overrides = Mapping[str, Override]

_PATH = "instance.path"


def read_overrides(config: DictConfig) -> dict[str, Override]:
    """A ready sweep's own values, and then the command line's, by key."""
    ready = config.hydra.sweeper.get("params") or {}
    given = config.hydra.overrides
    lines = [*(f"{key}={value}" for key, value in ready.items()), *given.task, *given.hydra]
    return {each.key_or_group: each for each in _parser().parse_overrides(lines)}


def numbers_of(key: str, config: DictConfig, overrides: Overrides) -> list[float | None]:
    """Every value of a numeric or true/false key. None for any other, which a job may refuse."""
    values = _values(overrides[key]) if key in overrides else [config.get(key)]
    return [float(v) if isinstance(v, int | float) and abs(v) < 1e9 else None for v in values]


def spell_out_values(config: DictConfig, overrides: Overrides) -> list[str]:
    """Rewrite the overrides that the sweeper would get wrong. Returns the swept keys."""
    # Hydra 1.3 sorts `range(3,10,3)` downwards into 7, 4 and 1.
    spelt = {
        key: f"choice({','.join(each.sweep_string_iterator())})"
        for key, each in overrides.items()
        if each.is_choice_sweep() and re.search("sort.*range", str(each.input_line))
    }
    paths = _values(overrides[_PATH]) if _PATH in overrides else [OmegaConf.select(config, _PATH)]
    if any(is_pattern(str(path)) for path in paths):
        files = dict.fromkeys(file for path in paths for file in _files(str(path)))
        spelt[_PATH] = ",".join(map(quoted, files))
    swept = [key for key, each in overrides.items() if each.is_sweep_override()]
    swept += [key for key in spelt if key not in swept]
    with read_write(config.hydra):
        lines = config.hydra.overrides.task
        for number, line in enumerate(map(str, lines._iter_ex(resolve=False))):
            if values := spelt.pop(key_of(line), None):
                lines[number] = f"{line.partition('=')[0]}={values}"
        if ready := config.hydra.sweeper.get("params"):
            pairs = [(key, spelt.pop(key_of(key), value)) for key, value in ready.items()]
            config.hydra.sweeper.params = {with_class_key(k, str(v)): v for k, v in pairs}
        lines.extend([f"{key}={values}" for key, values in spelt.items()])
    return swept


def _values(override: Override) -> list[Any]:
    value = override.value()
    if isinstance(value, IntervalSweep):
        return [value.start, value.end]
    values = override.sweep_iterator() if override.is_sweep_override() else [value]
    return [each.text if isinstance(each, QuotedString) else each for each in values]


def _files(pattern: str) -> list[str]:
    files = matching_files(os.path.expanduser(pattern)) if is_pattern(pattern) else [pattern]
    if not files:
        raise InputError(f"{_PATH}: no file matches {pattern}")
    return files


def _parser() -> OverridesParser:
    functions = create_functions()

    def sort(*values: Any, **options: Any) -> Any:
        named = {name: _as_choice(value) for name, value in options.items()}
        return grammar_functions.sort(*map(_as_choice, values), **named)

    functions.functions["sort"] = sort
    return OverridesParser(functions)


def _as_choice(value: Any) -> Any:
    if isinstance(value, RangeSweep):
        return ChoiceSweep(tags=value.tags, list=list(value.range()))
    return value
