"""The job core: what to run, running it, and its record. No Hydra, MLflow or terminal is in it.

A job goes one way: `settings` name a `task`, which loads its case (the `network`, or an
`own_problem`) and works on it. The `job` saves the `results` and its `record` in its `folder`.
"""

from enum import IntEnum


class Exit(IntEnum):
    OK = 0
    FAULT = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    INTERRUPTED = 130
