"""Runs are pooled only if their instances have the same digest."""

from dataclasses import dataclass, replace

import numpy as np

import scndp
from scndp._identity import instance_digest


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
