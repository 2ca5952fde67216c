"""report.html: one file, which holds its styles, its scripts and the map library."""

import base64
import hashlib
from collections import defaultdict
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from scndp._outcome import Outcome
from scndp._report import charts, summary
from scndp._report.assumptions import assumptions, default_prices
from scndp._report.changes import describe_changes
from scndp._report.layout import KIND_LABELS, Layout, Line, Place
from scndp._report.text import amount, printable, shortened, site_label
from scndp.problems.model.evaluation import PricedBank
from scndp.problems.model.wording import counted

#: With more hospitals than this, each bank's routes start folded on a screen.
_MOST_UNFOLDED = 120


def report_html(outcome: Outcome, layout: Layout, picture: bytes) -> str:
    instance, start = outcome.instance, outcome.start
    leaflet = _asset("xstatic.pkg.leaflet", "data/leaflet.js").partition("//# sourceMappingURL")[0]
    scripts = [leaflet, _asset(__package__, "assets/report.js")]
    styles = [
        _asset("xstatic.pkg.leaflet", "data/leaflet.css"),
        _asset(__package__, "assets/report.css"),
    ]
    vans_from = defaultdict(list)
    for line in layout.lines:
        if line.fleet == "van":
            vans_from[line.route.sites[0]].append(line)
    banks = [(bank, vans_from.pop(bank.id, [])) for bank in outcome.evaluation.banks]
    template = _environment().get_template("report.html.jinja")
    return template.render(
        outcome=outcome,
        instance=instance,
        layout=layout,
        summary=summary,
        charts=charts,
        assumptions=assumptions(outcome),
        default_prices=default_prices(instance.model),
        changes=describe_changes(instance, start, outcome.plan) if start else [],
        banks=sorted(banks, key=lambda pair: -pair[0].weekly_demand),
        trucks=[line for line in layout.lines if line.fleet == "truck"],
        stray_vans=[line for lines in vans_from.values() for line in lines],
        unfolded=summary.hospital_count(outcome) <= _MOST_UNFOLDED,
        map_data=_map_data(outcome, layout),
        picture=base64.b64encode(picture).decode(),
        styles=[Markup(style) for style in styles],
        scripts=[Markup(script) for script in scripts],
        script_hashes=[
            base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts
        ],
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
        "shortened": shortened,
    }
    return environment


def _map_data(outcome: Outcome, layout: Layout) -> dict[str, Any]:
    """What report.js draws. It sets every string as text."""
    geographic = outcome.instance.geographic
    banks = {bank.id: bank for bank in outcome.evaluation.banks}
    position = {site_id: number for number, site_id in enumerate(layout.places)}
    return {
        "geographic": geographic,
        "sites": [
            {
                "at": (place.y, place.x),
                "kind": place.kind,
                "colour": place.colour,
                "label": site_label(place.site),
                "tag": _tag(place),
                "weight": banks[site_id].weekly_demand if site_id in banks else 0,
                "facts": _site_facts(outcome, layout, place, banks.get(site_id)),
            }
            for site_id, place in layout.places.items()
        ],
        "routes": [
            {
                "fleet": line.fleet,
                "colour": line.colour,
                "stops": [position[stop] for stop in line.route.sites],
                "label": f"{line.fleet.title()} route {line.number}",
                "facts": [_route_facts(line, geographic)],
            }
            for line in layout.lines
        ],
    }


def _tag(place: Place) -> str | None:
    if place.kind == "bank":
        return printable(shortened(place.site.name or f"Bank {place.site.id}", 32))
    return "Main bank" if place.kind == "main" else None


def _site_facts(
    outcome: Outcome, layout: Layout, place: Place, bank: PricedBank | None
) -> list[str]:
    facts = [KIND_LABELS[place.kind]]
    weekly = " units a week" if outcome.instance.geographic else " units"
    if bank:
        facts[0] += f" for {counted(summary.hospitals_of(outcome.instance, bank), 'hospital')}"
        facts.append(amount(bank.weekly_demand) + weekly)
        if bank.safety_stock:
            facts[1] += f", safety stock {amount(bank.safety_stock)}"
    elif place.site.needs_supply:
        facts[0] += f", {amount(place.site.weekly_demand)}{weekly}"
        if place.bank is not None:
            facts.append(f"Served by bank {site_label(layout.places[place.bank].site)}")
    return facts


def _route_facts(line: Line, geographic: bool) -> str:
    route = line.route
    facts = f"{counted(len(route.sites) - 2, 'stop')}, load {amount(route.load)}"
    if not geographic:
        return f"{facts}, length {amount(route.km)}"
    return f"{facts}, {amount(route.km)} km, {amount(route.minutes)} minutes"
