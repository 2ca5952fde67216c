"""Says in one line what Hydra or OmegaConf refused."""

import re
from typing import Any

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import DictConfig
from omegaconf.errors import (
    ConfigAttributeError,
    ConfigKeyError,
    OmegaConfBaseException,
    ValidationError,
)
from yaml import YAMLError

from scndp._cli.arguments import SETTINGS, Arguments
from scndp.conf.schema import NAME, unknown_key
from scndp.framework.plugins import HOW_TO_ADD, is_class_path

#: What Hydra may raise over a user's keys and files.
CONFIG_ERRORS = (HydraException, OmegaConfBaseException, YAMLError, OSError)

_OPTUNA = "hydra/sweeper/optuna"
_EXPECTED = {"Integer": "a whole number", "Float": "a number", "bool": "true or false"}


def explain(error: BaseException, arguments: Arguments) -> str:
    text = str(error).strip()
    if isinstance(error, YAMLError):
        return f"a config file is not valid YAML: {' '.join(text.split())}"
    if isinstance(error, OSError) and error.strerror:
        return f"cannot write to {error.filename}: {error.strerror}"
    if isinstance(error, OverrideParseException):
        return f"cannot read {error.override}; put the value in quotes, as in \"key='value'\""
    if isinstance(error, MissingConfigException) and error.missing_cfg_file == _OPTUNA:
        return 'tuning needs Optuna: install it with pip install "hydra-optuna-sweeper>=1.3,<1.4"'
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        unknown = f"unknown {group} {name!r}; choose from {', '.join(error.options)}"
        if group.startswith("instance/") or (group == "instance" and "." in name):
            return "a file goes in instance.path=FILE, with instance=file or instance=benchmark"
        is_code = group in ("algorithm", "problem")
        return f"{unknown}. {HOW_TO_ADD.format(key=group)}" if is_code else unknown
    if match := re.match(r"(?:Ambiguous value for argument|Sweep parameters) '(.*)'", text):
        return f"{match[1]} has several values: add -m to sweep over them, or use a decimal point"
    cause = error if isinstance(error, OmegaConfBaseException) else error.__cause__
    if text.startswith("In '"):  # a value in a file, whose error Hydra does not chain
        cause = cause or error.__context__
    if isinstance(cause, OmegaConfBaseException):
        return explain_value(cause, arguments)
    return text.splitlines()[0] if text else repr(error)


def explain_value(error: OmegaConfBaseException, arguments: Arguments | None = None) -> str:
    key, reason = str(error.full_key or ""), str(error).splitlines()[0]
    parent: Any = error.parent_node
    if isinstance(error, ConfigAttributeError | ConfigKeyError) and isinstance(parent, DictConfig):
        prefix, dot, last = key.rpartition(".")
        known = [str(each) for each in parent if each != "hydra"]
        message = unknown_key(prefix + dot, last, known if prefix else [*known, SETTINGS])
        if NAME not in known:
            return message
        if known == [NAME] and is_class_path(parent[NAME]):
            message += ". A class's keys are its fields, and it needs @dataclass to have any"
        return message.replace(";", f" ({prefix}={parent[NAME]});", 1)
    if isinstance(error, ValidationError):
        typed = str((arguments and arguments.value(key)) or error.value).strip("'")
        advice = "; write it with a decimal point, and no comma" * bool(re.match(r"\d+,", typed))
        for kind, expected in _EXPECTED.items():
            if reason.endswith(kind) or f"not a valid {kind}" in reason:
                return f"{key} must be {expected}, not {typed!r}{advice}"
        if "None" in reason or "not Optional" in reason:
            return f"{key} needs a value, and cannot be null"
    return f"{key}: {reason}" if key else reason
