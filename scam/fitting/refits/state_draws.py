"""One replicate of a state-space fit: the same stock observed anew, or a new stock altogether."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jax import Array

from scam.estimation.runtime import compiled
from scam.fitting import programs
from scam.fitting.observed import samples
from scam.fitting.problem import Problem
from scam.fitting.records import WIDEST_F, WIDEST_RECRUITS
from scam.fitting.refits import randomising
from scam.fitting.refits.joint_refit import refit_jointly, tilt_at
from scam.fitting.refits.replicates import holding, with_data
from scam.fitting.refits.resampling import resample
from scam.fitting.refits.spreads import Spreads, held_positions, profiled
from scam.fitting.solution import Solution
from scam.fitting.start import state_places
from scam.model.build.model import Model
from scam.model.draws import correlated, states_from
from scam.model.measured import log_sd
from scam.model.predictions import state
from scam.model.structure import COVARIATE, CovariateValues, Data, Structure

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


def _cells(model: Model, vector: np.ndarray, around: str, generator: np.random.Generator) -> Data:
    measured = model.data.measured
    noise = generator.standard_normal(measured.values.shape)
    predicted, spread, errors = compiled.call(observing, model.structure, vector, noise, model.data)
    centre = predicted if around == "fitted" else np.log(measured.values)
    values = np.exp(np.where(measured.weight > 0, centre + np.exp(spread) * errors, 0.0))
    return model.data._replace(measured=measured._replace(values=values))


def _covariates(
    model: Model, vector: np.ndarray, around: str, generator: np.random.Generator
) -> Iterator[CovariateValues]:
    table, places = model.parameters, state_places(model)
    for field in model.structure.fields(COVARIATE):
        observed = model.data.states.covariates[field.owner]
        sd = np.exp(observed.log_sd + vector[table.positions("covariate sd")[field.owner]])
        # The first value of a walk is a parameter.
        at = places[list(field.rows), field.column]
        at[: field.walks] = table.positions("levels")[field.level or 0]
        centre = vector[at] if around == "fitted" else observed.values
        values = (centre + sd * generator.standard_normal(len(sd))) * observed.weight
        yield observed._replace(values=values)


def _observed(
    problem: Problem, vector: np.ndarray, around: str, generator: np.random.Generator
) -> Problem:
    """``problem`` with new values for all that is fitted."""
    model = problem.model
    if model.structure.measured:
        data = _cells(model, vector, around, generator)
    else:
        predicted = compiled.call(programs.predictions, model.structure, vector, model.data)
        data = resample(model, list(samples(model, vector, predicted)), around, generator)
    covariates = tuple(_covariates(model, vector, around, generator))
    return with_data(problem, data._replace(states=data.states._replace(covariates=covariates)))


def _unlinked(problem: Problem, vector: np.ndarray) -> Problem:
    """``problem`` with each variance that follows its prediction held as it is at ``vector``."""
    model, measured = problem.model, problem.model.data.measured
    if measured is None or not (linked := measured.linked > 0).any():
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
    if source.spreads:
        problem = with_data(problem, randomising.recentred(problem.model, basis, other))
    return _observed(problem, vector, source.around, generator), vector, tilt


def _is_within_reach(problem: Problem, drawn: np.ndarray, fitted: np.ndarray) -> bool:
    model, space = problem.model, problem.model.structure.space
    places = state_places(model)[space.in_years]
    places = places[model.parameters.random[places[:, 0]]]
    for columns, room in [
        (space.f_columns, WIDEST_F),
        (np.s_[: min(space.numbers, 1)], WIDEST_RECRUITS),
    ]:
        if places[:, columns].size:
            new, known = (vector[places[:, columns]].max(axis=1) for vector in (drawn, fitted))
            if (
                not known.min() - np.log(room)
                <= new.min()
                <= new.max()
                <= known.max() + np.log(room)
            ):
                return False
    return bool(np.isfinite(drawn).all())


def _in_stock_too(problem: Problem) -> Problem:
    """``problem`` with its observations in its stock as well, from which start values are made."""
    model, stock = problem.model, problem.model.stock
    series = [
        replace(
            each,
            values=np.where(
                each.seen, model.data.measured.values[: len(stock.years), columns], np.nan
            ),
        )
        for each, columns in zip(stock.measured, stock.measured_columns, strict=True)
    ]
    covariates = [
        replace(each, values=np.where(each.seen, own.values * each.unit, np.nan))
        for each, own in zip(stock.covariates, model.data.states.covariates, strict=True)
    ]
    stock = replace(stock, measured=series, covariates=covariates)
    return replace(problem, model=replace(model, stock=stock))


def new_stock(
    problem: Problem, vector: np.ndarray, generator: np.random.Generator
) -> NewStock | None:
    """A stock from the first year and parameters of ``vector``, and observations of it.

    It is None if every stock that was tried wandered too far.
    """
    model = problem.model
    shape = state_places(model).shape
    for count in range(_MOST_STOCKS):
        noise = generator.standard_normal(shape)
        truth = compiled.call(running, model.structure, vector, noise, model.data)
        if _is_within_reach(problem, truth, vector):
            observed = _observed(problem, truth, "fitted", generator)
            return NewStock(_in_stock_too(observed), truth, count)
    return None
