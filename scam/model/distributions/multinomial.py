"""Multinomial proportions. The precision is the sample size, n."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.random import Generator
from scipy import special

from scam import statistics
from scam.model.distributions import proportions
from scam.model.distributions.base import SMALLEST_PROPORTION, Distribution, Sample


def negative_log_density(sample: Sample) -> Array:
    """n sum_a (p + c) log((p + c) / (p_hat + c)), zero at a perfect fit.

    From Vaughan et al. (2007), Table 4; c is the ``constant``.
    """
    constant = sample.own["constant"]
    share = sample.observed + constant
    expected = sample.predicted + (constant + sample.own["floor"] + SMALLEST_PROPORTION)
    log_ratio = jnp.log(jnp.where(share > 0, share, 1.0)) - jnp.log(expected)
    return sample.precision[..., 0] * jnp.sum(share * log_ratio, axis=-1)


def _binomial(count: np.ndarray, fish: np.ndarray, own: np.ndarray, rest: np.ndarray) -> np.ndarray:
    share = own / (own + rest)
    inside = special.betaincc(np.maximum(count, 1), np.maximum(fish - count + 1, 1), share)
    return np.where(count < 1, 0.0, np.where(count > fish, 1.0, inside))


def residuals(generator: Generator, sample: Sample) -> np.ndarray:
    """Given the fish that are left, an age's count is binomial."""
    return proportions.counts_one_step_ahead(generator, sample, sample.predicted, _binomial)


def pearson(sample: Sample) -> np.ndarray:
    return statistics.pearson(sample.observed, sample.predicted, sample.precision)


DISTRIBUTION = Distribution(
    negative_log_density, residuals, count=proportions.count_fish, pearson=pearson
)
