"""Cools small parts of the best solution, one at a time on each worker.

A gain in one part is kept whatever luck the others have, and each part has penalties of its own.
"""

import math

from scndp.algorithms.lns.annealer import Annealer
from scndp.framework import Genotype, Part, Solution

_ELEMENTS = 55
_STEPS_PER_ELEMENT = 250
#: Both grow by this factor after a part that gains nothing, and shrink twice by it after a gain.
_GROWTH, _MOST_SCALE = 1.04, 1.7
# Up to this size, the whole is cooled often enough.
_LARGEST_WHOLE = 75
_DRAWS = 50


def draw_part(annealer: Annealer, scale: float = 1.0) -> Part | None:
    problem, run = annealer.problem, annealer.run
    if problem.size <= _LARGEST_WHOLE or run.best is None:
        return None
    elements = min(scale * _ELEMENTS, max(_ELEMENTS, problem.size / 2))
    return problem.part(run.best, int(elements * run.rng.uniform(0.7, 1.3)), run.rng)


def cool_parts(
    annealer: Annealer, hot: float, cold: float, until: float, harvests: bool, together: bool = True
) -> None:
    """`together`, the workers meet after each part, and all take every gain."""
    run, scale = annealer.run, 1.0
    while True:
        result: tuple[Part, Genotype] | None = None
        has_time = not run.done and run.progress < until
        draws = (draw_part(annealer, scale) for _ in range(_DRAWS * has_time))
        if part := next(filter(None, draws), None):
            # Workers that meet take equally long, so that none waits.
            size = scale * _ELEMENTS if run.workers > 1 else part.problem.size
            inner = annealer.within(part)
            cooled = inner.cool(
                hot,
                cold,
                until=until,
                steps=_STEPS_PER_ELEMENT * scale * size,
                restructures=False,
                harvests=harvests,
            )
            for snapshot in inner.harvest[::2]:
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
