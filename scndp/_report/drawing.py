"""A plan on matplotlib's axes, in the report's colours and symbols."""

import math
from typing import TYPE_CHECKING, Literal

from scndp._outcome import Outcome
from scndp._report.layout import FIXED_COLOURS, GREY, KIND_LABELS, lay_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Each kind of place's marker and its width in points, in paint order.
_MARKERS = {
    "unused": ("o", 4),
    "hospital": ("o", 4.5),
    "direct": ("^", 5.5),
    "unserved": ("o", 6),
    "bank": ("s", 7),
    "main": ("D", 8),
}
_HOLLOW = ("unused", "unserved")
_DASHES: dict[str, Literal["--", "-"]] = {"truck": "--", "van": "-"}


def draw(outcome: Outcome, axes: "Axes | None" = None, *, legend: bool = True) -> "Axes":
    """Draw the sites and routes, on `axes` or in a new pyplot figure. x is the longitude."""
    from matplotlib.lines import Line2D

    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(layout="constrained")[1]
    layout, keys = lay_out(outcome), []
    scale = min(1.0, max(0.35, (150 / len(layout.places)) ** 0.3))
    for line in layout.lines:
        path = layout.path(line)
        if line.fleet == "truck" and len(path) == 3:  # the way back would fill in the dashes
            path = path[:2]
        axes.plot(*path.T, _DASHES[line.fleet], color=line.colour, linewidth=scale)
    for kind, label in layout.legend().items():
        colour = FIXED_COLOURS.get(kind, GREY)
        if kind not in KIND_LABELS:
            keys.append(Line2D([], [], ls=_DASHES[kind], color=colour, label=label))
            continue
        places = [place for place in layout.places.values() if place.kind == kind]
        (marker, width), colours = _MARKERS[kind], [place.colour for place in places]
        axes.scatter(
            [place.x for place in places],
            [place.y for place in places],
            (width * scale) ** 2,
            marker=marker,
            facecolors="white" if kind in _HOLLOW else colours,
            edgecolors=colours,
            zorder=3 + list(_MARKERS).index(kind),
        )
        face = "white" if kind in _HOLLOW else colour
        keys.append(Line2D([], [], ls="", marker=marker, color=colour, mfc=face, label=label))
    _, south, _, north = layout.bounds
    # Away from the equator, a degree of longitude is shorter than one of latitude.
    latitude = (south + north) / 2 if outcome.instance.geographic else 0.0
    axes.set_aspect(1 / math.cos(math.radians(min(abs(latitude), 85))))
    if legend:
        axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return axes
