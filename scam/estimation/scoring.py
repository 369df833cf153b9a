"""Trust-region steps on the average information, which bring a marginal objective near its minimum.

Near the end a symmetric rank-one update learns how that matrix differs from the Hessian, so that
the search needs none.
"""

import numpy as np

from scam.estimation.laplace import EXACT, Marginal
from scam.estimation.newton import bounded_step
from scam.estimation.objective import Box

_FIRST_RADIUS, _LARGEST_RADIUS = 1.0, 3.0
_NEAR = 3.0  # a predicted gain under which the secant updates begin
_SETTLED = 0.03  # and under which the information hardly changes
_FLAT = 1e-9


def _made_positive(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``matrix`` with any curvature that is downward turned up, and its inverse."""
    scale = (np.abs(matrix.diagonal()) + _FLAT) ** -0.5
    values, vectors = np.linalg.eigh(matrix * np.outer(scale, scale))
    values = np.maximum(np.abs(values), _FLAT)
    root, inverse_root = vectors / scale[:, None], vectors * scale[:, None]
    return (root * values) @ root.T, (inverse_root / values) @ inverse_root.T


def approach(
    marginal: Marginal,
    start: np.ndarray,
    box: Box,
    is_spread: np.ndarray,
    tolerance: float,
    most_steps: int,
) -> np.ndarray:
    """A vector at which the projected gradient is within ``tolerance``, or as near as it gets."""
    if (mode := marginal.mode(start := box.clip(start), 1e-4, or_corner=True)) is None:
        return start
    radius, correction = _FIRST_RADIUS, np.zeros((len(start), len(start)))
    information = mode.average_information(is_spread)
    for _ in range(most_steps):
        here, gradient = mode.outer, mode.gradient
        moving = np.flatnonzero(box.movable(here, gradient))
        steepest = np.abs(gradient[moving]).max(initial=0.0)
        if not steepest > tolerance or radius < 1e-6 or not np.isfinite(information).all():
            break
        matrix, inverse = _made_positive((information + correction)[np.ix_(moving, moving)])
        room = (
            np.clip(end[moving] - here[moving], -radius, radius) for end in (box.lower, box.upper)
        )
        own, step = bounded_step(inverse, gradient[moving], *room), np.zeros(len(start))
        step[moving], expected = own, -own @ (gradient[moving] + matrix @ own / 2)
        # The mode needs to be no nearer than the next gradient will be small.
        aim = np.clip((1e-3 * expected) ** 2, EXACT, 1e-4)
        trial = marginal.mode(box.snap(here + step), aim, or_corner=True)
        gain = mode.value - trial.value if trial else -np.inf
        noise = 1e-12 * (100 + abs(mode.value)) + 10 * mode.decrement
        if gain < expected / 4 - noise:
            radius = np.abs(own).max() / 3
        elif gain > 0.7 * expected and np.abs(own).max() > 0.9 * radius:
            radius = min(2 * radius, _LARGEST_RADIUS)
        if trial is None or (gain < -noise and expected > _NEAR):
            continue
        later = trial.average_information(is_spread) if expected > _SETTLED else information
        if expected < _NEAR:
            miss = (
                trial.gradient - gradient - ((information + later) / 2 + correction) @ step
            ) * box.free
            if abs(miss @ step) > 1e-3 * np.linalg.norm(miss[moving]) * np.linalg.norm(step):
                correction = correction + np.outer(miss, miss) / (miss @ step)
        if gain >= -noise:
            mode, information = trial, later
    return mode.outer
