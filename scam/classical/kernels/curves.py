"""Fits of growth and stock-recruit curves."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from scam.core import recruitment
from scam.core.catch import mean_survival
from scam.estimation.least_squares import fit_line, least_squares


class GrowthCurve(NamedTuple):
    """A von Bertalanffy curve by its lengths at two ages and K (Schnute and Fournier 1980).

    Unlike Linf and t0, these stay finite when the points lie straight or bend upward (K <= 0).
    """

    young_age: Array
    old_age: Array
    young_length: Array
    old_length: Array
    growth_rate: Array

    def length(self, age: ArrayLike) -> Array:
        grown, whole = (
            years * mean_survival(self.growth_rate * years)
            for years in (age - self.young_age, self.old_age - self.young_age)
        )
        return self.young_length + (self.old_length - self.young_length) * grown / whole

    def classical(self) -> Array:
        """Linf, K and t0. Linf and t0 mean nothing unless K > 0."""
        closed = -jnp.expm1(-self.growth_rate * (self.old_age - self.young_age))
        asymptote = self.young_length + (self.old_length - self.young_length) / closed
        age_at_zero = self.young_age + jnp.log1p(-self.young_length / asymptote) / self.growth_rate
        return jnp.stack([asymptote, self.growth_rate, age_at_zero])


class GrowthFit(NamedTuple):
    """``estimates`` and ``errors`` are of Linf, K and t0."""

    curve: GrowthCurve
    estimates: Array
    errors: Array
    converged: Array


@jax.jit
def fit_growth(age: Array, length: Array, weights: Array) -> GrowthFit:
    """Least squares on ``length`` at ``age`` in years, with ``weights``; all (points,).

    A zero weight drops its point. These fish grow half of the way to 80 each year:

    >>> found = fit_growth(np.arange(1.0, 5), np.array([40.0, 60, 70, 75]), np.ones(4))
    >>> print(found.estimates[:2].round(3))
    [80. 0.693]
    """
    used = weights > 0
    young, old = jnp.where(used, age, jnp.inf).min(), jnp.where(used, age, -jnp.inf).max()
    age = jnp.where(used, age, young)
    size = jax.lax.stop_gradient(jnp.sum(weights * length) / weights.sum())

    def curve(x: Array) -> GrowthCurve:
        return GrowthCurve(young, old, x[0] * size, x[1] * size, x[2] / (old - young))

    line = fit_line(age, length / size, weights)
    start = jnp.stack([line.intercept + line.slope * young, line.intercept + line.slope * old, 1.0])
    scale = jnp.where(used, jnp.sqrt(jnp.where(used, weights, 1.0)), 0.0)
    fit = least_squares(
        lambda x: scale * (length - curve(x).length(age)), start, observations=used.sum()
    )
    estimates, errors = fit.derived(lambda x: curve(x).classical())
    return GrowthFit(curve(fit.parameters), estimates, errors, fit.converged)


def recruits_from(spawners: ArrayLike, a: ArrayLike, b: ArrayLike, ricker: ArrayLike) -> Array:
    """Recruits from ``spawners``: by Ricker's curve where ``ricker``, or else Beverton and Holt's.

    ``a`` and ``b`` are as in ``scam.core.recruitment``. All four broadcast together.
    """
    return jnp.where(
        ricker, recruitment.ricker(spawners, a, b), recruitment.beverton_holt(spawners, a, b)
    )


def replacing_recruits(
    per_recruit: ArrayLike, a: ArrayLike, b: ArrayLike, ricker: ArrayLike
) -> Array:
    """Equilibrium recruits at spawners ``per_recruit``; negative past collapse.

    ``a``, ``b`` and ``ricker`` are as for ``recruits_from``.
    """
    return jnp.where(
        ricker,
        recruitment.ricker_equilibrium(per_recruit, a, b),
        recruitment.beverton_holt_equilibrium(per_recruit, a, b),
    )


class RecruitmentFit(NamedTuple):
    """``estimates`` and ``errors`` are of a, b, S_r, S_m and R_m; ``sd`` is of the residuals.

    S_r is the stock that just replaces itself and S_m the one that gives most recruits, R_m.
    Beverton and Holt's curve has no S_m, and its R_m is the asymptote.
    """

    estimates: Array
    errors: Array
    sd: Array
    converged: Array


@jax.jit
def fit_recruitment(
    spawners: Array, recruits: Array, ricker: ArrayLike = True, lognormal: ArrayLike = False
) -> RecruitmentFit:
    """Least squares on ``recruits``, or on their logarithm if ``lognormal``.

    They and ``spawners`` are positive, (year classes,). ``ricker`` is as for ``recruits_from``.
    """
    typical = jax.lax.stop_gradient(spawners.mean())

    def coefficients(x: Array) -> tuple[Array, Array]:
        return jnp.exp(x[0]), x[1] / typical

    def residuals(x: Array) -> Array:
        expected = recruits_from(spawners, *coefficients(x), ricker)
        # The logarithm also turns a curve that passes below zero into a refused step.
        logs = jnp.log(jnp.where(lognormal, recruits, 1.0)) - jnp.log(expected)
        return jnp.where(lognormal, logs, recruits - expected + 0 * logs)

    def quantities(x: Array) -> Array:
        a, b = coefficients(x)
        peak = jnp.where(ricker, 1 / b, jnp.nan)
        most = jnp.where(ricker, recruitment.ricker(1 / b, a, b), a / b)
        return jnp.stack([a, b, replacing_recruits(1.0, a, b, ricker), peak, most])

    fit = least_squares(residuals, jnp.stack([jnp.log(2 * recruits.mean() / typical), 0.7]))
    estimates, errors = fit.derived(quantities)
    sd = jnp.sqrt(fit.objective / (spawners.size - 2))
    errors = jnp.where(jnp.isnan(estimates), jnp.nan, errors)
    return RecruitmentFit(estimates, errors, sd, fit.converged)
