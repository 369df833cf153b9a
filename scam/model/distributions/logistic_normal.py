"""The additive logistic-normal (Aitchison 1986), as WHAM has it (Stock and Miller 2021).

A year is fitted at the ages where it has fish. With J the oldest of them, each other age's
log(p / p_J) - log(p_hat / p_hat_J) is normal with the standard deviation theta / sqrt(n), where n
is the precision. Two ages have the correlation r to the power of the years between them.
"""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.random import Generator

from scam.model.distributions.base import Distribution, Sample
from scam.model.distributions.zeros import from_logs, rank, shares, weights
from scam.statistics import IMPOSSIBLE


def _compared(sample: Sample) -> Any:
    """The ages that have fish, but for the oldest."""
    seen = sample.observed > 0
    return seen & (rank(seen) < seen.sum(axis=-1, keepdims=True) - 1)


def _sd(sample: Sample) -> Any:
    return sample.own["theta"] * sample.precision**-0.5


def _standardised(sample: Sample, xp: Any) -> tuple[Any, Any]:
    """Each age's error given the younger ones, and the log of its sd given them."""
    seen, compared = sample.observed > 0, _compared(sample)
    logs = xp.log(xp.where(seen, sample.observed, 1.0)) - xp.log(weights(sample) + ~seen)
    errors = logs - xp.sum(logs * (seen & ~compared), axis=-1, keepdims=True)
    log_sd = xp.log(_sd(sample))
    if (correlation := sample.own.get("age_correlation")) is not None:
        place, ages = rank(seen), np.arange(seen.shape[-1], dtype=float)
        before = ((place[..., None] - 1 == place[..., None, :]) & seen[..., None, :]) * 1.0
        apart = rank(seen | True) - before @ ages
        r = xp.where(place > 0, xp.exp(apart * xp.log(correlation)), 0.0)
        errors = errors - r * xp.sum(before * errors[..., None, :], axis=-1)
        log_sd = log_sd + xp.log1p(-(r**2)) / 2
    return errors * (xp.exp(-log_sd) * compared), log_sd


def negative_log_density(sample: Sample) -> Array:
    """With every constant, and the Jacobian that makes it a density of the proportions."""
    errors, log_sd = _standardised(sample, jnp)
    jacobian = jnp.log(jnp.where(sample.observed > 0, sample.observed, 1.0))
    constants = _compared(sample) * (log_sd + math.log(2 * math.pi) / 2) + jacobian
    return jnp.sum(errors**2, axis=-1) / 2 + jnp.sum(constants, axis=-1)


def residuals(generator: Generator, sample: Sample) -> np.ndarray:
    tells = _compared(sample) & (shares(sample) > IMPOSSIBLE)
    return np.where(tells, _standardised(sample, np)[0], np.nan)


def _root(sample: Sample) -> np.ndarray:
    """The L (years, ages, ages) for which the errors of the logs have the covariance L L'."""
    ages = np.arange(sample.observed.shape[1])
    correlations = sample.own.get("age_correlation", 0.0) ** np.abs(ages[:, None] - ages)
    return (_compared(sample) * _sd(sample))[..., None] * np.linalg.cholesky(correlations)


def scatter(generator: Generator, sample: Sample, centre: np.ndarray) -> np.ndarray:
    """The zeros stay, and so do the ages that the model rules out."""
    seen, expected = sample.observed > 0, shares(sample)
    errors = np.einsum("yab,yb->ya", _root(sample), generator.standard_normal(centre.shape))
    possible = expected > IMPOSSIBLE
    around = np.where(possible & (centre is not sample.observed), expected, sample.observed)
    return from_logs(np.log(np.where(seen, around, 1.0)) + errors * possible, seen)


def pearson(sample: Sample) -> np.ndarray:
    """log(p / p_hat) over its standard deviation, by the delta method."""
    expected, root = shares(sample), _root(sample)
    sd = np.linalg.norm(root - expected[:, None] @ root, axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        found = np.log(sample.observed / expected) / sd
    return np.where((expected > IMPOSSIBLE) & (sd > 0), found, np.nan)


DISTRIBUTION = Distribution(
    negative_log_density, residuals, scatter, pearson=pearson, variances={"theta": (2, 0.0)}
)
