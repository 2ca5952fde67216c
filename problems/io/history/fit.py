"""Fits the model of demand to whole weeks of records."""

import math
from dataclasses import replace
from datetime import date

import numpy as np

from scndp.problems.model.history import SORT_PARTS, SORTS, History, HospitalFit, Records
from scndp.problems.model.instance import Floats
from scndp.problems.model.products import Products

#: With fewer weeks than this, no deviation is fitted.
FEWEST_WEEKS = 8
#: A difference counts only if it is this many standard errors.
_SIGNIFICANT = 2.5


def fit_history(
    mondays: tuple[date, ...],
    records: dict[str, Records],
    weeks: int,
    is_daily: bool,
    products: Products,
) -> History:
    """To the first `weeks`. `products` fills in what the records do not say of the groups."""
    hospitals, deviations, by_weekday, by_sort = {}, [], [], np.zeros(len(SORTS))
    for site, own in records.items():
        reported, weekly = own.reported[:weeks], own.by_week[:weeks]
        if not weekly[reported].any():
            continue
        units = own.units * ((own.day < 7 * weeks) & own.reported[own.day // 7])
        sorts = np.bincount(own.sort, units, len(SORTS))
        by_sort += sorts
        by_weekday.append(np.bincount(own.day % 7, units, 7))
        _, red, platelets, plasma = sorts.reshape(len(SORT_PARTS[0]), -1).sum(axis=1).tolist()
        known = red + platelets + plasma
        shares = (platelets / known, plasma / known) if known else (None, None)
        mean, count = float(weekly[reported].mean()), int(reported.sum())
        sd = float(weekly[reported].std(ddof=1)) if count >= FEWEST_WEEKS else None
        hospitals[site] = HospitalFit(count, mean, sd, *shares)
        if sd is not None:
            deviations.append(np.where(reported, weekly / mean - 1, np.nan))
    means = [fit.weekly_demand for fit in hospitals.values() if fit.weekly_sd is not None]
    shared = shared_sd(np.array(deviations), np.array(means)) if len(deviations) > 1 else None
    fits = list(hospitals.values())
    return History(
        mondays,
        records,
        weeks,
        hospitals,
        shared,
        _weekdays(np.array(by_weekday), fits, shared or 0.0) if is_daily and fits else None,
        _groups(by_sort.reshape([len(part) for part in SORT_PARTS]), products),
    )


def shared_sd(deviations: Floats, means: Floats) -> float | None:
    """From weeks' relative deviations, indexed [hospital, week], with NaN where none was reported.

    Its square is the mean covariance of two different hospitals, with steadier ones counting more.
    """
    variance = np.maximum(np.nanvar(deviations, axis=1, ddof=1), 1 / means)[:, None]
    weights = ~np.isnan(deviations) / variance

    def over_pairs(values: Floats) -> float:
        return float((values.sum(axis=0) ** 2 - (values**2).sum(axis=0)).sum())

    if (np.count_nonzero(weights, axis=0) > 1).sum() < FEWEST_WEEKS:
        return None
    covariance = over_pairs(weights * np.nan_to_num(deviations))
    if covariance < _SIGNIFICANT * math.sqrt(2 * over_pairs(weights**2 * variance)):
        return 0.0
    weeks = deviations.shape[1]
    shared = math.sqrt(covariance / over_pairs(weights) * weeks / (weeks - 1))
    # The network's total swings by at least what is shared.
    total = means @ np.nan_to_num(deviations) / np.maximum(means @ (weights > 0), 1e-9)
    return round(min(1.0, shared, float(total.std(ddof=1))), 4)


def _weekdays(units: Floats, fits: list[HospitalFit], shared: float) -> tuple[float, ...]:
    """From units by [hospital, weekday]. Steadier hospitals count more, which is more precise.

    But if the network's totals show another pattern beyond chance, it is theirs that stocks face.
    """
    weeks, mean, sd = np.array([(f.weeks, f.weekly_demand, f.weekly_sd or 0) for f in fits]).T
    own = np.maximum(sd**2 - (shared * mean) ** 2, mean)
    totals, weighted = (7 * each / each.sum() for each in (units.sum(axis=0), mean / own @ units))
    error = totals.max() * math.sqrt(7 * weeks @ own) / units.sum()
    factors = weighted if np.abs(weighted - totals).max() < _SIGNIFICANT * error else totals
    return tuple(factors.round(4).tolist())


def _groups(units: Floats, products: Products) -> dict[str, dict[str, float]]:
    """From units by [product, ABO, RhD]. A unit with no product counts as red cells.

    One more unit, in the model's shares, keeps every group above 0 and fills in a missing RhD.
    """
    found, names = {}, [name.lower() for name in SORT_PARTS[1][1:]]
    red, plasma = (units[0] + units[1])[1:], units[3, 1:].sum(axis=1)
    if red.any():
        keys = [f"{name}_{rh}" for name in names for rh in ("pos", "neg")]
        usual = np.reshape([vars(products.red_cells.groups)[key] + 1e-9 for key in keys], (-1, 2))
        abo, rh = red.sum(axis=1) + usual.sum(axis=1), red[:, 1:] + usual
        found["red_cells"] = _shares(keys, (rh * (abo / rh.sum(axis=1))[:, None]).ravel())
    if plasma.any():
        found["plasma"] = _shares(names, plasma + [vars(products.plasma.groups)[n] for n in names])
    return found


def _shares(keys: list[str], units: Floats) -> dict[str, float]:
    return dict(zip(keys, (units / units.sum()).round(7).tolist(), strict=True))


def with_groups(products: Products, name: str, shares: dict[str, float]) -> Products:
    product = getattr(products, name)
    return replace(products, **{name: replace(product, groups=replace(product.groups, **shares))})


def trend(totals: list[float], mondays: tuple[date, ...]) -> tuple[float, float] | None:
    """A straight line's first and last week, over the mean. None unless it is clear and large."""
    if len(totals) < FEWEST_WEEKS:
        return None
    time, level = np.array([day.toordinal() for day in mondays]), np.array(totals) / np.mean(totals)
    time = time - time.mean()
    slope = time @ level / (time @ time)
    error = np.std(level - slope * time, ddof=2) / math.sqrt(time @ time)
    is_clear = abs(slope) > 3.5 * error and abs(slope) * np.ptp(time) > 0.1
    return (1 + slope * time[0], 1 + slope * time[-1]) if is_clear else None
