"""Writes a comparison as CSV, Markdown and LaTeX, in each of which a user's text stays text."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from scndp._compare.grouping import LeftOut
from scndp._compare.literature import GroupMean
from scndp._compare.operators import OperatorUse
from scndp._compare.statistics import Analysis, PairTest, Rank
from scndp._compare.summaries import Summary
from scndp._compare.wording import BelowRule, Strong, methods_table
from scndp._tables import Block, Grid

_RUN = ("instance", "configuration", "seed")
_ROWS_A_PAGE = 45
_WIDE = r"% Wide tables need \usepackage[landscape,margin=1cm]{geometry} and \small."
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
}


def write_tables(analysis: Analysis, blocks: Sequence[Block], folder: Path) -> None:
    runs, points = [], []
    for cell in (cell for row in analysis.grouping.cells.values() for cell in row):
        stick = analysis.yardsticks.get(cell.problem)
        for run in cell.runs:
            which = cell.problem, cell.configuration, run.parameters["seed"]
            pace = (stick.primal_integral(run), stick.seconds_to_target(run)) if stick else ("", "")
            runs.append((*which, run.cost, run.cpu_seconds, run.id, *pace))
            points += [(*which, *point) for point in run.curve]
    figures = ("cost", "cpu_seconds", "run_id", "primal_integral", "seconds_to_target")
    _write_csv(folder / "runs.csv", (*_RUN, *figures), runs)
    profile = [
        (name, percent, count / len(percents))
        for name, percents in analysis.profile.items()
        for percent, count in {each: n for n, each in enumerate(percents, start=1)}.items()
    ]
    _write_csv(folder / "summary.csv", Summary._fields, analysis.summaries)
    _write_csv(folder / "ranks.csv", Rank._fields, analysis.ranks)
    tests = [test for family in analysis.tests.values() for test in family]
    _write_csv(folder / "tests.csv", PairTest._fields, tests)
    for name, fields, rows in (
        ("curves.csv", (*_RUN, "seconds", "cost"), points),
        ("profile.csv", ("configuration", "percent_above_best", "share_of_instances"), profile),
        ("groups.csv", GroupMean._fields, analysis.groups),
        ("operators.csv", OperatorUse._fields, analysis.operators),
        ("left-out.csv", LeftOut._fields, analysis.grouping.left_out),
    ):
        if rows:
            _write_csv(folder / name, fields, rows)
    markdown = "\n\n".join(["# Comparison", *map(_markdown, blocks)])
    (folder / "comparison.md").write_text(f"{markdown}\n", encoding="utf-8")
    grids = [each for each in blocks if isinstance(each, Grid)]
    _write_latex(folder / "comparison.tex", grids, f"{_WIDE}\n")
    _write_latex(folder / "methods.tex", [methods_table(analysis)])


def _write_latex(path: Path, grids: Iterable[Grid], comment: str = "") -> None:
    latex = "\n\n".join(map(_latex, grids))
    packages = "booktabs" + " and longtable" * (r"\begin{longtable}" in latex)
    path.write_text(f"% Needs {packages}.\n{comment}{latex}\n", encoding="utf-8")


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(map(_not_a_formula, row) for row in rows)


def _not_a_formula(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def _markdown(block: Block) -> str:
    if not isinstance(block, Grid):
        text, _, code = block.partition("\n    ")
        return _escaped(text) + (f"\n\n    {code}" if code else "")
    rule = [":--" if i < block.text_columns else "--:" for i in range(len(block.header))]
    rows = [block.header, rule, *block.rows]
    return "\n".join(f"| {' | '.join(map(_escaped, row))} |" for row in rows)


def _escaped(text: str) -> str:
    """An underscore within a word means nothing in Markdown, and is left as it is."""
    return re.sub(r"[\\`*\[\]<>|&~$]|\b_|_\b", r"\\\g<0>", " ".join(text.split()))


def _latex_cell(cell: str) -> str:
    text = re.sub(r"^-(?=[\d,.]+$)", "$-$", cell.translate(str.maketrans(_LATEX)))
    return rf"\textbf{{{text}}}" if isinstance(cell, Strong) else text


def _latex(grid: Grid) -> str:
    def line(row: Sequence[str]) -> str:
        rule = "\\midrule\n" * isinstance(row[0], BelowRule)
        return rule + " & ".join(map(_latex_cell, row)) + r" \\"

    alignment = "l" * grid.text_columns + "r" * (len(grid.header) - grid.text_columns)
    is_long = len(grid.rows) > _ROWS_A_PAGE
    kind = "longtable" if is_long else "tabular"
    top = [rf"\begin{{{kind}}}{{{alignment}}}", r"\toprule", line(grid.header), r"\midrule"]
    top += [r"\endhead"] * is_long
    return "\n".join([*top, *map(line, grid.rows), r"\bottomrule", rf"\end{{{kind}}}"])
