"""A state-space model run forwards: the states and errors that given random numbers lead to.

Both invert the functions that the likelihood standardises with, so they repeat no equation.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import solve_triangular

from scam.model import fields, states
from scam.model.groups import Groups, grid, split
from scam.model.measured import whitened
from scam.model.predictions import state_of
from scam.model.structure import F_AT_AGE, STATES, SURVIVAL, Data, Structure

_SETTLED = 1e-11
_SWEEPS_A_YEAR = 50  # more than one only where recruits come of the same year's spawning


def _with_fields(structure: Structure, groups: Groups, noise: Array, data: Data) -> Array:
    """The grid, with each field drawn from its part of ``noise``."""
    space = structure.space
    found = grid(space, groups)
    for field in space.fields:
        cells = np.array(field.rows), field.columns
        drawn = fields.drawn_values(space, field, groups, noise[cells])
        has_density = data.processes[field.name].weight > 0
        found = found.at[cells].set(jnp.where(has_density, drawn, found[cells]))
    return found


def _wanted(structure: Structure, groups: Groups, noise: Array, data: Data) -> Array:
    """The deviations of log numbers and log F, (T, columns), for their part of the noise."""
    space, first = structure.space, int(structure.first_recruits_apart)
    numbers = states.numbers_deviations(structure, groups, data, noise[first:, : space.numbers])
    numbers = jnp.pad(numbers, ((first, 0), (0, 0)))
    given = data.processes["recruitment"].sigma
    numbers = numbers.at[:, 0].set(jnp.where(given > 0, given * noise[:, 0], numbers[:, 0]))
    if not space.f_ages:
        return numbers
    whitening = states.f_whitening(structure, groups, data)[0]
    return jnp.hstack([numbers, jnp.linalg.solve(whitening, noise[:, space.f_columns].T).T])


def states_from(structure: Structure, vector: Array, noise: Array, data: Data) -> Array:
    """``vector`` with the states whose standardised innovations are ``noise``, as a grid.

    States that have no density stay. A sweep moves the numbers and F to what the years before lead
    one to expect, plus their deviations, and so settles at least one more year. The states are NaN
    if they overflow or do not settle.
    """
    space, groups = structure.space, split(structure, vector)
    outer, start = vector[: -noise.size], _with_fields(structure, groups, noise, data)
    if not space.numbers:
        return jnp.append(outer, start)
    cells = np.s_[
        space.before - structure.lead_in_years : space.in_years.stop, : space.f_columns.stop
    ]
    wanted = _wanted(structure, groups, noise[cells], data)
    later = {SURVIVAL: states.survival_deviations, F_AT_AGE: states.f_deviations}
    later = {name: each for name, each in later.items() if name in data.processes}
    has_density = data.processes["recruitment"].weight[:, None] > 0

    def sweep(last: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        at, _, count = last
        now = state_of(structure, groups | {STATES: at.ravel()}, data)
        others = (each(structure, now, data) for each in later.values())
        found = jnp.column_stack([now.population.deviations, *others])
        move = jnp.where(has_density, wanted - found, 0.0)
        return at.at[cells].add(move), jnp.max(jnp.abs(move)), count + 1

    settled, gap, _ = jax.lax.while_loop(
        lambda last: (last[1] > _SETTLED) & (last[2] < _SWEEPS_A_YEAR * len(noise)),
        sweep,
        (start, jnp.asarray(jnp.inf), jnp.asarray(0)),
    )
    return jnp.append(outer, jnp.where(gap <= _SETTLED, settled, jnp.nan))


def correlated(structure: Structure, groups: Groups, data: Data, noise: Array) -> Array:
    """Standard normal ``noise`` (Y, B), given the correlations of each year's fitted cells."""

    def column(unit: Array) -> Array:
        return whitened(structure, groups, data, jnp.broadcast_to(unit, noise.shape))[0]

    whitening = jax.vmap(column, out_axes=-1)(jnp.eye(noise.shape[1]))
    return solve_triangular(whitening, noise[..., None], lower=True)[..., 0]
