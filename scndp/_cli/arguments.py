"""Reads the command line, and quotes users' text so that Hydra passes it on as it was typed."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from hydra.core.override_parser.types import Quote, QuotedString

from scndp.conf.groups import GROUPS, OPEN_KEYS, OPTIONS
from scndp.conf.keys import Keys
from scndp.conf.schema import NAME, list_keys, text_keys
from scndp.framework import InputError

#: The key that names a settings file. It is read before Hydra starts.
SETTINGS = "settings"

_CLASSES = [(cls, f"{group}.") for group, each in OPTIONS.items() for cls in each.values()]
#: Texts in which a comma never separates the values of a sweep.
_NEVER_SWEPT = {"out", "hydra.run.dir", "hydra.sweep.dir", "task.filter", "tracking.name"}
TEXT_KEYS = _NEVER_SWEPT.union(
    text_keys(Keys), *(text_keys(cls, prefix) for cls, prefix in _CLASSES if prefix != "model.")
)
#: The keys that take a list of texts, and whether each also takes one text.
LIST_KEYS = {key: one for each in _CLASSES for key, one in list_keys(*each).items()}
_FLAGS_WITH_VALUE = {
    *("--cfg", "-c", "--package", "-p", "--info", "-i", "--experimental-rerun"),
    *("--config-path", "-cp", "--config-name", "-cn", "--config-dir", "-cd"),
}
_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_LIST = rf"\[(?:{_QUOTED}|.)*?\](?=,\[|$)"
_LISTS = re.compile(r"\[.*\]")
_NO_NAME = re.compile(r"([-+\d._e]+|true|false|null|inf|nan)(,|$)|\[", re.IGNORECASE)
_NAMES_A_CLASS = re.compile(r"^[^{]*\w\.[A-Za-z_]")
_ALREADY_QUOTED = re.compile(rf"{_QUOTED}(?:,{_QUOTED})*")


@dataclass(frozen=True)
class Arguments:
    flags: tuple[str, ...]
    overrides: tuple[str, ...]
    #: The file and line of each key that came from a settings file.
    places: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, command_line: Sequence[str]) -> "Arguments":
        flags: list[str] = []
        overrides = []
        previous = ""
        for word in command_line:
            if word.startswith("-") or (previous in _FLAGS_WITH_VALUE and "=" not in word):
                flags.append(word)
            elif "=" in word or word.startswith("~"):
                overrides.append(word)
            else:
                raise InputError(
                    f"expected key=value, not {word!r}. Put quotes round a value with spaces, "
                    "and see --help for the keys"
                )
            previous = word
        arguments = cls(tuple(flags), tuple(overrides))
        if arguments.has_flag("-m", "--multirun") and arguments.has_flag("--cfg", "-c"):
            raise InputError("--cfg shows one job's keys: leave out -m")
        return arguments

    def has_flag(self, *names: str) -> bool:
        return any(flag.partition("=")[0] in names for flag in self.flags)

    def value(self, key: str) -> str | None:
        values = [each.partition("=")[2] for each in self.overrides if key_of(each) == key]
        return values[-1] if values else None

    def flag_value(self, *names: str) -> str | None:
        for flag, following in zip(self.flags, [*self.flags[1:], None], strict=False):
            name, equals, value = flag.partition("=")
            if name in names:
                return value if equals else following
        return None

    def located(self, message: str) -> str:
        """`message`, after the file and line of the key that it is about, if there is one."""
        about = re.match(r"(?:unknown (?:key )?)?([\w.-]*\w)", message)
        place = self.places.get(about[1]) if about else None
        return f"{place}: {message}" if place else message

    @property
    def sweeping(self) -> bool:
        return (
            self.has_flag("-m", "--multirun")
            or self.value("experiment") is not None
            or self.value("hydra.mode") == "MULTIRUN"
        )

    @property
    def quoted_overrides(self) -> list[str]:
        return [_quoted_override(each, sweeping=self.sweeping) for each in self.overrides]

    @property
    def for_hydra(self) -> list[str]:
        # Unresolved, the model's values would show as look-ups.
        resolve = ["--resolve"] if {"job", "--cfg=job"} & set(self.flags) else []
        return [*self._first_choices(), *self.quoted_overrides, *self.flags, *resolve]

    def _first_choices(self) -> Iterator[str]:
        """Hydra checks a sweep's fixed keys against each swept group's default, not its options."""
        for group in ("problem", "algorithm", "instance"):
            match = re.fullmatch(r"([\w.-]+),.*", self.value(group) or "")
            if match and self.sweeping and not _NO_NAME.match(match[1]):
                yield f"{group}={match[1]}"


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def _quoted_override(override: str, *, sweeping: bool) -> str:
    left, equals, value = override.partition("=")
    key = key_of(override)
    if equals and (key in (*GROUPS, "experiment") or "/" in key) and _NO_NAME.match(value):
        return f"{left}={_quoted(value)}"  # Hydra would crash, where it can list the options
    if key.rpartition(".")[0] in OPEN_KEYS and _NAMES_A_CLASS.search(value):
        return f"{left}.{NAME}={value}"  # so that the class's own keys can stand beside it
    if not equals or key not in TEXT_KEYS or value == "null":
        return override
    if key in LIST_KEYS and (_LISTS.fullmatch(value) or not LIST_KEYS[key]):
        lists = re.findall(_LIST, value) if _LISTS.fullmatch(value) else [f"[{value}]"]
        return f"{left}={','.join(map(_quoted_list, lists))}"
    if _ALREADY_QUOTED.fullmatch(value) or not sweeping or key in _NEVER_SWEPT:
        return f"{left}={_quoted(value)}"
    return f"{left}={','.join(map(_quoted, _swept_values(value)))}"


def _quoted_list(text: str) -> str:
    items = [item.strip() for item in re.findall(rf"\s*{_QUOTED}|[^,]+", text[1:-1])]
    return f"[{','.join(map(_quoted, items))}]"


def _swept_values(value: str) -> Iterator[str]:
    """Split at commas, but for those in the name of a file that exists."""
    pieces = value.split(",")
    while pieces:
        lengths = range(len(pieces), 1, -1)
        length = next((n for n in lengths if _exists(",".join(pieces[:n]))), 1)
        yield ",".join(pieces[:length])
        del pieces[:length]


def _quoted(text: str) -> str:
    if _ALREADY_QUOTED.fullmatch(text):
        return text
    # In the name of a file that exists, `${` refers to no key.
    return quoted(text) if _exists(text) else QuotedString(text, Quote.single).with_quotes()


def quoted(text: str) -> str:
    """`text` in Hydra's quotes, and with no look-up in it."""
    text = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    return QuotedString(text, Quote.single).with_quotes()


def _exists(path: str) -> bool:
    return os.path.exists(os.path.expanduser(path))
