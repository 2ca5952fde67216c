"""Reads a result folder of any release, for `task=options`. A folder is only data."""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from scndp._jobs.instances import load_instance
from scndp._jobs.settings import Settings
from scndp._jobs.settings_rules import objection
from scndp._outcome import Outcome
from scndp._report.geojson import Json, plan_geojson
from scndp._report.layout import lay_out
from scndp._report.timetable import trips_of
from scndp.conf.groups import NETWORK
from scndp.conf.keys import PATH_KEYS
from scndp.conf.schema import NAME, dotted
from scndp.framework import InputError
from scndp.problems.io.plans.plan_file import read_plan
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.plan import Plan

#: What a damaged or foreign file may raise, once it is taken for one of ours.
DAMAGE = (
    OSError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    RecursionError,
    yaml.YAMLError,
)


@dataclass(frozen=True)
class Stored:
    folder: Path
    plan: Plan
    #: plan.json, the config by dotted key, and plan.geojson. All but the first may be empty.
    saved: Json
    keys: Json
    geojson: Json
    #: The plan's part of simulation.json, and all of stress.json.
    simulated: Json
    stress: Json

    @property
    def sites(self) -> dict[str, Json]:
        """By id, the properties of each site on its map, with its position as `x` and `y`."""
        points = (each for each in self.geojson.get("features", ()) if "id" in each["properties"])
        return {
            str(each["properties"]["id"]): each["properties"]
            | dict(zip("xy", (each["geometry"] or {}).get("coordinates", ()), strict=False))
            for each in points
        }


def result_folders(named: Sequence[str]) -> list[Path]:
    """A sweep's folder stands for its jobs. With none named, it is the last sweep."""
    folders = [Path(name).expanduser() for name in named] or [_last_sweep()]
    found = []
    for folder in folders:
        jobs = sorted(folder.glob("[0-9]*/plan.json"), key=lambda file: (len(str(file)), file))
        files = [folder / "plan.json"] if (folder / "plan.json").is_file() else jobs
        if not files:
            what = "has no plan.json, nor jobs that have one" if folder.is_dir() else "is no folder"
            raise InputError(f"task.folders: {folder} {what}. Name the out= of a result or a sweep")
        found += [file.parent for file in files]
    return found


def read_result(folder: Path) -> Stored:
    plan, saved = read_plan(folder / "plan.json"), _json(folder / "plan.json")
    config: Json = {}
    with suppress(*DAMAGE):
        config = dict(yaml.safe_load((folder / ".hydra/config.yaml").read_text(encoding="utf-8")))
    geojson = _json(folder / "plan.geojson")
    if "figures" not in geojson:  # it is of an earlier release, or was made with no reports
        geojson = _drawn_again(folder, config, plan, saved["cost"]["total"]) or geojson
    keys = {key.removesuffix(f".{NAME}"): value for key, value in dotted(config).items()}
    simulated = _json(folder / "simulation.json").get("plan", {})
    return Stored(folder, plan, saved, keys, geojson, simulated, _stress(folder, saved))


def _last_sweep() -> Path:
    records = (".scndp-sweep.json", ".sweep")
    found = [
        at for depth in ("*", "*/*", "*/*/*") for r in records for at in Path().glob(f"{depth}/{r}")
    ]
    if not found:
        raise InputError('there is no sweep here: name results, as in "task.folders=[plan,other]"')
    return max(found, key=lambda path: path.stat().st_mtime).parent


def _drawn_again(folder: Path, config: Json, plan: Plan, cost: float) -> Json | None:
    """Its plan.geojson as of now, if its inputs are still there and give the plan the same cost."""
    if any(objection(k.removesuffix(f".{NAME}"), str(v)) for k, v in dotted(config).items()):
        return None
    with suppress(InputError, *DAMAGE):
        files = {
            key: str(next(filter(Path.exists, _places(folder, Path(path).expanduser())), path))
            for key, path in config["instance"].items()
            if f"instance.{key}" in PATH_KEYS and path
        }
        changed = {"instance": config["instance"] | files, "problem": {NAME: NETWORK}}
        changed |= {"task": {NAME: "evaluate"}, "algorithm": {NAME: "lns"}}
        instance = replace(load_instance(Settings(config | changed))[0], road_shapes=None)
        outcome = Outcome(instance, plan, evaluate(instance, plan), "feasible")
        if math.isclose(outcome.cost.total, cost, rel_tol=1e-6):
            return dict(json.loads(plan_geojson(outcome, lay_out(outcome), trips_of(outcome))))
    return None


def _places(folder: Path, typed: Path) -> Iterator[Path]:
    """A config's paths start from where the command ran, which is mostly above its result."""
    for path in (typed, typed.name):
        yield from (start / path for start in (*folder.resolve().parents, Path()))


def _stress(folder: Path, saved: Json) -> Json:
    """Its own, or else the newest nearby that is of the same plan at the same costs."""
    if own := _json(folder / "stress.json"):
        return own
    nearby = [*folder.glob("*/stress.json"), *folder.resolve().parent.glob("*/stress.json")]
    nearby += [*Path().glob("*/stress.json"), *Path().glob("outputs/*/*/stress.json")]
    for file in sorted(nearby, key=lambda file: -file.stat().st_mtime):
        other = _json(file.with_name("plan.json"))
        if all(other.get(key) == saved[key] for key in ("cost", "truck_routes", "van_routes")):
            return _json(file)
    return {}


def _json(file: Path) -> dict[str, Any]:
    with suppress(*DAMAGE):
        return dict(json.loads(file.read_bytes())) if file.is_file() else {}
    return {}
