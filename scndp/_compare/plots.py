"""Box plots and convergence bands, with a panel for each problem, and the gap to the best known."""

import math
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, SymmetricalLogLocator

from scndp._compare.grouping import Cell, Grouping
from scndp._compare.literature import Literature
from scndp.problems.model.instance import Floats

Colour = tuple[float, float, float, float]
Panel = Callable[[Axes, Sequence[Cell], Mapping[str, Colour]], None]

_PANELS_A_PAGE = 16
_PANEL_INCHES = (4.6, 3.2)
_LEGEND_LINE_INCHES = 0.22


def write_plots(grouping: Grouping, literature: Literature | None, folder: Path) -> None:
    colours = _colours(grouping)
    rows = [[cell for cell in row if cell.runs] for row in grouping.cells.values()]
    rows = [row for row in rows if row]
    pages = [rows[at : at + _PANELS_A_PAGE] for at in range(0, len(rows), _PANELS_A_PAGE)]
    with rc_context({"text.parse_math": False, "font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for number, page in enumerate(pages, start=1):
            suffix = f"-{number}" if number > 1 else ""
            for name, panel in (("box-plots", _boxes), ("convergence", _bands)):
                _page(page, panel, colours).savefig(folder / f"{name}{suffix}.png", dpi=110)
        if literature:
            gaps_over_time(grouping, literature).savefig(folder / "gaps.png", dpi=110)


def gaps_over_time(grouping: Grouping, literature: Literature) -> Figure:
    """Each configuration's mean gap, from the moment that all of its runs have a plan."""
    colours, curves = _colours(grouping), defaultdict(list)
    for cell in (cell for problem in literature.costs for cell in grouping.cells[problem]):
        known = literature.costs[cell.problem]
        for curve in (np.array(run.curve) for run in cell.runs if run.curve):
            curve[:, 1] = 100 * (curve[:, 1] - known) / abs(known)
            curves[cell.configuration].append(curve)
    figure = Figure((7, 4), layout="constrained")
    axes = figure.subplots()
    for name, runs in curves.items():
        seconds, gaps = _on_one_clock(runs)
        axes.plot(seconds, gaps.mean(axis=0), "-o", markevery=[-1], color=colours[name], label=name)
    axes.set(xlabel="Seconds of search", ylabel="Mean gap to the best known cost (%)")
    _log_time(axes)
    axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
    axes.set_ylim(bottom=min(0, axes.dataLim.y0 - 0.01))
    axes.yaxis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=0.1, subs=(1, 3)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    if curves:
        axes.legend(frameon=False)
    return figure


def _colours(grouping: Grouping) -> dict[str, Colour]:
    names = list(grouping.overrides)
    palette = colormaps["tab10"] if len(names) <= 10 else colormaps["turbo"].resampled(len(names))
    return {name: palette(number) for number, name in enumerate(names)}


def _page(rows: Sequence[Sequence[Cell]], panel: Panel, colours: Mapping[str, Colour]) -> Figure:
    """Laid out by hand: matplotlib's layout engines take longer than all the rest."""
    columns = math.ceil(math.sqrt(len(rows)))
    lines = math.ceil(len(rows) / columns)
    labels = [f"{number}: {name}" for number, name in enumerate(colours, start=1)]
    width = max(6.5, _PANEL_INCHES[0] * columns)
    legend_columns = max(1, min(len(labels), int(width / (0.7 + 0.075 * max(map(len, labels))))))
    legend = 0.2 + _LEGEND_LINE_INCHES * math.ceil(len(labels) / legend_columns)
    height = _PANEL_INCHES[1] * lines + legend + 0.4
    figure = Figure((width, height))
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
    handles = [Line2D([], [], color=colour, linewidth=4) for colour in colours.values()]
    figure.legend(handles, labels, loc="lower center", ncols=legend_columns, frameon=False)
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
