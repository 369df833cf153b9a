"""Yearly totals: landings, discards and indices."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.model.population import State
from scam.model.structure import Structure


def _indices(structure: Structure, now: State, abundance: Array) -> Array:
    """I = q_t B^power, (I, Y), from each index's selected abundance B."""
    indices, groups = np.arange(len(abundance))[:, None], now.groups
    if structure.spawning_indices:
        spawners = now.population.spawning_output[None, structure.lead_in_years :]
        abundance = jnp.where(np.isin(indices, structure.spawning_indices), spawners, abundance)
    log_abundance = jnp.log(jnp.maximum(abundance, 1e-100))
    return jnp.exp(now.log_q + groups["power"][:, None] * log_abundance)


def predict(structure: Structure, now: State, summed: Array) -> Array:
    fleet_f, sums = now.rates.fleet_f, summed[..., 0]
    f = jnp.concatenate([fleet_f, *(fleet_f[k, None] for k in structure.discarding)])
    return jnp.concatenate([f * sums[: len(f)], _indices(structure, now, sums[len(f) :])])[
        ..., None
    ]
