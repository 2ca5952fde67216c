"""Reproduces chapter 5 of Özkök's thesis: its tables beside ours, and the sensitivity plots.

    python -m benchmarks.chapter5 [--quick] [--sizes 10 20] [--out FOLDER] [--fresh] [--docs]

Every search has a budget of iterations, so the costs do not depend on the machine's speed.
It resumes where it was stopped.
"""

import argparse
import shutil
from collections.abc import Sequence
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from benchmarks.chapter5_plots import (
    Case,
    Cases,
    plot_comparison,
    plot_cost_parts,
    plot_sensitivity,
)
from benchmarks.journal import (
    HERE,
    Journal,
    checked_cost,
    checked_solve,
    known_costs,
    percent_above,
    table,
)
from scndp._current_system import current_system
from scndp.algorithms.milp.exact import Exact, Piecewise
from scndp.algorithms.sa import SA
from scndp.framework import Budget
from scndp.problems.io.istanbul import SIZES, istanbul
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.scenarios import SCENARIOS


class Effort(NamedTuple):
    sa_seeds: int
    heuristic_iterations_per_hospital: int
    #: The exact methods solve this many linear programs, divided by the number of hospitals.
    solves: int


QUICK, FULL = Effort(3, 2000, 2000), Effort(30, 10_000, 20_000)
METHODS = {"exact": Exact, "piecewise": Piecewise}
#: Table 5.13, the piecewise method: its lower bound, approximate cost and actual cost.
PUBLISHED_PIECEWISE = {
    10: (2624.67, 2624.67, 2624.67),
    20: (4055.65, 4473.86, 4473.86),
    50: (9532.82, 14838.42, 15274.07),
}
#: Table 5.16 prints this scenario's 1988.69 as 1088.69.
MISPRINTS = {(10, 11): 1988.69}
DOCS_MARKER = "<!-- `python -m benchmarks.chapter5 --docs` writes the rest of this page. -->"


def current(size: int, scenario: int) -> dict[str, float]:
    today = current_system(istanbul(size, scenario))
    assert today is not None
    return today.cost.as_dict()


def annealing(size: int, scenario: int, seeds: int) -> list[float]:
    instance = istanbul(size, scenario)
    return [checked_cost(instance, SA(), seed=seed) for seed in range(1, seeds + 1)]


def milp(
    method: str, size: int, scenario: int, heuristic_iterations: int, solves: int
) -> dict[str, Any]:
    instance = istanbul(size, scenario)
    algorithm = METHODS[method](heuristic_iterations)
    result, plan, _ = checked_solve(instance, algorithm, Budget(max_iterations=solves))
    return {
        "cost": evaluate(instance, plan).cost.as_dict(),
        "banks": plan.banks,
        "bound": result.lower_bound,
        "optimal": result.optimal,
        **result.metrics,
    }


