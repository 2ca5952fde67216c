"""What each site could be in a plan, judged by its own role, demand, hours and roads alone."""

import math

import numpy as np

from scndp.problems.model.diagnosis.drives import Drives
from scndp.problems.model.diagnosis.limits import Mask, loose
from scndp.problems.model.diagnosis.trips import Check, Trips, fitting
from scndp.problems.model.instance import Instance, Role


class Possible:
    """Arrays have an entry for each site. Loads are weekly."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.drives = instance, Drives(instance)
        sites, model, demand = instance.sites, instance.model, instance.demand

        # What the roles allow.
        hospitals = np.array([site.needs_supply for site in sites])
        self.is_main: Mask = np.array([site.role == Role.MAIN for site in sites])
        self.may_be_bank = np.array([site.may_be_bank for site in sites])
        self.may_ride_van = np.array([site.may_ride_van for site in sites])
        self.may_be_direct = np.array([site.role != Role.BANK for site in sites]) & hospitals
        self.may_be_direct &= instance.allows_direct_supply
        self.may_send_vans = np.array([site.max_vans != 0 for site in sites])

        # What the limits leave of that.
        truck_stops = self.may_be_bank | self.may_be_direct
        self.trucks = self._kinds("truck", truck_stops) if instance.has_trucks else []
        self.vans = self._kinds("van", self.may_ride_van)
        self.truck_checks = [_truck_checks(trips, truck_stops) for trips in self.trucks]
        by_truck = np.any([*map(fitting, self.truck_checks)], axis=0) if self.trucks else True
        self.truck_load = max((trips.weekly_load for trips in self.trucks), default=math.inf)
        self.capacity = np.array([loose(limit) for limit in instance.capacity])
        #: The most demand that the site can handle as the origin of vans.
        self.room = np.where(self.is_main, np.inf, np.minimum(self.capacity, self.truck_load))
        self.can_be_bank: Mask = self.may_be_bank & by_truck & (demand <= self.room)
        self.can_be_bank &= model.max_banks != 0
        #: The sites that can hold the stock of other hospitals.
        self.can_serve: Mask = self.can_be_bank | (self.is_main & model.main_vans)
        #: The hospitals that must be a bank, or be served by van.
        self.needs_bank: Mask = hospitals & ~(self.may_be_direct & by_truck)

    def label(self, site: int) -> str:
        return self.instance.sites[site].label

    def _kinds(self, fleet: str, stops: Mask) -> list[Trips]:
        kinds = (kind for kind in self.instance.kinds.values() if kind.fleet == fleet)
        return [Trips(self.instance, self.drives, kind, stops) for kind in kinds]


def _truck_checks(trips: Trips, stops: Mask) -> list[Check]:
    direct = trips.from_main_banks(by_paths=False)
    return direct if fitting(direct)[stops].all() else trips.from_main_banks(by_paths=True)
