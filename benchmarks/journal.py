"""What the benchmarks share: saved measurements, known costs and tables."""

import argparse
import csv
import json
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from scndp.framework import Result, solve
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Plan
from scndp.problems.search.problem import NetworkProblem

HERE = Path(__file__).parent
KNOWN_COSTS = {"thesis": "thesis-results.csv", "planning": "planning-best-known.csv"}


class Journal:
    """Measurements on disk, one file each, so that a run resumes where it was stopped."""

    def __init__(self, folder: Path, fresh: bool = False) -> None:
        self._folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        for path in folder.glob("*.measured") if fresh else ():
            path.unlink()

    def __call__(self, measure: Callable[..., Any], *arguments: Any, fresh: bool = False) -> Any:
        name = "-".join([measure.__name__, *map(str, arguments)])
        path = self._folder / f"{name}.measured"
        if fresh or not path.exists():
            print("Measuring", measure.__name__.replace("_", " "), *arguments, file=sys.stderr)
            partial = path.with_suffix(".partial")
            partial.write_text(json.dumps(measure(*arguments)))
            partial.replace(path)
        return json.loads(path.read_text())


def register_and_journal(name: str, doc: str) -> tuple[Path, Journal]:
    """From the command line of a benchmark that takes `REGISTER [--fresh]`."""
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("register", type=Path)
    parser.add_argument("--fresh", action="store_true", help="measure everything again")
    options = parser.parse_args()
    return options.register, Journal(HERE / "results" / name, options.fresh)


def solve_fully(*arguments: Any, **options: Any) -> Result:
    """Solve, and raise `KeyboardInterrupt` after Ctrl-C, so that a cut run is never recorded."""
    result = solve(*arguments, **options)
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def checked_solve(
    instance: Instance, *arguments: Any, **options: Any
) -> tuple[Result, Plan, float]:
    """The result, its plan, and that plan's cost by the plain evaluator."""
    problem = NetworkProblem(instance)
    result = solve_fully(problem, *arguments, **options)
    if result.best is None:
        sys.exit(f"{instance.name}: no plan")
    plan = problem.to_plan(result.best)
    evaluation = evaluate(instance, plan)
    if not evaluation.feasible:
        sys.exit(f"{instance.name}: no feasible plan: {evaluation.broken_rules[0].message}")
    return result, plan, evaluation.cost.total


def checked_cost(*arguments: Any, **options: Any) -> float:
    return checked_solve(*arguments, **options)[-1]


def known_costs(preset: str) -> dict[tuple[int, int], dict[str, float]]:
    """By size and scenario: the published and best known costs that there are."""
    with (HERE / "data" / KNOWN_COSTS[preset]).open(encoding="utf-8") as file:
        return {
            (int(row["size"]), int(row["scenario"])): {
                name: float(text)
                for name, text in row.items()
                if text and (name == "best_known" or name.startswith("published"))
            }
            for row in csv.DictReader(file)
        }


def percent_above(cost: float, bound: float) -> float:
    return 100 * (cost / bound - 1)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)


def _cell(value: object) -> str:
    if value is None:
        return ""
    return f"{value:,.2f}" if isinstance(value, float) else str(value)
