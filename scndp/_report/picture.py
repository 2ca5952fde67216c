"""map.png, drawn with Pillow: importing matplotlib would take as long as all the reports."""

import io
import math
import unicodedata
from functools import cache
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from scndp._outcome import Outcome
from scndp._report.charts import round_step
from scndp._report.layout import ALARM, GREY, INK, Layout, Place, mercator
from scndp._report.summary import hospital_count, verdict
from scndp._report.text import exact, printable, shortened
from scndp.problems.model.wording import counted

Point = tuple[float, float]
Box = tuple[float, float, float, float]

# Pillow does not smooth lines, so all is drawn at twice the final size, in these pixels.
_OVERSAMPLING = 2
_WIDTH, _LEAST_MAP_HEIGHT, _MOST_MAP_HEIGHT = 2800, 1200, 2200
_HEADER, _FOOTER, _MARGIN, _PADDING = 220, 150, 60, 130
_PAPER, _LAND, _MUTED = "#ffffff", "#f3f5f7", "#566373"
_LABEL_SIZE, _MOST_LABELS = 38, 25
_KM_PER_DEGREE = 111.195
_RADII = {"unused": 13, "hospital": 14, "unserved": 16, "bank": 21, "main": 32}


def map_png(outcome: Outcome, layout: Layout) -> bytes:
    points, frame, scale = _project(layout, outcome.instance.geographic)
    image = Image.new("RGB", (_WIDTH, int(frame[3]) + _FOOTER), _PAPER)
    draw = ImageDraw.Draw(image)
    draw.rounded_rectangle(frame, 20, _LAND)
    size = min(1.0, max(0.35, (150 / len(points)) ** 0.3))
    for line in layout.lines:
        _line(draw, line.fleet, [points[stop] for stop in line.route.sites], line.colour, size)
    places = sorted(layout.places.values(), key=lambda place: _RADII[place.kind])
    for place in places:
        small = place.kind not in ("main", "unserved")
        _symbol(draw, place.kind, points[place.site.id], place.colour, size if small else 1.0)
    _label_banks(draw, outcome, layout, points, frame)
    _title(draw, outcome)
    _legend(draw, layout, frame[3] + _FOOTER / 2)
    _scale_bar(draw, frame, scale, " km" if outcome.instance.geographic else "")
    content = io.BytesIO()
    image.reduce(_OVERSAMPLING).save(content, "PNG", compress_level=1, dpi=(200, 200))
    return content.getvalue()


def _project(layout: Layout, geographic: bool) -> tuple[dict[str, Point], Box, float]:
    """Each site's pixel, the map's frame, and the pixels to a km at its middle."""
    x = np.array([place.x for place in layout.places.values()])
    y = np.array([place.y for place in layout.places.values()])
    north = mercator(y) if geographic else y
    wide, tall = (max(float(np.ptp(axis)), 0.005) for axis in (x, north))
    width = _WIDTH - 2 * (_MARGIN + _PADDING)
    height = min(max(width * tall / wide, _LEAST_MAP_HEIGHT), _MOST_MAP_HEIGHT - 2 * _PADDING)
    scale = min(width / wide, height / tall)
    frame = (_MARGIN, _HEADER, _WIDTH - _MARGIN, _HEADER + 2 * (round(height / 2) + _PADDING))
    middle = (north.min() + north.max()) / 2
    across = _WIDTH / 2 + (x - (x.min() + x.max()) / 2) * scale
    down = (frame[1] + frame[3]) / 2 - (north - middle) * scale
    if geographic:
        scale *= math.cosh(math.radians(middle)) / _KM_PER_DEGREE
    pixels = zip(across.tolist(), down.tolist(), strict=True)
    return dict(zip(layout.places, pixels, strict=True)), frame, scale


def _line(
    draw: ImageDraw.ImageDraw, fleet: str, path: list[Point], colour: str, size: float = 1.0
) -> None:
    if fleet == "van":
        draw.line(path, colour, round(5 * size))
        return
    # A route to one bank comes back the same way, which would fill the gaps between the dashes.
    for (x0, y0), (x1, y1) in {tuple(sorted(leg)) for leg in pairwise(path)}:
        dashes = max(1, round(math.hypot(x1 - x0, y1 - y0) / 36))
        dx, dy = (x1 - x0) / dashes, (y1 - y0) / dashes
        for dash in range(dashes):
            ends = [(x0 + dx * at, y0 + dy * at) for at in (dash + 0.2, dash + 0.8)]
            draw.line(ends, colour, round(5 * size**1.3))


