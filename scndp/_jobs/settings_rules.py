"""What a settings file may hold. Its reader and its writer both ask here."""

import re

from scndp.algorithms import BUILT_IN
from scndp.conf.groups import GROUPS, OPEN_KEYS
from scndp.conf.keys import PATH_KEYS
from scndp.conf.policies import POLICY_KEYS
from scndp.framework.plugins import find_algorithms, is_class_path

FILE_NAME = "settings.yaml"
#: Where the file was written. A path that is not found from the file is tried from there.
SAVED_IN = "saved_in"

NUMBER = re.compile(r"[-+]?(0|[1-9][0-9]*)(\.[0-9]+)?(e[-+]?[0-9]+)?")
#: A URL, `host:port`, or a Windows share, which is a server too.
_ADDRESS = re.compile(r".*://|\s*[/\\]{2}|[\w.-]{2,}:[0-9]+(/|$)", re.DOTALL)


def is_entry(key: str) -> bool:
    """Whether `key` is `operators.NAME` or `model.terms.NAME`."""
    return key.rpartition(".")[0] in OPEN_KEYS


def is_address(text: str) -> bool:
    return _ADDRESS.match(text) is not None


def objection(key: str, text: str) -> str | None:
    """What the value would do that a settings file may not, if anything."""
    if "${" in text:
        return "look up another value or an environment variable"
    if key in PATH_KEYS and is_address(text):
        return "name a server"
    if key in GROUPS and not re.fullmatch(r"[\w -]+\.?", text):
        is_installed = key == "algorithm" and text in find_algorithms(BUILT_IN)
        return None if is_installed else "name code, a file or several choices"
    if is_entry(key) and not re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", text):
        return "name code"
    return "name code" if key in POLICY_KEYS and is_class_path(text) else None
