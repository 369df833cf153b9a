"""How a state-space model's survivors and F at age move from one year to the next.

The equations are those of Nielsen and Berg (2014) and of Stock and Miller (2021);
docs/state-space.md has them. S is the number of F states.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.core.survivorship import ageing, survivors
from scam.model import fields
from scam.model.groups import Groups, grid, log_f_states
from scam.model.population import State
from scam.model.structure import F_AT_AGE, SURVIVAL, Data, Structure


def log_survivors(structure: Structure, now: State) -> Array:
    """The log numbers that each year leaves to the next one's older ages, (Y, A - 1)."""
    numbers = now.population.numbers
    alive = survivors(numbers, now.rates.fishing + now.rates.natural)
    return jnp.log(alive @ ageing(numbers.shape[1], plus_group=structure.plus_group))


def _to_level_and_pattern(count: int) -> np.ndarray:
    """The matrix (S, S) from log F to each but the last less their mean, and then that mean."""
    return np.vstack([(np.eye(count) - 1 / count)[:-1], np.full(count, 1 / count)])


def f_whitening(structure: Structure, groups: Groups, data: Data) -> tuple[Array, Array]:
    """The W (S, S) that makes a year's steps in log F standard normal, and -log |det W|.

    A constant is left out of the second for the separable form.
    """
    form, count = structure.space.f_form, len(data.states.f_ages)
    log_sd, rho = data.states.to_states["F sd"] @ groups["F sd"], jnp.tanh(groups["F rho"][0])
    scale, identity = jnp.exp(-log_sd), jnp.eye(count)
    if form == "separable":
        return scale[:, None] * _to_level_and_pattern(count), jnp.sum(log_sd)
    if form == "ar1":
        # Each step, given that of the state before it.
        variances: Array = 1 - rho**2 * (np.arange(count) > 0)
        root = (identity - rho * np.eye(count, k=-1)) / jnp.sqrt(variances)[:, None]
    elif form == "equal":
        # The mean of the steps, and their differences from it.
        variances = jnp.where(np.arange(count) > 0, 1 - rho, 1 + (count - 1) * rho)
        root = (identity - 1 / count) / jnp.sqrt(1 - rho) + 1 / count / jnp.sqrt(variances[0])
    else:
        variances, root = jnp.ones(count), identity
    return root * scale[None], jnp.sum(log_sd + jnp.log(variances) / 2)


def next_log_f(structure: Structure, groups: Groups, data: Data, log_f: Array) -> Array:
    """The expected log F of the year after each row of ``log_f``, (years, S)."""
    if structure.space.f_form != "separable":
        return log_f
    to_states, change = data.states.to_states, _to_level_and_pattern(log_f.shape[1])
    rho, drift = (
        to_states["F sd"] @ jnp.tanh(groups["F rho"]),
        to_states["F drift"] @ groups["F drift"],
    )
    return ((log_f @ change.T) * rho[None] + drift[None]) @ np.linalg.inv(change).T


def _against_year_before(outcomes: Array, expected: Array) -> Array:
    return jnp.pad(outcomes[1:] - expected[:-1], ((1, 0), (0, 0)))


def survival_correction(structure: Structure, groups: Groups, data: Data) -> Array:
    """Half the variance of each age after the first, (A - 1,), under bias correction; else 0."""
    log_sd = fields.of_survival(structure, groups, data).marginal_log_sd[structure.space.coupled :]
    return data.states.bias_correction * jnp.exp(2 * log_sd) / 2


def survival_deviations(structure: Structure, now: State, data: Data) -> Array:
    """Log numbers less their mean given the year before, (Y, A - 1); 0 in the first year."""
    correction = survival_correction(structure, now.groups, data)
    expected = log_survivors(structure, now) - correction[None]
    return _against_year_before(now.population.log_numbers[:, 1:], expected)


def f_deviations(structure: Structure, now: State, data: Data) -> Array:
    """Log F less what the year before leads one to expect, (Y, S); 0 in the first year."""
    log_f = log_f_states(structure.space, now.groups)
    return _against_year_before(log_f, next_log_f(structure, now.groups, data, log_f))


def survival_process(structure: Structure, now: State, data: Data) -> tuple[Array, Array]:
    """The standardised deviations, and the sum of their log sd with any prior on the first year."""
    space, deviations = structure.space, survival_deviations(structure, now, data)
    if space.coupled:
        deviations = jnp.column_stack([now.population.deviations, deviations])
    scatter = fields.of_survival(structure, now.groups, data)
    both = fields.standardised(scatter, deviations, first=1)
    innovations, log_sd = (part[:, space.coupled :] for part in both)
    other = jnp.sum(data.processes[SURVIVAL].weight * log_sd)
    if structure.initial == "flat":
        first = grid(space, now.groups)[space.before, : space.f_columns.stop]
        other = other + data.states.first_precision * first @ first / 2
    return innovations, other


def f_process(structure: Structure, now: State, data: Data) -> tuple[Array, Array]:
    """The steps in log F made standard normal, and the log determinant of doing so."""
    whitening, log_volume = f_whitening(structure, now.groups, data)
    years = jnp.sum(data.processes[F_AT_AGE].weight[:, 0])
    return f_deviations(structure, now, data) @ whitening.T, years * log_volume


def numbers_deviations(
    structure: Structure, groups: Groups, data: Data, noise: Array, last: Array | None = None
) -> Array:
    """The deviations of log numbers (years, A or 1) whose standardised innovations are ``noise``.

    They follow the ``last`` year's, if there is one. Without survival they are the recruits' alone.
    """
    space = structure.space
    scatters = [] if space.coupled else [fields.of_recruits(structure, groups)]
    scatters += [fields.of_survival(structure, groups, data)] if space.survival else []
    columns = [np.s_[:]] if len(scatters) == 1 else [np.s_[:1], np.s_[1:]]
    parts = [
        fields.drawn(scatter, noise[:, own], None if last is None else last[own])
        for scatter, own in zip(scatters, columns, strict=True)
    ]
    return jnp.concatenate(parts, axis=1)
