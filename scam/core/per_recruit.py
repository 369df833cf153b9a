"""Spawning output and yield, of a population and per recruit. Inputs are (..., ages)."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from scam.core.catch import baranov_catch
from scam.core.survivorship import survivors, survivorship


def spawning_output(
    numbers: ArrayLike, output_per_fish: ArrayLike, mortality_before_spawning: ArrayLike
) -> Array:
    """sum_a N e exp(-Z'), in the units of N, the ``numbers`` on 1 January, times those of e.

    ``output_per_fish`` is e: the share that is female, times maturity, times eggs or weight. Z' is
    ``mortality_before_spawning``, the total between 1 January and spawning.
    """
    return jnp.sum(survivors(numbers, mortality_before_spawning) * output_per_fish, axis=-1)


def spawning_per_recruit(
    total_mortality: ArrayLike,
    output_per_fish: ArrayLike,
    mortality_before_spawning: ArrayLike,
    *,
    plus_group: bool = True,
) -> Array:
    """Equilibrium spawning output per recruit, phi (Vaughan et al. 2007, Table 4).

    ``total_mortality`` and ``plus_group`` are as for ``survivorship``, and ``output_per_fish`` and
    ``mortality_before_spawning`` as for ``spawning_output``.
    """
    alive = survivorship(total_mortality, plus_group=plus_group)
    return spawning_output(alive, output_per_fish, mortality_before_spawning)


def yield_per_recruit(
    landed_mortality: ArrayLike,
    total_mortality: ArrayLike,
    weight: ArrayLike,
    *,
    plus_group: bool = True,
) -> Array:
    """Equilibrium yield per recruit, in the units of ``weight``: sum_a w l F (1 - exp(-Z)) / Z.

    F is ``landed_mortality`` and Z ``total_mortality``, per year; l is the ``survivorship``. With a
    ``plus_group`` every fish dies in the end, here a quarter of them by fishing:

    >>> round(float(yield_per_recruit(0.1, np.array([0.4, 0.4]), weight=2.0)), 6)
    0.5
    """
    alive = survivorship(total_mortality, plus_group=plus_group)
    return jnp.sum(baranov_catch(alive, landed_mortality, total_mortality) * weight, axis=-1)
