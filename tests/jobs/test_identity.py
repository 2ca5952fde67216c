"""Runs are pooled only if their instances have the same digest."""

from dataclasses import dataclass, fields, replace

import numpy as np

import scndp
from scndp._identity import instance_digest
from scndp.problems.model.instance import Site


@dataclass(frozen=True)
class Tolls(scndp.CostTerm):
    prices: np.ndarray

    def leg(self, fleet, km, minutes):
        return self.prices.sum() * km


@dataclass(frozen=True)
class OtherTolls(Tolls):
    pass


def test_every_later_key_and_term_that_is_used_makes_another_instance():
    instance = scndp.istanbul(10)
    model, many = instance.model, np.zeros(5000)
    platelets = replace(model.products.platelets, unit_value=1.0)
    changes = [
        {},
        {"direct_supply": True},
        {"stock": "perishable"},
        {"products": replace(model.products, platelets=platelets)},
        {"terms": {"tolls": Tolls(many)}},
        {"terms": {"fees": Tolls(many)}},
        {"terms": {"tolls": OtherTolls(many)}},
        {"terms": {"tolls": Tolls(np.arange(5000) == 2500)}},
    ]

    def digest(change):
        return instance_digest(replace(instance, model=replace(model, **change)))

    assert len(set(map(digest, changes))) == len(changes)
    assert digest({"terms": {"tolls": Tolls(many.copy())}}) == digest(changes[4])


def test_a_kind_of_vehicle_counts_by_its_values_and_not_their_spelling():
    def digest(**keys):
        model = replace(scndp.PLANNING, vehicles={"small": {"fleet": "van", **keys}})
        return instance_digest(scndp.istanbul(10, model=model))

    different = [{}, {"capacity": 60}, {"capacity": None}, {"starts": "7:00"}, {"fleet": "truck"}]
    digests = {digest(**keys) for keys in different}
    assert len(digests | {instance_digest(scndp.istanbul(10, model=scndp.PLANNING))}) == 6
    assert {digest(capacity=600), digest(capacity=60.0), digest(starts="7am")} <= digests


def test_every_column_of_a_site_counts_and_so_would_a_new_one():
    @dataclass(frozen=True)
    class LaterSite(Site):
        floor: int = 0

    instance = scndp.istanbul(10)
    main, first, *others = instance.sites

    def digest(**change):
        site = LaterSite(**vars(first) | change)
        return instance_digest(replace(instance, sites=(main, site, *others)))

    optional = [each.name for each in fields(LaterSite) if each.default in (None, 0)]
    assert {"opens", "max_vans", "today_from", "floor"} <= set(optional)
    digests = {digest(**{name: 1}) for name in optional}
    assert len(digests | {digest()}) == len(optional) + 1
    assert digest() == digest(name="Renamed") == instance_digest(instance)
    assert instance_digest(replace(instance, holds_today=True)) != digest()
