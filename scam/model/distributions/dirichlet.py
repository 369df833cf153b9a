"""Dirichlet proportions with concentrations theta p_hat, as WHAM has them.

A Dirichlet has no zeros, so each year is fitted at the ages where it has fish. The sample size
plays no part; the effective size is theta + 1.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln
from numpy.random import Generator
from scipy import special

from scam import statistics
from scam.model.distributions import proportions
from scam.model.distributions.base import Distribution, Sample
from scam.model.distributions.zeros import from_logs, shares
from scam.statistics import IMPOSSIBLE


def negative_log_density(sample: Sample) -> Array:
    """-log Gamma(theta) + sum_a (log Gamma(alpha) - (alpha - 1) log p), alpha = theta p_hat."""
    seen, theta = sample.observed > 0, sample.own["theta"]
    alpha = jnp.where(seen, theta * shares(sample), 1.0)
    by_age = gammaln(alpha) - (alpha - 1) * jnp.log(jnp.where(seen, sample.observed, 1.0))
    return jnp.sum(by_age, axis=-1) - gammaln(theta[..., 0])


def scatter(generator: Generator, sample: Sample, centre: np.ndarray) -> np.ndarray:
    """Gamma variates, normalised. The zeros stay, and so do the ages that the model rules out.

    The fit rests on log p. Around the observations, log p therefore gets the Dirichlet's own
    error with its mean taken off: a Dirichlet centred on them would bias it at the rare ages.
    """
    seen = sample.observed > 0
    drawn = shares(sample) > IMPOSSIBLE
    alpha = np.where(drawn, sample.own["theta"] * shares(sample), 1.0)
    # The log of a gamma variate, by a route that cannot underflow.
    logs = np.log(generator.gamma(alpha + 1)) - generator.exponential(1 / alpha)
    observed = np.log(np.where(seen, sample.observed, 1.0) * sample.own["theta"])
    if centre is sample.observed:
        logs += observed - special.digamma(alpha)
    return from_logs(np.where(drawn, logs, observed), seen)


def residuals(generator: Generator, sample: Sample) -> np.ndarray:
    """An age's share of itself and all older ages is beta. The oldest age seen has none."""
    possible = shares(sample) > IMPOSSIBLE
    alpha, observed = sample.own["theta"] * shares(sample) * possible, sample.observed * possible
    rest, older = proportions.of_older(alpha), proportions.of_older(observed)
    tells = (alpha > 0) & (rest > 0)
    own, others, whole = alpha[tells], rest[tells], (observed + older)[tells]
    lower = special.betainc(own, others, observed[tells] / whole)
    upper = special.betainc(others, own, older[tells] / whole)
    return proportions.normal_scores(tells, lower, upper)


def pearson(sample: Sample) -> np.ndarray:
    return statistics.pearson(sample.observed, shares(sample), sample.own["theta"] + 1)


DISTRIBUTION = Distribution(negative_log_density, residuals, scatter, pearson=pearson)
