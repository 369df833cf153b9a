"""An optimum with its derived quantities: a fit before it has tables or a face."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scam.estimation.minimise import Optimum
from scam.estimation.precision import Precision
from scam.fitting.problem import Problem
from scam.inputs.assessment import Assessment


@dataclass(frozen=True, repr=False, eq=False)
class Solution:
    """``problem``, ``optimum`` and ``outputs`` are the working parts, for ``fitting/`` alone."""

    problem: Problem
    optimum: Optimum
    outputs: dict[str, Any]

    @property
    def assessment(self) -> Assessment:
        return self.problem.assessment

    @property
    def converged(self) -> bool:
        """Whether the projected gradient is small and the Hessian positive definite."""
        return self.optimum.convergence.converged

    @property
    def objective(self) -> float:
        """The negative log-likelihood, with penalties and priors."""
        return self.optimum.search.value

    @property
    def max_gradient(self) -> float:
        return self.optimum.convergence.max_gradient

    @property
    def components(self) -> dict[str, float]:
        """The parts of the objective."""
        names, values = self.problem.model.components, self.outputs["components"].tolist()
        parts = dict(zip(names, values, strict=True))
        if self.problem.model.parameters.random.any():
            parts["Laplace correction"] = float(self.objective - sum(parts.values()))
        return parts

    def known_values(self) -> dict[str, float]:
        """The estimates by name, to start a related fit from."""
        table = self.problem.model.parameters
        values = table.natural(self.optimum.search.vector)
        return {table.names[at]: float(values[at]) for at in np.flatnonzero(table.present)}


def precision(fit: Solution) -> Precision:
    """That of a fit which is known to have converged."""
    assert fit.optimum.convergence.precision is not None
    return fit.optimum.convergence.precision


def estimated(fit: Solution, part: Callable[..., Any]) -> tuple[np.ndarray, np.ndarray]:
    """A ``part`` of the estimates, and its standard errors, withheld unless the fit converged."""
    estimate, variance = (np.array(part(fit.outputs[key])) for key in ("estimate", "variance"))
    return estimate, np.sqrt(variance) if fit.converged else np.full(variance.shape, np.nan)


def series_of(fit: Solution, names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The estimates and standard errors of some series, each (names, years)."""
    years = len(fit.problem.model.stock.years)
    return estimated(fit, lambda found: [found["series"][name][:years] for name in names])
