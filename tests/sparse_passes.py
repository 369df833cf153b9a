"""A check that every kind of state-space model must pass."""

import jax
import numpy as np

from scam.estimation.band import sparse_pattern
from scam.fitting.joint import integral_of, parted
from scam.model import joint
from scam.model.sparsity import passes


def check_passes(model, vector):
    """The Hessian of the states that the few passes give must be the dense one."""
    integral, (_, columns, reach) = integral_of(model), passes(model.structure)
    outer, inner = parted(integral, vector)
    live = parted(integral, model.parameters.random)[1]
    dense = jax.jit(jax.hessian(lambda at: joint.terms(integral, outer, at, model.data)[0]))(inner)
    dense = np.where(np.outer(live, live), dense, np.eye(len(live)))
    entries = jax.jit(joint.curvature, static_argnums=0)(integral, outer, inner, model.data)
    pattern = sparse_pattern(columns, reach * model.structure.space.width).restrict(live)
    band = pattern.band(np.asarray(entries))
    for below in range(len(inner)):
        ours = band[: len(inner) - below, below] if below < band.shape[1] else 0.0
        np.testing.assert_allclose(np.diagonal(dense, -below), ours, rtol=1e-9, atol=1e-7)
