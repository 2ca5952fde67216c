"""Decomposition: each worker in turn cuts a small part out of the best solution, and cools it.

In a cooling of the whole, a gain in one region can be lost among the losses in others. Here each
gain is kept, and each part adapts its own penalties.
"""

import math

from scndp.algorithms.lns.annealer import Annealer
from scndp.framework import Genotype, Part, Solution

#: The usual size of a part.
_ELEMENTS = 55
_STEPS_PER_ELEMENT = 250
#: A part's size and its steps per element are both scaled. The scale grows by this factor after a
#: part that gains nothing, and shrinks by its square after a gain.
_GROWTH, _MOST_SCALE = 1.04, 1.7
# A problem up to this size is not decomposed, since there is time for many coolings of all of it.
_LARGEST_WHOLE = 75
_DRAWS = 50


def draw_part(annealer: Annealer, scale: float = 1.0) -> Part | None:
    problem, run = annealer.problem, annealer.run
    if problem.size <= _LARGEST_WHOLE or run.best is None:
        return None
    elements = min(scale * _ELEMENTS, max(_ELEMENTS, problem.size / 2))
    return problem.part(run.best, int(elements * run.rng.uniform(0.7, 1.3)), run.rng)


def cool_parts(
    annealer: Annealer,
    hot: float,
    cold: float,
    until: float,
    keeps_snapshots: bool,
    together: bool = True,
) -> None:
    """Cool parts until the run's progress is `until`.

    If `together`, the workers exchange their results after each part, and each applies them all.
    """
    run, scale = annealer.run, 1.0
    while True:
        result: tuple[Part, Genotype] | None = None
        has_time = not run.done and run.progress < until
        draws = (draw_part(annealer, scale) for _ in range(_DRAWS * has_time))
        if part := next(filter(None, draws), None):
            # Every worker gets the same number of steps, so that none waits at the barrier.
            size = scale * _ELEMENTS if run.workers > 1 else part.problem.size
            inner = annealer.within(part)
            cooled = inner.cool(
                hot,
                cold,
                until=until,
                steps=_STEPS_PER_ELEMENT * scale * size,
                restructures=False,
                keeps_snapshots=keeps_snapshots,
            )
            for snapshot in inner.snapshots[::2]:
                annealer.keep(Solution(part.pasted(snapshot.genotype, part.whole), math.inf))
            result = part, cooled.solution.genotype
        results = run.gather(result) if together else [result]
        for part, genotype in filter(None, results):
            assert run.best is not None
            annealer.load(part.pasted(genotype, run.best.genotype))
            has_gained = run.report(annealer.state.snapshot())
            scale = min(max(scale * _GROWTH ** (-2 if has_gained else 1), 1.0), _MOST_SCALE)
        if None in results:
            return
