"""Reads the written files back, as their readers' programs would."""

import json
from html.parser import HTMLParser

import openpyxl

from scndp._report.printed import summary_blocks
from scndp._tables import Grid


class Page(HTMLParser):
    """The tags of a report, and the text that a reader sees."""

    def __init__(self, folder):
        super().__init__()
        self.tags, self.text, self.hidden = [], "", False
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.hidden = tag in ("script", "style", "title")
        self.text += " | " if tag in ("td", "th") else ""

    def handle_data(self, data):
        self.text += "" if self.hidden else data.replace("\n", "").replace("\xa0", " ")


def table(folder, sheet):
    header, *rows = openpyxl.load_workbook(folder / "plan.xlsx")[sheet].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def features(folder):
    collection = json.loads((folder / "plan.geojson").read_text(encoding="utf-8"))
    assert collection.keys() - {"attribution", "figures"} == {"type", "features"}
    return collection["features"]


def summary_sheet(folder):
    return {row[0]: row[1:] for row in openpyxl.load_workbook(folder / "plan.xlsx").active.values}


def printed(outcome):
    """The terminal's summary, with a bar between the cells of its tables."""
    lines = []
    for block in summary_blocks(outcome):
        is_grid = isinstance(block, Grid)
        lines += map(" | ".join, [block.header, *block.rows]) if is_grid else [block]
    return "\n".join(lines)
