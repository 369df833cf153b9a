"""Separable VPA (Pope and Shepherd 1982), and three rules for total mortality from catches."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from scam.core.catch import exploitation_rate
from scam.estimation.least_squares import fit_line, least_squares


def _log_where_positive(values: Array) -> Array:
    return jnp.log(jnp.where(values > 0, values, 1.0))


def catch_curve(catch: Array) -> Array:
    """Z as minus the slope of ln C on age, from a cohort's ``catch``, (..., ages); zeros dropped.

    >>> round(float(catch_curve(np.array([80.0, 40.0, 20.0]))), 3)  # ln 2
    0.693
    """
    ages = jnp.broadcast_to(jnp.arange(catch.shape[-1]), catch.shape)
    return -fit_line(ages, _log_where_positive(catch), catch > 0).slope


def chapman_robson(catch: Array) -> Array:
    """Z = -ln(x / (1 + x)), for x the mean age of ``catch``, (..., ages), above its first age.

    This is the large-sample form of Chapman and Robson (1960), which needs no count of fish aged.
    """
    return jnp.log1p(catch.sum(-1) / (catch @ jnp.arange(catch.shape[-1], dtype=float)))


def log_catch_ratio(earlier: Array, later: Array) -> Array:
    """Z = ln(sum of ``earlier`` / sum of ``later``): cohorts' catches a year apart, (..., ages)."""
    return jnp.log(earlier.sum(-1) / later.sum(-1))


class Separable(NamedTuple):
    """F = ``full_f`` (years,) times ``selectivity`` (ages,), each NaN where no ratio bears on it.

    ``observed`` and ``fitted`` are ln(C[y + 1, a + 1] / C[y, a]), (years - 1, ages - 1), and
    mean nothing where ``used`` is false.
    """

    full_f: Array
    selectivity: Array
    observed: Array
    fitted: Array
    used: Array
    converged: Array


@jax.jit
def fit_separable(
    catch: Array,
    m: Array,
    terminal_f: ArrayLike,
    reference_age: ArrayLike,
    oldest_selectivity: ArrayLike = 1.0,
) -> Separable:
    """Least squares on log catch ratios, from ``catch`` and ``m`` of shape (years, true ages).

    The last year's F is ``terminal_f``. Selectivity is 1 at the index ``reference_age`` and
    ``oldest_selectivity`` at the last age. A ratio with a zero catch is dropped, so setting early
    years to zero shortens the window without changing any shape.
    """
    years, ages = catch.shape
    used = (catch[:-1, :-1] > 0) & (catch[1:, 1:] > 0)
    logs = _log_where_positive(catch)
    observed = logs[1:, 1:] - logs[:-1, :-1]
    in_ratio = jnp.pad(used, ((0, 1), (0, 1))) | jnp.pad(used, ((1, 0), (1, 0)))
    informed = jnp.concatenate([in_ratio.any(1), in_ratio.any(0)])
    place = jnp.arange(years + ages)
    last = place == years + ages - 1
    fixed = (place == years - 1) | (place == years + reference_age) | last

    def ratios(parameters: Array) -> Array:
        f = jnp.exp(parameters[:years, None] + parameters[None, years:])
        caught = jnp.log(exploitation_rate(f, m))
        return caught[1:, 1:] - caught[:-1, :-1] - (f + m)[:-1, :-1]

    start = jnp.where(place < years, jnp.log(terminal_f), last * jnp.log(oldest_selectivity))
    fit = least_squares(
        lambda parameters: ((observed - ratios(parameters)) * used).ravel(),
        start,
        free=informed & ~fixed,
    )
    values = jnp.where(informed | fixed, jnp.exp(fit.parameters), jnp.nan)
    anchored = jnp.all(informed | ~fixed)
    fitted = ratios(fit.parameters)
    return Separable(
        values[:years], values[years:], observed, fitted, used, fit.converged & anchored
    )
