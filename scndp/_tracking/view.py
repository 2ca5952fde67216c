"""The saved view that MLflow's UI offers for our experiment, and the link that opens it."""

import json
import time
import zlib

from scndp._jobs import names
from scndp._jobs.record import Record
from scndp.algorithms import BUILT_IN

_KEY = "scndp"
#: The experiment's tag that holds the view.
TAG = f"mlflow.sharedViewState.{_KEY}"
_COLOURS = ("#8c564b", "#2ca02c", "#1f77b4", "#e377c2", "#7f7f7f", "#d62728", "#ff7f0e", "#9467bd")
_COLUMNS = {
    "params": ("algorithm", "instance", "model", "scenario", "seed"),
    "metrics": (names.COST, names.CPU_SECONDS),
}


def run_tags(record: Record) -> dict[str, str]:
    tags = {"mlflow.source.name": "scndp", "mlflow.source.type": "LOCAL"}
    if not record.is_sweep:
        tags["mlflow.runColor"] = _colour(record.parameters.get("algorithm", ""))
    return tags


def _colour(algorithm: str) -> str:
    """One for all runs of an algorithm, so that overlaid curves can be told apart."""
    built_in = list(BUILT_IN)
    if algorithm in built_in:
        return _COLOURS[built_in.index(algorithm) % len(_COLOURS)]
    return f"#{zlib.crc32(algorithm.encode()) & 0xBFBFBF:06x}"


def experiment_tags() -> dict[str, str]:
    """The view is in the form in which the UI itself saves one."""
    columns = [f"{kind}.`{name}`" for kind, each in _COLUMNS.items() for name in each]
    chart = {"metricSectionId": _KEY, "deleted": False, "isGenerated": False}
    curves = {
        "type": "LINE",
        "metricKey": names.CURVE,
        "xAxisKey": "step",
        "xAxisScaleType": "log",
        "scaleType": "linear",
        "lineSmoothness": 0,
        "range": {},
        "runsCountToCompare": 20,
    }
    section = {
        "uuid": _KEY,
        "name": "By millisecond of search",
        "display": True,
        "isReordered": False,
    }
    state = {
        "selectedColumns": columns,
        "columnOrder": columns,
        "columnWidths": dict.fromkeys(columns, 115),
        # Sorted by date, a sweep's jobs are folded away. This lists them, still the newest first.
        "orderByKey": "params.`task`",
        "searchFilter": f"tags.{names.KIND_TAG} = 'run'",
        "runsHiddenMode": "FIRST_20_RUNS",
        "compareRunCharts": [{"uuid": "curves", **chart, **curves}],
        "compareRunSections": [{**section, "columns": 1, "cardHeight": 460}],
        "isAccordionReordered": True,
    }
    view = {"name": _KEY, "createdAt": round(time.time() * 1000), "state": json.dumps(state)}
    return {
        "mlflow.experimentKind": "custom_model_development",
        TAG: json.dumps(view),
    }


def link(server: str, experiment_id: str) -> str:
    """Without these settings the UI opens on its pages for language models."""
    settings = f"workflowType=machine_learning&viewStateShareKey={_KEY}"
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?{settings}"
