"""Projected Newton's method with exact Hessians and true box bounds.

A Hessian costs as much as twenty gradients or more, so each is followed by secant (BFGS) steps
that start from it, for as long as those make good progress. On the 2007 model that is 16 times as
fast as SciPy's trust-constr with the same derivatives (benchmarks/libraries.py).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from scam.estimation.objective import Box, Objective, Search

LONGEST_STEP = 2.0
_SECANT_STEPS = 12
_MANY = 300  # parameters
_ROUNDING = 4e-14
_FLAT = 1e-3
_DIAGONAL = 1e-2  # damping is mostly even, and partly in proportion to each element's curvature


@dataclass
class _Point:
    vector: np.ndarray
    value: float
    gradient: np.ndarray
    evaluations: int = 1


def symmetric_inverse(matrix: np.ndarray) -> np.ndarray | None:
    """The inverse of a positive-definite matrix; None for any other."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        return None
    root = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return root.T @ root


def _damped_inverse(hessian: np.ndarray, damping: float) -> tuple[np.ndarray, float]:
    """The inverse after adding enough to the diagonal to make the Hessian positive definite."""
    scale = np.diag(1 + _DIAGONAL * np.abs(hessian.diagonal()))
    while (inverse := symmetric_inverse(hessian + damping * scale)) is None:
        damping = max(damping * 10, 1e-10)
        if damping < 1e-2 and lapack.dpotrf(hessian + damping * 1e3 * scale, lower=True)[1]:
            damping *= 1e3
    return inverse, damping


