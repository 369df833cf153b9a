"""Normal draws of the parameters, brought within their bounds without disturbing the others.

Drawing again until nothing crosses would truncate every correlated parameter too, and move its
mean. So only the value that crosses is moved, and a warning says if the advice feels that.
"""

from collections.abc import Iterator
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import erf, erfinv

from scam.advice.quantities import RATIOS, RUN_POINTS
from scam.estimation.precision import Precision
from scam.estimation.runtime import compiled
from scam.fitting.problem import Problem
from scam.fitting.search import finish
from scam.fitting.solution import Solution
from scam.fitting.tables import status
from scam.model.build.parameter_table import ParameterTable
from scam.model.predictions import state
from scam.model.structure import PROCESS_SDS, Data, Structure
from scam.wording import named, significant, some

_WATCHED = (*RUN_POINTS, *RATIOS, "f_msy", "msy", "spawning_msy")
# A move matters when it is over both a share of the standard error and a share of the value.
_OF_ERROR, _OF_VALUE = 0.25, 0.02
# A process's standard deviation is loose when its 95% interval reaches both this multiple of the
# estimate and this value.
_LOOSE_RATIO, _LOOSE_SD = 3.0, 0.1


def _of_recruitment(table: ParameterTable) -> list[int]:
    """The positions of steepness and sigma, which govern future recruits."""
    return [table.slices[group].start for group in ("steepness", "sigma")]


def within_bounds(
    table: ParameterTable,
    centre: np.ndarray,
    errors: np.ndarray,
    drawn: np.ndarray,
    crossing: np.ndarray,
) -> np.ndarray:
    """Rows of normal draws, with each value beyond a bound put on it, which is the least move.

    Steepness and sigma are no stock's at their bounds. If they are among the ``crossing``, each
    half of their normal is truncated instead, which keeps the median and the order of the draws.
    """
    vectors = drawn.copy()
    for at in (at for at in _of_recruitment(table) if crossing[at]):
        scale, away = np.sqrt(2) * errors[at], drawn[:, at] - centre[at]
        room = np.where(away > 0, table.upper[at] - centre[at], centre[at] - table.lower[at])
        vectors[:, at] = centre[at] + scale * erfinv(erf(away / scale) * erf(room / scale))
    return np.where(errors > 0, vectors.clip(table.lower, table.upper), centre)


@compiled.seldom_run
def log_recruits_and_slopes(structure: Structure, vector: Array, data: Data) -> tuple[Array, Array]:
    """Log recruits (T,), and their derivatives (T, parameters)."""

    def log_recruits(at: Array) -> tuple[Array, Array]:
        values = jnp.log(state(structure, at, data).population.numbers[:, 0])
        return values, values

    slopes, values = jax.jacrev(log_recruits, has_aux=True)(vector)
    return values, slopes


def steepness_moves_history(problem: Problem) -> bool:
    """Whether past recruits are deviations from the curve, and so follow its steepness."""
    recruitment = problem.assessment.config.recruitment
    return problem.model.structure.by_deviations and recruitment.has_deviations


class ByRecruits:
    """A fit's draws with log recruits in place of deviations, so that steepness can move alone.

    The deviations that the Hessian draws offset the steepness that it draws. Beside any other
    steepness they would give a past that the data rule out.

    Attributes:
        problem: the fit's, with log recruits as its parameters.
    """

    def __init__(self, fit: Solution) -> None:
        model, table = fit.problem.model, fit.problem.model.parameters
        self._centre, self._part = fit.optimum.search.vector, table.slices["recruits"]
        self._steepness = table.slices["steepness"]
        self._values, self._slopes = compiled.call(
            log_recruits_and_slopes, model.structure, self._centre, model.data
        )
        lower, upper = table.lower.copy(), table.upper.copy()
        lower[self._part], upper[self._part] = -np.inf, np.inf
        structure = replace(model.structure, by_deviations=False, sum_to_zero=False)
        table = replace(table, lower=lower, upper=upper)
        model = replace(model, structure=structure, parameters=table)
        self.problem = replace(fit.problem, model=model)

    def vectors(self, drawn: np.ndarray, bounded: np.ndarray) -> np.ndarray:
        """``bounded``, with the log recruits that go with the steepness as it was ``drawn``."""
        away, vectors = bounded - self._centre, bounded.copy()
        away[:, self._steepness] = (drawn - self._centre)[:, self._steepness]
        vectors[:, self._part] = self._values + away @ self._slopes.T
        return vectors


