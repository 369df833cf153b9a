"""Selectivity curves, as logarithms so that knife-edged ones keep finite derivatives.

Each takes ages first and broadcasts them against its parameters. None is rescaled.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def log_logistic(ages: ArrayLike, age_50: ArrayLike, slope: ArrayLike) -> Array:
    """log s, for s = 1 / (1 + exp(-``slope`` (``ages`` - ``age_50``))); in years and per year.

    >>> print(np.exp(log_logistic(np.array([1, 2, 3]), 2.0, np.log(3))))
    [0.25 0.5 0.75]
    """
    return jax.nn.log_sigmoid(jnp.subtract(ages, age_50) * slope)


def log_falling_logistic(
    ages: ArrayLike, falling_age_50: ArrayLike, falling_slope: ArrayLike
) -> Array:
    """log s at ``ages``, for one minus a logistic with ``falling_age_50`` and ``falling_slope``.

    >>> print(np.exp(log_falling_logistic(np.array([1, 2, 3]), 2.0, np.log(3))))
    [0.75 0.5 0.25]
    """
    return log_logistic(ages, falling_age_50, jnp.negative(falling_slope))


def log_double_logistic(
    ages: ArrayLike,
    age_50: ArrayLike,
    slope: ArrayLike,
    falling_age_50: ArrayLike,
    falling_slope: ArrayLike,
) -> Array:
    """log s at ``ages``, for a rising logistic times one minus a second logistic.

    The first has ``age_50`` and ``slope``, as for ``log_logistic``, and the second
    ``falling_age_50`` and a positive ``falling_slope``.
    """
    falling = log_falling_logistic(ages, falling_age_50, falling_slope)
    return log_logistic(ages, age_50, slope) + falling


def log_offset_double_logistic(
    ages: ArrayLike,
    age_50: ArrayLike,
    slope: ArrayLike,
    falling_offset: ArrayLike,
    falling_slope: ArrayLike,
) -> Array:
    """log s at ``ages``, as ``log_double_logistic`` with ``age_50``, ``slope``, ``falling_slope``.

    The falling limb is one half ``falling_offset`` years after the rising one, as in BAM.
    """
    return log_double_logistic(ages, age_50, slope, jnp.add(age_50, falling_offset), falling_slope)


def log_normal_limb(
    ages: ArrayLike, age_50: ArrayLike, slope: ArrayLike, peak_age: ArrayLike, width: ArrayLike
) -> Array:
    """log s: at ``ages`` below ``peak_age`` a logistic of ``age_50`` and ``slope``, as in BAM.

    From there on s = exp(-((a - peak) / ``width``)^2), with the width in years.

    >>> print(np.exp(log_normal_limb(np.array([1, 2, 4]), 1.0, 3.0, 2.0, 2 / np.log(4) ** 0.5)))
    [0.5 1. 0.25]
    """
    past = jnp.subtract(ages, peak_age)
    return jnp.where(past < 0, log_logistic(ages, age_50, slope), -((past / width) ** 2))


def scaled_to_maximum(log_selectivity: Array) -> Array:
    """Selectivity divided by its largest value over ages, from ``log_selectivity``, (..., ages)."""
    return jnp.exp(log_selectivity - jnp.max(log_selectivity, axis=-1, keepdims=True))
