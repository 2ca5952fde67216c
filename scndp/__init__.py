"""Design a blood bank network.

Public are the names in `__all__`: here, in `scndp.framework` and in `scndp.algorithms`.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

# In a clone, symlinks bring the top-level folders into this package. Git on Windows writes each
# link as a small text file, so there the folders are looked up beside the package.
if not os.path.isdir(os.path.join(__path__[0], "framework")):
    __path__.append(os.path.dirname(__path__[0]))

# ruff: noqa: F405
__all__ = [
    "BLOOD",
    "PLANNING",
    "SERVICE",
    "THESIS",
    "CompiledOperator",
    "Cost",
    "CostTerm",
    "Fleet",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Model",
    "NetworkOperator",
    "NetworkView",
    "Outcome",
    "Plan",
    "Simulation",
    "check_algorithm",
    "check_operator",
    "draw",
    "evaluate",
    "generated",
    "istanbul",
    "read_benchmark",
    "read_plan",
    "read_sites",
    "save",
    "simulate",
    "solve",
    "track",
]

if TYPE_CHECKING:
    from scndp._api import *  # noqa: F403
    from scndp.problems.search.compiled_view import CompiledOperator
    from scndp.problems.search.view import NetworkOperator, NetworkView
else:
    # Loaded on first use, so that the command handles Ctrl-C and sets up before NumPy is imported.
    def __getattr__(name):
        if name in ("algorithms", "framework"):
            return import_module(f"scndp.{name}")
        if name in ("NetworkOperator", "NetworkView"):  # they import numba, which _api puts off
            return getattr(import_module("scndp.problems.search.view"), name)
        if name == "CompiledOperator":
            return import_module("scndp.problems.search.compiled_view").CompiledOperator
        if name not in __all__:
            raise AttributeError(f"module 'scndp' has no attribute {name!r}")
        return getattr(import_module("scndp._api"), name)

    def __dir__():
        return [*__all__, "__version__"]
