"""Hessians and delta-method variances, in batches that bound the memory used."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.estimation.runtime.vmap_last import over_columns

_CELLS_AT_ONCE = 400_000


def _in_batches(function: Callable[[Array], Any], rows: Array, cells: int) -> Any:
    """``function`` of each batch of ``rows``, stacked. Pads with zeros."""
    batches = -(-len(rows) // max(_CELLS_AT_ONCE // cells, 8))
    if batches == 1:
        return jax.tree.map(lambda part: part[None], function(rows))
    size = -(-len(rows) // batches)
    padded = jnp.pad(rows, ((0, batches * size - len(rows)), (0, 0)))
    return jax.lax.map(function, padded.reshape(batches, size, -1))


def hessian(function: Callable[[Array], Array], vector: Array, cells: int) -> Array:
    """The exact Hessian. ``cells`` is about the size of the largest array inside ``function``."""
    _, product = jax.linearize(jax.grad(function), vector)
    rows = _in_batches(
        lambda directions: over_columns(product, directions.T).T, jnp.eye(len(vector)), cells
    )
    return rows.reshape(-1, len(vector))[: len(vector)]


def delta_variances(linear: Callable[[Array], Any], factor: Array, cells: int) -> Array:
    """The delta method: the diagonal of J L L' J' for the linear map J.

    The variances of all of J's outputs come as one vector, which compiles faster than many;
    ``shaped_like`` parts them again.
    """

    def flat(direction: Array) -> Array:
        return jnp.concatenate([leaf.ravel() for leaf in jax.tree.leaves(linear(direction))])

    def squares(directions: Array) -> Array:
        return jnp.ones(len(directions)) @ jax.vmap(flat)(directions) ** 2

    return jnp.sum(_in_batches(squares, factor.T, cells), axis=0)


def shaped_like(example: Any, flat: np.ndarray) -> Any:
    """``flat`` cut into arrays with the structure and shapes of ``example``."""
    leaves, tree = jax.tree.flatten(example)
    parts = np.split(flat, np.cumsum([leaf.size for leaf in leaves])[:-1])
    return jax.tree.unflatten(
        tree, [part.reshape(leaf.shape) for part, leaf in zip(parts, leaves, strict=True)]
    )
