from scndp._report.changes import describe_changes
from scndp.problems.io.istanbul import istanbul
from scndp.problems.model.evaluation import evaluate
from tests.report.outcomes import MIXED_PLAN, NO_BANKS, hostile, mixed, plan_of

INSTANCE = istanbul(10)
ONE_BANK = plan_of("2", ["020"], [[*"213456789", "10", "2"]])
TWO_BANKS = plan_of("23", ["0230"], [[*"2145789", "10", "2"], "363"])


def test_the_order_of_banks_and_routes_is_no_change():
    reordered = plan_of("32", TWO_BANKS.truck_routes, TWO_BANKS.van_routes[::-1])
    assert describe_changes(INSTANCE, TWO_BANKS, reordered) == [
        "Nothing changed from the starting plan."
    ]


def test_an_opened_bank_and_the_hospitals_it_takes():
    was, now = (evaluate(INSTANCE, plan).cost.total for plan in (ONE_BANK, TWO_BANKS))
    assert describe_changes(INSTANCE, ONE_BANK, TWO_BANKS) == [
        f"The cost rises by {now - was:,.2f}, from {was:,.2f} to {now:,.2f}.",
        "Opened 1 bank: 3.",
        "Truck routes: 1 before, 1 now, 0 unchanged.",
        "Van routes: 1 before, 2 now, 0 unchanged.",
        "Bank 3 takes 2 hospitals from bank 2: 3, 6.",
    ]
    back = describe_changes(INSTANCE, TWO_BANKS, ONE_BANK)
    assert back[0].startswith("The cost falls")
    assert back[1] == "Closed 1 bank: 3."


def test_an_outdated_start_has_no_price():
    outdated = plan_of("2", ["020"], [[*"213456789", "gone", "2"]])
    assert describe_changes(INSTANCE, outdated, ONE_BANK) == [
        "Van routes: 1 before, 1 now, 0 unchanged.",
        "No longer in the data: gone.",
        "Bank 2 takes 1 new hospital: 10.",
    ]


def test_a_partial_plan_is_said_to_break_rules():
    partial = plan_of("2", ["020"], ["2134567892"])
    assert describe_changes(INSTANCE, partial, ONE_BANK)[1].endswith(
        "starting plan now breaks 1 rule."
    )
    assert describe_changes(INSTANCE, ONE_BANK, partial)[-1] == "Left with no supply: 10."


def test_moves_to_and_from_direct_supply_and_between_main_banks():
    instance = mixed().instance
    assert describe_changes(instance, MIXED_PLAN, NO_BANKS)[-1] == (
        "Direct supply takes 3 hospitals from bank Mater Dei (b): "
        "Mater Dei (b), Paola (v), Birzebbuga (w)."
    )
    assert "3 hospitals from direct supply" in describe_changes(instance, NO_BANKS, MIXED_PLAN)[-1]
    from_gozo = plan_of("b", ["mbm", "nden"], ["bvwb"])
    assert describe_changes(instance, MIXED_PLAN, from_gozo)[-1] == (
        "Main bank Gozo centre (n) takes over 1 truck stop: Bugibba (d)."
    )


def test_changes_are_safe_on_a_terminal():
    outcome = hostile()
    lines = describe_changes(outcome.instance, outcome.start, outcome.plan)
    assert "escape" in "".join(lines)
    assert all(line.isprintable() for line in lines)
