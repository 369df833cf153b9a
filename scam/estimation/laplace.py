"""The Laplace approximation to an objective with some of its parameters integrated out.

With f the joint objective of the outer parameters t and the inner ones x, and H its Hessian in x,
the marginal objective is f + log det(H) / 2 at the mode of x. Its gradient is exact. For with the
inverse of H held still, the log determinant changes as a weighted sum of H's entries does, so one
reverse pass through those entries gives every slope (Kristensen et al. 2016).
"""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from scam.estimation.band import Factor, Pattern
from scam.estimation.objective import Box

# The mode is found when the Newton decrement, its squared distance in standard deviations, is this.
EXACT = 1e-14
_ENOUGH = 1e-10  # where rounding stops it short of that
_MOST_HESSIANS, _MOST_REUSES = 60, 12
_STALLS = 3
_LONGEST_STEP = 4.0
_STEP = 1e-5
_MOST_THREADS = 4


class Joint(Protocol):
    """A joint objective f, and any term a that the marginal adds at the mode.

    Attributes:
        pattern: where the entries of ``curvature`` lie in H.
        live: which inner parameters are integrated out. The others stay as they are.
    """

    pattern: Pattern
    live: np.ndarray

    def gradient(self, outer: np.ndarray, inner: np.ndarray) -> tuple[float, np.ndarray]:
        """f, and its gradient by the inner parameters."""

    def curvature(self, outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
        """The entries of H."""

    def slopes(
        self, outer: np.ndarray, inner: np.ndarray, weights: np.ndarray, shift: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """a, and both gradients of f + a + weights . curvature - shift . gradient."""

    def by_outer(self, outer: np.ndarray, inner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives of f's outer and inner gradients, with a column for each outer."""


@dataclass(frozen=True)
class Mode:
    """The inner parameters at their mode, and the marginal objective there.

    Attributes:
        factor: of H.
        joint_value, joint_gradient: f, and its inner gradient, which is all but zero.
    """

    joint: Joint
    outer: np.ndarray
    inner: np.ndarray
    factor: Factor
    joint_value: float
    joint_gradient: np.ndarray
    decrement: float

    @cached_property
    def weights(self) -> np.ndarray:
        return self.joint.pattern.log_det_slopes(self.factor)

    @cached_property
    def _slopes(self) -> tuple[float, np.ndarray, np.ndarray]:
        return self.joint.slopes(self.outer, self.inner, self.weights, np.zeros(len(self.inner)))

    @cached_property
    def shift(self) -> np.ndarray:
        """With this in ``Joint.slopes``, its partial derivatives are the marginal's total ones."""
        return self.factor.solve(self._slopes[2] * self.joint.live)

    @cached_property
    def value(self) -> float:
        # The last two terms are the change over the Newton step that is left to the mode.
        value = self.joint_value + self._slopes[0] + self.factor.half_log_det
        return float(value - self.shift @ self.joint_gradient + self.decrement / 2)

    @cached_property
    def by_outer(self) -> tuple[np.ndarray, np.ndarray]:
        own, mixed = self.joint.by_outer(self.outer, self.inner)
        return own, mixed * self.joint.live[:, None]

    @property
    def has_outer_derivatives(self) -> bool:
        """Whether ``by_outer``, which costs several gradients, has been worked out."""
        return "by_outer" in vars(self)

    @cached_property
    def follows(self) -> np.ndarray:
        """The derivative of the mode by the outer parameters, (inner, outer)."""
        return -self.factor.solve(self.by_outer[1])

    @cached_property
    def gradient(self) -> np.ndarray:
        if self.has_outer_derivatives:
            return self._slopes[1] - self.shift @ self.by_outer[1]
        return self.joint.slopes(self.outer, self.inner, self.weights, self.shift)[1]

    def average_information(self, is_spread: np.ndarray) -> np.ndarray:
        """A cheap stand-in for the marginal's Hessian (Gilmour, Thompson and Cullis 1995).

        It is f's Hessian with the mode following, in which parameters that ``is_spread`` lose only
        half as much to the mode. In a linear model with estimated log standard deviations that is
        the mean of the observed and expected information.
        """
        (own, mixed), share = self.by_outer, np.where(is_spread, 0.5**0.5, 1.0)
        across = np.where(is_spread[:, None] == is_spread, 1.0, 0.5**0.5)
        return own * across + (mixed.T @ self.follows) * np.outer(share, share)

    def gradient_nearby(self, move: np.ndarray) -> np.ndarray:
        """The gradient after a small ``move``, exact to its first order with no search."""
        joint, outer, inner = self.joint, self.outer + move, self.inner + self.follows @ move
        if (factor := joint.pattern.factor(joint.curvature(outer, inner))) is None:
            return np.full(len(outer), np.nan)
        weights = joint.pattern.log_det_slopes(factor)
        _, direct, through = joint.slopes(outer, inner, weights, self.shift)
        return direct + through @ self.follows


class _Descent:
    """Newton's method for the inner parameters. A factor serves for as long as it does well."""

    def __init__(self, joint: Joint, outer: np.ndarray, inner: np.ndarray) -> None:
        self.joint, self.outer, self.inner = joint, outer, inner
        self.value, self.gradient = self._at(inner)

    def _at(self, inner: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = self.joint.gradient(self.outer, inner)
        return value, gradient * self.joint.live

    def _moved(self, step: np.ndarray, decrement: float, tries: int) -> float:
        """The share of ``step`` that was taken, or 0."""
        share = min(1.0, _LONGEST_STEP / np.abs(step).max())
        for _ in range(tries):
            value, gradient = self._at(inner := self.inner - share * step)
            # Near the mode the values differ only by rounding.
            if value - self.value <= -1e-4 * share * decrement + 1e-12 * (100 + abs(self.value)):
                self.inner, self.value, self.gradient = inner, value, gradient
                return share
            share *= 0.4
        return 0.0

    def follow(self, factor: Factor, aim: float, tries: int) -> bool:
        """Take steps by one factor, and say whether any was possible."""
        last = np.inf
        for count in range(_MOST_REUSES):
            decrement = float((step := factor.solve(self.gradient)) @ self.gradient)
            if not aim / 4 < decrement < last / 4:
                break
            if (share := self._moved(step, decrement, 1 if count else tries)) < 1:
                return bool(count or share)
            last = decrement
        return True


def find_mode(
    joint: Joint,
    outer: np.ndarray,
    start: np.ndarray,
    aim: float = EXACT,
    near: Factor | None = None,
    *,
    or_corner: bool = False,
) -> Mode | None:
    """The mode, from ``start`` and perhaps a factor from ``near`` it; None if there is none.

    A minimum on a corner of the joint objective is no mode. With ``or_corner`` it is returned, with
    its decrement still above ``aim``: it gives the marginal as if one side went on smoothly, which
    lets a search cross the values at which that happens.
    """
    descent, damping, last, stalls = _Descent(joint, outer, start), 0.0, np.inf, 0
    if not np.isfinite(descent.value + descent.gradient.sum()):
        return None
    if near is not None:
        descent.follow(near, aim, 1)
    for _ in range(_MOST_HESSIANS):
        entries = joint.curvature(outer, descent.inner)
        if (factor := joint.pattern.factor(entries)) is not None:
            decrement = float(factor.solve(descent.gradient) @ descent.gradient)
            found = joint, outer, descent.inner, factor, descent.value, descent.gradient
            if decrement <= aim or last / 4 < decrement <= _ENOUGH:
                return Mode(*found, min(decrement, aim))
            stalls += last / 2 < decrement < 1
            if or_corner and stalls >= _STALLS:
                return Mode(*found, decrement)
            last = decrement
        damping /= 30
        while factor is None and damping < 1e12:
            factor = joint.pattern.factor(entries, damping := max(damping * 10, 0.1))
        if factor is None or not (descent.follow(factor, aim, 20) or or_corner):
            break
    return None


class Marginal:
    """The marginal objective of the outer parameters, plus a constant; NaN without a mode."""

    def __init__(self, joint: Joint, box: Box, inner: np.ndarray, constant: float = 0.0) -> None:
        self.joint, self._box, self._first, self._constant = joint, box, inner, constant
        self._last: Mode | None = None
        self._lowest: Mode | None = None
        self._follows: np.ndarray | None = None

    def mode(
        self, outer: np.ndarray, aim: float = EXACT, *, or_corner: bool = False
    ) -> Mode | None:
        """The mode, searched for from where the lowest point so far predicts it."""
        for known in (self._last, self._lowest):
            if known and known.decrement <= aim and np.array_equal(known.outer, outer):
                return known
        if (near := self._lowest) is None:
            found = find_mode(self.joint, outer, self._first, aim, or_corner=or_corner)
        else:
            if self._follows is None or near.has_outer_derivatives:
                self._follows = near.follows
            predicted = near.inner + self._follows @ (outer - near.outer)
            found = find_mode(self.joint, outer, predicted, aim, near.factor, or_corner=or_corner)
        if found is None or not np.isfinite(found.value):
            return None
        self._last = found
        if near is None or found.value < near.value + near.decrement**0.5:
            self._lowest = found
        return found

    def gradient(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        if (mode := self.mode(vector)) is None:
            return np.nan, np.full(len(vector), np.nan)
        return mode.value + self._constant, mode.gradient

    def hessian(self, vector: np.ndarray) -> np.ndarray:
        """By one difference of the exact gradient for each free parameter."""
        free, found = self._box.free, np.zeros((len(vector), len(vector)))
        if (mode := self.mode(vector)) is None:
            return found * np.nan
        steps = np.where(vector + _STEP <= self._box.upper, _STEP, -_STEP)
        here, _ = mode.gradient, mode.follows  # Both are worked out before the threads share them.
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as threads:
            nearby = threads.map(mode.gradient_nearby, np.diag(steps)[free])
            for at, gradient in zip(np.flatnonzero(free), nearby, strict=True):
                found[at, free] = (gradient - here)[free] / steps[at]
        return (found + found.T) / 2
