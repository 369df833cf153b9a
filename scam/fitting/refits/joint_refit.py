"""The refit of a state-space model's bootstrap replicate, whose variances are held.

With those held, the Laplace correction hardly depends on the other parameters, and in a linear
model not at all. It does depend on the residuals, whose variance the replicate has doubled, and
that can make it singular. So the replicate minimises the joint objective, plus the straight line
that the correction follows at the base fit. That also spares it every third derivative.
"""

from dataclasses import replace

import numpy as np

from scam.estimation.laplace import Joint, Mode, find_mode
from scam.estimation.minimise import Optimum, minimise
from scam.fitting.laplace import joint_of, newton_only, outer_box
from scam.fitting.problem import Problem
from scam.fitting.search import parameter_box, search_plan


class _AtMode:
    """The joint objective with the states at their mode, plus ``tilt`` times the parameters."""

    def __init__(self, joint: Joint, states: np.ndarray, tilt: np.ndarray) -> None:
        self._joint, self._first, self._tilt = joint, states, tilt
        self._last: Mode | None = None

    def mode(self, outer: np.ndarray) -> Mode | None:
        if (near := self._last) is None:
            found = find_mode(self._joint, outer, self._first)
        elif np.array_equal(near.outer, outer):
            found = near
        else:
            predicted = near.inner + near.follows @ (outer - near.outer)
            found = find_mode(self._joint, outer, predicted, near=near.factor)
        self._last = found or near
        return found

    def gradient(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        if (mode := self.mode(vector)) is None:
            return np.nan, vector * np.nan
        weights = np.zeros(self._joint.pattern.rows.shape)
        # The shift is the Newton step that is left to the mode.
        shift = mode.factor.solve(mode.joint_gradient)
        slopes = self._joint.slopes(vector, mode.inner, weights, shift)[1]
        return mode.joint_value + self._tilt @ vector, slopes + self._tilt

    def hessian(self, vector: np.ndarray) -> np.ndarray:
        if (mode := self.mode(vector)) is None:
            return np.full((len(vector), len(vector)), np.nan)
        own, mixed = mode.by_outer
        return own + mixed.T @ mode.follows


def tilt_at(problem: Problem, vector: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """The slope (outer parameters,) to add to the joint objective, for it to have ``gradient``."""
    is_state = problem.model.parameters.is_state
    level = _AtMode(joint_of(problem), vector[is_state], np.zeros(np.sum(~is_state)))
    return gradient[~is_state] - level.gradient(vector[~is_state])[1]


def refit_jointly(problem: Problem, start: np.ndarray, tilt: np.ndarray) -> Optimum:
    """The optimum, judged on its exact gradient and Hessian. Only its vector has the states.

    The states have a mode only where their own Hessian is positive definite.
    """
    table, plan = problem.model.parameters, newton_only(search_plan(problem))
    outer, states = start[~table.is_state], start[table.is_state]
    joint = joint_of(problem)
    objective, box = _AtMode(joint, states, tilt), outer_box(joint.integral, parameter_box(table))
    found = minimise(objective, outer, box, table.names, plan)
    mode = objective.mode(found.search.vector)
    vector = np.append(found.search.vector, states if mode is None else mode.inner)
    return replace(found, search=replace(found.search, vector=vector))
