"""What the distributions that cannot fit a zero share. All but the last work in NumPy and JAX."""

from typing import Any

import numpy as np
from scipy import special

from scam.model.distributions.base import SMALLEST_PROPORTION, Sample

_SMALLEST_LOG = -690.0  # A proportion that rounded to 0 would drop out of the fit.


def rank(seen: Any) -> Any:
    """How many younger ages have fish, (..., ages)."""
    return (seen * 1.0) @ np.triu(np.ones((seen.shape[-1], seen.shape[-1])), 1)


def weights(sample: Sample) -> Any:
    """p_hat at the ages with fish, and 0 at the others; not yet rescaled.

    Under ``pooled`` each of the others is added to the next older age with fish, or else to the
    oldest (Stock and Miller 2021).
    """
    seen, predicted = sample.observed > 0, sample.predicted + SMALLEST_PROPORTION
    if "pooled" in sample.own:
        place = rank(seen)
        taker = place - (place == seen.sum(axis=-1, keepdims=True))
        predicted = ((place[..., None] == taker[..., None, :]) * predicted[..., None, :]).sum(-1)
    return predicted * seen


def shares(sample: Sample) -> Any:
    """The same, rescaled to sum to 1."""
    found = weights(sample)
    return found / found.sum(axis=-1, keepdims=True)


def from_logs(logs: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Proportions that are as exp(``logs``) at the ages ``seen``, and 0 at the others."""
    scaled = special.log_softmax(np.where(seen, logs, -np.inf), axis=1)
    return np.exp(scaled.clip(_SMALLEST_LOG)) * seen
