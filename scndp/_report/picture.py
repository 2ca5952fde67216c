"""map.png, drawn with Pillow: importing matplotlib would take as long as all the reports."""

import io
import math
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from scndp._outcome import Outcome
from scndp._report.backdrop import CREDIT, SEA, SHORE, Backdrop, Sheet
from scndp._report.charts import round_step
from scndp._report.fonts import can_draw, font_of
from scndp._report.headline import verdict
from scndp._report.layout import FIXED_COLOURS, GREY, INK, Layout, Place, mercator
from scndp._report.supply import hospital_count
from scndp._report.text import exact, printable, shortened
from scndp.problems.model.instance import Floats
from scndp.problems.model.wording import counted

Point = tuple[float, float]
Box = tuple[float, float, float, float]
_LineStyle = Literal["thin", "thick", "dashed"]

# Pillow does not smooth lines, so all is drawn at twice the final size, in these pixels.
_OVERSAMPLING = 2
_WIDTH, _LEAST_MAP_HEIGHT, _MOST_MAP_HEIGHT = 2800, 1200, 2200
_HEADER, _FOOTER_LINE, _MARGIN, _PADDING, _LOCATOR = 220, 70, 60, 130, 420
_PAPER, _PLANE, _MUTED = "#ffffff", "#f3f5f7", "#566373"
_LABEL_SIZE, _MOST_LABELS = 38, 25
_KM_PER_DEGREE = 111.195
_RADII = {"unused": 13, "hospital": 14, "direct": 15, "unserved": 16, "bank": 21, "main": 32}


class _Projection(NamedTuple):
    """From (x, y) to pixels, by Mercator's projection if `geographic`."""

    geographic: bool
    centre: Point
    centre_pixel: Point
    #: Pixels to a unit of x.
    scale: float

    def pixels(self, points: Floats) -> list[Point]:
        north = mercator(points[:, 1]) if self.geographic else points[:, 1]
        across = self.centre_pixel[0] + (points[:, 0] - self.centre[0]) * self.scale
        down = self.centre_pixel[1] - (north - self.centre[1]) * self.scale
        return list(zip(across.tolist(), down.tolist(), strict=True))

    @property
    def pixels_per_km(self) -> float:
        """At the centre. On a benchmark's plane, pixels to its own unit."""
        if not self.geographic:
            return self.scale
        return self.scale * math.cosh(math.radians(self.centre[1])) / _KM_PER_DEGREE


def map_png(outcome: Outcome, layout: Layout, backdrop: Backdrop | None) -> bytes:
    """`backdrop` is None for a benchmark, which has no place on Earth."""
    panel = _map_panel(outcome, layout, backdrop)
    legend = _legend_lines(layout)
    credits = ". ".join(filter(None, (CREDIT if backdrop else None, layout.road_credit)))
    bottom = _HEADER + panel.height
    footer = _FOOTER_LINE * (len(legend) + bool(credits) + 1)
    image = Image.new("RGB", (_WIDTH, bottom + footer), _PAPER)
    image.paste(panel, (_MARGIN, _HEADER))
    draw = ImageDraw.Draw(image)
    _title(draw, outcome)
    for number, entries in enumerate(legend, start=1):
        _legend(draw, entries, bottom + number * _FOOTER_LINE, on_roads=bool(layout.road_credit))
    draw.text((_MARGIN, image.height - _FOOTER_LINE), credits, _MUTED, font_of(28), "lm")
    return _png(image)


def locator_png(backdrop: Backdrop) -> bytes | None:
    """A small map of the region, with the network marked on it."""
    return _png(_locator(backdrop.view, backdrop.region)) if backdrop.region else None


def _png(image: Image.Image) -> bytes:
    content = io.BytesIO()
    image.reduce(_OVERSAMPLING).save(content, "PNG", compress_level=1, dpi=(200, 200))
    return content.getvalue()


