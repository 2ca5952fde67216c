"""Imports go one way between the top-level folders, and never in a circle."""

import ast
import re
from graphlib import TopologicalSorter

import pytest

from tests.command import ROOT

MODEL, SEARCH, IO = "problems.model", "problems.search", "problems.io"
#: What each part may import besides itself. A module belongs to the first part that holds it.
MAY_IMPORT = {
    "framework": [],
    MODEL: ["framework"],
    SEARCH: ["framework", MODEL],
    "problems.simulation": ["framework", MODEL],
    IO: ["framework", MODEL],
    "problems": [],
    "algorithms.milp": ["framework", MODEL, SEARCH, "algorithms"],
    "algorithms": ["framework"],
    "conf": ["framework", MODEL, IO, "problems.simulation", "algorithms"],
}
#: scndp/__init__.py and algorithms/__init__.py only list public names, and load them on demand.
CATALOGUES = ("", "algorithms")
#: The imports that close a circle, and why none of them runs while its module loads.
LATE_IMPORTS = {
    ("framework.capabilities", "framework.problem"): "only to annotate a Part and `capped`",
    ("problems.model.terms", "problems.model.evaluation"): "only to annotate CostTerm.plan",
    ("_cli", "_cli.app"): "the entry point handles Ctrl-C before it loads the rest",
}


def module_name(file):
    parts = file.relative_to(ROOT).with_suffix("").parts
    return ".".join(part for part in parts if part not in ("scndp", "__init__"))


FILES = {
    module_name(file): file
    for folder in ("framework", "problems", "algorithms", "conf", "scndp")
    for file in (ROOT / folder).rglob("*.py")
}


def imports_of(file):
    """The project's modules that a file imports, inside functions and for types too."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            paths = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            paths = [alias.name for alias in node.names]
        else:
            continue
        for path in paths:
            if path.partition(".")[0] == "scndp" and path != "scndp.__version__":
                name = path.partition(".")[2]
                yield name if name in FILES else name.rpartition(".")[0]


def part_of(module):
    return next((part for part in MAY_IMPORT if f"{module}.".startswith(f"{part}.")), "wiring")


@pytest.fixture(scope="module")
def imports():
    found = {module: set(imports_of(file)) for module, file in FILES.items()}
    assert "framework.problem" in found["framework.algorithm"]
    return found | {module: set() for module in CATALOGUES}


def test_each_part_imports_only_those_below_it(imports):
    wrong = [
        f"{module} imports {other or 'scndp'}"
        for module, others in imports.items()
        for other in others
        if (part := part_of(module)) != "wiring" and part_of(other) not in (part, *MAY_IMPORT[part])
    ]
    assert wrong == []


def test_no_modules_import_each_other_in_a_circle(imports):
    graph = {
        module: {other for other in others - {module} if (module, other) not in LATE_IMPORTS}
        for module, others in imports.items()
    }
    TopologicalSorter(graph).prepare()  # raises CycleError, which names the circle


@pytest.mark.parametrize("file", sorted((ROOT / "examples").rglob("*.py")), ids=lambda f: f.name)
def test_an_example_uses_only_public_modules(file):
    assert set(imports_of(file)) <= {"", "framework", "algorithms"}


def reached_from(modules, imports):
    reached = set(modules)
    while more := {other for module in reached for other in imports[module]} - reached:
        reached |= more
    return reached


def test_the_job_core_reaches_no_hydra_mlflow_or_terminal(imports):
    core = [module for module in FILES if module.startswith("_jobs")]
    reached = reached_from(core, imports)
    assert len(core) > 10 and "problems.model.evaluation" in reached
    assert [each for each in reached if each.startswith(("_cli", "_tracking"))] == []
    libraries = r"^\s*(from|import) (hydra|omegaconf|mlflow|rich|submitit|joblib)\b"
    printing = r"\bprint\(|\bsys\.std(out|err)\b"
    for module in reached:
        text = FILES[module].read_text(encoding="utf-8")
        assert not re.search(libraries, text, re.MULTILINE), module
        assert module not in core or not re.search(printing, text), module
