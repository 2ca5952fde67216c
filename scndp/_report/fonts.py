"""The font of map.png, and which letters it can draw."""

import unicodedata
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont


@cache
def font_of(size: int, bold: bool = False) -> ImageFont.FreeTypeFont:
    """DejaVu Sans, which matplotlib ships. Finding the package does not import it."""
    package = find_spec("matplotlib")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("map.png needs the fonts of matplotlib")
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(Path(package.origin).parent / "mpl-data/fonts/ttf" / name, size)


def can_draw(text: str) -> bool:
    """Pillow has no test for a glyph, but draws the same box for every one that is missing."""
    letters = {letter for letter in text if unicodedata.category(letter)[0] in "LS"}
    return all(letter.isascii() or _glyph(letter) != _glyph("\uffff") for letter in letters)


@cache
def _glyph(letter: str) -> bytes:
    image = Image.new("L", (24, 24))
    ImageDraw.Draw(image).text((0, 0), letter, 255, font_of(16))
    return image.tobytes()
