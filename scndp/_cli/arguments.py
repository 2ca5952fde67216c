"""Reads the command line, and quotes users' text so that Hydra passes it on as it was typed."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property

from hydra.core.override_parser.types import Quote, QuotedString

from scndp._cli.settings_file.syntax import Entry, Text, Value
from scndp._jobs.settings_rules import NUMBER, is_entry
from scndp.conf.groups import GROUPS, OPTIONS, option_class
from scndp.conf.keys import Keys
from scndp.conf.policies import POLICY_KEYS
from scndp.conf.schema import NAME, text_keys
from scndp.framework import InputError
from scndp.framework.plugins import load_class
from scndp.problems.model.parameters import Fleet, Model

#: The key that names a settings file. It is read before Hydra starts.
SETTINGS = "settings"

#: Texts in which a comma never separates the values of a sweep.
_NEVER_SWEPT = {"out", "hydra.run.dir", "hydra.sweep.dir", "task.filter", "tracking.name"}
_FLAGS_WITH_VALUE = {
    *("--cfg", "-c", "--package", "-p", "--info", "-i", "--experimental-rerun"),
    *("--config-path", "-cp", "--config-name", "-cn", "--config-dir", "-cd"),
}
_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_LIST = rf"\[(?:{_QUOTED}|.)*?\](?=,\[|$)"
_LISTS = re.compile(r"\[.*\]")
_NO_NAME = re.compile(r"([-+\d._e]+|true|false|null|inf|nan)(,|$)|\[", re.IGNORECASE)
_NAMES_A_CLASS = re.compile(r"^[^{]*\w\.[A-Za-z_]")
#: A quoted text, or else an item that Hydra would turn into a number or a truth value.
_NOT_TEXT = re.compile(
    rf"{_QUOTED}|(?<![^,\[ ])([-+]?([\d.][-+\d._e]*|inf|nan)|true|false)(?= *([,\]]|$))", re.I
)
_ALREADY_QUOTED = re.compile(rf"{_QUOTED}(?:,{_QUOTED})*")


@dataclass(frozen=True)
class Arguments:
    flags: tuple[str, ...]
    overrides: tuple[str, ...]
    #: The keys of a settings file that the command line does not override.
    from_file: Mapping[str, Entry] = field(default_factory=dict)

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
        in_file = self.from_file[key].value if key in self.from_file else None
        return values[-1] if values else in_file.text if isinstance(in_file, Text) else None

    def flag_value(self, *names: str) -> str | None:
        for flag, following in zip(self.flags, [*self.flags[1:], None], strict=False):
            name, equals, value = flag.partition("=")
            if name in names:
                return value if equals else following
        return None

    def located(self, message: str) -> str:
        """`message`, after the file and line of the key that it is about, if there is one."""
        about = re.match(r"(?:unknown (?:key )?)?([\w.-]*\w)", message)
        entry = self.from_file.get(about[1]) if about else None
        return f"{entry.place}: {message}" if entry and entry.place else message

    @property
    def sweeping(self) -> bool:
        return (
            self.has_flag("-m", "--multirun")
            or self.value("experiment") is not None
            or self.value("hydra.mode") == "MULTIRUN"
        )

    @property
    def quoted_overrides(self) -> list[str]:
        filed = [f"{key}={self._filed(key, each.value)}" for key, each in self.from_file.items()]
        overrides = [*filed, *map(self._typed, self.overrides)]
        # A part's name goes under `NAME` if keys of its own are to stand beside it.
        with_keys = {key_of(each).rpartition(".")[0] for each in overrides} & {*POLICY_KEYS}
        return [
            each.replace("=", f".{NAME}=", 1) if key_of(each) in with_keys else each
            for each in overrides
        ]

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

    @cached_property
    def _text_keys(self) -> dict[str, bool | None]:
        """Ours, as `text_keys` gives them."""
        classes = [(cls, f"{g}.") for g in ("instance", "tracking") for cls in OPTIONS[g].values()]
        classes += [(Keys, ""), *self._classes_named("task")]
        keys = {key: kind for each in classes for key, kind in text_keys(*each).items()}
        return dict.fromkeys(_NEVER_SWEPT) | keys

    @cached_property
    def _other_text_keys(self) -> list[str]:
        """The model's and the user's classes', as patterns. In these only numbers are quoted."""
        named = ["algorithm", "problem", *POLICY_KEYS]
        named += filter(is_entry, map(key_of, self.overrides))
        classes = [each for key in named for each in self._classes_named(key)]
        classes += [(Model, "model."), (Fleet, "model.vehicles.*.")]
        return [key for each in classes for key in text_keys(*each)]

    def _classes_named(self, key: str) -> Iterator[tuple[type, str]]:
        for name in filter(None, (self.value(key) or "").split(",")):
            with suppress(InputError):  # it is explained when the job is read
                cls = option_class(key, name) if key in GROUPS else load_class(key, name, object)
                yield cls, f"{key}."

    def _is_other_text(self, key: str) -> bool:
        return "." in key and any(fnmatchcase(key, each) for each in self._other_text_keys)

    def _typed(self, override: str) -> str:
        left, equals, value = override.partition("=")
        key = key_of(override)
        if equals and (key in (*GROUPS, "experiment") or "/" in key) and _NO_NAME.match(value):
            return f"{left}={_quoted(value)}"  # Hydra would crash, where it can list the options
        if not equals or value == "null":
            return override
        if key not in self._text_keys:
            if self._is_other_text(key) and "(" not in value:
                value = _NOT_TEXT.sub(lambda item: _quoted(item[0]), value)
            return f"{with_class_key(left, value)}={value}"
        takes_one = self._text_keys[key]
        if takes_one is False or (takes_one and _LISTS.fullmatch(value)):
            lists = re.findall(_LIST, value) if _LISTS.fullmatch(value) else [f"[{value}]"]
            return f"{left}={','.join(map(_quoted_list, lists))}"
        if _ALREADY_QUOTED.fullmatch(value) or not self.sweeping or key in _NEVER_SWEPT:
            return f"{left}={_quoted(value)}"
        return f"{left}={','.join(map(_quoted, _swept_values(value)))}"

    def _filed(self, key: str, value: Value, *, is_item: bool = False) -> str:
        """Anything but a plain number, truth value or option is quoted, so that it is only text."""
        if isinstance(value, Text) and self._text_keys.get(key) is False and not is_item:
            items = [value.text] if value.in_quotes else map(str.strip, value.text.split(","))
            value = [Text(each, in_quotes=True) for each in items]
        if value is None:
            return "null"
        if isinstance(value, list):
            return f"[{','.join(self._filed(key, each, is_item=True) for each in value)}]"
        if key in GROUPS:
            is_plain = re.fullmatch(r"[\w.-]+", value.text, re.A) and not _NO_NAME.match(value.text)
            return value.text if is_plain else quoted(value.text)
        is_text = key in self._text_keys or self._is_other_text(key)
        is_text = is_text or (value.in_quotes and not is_entry(key))
        is_number = NUMBER.fullmatch(value.text) or value.text in ("true", "false")
        return value.text if is_number and not is_text else quoted(value.text)


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def with_class_key(key: str, value: str) -> str:
    """An entry's class goes under `NAME`, so that the class's own keys can stand beside it."""
    return f"{key}.{NAME}" if is_entry(key_of(key)) and _NAMES_A_CLASS.search(value) else key


def as_user_types(text: str) -> str:
    """Overrides without the key that `with_class_key` adds."""
    return text.replace(f".{NAME}=", "=")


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
