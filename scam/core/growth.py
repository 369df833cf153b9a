"""Size at age, and what follows from size."""

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import erfc
from jax.typing import ArrayLike


def von_bertalanffy(
    age: ArrayLike, asymptotic_length: ArrayLike, growth_rate: ArrayLike, age_at_zero: ArrayLike
) -> Array:
    """Length at ``age`` in years: L = Linf (1 - exp(-K (t - t0))), in the units of Linf.

    Linf is ``asymptotic_length``, K ``growth_rate`` per year, and t0 ``age_at_zero``; all
    broadcast.

    >>> print(von_bertalanffy(np.array([1, 2]), 80.0, np.log(2), 0.0))
    [40. 60.]
    """
    return -jnp.expm1(-jnp.subtract(age, age_at_zero) * growth_rate) * asymptotic_length


def between_lengths(edges: ArrayLike, mean: ArrayLike, sd: ArrayLike) -> Array:
    """The chance of a normal length from each of ``edges`` to the next, or beyond the last.

    ``edges`` is (..., bins), ascending, and broadcasts against the ``mean`` and ``sd`` of length
    once those have an axis added. The result is (..., bins).

    >>> print(between_lengths(np.array([10, 20, 30]), 20.0, 10.0).round(4))
    [0.3413 0.3413 0.1587]
    """
    scores = (edges - jnp.asarray(mean, float)[..., None]) / jnp.asarray(sd, float)[..., None]
    # Each tail is taken from its own end, as a difference of numbers near 1 would round to 0.
    is_below = scores < 0
    side = jnp.where(is_below, -1.0, 1.0)
    tails = side * erfc(side * scores * 0.5**0.5) / 2

    def less_next(values: Array) -> Array:
        return values - jnp.concatenate([values[..., 1:], jnp.zeros_like(values[..., :1])], -1)

    return less_next(tails) + less_next(is_below * 1.0)


def power_of_length(length: ArrayLike, log_coefficient: ArrayLike, exponent: ArrayLike) -> Array:
    """Weight or fecundity at ``length``: a L^b, for ``log_coefficient`` ln a and ``exponent`` b."""
    return jnp.exp(log_coefficient) * jnp.asarray(length, float) ** exponent
