"""The task of `problem=MODULE.Class`: solve a user's own problem, and save its solution."""

import json
import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from scndp._cli import Exit, terminal
from scndp._cli.settings import Settings
from scndp._cli.settings_file.writing import repetition
from scndp._cli.task_interface import Controls, Identity, Output
from scndp._identity import changed_keys, digest, job_key, problem_digest
from scndp._interrupts import stopping_on_ctrl_c
from scndp._results import Saved, save_search
from scndp._tables import Grid
from scndp._tracking import names
from scndp._tracking.metrics import search_metrics
from scndp.conf.schema import NAME, flattened
from scndp.framework import CostError, InfeasibleError, InputError, Problem, Result, Solution, solve
from scndp.problems.io.tables.text import MEGABYTE, checked_path, label, unicode_text

_FILE = "solution.json"
_NOT_ITS_KEYS = ("scenario", "bound", "bound_time_limit")


class ProblemTask:
    def __init__(self, settings: Settings) -> None:
        assert settings.problem is not None
        self.settings, self.problem = settings, settings.problem
        self.name: str = settings.config["problem"][NAME]
        self.reading: Sequence[str] = ()
        self.notes: Sequence[str] = ()
        path = settings.start_path
        self.start_genes = None if path is None else _read_genotype(path, self.problem)
        self.identity = self._identify()

    def run(self, controls: Controls) -> Output:
        fault = None
        try:
            result = self._search(controls)
        except CostError as error:
            result, fault = error.result, str(error)
        best = result.best
        if best is None:
            if result.interrupted:
                raise KeyboardInterrupt
            raise InfeasibleError("no solution was found within the budget; give it more time")
        parts = self.problem.evaluator.parts(self.problem.encoding.decode(best.genotype))
        cost = {"total": math.fsum(parts.values())}
        cost |= {part: float(value) for part, value in parts.items() if part != "total"}
        status = "feasible" if best.feasible else "infeasible"
        if best.feasible and result.optimal and not fault:
            status = "optimal"
        metrics = search_metrics(result) | {f"cost.{part}": each for part, each in cost.items()}
        if result.lower_bound is not None:
            metrics[names.LOWER_BOUND] = result.lower_bound
        return Output(
            status=status,
            cost=cost["total"] if best.feasible else None,
            metrics=metrics,
            result=result,
            save=partial(self._save, result, _solution_json(result, best, status, cost)),
            show=partial(self._show, controls.display, result, status, cost),
            exit=Exit.FAULT if fault else Exit.OK if best.feasible else Exit.INFEASIBLE,
            error=fault or (None if best.feasible else "no solution found keeps every rule"),
        )

    def _identify(self) -> Identity:
        settings, data, start = self.settings, problem_digest(self.problem), self.start_genes
        parameters = {k: v for k, v in settings.parameters().items() if k not in _NOT_ITS_KEYS}
        parameters |= {"instance": self.name, "problem": self.name}
        parameters |= flattened(self.problem, "problem.")
        return Identity(
            key=job_key(parameters, settings.unused_keys(), data, start),
            parameters=parameters,
            instance_digest=data,
            start_digest=None if start is None else digest(start),
            changed_keys=changed_keys(settings.search.algorithm),
        )

    def _search(self, controls: Controls) -> Result:
        search, display, start = self.settings.search, controls.display, None
        if self.start_genes is not None:
            start = self.problem.encoding.decode(np.array(self.start_genes, np.int64)).snapshot()
        with display.searching(search.name, self.name), stopping_on_ctrl_c(controls.stop):
            return solve(
                self.problem,
                search.algorithm,
                search.budget,
                seed=search.seed,
                start=start,
                workers=search.workers,
                observers=[display.progress],
                stop=controls.stop,
                operators=search.operators,
            )

    def _save(self, result: Result, text: str, folder: Path, texts: Mapping[str, str]) -> Saved:
        more, keep = repetition(self.settings, folder, {"genotype": self.start_genes})
        return save_search(result, folder, {**texts, **more, _FILE: text}, keep)

    def _show(
        self,
        display: terminal.Display,
        result: Result,
        status: str,
        cost: Mapping[str, float],
        folder: Path,
        files: Sequence[str],
        tracking: str | None,
    ) -> None:
        total, ending = f"{cost['total']:,.2f}", ", interrupted" * result.interrupted
        if isinstance(display, terminal.JobLine):
            terminal.show(
                f"{display.label}: {status}, cost {total} in {result.seconds:.1f} s{ending}"
            )
            return
        parts = [[part, f"{value:,.2f}"] for part, value in cost.items() if part != "total"]
        if len(parts) > 1:
            terminal.show(Grid(["Part", "Cost"], parts))
        found = f"found by {self.settings.search.name} in {result.seconds:.2f} s{ending}"
        terminal.show(f"Total cost {total} ({status}), {found}.", f"Results: {folder}")
        terminal.show(f"  {', '.join(name for name in files if name[0] != '.')}")
        if tracking:
            terminal.show(tracking)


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
