"""How sure each bank is: what the best plan found without it costs, and what takes its place."""

from collections.abc import Iterator

from scndp._jobs.results import without_file
from scndp._outcome import Outcome
from scndp._report.headline import short_search
from scndp._report.text import amount, label_of, labels_of
from scndp._tables import Block, Grid
from scndp.problems.model.instance import Role
from scndp.problems.model.plan import Plan

#: A plan that costs at most this share more is as good, given how roughly prices are known.
CLOSE = 0.01
#: Two searches of one network often end this share apart, so a smaller gain is not mentioned.
_WORTH_A_REMARK = 0.001


def table(outcome: Outcome) -> Grid:
    instance, total, rows = outcome.instance, outcome.cost.total, []
    # The searches without a bank are shorter still, so their failure would prove nothing.
    if_dearer = "Too short a search to tell" if short_search(outcome) else "Worth keeping here"
    for number, (bank, plans) in enumerate(outcome.without_banks, start=1):
        cells = ["Must be here: no plan was found without it", "", "", "", ""]
        if plans:
            more = plans[0][1].cost.total - total
            close = [plan for plan, each in plans if each.cost.total <= total * (1 + CLOSE)]
            choices = dict.fromkeys(_in_its_place(outcome, bank, p) for p in close or [plans[0][0]])
            verdict = "Others do about as well" if close else if_dearer
            cells = [
                "Better without it" if more < -CLOSE * total else verdict,
                "; or ".join(choices),
                amount(total + more),
                f"{more:+z,.0f} ({abs(more) / (total or 1):.1%})",
                without_file(number),
            ]
        rows.append([label_of(instance, bank), *cells])
    tried = {each.bank for each in outcome.without_banks}
    for bank in (each for each in outcome.plan.banks if each not in tried):
        why = "Required by its role" if instance.site(bank).role == Role.BANK else "Not tried"
        rows.append([label_of(instance, bank), why, "", "", "", ""])
    header = ["Bank", "Verdict", "In its place", "Weekly cost without it", "Difference", "Plan"]
    return Grid(header, rows, text_columns=3)


def cheaper(outcome: Outcome) -> str | None:
    """Says so if one of these searches beat the plan itself."""
    found = enumerate((each.plans for each in outcome.without_banks), start=1)
    costs = [(plans[0][1].cost.total, number) for number, plans in found if plans]
    cost, number = min(costs, default=(outcome.cost.total, 0))
    if cost >= outcome.cost.total * (1 - _WORTH_A_REMARK):
        return None
    return (
        f"A plan that costs {amount(outcome.cost.total - cost)} a week less was found while trying "
        f"other banks, so the search had not finished. Search for longer, or go on from it with "
        f"start=FOLDER/{without_file(number)}, where FOLDER is this result's folder."
    )


def printed(outcome: Outcome) -> Iterator[Block]:
    if outcome.without_banks:
        rows = [[row[0], row[1], row[4]] for row in table(outcome).rows[:12]]
        yield Grid(["Bank", "How sure, by a short search", "Without it"], rows, text_columns=2)
        yield from filter(None, [cheaper(outcome)])


def _in_its_place(outcome: Outcome, bank: str, plan: Plan) -> str:
    """Who holds the stock for the bank's hospitals there. Changes elsewhere are not named."""
    (stock,) = (each for each in outcome.evaluation.banks if each.id == bank)
    served = {bank, *stock.hospitals}
    origins = [route[0] for route in plan.van_routes if not served.isdisjoint(route[:-1])]
    if new := [site for site in plan.banks if site in origins and site not in outcome.plan.banks]:
        return labels_of(outcome.instance, new)
    vans = [f"vans from {labels_of(outcome.instance, list(dict.fromkeys(origins)))}"] * bool(
        origins
    )
    trucks = ["trucks"] * (not served.isdisjoint(plan.direct))
    return f"no new bank: {' and '.join(vans + trucks) or 'none is needed'}"
