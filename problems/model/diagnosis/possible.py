"""What each site could be in a plan, judged by its own role, demand and roads alone."""

import math
from functools import reduce

import numpy as np

from scndp.problems.model.diagnosis.drives import Drives
from scndp.problems.model.diagnosis.limits import Mask, loose, within
from scndp.problems.model.instance import Floats, Instance, Role


class Possible:
    """Arrays have an entry for each site. Loads are weekly."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.drives = instance, Drives(instance)
        sites, model, demand = instance.sites, instance.model, instance.demand
        truck_load = loose(model.truck.capacity) * model.truck.trips_per_week
        self.truck_load = truck_load if instance.has_trucks else math.inf
        self.van_load = loose(model.van.capacity) * model.van.trips_per_week
        self.capacity = np.array([loose(limit) for limit in instance.capacity])
        #: The most demand that the site can handle as a bank.
        self.room = np.minimum(self.capacity, self.truck_load)

        # What the roles allow.
        hospitals = np.array([site.needs_supply for site in sites])
        self.may_be_bank = np.array([site.may_be_bank for site in sites])
        self.may_ride_van = np.array([site.may_ride_van for site in sites])
        self.may_be_direct = np.array([site.role != Role.BANK for site in sites]) & hospitals
        self.may_be_direct &= instance.allows_direct_supply

        # What the limits leave of that.
        self.truck_minutes = self._truck_minutes(self.may_be_bank | self.may_be_direct)
        by_truck = within(self.truck_minutes, model.truck.max_minutes)
        self.can_be_bank: Mask = self.may_be_bank & by_truck & (demand <= self.room)
        self.can_be_bank &= model.max_banks != 0
        can_be_direct = self.may_be_direct & by_truck & (demand <= self.truck_load)
        #: The hospitals that must be a bank, or be served by one.
        self.needs_bank: Mask = hospitals & ~can_be_direct

    def van_round_trips(self, site: int, longest: float) -> Floats:
        """The least minutes of a van's route through `site`, from each site as its bank."""
        stop_minutes = self.instance.model.van.stop_minutes
        return self.drives.round_trips([site], self.may_ride_van, stop_minutes, longest)

    def label(self, site: int) -> str:
        return self.instance.sites[site].label

    def _truck_minutes(self, stops: Mask) -> Floats:
        """For each site, a time that is within the limit if any truck route through it is."""
        instance, truck = self.instance, self.instance.model.truck
        if not instance.has_trucks:
            return np.zeros(len(instance.sites))
        mains = instance.main_banks
        direct: Floats = reduce(
            np.minimum, (self.drives.direct_round_trips(main, truck.stop_minutes) for main in mains)
        )
        if within(direct[stops], truck.max_minutes).all():
            return direct
        return self.drives.round_trips(mains, stops, truck.stop_minutes)