def measure(measured: Journal, sizes: Sequence[int], effort: Effort) -> Cases:
    """By size and scenario: the thesis's figures and ours."""
    cases = {}
    for (size, scenario), known in known_costs("thesis").items():
        if size not in sizes:
            continue
        budget = (effort.heuristic_iterations_per_hospital * size, effort.solves // size)
        cases[size, scenario] = case = {
            **known,
            "published_best": MISPRINTS.get((size, scenario), known["published_best"]),
            "current": measured(current, size, scenario),
            "sa": measured(annealing, size, scenario, effort.sa_seeds),
            "exact": measured(milp, "exact", size, scenario, *budget),
        }
        if scenario == 1:
            case["piecewise"] = measured(milp, "piecewise", size, scenario, *budget)
            if size in PUBLISHED_PIECEWISE:
                case["published_lower_bound"] = PUBLISHED_PIECEWISE[size][0]
    return cases


def total(case: Case) -> float:
    return float(case["exact"]["cost"]["total"])


def gap(case: Case) -> float:
    return percent_above(total(case), case["exact"]["bound"])


def saving(before: float, after: float) -> float:
    return 100 * (1 - after / before)


def summary_table(cases: Cases, sizes: Sequence[int]) -> str:
    def row(size: int) -> tuple[Any, ...]:
        each = [cases[size, scenario] for scenario in SCENARIOS]
        shares = (
            mean(percent_above(case["published_best"], total(case)) for case in each),
            mean(percent_above(min(case["sa"]), total(case)) for case in each),
            mean(saving(case["published_current_system"], case["published_best"]) for case in each),
            mean(saving(case["current"]["total"], total(case)) for case in each),
            max(map(gap, each)),
        )
        proven = sum(case["exact"]["optimal"] for case in each)
        return f"{size}x{size}", *(f"{share:z.2f}%" for share in shares), proven

    header = ["Size", "Thesis's SA above our plan", "Our SA above our plan", "Thesis's saving"]
    return table([*header, "Our saving", "Worst proven gap", "Proven optimal"], map(row, sizes))


def piecewise_table(cases: Cases, sizes: Sequence[int]) -> str:
    def row(size: int) -> tuple[Any, ...]:
        ours = cases[size, 1]["piecewise"]
        published = PUBLISHED_PIECEWISE.get(size, (None,) * 3)
        figures = (ours["bound"], ours["approximate_cost"], ours["actual_cost"])
        return f"{size}x{size}", *published, *figures

    names = ("bound", "approximate", "actual")
    header = [f"{whose} {name}" for whose in ("Thesis's", "Our") for name in names]
    return table(["Size", *header], map(row, sizes))


def size_table(cases: Cases, size: int) -> str:
    def row(scenario: int) -> tuple[Any, ...]:
        case = cases[size, scenario]
        return (
            f"{scenario}: {SCENARIOS[scenario].label}",
            *(case["published_current_system"], case["current"]["total"]),
            *(case["published_best"], min(case["sa"])),
            *(case.get("published_lower_bound"), case["exact"]["bound"]),
            total(case),
            "optimal" if case["exact"]["optimal"] else f"{gap(case):z.2f}%",
            " ".join(case["exact"]["banks"]),
        )

    names = ("current system", "SA", "bound")
    header = [f"{whose} {name}" for name in names for whose in ("Thesis's", "Our")]
    return table(["Scenario", *header, "Our plan", "Gap", "Banks"], map(row, SCENARIOS))


def report(
    cases: Cases, sizes: Sequence[int], effort: Effort, plotted: Sequence[int], prefix: str = ""
) -> str:
    """The tables, with links to the comparison and to the plots of the `plotted` sizes."""
    sections = [
        "## Means over the 13 scenarios",
        f"Costs are weekly. Our SA is the best of {effort.sa_seeds} seeds, and the thesis's of 30. "
        "Our plan and bound are those of `algorithm=exact`.\n"
        "The thesis's 1088.69 at 10x10 in scenario 11 is a misprint, read here as 1988.69.",
        summary_table(cases, sizes),
        f"![Each method's cost above our bound]({prefix}comparison.png)",
        "## The piecewise method in scenario 1",
        piecewise_table(cases, sizes),
    ]
    for size in sizes:
        sections += [f"## {size}x{size}", size_table(cases, size)]
        if size in plotted:
            sections += [
                f"![Cost by part in each scenario]({prefix}parts-{size}.png)",
                f"![Each cost part against each factor]({prefix}sensitivity-{size}.png)",
            ]
    return "\n\n".join(sections) + "\n"


def update_docs(cases: Cases, sizes: Sequence[int], effort: Effort, out: Path) -> None:
    """Rewrite docs/thesis.md below its marker, with the plots at the size that the thesis plots."""
    page, prefix = HERE.parent / "docs" / "thesis.md", "images/thesis-"
    written = page.read_text(encoding="utf-8").partition(DOCS_MARKER)[0]
    tables = report(cases, sizes, effort, [50], prefix)
    page.write_text(f"{written}{DOCS_MARKER}\n\n{tables}", encoding="utf-8")
    for name in ("comparison.png", "parts-50.png", "sensitivity-50.png"):
        shutil.copyfile(out / name, page.parent / f"{prefix}{name}")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a few minutes, with less effort")
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES, choices=SIZES)
    parser.add_argument("--out", type=Path, default=HERE / "results" / "chapter5")
    parser.add_argument("--fresh", action="store_true", help="forget earlier measurements")
    parser.add_argument("--docs", action="store_true", help="also update docs/thesis.md")
    options = parser.parse_args(arguments)
    if options.docs and set(options.sizes) != set(SIZES):
        parser.error("--docs needs every size")
    effort, sizes, out = QUICK if options.quick else FULL, sorted(set(options.sizes)), options.out
    cases = measure(Journal(out / "runs", options.fresh), sizes, effort)
    (out / "chapter5.md").write_text(report(cases, sizes, effort, sizes), encoding="utf-8")
    plot_comparison(cases, sizes, out / "comparison.png")
    for size in sizes:
        plot_cost_parts(cases, size, out / f"parts-{size}.png")
        plot_sensitivity(cases, size, out / f"sensitivity-{size}.png")
    if options.docs:
        update_docs(cases, sizes, effort, out)
    print(summary_table(cases, sizes), f"\n\nThe tables and plots are in {out / 'chapter5.md'}")


if __name__ == "__main__":
    main()
