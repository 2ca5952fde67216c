"""Synthetic countries, for measuring how the search scales."""

import math

import numpy as np

from scndp.framework import check_range
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import Instance, Role, Site, check_site_count
from scndp.problems.model.parameters import PLANNING, Model
from scndp.problems.model.scenarios import DEFAULT_SD_RATIO

_CENTRE = np.array([39.0, 34.0])
_HOSPITALS_PER_TOWN = 25
_RURAL_SHARE = 0.15


def generated(hospitals: int, seed: int = 1, model: Model = PLANNING) -> Instance:
    """Towns of very different sizes and some rural hospitals, at one density whatever the count.

    A thousand hospitals cover about 300 by 250 km. Demand is log-normal, with a mean near 250.
    """
    check_range("instance.hospitals", hospitals, at_least=1)
    check_range("instance.seed", seed, at_least=0)
    name = f"generated-{hospitals}-{seed}"
    check_site_count(hospitals + 1, name)
    rng = np.random.default_rng(seed)
    half_width = 1.4 * math.sqrt(hospitals / 1000)
    towns = rng.uniform(-half_width, half_width, (math.ceil(hospitals / _HOSPITALS_PER_TOWN), 2))
    shares = np.arange(1, len(towns) + 1) ** -0.7
    shares /= shares.sum()
    town = rng.choice(len(towns), hospitals, p=shares)
    spread = 0.012 * np.sqrt(hospitals * shares[town])
    points = towns[town] + spread[:, None] * rng.normal(size=(hospitals, 2))
    is_rural = rng.random(hospitals) < _RURAL_SHARE
    points[is_rural] = rng.uniform(-half_width, half_width, (is_rural.sum(), 2))
    demands = np.clip(np.round(rng.lognormal(5.1, 0.9, hospitals)), 5, 1500).tolist()
    latitude, longitude = (_CENTRE + towns[0]).tolist()
    sites = [Site("0", latitude, longitude, role=Role.MAIN)]
    for (latitude, longitude), demand in zip((_CENTRE + points).tolist(), demands, strict=True):
        sites.append(Site(str(len(sites)), latitude, longitude, demand, DEFAULT_SD_RATIO * demand))
    return Instance(name, tuple(sites), model, estimated_km(sites, model))
