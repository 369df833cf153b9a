"""Draws of a state-space model's variances and correlations, from their profile likelihoods.

The Hessian alone will not do. A standard deviation that may be zero has a huge error on the log
scale, which would draw it far above what the data allow, and one on its bound has no error at all.
The signed root of a profile L, sign(x - x_hat) sqrt(2 (L(x) - L(x_hat))), is much nearer
standard normal. So that is what is drawn, with the Hessian's correlations. Where the likelihood is
normal, the draws are just the Hessian's.
"""

from typing import NamedTuple

import numpy as np

from scam.estimation.laplace import Marginal, Mode
from scam.estimation.objective import Box
from scam.estimation.scoring import approach
from scam.fitting.joint import integral_of
from scam.fitting.laplace import mode_at, outer_box
from scam.fitting.search import parameter_box
from scam.fitting.solution import Solution, precision
from scam.model.build.parameter_table import ParameterTable

# A profile is followed in steps of about 1 in its signed root, until it is past this.
_REACH, _LARGEST_RISE = 2.7, 1.7
_MOST_TRIALS, _MOST_STEPS = 20, 8
_SLOPE, _DECREMENT = 0.1, 1e-4  # These give the root to about 0.01.


class Spreads(NamedTuple):
    """The estimated variances, correlations and powers.

    Attributes:
        positions: theirs in the vector.
        factor: (spreads, any), whose product with its transpose is their correlations.
        profiles: for each, (2, points): rising signed roots, and values on the scale of the search.
        estimates, follows: the outer parameters, and their regression (outer, spreads) on roots.
    """

    positions: np.ndarray
    factor: np.ndarray
    profiles: list[np.ndarray]
    estimates: np.ndarray
    follows: np.ndarray

    def draw(self, generator: np.random.Generator) -> np.ndarray:
        """The outer parameters: each spread within its profile, and the rest as they follow."""
        roots = self.factor @ generator.standard_normal(self.factor.shape[1])
        outer = self.estimates + self.follows @ roots
        for at, root, profile in zip(self.positions, roots, self.profiles, strict=True):
            outer[at] = np.interp(root, *profile)
        return outer


def _one_side(
    best: Mode, box: Box, is_spread: np.ndarray, at: int, heading: np.ndarray, step: float
) -> list[tuple[float, float]]:
    """Roots and values along a profile, in the direction of the first ``step``.

    ``heading`` is how far each parameter is expected to move for a unit of the one ``at``.
    """
    others, points = box.only(np.arange(len(heading)) != at), []
    last, root = best, 0.0
    for _ in range(_MOST_TRIALS):
        here = last.outer[at]
        value = np.clip(here + step, box.lower[at], box.upper[at])
        if root > _REACH or value == here:
            break
        step = value - here
        start = box.clip(last.outer + np.clip(heading * step, -1.0, 1.0))
        start[at] = value
        marginal = Marginal(last.joint, others, last.inner + last.follows @ (start - last.outer))
        outer = approach(marginal, start, others, is_spread, _SLOPE, _MOST_STEPS)
        found = marginal.mode(outer, _DECREMENT)
        rise = np.sqrt(2 * max(found.value - best.value, 0)) - root if found else np.inf
        if found is None or rise > _LARGEST_RISE:
            step /= min(rise, 3.0)
            continue
        heading, last, root = (outer - last.outer) / step, found, root + max(rise, 1e-6)
        points.append((np.copysign(root, step), value))
        step /= max(rise, 0.5)
    return points


def held_positions(table: ParameterTable) -> np.ndarray:
    """The estimated parameters that a replicate draws and then holds.

    Powers are among them, as scatter that is added to the numbers would flatten their slopes.
    """
    return np.flatnonzero((table.is_spread | table.within("power")) & table.free)


def profiled(fit: Solution) -> Spreads:
    """The profile of each spread, with all other parameters estimated anew along it."""
    positions = held_positions(table := fit.problem.model.parameters)
    outer, best = ~table.is_state, mode_at(fit.problem, fit.optimum.search.vector)
    assert best is not None
    box = outer_box(integral_of(fit.problem.model), parameter_box(table))
    root, profiles = precision(fit).factor[outer], []
    errors = np.linalg.norm(root, axis=1)
    for at in positions:
        error = errors[at] or 1.0
        heading, step = root @ root[at] / error**2, min(error, 1.0)
        below, above = (
            _one_side(best, box, table.is_spread[outer], at, heading, side * step)
            for side in (-1, 1)
        )
        profiles.append(np.array([*below[::-1], (0.0, best.outer[at]), *above]).T)
    # One on a bound has no row in the Hessian, so it is drawn independently.
    is_bound = errors[positions] == 0
    factor = root[positions] / np.where(is_bound, 1.0, errors[positions])[:, None]
    follows, factor = root @ np.linalg.pinv(factor), np.hstack([factor, np.diag(is_bound * 1.0)])
    return Spreads(positions, factor, profiles, best.outer, follows)
