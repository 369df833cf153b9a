"""Proportions at length."""

import jax.numpy as jnp
from jax import Array

from scam.model.observations.age_composition import shares
from scam.model.population import State
from scam.model.structure import Structure


def predict(structure: Structure, now: State, summed: Array) -> Array:
    return shares(summed, jnp.sum(summed, axis=-1, keepdims=True))
