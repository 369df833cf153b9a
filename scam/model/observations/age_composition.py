"""Proportions at age."""

import jax.numpy as jnp
from jax import Array

from scam.model.population import State
from scam.model.structure import Structure


def predict(structure: Structure, now: State, summed: Array) -> Array:
    total = jnp.sum(summed, axis=-1, keepdims=True)
    return summed * (1 / jnp.where(total > 0, total, 1.0))