def _map_panel(outcome: Outcome, layout: Layout, backdrop: Backdrop | None) -> Image.Image:
    view, width = backdrop.view if backdrop else layout.bounds, _WIDTH - 2 * _MARGIN
    positions = np.array([(place.x, place.y) for place in layout.places.values()])
    projection, height = _fitted(view, width, geographic=backdrop is not None)
    corner = None
    if backdrop and backdrop.region:
        corner = _free_corner(projection.pixels(positions), width, height)
        if corner is None:  # make room for the locator, right of the network
            projection, height = _fitted(view, width - _LOCATOR, geographic=True)
            corner = (width - _LOCATOR, 0, width, _LOCATOR)
    panel = Image.new("RGB", (width, height), SEA if backdrop else _PLANE)
    draw = ImageDraw.Draw(panel)
    if backdrop:
        _land(draw, backdrop.near, projection)
    points = dict(zip(layout.places, projection.pixels(positions), strict=True))
    size = min(1.0, max(0.35, (150 / len(points)) ** 0.3))
    for line in layout.lines:
        style = _line_style(line.fleet, on_roads=line.road is not None)
        _line(draw, style, projection.pixels(layout.path(line)), line.colour, size)
    for place in sorted(layout.places.values(), key=lambda place: _RADII[place.kind]):
        small = place.kind not in ("main", "unserved")
        _symbol(draw, place.kind, points[place.site.id], place.colour, size if small else 1.0)
    if backdrop and backdrop.region and corner:
        panel.paste(_locator(view, backdrop.region), (int(corner[0]), int(corner[1])))
    _label_banks(draw, outcome, layout, points, [corner] if corner else [], width)
    _scale_bar(draw, height, projection.pixels_per_km, " km" if backdrop else "")
    return panel


def _fitted(view: Box, width: int, *, geographic: bool) -> tuple[_Projection, int]:
    """The projection that fits `view` into this width, and the height that suits it."""
    west, south, east, north = view
    if geographic:
        south, north = mercator(np.array([south, north])).tolist()
    wide, tall = max(east - west, 0.005), max(north - south, 0.005)
    across = width - 2 * _PADDING
    down = min(max(across * tall / wide, _LEAST_MAP_HEIGHT), _MOST_MAP_HEIGHT - 2 * _PADDING)
    height = 2 * (round(down / 2) + _PADDING)
    centre, scale = ((west + east) / 2, (south + north) / 2), min(across / wide, down / tall)
    return _Projection(geographic, centre, (width / 2, height / 2), scale), height


def _free_corner(sites: list[Point], width: int, height: int) -> Box | None:
    """Where the locator covers no site. The scale bar has the bottom left."""
    for left, top in ((width - _LOCATOR, 0), (0, 0), (width - _LOCATOR, height - _LOCATOR)):
        box = (left, top, left + _LOCATOR, top + _LOCATOR)
        if not any(_meet(box, (x - 30, y - 30, x + 30, y + 30)) for x, y in sites):
            return box
    return None


def _land(draw: ImageDraw.ImageDraw, sheet: Sheet, projection: _Projection, pen: int = 3) -> None:
    outlines = [(projection.pixels(ring), colour) for ring, colour in sheet.land]
    for outline, colour in outlines:
        draw.polygon(outline, colour)
    for outline, _ in outlines:
        draw.line(outline, SHORE, pen)


def _locator(view: Box, region: Sheet) -> Image.Image:
    west, south, east, north = region.box
    centre = (west + east) / 2, float(mercator(np.array([south, north])).mean())
    projection = _Projection(True, centre, (_LOCATOR / 2, _LOCATOR / 2), _LOCATOR / (east - west))
    image = Image.new("RGB", (_LOCATOR, _LOCATOR), SEA)
    draw = ImageDraw.Draw(image)
    _land(draw, region, projection, pen=2)
    (left, bottom), (right, top) = projection.pixels(np.array(view).reshape(2, 2))
    draw.rectangle((left - 9, top - 9, right + 9, bottom + 9), outline=INK, width=5)
    draw.rectangle((0, 0, _LOCATOR - 1, _LOCATOR - 1), outline=GREY, width=4)
    return image


def _line_style(fleet: str, *, on_roads: bool) -> _LineStyle:
    """On roads a truck comes back the way it went, which would fill the gaps between dashes."""
    if fleet == "van":
        return "thin"
    return "thick" if on_roads else "dashed"


def _line(
    draw: ImageDraw.ImageDraw, style: _LineStyle, path: list[Point], colour: str, size: float = 1.0
) -> None:
    if style != "dashed":
        draw.line(path, colour, round((11 if style == "thick" else 5) * size), joint="curve")
        return
    # Each leg is drawn once, or the way back from a single stop would fill the gaps in the dashes.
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
    elif kind == "direct":
        draw.regular_polygon((x, y, 1.25 * radius + 4), 3, fill=_PAPER)
        draw.regular_polygon((x, y, 1.25 * radius), 3, fill=colour)
    elif kind == "hospital":
        draw.ellipse(box, colour, _PAPER, round(2 * size))
    else:
        draw.ellipse(box, _PAPER, colour, round(radius / 2.5))


