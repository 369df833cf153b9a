"""Natural mortality from body size."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def boudreau_dickie(
    weight: ArrayLike, adult_weight: ArrayLike, adult_mortality: ArrayLike, exponent: ArrayLike
) -> Array:
    """M per year at ``weight``: ``adult_mortality`` (W / ``adult_weight``)^``exponent``.

    Boudreau and Dickie (1989) give an exponent of -0.33. The two weights share any unit.
    """
    return jnp.divide(weight, adult_weight) ** exponent * adult_mortality
