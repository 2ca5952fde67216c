"""The names in a tracked run. Stores outlive releases: add to these, and never change one."""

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
#: The `algorithm.*` keys that are not at their defaults, separated by spaces.
CHANGED_TAG = "scndp.changed_keys"
#: A short copy of the curve, as JSON pairs of seconds and cost, which one search returns.
CURVE_TAG = "scndp.curve"
PARENT_TAG = "mlflow.parentRunId"

COST = "cost.total"
CURVE = "best_cost"
SECONDS = "seconds"
CPU_SECONDS = "cpu_seconds"
LOWER_BOUND = "lower_bound"