def _label_banks(
    draw: ImageDraw.ImageDraw,
    outcome: Outcome,
    layout: Layout,
    points: dict[str, Point],
    covered: list[Box],
    right_edge: int,
) -> None:
    """Label the main banks and the largest banks, where a label covers no other and no bank."""
    banks = sorted(outcome.evaluation.banks, key=lambda bank: -bank.weekly_demand)
    main = [id_ for id_, place in layout.places.items() if place.kind == "main"]
    ids = main + [bank.id for bank in banks if bank.id not in main]
    taken = covered + [(x - 22, y - 22, x + 22, y + 22) for x, y in map(points.__getitem__, ids)]
    font, sites = font_of(_LABEL_SIZE), np.array(list(points.values()))

    def sites_under(box: Box) -> int:
        return int(((sites + 12 > box[:2]) & (sites - 12 < box[2:])).all(axis=1).sum())

    for site_id in ids if len(ids) <= _MOST_LABELS else ids[: _MOST_LABELS // 2]:
        text, (x, y) = _label(layout.places[site_id], len(main)), points[site_id]
        width, height = font.getlength(text) + 20, _LABEL_SIZE + 16
        corners = [(x + 36, y - height / 2), (x - 36 - width, y - height / 2)]
        corners += [(x - width / 2, y - 36 - height), (x - width / 2, y + 36)]
        boxes = [(left, top, left + width, top + height) for left, top in corners]
        inside = [box for box in boxes if box[0] > 0 and box[2] < right_edge]
        if free := [box for box in inside if not any(_meet(box, other) for other in taken)]:
            box = min(free, key=sites_under)
            draw.rounded_rectangle(box, 8, _PAPER, "#d5dbe1", 2)
            draw.text((box[0] + 10, box[1] + height / 2), text, INK, font, "lm")
            taken.append(box)


def _meet(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def _label(place: Place, main_banks: int = 1) -> str:
    """The name, or else the id if the font lacks the name's script."""
    noun = "Main bank" if place.kind == "main" else "Bank"
    if place.kind == "main" and main_banks == 1:
        return noun
    for text in (place.site.name, f"{noun} {place.site.id}"):
        if text and can_draw(label := printable(shortened(text, 32))):
            return label
    return noun


def _title(draw: ImageDraw.ImageDraw, outcome: Outcome) -> None:
    name = printable(shortened(outcome.instance.name, 40))
    sizes = counted(len(outcome.evaluation.banks), "local bank")
    sizes += f" for {counted(hospital_count(outcome), 'hospital')}"
    if direct := len(outcome.evaluation.direct):
        sizes += f", {direct:,} supplied directly"
    font, title = font_of(56, bold=True), f"{name}: {sizes}"
    fits = can_draw(name) and font.getlength(title) <= _WIDTH - 2 * _MARGIN
    draw.text((_MARGIN, 100), title if fits else sizes, INK, font, "ls")
    draw.text((_MARGIN, 172), verdict(outcome).headline, _MUTED, font_of(42), "ls")


def _legend_lines(layout: Layout) -> list[list[tuple[float, str, str]]]:
    """Each entry's position, kind and label, wrapped to the picture's width."""
    lines: list[list[tuple[float, str, str]]] = []
    x = math.inf
    for kind, label in layout.legend().items():
        width = font_of(34).getlength(label) + 125
        if x + width > _WIDTH:
            lines.append([])
            x = _MARGIN + 36.0
        lines[-1].append((x, kind, label))
        x += width
    return lines


def _legend(
    draw: ImageDraw.ImageDraw, entries: list[tuple[float, str, str]], y: float, *, on_roads: bool
) -> None:
    for x, kind, label in entries:
        colour = FIXED_COLOURS.get(kind, GREY)
        if kind in _RADII:
            _symbol(draw, kind, (x, y), colour)
        else:
            _line(draw, _line_style(kind, on_roads=on_roads), [(x - 40, y), (x + 32, y)], colour)
        draw.text((x + 46, y), label, INK, font_of(34), "lm")


def _scale_bar(draw: ImageDraw.ImageDraw, bottom: int, scale: float, unit: str) -> None:
    length = round_step(160 / scale)
    left, y = 40, bottom - 40
    right = left + length * scale
    draw.line([(left, y - 14), (left, y), (right, y), (right, y - 14)], _MUTED, 4)
    draw.text((right + 16, y + 2), exact(length) + unit, _MUTED, font_of(30), "ls")
