"""Names the sites that are far from a road, cut off, or across a ferry.

OSRM reports none of these. It moves a site any distance to reach a road, so a site outside the
map, or one with latitude and longitude swapped, would get drives that look sound.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from scndp.framework import InputError
from scndp.problems.io.roads.source import RoadSource, is_address
from scndp.problems.io.roads.table import NOTABLE_MOVE_METRES, Mask, Table
from scndp.problems.model.instance import Role, Site
from scndp.problems.model.wording import counted, listed

#: The middle of a large hospital's grounds is nearer than this to a road.
_USUAL_OFF_ROAD_KM = 0.5
_NAMED = 5


def off_road(sites: Sequence[Site], table: Table, source: RoadSource, name: str) -> Iterator[str]:
    """An error for sites beyond `max_off_road_km`, and a warning for others that are far."""
    km = table.off_road_metres.astype(np.float64) / 1000

    def beyond(limit: float) -> str:
        far = [site for site in np.argsort(-km, kind="stable") if km[site] > limit]
        places = listed((f"{sites[site].label} at {km[site]:,.1f} km" for site in far), _NAMED)
        count = counted(len(far), "site")
        return f"{count} over {limit:g} km from the road network of {name}: {places}"

    too_far = km > source.max_off_road_km
    if too_far.mean() > 0.5 and np.median(km) > 10 * _USUAL_OFF_ROAD_KM:
        raise InputError(
            f"instance.roads: {beyond(source.max_off_road_km)}. Check that the map covers the "
            "sites, and that their latitude and longitude are not swapped"
        )
    if too_far.any():
        raise InputError(
            f"instance.roads: {beyond(source.max_off_road_km)}. Correct the coordinates, use a "
            "wider map, leave them out with instance.exclude, or accept them with "
            f"instance.max_off_road_km={np.floor(km.max() * 10 + 1) / 10:g}"
        )
    if (km > _USUAL_OFF_ROAD_KM).any():
        yield f"{beyond(_USUAL_OFF_ROAD_KM)}. Their drives start and end at the nearest road."
    moves = table.off_road_metres - table.own_street_metres
    if moved := np.flatnonzero(moves > NOTABLE_MOVE_METRES).tolist():
        places = listed((f"{sites[i].label}, {1000 * km[i]:.0f} m away" for i in moved), _NAMED)
        yield (
            f"On {name}, the street nearest to some sites joins no others, so their drives start "
            f"on another road: {places}. If water lies between, add the bridge or ferry to the map."
        )


def cut_off(sites: Sequence[Site], table: Table, source: RoadSource, name: str) -> Iterator[str]:
    """An error for hospitals that no main bank can supply, and a warning for other lost drives."""
    roads = np.isfinite(table.seconds)
    if roads.all():
        return
    joined = np.zeros(len(sites), dtype=bool)
    for position, site in enumerate(sites):
        if site.role == Role.MAIN and not joined[position]:
            joined |= _reached(roads, position) & _reached(roads.T, position)
    stranded = [site for site, is_joined in zip(sites, joined, strict=True) if not is_joined]
    if hospitals := [site.label for site in stranded if site.needs_supply]:
        way_out = "Use a wider map" if source.ferries else "Allow instance.ferries=true"
        raise InputError(
            f"instance.roads: on {name}, no roads lead from a main bank and back to "
            f"{counted(len(hospitals), 'hospital')}: {listed(hospitals)}. {way_out}, give them a "
            "main bank of their own, or leave them out with instance.exclude. If the map only "
            "lacks a driveway or a gate, move the site onto the public road"
        )
    if stranded:
        labels = listed((site.label for site in stranded), _NAMED)
        yield f"{name} has no roads from a main bank and back to {labels}: no bank can open there."
    lost = ~roads & joined & joined[:, np.newaxis]
    if count := int(lost.sum()):
        origin, destination = divmod(int(lost.argmax()), len(sites))
        yield (
            f"{name} has no road for {counted(count, 'drive')}, such as from "
            f"{sites[origin].label} to {sites[destination].label}. The plan avoids them."
        )


def ferry(sites: Sequence[Site], table: Table, source: RoadSource) -> Iterator[str]:
    """Names the sites that rely on ferries the most."""
    drives = table.ferry_drives
    if drives.any():
        most = [
            site for site in np.argsort(-drives, kind="stable") if drives[site] > drives.max() / 2
        ]
        speed = f"{source.ferry_kmh:g} km/h (instance.ferry_kmh)"
        if is_address(source.roads):
            speed = "the server's speed, which OSRM sets to only 5 km/h"
        yield (
            f"Ferries: drives to {listed((sites[site].label for site in most), 3)} take one, with "
            f"no waiting and no fare. Where the map gives no crossing time, it sails at {speed}. "
            "instance.ferries=false forbids them."
        )


def _reached(roads: Mask, start: int) -> Mask:
    """The sites that some chain of drives leads to from `start`."""
    reached: Mask = np.arange(len(roads)) == start
    newest = reached
    while newest.any():
        newest = roads[newest].any(axis=0) & ~reached
        reached = reached | newest
    return reached
