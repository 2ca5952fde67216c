"""`problem=MODULE.Class`: a user's own problem, and its solution's file."""

import json
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from scndp._identity import problem_digest
from scndp._jobs import Exit, names
from scndp._jobs.metrics import search_metrics
from scndp._jobs.results import search_texts
from scndp._jobs.settings import Settings
from scndp._jobs.task import Case, Output
from scndp._tables import Block, Grid
from scndp.conf.schema import NAME, flattened
from scndp.framework import InputError, Problem, Result, Solution
from scndp.problems.io.tables.text import MEGABYTE, checked_path, label, unicode_text

_FILE = "solution.json"
_NETWORK_KEYS = ("instance", "model", "scenario", "today", "bound", "bound_time_limit")


class OwnProblem(Case):
    def __init__(self, settings: Settings, problem: Problem) -> None:
        super().__init__(settings)
        self.problem, self.name = problem, settings.config["problem"][NAME]
        for key in (each.partition("=")[0].lstrip("+~") for each in settings.overrides):
            if key.partition(".")[0] in _NETWORK_KEYS:
                raise InputError(
                    f"{key} is a key of the network: leave it out with problem={self.name}"
                )
        if path := settings.path_of("start"):
            self.start = _read_genotype(path, problem)
            self.given_plans["start"] = {"genotype": self.start}
        self.digest = problem_digest(problem)
        self.parameters = {k: v for k, v in self.parameters.items() if k not in _NETWORK_KEYS}
        self.parameters |= {"instance": self.name, "problem": self.name}
        self.parameters |= flattened(problem, "problem.")

    def solve(self) -> Output:
        search, problem, start = self.settings.search, self.problem, None
        if self.start is not None:
            start = problem.encoding.decode(np.array(self.start, np.int64)).snapshot()
        moved = problem.with_operators(search.operators) if search.operators else problem
        result, fault = search.run(moved, self.name, start)
        best = result.best
        assert best is not None
        parts = problem.evaluator.parts(problem.encoding.decode(best.genotype))
        cost = {"total": math.fsum(parts.values())}
        cost |= {part: float(value) for part, value in parts.items() if part != "total"}
        status = "feasible" if best.feasible else "infeasible"
        if best.feasible and result.optimal and not fault:
            status = "optimal"
        metrics = search_metrics(result) | {f"cost.{part}": each for part, each in cost.items()}
        if result.lower_bound is not None:
            metrics[names.LOWER_BOUND] = result.lower_bound
        rows = [[part, f"{value:,.2f}"] for part, value in cost.items() if part != "total"]
        table: list[Block] = [Grid(["Part", "Cost"], rows)] if len(rows) > 1 else []
        found = f"found by {search.name} in {result.seconds:.2f} s"
        found += ", interrupted" * result.interrupted
        return Output(
            status=status,
            metrics=metrics,
            result=result,
            texts={_FILE: _solution_json(result, best, status, cost), **search_texts(result)},
            summary=lambda: [*table, f"Total cost {cost['total']:,.2f} ({status}), {found}."],
            exit=Exit.FAULT if fault else Exit.OK if best.feasible else Exit.INFEASIBLE,
            error=fault or (None if best.feasible else "no solution found keeps every rule"),
        )


def _solution_json(result: Result, best: Solution, status: str, cost: Mapping[str, float]) -> str:
    front = [
        {"objectives": [*map(float, each.objectives)], "genotype": each.solution.genotype.tolist()}
        for each in result.front
    ]
    values = {
        "format": 1,
        "status": status,
        "cost": cost,
        "genotype": best.genotype.tolist(),
        "lower_bound": result.lower_bound,
        "seconds": result.seconds,
        "cpu_seconds": result.cpu_seconds,
        **({"front": front} if front else {}),
    }
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in values.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _read_genotype(path: Path, problem: Problem) -> list[int]:
    path = checked_path(path, 100 * MEGABYTE)
    text = unicode_text(path)
    try:
        genes = list(json.loads(text)["genotype"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{label(path)} has no genotype; start takes a {_FILE}") from None
    if not all(type(gene) is int and abs(gene) < 2**63 for gene in genes):
        raise InputError(f"{label(path)}: the genotype must be a list of whole numbers")
    if len(genes) != (length := len(problem.encoding.choices())):
        raise InputError(
            f"{label(path)} has {len(genes)} genes, but this problem has {length}; "
            "give the problem.* keys that it was solved with"
        )
    return genes
