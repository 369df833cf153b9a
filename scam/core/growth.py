"""Size at age, and what follows from size."""

import jax.numpy as jnp
from jax import Array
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


def power_of_length(length: ArrayLike, log_coefficient: ArrayLike, exponent: ArrayLike) -> Array:
    """Weight or fecundity at ``length``: a L^b, for ``log_coefficient`` ln a and ``exponent`` b."""
    return jnp.exp(log_coefficient) * jnp.asarray(length, float) ** exponent
