"""The plots of chapter5.py."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.journal import percent_above
from scndp.problems.model.scenarios import SCENARIOS

Case = dict[str, Any]
#: By size and scenario.
Cases = dict[tuple[int, int], Case]

#: The thesis's six parts. Under its model a van has no fixed cost.
PARTS = {
    "inventory": "Inventory",
    "variable": "Variable",
    "van_travel": "Van travel",
    "facility": "Banks",
    "truck_fixed": "Trucks",
    "truck_travel": "Truck travel",
}
#: Each factor's low, base and high value, each with the number of its scenario.
FACTORS = {
    "Cost per km": {"×0.5": 3, "×1": 1, "×2": 2},
    "Holding cost": {"1": 5, "3": 1, "9": 4},
    "Facility cost": {"150": 7, "300": 1, "600": 6},
    "sd / mean": {"0.1": 9, "0.3": 1, "0.5": 8},
    "Demand": {"×0.5": 11, "×1": 1, "×2": 10},
    "Service level": {"0.95": 13, "0.97": 1, "0.99": 12},
}
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#777777"
PART_COLOURS = (BLUE, "#56b4e9", ORANGE, "#009e73", "#e69f00", "#cc79a7")


def _systems(cases: Cases, size: int) -> dict[str, dict[int, dict[str, float]]]:
    """Each system's costs by scenario."""
    return {
        "Current system": {number: cases[size, number]["current"] for number in SCENARIOS},
        "With local banks": {number: cases[size, number]["exact"]["cost"] for number in SCENARIOS},
    }


def _figure(
    rows: int, columns: int, inches: tuple[float, float], title: str, **sharing: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=inches, layout="constrained")
    figure.suptitle(title)
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)
    for each in axes.flat:
        each.spines[["top", "right"]].set_visible(False)
        each.set_axisbelow(True)
    return figure, axes


def _save(figure: Figure, labelled_axes: Axes, path: Path) -> None:
    handles, labels = labelled_axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    figure.savefig(path, dpi=90)


def plot_sensitivity(cases: Cases, size: int, path: Path) -> None:
    parts = {"total": "Total", **PARTS}
    title = f"Weekly cost of each part against each factor, {size}x{size}"
    figure, axes = _figure(len(parts), len(FACTORS), (11, 10), title, sharex="col", sharey="row")
    systems = _systems(cases, size)
    for row, (part, label) in zip(axes, parts.items(), strict=True):
        for panel, levels in zip(row, FACTORS.values(), strict=True):
            for (name, costs), style in zip(systems.items(), ("s--", "o-"), strict=True):
                values = [costs[scenario][part] for scenario in levels.values()]
                colour = BLUE if style == "o-" else GREY
                panel.plot(list(levels), values, style, color=colour, markersize=4, label=name)
            panel.grid(axis="y", alpha=0.3)
            panel.margins(x=0.15)
        highest = max(cost[part] for costs in systems.values() for cost in costs.values())
        row[0].set(ylabel=label, ylim=(-0.08 * highest, 1.15 * highest))
        row[0].yaxis.set_major_formatter("{x:,.0f}")
    for top, bottom, factor in zip(axes[0], axes[-1], FACTORS, strict=True):
        top.set_title(factor, fontsize="medium")
        bottom.set_xlabel(factor)
    figure.align_ylabels()
    _save(figure, axes[0, 0], path)


def plot_cost_parts(cases: Cases, size: int, path: Path) -> None:
    """Figures 5.1 and 5.2, on one scale."""
    title = f"Weekly cost by part, {size}x{size}"
    figure, axes = _figure(1, 2, (11, 4.8), title, sharex=True, sharey=True)
    labels = [f"{number}: {scenario.label}" for number, scenario in SCENARIOS.items()]
    for panel, (name, costs) in zip(axes[0], _systems(cases, size).items(), strict=True):
        left = np.zeros(len(labels))
        for (part, label), colour in zip(PARTS.items(), PART_COLOURS, strict=True):
            widths = [cost[part] for cost in costs.values()]
            panel.barh(labels, widths, left=left, color=colour, label=label)
            left += widths
        panel.set_title(name, fontsize="medium")
        panel.xaxis.set_major_formatter("{x:,.0f}")
        panel.grid(axis="x", alpha=0.3)
    axes[0, 0].invert_yaxis()
    _save(figure, axes[0, 0], path)


def plot_comparison(cases: Cases, sizes: Sequence[int], path: Path) -> None:
    title = "How far each method's plan is above our lower bound"
    figure, axes = _figure(1, len(sizes), (11, 3.6), title, sharey=True)
    methods: tuple[tuple[str, str, str, Callable[[Case], float]], ...] = (
        ("The thesis's SA", "s", ORANGE, lambda case: case["published_best"]),
        ("Our SA", "x", "black", lambda case: min(case["sa"])),
        ("Our exact method", ".", BLUE, lambda case: case["exact"]["cost"]["total"]),
    )
    for panel, size in zip(axes[0], sizes, strict=True):
        each = [cases[size, scenario] for scenario in SCENARIOS]
        for name, marker, colour, cost in methods:
            gaps = [percent_above(cost(case), case["exact"]["bound"]) for case in each]
            panel.plot(list(SCENARIOS), gaps, marker, color=colour, label=name)
        panel.set_title(f"{size}x{size}", fontsize="medium")
        panel.set(xlabel="Scenario", xticks=range(1, 14, 3))
        panel.grid(axis="y", alpha=0.3)
    axes[0, 0].yaxis.set_major_formatter("{x:g}%")
    _save(figure, axes[0, 0], path)
