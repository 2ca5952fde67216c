"""The files that a planner hands on: a report, a workbook, a GeoJSON file and a map."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from scndp.framework.phases import phase
from scndp.problems.io.atomic import replacing

if TYPE_CHECKING:
    from scndp._outcome import Outcome

REPORT_FILES = ("report.html", "plan.xlsx", "plan.geojson", "map.png")


def write_reports(outcome: "Outcome", folder: Path) -> list[Path]:
    """Write `REPORT_FILES` into `folder`. None replaces an earlier one until all are written."""
    from scndp._report.backdrop import backdrop
    from scndp._report.geojson import plan_geojson
    from scndp._report.layout import lay_out
    from scndp._report.page import report_html
    from scndp._report.picture import map_png
    from scndp._report.timetable import trips_of
    from scndp._report.workbook import plan_xlsx

    with phase("Drawing the map"):
        layout = lay_out(outcome)
        land = backdrop(outcome.instance, layout) if outcome.instance.geographic else None
        picture = map_png(outcome, layout, land)
    with phase("Working out the timetable"):
        trips = trips_of(outcome)
    with phase("Writing report.html"):
        page = report_html(outcome, layout, trips, land, picture).encode()
    with phase("Writing plan.xlsx"):
        workbook = plan_xlsx(outcome, trips)
    with phase("Writing plan.geojson"):
        features = plan_geojson(outcome, layout, trips).encode()
    contents = (page, workbook, features, picture)
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name for name in REPORT_FILES]
    with ExitStack() as pending:
        for path, content in zip(paths, contents, strict=True):
            pending.enter_context(replacing(path)).write_bytes(content)
    return paths
