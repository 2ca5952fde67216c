"""Says in one line what Hydra or OmegaConf refused."""

import re
from typing import Any

from hydra.errors import MissingConfigException, OverrideParseException
from omegaconf import DictConfig
from omegaconf.errors import (
    ConfigAttributeError,
    ConfigKeyError,
    OmegaConfBaseException,
    ValidationError,
)

from scndp._cli.arguments import Arguments
from scndp.conf.schema import NAME, unknown_key

_EXPECTED = {"Integer": "a whole number", "Float": "a number", "bool": "true or false"}


def explain(error: BaseException, arguments: Arguments) -> str:
    text = str(error).strip()
    if isinstance(error, OSError) and error.strerror:
        return f"cannot write to {error.filename}: {error.strerror}"
    if isinstance(error, OverrideParseException):
        return f"cannot read {error.override}; put the value in quotes, as in \"key='value'\""
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        return f"unknown {group} {name!r}; choose from {', '.join(error.options)}"
    if match := re.match(r"(?:Ambiguous value for argument|Sweep parameters) '(.*)'", text):
        return f"{match[1]} has several values: add -m to sweep over them, or use a decimal point"
    cause = error if isinstance(error, OmegaConfBaseException) else error.__cause__
    if isinstance(cause, OmegaConfBaseException):
        return explain_value(cause, arguments)
    return text.splitlines()[0] if text else repr(error)


def explain_value(error: OmegaConfBaseException, arguments: Arguments | None = None) -> str:
    key, reason = str(error.full_key or ""), str(error).splitlines()[0]
    parent: Any = error.parent_node
    if isinstance(error, ConfigAttributeError | ConfigKeyError) and isinstance(parent, DictConfig):
        prefix, dot, last = key.rpartition(".")
        known = [str(each) for each in parent if each != "hydra"]
        chosen = f" ({prefix}={parent[NAME]})" if NAME in known else ""
        return unknown_key(prefix + dot, last, known).replace(";", f"{chosen};", 1)
    if isinstance(error, ValidationError):
        typed = (arguments and arguments.value(key)) or error.value
        for kind, expected in _EXPECTED.items():
            if reason.endswith(kind) or f"not a valid {kind}" in reason:
                return f"{key} must be {expected}, not {typed!r}"
        if "None" in reason or "not Optional" in reason:
            return f"{key} needs a value, and cannot be null"
    return f"{key}: {reason}" if key else reason
