"""Runs the recorded weeks of a history through a plan and its baseline."""

import json
from dataclasses import dataclass
from datetime import date

import numpy as np

from scndp.framework import InputError
from scndp.problems.model.evaluation import Evaluation
from scndp.problems.model.history import SORTS, History
from scndp.problems.model.instance import Instance
from scndp.problems.model.products import PRODUCTS, blood_groups
from scndp.problems.simulation import days
from scndp.problems.simulation.demand import Demand, random_demand
from scndp.problems.simulation.results import Simulation
from scndp.problems.simulation.runs import Calendar, renewal_weeks, run_systems
from scndp.problems.simulation.stocks import System

#: What random numbers are for, beside the purposes in demand.py.
_UNRECORDED_GROUPS = 100


@dataclass(frozen=True)
class Replay:
    """Its systems are `plan` and, if there is one, `baseline`. Figures are as in `Figures`."""

    mondays: tuple[date, ...]
    #: The levels were fitted to this many of the weeks, and the rest were held back.
    fitted_weeks: int
    #: By system and figure: the units of each week, and the mean week's on random demand.
    weekly: dict[str, dict[str, list[float]]]
    predicted: dict[str, dict[str, float]]

    def mean(self, system: str, figure: str, weeks: slice = slice(None)) -> float:
        return float(np.mean(self.weekly[system][figure][weeks]))

    def metrics(self) -> dict[str, float]:
        """Of the weeks held back, if there are any."""
        weeks = slice(self.fitted_weeks % len(self.mondays), None)
        return {
            f"replayed.{system}.{figure}": self.mean(system, figure, weeks)
            for system, figures in self.weekly.items()
            for figure in figures
        }

    def json_text(self) -> str:
        """The contents of `replay.json`."""
        weeks = {"fitted_weeks": self.fitted_weeks, "mondays": list(map(str, self.mondays))}
        systems = {s: each | {"predicted": self.predicted[s]} for s, each in self.weekly.items()}
        return json.dumps({"format": 1, **weeks, **systems}) + "\n"


def history_to_replay(instance: Instance) -> History:
    if instance.history is None:
        raise InputError("task.replay runs recorded days: add instance.history=FILE")
    if instance.history.weekdays is None:
        raise InputError("task.replay needs each day's units, but the history has weekly totals")
    return instance.history


def replay(
    instance: Instance,
    history: History,
    plan: Evaluation,
    baseline: Evaluation | None,
    simulation: Simulation,
) -> Replay:
    """`simulation` is the prediction, and gives the seed and the rule on substitution."""
    renewal, seed = renewal_weeks(instance), simulation.seed
    priced = {"plan": plan} | ({} if baseline is None else {"baseline": baseline})
    systems = [
        System(instance, f"the {name}", each.stocks, each.van_routes, simulation.substitution)
        for name, each in priced.items()
    ]
    warm_up = 6 * renewal
    batch_of_week = np.append(np.zeros(warm_up, np.int64), 1 + np.arange(len(history.mondays)))
    calendar = Calendar(batch_of_week.repeat(7), opening_days=4 * 7 * renewal)
    demand = recorded_demand(instance, history, seed, warm_up)
    weekly, predicted = {}, {}
    found = run_systems(instance, systems, calendar, demand, seed)
    for name, system, counts in zip(priced, systems, found, strict=True):
        lacking = counts.stocks[..., days.SHORT]
        units = {
            "demanded": counts.stocks[..., days.DEMANDED],
            "short": lacking * ~system.is_on_call,
            "expired": counts.stocks[..., days.EXPIRED],
            "on_call_units": lacking * system.is_on_call,
        }
        weekly[name] = {figure: each.sum(axis=(1, 2)).tolist() for figure, each in units.items()}
        figures = getattr(simulation, name).figures
        predicted[name] = {figure: round(getattr(figures, figure).mean, 6) for figure in units}
    return Replay(history.mondays, history.fitted_weeks, weekly, predicted)


def recorded_demand(instance: Instance, history: History, seed: int, warm_up: int) -> Demand:
    """Demand is drawn in the weeks of the warm-up, and in those that a hospital did not report."""
    drawn = random_demand(instance, seed, warm_up + len(history.mondays))
    groups = blood_groups(instance.model.products, dict.fromkeys(instance.products_in_demand, 1.0))
    products = [PRODUCTS.index(group.product) for group in groups]
    within_product = np.array([group.share for group in groups]) + 1e-12

    def demand_of(site: int) -> days.Ints:
        demand, records = drawn(site), history.records.get(instance.sites[site].id)
        if records is None:
            return demand
        rng = np.random.default_rng([seed, site, _UNRECORDED_GROUPS])
        shares = within_product * (instance.product_shares[products, site] + 1e-12)
        recorded = demand[7 * warm_up :]
        recorded[(records.reported | (records.by_week > 0)).repeat(7)] = 0
        for sort in np.unique(records.sort):
            product, abo, rh = SORTS[sort]
            fits = [
                product in ("", group.product)
                and (not abo or group.name.rstrip("+-") in ("", abo))
                and (not rh or group.product != "red_cells" or group.name.endswith(rh))
                for group in groups
            ]
            chances, at = shares * fits if any(fits) else shares, records.sort == sort
            whole_units = np.diff(records.units[at].cumsum().round(), prepend=0).astype(np.int64)
            recorded[records.day[at]] += rng.multinomial(whole_units, chances / chances.sum())
        return demand

    return demand_of
