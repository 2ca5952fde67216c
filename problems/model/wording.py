"""Puts a user's own text, and lists of it, into messages."""

from collections.abc import Iterable


def printable(text: str, longest: int = 60) -> str:
    """A user's text, cut short and with nothing in it that a terminal would act on."""
    cut = text if len(text) <= longest else text[: longest - 1] + "…"
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in cut)


def quoted(text: str) -> str:
    return f"'{printable(text)}'"


def listed(items: Iterable[str], most: int = 10, total: int | None = None) -> str:
    """The first few of `items`, and how many more there are."""
    every = list(items)
    shown = [printable(item, 120) for item in every[:most]]
    more = (len(every) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
