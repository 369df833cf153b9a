"""What the distributions of proportions share. Arrays are (years, ages); NumPy and SciPy alone."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import special

from scam.model.distributions.base import Sample
from scam.statistics import IMPOSSIBLE

# Pr(X < count) among some fish, for an age's share (or concentration) against the older ages'.
FewerThan = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def _fish(sample: Sample) -> np.ndarray:
    return np.maximum(np.round(sample.precision), 1)


def count_fish(generator: Generator, sample: Sample, shares: np.ndarray) -> np.ndarray:
    """The proportions in a multinomial sample of the stated size, rounded."""
    fish = _fish(sample)
    chances = shares / shares.sum(axis=1, keepdims=True)
    return generator.multinomial(fish[:, 0].astype(np.int64), chances) / fish


def whole_fish(sample: Sample) -> np.ndarray:
    """Counts that add up to the rounded sample size; the largest remainders are rounded up."""
    counts, remainders = np.divmod(sample.observed * _fish(sample), 1)
    rank = np.argsort(np.argsort(-remainders, axis=1, kind="stable"), axis=1)
    return counts + (rank < _fish(sample) - counts.sum(axis=1, keepdims=True))


def of_older(values: np.ndarray) -> np.ndarray:
    """The sum over all older ages."""
    return np.pad(np.cumsum(values[:, :0:-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))


def normal_scores(tells: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Phi^-1(u) in the cells that tell something, and NaN elsewhere, from u and 1 - u.

    Each tail is summed from its own end, as 1 - u would round to 0 beyond 8 standard deviations.
    """
    scores = np.full(tells.shape, np.nan)
    tail = np.maximum(np.minimum(lower, upper), 1e-300)
    scores[tells] = np.sign(upper - lower) * special.ndtri(tail)
    return scores


def counts_one_step_ahead(
    generator: Generator, sample: Sample, shares: np.ndarray, fewer_than: FewerThan
) -> np.ndarray:
    """Randomised quantile residuals of each age's count, given the younger ones.

    The residual is Phi^-1(u), with u uniform between the distribution function just below the
    count and at it. It is NaN where the count tells nothing: at the last possible age, at an
    impossible one, and once no fish are left.
    """
    possible = sample.predicted > IMPOSSIBLE
    counts, shares = whole_fish(sample) * possible, shares * possible
    left, older = counts + of_older(counts), of_older(shares)
    tells = possible & (older > 0) & (left > 0)
    count, fish, own, rest = counts[tells], left[tells], shares[tells], older[tells]

    def tail(count: np.ndarray, own: np.ndarray, rest: np.ndarray, part: np.ndarray) -> np.ndarray:
        below, through = (fewer_than(count + n, fish, own, rest) for n in (0, 1))
        return below + part * (through - below)

    part = generator.random(counts.shape)[tells]
    return normal_scores(
        tells, tail(count, own, rest, part), tail(fish - count, rest, own, 1 - part)
    )
