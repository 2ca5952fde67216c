"""Cools small parts of the best solution, one at a time.

A gain in one part is kept whatever luck the others have, and each part has penalties of its own.
"""

import math

from scndp.algorithms.lns.annealer import Annealer
from scndp.framework import Part, Solution

_ELEMENTS = 55
_STEPS_PER_ELEMENT = 300
# Up to this size, the whole is cooled often enough.
_LARGEST_WHOLE = 75


def draw_part(annealer: Annealer) -> Part | None:
    problem, run = annealer.problem, annealer.run
    if problem.size <= _LARGEST_WHOLE or run.best is None:
        return None
    return problem.part(run.best, int(_ELEMENTS * run.rng.uniform(0.7, 1.3)), run.rng)


def cool_parts(annealer: Annealer, hot: float, cold: float, until: float, harvests: bool) -> None:
    run, failures = annealer.run, 0
    while not run.done and run.progress < until and failures < _ELEMENTS:
        part = draw_part(annealer)
        failures = 0 if part else failures + 1
        if part is None:
            continue
        steps = _STEPS_PER_ELEMENT * part.problem.size
        inner = annealer.within(part)
        cooled = inner.cool(
            hot, cold, until=until, steps=steps, restructures=False, harvests=harvests
        )
        for snapshot in inner.harvest[::2]:
            annealer.keep(Solution(part.pasted(snapshot.genotype, part.whole), math.inf))
        annealer.load(part.pasted(cooled.solution.genotype, part.whole))
        run.report(annealer.state.snapshot())
        # Another worker may have improved another part meanwhile.
        if run.workers > 1 and run.best is not None:
            annealer.load(part.pasted(cooled.solution.genotype, run.best.genotype))
            run.report(annealer.state.snapshot())
