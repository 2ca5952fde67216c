"""Are the sites' places distinct enough, and fine enough, to route by?"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from scndp.problems.io.sites.checks.geography import places_of
from scndp.problems.model.instance import Floats, Site
from scndp.problems.model.wording import counted, listed

#: Steps in a degree, and what rounding to them is called.
_COARSE_GRIDS = ((1, "whole degrees, or about 110 km"), (10, "tenths of a degree, or about 11 km"))
#: Whole minutes, and two decimals. They are too coarse only if they put sites on one spot.
_MIDDLING_GRIDS = (60, 100)
#: A hospital park may have three hospitals at one address.
_MOST_ON_A_CAMPUS = 3
_FIX = "Give each its own coordinates, to three decimals or more, or give instance.distances"


def precision_warnings(sites: Sequence[Site], source: str) -> Iterator[str]:
    yield from (f"{source}: {doubt}. {_FIX}." for doubt in (*_shared(sites), *_coarse(sites)))


def _shared(sites: Sequence[Site]) -> Iterator[str]:
    """A register that cannot find an address often gives the middle of its town."""
    hospitals = [site for site in sites if site.needs_supply]
    at_point = defaultdict(list)
    for site in hospitals:
        at_point[site.latitude, site.longitude].append(site)
    groups = sorted((group for group in at_point.values() if len(group) > 1), key=len, reverse=True)
    sharing = sum(map(len, groups))
    if sharing < max(3, len(hospitals) / 4):
        groups = [
            group
            for group in groups
            if len(group) > _MOST_ON_A_CAMPUS or (len(group) > 2 and _is_rounded(group[0]))
        ]
    if groups:
        names = "; ".join(listed((site.label for site in group), 5) for group in groups[:3])
        yield (
            f"{counted(sum(map(len, groups)), 'hospital')} share {counted(len(groups), 'point')}, "
            f"perhaps the middle of a town, so drives between them count as 0 km: {names}"
        )


def _coarse(sites: Sequence[Site]) -> Iterator[str]:
    places = places_of(sites)
    for steps, name in _COARSE_GRIDS:
        if len(sites) > 2 and _on_grid(places, steps).all():
            yield f"the coordinates are too coarse to route by, as all are in {name}"
            return
    # Among rounded places, some are rounder still by chance.
    if 2 * sum(map(_is_rounded, sites)) < len(sites):
        coarse = _on_grid(places, 10) & places.any(axis=1)
        if labels := [s.label for s, is_coarse in zip(sites, coarse, strict=True) if is_coarse]:
            yield (
                "the coordinates of some sites have at most one decimal, and so may be 5 km out "
                f"or more: {listed(labels, 5)}"
            )


def _is_rounded(site: Site) -> bool:
    return any(_on_grid(places_of([site]), steps)[0] for steps in _MIDDLING_GRIDS)


def _on_grid(places: Floats, steps: int) -> NDArray[np.bool_]:
    """Whether both coordinates of each place are a whole number of steps."""
    return np.asarray((abs(places - (places * steps).round() / steps) < 1e-6).all(axis=1))
