"""Loads the network that the `instance` and `model` keys describe."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from scndp._jobs.settings import Settings
from scndp.conf.groups import FROM_FILE, ISTANBUL
from scndp.conf.keys import BenchmarkFile, Generated
from scndp.conf.schema import NAME
from scndp.framework import InputError
from scndp.problems.io.istanbul import istanbul_sites
from scndp.problems.io.options import SitesFile
from scndp.problems.io.patterns import is_pattern
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import Instance
from scndp.problems.model.parameters import PLANNING, Model
from scndp.problems.model.scenarios import Scenario, scenario_numbered


def load_instance(settings: Settings) -> tuple[Instance, Sequence[str], Sequence[str]]:
    """Also returns the warnings about the user's files, and what was read from them."""
    source, scenario = settings.instance_keys, scenario_numbered(settings.keys.scenario)
    _check_model_suits(settings)
    if isinstance(source, BenchmarkFile | SitesFile) and is_pattern(source.path):
        raise InputError(f"instance.path={source.path} is a pattern: add -m to run each file")
    if isinstance(source, BenchmarkFile):
        from scndp.problems.io.benchmarks.reader import read_benchmark

        instance = read_benchmark(Path(os.path.expanduser(source.path)))
        return replace(instance, model=settings.model_over(instance.model)), (), ()
    model = settings.model_over(PLANNING)
    if isinstance(source, SitesFile):
        from scndp.problems.io.sites.reader import read_sites

        reading: list[str] = []
        instance, warnings = read_sites(
            source, model, scenario, describe=reading.append, given=settings.given
        )
        return instance, warnings, reading
    if isinstance(source, Generated):
        return _generated(source, model, scenario), (), ()
    name = settings.config["instance"][NAME]
    sites = istanbul_sites(ISTANBUL[name], scenario)
    return Instance(name, sites, model, estimated_km(sites, model)), (), ()


def _check_model_suits(settings: Settings) -> None:
    is_benchmark = isinstance(settings.instance_keys, BenchmarkFile)
    is_from_file, model = settings.config["model"][NAME] == FROM_FILE, settings.name_of("model")
    if is_benchmark and not is_from_file:
        raise InputError(f"a benchmark file sets its own model: leave out model={model}")
    if is_from_file and not is_benchmark:
        raise InputError(f"model={model} is only for instance=benchmark")
    if is_benchmark and settings.keys.scenario != 1:
        raise InputError("a benchmark file has no scenarios: leave out scenario=")


def _generated(keys: Generated, model: Model, scenario: Scenario) -> Instance:
    from scndp.problems.io.generated import generated

    instance = generated(keys.hospitals, keys.seed, model)
    factor, ratio = scenario.demand_factor, scenario.sd_ratio
    sites = tuple(
        replace(
            site,
            weekly_demand=site.weekly_demand * factor,
            weekly_sd=(site.weekly_demand * ratio if ratio else site.weekly_sd) * factor,
        )
        for site in instance.sites
    )
    return replace(instance, sites=sites)
