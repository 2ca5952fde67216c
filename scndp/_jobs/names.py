"""The names in a tracked run. Stores outlive releases: add to these, and never change one."""

import re

FORMAT = "1"

FORMAT_TAG = "scndp.format"
#: `run` or `sweep`.
KIND_TAG = "scndp.kind"
STATUS_TAG = "scndp.status"
ERROR_TAG = "scndp.error"
FOLDER_TAG = "scndp.folder"
OVERRIDES_TAG = "scndp.overrides"
#: The same for two runs that did the same work.
JOB_TAG = "scndp.job_digest"
INSTANCE_TAG = "scndp.instance_digest"
START_TAG = "scndp.start_digest"
#: Of what the result files show and the cost ignores: the sites' names and places.
LABELS_TAG = "scndp.labels_digest"
#: The `algorithm.*` keys that are not at their defaults, separated by spaces.
CHANGED_TAG = "scndp.changed_keys"
#: A short copy of the curve, as JSON pairs of seconds and cost, which one search returns.
CURVE_TAG = "scndp.curve"
#: The id of the record, in the result folder, that the run is a copy of.
RECORD_TAG = "scndp.record"
#: Set last, once the run has its figures and its files.
WHOLE_TAG = "scndp.whole"
#: The algorithm, and the settings that set the run apart.
CONFIGURATION_TAG = "configuration"
PARENT_TAG = "mlflow.parentRunId"
USER_TAG = "mlflow.user"

COST = "cost.total"
CURVE = "best_cost"
#: How many new bests the search found. The curve's copies may hold fewer.
CURVE_POINTS = "curve_points"
SECONDS = "seconds"
CPU_SECONDS = "cpu_seconds"
LOWER_BOUND = "lower_bound"
BEST_KNOWN = "best_known"
#: The percent by which the cost, and the curve, are above the reference.
GAP, GAP_CURVE, REFERENCE = "gap_to_best", "gap_curve", "gap_reference"

_LONGEST = 250


def valid(name: str) -> str:
    """`name` as MLflow takes it: a plain relative path. One bad name would lose its whole batch."""
    parts = re.sub(r"[^\w./ -]", "_", name)[:_LONGEST].split("/")
    return "/".join(re.sub(r"^\.(\.|$)", "_", part) for part in parts if part) or "_"
