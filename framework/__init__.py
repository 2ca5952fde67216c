"""The interface between problems and algorithms. These names are public; the modules are not."""

from scndp.framework.algorithm import Algorithm
from scndp.framework.arrays import ArrayProblem, ArrayState
from scndp.framework.budget import Budget
from scndp.framework.capabilities import (
    BiObjective,
    Decomposable,
    Guaranteed,
    Part,
    Recombinable,
    Repairable,
    Staged,
    Stages,
    Structured,
    offers,
)
from scndp.framework.errors import InfeasibleError, InputError, check_range
from scndp.framework.genes import BinaryProblem, PermutationProblem
from scndp.framework.moves import Allowance, Moves, TabuMemory, Walk
from scndp.framework.operators import Level, Move, Operator, Style
from scndp.framework.policies import (
    Acceptance,
    AdaptiveWeights,
    Annealing,
    Cooling,
    FixedWeights,
    RecordToRecord,
    Selection,
)
from scndp.framework.problem import Encoding, Evaluator, Problem
from scndp.framework.result import (
    CostError,
    CurvePoint,
    FrontPoint,
    Observer,
    OperatorCount,
    Progress,
    Result,
)
from scndp.framework.run import Run
from scndp.framework.solution import Genotype, Solution, State
from scndp.framework.solving import solve

__all__ = [
    "Acceptance",
    "AdaptiveWeights",
    "Algorithm",
    "Allowance",
    "Annealing",
    "ArrayProblem",
    "ArrayState",
    "BiObjective",
    "BinaryProblem",
    "Budget",
    "Cooling",
    "CostError",
    "CurvePoint",
    "Decomposable",
    "Encoding",
    "Evaluator",
    "FixedWeights",
    "FrontPoint",
    "Genotype",
    "Guaranteed",
    "InfeasibleError",
    "InputError",
    "Level",
    "Move",
    "Moves",
    "Observer",
    "Operator",
    "OperatorCount",
    "Part",
    "PermutationProblem",
    "Problem",
    "Progress",
    "Recombinable",
    "RecordToRecord",
    "Repairable",
    "Result",
    "Run",
    "Selection",
    "Solution",
    "Staged",
    "Stages",
    "State",
    "Structured",
    "Style",
    "TabuMemory",
    "Walk",
    "check_range",
    "offers",
    "solve",
]
