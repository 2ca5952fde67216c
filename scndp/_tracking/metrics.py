"""The figures of an outcome that are tracked."""

import re
from bisect import bisect_right
from collections.abc import Sequence

from scndp._outcome import Outcome
from scndp._tracking import names
from scndp.framework import CurvePoint, Result


def search_metrics(result: Result) -> dict[str, float]:
    """The figures of a search, whatever its problem."""
    metrics = dict(result.metrics)
    for operator, count in result.operator_counts.items():
        metrics |= {f"operators/{operator}/{what}": n for what, n in count._asdict().items()}
    metrics[names.SECONDS] = result.seconds
    metrics[names.CPU_SECONDS] = result.cpu_seconds
    metrics["iterations"] = result.iterations
    return metrics


def outcome_metrics(outcome: Outcome) -> dict[str, float]:
    metrics: dict[str, float | None] = {}
    if outcome.result:
        metrics |= search_metrics(outcome.result)
    metrics |= {f"cost.{part}": cost for part, cost in outcome.cost.as_dict().items()}
    metrics["banks"] = len(outcome.plan.banks)
    metrics["broken_rules"] = len(outcome.evaluation.broken_rules)
    metrics[names.LOWER_BOUND] = outcome.lower_bound
    metrics["gap_percent"] = None if outcome.gap is None else 100 * outcome.gap
    metrics["front_size"] = len(outcome.front) or None
    if outcome.current_system is not None and outcome.evaluation.feasible:
        metrics["current_system_cost"] = outcome.current_system.cost.total
        metrics["saving"] = outcome.saving
    return {name: float(value) for name, value in metrics.items() if value is not None}


def metric_name(name: str) -> str:
    return re.sub(r"[^\w./ -]", "_", name)


def curve(result: Result, most: int) -> list[tuple[float, float]]:
    """At most `most` pairs of seconds and best cost, from the first plan to the search's end."""
    if not result.curve:
        return []
    points = [(point.seconds, point.cost) for point in _thinned(result.curve, most - 1)]
    return [*points, (result.seconds, result.curve[-1].cost)]


def _thinned(points: Sequence[CurvePoint], most: int) -> list[CurvePoint]:
    """The ends, and the best point at each of some moments between them."""
    if len(points) <= most:
        return list(points)
    # On a logarithmic time axis, so that neither the fast start nor the slow end is lost.
    first, last = max(points[0].seconds, 1e-6), max(points[-1].seconds, 2e-6)
    marks = [first * (last / first) ** (step / (most - 2)) for step in range(1, most - 2)]
    kept = {0, len(points) - 1}
    times = [point.seconds for point in points]
    kept.update(max(0, bisect_right(times, mark) - 1) for mark in marks)
    return [points[index] for index in sorted(kept)]
