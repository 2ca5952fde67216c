"""The built-in algorithms. Private: choose one by its name."""

BUILT_IN: dict[str, str] = {
    "lns": "scndp.algorithms.lns:LNS",
    "sa": "scndp.algorithms.sa:SA",
}
