"""Reads a settings file's values as text, so that YAML turns no id such as 007 into a number."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import yaml

from scndp.conf.schema import NAME
from scndp.framework import InputError
from scndp.problems.io.tables.encoding import detect_encoding
from scndp.problems.io.tables.text import MEGABYTE, checked_path, label
from scndp.problems.model.wording import printable


class Text(NamedTuple):
    text: str
    in_quotes: bool


Value = Text | list["Value"] | None

_NULLS = ("", "~", "null", "Null", "NULL")
#: Far beyond any real file. YAML and Hydra would take minutes over more.
_DEEPEST, _MOST_TOKENS, _LONGEST = 20, 40_000, 5000
_OPENING = (
    *(yaml.BlockMappingStartToken, yaml.BlockSequenceStartToken),
    *(yaml.FlowMappingStartToken, yaml.FlowSequenceStartToken),
)
_CLOSING = (yaml.BlockEndToken, yaml.FlowMappingEndToken, yaml.FlowSequenceEndToken)
_CURLY_QUOTES = re.compile("[“”„‘’](.*)[“”‘’]")
#: What editors, mail and habit do to a file, and how each is undone.
_REPAIRS = (
    ("\r\n?", "\n"),
    ("[\ufeff\u200b\x1a]|(?m:^```.*)", ""),
    ("(?m)^[ \t\xa0]+", lambda indent: indent[0].replace("\xa0", " ").expandtabs(4)),
    ("(?m)(?<![ \t\xa0])[ \t\xa0]+(?=#|$)", " "),
    ("(?m)^( *[A-Za-z_][\\w.-]*)[ \t\xa0]*[:=][ \t\xa0]*", r"\1: "),
)


class Entry(NamedTuple):
    value: Value
    #: The file and the line, as messages give them.
    place: str
    line: str


def read_entries(path: Path, warn: Callable[[str], None]) -> dict[str, Entry]:
    """The values by dotted key, whether the file nests its keys or joins them with dots."""
    path = checked_path(path, MEGABYTE)
    encoding, guess = detect_encoding(path, None)
    if guess:
        warn(guess.replace("set instance.encoding", "save the file as UTF-8"))
    text = path.read_bytes().decode(encoding, "replace")
    tabs = " It is indented with tabs in places: use spaces." * bool(re.search("(?m)^ *\t", text))
    for pattern, repair in _REPAIRS:
        text = re.sub(pattern, repair, text)
    lines, entries = text.split("\n"), {}
    try:
        for key, node, number in (each for root in _documents(text) for each in _leaves(root, "")):
            place = f"{label(path)}, line {number + 1}"
            if key in entries:
                raise InputError(f"{place}: {printable(key)} is given twice; keep one")
            entries[key] = Entry(_value(node), place, lines[number])
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{label(path)}, {_explained(error)}.{tabs}") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{label(path)} is not a settings file of `key: value` lines") from None
    if not entries:
        raise InputError(f"{label(path)} holds no keys; write one `key: value` on each line")
    return entries


def _documents(text: str) -> list[yaml.Node]:
    depth = 0
    for count, token in enumerate(yaml.scan(text, yaml.BaseLoader)):
        depth += isinstance(token, _OPENING) - isinstance(token, _CLOSING)
        if (
            depth > _DEEPEST
            or count > _MOST_TOKENS
            or len(getattr(token, "value", "") or "") > _LONGEST
        ):
            raise _fault(token.start_mark, "this is too long or nested too deep for a setting")
        if isinstance(token, yaml.TagToken | yaml.AliasToken | yaml.AnchorToken):
            raise _fault(token.start_mark, "a value that starts with !, * or & needs quotes")
    return [root for root in yaml.compose_all(text, yaml.BaseLoader) if root.value]


def _leaves(node: yaml.Node, prefix: str) -> Iterator[tuple[str, yaml.Node, int]]:
    """Each value, with its dotted key and the key's line. `_name_` stands for its parent."""
    if not isinstance(node, yaml.MappingNode):
        raise _fault(node.start_mark, "expected `key: value`")
    for name, value in node.value:
        if not isinstance(name, yaml.ScalarNode):
            raise _fault(name.start_mark, "expected `key: value`")
        key = prefix + name.value.strip()
        if isinstance(value, yaml.MappingNode):
            yield from _leaves(value, f"{key}.")
        else:
            yield key.removesuffix(f".{NAME}"), value, name.start_mark.line


def _value(node: yaml.Node) -> Value:
    if isinstance(node, yaml.SequenceNode):
        return [_value(each) for each in node.value]
    if not isinstance(node, yaml.ScalarNode):
        raise _fault(node.start_mark, "an item of a list that holds a colon needs quotes")
    if node.style == '"' and re.search(r"[\x00-\x1f\x85\xa0\u2028\u2029]", node.value):
        raise _fault(node.start_mark, "a backslash needs 'single quotes'")
    if node.style:
        return Text(node.value.rstrip("\n"), in_quotes=True)
    if curly := _CURLY_QUOTES.fullmatch(node.value):
        return Text(curly[1], in_quotes=True)
    return None if node.value in _NULLS else Text(node.value, in_quotes=False)


def _fault(mark: object, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark)  # type: ignore[arg-type]


def _explained(error: yaml.MarkedYAMLError) -> str:
    problem, context = error.problem or "", error.context or ""
    # These begin on one line, and are noticed on a later one.
    is_unfinished = any(word in context for word in ("simple key", "quoted", "flow"))
    mark = (is_unfinished and error.context_mark) or error.problem_mark
    if "escape" in problem:
        problem = "a backslash needs 'single quotes'"
    elif is_unfinished:
        problem = "expected `key: value`, with any quote or bracket closed"
    elif context or "not allowed here" in problem:
        problem = (
            "expected `key: value`. Check the indentation, "
            "and put a value with a colon or another sign in 'single quotes'"
        )
    return f"line {mark.line + 1 if mark else 1}: {problem}"
