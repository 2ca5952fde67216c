"""Box plots and convergence bands, with a panel for each problem, and charts over all problems."""

import math
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, SymmetricalLogLocator

from scndp._compare.grouping import Cell, Grouping
from scndp._compare.literature import Literature
from scndp._compare.statistics import Analysis
from scndp.problems.model.instance import Floats

Colour = tuple[float, float, float, float]
Panel = Callable[[Axes, Sequence[Cell], Mapping[str, Colour]], None]

FORMATS = ("png", "pdf", "svg")
_PANELS_A_PAGE = 16
_PANEL_INCHES = (4.6, 3.2)
_LEGEND_LINE_INCHES, _LETTER_INCHES = 0.22, 0.08
_DASHES = ("-", "--", "-.", ":")


def write_plots(analysis: Analysis, folder: Path, formats: Sequence[str]) -> None:
    # Publishers refuse the Type 3 fonts that matplotlib would put into a PDF.
    style = {"text.parse_math": False, "font.size": 9, "pdf.fonttype": 42}
    with rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for name, figure in _figures(analysis) if formats else ():
            for suffix in formats:
                figure.savefig(folder / f"{name}.{suffix}", dpi=110)


def _figures(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    grouping, colours = analysis.grouping, _colours(analysis.grouping)
    rows = [[cell for cell in row if cell.runs] for row in grouping.cells.values()]
    rows = [row for row in rows if row]
    for number, at in enumerate(range(0, len(rows), _PANELS_A_PAGE), start=1):
        suffix = f"-{number}" if number > 1 else ""
        page = rows[at : at + _PANELS_A_PAGE]
        timed = {c.configuration for row in page for c in row if any(run.curve for run in c.runs)}
        numbered = {name: f"{n}: {name}" for n, name in enumerate(colours, start=1)}
        plain = {name: name for name in colours if name in timed}
        yield f"box-plots{suffix}", _page(page, _boxes, colours, numbered)
        yield f"convergence{suffix}", _page(page, _bands, colours, plain)
    if analysis.literature:
        yield "gaps", gaps_over_time(grouping, analysis.literature)
    if analysis.yardsticks:
        yield "time-to-target", _time_to_target(analysis)
    if len(analysis.shared) > 1:
        yield "profile", _profile(analysis)


def gaps_over_time(grouping: Grouping, literature: Literature) -> Figure:
    """Each configuration's mean gap, from the moment that all of its runs have a plan."""
    colours, curves = _colours(grouping), defaultdict(list)
    for cell in (cell for problem in literature.costs for cell in grouping.cells[problem]):
        known = literature.costs[cell.problem]
        for curve in (np.array(run.curve) for run in cell.runs if run.curve):
            curve[:, 1] = 100 * (curve[:, 1] - known) / abs(known)
            curves[cell.configuration].append(curve)
    figure, axes = _chart(curves, colours)
    for name, runs in curves.items():
        seconds, gaps = _on_one_clock(runs)
        axes.plot(seconds, gaps.mean(axis=0), marker="o", markevery=[-1], **_pen(name, colours))
    axes.set(xlabel="Seconds of search", ylabel="Mean gap to the best known cost (%)")
    _log_time(axes)
    axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
    axes.set_ylim(bottom=min(0, axes.dataLim.y0 - 0.01))
    _mark_percents(axes.yaxis)
    return figure


def _time_to_target(analysis: Analysis) -> Figure:
    """A run that failed, or never reached the target, keeps its line below 100%."""
    colours, times = _colours(analysis.grouping), defaultdict[str, list[float]](list)
    for problem, stick in analysis.yardsticks.items():
        for cell in analysis.grouping.cells[problem]:
            own = [stick.seconds_to_target(run) for run in cell.runs if run.curve]
            times[cell.configuration] += [math.inf if at is None else max(at, 1e-4) for at in own]
            times[cell.configuration] += [math.inf] * cell.failed
    cells = (cell for row in analysis.grouping.cells.values() for cell in row)
    timed = {cell.configuration for cell in cells if any(run.curve for run in cell.runs)}
    sticks = list(analysis.yardsticks.values())
    last = max(1e-3, *(stick.seconds for stick in sticks))
    first = min([last / 5, *(at for each in times.values() for at in each)]) / 2
    figure, axes = _shares({n: times[n] for n in times if n in timed}, colours, first, last)
    axes.set(xlabel="Seconds of search", ylabel=f"Runs within {sticks[0].target:g}% of the best")
    _log_time(axes)
    return figure


def _profile(analysis: Analysis) -> Figure:
    finite = [each for row in analysis.profile.values() for each in row if each < math.inf]
    last = 1.3 * max([0.1, *finite])
    figure, axes = _shares(analysis.profile, _colours(analysis.grouping), 0.0, last)
    axes.set(xlabel="Mean cost above the best mean on the instance (%)", ylabel="Instances within")
    axes.set_xscale("symlog", linthresh=0.1, linscale=0.5)
    axes.set_xlim(0, last)
    _mark_percents(axes.xaxis)
    return figure


def _shares(
    values: Mapping[str, Sequence[float]], colours: Mapping[str, Colour], first: float, last: float
) -> tuple[Figure, Axes]:
    """For each name, the share of its values that are at most x."""
    figure, axes = _chart(values, colours)
    for name, own in values.items():
        marks = sorted([first, *(each for each in own if each < math.inf), last])
        shares = np.searchsorted(sorted(own), marks, "right") / max(1, len(own))
        axes.step(marks, shares, where="post", **_pen(name, colours))
    axes.set_ylim(-0.02, 1.02)
    axes.yaxis.set_major_formatter("{x:.0%}")
    return figure, axes


def _chart(names: Collection[str], colours: Mapping[str, Colour]) -> tuple[Figure, Axes]:
    """One panel, in a figure that grows to hold the whole legend below it."""
    handles = {name: Line2D([], [], **_pen(name, colours)) for name in names}
    figure = _with_legend(handles, 7, 4)
    width, height = figure.get_size_inches()
    figure.subplots_adjust(0.75 / width, 1 - 3.5 / height, 1 - 0.2 / width, 1 - 0.15 / height)
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    return figure, axes


def _with_legend(handles: Mapping[str, Line2D], width: float, height: float) -> Figure:
    """`height` is that of the part above the legend."""
    labels = [textwrap.fill(name, int((width - 1) / _LETTER_INCHES)) for name in handles]
    longest = max((len(line) for label in labels for line in label.splitlines()), default=0)
    columns = max(1, min(len(labels), int(width / (0.7 + _LETTER_INCHES * longest))))
    lines = math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
    figure = Figure((width, height + 0.2 + _LEGEND_LINE_INCHES * lines))
    figure.legend(list(handles.values()), labels, loc="lower center", ncols=columns, frameon=False)
    return figure


def _pen(name: str, colours: Mapping[str, Colour]) -> dict[str, Any]:
    """Dashes tell lines apart in print, and where one lies on another."""
    return {"color": colours[name], "linestyle": _DASHES[list(colours).index(name) % len(_DASHES)]}


def _mark_percents(axis: Axis) -> None:
    axis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=0.1, subs=(1, 3)))
    axis.set_major_formatter("{x:g}")