def _by_point(fit: Solution, factor: np.ndarray) -> np.ndarray:
    """The watched points' delta-method errors, were the parameters' covariance factor this one.

    It has no rows for any states, which stay where they are.
    """
    factor = np.pad(factor, ((0, len(fit.optimum.search.vector) - len(factor)), (0, 0)))
    convergence = replace(fit.optimum.convergence, precision=Precision(factor))
    outputs = finish(fit.problem, replace(fit.optimum, convergence=convergence)).outputs
    return np.sqrt([outputs["variance"]["points"][name] for name in _WATCHED])


def _felt_by_points(fit: Solution, squares: np.ndarray) -> tuple[list[str], list[int]]:
    """The points that the moves shift by enough to matter, and the parameters most to blame."""
    moved, estimates = np.flatnonzero(squares.diagonal()), status.point_estimates(fit)
    if not len(moved):
        return [], []
    errors = np.sqrt([fit.outputs["variance"]["points"][name] for name in _WATCHED])
    sizes = np.abs([estimates[name] for name in _WATCHED])
    values, directions = np.linalg.eigh(squares[np.ix_(moved, moved)])
    factor = np.zeros_like(squares)
    factor[np.ix_(moved, moved)] = directions * np.sqrt(values.clip(0))
    felt = _by_point(fit, factor) > np.maximum(_OF_ERROR * errors, _OF_VALUE * sizes)
    felt &= errors > 0
    if not felt.any():
        return [], []
    shares = []
    for at in moved:
        alone = np.zeros_like(squares)
        alone[at, 0] = np.sqrt(squares[at, at])
        shares.append((_by_point(fit, alone)[felt] / errors[felt]).max())
    blamed = [moved[k] for k in np.argsort(shares)[::-1] if shares[k] >= max(shares) / 2]
    return [name for name, is_felt in zip(_WATCHED, felt, strict=True) if is_felt], blamed


def bound_warnings(fit: Solution, squares: np.ndarray, errors: np.ndarray) -> Iterator[str]:
    """A warning if the moves matter. ``squares`` is their mean product, without any states."""
    table, squares = fit.problem.model.parameters, squares.copy()
    own = [at for at in _of_recruitment(table) if squares[at, at] > (_OF_ERROR * errors[at]) ** 2]
    if steepness_moves_history(fit.problem):  # ``ByRecruits`` has kept it from doing so.
        squares[table.slices["steepness"]] = squares[:, table.slices["steepness"]] = 0.0
    points, blamed = _felt_by_points(fit, squares)
    if felt := ["future recruitment"] * bool(own) + points:
        yield (
            f"The Hessian's draws of {named(list(dict.fromkeys(own + blamed)), table.names, 4)} "
            f"had to be brought within their bounds, which changes the spread of "
            f"{some(felt, 4)}. The normal approximation is poor there: give "
            "such parameters priors, or set projection.uncertainty to mcmc or bootstrap."
        )


def spread_warnings(fit: Solution, errors: np.ndarray) -> Iterator[str]:
    """A warning if a state-space model's draws have far more process error than its estimates.

    Near zero the likelihood is flat in a log standard deviation, so the normal is wide, and its
    upper half reaches values that the data rule out.
    """
    model, vector = fit.problem.model, fit.optimum.search.vector
    if model.structure.states is None:
        return
    table, loose = model.parameters, []
    for at in np.flatnonzero(table.within(*PROCESS_SDS)):
        estimate, high = np.exp([vector[at], min(vector[at] + 1.96 * errors[at], table.upper[at])])
        if high > max(_LOOSE_RATIO * estimate, _LOOSE_SD):
            estimate, high = estimate * table.unit[at], high * table.unit[at]
            ends = f"estimated at {significant(estimate, 2)}, drawn up to {significant(high, 2)}"
            loose.append(f"{table.names[at]} ({ends})")
    if loose:
        yield (
            f"The data say little about {some(loose, 4)}, so the Hessian's draws may overstate "
            "the process error and the risks. Fix such a parameter or give it a prior, or set "
            "projection.uncertainty to mcmc."
        )
