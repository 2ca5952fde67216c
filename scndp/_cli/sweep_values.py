"""The values that a sweep gives to each key."""

from collections.abc import Mapping
from typing import Any

from hydra._internal.grammar import grammar_functions
from hydra.core.override_parser.overrides_parser import OverridesParser, create_functions
from hydra.core.override_parser.types import ChoiceSweep, IntervalSweep, Override, RangeSweep
from omegaconf import DictConfig, read_write

Overrides = Mapping[str, Override]


def read_overrides(config: DictConfig) -> dict[str, Override]:
    """A ready sweep's own values, and then the command line's, by key."""
    ready = config.hydra.sweeper.get("params") or {}
    given = config.hydra.overrides
    lines = [*(f"{key}={value}" for key, value in ready.items()), *given.task, *given.hydra]
    return {each.key_or_group: each for each in _parser().parse_overrides(lines)}


def numbers_of(key: str, config: DictConfig, overrides: Overrides) -> list[float | None]:
    """Every value of a numeric or true/false key. None for any other, which a job may refuse."""
    override = overrides.get(key)
    values: list[Any] = [config.get(key)]
    if override and isinstance(interval := override.value(), IntervalSweep):
        values = [interval.start, interval.end]
    elif override and override.is_sweep_override():
        values = list(override.sweep_iterator())
    return [_number(value) for value in values]


def spell_out_sorted_ranges(config: DictConfig) -> None:
    """Hydra 1.3 sorts `range(3,10,3)` downwards into 7, 4 and 1, so it is given the values."""
    ready, lines = config.hydra.sweeper.get("params") or {}, config.hydra.overrides.task
    with read_write(config.hydra):
        for key, value in list(ready.items()):
            if values := _sorted_range(f"{key}={value}"):
                ready[key] = values
        for number, line in enumerate(lines._iter_ex(resolve=False)):
            if values := _sorted_range(str(line)):
                lines[number] = f"{str(line).partition('=')[0]}={values}"


def _number(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float) and abs(value) < 1e9 else None


def _sorted_range(line: str) -> str | None:
    override = _parser().parse_override(line)
    if "sort" in line and "range" in line and override.is_choice_sweep():
        return f"choice({','.join(override.sweep_string_iterator())})"
    return None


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
