"""The objective as a function of outer parameters and random effects, with the derivatives that
the Laplace approximation needs. Y is for years, and K for the states of one year.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from scam.model.likelihood import components
from scam.model.measured import of_missing_cells
from scam.model.population import OUTCOMES
from scam.model.predictions import state, state_of
from scam.model.processes import deviations_log_jacobian
from scam.model.sparsity import passes
from scam.model.structure import STATES, Data, Structure


class Integral(NamedTuple):
    """A model whose vector holds the inner parameters from ``start`` up to ``stop``."""

    structure: Structure
    start: int
    stop: int


def terms(
    integral: Integral, outer: Array, inner: Array, data: Data, outcomes: Array | None = None
) -> tuple[Array, Array]:
    """The function whose mode is taken, and what the marginal objective adds to it there.

    ``outcomes`` is a second copy of a state-space model's ``inner``; see ``outcomes_of``.
    """
    structure, start, _ = integral
    if structure.states is None:
        vector = jnp.concatenate([outer[:start], inner, outer[start:]])
        now = state(structure, vector, data)
        # The integral is over deviations, where the first log recruits are among its own.
        added = -deviations_log_jacobian(structure, now) if start == 0 else jnp.zeros(())
        return jnp.sum(components(structure, now, data, vector)), added
    names, sizes = zip(*structure.groups[:-1], strict=True)
    groups = dict(zip(names, jax.lax.split(outer, sizes), strict=True))
    groups |= {STATES: inner, OUTCOMES: inner if outcomes is None else outcomes}
    now = state_of(structure, groups, data)
    missing = of_missing_cells(now, data)
    return jnp.sum(components(structure, now, data, outer)) + missing, -missing


def curvature(integral: Integral, outer: Array, inner: Array, data: Data) -> Array:
    """The inner parameters' Hessian: whole, or (2, passes, Y, K) as ``sparsity`` says."""
    if integral.structure.states is None:
        return jax.hessian(lambda at: terms(integral, outer, at, data)[0])(inner)
    states = inner.reshape(len(data.biology.maturity), -1)

    def joint(causes: Array, outcomes: Array) -> Array:
        return terms(integral, outer, causes, data, outcomes)[0]

    def along(direction: Array) -> Array:
        direction = jnp.broadcast_to(direction, states.shape)
        own, mixed = jax.jvp(
            lambda at: jax.grad(joint, (0, 1))(at, states), (states,), (direction,)
        )[1]
        later = jax.jvp(lambda at: jax.grad(joint, 1)(states, at), (states,), (direction,))[1]
        return jnp.stack([own + later, mixed])

    return jax.vmap(along, out_axes=1)(jnp.asarray(passes(integral.structure).seeds))


def held_still(
    integral: Integral, outer: Array, inner: Array, weights: Array, shift: Array, data: Data
) -> tuple[Array, Array]:
    """A function with the slopes of the marginal objective, and the term that ``terms`` adds.

    At a mode, with its ``weights`` and ``shift``, the partial derivative by any parameter or
    datum is the marginal's total derivative.
    """
    (joint, added), (along, _) = jax.jvp(
        lambda at: terms(integral, outer, at, data), (inner,), (shift,)
    )
    return joint + added - along + jnp.sum(weights * curvature(integral, outer, inner, data)), added
