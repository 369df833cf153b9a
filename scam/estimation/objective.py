"""What the optimisers work on, and what they return."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np


class Objective(Protocol):
    """A smooth function of a vector, with exact derivatives."""

    def gradient(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the gradient."""

    def hessian(self, vector: np.ndarray) -> np.ndarray:
        """The matrix of second derivatives."""


@dataclass(frozen=True)
class Box:
    """Bounds on a vector, and which of its elements may move.

    The bounds of ``open_ended`` elements only stop a search that would run off to infinity.
    """

    lower: np.ndarray
    upper: np.ndarray
    free: np.ndarray
    open_ended: np.ndarray | bool = False

    def only(self, free: np.ndarray) -> "Box":
        return replace(self, free=self.free & free)

    def clip(self, vector: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(vector, self.lower), self.upper)

    def snap(self, vector: np.ndarray) -> np.ndarray:
        """Rounding must not leave an element a hair inside the bound that it was sent to."""
        vector = np.where(vector - self.lower < 1e-13, self.lower, vector)
        return np.where(self.upper - vector < 1e-13, self.upper, vector)

    def on_bound(self, vector: np.ndarray) -> np.ndarray:
        return self.free & ((vector <= self.lower) | (vector >= self.upper))

    def movable(self, vector: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """The free elements that the gradient does not press against a bound."""
        held_low = (vector <= self.lower) & (gradient >= 0)
        return self.free & ~(held_low | ((vector >= self.upper) & (gradient <= 0)))

    def projected(self, vector: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """The gradient, with zeros for the elements that cannot follow it."""
        return np.where(self.movable(vector, gradient), gradient, 0.0)


@dataclass(frozen=True)
class Search:
    """Where a search ended, with the exact derivatives there, and how many it used."""

    vector: np.ndarray
    value: float
    gradient: np.ndarray
    hessian: np.ndarray
    hessians: int = 0
    gradients: int = 0
