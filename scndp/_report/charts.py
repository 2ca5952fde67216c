"""The geometry of the report's charts, which the template draws as SVG."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scndp._outcome import Outcome
from scndp._report import simulated
from scndp._report.stock import System
from scndp._report.summary import CostPart
from scndp._report.supply import longest_drive
from scndp._report.text import amount, exact
from scndp.problems.simulation.results import Estimate

Point = tuple[float, float]

_LEFT, _RIGHT, _TOP, _BOTTOM = 100, 690, 14, 250
_MOST_STEPS = 400
_LABEL_ROOM = 17
_FIRST_SECOND = 0.001
_UNIT_TITLES = {"expired": "Waste: units expired", "short": "Shortage: units short"}


@dataclass(frozen=True)
class _Axis:
    place: Callable[[float], float]
    ticks: list[tuple[float, str]]


@dataclass(frozen=True)
class Chart:
    """A staircase through `points`, in SVG units. `level` is the height of a reference line."""

    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    points: list[Point]
    level: float | None = None
    frame: tuple[int, int, int, int] = (_LEFT, _RIGHT, _TOP, _BOTTOM)

    @property
    def path(self) -> str:
        (x0, y0), *rest = self.points
        return f"M{x0} {y0}" + "".join(f"H{x}V{y}" for x, y in rest)


class Bar(NamedTuple):
    """Positions are percentages of the chart's width. `whisker` spans a 95% interval."""

    label: str
    text: str
    left: float
    width: float
    whisker: tuple[float, float] | None = None


def cost_bars(parts: Sequence[CostPart]) -> dict[str, list[Bar]]:
    """For each part but the total, the plan's bar and the baseline's, all on one scale."""
    costs = {
        part.key: [cost for cost in (part.plan, part.baseline) if cost is not None]
        for part in parts[:-1]
    }
    bar = _bar_maker([cost for pair in costs.values() for cost in pair])
    return {key: [bar("", cost) for cost in pair] for key, pair in costs.items()}


def predicted_panels(systems: Sequence[System]) -> dict[str, list[Bar]]:
    """By title, with a bar for each system."""
    titles = {"cost": "Total cost a week"} | _UNIT_TITLES
    if any(system.on_call_units for system in systems):
        titles["on_call_units"] = "On call: units fetched"
    return {
        title: panel({system.label: getattr(system, name) for system in systems})
        for name, title in titles.items()
    }


def simulated_panels(outcome: Outcome) -> dict[str, list[Bar]]:
    systems = simulated.systems(outcome)
    return {
        title: panel({label: getattr(system.figures, name) for label, system in systems.items()})
        for name, title in ({"stock_cost": "Stock cost a week"} | _UNIT_TITLES).items()
    }


def convergence_chart(outcome: Outcome) -> Chart | None:
    """Time is logarithmic, since most of the gain comes in the first moments."""
    if outcome.result is None or not outcome.result.curve:
        return None
    curve = outcome.result.curve
    steps = [(max(point.seconds, _FIRST_SECOND), point.cost) for point in curve]
    steps.append((max(outcome.result.seconds, steps[-1][0]), steps[-1][1]))
    bound = outcome.lower_bound if outcome.gap is not None else None
    x = _logarithmic(steps[0][0], steps[-1][0])
    y = linear([cost for _, cost in steps] + ([] if bound is None else [bound]), _BOTTOM, _TOP)
    # Thin the curve: of the steps that fall on one spot of the time axis, keep the last.
    spots = {round(x.place(s) / _RIGHT * _MOST_STEPS): (s, cost) for s, cost in steps[1:]}
    points = [(x.place(seconds), y.place(cost)) for seconds, cost in (steps[0], *spots.values())]
    return Chart(x.ticks, y.ticks, points, None if bound is None else y.place(bound))


def front_chart(outcome: Outcome) -> Chart | None:
    """Its points are in the order of `drawn_front`, and its level is the baseline's cost."""
    if not (front := drawn_front(outcome)):
        return None
    x = linear([drive for _, drive, _ in front], _LEFT, _RIGHT)
    y = linear([cost for _, _, cost in front], _BOTTOM, _TOP)
    points = [(x.place(drive), y.place(cost)) for _, drive, cost in front]
    level = y.place(baseline.cost.total) if (baseline := outcome.baseline) else math.inf
    return Chart(x.ticks, y.ticks, points, level if _TOP <= level <= _BOTTOM else None)


def label_spots(points: Sequence[Point]) -> list[Point | None]:
    """Where each point's number goes: clear of the staircase, and nowhere if there is no room."""
    spots: list[Point | None] = []
    for x, y in points:
        taken = [*points, *filter(None, spots)]
        tries = ((x + 15, y - 14), (x - 15, y + 14), (x + 15, y - 32), (x - 15, y + 32))
        free = (at for at in tries if all(math.dist(at, other) > _LABEL_ROOM for other in taken))
        spots.append(next(free, None))
    return spots


def drawn_front(outcome: Outcome) -> list[tuple[int, float, float]]:
    """Each plan's number, drive and cost, shortest drive first. Infinite drives are left out."""
    front = [(n, longest_drive(e), e.cost.total) for n, (_, e) in enumerate(outcome.front, 1)]
    return sorted((point for point in front if math.isfinite(point[1])), key=lambda p: p[1])


def round_step(at_least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is `at_least`."""
    power = 10.0 ** math.floor(math.log10(at_least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= at_least)


def panel(figures: Mapping[str, float | Estimate]) -> list[Bar]:
    ends = [end for f in figures.values() for end in (f if isinstance(f, Estimate) else [f])]
    bar = _bar_maker(ends)
    return [bar(label, figure) for label, figure in figures.items()]


def _bar_maker(values: Sequence[float]) -> Callable[[str, float | Estimate], Bar]:
    """Makes bars from zero, on a scale that holds all `values`. Negative ones run to the left."""
    low, high = min([0.0, *values]), max([0.0, *values])

    def place(value: float) -> float:
        return round(100 * (value - low) / (high - low or 1), 1)

    def bar(label: str, figure: float | Estimate) -> Bar:
        if isinstance(figure, Estimate):
            whisker = place(figure.low), place(figure.high)
            return bar(label, figure.mean)._replace(
                text=simulated.interval(figure), whisker=whisker
            )
        left, right = sorted((place(0), place(figure)))
        return Bar(label, amount(figure), left, round(right - left, 1))

    return bar


def linear(values: Sequence[float], start: float, end: float) -> _Axis:
    low, high = min(values), max(values)
    if high - low <= 1e-4 * abs(high):
        low, high = low * 0.99, high * 1.01 or 1.0
    step = round_step((high - low) / 5)
    first, last = math.floor(low / step), math.ceil(high / step)

    def place(value: float) -> float:
        return round(start + (end - start) * (value / step - first) / (last - first), 1)

    return _Axis(place, [(place(n * step), exact(n * step)) for n in range(first, last + 1)])


def _logarithmic(low: float, high: float) -> _Axis:
    first = math.floor(math.log10(low))
    last = max(math.log10(high), first + 1)

    def place(value: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * (math.log10(value) - first) / (last - first), 1)

    decades = [10.0**power for power in range(first, math.floor(last) + 1)]
    return _Axis(place, [(place(decade), exact(decade)) for decade in decades])
