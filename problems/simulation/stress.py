"""Tries every shock on a plan and its baseline, until the worst losses are known well enough."""

import math
from collections.abc import Sequence
from dataclasses import fields
from functools import partial

import numpy as np

from scndp.framework import InputError
from scndp.framework.phases import counted, phase
from scndp.problems.model.evaluation import Evaluation
from scndp.problems.model.instance import Floats, Instance
from scndp.problems.model.wording import quoted
from scndp.problems.simulation.demand import random_demand
from scndp.problems.simulation.estimates import ratios
from scndp.problems.simulation.harms import GROUPS, Harm, Harms, Stress, StressOptions
from scndp.problems.simulation.results import Estimate
from scndp.problems.simulation.shocks import DrawDemand, Network, Round, Tally, surge_units

#: So many of the worst losses get more rounds, until their units short are known to this share.
WORST, PRECISION = 5, 0.1
#: A loss with next to no harm may never reach that share. Within these units, that is no news.
_FINE_UNITS = 0.1
_MOST_ROUNDS, _MOST_HOSPITAL_ROUNDS = 100, 10_000


def stress_networks(
    instance: Instance,
    evaluation: Evaluation,
    baseline: Evaluation | None,
    options: StressOptions,
    seed: int,
    draw: DrawDemand | None = None,
) -> Stress:
    """Both get the same shocks on the same days, which `draw` gives in place of random ones."""
    if not instance.has_trucks:
        raise InputError(f"{instance.name} has no trucks to disrupt: use task=evaluate")
    instance.model.check_truck_days()
    given = {"the plan": evaluation} | ({"the baseline": baseline} if baseline else {})
    networks = {name: Network(instance, name, each) for name, each in given.items()}
    surges = _surge_sites(networks["the plan"], options)
    draw, found, notes = draw or partial(random_demand, instance), [], []
    for name, network in networks.items():
        with phase(f"Losing each site of {name}"):
            losses = _losses(network, int(options.days), seed, draw)
        with phase(f"Trying surges and a supply cut on {name}"):
            found.append(Harms(losses, *_surges_and_cut(network, surges, options, seed, draw)))
        notes += [
            f"after {harm.trials:,} trials, the units that {name} is short without "
            f"{instance.site(str(harm.site)).label} are not known to ±{PRECISION:.0%}"
            for harm in _unsure(losses)
            if harm.short.high - harm.short.mean > _FINE_UNITS
        ]
    keys = StressOptions(**{key.name: getattr(options, key.name) for key in fields(StressOptions)})
    return Stress(keys, seed, found[0], found[1] if baseline else None, tuple(notes))


def _surge_sites(plan: Network, options: StressOptions) -> list[int]:
    instance = plan.instance
    hospitals = [at for at, site in enumerate(instance.sites) if site.needs_supply]
    if options.surge_at is None:
        sites = [at for at in hospitals if instance.reserve[at] >= 1 or at in plan.holders]
    else:
        for id in options.surge_at:
            if instance.index.get(id) not in hospitals:
                raise InputError(f"task.surge_at has {quoted(id)}, which is no hospital's id")
        sites = [instance.index[id] for id in dict.fromkeys(options.surge_at)]
    return sites if "red_cells" in instance.products_in_demand else []


def _losses(network: Network, days: int, seed: int, draw: DrawDemand) -> tuple[Harm, ...]:
    tallies: dict[int, list[Tally]] = {site: [] for site in network.sources}
    harms, sites = {}, network.sources
    hospitals = sum(map(len, network.hospitals))
    for number in range(min(_MOST_ROUNDS, 1 + _MOST_HOSPITAL_ROUNDS // hospitals)):
        trials = Round(network, days, seed * _MOST_ROUNDS + number, draw)
        for site in counted(sites):
            tallies[site].append(trials.loss(site))
            behind = [at for n in network.stocks_behind(site) for at in network.hospitals[n]]
            harms[site] = _harm(network, site, len(behind), behind, tallies[site])
        worst = _worst_first(list(harms.values()))
        if not (sites := [network.instance.index[str(harm.site)] for harm in _unsure(worst)]):
            break
    return worst


def _surges_and_cut(
    network: Network, sites: list[int], options: StressOptions, seed: int, draw: DrawDemand
) -> tuple[tuple[Harm, ...], Harm]:
    instance, trials, surges = network.instance, Round(network, 1, seed, draw), []
    for site in counted(sorted(sites, key=network.stock_of.__getitem__)):
        tally = trials.surge(site, surge_units(instance, int(options.surge)))
        sharing = len(network.hospitals[network.stock_of[site]])
        surges.append(_harm(network, site, sharing, [site], [tally]))
    named = {GROUPS.get(key, key) for key in options.groups}
    is_cut = [not named.isdisjoint((each.name, each.product)) for each in instance.blood_groups]
    trials = Round(network, int(options.cut_days), seed, draw)
    tally = trials.cut(np.where(is_cut, float(options.supply), 1.0))
    everyone = [site for sites in network.hospitals for site in sites]
    return _worst_first(surges), _harm(network, None, len(everyone), everyone, [tally])


def _harm(
    network: Network, site: int | None, hospitals: int, in_need: list[int], tallies: list[Tally]
) -> Harm:
    """The longest drive is to a hospital `in_need`, from a source other than `site`."""
    figures = {key: np.concatenate([vars(t)[key] for t in tallies]) for key in vars(tallies[0])}
    lasts = figures.pop("lasts")
    drive = max((network.nearest(each, site)[0] for each in in_need), default=0.0)
    ran_out = np.isfinite(lasts)
    return Harm(
        site=None if site is None else network.instance.sites[site].id,
        hospitals=hospitals,
        longest_drive=drive if drive < math.inf else None,
        can_fetch=all(network.has_main(each, site) for each in in_need),
        trials=len(lasts),
        short=_mean(figures.pop("short"), least=-math.inf),
        runs_out=_mean(ran_out.astype(np.float64), most=1.0),
        days_to_run_out=_mean(lasts[ran_out]) if ran_out.sum() > 1 else None,
        **{key: _mean(values) for key, values in figures.items()},
    )


def _mean(values: Floats, least: float = 0.0, most: float = math.inf) -> Estimate:
    return ratios(values[:, None], np.ones((len(values), 1)), least, most)[0]


def _worst_first(harms: list[Harm]) -> tuple[Harm, ...]:
    return tuple(sorted(harms, key=lambda harm: (-harm.short.mean, -harm.driven.mean)))


def _unsure(losses: Sequence[Harm]) -> list[Harm]:
    return [
        harm
        for harm in losses[:WORST]
        if harm.short.high - harm.short.mean > PRECISION * abs(harm.short.mean)
    ]
