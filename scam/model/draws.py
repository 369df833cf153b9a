"""A state-space model run forwards: the states and errors that given random numbers lead to.

Both invert the functions that the likelihood standardises with, so they repeat no equation.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import solve_triangular

from scam.model.measured import whitened
from scam.model.population import Groups, split
from scam.model.predictions import state_of
from scam.model.states import f_deviations, f_whitening, survival_deviations, survival_log_sd
from scam.model.structure import STATES, SURVIVAL, Data, Structure

_SETTLED = 1e-11
_SWEEPS_A_YEAR = 50  # more than one only where recruits come of the same year's spawning


def states_from(structure: Structure, vector: Array, noise: Array, data: Data) -> Array:
    """``vector`` with the states whose standardised innovations are ``noise``, (Y, states).

    The first year's states stay, as do those after the last year assessed. A sweep moves each
    state to what the years before lead one to expect, plus its deviation, and so settles at least
    one more year. The states are NaN if they overflow or do not settle.
    """
    groups, ages = split(structure, vector), data.biology.maturity.shape[1]
    wanted = jnp.column_stack(
        [
            noise[:, 0] * state_of(structure, groups, data).population.sigma,
            noise[:, 1:ages] * jnp.exp(survival_log_sd(groups, data))[None],
            jnp.linalg.solve(f_whitening(structure, groups, data)[0], noise[:, ages:].T).T,
        ]
    )
    has_density = data.processes[SURVIVAL].weight[:, :1] > 0

    def sweep(last: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        states, _, count = last
        now = state_of(structure, groups | {STATES: states}, data)
        others = (each(structure, now, data) for each in (survival_deviations, f_deviations))
        found = jnp.column_stack([now.population.deviations, *others])
        move = jnp.where(has_density, wanted - found, 0.0).ravel()
        return states + move, jnp.max(jnp.abs(move)), count + 1

    states, gap, _ = jax.lax.while_loop(
        lambda last: (last[1] > _SETTLED) & (last[2] < _SWEEPS_A_YEAR * len(noise)),
        sweep,
        (groups[STATES], jnp.asarray(jnp.inf), jnp.asarray(0)),
    )
    return jnp.append(vector[: -len(states)], jnp.where(gap <= _SETTLED, states, jnp.nan))


def correlated(structure: Structure, groups: Groups, data: Data, noise: Array) -> Array:
    """Standard normal ``noise`` (Y, B), given the correlations of each year's fitted cells."""

    def column(unit: Array) -> Array:
        return whitened(structure, groups, data, jnp.broadcast_to(unit, noise.shape))[0]

    whitening = jax.vmap(column, out_axes=-1)(jnp.eye(noise.shape[1]))
    return solve_triangular(whitening, noise[..., None], lower=True)[..., 0]
