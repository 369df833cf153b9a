"""Where the sampler of a state-space model is centred, and how its states follow."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scam.estimation.following import Following, following_at
from scam.estimation.laplace import Marginal
from scam.estimation.newton import newton
from scam.estimation.objective import Box, Search
from scam.estimation.sampling import Frame, frame_at
from scam.fitting.laplace import joint_of
from scam.fitting.posterior.priors import flat_deviations
from scam.fitting.solution import Solution

# The search starts inside these, as the likelihood is flat beyond them.
_LEAST_SD, _MOST_CORRELATION = 0.05, 0.99
Terms = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class _WithPriors:
    """The marginal objective less a log density, which ``terms`` gives with its derivatives."""

    marginal: Marginal
    terms: Terms

    def gradient(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        (value, gradient), own = self.marginal.gradient(vector), self.terms(vector)
        return value - float(own[0]), gradient - own[1]

    def hessian(self, vector: np.ndarray) -> np.ndarray:
        return self.marginal.hessian(vector) - self.terms(vector)[2]


def frames(fit: Solution, terms: Terms) -> tuple[Frame, Following]:
    """The sampler's maps of the outer parameters and of the states.

    They are centred on the mode of the marginal posterior, by the Laplace approximation. Where the
    fit ran a variance to zero, that lies far from the estimates. ``terms`` gives what the log
    posterior has beyond the objective.
    """
    table, fitted = fit.problem.model.parameters, fit.optimum.search
    outer = ~table.is_state
    box = Box(table.lower[outer], table.upper[outer], table.free[outer])
    start = np.where(flat_deviations(fit.problem), np.log(_LEAST_SD), -np.inf)
    start, most = np.maximum(fitted.vector, start), np.arctanh(_MOST_CORRELATION)
    start = box.clip(np.where(table.tanh_scale, start.clip(-most, most), start)[outer])
    marginal = Marginal(joint_of(fit.problem), box, fitted.vector[~outer])
    mode = newton(_WithPriors(marginal, terms), start, box, tolerance=0.02, most_hessians=10)
    if not np.isfinite(mode.value + mode.hessian.sum()):
        mode = Search(fitted.vector[outer], fitted.value, fitted.gradient[outer], fitted.hessian)
        marginal = Marginal(marginal.joint, box, fitted.vector[~outer])
    frame, centre = frame_at(mode, box), marginal.mode(mode.vector)
    assert centre is not None
    spreads = (table.is_spread & table.free)[outer]
    return frame, following_at(centre, frame.factor @ frame.factor.T, spreads)
