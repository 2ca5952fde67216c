"""Everything that one solve or evaluation produced."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from scndp.framework import Result
from scndp.problems.model.current_system import Baseline, CurrentSystem, baseline_of
from scndp.problems.model.evaluation import Evaluation
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Cost, Plan
from scndp.problems.model.wording import listed

if TYPE_CHECKING:
    from scndp.problems.search.without import Without
    from scndp.problems.simulation.harms import Stress
    from scndp.problems.simulation.replay import Replay
    from scndp.problems.simulation.results import Simulation

Status = Literal["feasible", "optimal", "infeasible"]


@dataclass(frozen=True)
class Outcome:
    """A plan, priced and checked by the plain evaluator, with what it took to find it.

    `result` and `algorithm` are None for a plan that was only evaluated. `front` holds the
    trade-offs of a search with two objectives, cheapest first. `notes` are warnings for the user.
    """

    instance: Instance
    plan: Plan
    evaluation: Evaluation
    status: Status
    current_system: CurrentSystem | None = None
    result: Result | None = None
    lower_bound: float | None = None
    start: Plan | None = None
    front: tuple[tuple[Plan, Evaluation], ...] = ()
    algorithm: str | None = None
    seed: int = 1
    scenario: int = 1
    notes: tuple[str, ...] = ()
    #: What the reader made of the user's files: columns, units and totals.
    reading: tuple[str, ...] = ()
    #: With perishable stock, the current system at the truck frequency that suits it best.
    current_system_at_best: CurrentSystem | None = None
    simulation: "Simulation | None" = None
    #: The network as it runs today, if it was given.
    today: CurrentSystem | None = None
    stress: "Stress | None" = None
    replay: "Replay | None" = None
    #: With `sureness`, the best plans found without each bank.
    without_banks: "tuple[Without, ...]" = ()
    #: What `scndp.solve` was asked for, as a tracked run has it.
    _parameters: Mapping[str, str] = field(default_factory=dict, compare=False)
    _changed_keys: tuple[str, ...] = field(default=(), compare=False)

    def __repr__(self) -> str:
        plan, bound = self.plan, "" if self.gap is None else f", proven gap {self.gap:.2%}"
        lines = [
            f"<Outcome on {self.instance.name}: {self.status}, cost {self.cost.total:,.2f}{bound}",
            f"banks: {len(plan.banks)}, direct: {len(plan.direct)}, truck routes: "
            f"{len(plan.truck_routes)}, van routes: {len(plan.van_routes)}",
        ]
        if broken := self.evaluation.broken_rules:
            lines.append(f"breaks {listed(dict.fromkeys(each.rule for each in broken), 5)}")
        elif baseline := self.baseline:
            lines.append(f"saving over {baseline.name}: {baseline.saving:z,.2f}")
        if result := self.result:
            lines.append(f"{self.algorithm}, seed {self.seed}: {result.seconds:.2f} s")
        return "\n  ".join(lines) + ">"

    @property
    def cost(self) -> Cost:
        return self.evaluation.cost

    @property
    def gap(self) -> float | None:
        """The plan costs at most this share more than the optimum. None with no positive bound."""
        if self.status == "optimal":
            return 0.0
        if self.status == "infeasible" or self.lower_bound is None or self.lower_bound <= 0:
            return None
        return max(0.0, self.cost.total / self.lower_bound - 1)

    @property
    def saving(self) -> float | None:
        """The weekly saving over the current system; negative if pooling costs more."""
        if self.current_system is None:
            return None
        return float(self.current_system.cost.total - self.cost.total)

    @property
    def baseline(self) -> Baseline | None:
        """What the headline is against: today's network, or else trucks to every hospital.

        None if that network uses a missing road, and for a benchmark instance.
        """
        trucks = self.current_system_at_best or self.current_system
        return baseline_of(self.instance, self.cost, self.today, trucks)
