"""The curvature at an optimum, and what can be done with it without seeing a matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from scam.estimation.band import Factor

# A Hessian that is singular but for rounding can still be factorised. These catch it: the largest
# standard error on the scale of the search, and the largest variance inflation.
LARGEST_ERROR = 100.0
_LARGEST_INFLATION = 1e11


@dataclass(frozen=True)
class Precision:
    """A dense precision, as the square ``factor`` L of the covariance L L'.

    L has zero rows for the parameters that are fixed or on a bound.
    """

    factor: np.ndarray

    @cached_property
    def errors(self) -> np.ndarray:
        """Each parameter's standard error."""
        return np.linalg.norm(self.factor, axis=1)

    def errors_of(self, slopes: np.ndarray) -> np.ndarray:
        """The delta method, for quantities with these ``slopes`` (..., parameters)."""
        return np.linalg.norm(slopes @ self.factor, axis=-1)

    def solve(self, vectors: np.ndarray) -> np.ndarray:
        """The covariance times each of ``vectors`` (..., parameters)."""
        return vectors @ self.factor @ self.factor.T

    def draw(self, generator: np.random.Generator, count: int) -> np.ndarray:
        """Normal departures from the optimum, (count, parameters)."""
        return generator.standard_normal((count, self.factor.shape[1])) @ self.factor.T


@dataclass(frozen=True)
class Banded(Precision):
    """The precision of a vector that ends in states, whose own Hessian has a band.

    Its ``factor`` (parameters, outer parameters) has only what comes from the outer parameters,
    with the states' mode following them. The ``live`` states also scatter about that mode, with
    the inverse of ``states`` as their covariance.
    """

    states: Factor
    live: np.ndarray

    def _of_states(self, values: np.ndarray) -> np.ndarray:
        """``values`` (states, n) as rows with an entry for every parameter."""
        return np.pad(values.T * self.live, ((0, 0), (len(self.factor) - len(self.live), 0)))

    @cached_property
    def errors(self) -> np.ndarray:
        every = np.arange(len(self.live))[:, None]
        own = self._of_states(self.states.entries(every, every))[0]
        return np.sqrt(np.sum(self.factor**2, axis=1) + own)

    def errors_of(self, slopes: np.ndarray) -> np.ndarray:
        return np.sqrt(np.sum(slopes * self.solve(slopes), axis=-1))

    def solve(self, vectors: np.ndarray) -> np.ndarray:
        rows = vectors.reshape(-1, len(self.factor))[:, -len(self.live) :] * self.live
        own = self._of_states(self.states.solve(rows.T))
        return super().solve(vectors) + own.reshape(vectors.shape)

    def draw(self, generator: np.random.Generator, count: int) -> np.ndarray:
        noise = generator.standard_normal((count, len(self.live))).T
        return super().draw(generator, count) + self._of_states(self.states.scatter(noise))


def precision_of(hessian: np.ndarray, inside: np.ndarray) -> Precision | None:
    """That of the parameters at the positions ``inside``; None if they are not determined."""
    factor, block = np.zeros_like(hessian), hessian[inside][:, inside]
    if not block.size:
        return Precision(factor)
    cholesky, failed = lapack.dpotrf(block, lower=True)
    if failed:
        return None
    factor[inside, : len(inside)] = lapack.dtrtri(cholesky, lower=True, overwrite_c=True)[0].T
    found = Precision(factor)
    inflation = found.errors[inside] ** 2 * block.diagonal()
    is_sound = found.errors.max() < LARGEST_ERROR and inflation.max() < _LARGEST_INFLATION
    return found if is_sound else None
