"""Proportions at age."""

import jax.numpy as jnp
from jax import Array

from scam.model.population import State
from scam.model.structure import Structure


def shares(parts: Array, total: Array) -> Array:
    return parts * (1 / jnp.where(total > 0, total, 1.0))


def predict(structure: Structure, now: State, summed: Array) -> Array:
    """A column after the ages, if there is one, is the total that they are shares of."""
    if summed.shape[-1] > now.rates.natural.shape[1]:
        return shares(summed[..., :-1], summed[..., -1:])
    return shares(summed, jnp.sum(summed, axis=-1, keepdims=True))
