"""How numbers at age pass from one age and year to the next."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike


def survivors(numbers: ArrayLike, total_mortality: ArrayLike) -> Array:
    """What is left of ``numbers`` after ``total_mortality`` Z, of any shape: N exp(-Z)."""
    return jnp.asarray(numbers) * jnp.exp(-jnp.asarray(total_mortality))


def _younger(ages: int) -> np.ndarray:
    """The matrix that sums over all younger ages; on the CPU it is faster than a running sum."""
    return np.triu(np.ones((ages, ages)), 1)


def survivorship(total_mortality: ArrayLike, *, plus_group: bool = True) -> Array:
    """Equilibrium numbers at the start of each age per recruit, (..., ages).

    l_1 = 1 and l_{a+1} = l_a exp(-Z_a), for Z the ``total_mortality`` per year, (..., ages). A
    ``plus_group`` is divided by 1 - exp(-Z_A).

    >>> print(survivorship(np.log([2, 2, 2])))
    [1. 0.5 0.5]
    """
    z = jnp.asarray(total_mortality, float)
    alive = survivors(1.0, z @ _younger(z.shape[-1]))
    if not plus_group:
        return alive
    oldest = np.broadcast_to(np.arange(z.shape[-1]) == z.shape[-1] - 1, z.shape)
    return jnp.where(oldest, alive / -jnp.expm1(-z[..., -1:]), alive)


def ageing(ages: int, *, plus_group: bool = True) -> np.ndarray:
    """The matrix (``ages``, ages - 1) that takes survivors to next year's ages after the first.

    A ``plus_group`` also keeps its own.

    >>> print(np.array([40, 20, 10]) @ ageing(3))
    [40. 30.]
    """
    matrix = np.eye(ages, ages - 1)
    matrix[-1, -1:] = plus_group
    return matrix


def advance_year(
    numbers: Array, total_mortality: Array, recruits: ArrayLike, *, plus_group: bool = True
) -> Array:
    """Next year's ``numbers``, (ages,): survivors age by a year, behind the new ``recruits``.

    ``total_mortality`` is the year's, (ages,). A ``plus_group`` also keeps its own survivors.

    >>> print(advance_year(np.array([80, 40, 20]), np.log([2, 2, 2]), 100))
    [100. 40. 30.]
    """
    alive = survivors(numbers, total_mortality)
    oldest = alive[-2:-1] + alive[-1:] if plus_group else alive[-2:-1]
    return jnp.concatenate([jnp.reshape(jnp.asarray(recruits, float), 1), alive[:-2], oldest])


def _by_cohort(by_year: Array) -> Array:
    """(ages, years) with each row shifted so that a column holds one cohort, with zeros around."""
    ages, years = by_year.shape
    rows = jnp.pad(by_year, ((0, 1), (ages - 1, 1))).reshape(-1)
    return rows[: ages * (years + ages + 1)].reshape(ages, -1)[:, : years + ages - 1]


def _by_year(by_cohort: Array) -> Array:
    """The inverse of ``_by_cohort``."""
    ages, cohorts = by_cohort.shape
    rows = by_cohort.reshape(-1)[ages - 1 : ages - 1 + ages * (cohorts - 1)]
    return rows.reshape(ages, cohorts - 1)[:, : cohorts - ages + 1]


def numbers_at_age(
    log_recruits: Array, first_year_older: Array, total_mortality: Array, *, plus_group: bool = True
) -> Array:
    """Numbers on 1 January, (years, ages): what repeated ``advance_year`` gives, without its loop.

    ``log_recruits`` is (years,), ``first_year_older`` the first year's numbers above the first
    age, (ages - 1,), and ``total_mortality`` (years, ages). Along a cohort
    N = N_entry exp(-sum of earlier Z), so only a ``plus_group`` needs a recurrence.
    """
    entering = jnp.concatenate([first_year_older[::-1], jnp.exp(log_recruits)])
    lost = _younger(total_mortality.shape[1]).T @ _by_cohort(total_mortality.T)
    numbers = _by_year(survivors(entering[None], lost)).T
    if not plus_group:
        return numbers

    def accumulate(stayed: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
        arrived, survival = year
        return (stayed + arrived) * survival, stayed

    oldest = np.eye(numbers.shape[1])[-1:]
    years = (numbers[:, -1], survivors(1.0, total_mortality[:, -1]))
    return numbers + jax.lax.scan(accumulate, jnp.zeros(()), years)[1][:, None] * oldest
