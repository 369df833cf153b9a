"""optax's L-BFGS, for models too large for many Hessians and for starts where Newton stalls.

The bounds and the line search are its own. On 13 ASAP3 stocks it reaches the same optima as SciPy's
L-BFGS-B in 4,338 gradients against 9,273 (benchmarks/libraries.py).
"""

import functools
from typing import Any

import jax
import numpy as np

from scam.estimation.objective import Box, Objective

_WIDE = 25.0


@functools.cache
def _optimiser() -> tuple[Any, Any]:
    import optax

    method = optax.scale_by_lbfgs(memory_size=40)
    return jax.jit(method.init), jax.jit(method.update)


class _Unbounded:
    """The free elements without bounds: x = middle + half range * sin(u / stretch).

    Unlike a logit this reaches its bounds, and lets an element leave them again. Elements with
    very wide bounds are only scaled.
    """

    def __init__(self, start: np.ndarray, box: Box, scale: np.ndarray) -> None:
        self.template, self.box, self.scale = start, box, scale[box.free]
        lower, upper = box.lower[box.free], box.upper[box.free]
        self.narrow = upper - lower < _WIDE
        self.middle, self.half = (lower + upper) / 2, (upper - lower) / 2
        inside = np.clip((start[box.free] - self.middle) / self.half, -0.999, 0.999)
        self.start = (
            np.where(self.narrow, np.arcsin(inside) * self.half, start[box.free]) / self.scale
        )

    def vector(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The whole vector, and the derivative of its free elements."""
        plain = position * self.scale
        vector = self.template.copy()
        angle = plain / self.half
        vector[self.box.free] = np.where(
            self.narrow, self.middle + self.half * np.sin(angle), plain
        )
        return self.box.clip(vector), np.where(self.narrow, np.cos(angle), 1.0) * self.scale


def lbfgs(
    objective: Objective,
    start: np.ndarray,
    box: Box,
    *,
    curvature: np.ndarray | None = None,
    tolerance: float,
    most_steps: int,
) -> np.ndarray:
    """A vector near a minimum. ``curvature``, the Hessian's diagonal, evens out the scales."""
    scale = np.ones(len(start)) if curvature is None else (1 + np.abs(curvature)) ** -0.5
    space = _Unbounded(box.clip(start), box, np.nan_to_num(scale, nan=1.0))

    def evaluate(position: np.ndarray) -> tuple[float, np.ndarray]:
        vector, stretch = space.vector(position)
        value, gradient = objective.gradient(vector)
        return value, gradient[box.free] * stretch

    initialise, update = _optimiser()
    position = space.start
    value, gradient = evaluate(position)
    memory, fresh = initialise(position), True
    for _ in range(most_steps):
        if not np.abs(gradient).max(initial=0.0) > tolerance:
            break
        uphill, memory = update(gradient, memory, position)
        step = -np.asarray(uphill)
        slope = step @ gradient
        share = min(1.0, 1 / max(np.abs(step * space.scale).max(), 1e-300))
        for _ in range(25 if slope < 0 else 0):
            trial = evaluate(position + share * step)
            if trial[0] < value + 1e-4 * share * slope and np.isfinite(trial[1]).all():
                position, (value, gradient), fresh = position + share * step, trial, False
                break
            share *= 0.3
        else:
            if fresh:
                break
            memory, fresh = initialise(position), True
    return space.vector(position)[0]
