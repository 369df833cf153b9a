"""The objective as a function of outer parameters and random effects, with the derivatives that
the Laplace approximation needs.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.model.likelihood import components, two_parts
from scam.model.measured import of_missing_cells
from scam.model.predictions import state, state_of
from scam.model.processes import deviations_log_jacobian
from scam.model.sparsity import passes
from scam.model.structure import STATES, Data, Structure

# Applies a linear function to each column of an array.
ByColumn = Callable[[Callable[[Array], Array], Array], Array]


def _plainly(function: Callable[[Array], Array], columns: Array) -> Array:
    return jax.vmap(function, 1, 1)(columns)


class Integral(NamedTuple):
    """A model whose vector holds the inner parameters from ``start`` up to ``stop``."""

    structure: Structure
    start: int
    stop: int


def _of_states(structure: Structure, outer: Array, inner: Array, data: Data) -> tuple[Array, ...]:
    """``two_parts`` of a state-space model's joint objective, and what the marginal adds."""
    names, sizes = zip(*structure.groups[:-1], strict=True)
    groups = dict(zip(names, jax.lax.split(outer, sizes), strict=True)) | {STATES: inner}
    now = state_of(structure, groups, data)
    observed, of_processes = two_parts(structure, now, data, outer)
    missing = of_missing_cells(now, data)
    jacobian = deviations_log_jacobian(structure, now) if structure.space.numbers else 0.0
    return observed + missing, of_processes, -missing - jacobian


def terms(integral: Integral, outer: Array, inner: Array, data: Data) -> tuple[Array, Array]:
    """The function whose mode is taken, and what the marginal objective adds to it there."""
    structure, start, _ = integral
    if structure.states:
        observed, of_processes, added = _of_states(structure, outer, inner, data)
        return observed + of_processes, added
    vector = jnp.concatenate([outer[:start], inner, outer[start:]])
    now = state(structure, vector, data)
    # The integral is over deviations, where the first log recruits are among its own.
    added = -deviations_log_jacobian(structure, now) if start == 0 else jnp.zeros(())
    return jnp.sum(components(structure, now, data, vector)), added


def curvature(
    integral: Integral, outer: Array, inner: Array, data: Data, by_column: ByColumn = _plainly
) -> Array:
    """The inner parameters' Hessian: whole, or (passes, states) as ``sparsity`` says."""
    structure = integral.structure
    if structure.states is None:
        return jax.hessian(lambda at: terms(integral, outer, at, data)[0])(inner)

    def of(parts: tuple[int, ...], colours: np.ndarray) -> Array:
        def function(at: Array) -> Array:
            found = _of_states(structure, outer, at, data)
            return sum((found[part] for part in parts), jnp.zeros(()))

        seeds = jax.nn.one_hot(colours, colours.max() + 1, dtype=float)
        return by_column(jax.linearize(jax.grad(function), inner)[1], seeds).T

    return jnp.concatenate([of(*each) for each in passes(structure).colourings.items()])


def held_still(
    integral: Integral,
    outer: Array,
    inner: Array,
    weights: Array,
    shift: Array,
    data: Data,
    by_column: ByColumn = _plainly,
) -> tuple[Array, Array]:
    """A function with the slopes of the marginal objective, and the term that ``terms`` adds.

    At a mode, with its ``weights`` and ``shift``, the partial derivative by any parameter or
    datum is the marginal's total derivative.
    """
    (joint, added), (along, _) = jax.jvp(
        lambda at: terms(integral, outer, at, data), (inner,), (shift,)
    )
    entries = curvature(integral, outer, inner, data, by_column)
    return joint + added - along + jnp.sum(weights * entries), added
