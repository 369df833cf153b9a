"""Catchability, and its dependence on abundance."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from scam.core.catch import fishing_mortality_from_catch
from scam.core.roots import Root
from scam.estimation.least_squares import Line, fit_line


@jax.jit
def annual_catchability(catch: Array, effort: Array, numbers: Array, m: ArrayLike) -> Root:
    """q = F / ``effort``, in any unit (Vaughan 1987, Eqs. 4, 5); each is (years,).

    F takes ``catch`` from ``numbers`` in a year whose natural mortality is ``m``.
    """
    f = fishing_mortality_from_catch(catch, numbers, m)
    return Root(f.value / effort, f.found)


def period_catchability(catch: Array, effort: Array, before: Array, after: Array) -> Array:
    """q = (``catch`` / ``effort``) / mean of the numbers ``before`` and ``after`` a short period.

    This is Atran's (1986) Eq. 2. All four broadcast together.
    """
    return catch / effort / ((before + after) / 2)


@jax.jit
def fit_power(x: Array, y: Array, weights: Array) -> Line:
    """ln ``y`` on ln ``x`` along the last axis, as for q = a N^-b; zero ``weights`` drop points."""
    x, y = (jnp.log(jnp.where(weights > 0, part, 1.0)) for part in (x, y))
    return fit_line(x, y, weights)
