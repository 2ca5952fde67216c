"""What the stocks hold, waste and fetch, as the model predicts it, beside the baseline's."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple
from weakref import WeakKeyDictionary

from scndp._outcome import Outcome
from scndp._report.headline import baseline_label
from scndp._report.supply import Drive, drive_of
from scndp._report.text import amount, site_label
from scndp.problems.model.contents import StockContents, stock_contents
from scndp.problems.model.evaluation import Evaluation, PricedBank
from scndp.problems.model.instance import Instance
from scndp.problems.model.products import BloodGroup
from scndp.problems.model.stock import reserve_expired
from scndp.problems.model.wording import counted

ON_CALL = "on call"
#: Several sections and sheets ask for the same stocks, which is slow with thousands of them.
_known: WeakKeyDictionary[Instance, dict[tuple[PricedBank, ...], list[StockContents]]]
_known = WeakKeyDictionary()


class System(NamedTuple):
    """Weekly figures of the plan or its baseline, without reserves. `held` is a daily mean."""

    label: str
    cost: float
    held: float
    expired: float
    short: float
    on_call_units: float


def contents_of(instance: Instance, evaluation: Evaluation) -> list[StockContents]:
    known = _known.setdefault(instance, {})
    if (stocks := evaluation.stocks) not in known:
        known[stocks] = stock_contents(instance, stocks)
    return known[stocks]


def has_levels(outcome: Outcome) -> bool:
    """Whether stock is perishable, or was simulated as such."""
    return outcome.instance.model.is_perishable or outcome.simulation is not None


def levels_of(instance: Instance, contents: StockContents) -> list[int | str | None]:
    """For each of the instance's groups. None is one that a compatible group stands in for."""
    return [
        ON_CALL if group.product in contents.on_call else contents.levels.get(group)
        for group in instance.blood_groups
    ]


def group_title(group: BloodGroup) -> str:
    """`capitalize` would turn AB into ab."""
    return group.label[0].upper() + group.label[1:]


def on_call_by_site(instance: Instance, evaluation: Evaluation) -> defaultdict[str, str]:
    """In words, the products that each hospital needs, and that its stock does not hold."""
    if not (instance.model.is_perishable and instance.model.products.may_be_on_call):
        return defaultdict(str)
    return _needed_on_call(instance, evaluation)


def _needed_on_call(instance: Instance, evaluation: Evaluation) -> defaultdict[str, str]:
    words = defaultdict[str, str](str)
    shares = dict(zip(instance.model.products.by_name(), instance.product_shares, strict=True))
    for stock, contents in zip(evaluation.stocks, contents_of(instance, evaluation), strict=True):
        for site in (stock.id, *stock.hospitals):
            needed = (name for name in contents.on_call if shares[name][instance.index[site]])
            words[site] = ", ".join(needed).replace("_", " ")
    return words


def predicted_systems(outcome: Outcome) -> list[System]:
    """The plan, and then its baseline if it has one. Empty unless stock is perishable."""
    if not outcome.instance.model.is_perishable:
        return []
    evaluations = {"This plan": outcome.evaluation}
    if baseline := outcome.baseline:
        evaluations[baseline_label(baseline)] = baseline.evaluation
    systems = []
    for label, evaluation in evaluations.items():
        contents = contents_of(outcome.instance, evaluation)
        units = (math.fsum(getattr(c, name) for c in contents) for name in System._fields[2:])
        systems.append(System(label, evaluation.cost.total, *units))
    return systems


def safety_stock(evaluation: Evaluation) -> float:
    return math.fsum(stock.safety_stock for stock in evaluation.stocks)


def longest_fetch(instance: Instance, holders: Iterable[str]) -> Drive | None:
    """The longest drive, in km, to one of these stocks from its nearest main bank."""
    drives = (
        drive_of(instance, min(instance.main_banks, key=lambda main: instance.km[main, at]), at)
        for at in map(instance.index.__getitem__, holders)
    )
    return max((drive for drive in drives if drive.km), key=lambda drive: drive.km, default=None)


def fetch_sentences(outcome: Outcome) -> list[str]:
    """How far blood comes when it is short, and when it is on call; and what is in reserve."""
    instance, lines = outcome.instance, []
    contents = contents_of(instance, outcome.evaluation) if has_levels(outcome) else []
    if drive := longest_fetch(instance, [each.id for each in contents]):
        lines.append(
            "A unit that is short has to be fetched from the nearest main bank. The longest "
            f"fetch is {_fetch_text(drive)}."
        )
    for name in instance.products_in_demand:
        holders = [each.id for each in contents if name in each.on_call]
        if not holders:
            continue
        words, on_call = name.replace("_", " "), _needed_on_call(instance, outcome.evaluation)
        if waiting := sum(
            words in on_call[site.id] for site in instance.sites if site.needs_supply
        ):
            drive = longest_fetch(instance, holders)
            lines.append(
                f"There is no stock of {words} for {counted(waiting, 'hospital')}, where each "
                "unit is on call: it is fetched while the patient waits."
                + (f" The longest fetch to such a stock is {_fetch_text(drive)}." if drive else "")
            )
    if keepers := int((instance.reserve > 0).sum()):
        expired = amount(float(reserve_expired(instance).sum()))
        lines.append(
            f"Kept apart for emergencies, at {counted(keepers, 'hospital')}: "
            f"{amount(float(instance.reserve.sum()))} units of O− red cells, of which {expired} "
            "expire a week. They are the same in every network, and are left out of the units "
            "held and expired."
        )
    return lines


def _fetch_text(drive: Drive) -> str:
    ends = f"to {site_label(drive.site)} from {site_label(drive.source)}"
    if drive.minutes == math.inf:
        return f"impossible, with no road {ends}"
    return f"{amount(drive.km)} km, or {amount(drive.minutes)} minutes, {ends}"