def _symbol(draw: ImageDraw.ImageDraw, kind: str, at: Point, colour: str, size: float = 1) -> None:
    (x, y), radius = at, _RADII[kind] * size
    box = (x - radius, y - radius, x + radius, y + radius)
    if kind == "main":
        draw.regular_polygon((x, y, radius + 7), 4, rotation=45, fill=_PAPER)
        draw.regular_polygon((x, y, radius), 4, rotation=45, fill=colour)
    elif kind == "bank":
        draw.rectangle(box, colour, INK, round(5 * size))
    elif kind == "hospital":
        draw.ellipse(box, colour, _PAPER, round(2 * size))
    else:
        draw.ellipse(box, _PAPER, colour, round(radius / 2.5))


def _label_banks(
    draw: ImageDraw.ImageDraw,
    outcome: Outcome,
    layout: Layout,
    points: dict[str, Point],
    frame: Box,
) -> None:
    """The main bank and the largest banks, where a label covers no other and no bank."""
    banks = sorted(outcome.evaluation.banks, key=lambda bank: -bank.weekly_demand)
    main = [id_ for id_, place in layout.places.items() if place.kind == "main"]
    ids = main + [bank.id for bank in banks if bank.id not in main]
    taken = [(x - 22, y - 22, x + 22, y + 22) for x, y in map(points.__getitem__, ids)]
    font, sites = _font(_LABEL_SIZE), np.array(list(points.values()))

    def sites_under(box: Box) -> int:
        return int(((sites + 12 > box[:2]) & (sites - 12 < box[2:])).all(axis=1).sum())

    for site_id in ids if len(ids) <= _MOST_LABELS else ids[: _MOST_LABELS // 2]:
        text, (x, y) = _label(layout.places[site_id]), points[site_id]
        width, height = font.getlength(text) + 20, _LABEL_SIZE + 16
        corners = [(x + 36, y - height / 2), (x - 36 - width, y - height / 2)]
        corners += [(x - width / 2, y - 36 - height), (x - width / 2, y + 36)]
        boxes = [(left, top, left + width, top + height) for left, top in corners]
        inside = [box for box in boxes if frame[0] < box[0] and box[2] < frame[2]]
        if free := [box for box in inside if not any(_meet(box, other) for other in taken)]:
            box = min(free, key=sites_under)
            draw.rounded_rectangle(box, 8, _PAPER, "#d5dbe1", 2)
            draw.text((box[0] + 10, box[1] + height / 2), text, INK, font, "lm")
            taken.append(box)


def _meet(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def _label(place: Place) -> str:
    """The name, or else the id if the font lacks the name's script."""
    if place.kind == "main":
        return "Main bank"
    for text in (place.site.name, f"Bank {place.site.id}"):
        if text and _can_draw(label := printable(shortened(text, 32))):
            return label
    return "Bank"


def _title(draw: ImageDraw.ImageDraw, outcome: Outcome) -> None:
    name = printable(shortened(outcome.instance.name, 40))
    sizes = counted(len(outcome.evaluation.banks), "local bank")
    sizes += f" for {counted(hospital_count(outcome), 'hospital')}"
    title = f"{name}: {sizes}" if _can_draw(name) else sizes
    draw.text((_MARGIN, 100), title, INK, _font(56, bold=True), "ls")
    draw.text((_MARGIN, 172), verdict(outcome).headline, _MUTED, _font(42), "ls")


def _legend(draw: ImageDraw.ImageDraw, layout: Layout, y: float) -> None:
    x, font = _MARGIN + 36.0, _font(34)
    for kind, label in layout.legend().items():
        colour = {"main": ALARM, "unserved": ALARM, "truck": INK}.get(kind, GREY)
        if kind in _RADII:
            _symbol(draw, kind, (x, y), colour)
        else:
            _line(draw, kind, [(x - 40, y), (x + 32, y)], colour)
        draw.text((x + 46, y), label, INK, font, "lm")
        x += font.getlength(label) + 125


def _scale_bar(draw: ImageDraw.ImageDraw, frame: Box, scale: float, unit: str) -> None:
    length = round_step(160 / scale)
    left, y = frame[0] + 40, frame[3] - 40
    right = left + length * scale
    draw.line([(left, y - 14), (left, y), (right, y), (right, y - 14)], _MUTED, 4)
    draw.text((right + 16, y + 2), exact(length) + unit, _MUTED, _font(30), "ls")


@cache
def _font(size: int, bold: bool = False) -> ImageFont.FreeTypeFont:
    """DejaVu Sans, which matplotlib ships. Finding the package does not import it."""
    package = find_spec("matplotlib")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("map.png needs the fonts of matplotlib")
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(Path(package.origin).parent / "mpl-data/fonts/ttf" / name, size)


def _can_draw(text: str) -> bool:
    """Pillow has no test for a glyph, but draws the same box for every one that is missing."""
    letters = {letter for letter in text if unicodedata.category(letter)[0] in "LS"}
    return all(letter.isascii() or _glyph(letter) != _glyph("\uffff") for letter in letters)


@cache
def _glyph(letter: str) -> bytes:
    image = Image.new("L", (24, 24))
    ImageDraw.Draw(image).text((0, 0), letter, 255, _font(16))
    return image.tobytes()
