"""Runs the manual's commands and Python snippets, page by page, on small budgets.

A command that should fail ends with `# exits N`. `<!-- not run -->` excuses the block below it.
`<!-- file: NAME -->` saves the block below it as that file, in place of running it. Each page runs
in a folder of its own, outside the checkout, and may import only public names.
"""

import csv
import re
import shlex
import shutil
import sys
import types
from dataclasses import replace
from pathlib import Path

import pytest
from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper
from openpyxl import Workbook

from scndp._jobs import solving
from scndp.conf.groups import INSTANCES, TASKS, TRACKERS, option_class
from scndp.conf.keys import Keys
from scndp.conf.schema import _fields
from tests.command import ROOT
from tests.own_files import own_files as own_files

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FILES = ROOT / "docs/files.md"
BLOCK = re.compile(
    r"(?:<!-- (not run|file: \S+) -->\n\s*)?^( *)```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE
)
PRIVATE = re.compile(r"\bscndp\.(_(?!_)|conf\b|problems\b|(framework|algorithms)\.[a-z_]+ import)")
COMMAND = re.compile(r"^\s*(?:python run\.py|scndp)\b(.*)$", re.MULTILINE)
SECONDS = 0.2
WITH_REPORTS = ("plan-your-own-network.md", "report.md", "files.md", "costs.md")


def steps(page):
    for mark, indent, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if mark.startswith("file: ") or (not mark and language == "python"):
            yield mark or "python", re.sub(f"(?m)^{indent}", "", text)
        elif not mark and language in ("bash", "sh"):
            yield from (("command", line) for line in COMMAND.findall(text.replace("\\\n", " ")))


@pytest.fixture
def small_budgets(monkeypatch):
    """A search or bound gets a moment, and a sweep runs its first and last jobs."""
    # Hydra loads its plugins' modules anew, so an imported class is not the one that it uses.
    sweeper = next(c for c in Plugins.instance().discover(Sweeper) if c.__name__ == "BasicSweeper")
    solve, split = solving.solve, sweeper.split_arguments

    def briefly(problem, algorithm, budget, **more):
        return solve(problem, algorithm, replace(budget, time_limit=SECONDS), **more)

    def ends(overrides, batch_size):
        (jobs,) = split(overrides, None)
        return [jobs[:1] + jobs[1:][-1:]]

    monkeypatch.setattr(solving, "solve", briefly)
    monkeypatch.setattr(solving.Search, "bound_seconds", SECONDS)
    monkeypatch.setattr(sweeper, "split_arguments", staticmethod(ends))


@pytest.fixture
def readers_files(store):
    shutil.copytree(ROOT / "examples", "examples")
    for example in [ROOT / "examples/hospitals.csv", *(ROOT / "examples").glob("*.py")]:
        shutil.copy(example, ".")
    shutil.copy(ROOT / "tests/data/plans/planning-50x50.json", "plan.json")
    shutil.copy(ROOT / "tests/data/tiny-benchmark.dat", "coord100-5-1.dat")
    Path("prodhon").mkdir()
    for name in ("coord20-5-1.dat", "coord20-5-2.dat"):
        shutil.copy("coord100-5-1.dat", Path("prodhon", name))
    workbook = Workbook()
    for row in csv.reader(Path("hospitals.csv").read_text(encoding="utf-8-sig").splitlines()):
        workbook.active.append(row)
    workbook.save("hospitals.xlsx")


def run_command(cli, line, page):
    words = shlex.split(line, comments=True)
    # A launcher's keys are checked, but its jobs run here, where their budgets are small.
    launcher = [word for word in words if re.match(r"hydra[./]launcher", word)]
    if launcher:
        assert cli("--cfg hydra", *launcher).status == 0, line
    words = [re.sub(r"(instance.hospitals)=.*", r"\1=30", w) for w in words if w not in launcher]
    if any("optuna" in word or word.startswith("experiment=tune") for word in words):
        pytest.importorskip("optuna")
        words.append("hydra.sweeper.n_trials=2")
    # Reports and tracking take most of a short run, so they are left to the pages that use them.
    if ("-m" in words or page.name not in WITH_REPORTS) and "reports=false" not in words:
        words.append("reports=false")
    if not re.search("task=(compare|track)|tracking", page.read_text(encoding="utf-8")):
        words.append("tracking=none")
    expected = re.search(r"# exits (\d+)", line)
    status, _, err = cli("", *words)
    assert status == (int(expected[1]) if expected else 0), f"{line}\n{err}"


SLOW_PAGES = ("experiments.md", "plan-your-own-network.md", "tuning.md", "compare.md")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in SLOW_PAGES))
        for page in PAGES
        if any(steps(page))
    ],
)
def test_a_pages_examples_run(page, cli, small_budgets, readers_files, own_files, monkeypatch):
    module = types.ModuleType("manual")
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setitem(sys.modules, "manual", module)
    for kind, text in steps(page):
        assert not PRIVATE.search(text), text
        if kind == "python":
            exec(compile(text, page.name, "exec"), vars(module))
        elif kind.startswith("file: "):
            own_files(kind.removeprefix("file: "), text)
        else:
            run_command(cli, text, page)


def test_every_key_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    keys = [f"`{field.name}`" for field, _ in _fields(Keys)]
    tasks = {name: option_class("task", name) for name in TASKS}
    for group, options in (("instance", INSTANCES), ("task", tasks), ("tracking", TRACKERS)):
        keys += [f"{group}.{field.name}" for each in options.values() for field, _ in _fields(each)]
    manual += "".join(f"instance.{key} " for key in re.findall(r"`(\w+)", FILES.read_text("utf-8")))
    assert [key for key in keys if key not in manual] == []


def leads_somewhere(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    if not (anchor and target.exists()):
        return target.exists()
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", target.read_text(encoding="utf-8")))
    return anchor in {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not leads_somewhere(page, link)] == []
