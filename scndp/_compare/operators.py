"""Which operators earn their time: their share of a run's gain, against their share of its time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

from scndp._compare.grouping import Grouping
from scndp._compare.reading import Record

_SHARED = ("gain", "seconds", "tried")


class OperatorUse(NamedTuple):
    """Means over a configuration's runs. `earning` is `gain_percent` over `time_percent`."""

    configuration: str
    operator: str
    tried: float
    accepted: float
    improved: float
    gain: float
    seconds: float
    gain_percent: float
    time_percent: float
    earning: float | None
    #: `gain_percent` over its share of the tries.
    earning_per_try: float | None


def operator_uses(grouping: Grouping) -> list[OperatorUse]:
    """By configuration, the best earner first. Runs that timed no operator do not count."""
    timed: dict[str, list[Record]] = defaultdict(list)
    for row in grouping.cells.values():
        for cell in row:
            timed[cell.configuration] += [run for run in cell.runs if _total(run, "seconds") > 0]
    return [
        use
        for configuration, runs in timed.items()
        for use in sorted(_uses(configuration, runs), key=lambda use: -(use.earning or 0))
    ]


def _uses(configuration: str, runs: Sequence[Record]) -> Iterator[OperatorUse]:
    # Shares are taken within each run, so that every run counts equally, whatever its cost.
    totals = {what: [_total(run, what) or 1.0 for run in runs] for what in _SHARED}
    for operator in sorted({operator for run in runs for operator in run.operators}):
        figures = {
            what: [run.operators.get(operator, {}).get(what, 0.0) for run in runs]
            for what in ("tried", "accepted", "improved", "gain", "seconds")
        }
        gain, time, tries = (
            100 * fmean(own / total for own, total in zip(figures[what], totals[what], strict=True))
            for what in totals
        )
        if any(figures["tried"]) or time:
            means = map(fmean, figures.values())
            earnings = (gain / share if share else None for share in (time, tries))
            yield OperatorUse._make([configuration, operator, *means, gain, time, *earnings])


def _total(run: Record, what: str) -> float:
    return sum(figures.get(what, 0.0) for figures in run.operators.values())
