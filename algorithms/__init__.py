"""The built-in algorithms. The classes in `__all__` are public; the modules are not."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["GA", "LNS", "NSGA2", "SA", "VNS", "Exact", "Piecewise", "Tabu"]

BUILT_IN: dict[str, str] = {
    "exact": "scndp.algorithms.milp.exact:Exact",
    "ga": "scndp.algorithms.ga:GA",
    "lns": "scndp.algorithms.lns:LNS",
    "nsga2": "scndp.algorithms.nsga2:NSGA2",
    "piecewise": "scndp.algorithms.milp.exact:Piecewise",
    "sa": "scndp.algorithms.sa:SA",
    "tabu": "scndp.algorithms.tabu:Tabu",
    "vns": "scndp.algorithms.vns:VNS",
}

if TYPE_CHECKING:
    from scndp.algorithms.ga import GA
    from scndp.algorithms.lns import LNS
    from scndp.algorithms.milp.exact import Exact, Piecewise
    from scndp.algorithms.nsga2 import NSGA2
    from scndp.algorithms.sa import SA
    from scndp.algorithms.tabu import Tabu
    from scndp.algorithms.vns import VNS
else:
    # Loaded on first use, so that a run imports only the libraries of its own algorithm.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'scndp.algorithms' has no attribute {name!r}")
        return getattr(import_module(BUILT_IN[name.lower()].partition(":")[0]), name)

    def __dir__():
        return list(__all__)
