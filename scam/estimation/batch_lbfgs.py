"""Many nearby problems minimised together, by quasi-Newton steps from one shared Hessian.

Gradients come several times cheaper in a batch, and a Hessian from a similar problem leaves
only a few dozen of them to take. The result is a start: Newton's method confirms each one.
Refits of the 2007 model take 0.45 of the time that they do without it (benchmarks/libraries.py).
"""

from collections.abc import Callable

import numpy as np

from scam.estimation.newton import LONGEST_STEP, symmetric_inverse
from scam.estimation.objective import Box

_MOST_STEPS = 60
_MEMORY = 30

Gradients = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("bp,bp->b", first, second)[:, None]


class _Memory:
    """L-BFGS for each problem, with the shared inverse Hessian as its first guess."""

    def __init__(self, inverse: np.ndarray) -> None:
        self.inverse = inverse
        self.pairs: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add(self, moved: np.ndarray, change: np.ndarray) -> None:
        curvature = _dot(moved, change)
        weight = np.divide(1.0, curvature, out=np.zeros_like(curvature), where=curvature > 1e-200)
        self.pairs = [*self.pairs[1 - _MEMORY :], (moved, change, weight)]

    def times(self, vectors: np.ndarray) -> np.ndarray:
        shares = []
        for moved, change, weight in reversed(self.pairs):
            shares.append(weight * _dot(moved, vectors))
            vectors = vectors - shares[-1] * change
        vectors = vectors @ self.inverse
        for (moved, change, weight), share in zip(self.pairs, reversed(shares), strict=True):
            vectors = vectors + (share - weight * _dot(change, vectors)) * moved
        return vectors


def _directions(
    memory: _Memory, vectors: np.ndarray, gradients: np.ndarray, box: Box
) -> np.ndarray:
    """Quasi-Newton directions, holding those elements that would leave through their bound."""
    step = -memory.times(gradients)
    low, high = box.free & (vectors <= box.lower), box.free & (vectors >= box.upper)
    pivots: list[np.ndarray] = []
    for at in np.flatnonzero((low | high).any(axis=0))[:12]:
        outward = np.where(low[:, at], 1.0, -1.0 * high[:, at])
        held = (outward != 0) & ((outward * gradients[:, at] > 0) | (outward * step[:, at] < 0))
        unit = np.zeros_like(step)
        unit[held, at] = 1.0
        column = memory.times(unit)
        for pivot in pivots:
            column = column - pivot * (pivot[:, at] * held)[:, None]
        size = np.where(column[:, at] > 0, column[:, at], np.inf)[:, None]
        step = step - column * step[:, at, None] / size
        step[held, at] = 0.0
        pivots.append(column / np.sqrt(size))
    return np.where((low & (step < 1e-13)) | (high & (step > -1e-13)), 0.0, step)


def _shared_inverse(hessian: np.ndarray, vector: np.ndarray, box: Box) -> np.ndarray:
    inverse = np.zeros_like(hessian)
    for moving in (box.free, box.free & ~box.on_bound(vector)):
        if (part := symmetric_inverse(hessian[moving][:, moving])) is not None:
            inverse[np.ix_(moving, moving)] = part
            break
    return inverse


def descend_together(
    gradients_at: Gradients, starts: np.ndarray, box: Box, hessian: np.ndarray, tolerance: float
) -> np.ndarray:
    """Move each row of ``starts``, (problems, parameters), toward its own minimum.

    ``gradients_at`` gives each row's value and gradient. Elements that are not free keep their
    start. What a row ends with does not depend on the other rows, beyond rounding.
    """
    memory = _Memory(_shared_inverse(hessian, starts[0], box))
    lower, upper = np.where(box.free, box.lower, -np.inf), np.where(box.free, box.upper, np.inf)
    vectors, share = starts.copy(), np.ones((len(starts), 1))
    values, gradients = gradients_at(vectors)
    sound = np.isfinite(values + gradients.sum(axis=1))
    gradients = np.where(sound[:, None] & box.free, gradients, 0.0)
    for _ in range(_MOST_STEPS):
        going = (np.abs(box.projected(vectors, gradients)).max(axis=1) > tolerance) & (
            share[:, 0] > 1e-6
        )
        if not going.any():
            break
        step = _directions(memory, vectors, gradients, box) * going[:, None]
        room = np.minimum(np.where(step > 0, upper - vectors, vectors - lower), LONGEST_STEP)
        reach = np.min(
            np.divide(room, np.abs(step), out=np.full_like(step, np.inf), where=step != 0), axis=1
        )
        step *= np.minimum(share, reach[:, None] * (1 + 1e-12))
        trial = np.minimum(np.maximum(vectors + step, lower), upper)
        new_values, new_gradients = gradients_at(trial)
        slope = _dot(gradients, step)[:, 0]
        limit = values + 1e-4 * slope + 1e-12 * (np.abs(values) + 100)
        better = ((new_values <= limit) & np.isfinite(new_gradients.sum(axis=1)) & (slope < 0))[
            :, None
        ]
        new_gradients = np.where(better & box.free, new_gradients, gradients)
        memory.add((trial - vectors) * better, new_gradients - gradients)
        vectors, gradients = np.where(better, trial, vectors), new_gradients
        values = np.where(better[:, 0], new_values, values)
        share = np.where(better, np.minimum(share * 3, 1.0), share * 0.3)
    return vectors
