"""A history's fit and its replay, as sentences, tables and the geometry of charts."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scndp._outcome import Outcome
from scndp._report.charts import Bar, Chart, linear, panel
from scndp._report.headline import baseline_label
from scndp._report.text import amount
from scndp._tables import Grid
from scndp.problems.model.history import History
from scndp.problems.model.wording import counted

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_FIGURES = {
    "demanded": "needed",
    "short": "short",
    "expired": "expired",
    "on_call_units": "on call",
}
_LEFT, _RIGHT, _TOP, _BOTTOM = Chart([], [], []).frame


class Line(NamedTuple):
    values: Sequence[float]
    colour: str = "blue"
    is_dashed: bool = False


class Lines(NamedTuple):
    """`paths` are by label. `held_back` is where those weeks begin."""

    chart: Chart
    paths: dict[str, tuple[str, Line]]
    held_back: float | None = None


def _lines(x: Sequence[float], ticks: Mapping[float, str], lines: Mapping[str, Line]) -> Lines:
    """Each line breaks where `x` skips a step."""
    y = linear([float(value) for line in lines.values() for value in line.values], _BOTTOM, _TOP)
    place = np.interp([*x, *ticks], (x[0], x[-1]), (_LEFT, _RIGHT)).round(1).tolist()
    moves = ["L" if step == 1 else "M" for step in np.diff(x, prepend=-math.inf)]
    paths = {}
    for label, line in lines.items():
        points = zip(moves, place, line.values, strict=False)
        paths[label] = "".join(f"{move}{at} {y.place(v)}h0" for move, at, v in points), line
    x_ticks = list(zip(place[len(x) :], ticks.values(), strict=True))
    return Lines(Chart(x_ticks, y.ticks, [(_LEFT, _BOTTOM)]), paths)


def _by_week(history: History, lines: Mapping[str, Line]) -> Lines:
    weeks = [(monday - history.mondays[0]).days // 7 for monday in history.mondays]
    shown = range(0, len(weeks), math.ceil(len(weeks) / 4))
    found = _lines(weeks, {weeks[at]: str(history.mondays[at]) for at in shown}, lines)
    if history.fitted_weeks == len(weeks):
        return found
    share = (weeks[history.fitted_weeks] - 0.5) / weeks[-1]
    return found._replace(held_back=round(_LEFT + share * (_RIGHT - _LEFT), 1))


def weekly_chart(history: History) -> Lines:
    totals = history.weekly_totals
    mean = [float(np.mean(totals[: history.fitted_weeks]))] * len(totals)
    return _by_week(history, {"Recorded": Line(totals), "Fitted mean": Line(mean, "green", True)})


def weekday_bars(history: History) -> list[Bar]:
    return panel(dict(zip(_WEEKDAYS, history.weekdays or (), strict=False)))


def spread(history: History) -> tuple[Lines, str] | None:
    """The network's weeks in order of size, beside the fit's, with and without sharing."""
    from scipy.special import gammaincinv

    fits = [fit for fit in history.hospitals.values() if fit.weekly_sd is not None]
    if not fits:
        return None
    totals, shared = sorted(history.weekly_totals[: history.fitted_weeks]), history.shared_sd or 0
    mean, count = float(np.mean(totals)), len(totals)
    d, v = np.array([(fit.weekly_demand, (fit.weekly_sd or 0) ** 2) for fit in fits]).T
    fitted = np.maximum(v - (shared * d) ** 2, d).sum() + (shared * mean) ** 2
    alone = np.maximum(v, d).sum()

    def expected(variance: float) -> list[float]:
        chances = (np.arange(count) + 0.5) / count
        return list(gammaincinv(mean**2 / variance, chances) * variance / mean)

    lines = {"Recorded": Line(totals), "Fitted": Line(expected(fitted), "green", True)}
    text = (
        f"The network's weeks have a deviation of {amount(float(np.std(totals, ddof=1)))} units, "
        f"and the fit gives {amount(math.sqrt(fitted))}."
    )
    if shared:
        lines["If independent"] = Line(expected(alone), "red", True)
        text += f" Independent hospitals would give {amount(math.sqrt(alone))}."
    ticks = {0: "Quietest", (count - 1) / 2: "Median", count - 1: "Busiest"}
    return _lines(range(count), ticks, lines), text


def _labels(outcome: Outcome) -> dict[str, str]:
    other = {"baseline": baseline_label(outcome.baseline)} if outcome.baseline else {}
    return {"plan": "This plan"} | other


def replay_sentences(outcome: Outcome) -> Iterator[str]:
    instance, history = outcome.instance, outcome.instance.history
    assert history is not None
    weeks, other = len(history.mondays), outcome.baseline
    yield (
        f"The {counted(weeks, 'recorded week')} were run through the plan"
        f"{f' and {other.name}' if other else ''}. The simulated figures are for random "
        "demand."
    )
    if held_back := weeks - history.fitted_weeks:
        yield (
            f"The levels were fitted to the first {history.fitted_weeks} of these same weeks, so "
            f"the fair test is the last {held_back}, which were held back."
        )
    else:
        yield (
            "The plan was fitted to these same days, which flatters it. For a fair test, make it "
            f"again with instance.history_hold_back={max(1, weeks // 4)}, and replay that."
        )
    known = {site for site, records in history.records.items() if records.reported.all()}
    if drawn := [site for site in instance.sites if site.weekly_demand and site.id not in known]:
        hospitals = counted(len(drawn), "hospital")
        yield f"Demand is random in the weeks that {hospitals} did not report."
    if instance.model.growth != 1 or outcome.scenario in (10, 11):
        yield "The levels and the simulation are for scaled demand, but the recorded days are not."


def replay_totals(outcome: Outcome) -> Grid:
    replay = outcome.replay
    assert replay is not None
    periods = {"Fitted weeks": slice(replay.fitted_weeks)}
    if replay.fitted_weeks < len(replay.mondays):
        periods["Held back"] = slice(replay.fitted_weeks, None)
    rows = [
        [
            f"{label}: {name}",
            amount(replay.predicted[system][figure]),
            *(amount(replay.mean(system, figure, weeks)) for weeks in periods.values()),
            amount(max(replay.weekly[system][figure])),
        ]
        for figure, name in _FIGURES.items()
        for system, label in _labels(outcome).items()
        if (system, figure) != ("baseline", "demanded")
        and (figure != "on_call_units" or any(any(each[figure]) for each in replay.weekly.values()))
    ]
    rows[0][0] = "Needed"
    return Grid(["Replayed, units a week", "Simulated", *periods, "Highest week"], rows)


def replay_chart(outcome: Outcome, figure: str) -> Lines:
    replay, history, lines = outcome.replay, outcome.instance.history, {}
    assert replay is not None and history is not None
    for (system, label), colour in zip(_labels(outcome).items(), ("blue", "colour"), strict=False):
        lines[label] = Line(replay.weekly[system][figure], colour)
        predicted = [replay.predicted[system][figure]] * len(replay.mondays)
        lines[f"{label}, simulated"] = Line(predicted, colour, True)
    return _by_week(history, lines)


def replay_weeks(outcome: Outcome) -> Grid:
    replay = outcome.replay
    assert replay is not None
    columns = {"Needed": replay.weekly["plan"]["demanded"]} | {
        f"{figure.title()}, {label.lower()}": replay.weekly[system][figure]
        for figure in ("short", "expired")
        for system, label in _labels(outcome).items()
    }
    rows = zip(replay.mondays, *columns.values(), strict=True)
    return Grid(["Week from", *columns], [[str(day), *map(amount, units)] for day, *units in rows])