def bounded_step(
    inverse: np.ndarray, gradient: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """A step within the bounds that lowers the quadratic model.

    It heads for the model's minimum. An element that meets its bound stays there, and the rest
    head for the minimum given that.
    """
    target = -(inverse @ gradient)
    step, held = np.zeros_like(target), np.zeros(len(target), bool)
    pivots: list[np.ndarray] = []
    for _ in range(60):
        over = ~held & ((target < lower) | (target > upper))
        if not over.any():
            return np.where(held, step, target)
        edge, direction = np.where(target < lower, lower, upper), target - step
        reach = np.full(len(target), np.inf)
        reach[over] = (edge[over] - step[over]) / direction[over]
        first = int(reach.argmin())
        step = np.where(held, step, step + reach[first] * direction)
        step[first], held[first] = edge[first], True
        column = inverse[first]
        if pivots:
            done = np.array(pivots)
            column = column - done[:, first] @ done
        if not column[first] > 0:
            break
        target = target + column * (edge[first] - target[first]) / column[first]
        pivots.append(column / np.sqrt(column[first]))
    return step


def _line_search(
    objective: Objective, box: Box, point: _Point, moving: np.ndarray, step: np.ndarray, tries: int
) -> float:
    """Move ``point`` along ``step`` if that lowers the value; the share of it taken, or 0."""
    slope = float(point.gradient[moving] @ step)
    noise = _ROUNDING * (abs(point.value) + 100)
    share, steepest = 1.0, 1e6 * (1 + np.abs(point.gradient[moving]).max(initial=0.0))
    for _ in range(tries if slope < 0 else 0):
        trial = point.vector.copy()
        trial[moving] += share * step
        trial = box.snap(trial)
        value, gradient = objective.gradient(trial)
        point.evaluations += 1
        rise = value - point.value
        # A gradient that explodes marks a singularity, such as log(0), however low the value is.
        if np.isfinite(value) and np.abs(gradient[moving]).max() < steepest:
            # Where the values differ only by rounding, the slope tells whether this is closer.
            flatter = -slope < 100 * noise and abs(gradient[moving] @ step) < -0.9 * slope
            if rise <= 1e-4 * share * slope - noise or (flatter and rise <= 100 * noise):
                point.vector, point.value, point.gradient = trial, value, gradient
                return share
            share *= min(max(-slope * share / (2 * max(rise - slope * share, 1e-300)), 0.1), 0.5)
        else:
            share *= 0.5 if np.isfinite(value) else 0.2
    return 0.0


def _secant_update(inverse: np.ndarray, moved: np.ndarray, change: np.ndarray) -> np.ndarray:
    curvature = moved @ change
    if not curvature > 0:
        return inverse
    mapped = inverse @ change
    other = (moved * ((1 + change @ mapped / curvature) / 2) - mapped) / curvature
    inverse = blas.dger(1.0, moved, other, a=inverse.T, overwrite_a=True)
    return blas.dger(1.0, other, moved, a=inverse, overwrite_a=True).T


def _secant_steps(parameters: int) -> int:
    """The most after each Hessian, which in a large model costs a gradient for five columns."""
    return _SECANT_STEPS if parameters <= _MANY else parameters // 6


def _descend(
    objective: Objective,
    box: Box,
    point: _Point,
    moving: np.ndarray,
    inverse: np.ndarray,
    tolerance: float,
    steps: int,
) -> float:
    """One Newton step and the secant steps after it. Returns the share of the first taken."""
    lower, upper = box.lower[moving], box.upper[moving]
    first_share = 0.0
    for count in range(steps + 1):
        before, gradient = point.vector[moving], point.gradient[moving]
        room = np.maximum(lower - before, -LONGEST_STEP), np.minimum(upper - before, LONGEST_STEP)
        pressed = ((room[0] >= 0) & (gradient > 0)) | ((room[1] <= 0) & (gradient < 0))
        if count and np.abs(gradient[~pressed]).max(initial=0.0) <= tolerance:
            break
        step = bounded_step(inverse, gradient, *room)
        share = _line_search(objective, box, point, moving, step, 4 if count else 20)
        first_share = first_share if count else share
        if share == 0:
            break
        change = point.gradient[moving] - gradient
        inverse = _secant_update(inverse, point.vector[moving] - before, change)
    return first_share


def _slide_to_bounds(objective: Objective, box: Box, point: _Point, hessian: np.ndarray) -> bool:
    """Put on its bound each element that is drifting there along an ever flatter slope."""
    flat = box.free & ~box.on_bound(point.vector) & (np.abs(hessian.diagonal()) < _FLAT)
    moved = False
    for at in np.flatnonzero(flat & (point.gradient != 0)):
        trial = point.vector.copy()
        trial[at] = box.lower[at] if point.gradient[at] > 0 else box.upper[at]
        value, gradient = objective.gradient(trial)
        point.evaluations += 1
        no_worse = value <= point.value + _ROUNDING * (abs(point.value) + 100)
        if no_worse and np.isfinite(gradient).all():
            point.vector, point.value, point.gradient, moved = trial, value, gradient, True
    return moved


def newton(
    objective: Objective, start: np.ndarray, box: Box, *, tolerance: float, most_hessians: int
) -> Search:
    """Minimise until the projected gradient is below ``tolerance``, or no step helps."""
    vector = box.clip(start)
    point = _Point(vector, *objective.gradient(vector))
    damping, slides = 0.0, 0
    for count in range(1, most_hessians + 2):
        hessian = objective.hessian(point.vector)
        moving = np.flatnonzero(box.movable(point.vector, point.gradient))
        block = hessian[moving][:, moving]
        if count > most_hessians or not np.isfinite(point.value + block.sum()):
            break
        share = 0.0
        if np.abs(point.gradient[moving]).max(initial=0.0) > tolerance:
            for _ in range(4):
                inverse, damping = _damped_inverse(block, damping)
                steps = _secant_steps(len(moving))
                share = _descend(objective, box, point, moving, inverse, tolerance, steps)
                if share > 0:
                    break
                damping = max(damping * 1e3, 1e-4)
            damping = damping / 100 if damping > 1e-4 or share < 0.5 else 0.0
        if share == 0:
            slides += 1
            if slides > 3 or not _slide_to_bounds(objective, box, point, hessian):
                break
    return Search(point.vector, point.value, point.gradient, hessian, count, point.evaluations)
