"""How a state-space model's survivors and F at age move from one year to the next.

The equations are those of Nielsen and Berg (2014); docs/state-space.md has them. S is the number
of F states.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.core.survivorship import ageing, survivors
from scam.model.population import Groups, State, outcomes_of, states_of
from scam.model.structure import Data, Structure


def survival_log_sd(groups: Groups, data: Data) -> Array:
    """That of each age after the first, (A - 1,)."""
    return data.states.to_states["survival sd"] @ jnp.append(groups["sigma"], groups["survival sd"])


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
    assert structure.states is not None
    form, count = structure.states.f_form, len(data.states.f_ages)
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
    assert structure.states is not None
    if structure.states.f_form != "separable":
        return log_f
    to_states, change = data.states.to_states, _to_level_and_pattern(log_f.shape[1])
    rho, drift = (
        to_states["F sd"] @ jnp.tanh(groups["F rho"]),
        to_states["F drift"] @ groups["F drift"],
    )
    return ((log_f @ change.T) * rho[None] + drift[None]) @ np.linalg.inv(change).T


def _against_year_before(outcomes: Array, expected: Array) -> Array:
    return jnp.pad(outcomes[1:] - expected[:-1], ((1, 0), (0, 0)))


def survival_deviations(structure: Structure, now: State, data: Data) -> Array:
    """Log numbers less the log survivors of the year before, (Y, A - 1); 0 in the first year."""
    older = outcomes_of(now.groups, data)[0][:, 1:]
    return _against_year_before(older, log_survivors(structure, now))


def f_deviations(structure: Structure, now: State, data: Data) -> Array:
    """Log F less what the year before leads one to expect, (Y, S); 0 in the first year."""
    expected = next_log_f(structure, now.groups, data, states_of(now.groups, data)[1])
    return _against_year_before(outcomes_of(now.groups, data)[1], expected)


def survival_process(structure: Structure, now: State, data: Data) -> tuple[Array, Array]:
    """The standardised deviations, and the sum of their log sd with any prior on the first year."""
    log_sd, weight = survival_log_sd(now.groups, data), data.processes["survival"].weight
    squares = sum(jnp.sum(part[0] ** 2) for part in outcomes_of(now.groups, data))
    other = jnp.sum(weight, axis=0) @ log_sd + data.states.first_precision * squares / 2
    return survival_deviations(structure, now, data) * jnp.exp(-log_sd)[None], other


def f_process(structure: Structure, now: State, data: Data) -> tuple[Array, Array]:
    """The steps in log F made standard normal, and the log determinant of doing so."""
    whitening, log_volume = f_whitening(structure, now.groups, data)
    years = jnp.sum(data.processes["F at age"].weight[:, 0])
    return f_deviations(structure, now, data) @ whitening.T, years * log_volume
