"""Each index's catchability, year by year."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.model import fields
from scam.model.groups import Groups
from scam.model.structure import CATCHABILITY, Data, Structure


def _shifts(structure: Structure, groups: Groups, data: Data) -> list[tuple[int | None, Array]]:
    """Each index that has deviations or a covariate, with what they add, (Y,)."""
    found: list[tuple[int | None, Array]] = [
        (field.owner, fields.by_year(structure.space, field, groups)[:, 0])
        for field in structure.fields(CATCHABILITY)
    ]
    acting = zip(structure.effects, fields.effects(structure, groups, data), strict=True)
    return found + [(each.index_number, own) for each, own in acting if each.kind == CATCHABILITY]


def log_catchability(structure: Structure, groups: Groups, data: Data) -> Array:
    """log q, (I, Y), or (I, 1) if none varies. With F states it is less each age's own log q."""
    indices = np.arange(len(data.indices.timing))[:, None]
    log_q = jnp.zeros(indices.shape) if structure.measured else groups["catchability"][:, None]
    found = log_q
    if shifts := _shifts(structure, groups, data):
        owners, values = zip(*shifts, strict=True)
        total = (indices == np.array([owners])).astype(float) @ jnp.stack(values)
        share = jnp.exp(log_q) * data.indices.inverse_maximum[:, None]
        found = found + fields.log_gain(share, total)
    if structure.drifting_indices:
        walks = jnp.cumsum(groups["drift"].reshape(len(structure.drifting_indices), -1), axis=1)
        found = found + (indices == np.array([structure.drifting_indices])).astype(float) @ walks
    return found
