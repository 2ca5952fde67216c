"""The keys of `task=stress`, and what it found."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from scndp.framework import InputError, check_range
from scndp.problems.model.products import RedCellGroups, check_whole
from scndp.problems.model.wording import quoted
from scndp.problems.simulation.results import Estimate

#: The red cells' groups, from their keys to their names.
GROUPS = {k: k.replace("_neg", "-").replace("_pos", "+").upper() for k in vars(RedCellGroups())}


@dataclass(frozen=True)
class StressOptions:
    #: How long a site is lost.
    days: int = 7
    #: The units of red cells that a surge needs in one day.
    surge: int = 150
    #: The ids of the hospitals. None is each that holds stock or a reserve in the plan.
    surge_at: tuple[str, ...] | None = None
    #: In a supply cut: the share of each order that is filled, for which groups, and how long.
    supply: float = 0.75
    groups: tuple[str, ...] = ("o_neg",)
    cut_days: int = 28

    def __post_init__(self) -> None:
        check_whole("task.days", self.days, 0, 365)
        check_whole("task.cut_days", self.cut_days, 0, 365)
        check_whole("task.surge", self.surge, 0, 100_000)
        check_range("task.supply", self.supply, at_least=0, at_most=1)
        known = [*GROUPS, "red_cells", "platelets", "plasma"]
        for group in set(self.groups).difference(known):
            raise InputError(f"task.groups has {quoted(group)}; choose from {', '.join(known)}")


@dataclass(frozen=True)
class Harm:
    """What one shock does, beyond what the same days bring without it. Intervals are 95%."""

    #: The one that is lost, or has the surge. None for a supply cut.
    site: str | None
    #: Those whose blood comes from or through the site, or from the same stock in a surge.
    hospitals: int
    #: The most minutes to one of them from its nearest remaining source. None if one has none.
    longest_drive: float | None
    #: Whether a main bank remains, from which what is short can be fetched.
    can_fetch: bool
    trials: int
    #: Units that the stock which was asked for them did not have.
    short: Estimate
    #: Units that hospitals had to ask of a stock at another site, and those that reserves met.
    driven: Estimate
    from_reserves: Estimate
    #: The hospitals that lost their stock, or whose stock ran out.
    affected: Estimate
    #: The share of the trials in which a stock ran out, and in those the days before the first did.
    runs_out: Estimate
    days_to_run_out: Estimate | None


@dataclass(frozen=True)
class Harms:
    """Of one network, worst first."""

    losses: tuple[Harm, ...]
    surges: tuple[Harm, ...]
    cut: Harm


@dataclass(frozen=True)
class Stress:
    options: StressOptions
    seed: int
    plan: Harms
    #: What the headline is against.
    baseline: Harms | None
    notes: tuple[str, ...] = ()

    def metrics(self) -> dict[str, float]:
        """Units short in each network's worst loss and surge, and in the cut."""
        return {
            f"stress.{name}.{kind}.short": worst.short.mean
            for name, each in (("plan", self.plan), ("baseline", self.baseline))
            if each
            for kind, harms in (("loss", each.losses), ("surge", each.surges), ("cut", [each.cut]))
            for worst in harms[:1]
        }

    def json_text(self) -> str:
        """The contents of `stress.json`."""
        networks = {"plan": _plain(self.plan), "baseline": _plain(self.baseline)}
        content = {"format": 1, "seed": self.seed, **asdict(self.options), **networks}
        return json.dumps(content, ensure_ascii=False, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, Harms | Harm | Estimate):
        fields = value._asdict() if isinstance(value, Estimate) else vars(value)
        return {name: _plain(each) for name, each in fields.items()}
    if isinstance(value, tuple):
        return list(map(_plain, value))
    return round(value, 6) if isinstance(value, float) else value
