"""The saved views that MLflow's UI offers for our experiment, and the link that opens the first."""

import json
import time
import zlib
from itertools import cycle
from typing import Any

from scndp._jobs import names
from scndp._jobs.record import Record
from scndp.algorithms import BUILT_IN

#: How the experiment's tags that hold our views begin.
TAG = "mlflow.sharedViewState.scndp"
COLOUR = "mlflow.runColor"
PALETTE = ("#8c564b", "#2ca02c", "#1f77b4", "#e377c2", "#7f7f7f", "#d62728", "#ff7f0e", "#9467bd")
OWN_COLOURS = dict(zip(BUILT_IN, cycle(PALETTE)))
#: In pixels. The figures fit a screen of 1,366, even beside the panel that MLflow first opens.
_WIDTHS = {
    f"metrics.`{names.GAP}`": 104,
    f"metrics.`{names.COST}`": 100,
    f"metrics.`{names.CPU_SECONDS}`": 112,
    "params.`instance`": 160,
    "params.`seed`": 70,
}
_PINNED_WIDTHS = {"attributes.`Run Name`": 290, "runDateAndNestInfo": 85}


def run_tags(record: Record) -> dict[str, str]:
    tags = {"mlflow.source.name": "scndp", "mlflow.source.type": "LOCAL"}
    if not record.is_sweep:
        name = tags[names.CONFIGURATION_TAG] = record.configuration
        tags[COLOUR] = OWN_COLOURS.get(name, f"#{zlib.crc32(name.encode()) & 0xBFBFBF:06x}")
    return tags


def experiment_tags() -> dict[str, str]:
    """The views are in the form in which the UI itself saves one."""
    curves = {"type": "LINE", "metricKey": names.GAP_CURVE, "xAxisKey": "step", "range": {}}
    curves |= {"xAxisScaleType": "log", "scaleType": "linear"}
    chart = {"uuid": "gaps", "metricSectionId": "scndp", "deleted": False, "isGenerated": False}
    section = {"uuid": "scndp", "name": "Gap (%) by millisecond of search", "display": True}
    state: dict[str, Any] = {
        "selectedColumns": list(_WIDTHS),
        "columnOrder": [*_PINNED_WIDTHS, *_WIDTHS],
        "columnWidths": _PINNED_WIDTHS | _WIDTHS,
        # Sorted by date, a sweep's jobs are folded away. This lists them, still the newest first.
        "orderByKey": "params.`task`",
        "searchFilter": f"tags.{names.KIND_TAG} = 'run'",
        "runsHiddenMode": "FIRST_20_RUNS",
        "compareRunCharts": [{**chart, **curves, "lineSmoothness": 0, "runsCountToCompare": 20}],
        "compareRunSections": [{**section, "columns": 1, "cardHeight": 330, "isReordered": False}],
        "isAccordionReordered": True,
    }
    by = [{"mode": "tag", "groupByData": names.CONFIGURATION_TAG}]
    grouped = {**state, "groupBy": {"aggregateFunction": "average", "groupByKeys": by}}
    tags, now = {"mlflow.experimentKind": "custom_model_development"}, round(time.time() * 1000)
    for name, each in {"runs": state, "configurations": grouped}.items():
        view = {"name": name, "createdAt": now, "state": json.dumps(each)}
        tags[f"{TAG}-{name}"] = json.dumps(view)
    return tags


def link(server: str, experiment_id: str) -> str:
    """Without these settings the UI opens on its pages for language models."""
    settings = "workflowType=machine_learning&viewStateShareKey=scndp-runs"
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?{settings}"
