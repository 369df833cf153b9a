"""The parameter vector by group, and the grid of a state-space model's states."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.model.structure import STATES, StateSpace, Structure

Groups = dict[str, Array]


def split(structure: Structure, vector: Array) -> Groups:
    """The parameter vector by group, still on the scale of the search."""
    names, sizes = zip(*structure.groups, strict=True)
    return dict(zip(names, jax.lax.split(vector, sizes), strict=True))


def natural_values(vector: Array, log_scale: np.ndarray) -> Array:
    """Parameters as the values themselves, given which are logarithms."""
    return jnp.where(log_scale, jnp.exp(jnp.where(log_scale, vector, 0.0)), vector)


def grid(space: StateSpace, groups: Groups) -> Array:
    """The states, (rows, columns)."""
    return groups[STATES].reshape(space.rows, space.width)


def log_f_states(space: StateSpace, groups: Groups) -> Array:
    """Log F, (Y, F states)."""
    return grid(space, groups)[space.in_years, space.f_columns]
