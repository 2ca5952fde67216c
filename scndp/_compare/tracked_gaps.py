"""Gives tracked runs their gaps, by which MLflow's page can set different instances side by side.

A gap depends on other runs, so it is no part of a run's record, and is worked out in the store.
"""

import json
import math
import time
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from scndp._jobs import names
from scndp._tracking import view
from scndp._tracking.store import Store

if TYPE_CHECKING:
    from mlflow.entities import Run

_SOLVED = (
    f"attributes.status = 'FINISHED' AND params.task = 'solve' AND tags.{names.FORMAT_TAG} = '1'"
)
_MORE_COLOURS = ("#ff7f0e", "#2ca02c", "#9467bd", "#17becf", "#e377c2", "#bcbd22", "#111111")
#: All curves share these milliseconds, since MLflow averages a group's runs step by step.
_STEPS = sorted({round(10 ** (power / 8)) for power in range(72)})


def add_gaps(store: Store, clause: str) -> None:
    """To the runs that `clause` chooses. Earlier runs' gaps follow if the best cost has changed."""
    from mlflow.entities import Metric, RunTag

    client, now = store.client, round(1000 * time.time())
    has = client.get_experiment(store.experiment_id).tags
    for key, text in view.experiment_tags().items():
        if key not in has:  # an earlier release made the experiment
            client.set_experiment_tag(store.experiment_id, key, text)
    chosen = list(filter(_has_cost, store.search(f"{_SOLVED} AND {clause}")))
    colours = _distinct_colours(run.data.tags.get(names.CONFIGURATION_TAG) for run in chosen)
    runs, references = {run.info.run_id: run for run in chosen}, {}
    for problem in {run.data.tags[names.INSTANCE_TAG] for run in chosen}:
        same = f"{_SOLVED} AND tags.{names.INSTANCE_TAG} = '{problem}'"
        references[problem] = _reference(store, same)
        outdated = store.search(f"{same} AND metrics.{names.REFERENCE} != {references[problem]:f}")
        runs |= {run.info.run_id: run for run in filter(_has_cost, outdated)}
    for run_id, run in runs.items():
        tags = run.data.tags
        figures = _lacking(run, references[tags[names.INSTANCE_TAG]])
        metrics = [Metric(name, value, now, step) for name, value, step in figures]
        # Only the first time, so that a colour which the user has chosen since is kept.
        is_new = names.REFERENCE not in run.data.metrics
        colour = colours.get(tags.get(names.CONFIGURATION_TAG, "")) if is_new else None
        if metrics:
            client.log_batch(run_id, metrics, tags=[RunTag(view.COLOUR, colour)] if colour else [])


def _distinct_colours(configurations: Iterable[str | None]) -> dict[str, str]:
    """For those that are compared. An algorithm at its defaults keeps its own colour."""
    every = sorted(set(filter(None, configurations)))
    taken = [view.OWN_COLOURS.get(name) for name in every]
    free = [each for each in dict.fromkeys([*_MORE_COLOURS, *view.PALETTE]) if each not in taken]
    others = [name for name in every if name not in view.OWN_COLOURS]
    return dict(zip(others, free, strict=False)) if len(every) > 1 else {}


def _has_cost(run: "Run") -> bool:
    is_known = run.data.tags.get(names.INSTANCE_TAG, "").isalnum()
    return is_known and math.isfinite(run.data.metrics.get(names.COST, math.nan))


def _reference(store: Store, same: str) -> float:
    """The best known cost that a run was last given, or else the least that any has found."""
    search, where = store.client.search_runs, [store.experiment_id]
    if told := search(where, f"{same} AND metrics.{names.BEST_KNOWN} != 0", max_results=1):
        return round(float(told[0].data.metrics[names.BEST_KNOWN]), 6)
    (best,) = search(where, same, max_results=1, order_by=[f"metrics.`{names.COST}`"])
    return round(float(best.data.metrics[names.COST]), 6)


def _lacking(run: "Run", reference: float) -> Iterator[tuple[str, float, int]]:
    """Names, values and steps. A store cannot take a curve back, so that is written only once."""

    def gap(cost: float) -> float:
        return round(100 * (cost - reference) / abs(reference), 3) + 0.0

    metrics = run.data.metrics
    if reference == 0 or metrics.get(names.REFERENCE) == reference:
        return
    curve = json.loads(run.data.tags.get(names.CURVE_TAG, "[]"))
    if curve and names.GAP_CURVE not in metrics:
        times = [1000 * seconds for seconds, _ in curve]
        for step in _STEPS[: bisect_right(_STEPS, 0.95 * times[-1]) + 1]:
            # The last step is at or past the search's end, and has its final cost.
            if found := bisect_right(times, step if step < 0.95 * times[-1] else math.inf):
                yield names.GAP_CURVE, gap(curve[found - 1][1]), step
    yield names.GAP, gap(metrics[names.COST]), 0
    yield names.REFERENCE, reference, 0
