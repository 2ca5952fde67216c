"""What a problem may offer beyond its encoding, its evaluator and its moves.

`Problem` has every method here, and by default each does nothing. A problem offers a capability by
overriding its methods, and an algorithm asks with `offers`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scndp.framework.solution import Genotype, Solution

if TYPE_CHECKING:
    from scndp.framework.problem import Problem


class Part(NamedTuple):
    """A piece of the genotype `whole`, as a problem of its own that starts from `genotype`."""

    problem: "Problem"
    genotype: Genotype
    whole: Genotype
    #: Given a genotype of the part and one of the whole, the second with the first in its place.
    pasted: Callable[[Genotype, Genotype], Genotype]


class Stages(NamedTuple):
    """The operators, by name, with which to settle one level of a solution after another."""

    #: Draws a structure at random.
    opening: str
    #: One or two that change the structure.
    structure: Sequence[str]
    #: With their weights.
    assignment: Mapping[str, float]
    #: Elementary ones, for a descent after each stage; and more of them for the last descent.
    sequence: Sequence[str]
    finishing: Sequence[str]


class Structured:
    """A few choices, such as the open facilities, shape all the rest of a solution."""

    #: Whether structural moves succeed so often that a cooling can find a good structure alone.
    has_fluid_structure: bool = False

    def structure(self, solution: Solution) -> frozenset[int]:
        """The choices that only `Level.STRUCTURE` moves change."""
        return frozenset()

    def alternatives(
        self, solution: Solution, count: int, effort: int, rng: np.random.Generator
    ) -> Sequence[Genotype]:
        """Up to `count` rough solutions with promising structures, however far from this one's.

        The best come first. Finding them may take as long as `effort` moves.
        """
        return ()


class Staged:
    """Its levels can be annealed one after another."""

    def stages(self) -> Stages | None:
        return None


class Decomposable:
    """A piece of a solution can be improved on its own."""

    def part(self, solution: Solution, size: int, rng: np.random.Generator) -> Part | None:
        """A random piece of about `size` elements, if the problem can cut one out."""
        return None


class Recombinable:
    """Pieces of many solutions can be put together."""

    def recombine(
        self, solutions: Sequence[Solution], seconds: float, should_stop: Callable[[], bool]
    ) -> Solution | None:
        """The first of `solutions`, improved with pieces of the others; None if that fails."""
        return None


class Repairable:
    """It can repair a small violation that no single move can."""

    def mended(self, solution: Solution) -> Genotype | None:
        """A solution near this one, without that violation; None if it finds none."""
        return None


class Guaranteed:
    """It has the last word on a result: on its true cost, and on how bad it may be."""

    def reprice(self, solution: Solution) -> Solution:
        """`solution` with its true cost, for a problem whose states only approximate that.

        Algorithms see the approximate costs. Each new best is repriced for the `Result`.
        """
        return solution

    def fallback(self) -> Solution | None:
        """A known solution that no `Result` may be worse than. Algorithms do not see it."""
        return None


class BiObjective:
    """Its evaluator gives a second objective."""

    def capped(self, limit: float) -> "Problem":
        """This problem with the rule that its second objective is at most `limit`.

        Genotypes mean the same in both.
        """
        raise NotImplementedError(f"{type(self).__name__} has one objective")


def offers(problem: "Problem", capability: type) -> bool:
    """Whether `problem` has a method of its own for any of the capability's."""
    return any(
        getattr(getattr(problem, name), "__func__", None) is not default
        for name, default in vars(capability).items()
        if not name.startswith("_")
    )
