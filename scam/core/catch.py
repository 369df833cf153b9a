"""Baranov's catch equation and its inverse. Mortalities are totals over the interval."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from scam.core.roots import Root, find_root


def mean_survival(total_mortality: ArrayLike) -> Array:
    """The share of the starting amount present on average: (1 - exp(-Z)) / Z, and 1 at Z = 0.

    Z is ``total_mortality``, of any shape. It may be negative, as when growth outruns deaths.
    """
    z = jnp.asarray(total_mortality, float)
    small = jnp.abs(z) < 1e-5
    safe = jnp.where(small, 1.0, z)
    return jnp.where(small, 1 - z / 2 + z * z / 6, -jnp.expm1(-safe) / safe)


def baranov_catch(
    numbers: ArrayLike, fishing_mortality: ArrayLike, total_mortality: ArrayLike
) -> Array:
    """Catch in the units of ``numbers``: C = N F (1 - exp(-Z)) / Z (Baranov 1918).

    F is ``fishing_mortality`` and Z ``total_mortality``; all three broadcast together. Here half of
    1000 fish die, and fishing kills 40% of those:

    >>> round(float(baranov_catch(1000, 0.4 * np.log(2), np.log(2))))
    200
    """
    return jnp.asarray(numbers) * mean_survival(total_mortality) * fishing_mortality


def exploitation_rate(fishing_mortality: ArrayLike, natural_mortality: ArrayLike) -> Array:
    """The share of the starting numbers that is caught: u = F (1 - exp(-Z)) / Z.

    Z is ``fishing_mortality`` plus ``natural_mortality``, which broadcast together.
    """
    return baranov_catch(1.0, fishing_mortality, jnp.add(fishing_mortality, natural_mortality))


def fishing_mortality_from_catch(
    catch: ArrayLike, numbers: ArrayLike, natural_mortality: ArrayLike, *, largest: float = 1e3
) -> Root:
    """The F at which Baranov's equation gives ``catch`` from ``numbers``, in the same unit.

    They broadcast with ``natural_mortality``. Not found where F would exceed ``largest``, as when
    the catch exceeds the numbers. With no natural deaths, taking half needs F = ln 2:

    >>> print(fishing_mortality_from_catch(np.array([50, 120]), 100, 0.0).or_nan().round(3))
    [0.693 nan]
    """
    shape = jnp.broadcast_shapes(*map(jnp.shape, (catch, numbers, natural_mortality)))
    return find_root(
        lambda f: exploitation_rate(f, natural_mortality) * numbers - catch,
        jnp.zeros(shape),
        largest,
    )


def fishing_multiplier_from_yield(
    total_yield: ArrayLike,
    numbers: Array,
    landed_pattern: Array,
    killed_pattern: Array,
    other_mortality: Array,
    weight: ArrayLike,
    *,
    largest: ArrayLike = 50.0,
) -> Root:
    """The multiplier f at which sum_a w N f s (1 - exp(-Z)) / Z equals ``total_yield``.

    Here w is ``weight``, N ``numbers``, s ``landed_pattern`` and Z = ``other_mortality`` + f
    ``killed_pattern``, all of shape (ages,). Not found where even ``largest`` takes less.
    """

    def excess(f: Array) -> Array:
        catch = baranov_catch(numbers, f * landed_pattern, other_mortality + f * killed_pattern)
        return jnp.sum(catch * weight) - total_yield

    return find_root(excess, 0.0, largest)
