"""The built-in algorithms. Private: choose one by its name."""

BUILT_IN: dict[str, str] = {
    "exact": "scndp.algorithms.milp.exact:Exact",
    "lns": "scndp.algorithms.lns:LNS",
    "piecewise": "scndp.algorithms.milp.exact:Piecewise",
    "sa": "scndp.algorithms.sa:SA",
}
