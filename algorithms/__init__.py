"""The built-in algorithms. Private: choose one by its name."""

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
