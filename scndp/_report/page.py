"""report.html: one file, which holds its styles, its scripts and the map library.

To add a section, write `assets/sections/NAME.html.jinja` and put NAME in `_SECTIONS`. If it needs
Python, write a module and put that in `_MODULES`. A section that writes nothing is left out.
"""

import base64
import hashlib
import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from scndp._outcome import Outcome
from scndp._report import (
    assumptions,
    changes,
    charts,
    headline,
    history,
    shocks,
    simulated,
    stock,
    summary,
    supply,
    sureness,
    timetable,
    today,
)
from scndp._report.backdrop import Backdrop, whereabouts
from scndp._report.layout import Layout
from scndp._report.live_map import map_data
from scndp._report.picture import locator_png
from scndp._report.text import amount, printable, site_label
from scndp._report.timetable import Trips
from scndp.framework import phases
from scndp.problems.model.wording import counted

#: In the order of the page, below its headline.
_SECTIONS = (
    "broken-rules",
    "shocks",
    "map",
    "notes",
    "changes",
    "replay",
    "simulation",
    "waste",
    "cost",
    "today",
    "front",
    "main-banks",
    "banks",
    "sureness",
    "levels",
    "hospitals",
    "routes",
    "convergence",
    "reading",
    "left-out",
    "assumptions",
    "timetable",
)
#: Every template can use these by name, and the macros of `parts.html.jinja`.
_MODULES = (
    assumptions,
    changes,
    charts,
    headline,
    history,
    shocks,
    simulated,
    stock,
    summary,
    supply,
    sureness,
    timetable,
    today,
)
_SECTION_HEADING = re.compile(r'<section id="([\w-]+)".*?<h2>(.*?)</h2>', re.DOTALL)
#: With more hospitals than this, each bank's routes start folded on a screen.
_MOST_UNFOLDED = 120


def report_html(
    outcome: Outcome, layout: Layout, trips: Trips, backdrop: Backdrop | None, picture: bytes
) -> str:
    instance = outcome.instance
    locator = backdrop and locator_png(backdrop)
    context = {
        "outcome": outcome,
        "instance": instance,
        "evaluation": outcome.evaluation,
        "baseline": outcome.baseline,
        "geographic": instance.geographic,
        "cost_name": "Weekly cost" if instance.geographic else "Cost",
        "layout": layout,
        "trips": trips,
        "unfolded": supply.hospital_count(outcome) <= _MOST_UNFOLDED,
        "whereabouts": backdrop and whereabouts(instance),
        "locator": locator and base64.b64encode(locator).decode(),
        "picture": base64.b64encode(picture).decode(),
    }
    top, *sections = (
        Markup(_environment().get_template(f"sections/{name}.html.jinja").render(context))
        for name in phases.counted(("headline", *_SECTIONS))
    )
    headings = filter(None, map(_SECTION_HEADING.search, sections))
    leaflet = _asset("xstatic.pkg.leaflet", "data/leaflet.js").partition("//# sourceMappingURL")[0]
    return page_html(
        "report.html.jinja",
        f"Blood bank network plan: {instance.name}",
        styles=[_asset("xstatic.pkg.leaflet", "data/leaflet.css")],
        scripts=[
            leaflet,
            *(_asset(__package__, f"assets/{name}.js") for name in ("map", "search")),
        ],
        top=top,
        sections=sections,
        contents=[(found[1], Markup(found[2])) for found in headings],
        map_data=map_data(outcome, layout, trips, backdrop),
        **context,
    )


def page_html(
    template: str,
    title: str,
    styles: Sequence[str] = (),
    scripts: Sequence[str] = (),
    **context: object,
) -> str:
    """Any page in the report's look. `template` extends `page.html.jinja`."""
    styles = [*styles, _asset(__package__, "assets/report.css")]
    scripts = [_asset(__package__, "assets/page.js"), *scripts]
    hashes = (hashlib.sha256(script.encode()).digest() for script in scripts)
    page = _environment().get_template(template)
    return page.render(
        context,
        title=title,
        styles=map(Markup, styles),
        scripts=map(Markup, scripts),
        script_hashes=[base64.b64encode(digest).decode() for digest in hashes],
    )


@cache
def _asset(package: str, path: str) -> str:
    return files(package).joinpath(path).read_text(encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "amount": amount,
        "counted": counted,
        "label": site_label,
        "printable": printable,
    }
    environment.globals |= {module.__name__.rpartition(".")[2]: module for module in _MODULES}
    parts = vars(environment.get_template("parts.html.jinja").module)
    environment.globals |= {name: macro for name, macro in parts.items() if name[0] != "_"}
    return environment
