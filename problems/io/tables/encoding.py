"""Works out the encoding of a text file, and says so whenever that is a guess."""

import codecs
import re
from pathlib import Path

from scndp.framework import InputError
from scndp.problems.io.tables.text import MEGABYTE, first_bytes, label, marked_encoding
from scndp.problems.model.wording import quoted

# Statistical detection often mistakes these two on a few short names, so their letters decide.
_LATIN_LETTERS = {
    "cp1252": set("àáâãäåæçèéêëíîïñóôõöøùúûüßœºªµ²½"),
    "cp1254": set("çğıöşüâîûéi̇"),
}
# Signs such as £ inside a word are letters of another code page.
_LETTER = r"[^\W\x00-\x7f]|[£¥¯\ufffd](?=[a-z])"
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 857, 874, 932, 949, 950)] + ["gb18030"]
_SAMPLE_BYTES = 50_000


def detect_encoding(path: Path, code_page: str | None) -> tuple[str, str | None]:
    """The encoding and a warning. `code_page` is the user's choice for text that is not Unicode."""
    if marked := marked_encoding(first_bytes(path)):
        return marked, _damage_warning(path, marked)
    if _first_bad_line(path, "utf-8") is None:
        return "utf-8", None
    if code_page:
        if line := _first_bad_line(path, code_page):
            raise InputError(f"{label(path)}: line {line} is not in instance.encoding={code_page}")
        return code_page, None
    sample = _non_ascii_lines(path)
    as_utf8 = sample.decode("utf-8", "replace")
    damaged = as_utf8.count("\ufffd")
    if sum(not char.isascii() for char in as_utf8) - damaged >= damaged:
        return "utf-8", _damage_warning(path, "utf-8")
    guess = _likely_code_page(sample)
    words = re.split(r'[\s,;|"]', sample.decode(guess, "replace"))
    word = max(words, key=lambda each: len({char for char in each if not char.isascii()}))
    return guess, (
        f"{label(path)} is not Unicode, and was read as {guess}. "
        f"If {quoted(word)} is misspelled, set instance.encoding."
    )


def _damage_warning(path: Path, encoding: str) -> str | None:
    line = _first_bad_line(path, encoding)
    if line is None:
        return None
    return f"{label(path)}: bytes that are not {encoding}, first on line {line}, were read as '�'."


def _first_bad_line(path: Path, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    with path.open("rb") as stream:
        try:
            while chunk := stream.read(MEGABYTE):
                decoder.decode(chunk)
                line += chunk.count(b"\n") or chunk.count(b"\r")
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            before = chunk[: getattr(error, "start", 0)]
            return line + (before.count(b"\n") or before.count(b"\r"))
    return None


def _non_ascii_lines(path: Path) -> bytes:
    sample = b""
    with path.open("rb") as stream:
        while len(sample) < _SAMPLE_BYTES and (chunk := stream.read(MEGABYTE)):
            if not chunk.isascii():
                sample += b"".join(x + b"\n" for x in chunk.splitlines() if not x.isascii())
    return sample[:_SAMPLE_BYTES]


def _likely_code_page(sample: bytes) -> str:
    # In a Western language, accented letters stand among plain ones; in Greek they fill words.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    fills_words = 4 * sum(length for length in runs if length >= 4) > sum(runs)
    for code_page, letters in _LATIN_LETTERS.items():
        found = set(re.findall(_LETTER, sample.decode(code_page, "replace").lower()))
        if found <= letters and not (fills_words and code_page == "cp1252"):
            return code_page
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[^\d,;\t\n\"]*[\x80-\xff][^\d,;\t\n\"]*", sample[:5000]))
    match = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return match.encoding if match else "cp1252"
