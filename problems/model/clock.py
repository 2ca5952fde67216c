"""Times of day, as minutes after midnight, to and from the text that people write."""

import datetime
import re

_TIME = re.compile(r"(\d{1,5})(?:[:.h](\d\d)(?::(\d\d))?|h)? ?(?:([ap])\.?m\.?)?")
_FOUR_DIGITS = re.compile(r"([01]\d|2[0-4]|\d)([0-5]\d)")


def minutes_of_day(time: object) -> float:
    """Raises ValueError if `time` is no time of day. `26:00` is two in the next morning."""
    if isinstance(time, datetime.time):
        return time.hour * 60 + time.minute + time.second / 60
    text = str(time).strip().lower()
    if compact := _FOUR_DIGITS.fullmatch(text):
        text = ":".join(compact.groups())
    if not (found := _TIME.fullmatch(text)):
        raise ValueError(text)
    hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
    if half := found[4]:
        if not 1 <= hours <= 12:
            raise ValueError(text)
        hours = hours % 12 + 12 * (half == "p")
    if max(minutes, seconds) > 59 or (hours > 24 and ":" not in text):
        raise ValueError(text)
    return hours * 60 + minutes + seconds / 60


def time_text(minutes: float, *, exact: bool = False) -> str:
    """As `08:05`, to the nearest minute; if `exact`, with any seconds."""
    seconds = round(abs(minutes) * 60) if exact else round(abs(minutes)) * 60
    text = f"{'-' * (minutes < 0 < seconds)}{seconds // 3600:02}:{seconds // 60 % 60:02}"
    return f"{text}:{seconds % 60:02}" if seconds % 60 else text
