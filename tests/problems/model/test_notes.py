from dataclasses import replace

import pytest

import scndp
from scndp.problems.model.notes import contradictions
from scndp.problems.model.parameters import PRESETS
from scndp.problems.model.scenarios import SCENARIOS
from tests.command import ROOT


class Misspelt(scndp.CostTerm):
    def leg(self, fleet, km, minutes):
        return km

    def route(self, km):
        return km


def changed(settings, key, value):
    head, _, rest = key.partition(".")
    return replace(
        settings, **{head: changed(getattr(settings, head), rest, value) if rest else value}
    )


def network(preset, keys):
    model = PRESETS[preset]
    for key, value in keys.items():
        model = changed(model, key, value)
    return scndp.generated(12, model=model)


@pytest.mark.parametrize("preset", PRESETS)
def test_no_preset_or_scenario_gets_a_note(preset):
    for scenario in SCENARIOS:
        assert not contradictions(scndp.istanbul(10, model=PRESETS[preset], scenario=scenario))
    plain = network(preset, {})
    assert not contradictions(replace(plain, km=plain.km * 2, road_minutes=plain.km))
    assert not contradictions(replace(plain, road_shapes=object()))


def test_a_benchmark_gets_a_note_only_for_direct_supply_without_trucks():
    instance = scndp.read_benchmark(ROOT / "tests/data/tiny-benchmark.dat")
    assert not contradictions(instance)
    (note,) = contradictions(changed(instance, "model.direct_supply", True))
    assert "no trucks" in note


@pytest.mark.parametrize(
    ("preset", "trips", "cover", "fitting"),
    [("planning", 7, 8, 2), ("thesis", 2, 7, 5), ("planning", 0.5, 8, 15), ("planning", 1, 2, 8)],
)
def test_the_cover_days_named_end_the_note(preset, trips, cover, fitting):
    keys = {"truck.trips_per_week": trips, "cover_days": cover}
    (note,) = contradictions(network(preset, keys))
    assert f"model.cover_days={fitting} covers" in note
    assert ("too little" in note) == (cover < fitting)
    assert not contradictions(network(preset, keys | {"cover_days": fitting}))


@pytest.mark.parametrize(
    ("preset", "keys", "words"),
    [
        ("blood", {"cover_days": 7, "cycle_stock": False}, "cover_days, model.cycle_stock have no"),
        ("planning", {"shortage_cost": 5}, "model.shortage_cost has no effect"),
        ("planning", {"products.plasma.shelf_days": 9}, "only model.stock=perishable"),
        ("blood", {"products.platelets.shelf_days": 7}, "platelets.share is 0"),
        ("blood", {"max_banks": 0, "van.capacity": 9}, "model.van.capacity has no effect"),
        ("planning", {"van.stop_minutes": 200}, "no van can serve"),
        ("blood", {"truck.trips_per_week": 3, "van.trips_per_week": 2}, "less often than trucks"),
        ("blood", {"truck.frequencies": (1, 7), "truck.trips_per_week": 2}, "one of model.truck.f"),
        ("planning", {"truck.frequencies": (7,), "cover_days": 3}, "cover_days has no effect"),
        ("planning", {"van.max_carry_minutes": 200}, "max_minutes=180 ends every route sooner"),
        (
            "planning",
            {"vehicles": {"daily": {"fleet": "truck", "trips_per_week": 7}}},
            "With model.vehicles.daily.frequencies",
        ),
        (
            "blood",
            {"max_banks": 0, "vehicles": {"small": {"fleet": "van", "capacity": 9}}},
            "model.vehicles.small.capacity have no effect",
        ),
        ("blood", {"fridge_cost": 9}, "no hospital keeps a reserve"),
        ("planning", {"fetch_cost_per_km": 2}, "only model.stock=perishable"),
        ("planning", {"terms": {"tolls": Misspelt()}}, "route() of the cost term 'tolls' is not"),
    ],
)
def test_a_contradiction_gets_one_note(preset, keys, words):
    (note,) = contradictions(network(preset, keys))
    assert words in note


@pytest.mark.parametrize(
    ("preset", "keys"),
    [
        ("blood", {"truck.trips_per_week": 7, "shortage_cost": 5}),
        ("blood", {"max_banks": 0}),
        ("blood", {"max_banks": 0, "main_vans": True, "van.capacity": 9}),
        ("planning", {"truck.frequencies": (1, 7), "lead_days": 2}),
        ("planning", {"vehicles": {"big": {"fleet": "truck", "capacity": 9e4}}}),
        ("thesis", {"stock": "perishable"}),
        ("planning", {"cover_days": 0}),
        ("planning", {"cover_days": 14, "detour": 1.5, "speed_kmh": 50, "facility_cost": 9}),
    ],
)
def test_settings_that_agree_get_none(preset, keys):
    assert not contradictions(network(preset, keys))


def test_a_simulation_uses_the_perishable_keys():
    assert not contradictions(network("planning", {"shortage_cost": 5}), simulating=True)


def test_estimates_have_no_effect_beside_real_figures():
    instance = network("planning", {"detour": 1.5, "speed_kmh": 50, "facility_cost": 9})
    priced = tuple(replace(site, facility_cost=1.0) for site in instance.sites)
    for change, words in (
        ({"road_shapes": object()}, "model.detour, model.speed_kmh have no effect"),
        ({"km": instance.km * 1.1}, "model.detour has no effect"),
        ({"road_minutes": instance.km}, "model.speed_kmh has no effect"),
        ({"sites": priced}, "model.facility_cost has no effect"),
    ):
        (note,) = contradictions(replace(instance, **change))
        assert words in note


def test_a_product_that_only_a_column_asks_for_uses_its_keys():
    instance = network("service", {"products.platelets.shelf_days": 4})
    main, first, *others = instance.sites
    assert contradictions(instance)
    with_platelets = (main, replace(first, platelets_share=0.1), *others)
    assert not contradictions(replace(instance, sites=with_platelets))
