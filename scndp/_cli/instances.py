"""Loads the network that the `instance` and `model` keys describe."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from scndp._cli.patterns import is_pattern
from scndp._cli.settings import Settings
from scndp.conf.groups import ISTANBUL
from scndp.conf.keys import BenchmarkFile, Generated
from scndp.framework import InputError
from scndp.problems.io.istanbul import istanbul_sites
from scndp.problems.io.options import SitesFile
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import Instance
from scndp.problems.model.parameters import PLANNING, Model
from scndp.problems.model.scenarios import Scenario, scenario_numbered


class Loaded(NamedTuple):
    instance: Instance
    warnings: tuple[str, ...] = ()
    #: What was read from a user's files, in a few lines.
    reading: tuple[str, ...] = ()


def load_instance(settings: Settings) -> Loaded:
    source, scenario = settings.instance_keys, scenario_numbered(settings.keys.scenario)
    if isinstance(source, BenchmarkFile | SitesFile) and is_pattern(source.path):
        raise InputError(f"instance.path={source.path} is a pattern: add -m to run each file")
    if isinstance(source, BenchmarkFile):
        from scndp.problems.io.benchmarks.reader import read_benchmark

        instance = read_benchmark(Path(os.path.expanduser(source.path)))
        return Loaded(replace(instance, model=settings.model_over(instance.model)))
    model = settings.model_over(PLANNING)
    if isinstance(source, SitesFile):
        from scndp.problems.io.sites.reader import read_sites

        reading: list[str] = []
        instance, warnings = read_sites(source, model, scenario, describe=reading.append)
        return Loaded(instance, warnings, tuple(reading))
    if isinstance(source, Generated):
        return Loaded(_generated(source, model, scenario))
    sites = istanbul_sites(ISTANBUL[settings.instance], scenario)
    return Loaded(Instance(settings.instance, sites, model, estimated_km(sites, model)))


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