def _colours(grouping: Grouping) -> dict[str, Colour]:
    names = list(grouping.overrides)
    palette = colormaps["tab10"] if len(names) <= 10 else colormaps["turbo"].resampled(len(names))
    return {name: palette(number) for number, name in enumerate(names)}


def _page(
    rows: Sequence[Sequence[Cell]],
    panel: Panel,
    colours: Mapping[str, Colour],
    labels: Mapping[str, str],
) -> Figure:
    """Laid out by hand: matplotlib's layout engines take longer than all the rest."""
    columns = math.ceil(math.sqrt(len(rows)))
    lines = math.ceil(len(rows) / columns)
    handles = {
        label: Line2D([], [], color=colours[name], linewidth=4) for name, label in labels.items()
    }
    panels = _PANEL_INCHES[1] * lines + 0.4
    figure = _with_legend(handles, max(6.5, _PANEL_INCHES[0] * columns), panels)
    width, height = figure.get_size_inches()
    legend = height - panels
    figure.subplots_adjust(
        0.85 / width, (legend + 0.55) / height, 1 - 0.2 / width, 1 - 0.5 / height, 0.27, 0.45
    )
    for position, row in enumerate(rows, start=1):
        axes = figure.add_subplot(lines, columns, position)
        axes.set_title(textwrap.fill(row[0].problem, 50), fontsize=10)
        axes.spines[["top", "right"]].set_visible(False)
        axes.yaxis.set_major_locator(MaxNLocator(5))
        axes.ticklabel_format(axis="y", style="plain", useOffset=False)
        axes.set_ylabel("Cost")
        panel(axes, row, colours)
    return figure


def _boxes(axes: Axes, row: Sequence[Cell], colours: Mapping[str, Colour]) -> None:
    numbers = [list(colours).index(cell.configuration) + 1 for cell in row]
    drawn = axes.boxplot([cell.costs for cell in row], positions=numbers, patch_artist=True)
    for cell, box, median in zip(row, drawn["boxes"], drawn["medians"], strict=True):
        box.set(facecolor=colours[cell.configuration], alpha=0.45)
        median.set(color=colours[cell.configuration], linewidth=2.5)
    if max(map(len, colours)) * len(row) <= 45:
        axes.set_xticklabels([cell.configuration for cell in row])
    else:
        axes.set_xlabel("Configuration")
        axes.tick_params(axis="x", labelsize=min(9, 150 / len(row)))


def _bands(axes: Axes, row: Sequence[Cell], colours: Mapping[str, Colour]) -> None:
    curves = {
        cell.configuration: [np.array(run.curve) for run in cell.runs if run.curve] for cell in row
    }
    least, most = math.inf, -math.inf
    for name, runs in curves.items():
        if runs:
            seconds, costs = _on_one_clock(runs)
            low, middle, high = np.percentile(costs, [25, 50, 75], axis=0)
            axes.fill_between(seconds, low, high, step="post", color=colours[name], alpha=0.2, lw=0)
            axes.step(seconds, middle, where="post", color=colours[name])
            axes.plot(seconds[-1], middle[-1], "o", color=colours[name], markersize=3)
            least, most = min(least, low[-1]), max(most, high[-1])
    _log_time(axes)
    axes.set_xlabel("Seconds of search (median and quartiles of the best cost)")
    if most > 0:  # limit the axis, or the first plans' high costs would flatten the rest
        top = min(axes.get_ylim()[1], most + max(3 * (most - least), 0.03 * most))
        axes.set_ylim(least - 0.05 * (top - least), top)


def _log_time(axes: Axes) -> None:
    axes.set_xscale("log")
    left, right = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if right > 200 * left else (1, 2, 5)))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter("{x:g}")


def _on_one_clock(curves: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Each run's best cost on one grid of times: from when all have a plan, until the last ends."""
    first = max(1e-4, *(curve[0, 0] for curve in curves))
    seconds = np.geomspace(first, max(first, *(curve[-1, 0] for curve in curves)), 120)
    costs = [curve[np.searchsorted(curve[1:, 0], seconds, "right"), 1] for curve in curves]
    return seconds, np.array(costs)
