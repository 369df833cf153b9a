"""One replicate of a state-space fit: the same stock observed anew, or a new stock altogether."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jax import Array

from scam.estimation.runtime import compiled
from scam.fitting.problem import Problem
from scam.fitting.records import WIDEST_F, WIDEST_RECRUITS
from scam.fitting.refits import randomising
from scam.fitting.refits.joint_refit import refit_jointly, tilt_at
from scam.fitting.refits.replicates import holding, with_data
from scam.fitting.refits.spreads import Spreads, held_positions, profiled
from scam.fitting.solution import Solution
from scam.model.draws import correlated, states_from
from scam.model.measured import log_sd
from scam.model.predictions import state
from scam.model.structure import Data, Structure

_MOST_STOCKS = 200
NONE_NEAR = f"F or recruitment wandered too far in each of {_MOST_STOCKS} simulated stocks"


class Source(NamedTuple):
    """What the bootstrap's replicates need of the base fit.

    Attributes:
        tilt: the slope of its Laplace correction.
        spreads: None to draw the observations alone.
        priors: its ``Data.priors``.
    """

    vector: np.ndarray
    tilt: np.ndarray
    spreads: Spreads | None
    priors: tuple[np.ndarray, ...]
    around: str


class NewStock(NamedTuple):
    """A simulated stock. ``set_aside`` counts those drawn before it, which wandered too far."""

    problem: Problem
    truth: np.ndarray
    set_aside: int


@compiled.seldom_run
def observing(structure: Structure, vector: Array, noise: Array, data: Data) -> tuple[Array, ...]:
    """Each cell's log prediction, log sd, and standardised error for this ``noise``; all (Y, B)."""
    now = state(structure, vector, data)
    spread = log_sd(now.groups, data, now.log_predicted)
    return now.log_predicted, spread, correlated(structure, now.groups, data, noise)


def running(structure: Structure, vector: Array, noise: Array, data: Data) -> Array:
    return states_from(structure, vector, noise, data)


def _observed(
    problem: Problem, vector: np.ndarray, around: str, generator: np.random.Generator
) -> np.ndarray:
    """New values for the cells that are fitted."""
    model, measured = problem.model, problem.model.data.measured
    noise = generator.standard_normal(measured.values.shape)
    predicted, spread, errors = compiled.call(observing, model.structure, vector, noise, model.data)
    centre = predicted if around == "fitted" else np.log(measured.values)
    return np.exp(np.where(measured.weight > 0, centre + np.exp(spread) * errors, 0.0))


def _unlinked(problem: Problem, vector: np.ndarray) -> Problem:
    """``problem`` with each variance that follows its prediction held as it is at ``vector``."""
    model, measured = problem.model, problem.model.data.measured
    if not (linked := measured.linked > 0).any():
        return problem
    spread = compiled.call(observing, model.structure, vector, 0 * measured.values, model.data)[1]
    measured = measured._replace(
        given_log_sd=np.where(linked, spread, measured.given_log_sd),
        estimated=measured.estimated * ~linked,
        linked=0 * measured.linked,
        missing=0 * measured.missing,
    )
    return with_data(problem, model.data._replace(measured=measured))


def source_of(fit: Solution, around: str, data_only: bool) -> Source:
    search = fit.optimum.search
    tilt = tilt_at(_unlinked(fit.problem, search.vector), search.vector, search.gradient)
    spreads = None if data_only else profiled(fit)
    return Source(search.vector, tilt, spreads, fit.problem.model.data.priors, around)


def resampled(
    problem: Problem, source: Source, generator: np.random.Generator
) -> tuple[Problem, np.ndarray, np.ndarray]:
    """One replicate of the bootstrap, with its start and its tilt for ``refit_jointly``.

    It holds the variances, as a refit would take the scatter that was added for real scatter.
    """
    table, (other,) = problem.model.parameters, generator.spawn(1)
    vector, tilt = source.vector.copy(), source.tilt
    if source.spreads:
        vector[~table.is_state] = source.spreads.draw(other)
    vector = np.where(table.free, np.clip(vector, table.lower, table.upper), table.start)
    held = {int(at): vector[at] for at in held_positions(table)}
    # The link takes the base fit's own predictions, as the start's are only rough.
    problem = _unlinked(holding(problem, held), np.where(table.is_spread, vector, source.vector))
    basis = randomising.Basis(np.zeros(0), source.priors, None, None)
    if source.around == "fitted":
        # Around the base fit itself, the states would not follow the variances that were drawn.
        optimum = refit_jointly(problem, vector, tilt)
        vector = optimum.search.vector if optimum.convergence.converged else vector
        # The tilt's pull is in the fitted values already.
        basis, tilt = randomising.around(basis, problem.model, vector), 0 * tilt
    model = problem.model
    data = randomising.recentred(model, basis, other) if source.spreads else model.data
    measured = data.measured._replace(values=_observed(problem, vector, source.around, generator))
    return with_data(problem, data._replace(measured=measured)), vector, tilt


def _is_within_reach(problem: Problem, drawn: np.ndarray, fitted: np.ndarray) -> bool:
    stock, is_state = problem.model.stock, problem.model.parameters.is_state

    def logs(vector: np.ndarray) -> np.ndarray:
        states = vector[is_state].reshape(stock.horizon, -1)[: len(stock.years)]
        return np.column_stack([states[:, len(stock.ages) :].max(axis=1), states[:, 0]])

    new, known, room = logs(drawn), logs(fitted), np.log([WIDEST_F, WIDEST_RECRUITS])
    return bool(np.all((new >= known.min(axis=0) - room) & (new <= known.max(axis=0) + room)))


def _with_values(problem: Problem, values: np.ndarray) -> Problem:
    """``problem`` with new observations, in its stock too, from which start values are made."""
    model, stock = problem.model, problem.model.stock
    series = [
        replace(each, values=np.where(each.seen, values[: len(stock.years), columns], np.nan))
        for each, columns in zip(stock.measured, stock.measured_columns, strict=True)
    ]
    data = model.data._replace(measured=model.data.measured._replace(values=values))
    return replace(problem, model=replace(model, data=data, stock=replace(stock, measured=series)))


def new_stock(
    problem: Problem, vector: np.ndarray, generator: np.random.Generator
) -> NewStock | None:
    """A stock from the first year and parameters of ``vector``, and observations of it.

    It is None if every stock that was tried wandered too far.
    """
    model = problem.model
    shape = model.stock.horizon, model.parameters.is_state.sum() // model.stock.horizon
    for count in range(_MOST_STOCKS):
        noise = generator.standard_normal(shape)
        truth = compiled.call(running, model.structure, vector, noise, model.data)
        if _is_within_reach(problem, truth, vector):
            values = _observed(problem, truth, "fitted", generator)
            return NewStock(_with_values(problem, values), truth, count)
    return None
