"""The distribution of demand, whose variance is `mean * dispersion`.

A hospital's is negative binomial, or Poisson at a dispersion of 1, and levels are set as if a
bank's were too. But a sum of negative binomials with different dispersions has a longer upper tail.
Its `skew` is the third cumulant of the Poisson rate, over that of a negative binomial: 1 or more.
"""

import numpy as np
from scipy import special

from scndp.problems.model.instance import Floats

#: Outside these dispersions the usual formula loses its digits.
_POISSON_BELOW, _LUMPY_ABOVE = 1 + 1e-9, 1e8
#: Floats count whole units exactly up to here.
_HIGHEST_LEVEL = 2.0**52


def chance_above(level: Floats, mean: Floats, dispersion: Floats) -> Floats:
    """The chance of more than `level` units. The arrays have one shape, and `mean` is positive."""
    chance, excess = np.empty_like(mean), dispersion - 1
    poisson, lumpy = dispersion < _POISSON_BELOW, dispersion > _LUMPY_ABOVE
    at = ~(poisson | lumpy)
    chance[at] = special.betainc(level[at] + 1, mean[at] / excess[at], excess[at] / dispersion[at])
    chance[poisson] = special.gammainc(level[poisson] + 1, mean[poisson])
    shape = mean[lumpy] / excess[lumpy]
    chance[lumpy] = special.betaincc(shape, level[lumpy] + 1, 1 / dispersion[lumpy])
    return chance


def quantile(chance: float, mean: Floats, dispersion: Floats) -> Floats:
    """The least whole level that covers demand with this chance.

    It steps away from a guess, and then bisects. `scipy.stats.nbinom.ppf` gives the same, but is
    several times slower to import and to run.
    """
    probe = np.minimum(_guessed_quantile(chance, mean, dispersion), _HIGHEST_LEVEL - 1)
    too_low, enough = np.full_like(mean, -1.0), np.full_like(mean, _HIGHEST_LEVEL)
    unsettled, step = np.arange(len(mean)), 1.0
    while len(unsettled):
        covers = chance_above(probe, mean[unsettled], dispersion[unsettled]) <= 1 - chance
        enough[unsettled[covers]] = probe[covers]
        too_low[unsettled[~covers]] = probe[~covers]
        low, high = too_low[unsettled], enough[unsettled]
        stride = np.minimum(step, (high - low) // 2)
        probe = np.where(covers, high - stride, low + stride)[stride > 0]
        unsettled, step = unsettled[stride > 0], 4 * step
    return enough


def capped_chances(cap: int, mean: float, dispersion: float, skew: float) -> Floats:
    """The chances of 0, 1, ... `cap` - 1 units, and then of `cap` or more."""
    if skew > 1 and dispersion > 1:
        chances = _poisson_tweedie(cap, mean, dispersion - 1, skew)
    else:
        chances = _negative_binomial(cap, mean, dispersion - 1)
    return np.append(chances, max(1 - chances.sum(), 0.0))


def _negative_binomial(count: int, mean: float, excess: float) -> Floats:
    units = np.arange(count - 1)
    log_zero = -mean * (np.log1p(excess) / excess if excess else 1.0)
    log_ratios = np.log((mean + units * excess) / ((units + 1) * (1 + excess)))
    chances: Floats = np.exp(np.cumsum(np.append(log_zero, log_ratios)))
    return chances


def _poisson_tweedie(count: int, mean: float, excess: float, skew: float) -> Floats:
    """The family that extends the negative binomial to any skew, from its generating function.

    That is sampled on a circle of radius under 1, so that the far tail does not wrap around.
    """
    power = (2 * skew - 2) / (2 * skew - 1)
    scale, radius = excess / (1 - power), 1e-5 ** (1 / count)
    z = radius * np.exp(-1j * np.pi * np.arange(count + 1) / count)
    generating = np.exp(mean / (scale * power) * (1 - (1 + scale * (1 - z)) ** power))
    chances: Floats = np.fft.irfft(generating)[:count] / radius ** np.arange(count)
    return np.maximum(chances, 0.0)


def _guessed_quantile(chance: float, mean: Floats, dispersion: Floats) -> Floats:
    """From the shifted gamma distribution that has the same first three moments."""
    scale = dispersion - 0.5
    shape = (mean / scale) * (dispersion / scale)
    spread = 1 / np.sqrt(9 * np.maximum(shape, 0.05))
    cube = (1 + spread * (special.ndtri(chance) - spread)) ** 3  # by Wilson and Hilferty
    guess: Floats = mean + scale * shape * (cube - 1)
    return np.fmax(np.round(guess), 0.0)
