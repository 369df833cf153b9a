"""The one distribution of deviations by year and age, and the states that follow it directly.

A table e of years by columns is normal with mean 0 and Cov(e[t, i], e[s, j]) = m_i m_j a^|i - j|
y^|t - s|, where a and y are its correlations in age and year. The marginal standard deviation is
m = sigma / sqrt((1 - a^2) (1 - y^2)) (Stock and Miller 2021).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.model.groups import Groups, grid
from scam.model.structure import (
    COVARIATE,
    FIRST_NUMBERS,
    Correlations,
    Data,
    Field,
    StateSpace,
    Structure,
)


class Scatter(NamedTuple):
    """log m (columns,), and the two correlations; None for one that is absent."""

    marginal_log_sd: Array
    age: Array | None
    year: Array | None


def log_inflation(groups: Groups, correlations: Correlations) -> Array | float:
    """log(m / sigma)."""
    # With rho = tanh(x), 1 / sqrt(1 - rho^2) is cosh(x).
    found = (jnp.log(jnp.cosh(groups["correlations"][at])) for at in correlations if at is not None)
    return sum(found, 0.0)


def _scatter(groups: Groups, log_sd: Array, correlations: Correlations) -> Scatter:
    age, year = (
        None if at is None else jnp.tanh(groups["correlations"][at]) for at in correlations
    )
    return Scatter(log_sd + log_inflation(groups, correlations), age, year)


def of_recruits(structure: Structure, groups: Groups) -> Scatter:
    """That of log recruits alone."""
    return _scatter(groups, groups["sigma"], structure.space.of_recruits)._replace(age=None)


def of_survival(structure: Structure, groups: Groups, data: Data) -> Scatter:
    """That of log numbers at the older ages, with the recruits first if they are one process."""
    log_sd = data.states.to_states["survival sd"] @ jnp.append(
        groups["sigma"], groups["survival sd"]
    )
    if structure.space.coupled:
        log_sd = jnp.append(groups["sigma"], log_sd)
    return _scatter(groups, log_sd, structure.space.of_survival)


def of_field(space: StateSpace, field: Field, groups: Groups) -> Scatter:
    log_sd = jnp.full(field.width, groups["deviation sd"][space.fields.index(field)])
    return _scatter(groups, log_sd, field.correlations)


def standardised(scatter: Scatter, deviations: Array, first: int = 0) -> tuple[Array, Array]:
    """Each deviation given those before it, as standard normal, and the log of that sd.

    The table (years, columns) begins at row ``first``; what comes of earlier rows means nothing.
    """
    log_sd = scatter.marginal_log_sd[None]
    found = deviations * jnp.exp(-log_sd)
    for axis, rho, start in [(0, scatter.year, first), (1, scatter.age, 0)]:
        if rho is not None:
            own = rho * np.expand_dims(np.arange(found.shape[axis]) > start, 1 - axis)
            before = jax.lax.pad(found, 0.0, [(int(a == axis), -(a == axis), 0) for a in (0, 1)])
            log_rest = jnp.log1p(-(own**2)) / 2
            found, log_sd = (found - own * before) * jnp.exp(-log_rest), log_sd + log_rest
    return found, jnp.broadcast_to(log_sd, found.shape)


def _carried_on(rho: Array | None, noise: Array, last: Array | None) -> Array:
    """An AR1 of unit variance down the rows of ``noise``: after ``last``, or else stationary."""
    if rho is None:
        return noise
    if last is None:
        return jnp.concatenate([noise[:1], _carried_on(rho, noise[1:], noise[0])])

    def following(before: Array, own: Array) -> tuple[Array, Array]:
        now = rho * before + jnp.sqrt(1 - rho**2) * own
        return now, now

    return jax.lax.scan(following, last, noise)[1]


def drawn(scatter: Scatter, noise: Array, last: Array | None = None) -> Array:
    """The inverse of ``standardised``, for a table that may follow the deviations ``last``."""
    sd = jnp.exp(scatter.marginal_log_sd)
    across = _carried_on(scatter.age, noise.T, None).T
    return _carried_on(scatter.year, across, None if last is None else last / sd) * sd[None]


def level(field: Field, groups: Groups) -> Array | float:
    return 0.0 if field.level is None else groups["levels"][field.level]


def _columns(space: StateSpace, field: Field, groups: Groups) -> Array:
    """A field's columns in every row of the grid."""
    found = grid(space, groups)[:, field.columns]
    if not field.walks:
        return found
    return jnp.where(np.arange(space.rows)[:, None] == field.rows[0], level(field, groups), found)


def values(space: StateSpace, field: Field, groups: Groups) -> Array:
    """Its states, (its rows, its columns)."""
    found, rows = _columns(space, field, groups), np.array(field.rows)
    if (np.diff(rows) == 1).all():
        return found[rows[0] : rows[-1] + 1]
    return np.eye(space.rows)[rows] @ found


def by_year(space: StateSpace, field: Field, groups: Groups) -> Array:
    """Its columns in the model's years, (Y, its columns); of no meaning outside its own rows."""
    return _columns(space, field, groups)[space.in_years]


def innovations(space: StateSpace, field: Field, groups: Groups) -> tuple[Array, Array]:
    """What ``standardised`` gives for a field. Those of a walk are its steps."""
    found = values(space, field, groups) - level(field, groups)
    steps = jnp.diff(found, axis=0, prepend=0.0) if field.walks else found
    return standardised(of_field(space, field, groups), steps)


def drawn_values(space: StateSpace, field: Field, groups: Groups, noise: Array) -> Array:
    """The inverse of ``innovations``."""
    found = drawn(of_field(space, field, groups), noise)
    return level(field, groups) + (jnp.cumsum(found, axis=0) - found[:1] if field.walks else found)


def log_first_numbers(space: StateSpace, groups: Groups) -> Array:
    """Those of a random first year, (A,). Without survival they lie in one column, oldest first."""
    found = values(space, space.of_kind(FIRST_NUMBERS)[0], groups)
    return found[0] if len(found) == 1 else found[::-1, 0]


def observation_errors(
    space: StateSpace, field: Field, groups: Groups, data: Data
) -> tuple[Array, Array]:
    """A covariate's observations less its states in standard deviations, and the logs of those."""
    observed = data.states.covariates[field.owner]
    log_sd = observed.log_sd + groups["covariate sd"][field.owner]
    return (observed.values - values(space, field, groups)[:, 0]) * jnp.exp(-log_sd), log_sd


def effects(structure: Structure, groups: Groups, data: Data) -> list[Array]:
    """The log multiplier of each effect: (T,) on recruits, and (Y,) on anything else."""
    found = []
    for at, effect in enumerate(structure.effects):
        space, lead = structure.space, structure.lead_in_years * effect.on_recruits
        column = _columns(space, space.of_kind(COVARIATE)[effect.covariate], groups)[:, 0]
        acting = column[space.before - lead - effect.back : space.in_years.stop - effect.back]
        centre = data.states.covariates[effect.covariate].centre
        found.append(groups["effects"][at] * (acting - centre))
    return found


def log_gain(share: Array, shift: Array) -> Array:
    """The log of what multiplies a ``share`` when ``shift`` is added to its logit."""
    return shift - jnp.log1p(share * jnp.expm1(shift))
