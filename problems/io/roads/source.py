"""The keys that say where the roads are, and how to drive them."""

from dataclasses import KW_ONLY, dataclass

from scndp.framework import InputError, check_range
from scndp.problems.io.options import FERRY_KMH


def is_address(roads: str) -> bool:
    """Whether `instance.roads` names a server. Any other value is a file, and contacts nothing."""
    return "://" in roads


@dataclass(frozen=True)
class RoadSource:
    """`SitesFile` describes each key. `timeout` is its `roads_timeout`."""

    roads: str
    _: KW_ONLY
    ferries: bool = True
    minutes_factor: float = 1.0
    max_off_road_km: float = 2.0
    timeout: float = 30.0
    ferry_kmh: float = FERRY_KMH

    def __post_init__(self) -> None:
        check_range("instance.minutes_factor", self.minutes_factor, above=0, at_most=100)
        check_range("instance.max_off_road_km", self.max_off_road_km, above=0)
        check_range("instance.roads_timeout", self.timeout, above=0, at_most=86_400)
        check_range("instance.ferry_kmh", self.ferry_kmh, at_least=1, at_most=100)
        if is_address(self.roads) and self.ferry_kmh != FERRY_KMH:
            raise InputError(
                "instance.ferry_kmh is for a map. A server's speeds are those of its own profile"
            )
