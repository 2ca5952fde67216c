"""report.html: one file, which holds its styles, its scripts and the map library."""

import base64
import hashlib
from collections import defaultdict
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from scndp._outcome import Outcome
from scndp._report import charts, simulated, stock, summary, supply
from scndp._report.assumptions import assumptions, default_prices
from scndp._report.backdrop import Backdrop, whereabouts
from scndp._report.changes import describe_changes
from scndp._report.layout import Layout, Line
from scndp._report.live_map import map_data
from scndp._report.picture import locator_png
from scndp._report.text import amount, printable, site_label
from scndp.problems.model.wording import counted

#: With more hospitals than this, each bank's routes start folded on a screen.
_MOST_UNFOLDED = 120


def report_html(outcome: Outcome, layout: Layout, backdrop: Backdrop | None, picture: bytes) -> str:
    instance, start = outcome.instance, outcome.start
    leaflet = _asset("xstatic.pkg.leaflet", "data/leaflet.js").partition("//# sourceMappingURL")[0]
    scripts = [leaflet, _asset(__package__, "assets/report.js")]
    styles = [
        _asset("xstatic.pkg.leaflet", "data/leaflet.css"),
        _asset(__package__, "assets/report.css"),
    ]
    vans_from, trucks_from = _by_origin(layout, "van"), _by_origin(layout, "truck")
    banks = [(bank, vans_from.pop(bank.id, [])) for bank in outcome.evaluation.banks]
    locator = backdrop and locator_png(backdrop)
    template = _environment().get_template("report.html.jinja")
    return template.render(
        outcome=outcome,
        instance=instance,
        layout=layout,
        summary=summary,
        supply=supply,
        stock=stock,
        simulated=simulated,
        charts=charts,
        assumptions=assumptions(outcome),
        default_prices=default_prices(instance.model),
        changes=describe_changes(instance, start, outcome.plan) if start else [],
        banks=sorted(banks, key=lambda pair: -pair[0].weekly_demand),
        trucks_from=trucks_from,
        hospitals=sorted(supply.hospitals(outcome), key=lambda each: -(each.minutes or 0)),
        stray_vans=[line for lines in vans_from.values() for line in lines],
        unfolded=supply.hospital_count(outcome) <= _MOST_UNFOLDED,
        whereabouts=backdrop and whereabouts(instance),
        map_data=map_data(outcome, layout, backdrop),
        locator=locator and base64.b64encode(locator).decode(),
        picture=base64.b64encode(picture).decode(),
        styles=[Markup(style) for style in styles],
        scripts=[Markup(script) for script in scripts],
        script_hashes=[
            base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts
        ],
    )


def _by_origin(layout: Layout, fleet: str) -> dict[str, list[Line]]:
    lines = defaultdict(list)
    for line in layout.lines:
        if line.fleet == fleet:
            lines[line.route.sites[0]].append(line)
    return lines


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
    return environment
