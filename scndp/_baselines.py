"""Finds the networks that a plan is compared with, and adds them to its outcome."""

from dataclasses import dataclass, replace

from scndp._outcome import Outcome
from scndp.framework.phases import Stopped, phase
from scndp.problems.model.current_system import (
    CurrentSystem,
    priced_current_system,
    priced_today,
)
from scndp.problems.model.held import keeps_today, notes_on_today
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Plan
from scndp.problems.model.terms import TermError


@dataclass(frozen=True)
class Baselines:
    """A stop leaves none of them, so that a saving is never against the wrong one."""

    current: CurrentSystem | None = None
    at_best: CurrentSystem | None = None
    today: CurrentSystem | None = None
    notes: tuple[str, ...] = ()

    @property
    def plans(self) -> list[Plan]:
        """No result may cost more than one of these that keeps the rules."""
        return [system.plan for system in (self.current, self.today) if system]

    def added_to(self, outcome: Outcome) -> Outcome:
        """A plan that a search found may be one of them, better routed. That is no saving."""
        instance, plan = outcome.instance, outcome.plan
        current, at_best, today = self.current, self.at_best, self.today
        if outcome.result and outcome.evaluation.feasible:
            if current and not (plan.banks or plan.van_routes):
                current = priced_current_system(instance, plan)
                if at_best and (at_best is self.current or current.cost.total < at_best.cost.total):
                    at_best = current
            if today and outcome.cost.total < today.cost.total and keeps_today(instance, plan):
                today = priced_today(instance, plan)
        notes = (*outcome.notes, *self.notes)
        return replace(
            outcome,
            current_system=current,
            current_system_at_best=at_best,
            today=today,
            notes=notes,
        )


NOT_ROUTED = Baselines(
    notes=("No saving is given: stopped before the network to compare with was routed.",)
)


def find_baselines(instance: Instance) -> Baselines:
    # Imported here, since it loads the search.
    from scndp._current_system import at_best_frequency, current_system, todays_network

    try:
        with phase("Routing today's network"):
            today = todays_network(instance)
        notes = tuple(notes_on_today(instance))
        try:
            with phase("Routing trucks to every hospital"):
                current, at_best = current_system(instance), None
            # Perishable stock gains much from more trucks alone, which is no merit of a plan.
            if current and instance.model.is_perishable:
                with phase("Trying other frequencies of trucks to every hospital"):
                    at_best = at_best_frequency(instance, current)
        except TermError as error:  # a term written for plans with banks may fail on this one
            if instance.model.direct_supply:
                raise
            against = " over trucks alone" if today else ""
            note = f"No saving{against} is given: on the current system, {error}."
            return Baselines(today=today, notes=(*notes, note))
    except Stopped:
        return NOT_ROUTED
    return Baselines(current, at_best, today, notes)
