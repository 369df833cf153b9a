"""Counts n p with concentrations theta n p_hat: the linear form of Thorson et al. (2017).

The precision is the sample size, n. The effective sample size is (1 + theta n) / (1 + theta).
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln
from numpy.random import Generator
from scipy import special

from scam import statistics
from scam.model.distributions import proportions
from scam.model.distributions.base import SMALLEST_PROPORTION, Distribution, Sample

_LARGEST_SUM = 20_000  # beyond so many fish, the beta-binomial is taken from its beta limit


def negative_log_density(sample: Sample) -> Array:
    size, concentration = sample.precision, sample.own["theta"] * sample.precision
    counts = size * sample.observed
    alpha = concentration * (sample.predicted + SMALLEST_PROPORTION) + sample.own.get("constant", 0)
    alpha = jnp.where(counts > 0, alpha, 1.0)
    by_age = gammaln(counts + alpha) - gammaln(alpha) - gammaln(counts + 1)
    whole = gammaln(size + 1) + gammaln(concentration) - gammaln(size + concentration)
    return -whole[..., 0] - jnp.sum(jnp.where(counts > 0, by_age, 0.0), axis=-1)


def scatter(generator: Generator, sample: Sample, centre: np.ndarray) -> np.ndarray:
    """Each year's probabilities, from which its fish are then counted."""
    shares, alpha = centre.copy(), sample.own["theta"] * sample.precision * centre
    for year in np.flatnonzero(sample.used):
        possible = centre[year] > 0
        shares[year, possible] = generator.dirichlet(alpha[year, possible])
    return shares


def _beta_binomial(
    count: np.ndarray, fish: np.ndarray, own: np.ndarray, rest: np.ndarray
) -> np.ndarray:
    from scipy import stats  # Half a second to import, which fitting alone need not pay.

    # The beta with the same mean and variance.
    size = np.maximum(fish * (1 + own + rest) / (fish + own + rest) - 1, 1e-300) / (own + rest)
    chance = special.betainc(size * own, size * rest, count / (fish + 1))
    if (few := fish <= _LARGEST_SUM).any():
        chance[few] = stats.betabinom.cdf(count[few] - 1, fish[few], own[few], rest[few])
    return chance


def residuals(generator: Generator, sample: Sample) -> np.ndarray:
    """Given the fish that are left, an age's count is beta-binomial."""
    alpha = sample.own["theta"] * sample.precision * sample.predicted
    return proportions.counts_one_step_ahead(generator, sample, alpha, _beta_binomial)


def pearson(sample: Sample) -> np.ndarray:
    theta = sample.own["theta"]
    size = (1 + theta * sample.precision) / (1 + theta)
    return statistics.pearson(sample.observed, sample.predicted, size)


DISTRIBUTION = Distribution(
    negative_log_density,
    residuals,
    scatter,
    proportions.count_fish,
    pearson,
    variances={"theta": (-1, 1.0)},  # It is near 1 + 1 / theta times the multinomial's.
)
