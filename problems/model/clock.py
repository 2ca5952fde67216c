"""Times of day, as minutes after midnight, to and from the text that people write."""

import datetime
import re
import unicodedata

DAY = 24 * 60.0

#: Databases export a time with the day on which their calendar starts.
_DAY_ZERO = re.compile(r"^(1899-12-3[01]|1900-01-01|1970-01-01|12/30/1899|30[./]12[./]1899)[ t]")
_TIME = re.compile(
    r"(\d{1,5})(?: ?[:.,hu時时] ?(\d\d)(?:[:.](\d\d)(?:\.0+)?)?)?"
    r" ?(?:([ap])\.? ?(?:m\.?)?|(?:h|hs|hrs?|hours|horas|uhr|uur|u|min|mn|m|分|時|时)\.?)?"
)
_FOUR_DIGITS = re.compile(r"^([01]\d|2[0-4]|\d)([0-5]\d)(?![\d:.,])")
_FRACTION_OF_A_DAY = re.compile(r"0?[.,](\d{3,}|25|50?|75)")
#: A spreadsheet turns 8.30 into the number 8.3. But 8.5 may be 8:50 or half past eight.
_LOST_ZERO = re.compile(r"\d\d?[.,][03]")
_WORDS = {"noon": "12:00", "midday": "12:00", "12 noon": "12:00", "midnight": "00:00"}


def minutes_of_day(time: object) -> float:
    """Raises ValueError if `time` is no time of day. `26:00` is two in the next morning."""
    if isinstance(time, datetime.time):
        return time.hour * 60 + time.minute + time.second / 60
    text = " ".join(unicodedata.normalize("NFKC", str(time)[:60]).lower().split())
    if fraction := _FRACTION_OF_A_DAY.fullmatch(text):
        return float(round(float(f"0.{fraction[1]}") * DAY))
    text = _DAY_ZERO.sub("", _WORDS.get(text, text)) + "0" * bool(_LOST_ZERO.fullmatch(text))
    text = _FOUR_DIGITS.sub(r"\1:\2", text)
    # 0.33 may be a fraction of a day that was rounded, and no one opens at 00:33.
    if not (found := _TIME.fullmatch(text)) or re.fullmatch(r"0[.,](?!00|15|30|45)\d\d", text):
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
    text = f"{'-' if minutes < 0 < seconds else ''}{seconds // 3600:02}:{seconds // 60 % 60:02}"
    return f"{text}:{seconds % 60:02}" if seconds % 60 else text
