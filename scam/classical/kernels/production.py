"""Surplus production of Pella and Tomlinson's (1969) shape m: Schaefer's is 2 and Fox's is 1."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from scam.core.catch import mean_survival
from scam.estimation.least_squares import Minimum, least_squares


def _shaped_power(x: ArrayLike, shape: ArrayLike) -> Array:
    """(1 - (m - 1) x)^(1 / (m - 1)), which is exp(-x) at m = 1 and 0 where the base is negative."""
    bend = jnp.multiply(jnp.subtract(shape, 1), x)
    straight, alive = jnp.abs(bend) < 1e-5, bend < 1
    safe = jnp.where(straight | ~alive, 0.5, bend)
    stretch = jnp.where(straight, 1 + bend / 2 + bend**2 / 3, -jnp.log1p(-safe) / safe)
    return jnp.where(alive, jnp.exp(-stretch * x), 0.0)


def equilibrium_catch_rate(
    effort: ArrayLike, unfished_rate: ArrayLike, decline: ArrayLike, shape: ArrayLike
) -> Array:
    """U = U0 (1 - (m - 1) c f)^(1 / (m - 1)): Fox's (A + B f)^(1 / (m - 1)), finite at m = 1.

    f is ``effort``, U0 ``unfished_rate``, c the ``decline`` per unit of effort, and m ``shape``.
    """
    return _shaped_power(jnp.multiply(decline, effort), shape) * unfished_rate


def surplus(biomass: ArrayLike, rate: ArrayLike, capacity: ArrayLike, shape: ArrayLike) -> Array:
    """A year's production r B (1 - (B / K)^(m - 1)) / (m - 1), or r B ln(K / B) at m = 1.

    B is ``biomass``, K ``capacity`` in the same unit, r the ``rate`` per year, and m ``shape``.

    >>> round(float(surplus(500.0, rate=0.4, capacity=1000.0, shape=2.0)))  # r K / 4
    100
    """
    room = jnp.log(jnp.divide(capacity, biomass))
    return room * mean_survival(jnp.subtract(shape, 1) * room) * rate * biomass


def averaged_effort(effort: Array, years: ArrayLike) -> Array:
    """Fox's (1975) mean of the last k efforts, weighted k, ..., 1, for k = ``years``.

    ``effort`` is (years,) and k is one number or one a year. NaN until there are k efforts.
    """
    place = jnp.arange(effort.size)
    k = jnp.broadcast_to(years, effort.shape)
    back = place[:, None] - place[None, :]
    weights = jnp.where(back >= 0, jnp.maximum(k[:, None] - back, 0), 0)
    return jnp.where(place + 1 >= k, weights @ effort / weights.sum(1), jnp.nan)


class ProductionFit(NamedTuple):
    """``estimates`` and ``errors`` are of the quantities that the fitting function lists."""

    estimates: Array
    errors: Array
    fitted: Array
    objective: Array
    converged: Array


@jax.jit
def fit_equilibrium(
    effort: Array,
    catch_rate: Array,
    shape: ArrayLike = 2.0,
    free_shape: ArrayLike = False,
    relative: ArrayLike = False,
) -> ProductionFit:
    """Fit ``catch_rate`` to averaged ``effort``, both (years,), as in Fox's (1975) PRODFIT.

    m is ``shape``, or starts there if ``free_shape``. Residuals are divided by the fitted rate if
    ``relative``. The quantities are MSY, the effort at MSY, m, U0 and c (see
    ``equilibrium_catch_rate``).
    """
    usual_effort, usual_rate = jax.lax.stop_gradient((effort.mean(), catch_rate.mean()))

    def curve(x: Array) -> tuple[Array, Array, Array]:
        return jnp.exp(x[0]) * usual_rate, x[1] / usual_effort, x[2]

    def residuals(x: Array) -> Array:
        fitted = equilibrium_catch_rate(effort, *curve(x))
        return (catch_rate - fitted) / jnp.where(relative, fitted, usual_rate)

    def quantities(x: Array) -> Array:
        unfished, decline, m = curve(x)
        best = 1 / (m * decline)
        return jnp.stack([best * equilibrium_catch_rate(best, *curve(x)), best, m, *curve(x)[:2]])

    gentle = 0.5 * usual_effort / jax.lax.stop_gradient(effort.max()) / jnp.maximum(shape, 1)
    fit = least_squares(
        residuals, jnp.stack([0.2, gentle, shape]), free=jnp.array([True, True, free_shape])
    )
    fitted = equilibrium_catch_rate(effort, *curve(fit.parameters))
    return ProductionFit(*fit.derived(quantities), fitted, fit.objective, fit.converged)


def biomass_path(
    catch: Array, rate: Array, capacity: Array, shape: ArrayLike, first: ArrayLike
) -> Array:
    """B' = B + surplus(B) - C, at the start of each year and after the last, (years + 1,).

    B starts at ``first``, and C is ``catch``, (years,), in the same unit. ``rate``, ``capacity``
    and ``shape`` are as for ``surplus``.
    """

    def year(biomass: Array, taken: Array) -> tuple[Array, Array]:
        return biomass + surplus(biomass, rate, capacity, shape) - taken, biomass

    last, path = jax.lax.scan(year, jnp.asarray(first, float), catch)
    return jnp.append(path, last)


@jax.jit
def fit_dynamic(
    catch: Array,
    index: Array,
    shape: ArrayLike = 2.0,
    free_shape: ArrayLike = False,
    depletion: ArrayLike = 1.0,
    free_depletion: ArrayLike = False,
) -> ProductionFit:
    """Fit ``index`` = q B with lognormal error (Polacheck et al. 1993); it is (years,).

    So is ``catch``, in the unit of B. m is ``shape`` and the first B / K is ``depletion``, or they
    start there if ``free_shape`` and ``free_depletion``. B is taken at the start of the year, and a
    year whose index is zero is not fitted. The quantities are MSY, the effort at MSY, m, r, K, q,
    the first B / K, B at MSY, and B after the last year over B at MSY. ``fitted`` is the biomass,
    (years + 1,). The best of several starts is kept.
    """
    used = index > 0
    log_index = jnp.log(jnp.where(used, index, 1.0))

    def path(x: Array) -> Array:
        return biomass_path(catch, jnp.exp(x[0]), jnp.exp(x[1]), x[3], jnp.exp(x[1] + x[4]))

    def residuals(x: Array) -> Array:
        # A stock that cannot give the catch, the last year's too, makes NaN and so a refused step.
        logs = jnp.log(path(x))
        return (log_index - x[2] - logs[:-1]) * used + 0 * logs[-1]

    def quantities(x: Array) -> Array:
        rate, capacity, q, first = jnp.exp(x[jnp.array([0, 1, 2, 4])])
        best = capacity * _shaped_power(1 / x[3], x[3])
        msy = surplus(best, rate, capacity, x[3])
        status = path(x)[-1] / best
        return jnp.stack([msy, msy / (q * best), x[3], rate, capacity, q, first, best, status])

    def fit_from(rate: Array) -> Minimum:
        log_capacity = jnp.log(4 * jnp.maximum(shape, 1) * catch.max() / (rate * depletion))
        log_q = log_index.sum() / used.sum() - log_capacity
        start = jnp.stack([jnp.log(rate), log_capacity, log_q, shape, jnp.log(depletion)])
        free = jnp.array([True, True, True, free_shape, free_depletion])
        return least_squares(residuals, start, free=free, observations=used.sum())

    fits = jax.lax.map(fit_from, jnp.array([0.05, 0.15, 0.4, 0.9]))
    objectives = jnp.nan_to_num(fits.objective, nan=jnp.inf)
    best = jnp.argmin(objectives * jnp.where(fits.converged, 1.0, 1 + 1e-6))
    fit = jax.tree.map(lambda part: part[best], fits)
    estimates, errors = fit.derived(quantities)
    return ProductionFit(estimates, errors, path(fit.parameters), fit.objective, fit.converged)
