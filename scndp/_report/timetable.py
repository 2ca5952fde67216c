"""Each route as its driver needs it: the vehicle, the days, the clock, and whole units."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scndp._outcome import Outcome
from scndp._report.assumptions import has_straight_lines
from scndp._report.stock import on_call_by_site
from scndp._report.text import times_a_week, whole_units
from scndp.framework.phases import check_stop
from scndp.problems.model.clock import time_text
from scndp.problems.model.evaluation import PricedRoute
from scndp.problems.model.instance import Instance, Site
from scndp.problems.model.routes import Visit, timetable
from scndp.problems.model.vehicles import trip_days

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MINUTES_A_DAY = 24 * 60


class Call(NamedTuple):
    """One row of a timetable. What does not apply, as at the route's two ends, is blank."""

    site: Site
    hours: str = ""
    arrive: str = ""
    wait: int | None = None
    deliver: str = ""
    leave: str = ""
    units: int | None = None
    on_board: int | None = None


class Trip(NamedTuple):
    """`visits` and `deliveries` are exact. `calls` are rounded to whole minutes and units."""

    fleet: str
    number: int
    route: PricedRoute
    visits: list[Visit]
    #: The mean units for each stop.
    deliveries: list[float]
    calls: list[Call]

    @property
    def name(self) -> str:
        return f"{self.fleet.title()} {self.number}"

    @property
    def title(self) -> str:
        """Its name, with its kind of vehicle unless that is the fleet's own."""
        return self.name + f" ({self.route.vehicle})" * (self.route.vehicle != self.fleet)

    @property
    def days(self) -> str:
        return days_text(self.route.trips_per_week)

    def delivery_time(self, site: Site) -> str:
        return next(call.deliver for call in self.calls[1:] if call.site is site)


#: By fleet and number, the trucks first.
Trips = dict[tuple[str, int], Trip]


def trips_of(outcome: Outcome) -> Trips:
    instance, evaluation, found = outcome.instance, outcome.evaluation, {}
    own = dict(zip(instance.index, instance.demand.tolist(), strict=True))
    pooled = own | {bank.id: bank.weekly_demand for bank in evaluation.banks}
    for fleet, routes, demand in (
        ("truck", evaluation.truck_routes, pooled),
        ("van", evaluation.van_routes, own),
    ):
        for number, route in enumerate(routes, start=1):
            check_stop()
            visits = timetable(instance, route.sites, instance.kinds[route.vehicle])
            deliveries = [demand[stop] / route.trips_per_week for stop in route.sites[1:-1]]
            calls = list(_calls(instance, visits, whole_units(deliveries)))
            found[fleet, number] = Trip(fleet, number, route, visits, deliveries, calls)
    return found


def is_timed(instance: Instance) -> bool:
    """Whether times mean anything, which in a benchmark file they do only with time windows."""
    return instance.geographic or any(site.closes is not None for site in instance.sites)


def drivers_warning(outcome: Outcome) -> str:
    """For every printed page, since a driver sees nothing else of the report."""
    instance = outcome.instance
    is_straight = (
        instance.geographic and instance.road_minutes is None and has_straight_lines(instance)
    )
    text = f"Times {'are straight-line estimates, and ' * is_straight}include no breaks."
    on_call = on_call_by_site(instance, outcome.evaluation).values()
    if products := sorted({name for names in on_call if names for name in names.split(", ")}):
        text += f" A stop's units include any {' or '.join(products)} on call, fetched apart."
    return text


def days_text(trips_per_week: float) -> str:
    """The days on which the simulation, and perishable stock's levels, take it to run."""
    if trips_per_week not in range(1, 7):
        return times_a_week(trips_per_week).capitalize()
    return ", ".join(_DAYS[day] for day in trip_days(trips_per_week))


def opening_hours(instance: Instance, site: Site) -> str:
    opens, closes = (t is not None and _clock(instance, t) for t in (site.opens, site.closes))
    if opens and closes:
        return f"{opens} to {closes}"
    return f"from {opens}" if opens else f"until {closes}" if closes else ""


def _calls(instance: Instance, visits: Sequence[Visit], units: Sequence[int]) -> Iterator[Call]:
    (origin, *stops, back), on_board = visits, sum(units)
    yield Call(origin.site, leave=_clock(instance, origin.leaves), on_board=on_board)
    for (site, *times), delivered in zip(stops, units, strict=True):
        arrive, deliver, leave = (_clock(instance, time) for time in times)
        wait = round(times[1]) - round(times[0])
        on_board -= delivered
        hours = opening_hours(instance, site)
        yield Call(site, hours, arrive, wait or None, deliver, leave, delivered, on_board)
    yield Call(back.site, arrive=_clock(instance, back.arrives))


def _clock(instance: Instance, minutes: float) -> str:
    """`01:30 +1` is on the next day. A benchmark's times are plain numbers."""
    if not instance.geographic or round(minutes) == _MINUTES_A_DAY:
        return "24:00" if instance.geographic else f"{round(minutes):,}"
    days, minute = divmod(round(minutes), _MINUTES_A_DAY)
    return time_text(minute) + (f" {days:+}".replace("-", "−") if days else "")
