"""The figures of an outcome that are tracked."""

from bisect import bisect_right
from collections.abc import Sequence

from scndp._jobs import names
from scndp._outcome import Outcome
from scndp.framework import CurvePoint, Result

OPERATOR_FIGURES = ("tried", "accepted", "improved", "gain", "seconds")
#: An algorithm's own figure must not pass for one of these.
_OUR_NAMES = {
    *(names.CURVE, names.SECONDS, names.CPU_SECONDS, names.LOWER_BOUND, "iterations", "banks"),
    *("direct_hospitals", "broken_rules", "gap_percent", "current_system_cost", "saving"),
    *("baseline_cost", "baseline_saving", names.CURVE_POINTS),
    *(names.BEST_KNOWN, names.GAP, names.GAP_CURVE, names.REFERENCE),
}


def search_metrics(result: Result) -> dict[str, float]:
    """The figures of a search, whatever its problem."""
    metrics = {}
    for name, value in result.metrics.items():
        name = names.valid(name)
        metrics[f"algorithm/{name}" if _is_ours(name) else name] = value
    for operator, count in result.operator_counts.items():
        label = names.valid(operator.replace("/", "_"))[:200]
        metrics |= {f"operators/{label}/{what}": getattr(count, what) for what in OPERATOR_FIGURES}
    metrics[names.SECONDS] = result.seconds
    metrics[names.CPU_SECONDS] = result.cpu_seconds
    metrics["iterations"] = result.iterations
    metrics[names.CURVE_POINTS] = len(result.curve)
    return metrics


def outcome_metrics(outcome: Outcome) -> dict[str, float]:
    metrics: dict[str, float | None] = {}
    if outcome.result:
        metrics |= search_metrics(outcome.result)
    metrics |= {f"cost.{part}": cost for part, cost in outcome.cost.as_dict().items()}
    metrics["banks"] = len(outcome.plan.banks)
    if outcome.instance.model.direct_supply or outcome.plan.direct:
        metrics["direct_hospitals"] = len(outcome.plan.direct)
    metrics["broken_rules"] = len(outcome.evaluation.broken_rules)
    metrics[names.LOWER_BOUND] = outcome.lower_bound
    metrics["gap_percent"] = None if outcome.gap is None else 100 * outcome.gap
    metrics["front_size"] = len(outcome.front) or None
    current, baseline = outcome.current_system, outcome.baseline
    if current and outcome.evaluation.feasible and not current.missing_roads:
        metrics |= {"current_system_cost": current.cost.total, "saving": outcome.saving}
    if baseline and outcome.evaluation.feasible:
        metrics |= {"baseline_cost": baseline.cost.total, "baseline_saving": baseline.saving}
    for part in (outcome.simulation, outcome.stress, outcome.replay):
        metrics |= part.metrics() if part else {}
    return {name: float(value) for name, value in metrics.items() if value is not None}


def _is_ours(name: str) -> bool:
    return name in _OUR_NAMES or name.startswith(("cost.", "simulated."))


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
