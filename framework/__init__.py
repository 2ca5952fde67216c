"""The interface between problems and algorithms. These names are public; the modules are not."""

from scndp.framework.algorithm import Algorithm
from scndp.framework.arrays import ArrayProblem, ArrayState
from scndp.framework.budget import Budget
from scndp.framework.errors import InfeasibleError, InputError, check_range
from scndp.framework.moves import Moves, TabuMemory, Walk
from scndp.framework.operators import Level, Move, Operator, Style
from scndp.framework.problem import Encoding, Evaluator, Part, Problem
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
    "Algorithm",
    "ArrayProblem",
    "ArrayState",
    "Budget",
    "CostError",
    "CurvePoint",
    "Encoding",
    "Evaluator",
    "FrontPoint",
    "Genotype",
    "InfeasibleError",
    "InputError",
    "Level",
    "Move",
    "Moves",
    "Observer",
    "Operator",
    "OperatorCount",
    "Part",
    "Problem",
    "Progress",
    "Result",
    "Run",
    "Solution",
    "State",
    "Style",
    "TabuMemory",
    "Walk",
    "check_range",
    "solve",
]
