"""Lognormal errors. The log-scale standard deviation, sigma, is the precision times any scale.

With ``bias_correction`` b = 1 the prediction is the mean; with 0, the median. The ``constant`` c is
added to both sides before their logarithms are taken.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.random import Generator

from scam.model.distributions.base import Distribution, Sample


def sigma(sample: Sample) -> Any:
    scale = sample.own.get("sd_scale")
    return sample.precision if scale is None else sample.precision * scale


def _shift(sample: Sample) -> Any:
    return sample.own["bias_correction"] * sigma(sample) ** 2 / 2


def _standardised(sample: Sample, log: Any) -> Any:
    """(log(obs + c) - log(pred + c) + b sigma^2 / 2) / sigma."""
    constant = sample.own["constant"]
    gap = log(sample.observed + constant) + _shift(sample) - log(sample.predicted + constant)
    return gap / sigma(sample)


def negative_log_density(sample: Sample) -> Array:
    """Half the squared residual, without the terms that no parameter changes."""
    squares = jnp.sum(_standardised(sample, jnp.log) ** 2, axis=-1) / 2
    scale = sample.own.get("sd_scale")
    return squares if scale is None else squares + jnp.log(scale[..., 0])


def residuals(generator: Generator, sample: Sample) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):  # A fit that failed may predict anything.
        return _standardised(sample, np.log)


def at_error(sample: Sample, centre: np.ndarray, error: Any) -> np.ndarray:
    """What is observed of ``centre`` with a standard normal ``error``; at 0, the median."""
    constant = sample.own["constant"]
    return (centre + constant) * np.exp(sigma(sample) * error - _shift(sample)) - constant


def scatter(generator: Generator, sample: Sample, centre: np.ndarray) -> np.ndarray:
    return at_error(sample, centre, generator.standard_normal(centre.shape))


DISTRIBUTION = Distribution(
    negative_log_density, residuals, scatter, variances={"sd_scale": (2, 0.0)}
)
