"""One-step-ahead residuals of totals and compositions, where the stock's numbers are random.

Given the states, each distribution's own residuals are independent and standard normal, and so are
the processes' innovations. Both are taken as linear in the states about their mode. A Kalman filter
then gives each residual against the data before it, in the order of ``_turn``. This is the
full Gaussian method of Thygesen et al. (2017), and it is exact for a linear model.

Each year's F, and any recruits or first numbers that are parameters, are fitted almost wholly by
single observations. They are counted among the states with a flat prior, so that no later residual
gains from them.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import linalg

from scam.estimation.runtime import compiled
from scam.fitting.foretold import FROM_PRIOR, Foretold, Steps
from scam.fitting.observed import Fitted
from scam.fitting.solution import Solution, precision
from scam.model import fields, processes
from scam.model.predictions import state
from scam.model.structure import COVARIATE, Data, Structure

_BY_YEAR = ("fishing", "recruits", "first recruits", "initial")
_FLAT_SDS = (10.0, 100.0)  # A prediction that widens from one to the other rests on that prior.
_WIDENS = 1.1
_STEP = 0.05  # in a log prediction
_AT_ONCE = 128
_SMALLEST = 1e-100


def linearised(structure: Structure, rows: Array, vector: Array, data: Data) -> dict[str, Array]:
    """For each of ``rows``, the derivatives by the parameter at that position.

    They are of each stack's log predictions, and of what is standard normal before any fish are
    seen, under ``prior``. The values of the last are under ``innovations``.
    """

    def standard(at: Array) -> dict[str, Array]:
        now, prior = state(structure, at, data), []
        for name, (_, sigma, weight) in data.processes.items():
            scale = now.population.sigma if name == "recruitment" else sigma
            prior.append(
                processes.innovations_of(name, structure, now, data)[0] / scale * weight**0.5
            )
        for field in structure.fields(COVARIATE):
            errors = fields.observation_errors(structure.space, field, now.groups, data)[0]
            prior.append(errors * data.states.covariates[field.owner].weight)
        logs = {name: jnp.log(own + _SMALLEST) for name, own in now.predicted.items()}
        return logs | {"prior": jnp.concatenate([own.ravel() for own in prior])}

    values, linear = jax.linearize(standard, vector)
    slopes = jax.vmap(linear)(jax.nn.one_hot(rows, len(vector), dtype=float))
    return slopes | {"innovations": jnp.tile(values["prior"], (len(rows), 1))}


def _by_prediction(each: Fitted) -> np.ndarray:
    """The slopes (years, bins, bins) of its residuals by each log prediction.

    A residual of a count is randomised and comes from SciPy, so these are secants.
    """
    predicted, columns = each.sample.predicted, []
    for step in np.eye(predicted.shape[1]) * _STEP:
        up, down = (
            replace(each, sample=each.sample._replace(predicted=predicted * np.exp(way)))
            for way in (step, -step)
        )
        columns.append(np.nan_to_num(up.residuals - down.residuals) / (2 * _STEP))
    return np.stack(columns, axis=-1)


def _slopes(
    fit: Solution, data: list[Fitted], found: dict[str, np.ndarray]
) -> Iterator[np.ndarray]:
    """Those of each observation's residuals by the unknowns, (years, bins, unknowns)."""
    model = fit.problem.model
    for each, (stack, row) in zip(data, model.places, strict=True):
        own = found[stack.name][:, row, each.years - model.stock.years[0]]
        own = own[..., each.observation.fitted_bins(model.stock.ages)]
        yield _by_prediction(each) @ np.moveaxis(own, 0, -1)


def filtered(
    residuals: list[np.ndarray], slopes: list[np.ndarray], mean: np.ndarray, spread: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each block of residuals given those before it, and the sd of its prediction.

    A block's ``residuals`` plus its ``slopes`` times the unknowns are standard normal. The unknowns
    have the prior ``mean``, and the covariance ``spread`` times its transpose. That root is what is
    updated, since with flat priors beside sharp data, rounding leaves the covariance itself
    indefinite.
    """
    for own, slope in zip(residuals, slopes, strict=True):
        shared, unit = slope @ spread, np.eye(len(own))
        root = np.linalg.cholesky(unit + shared @ shared.T)
        found = linalg.solve_triangular(
            root, np.column_stack([own + slope @ mean, shared]), lower=True
        )
        scores, gain = found[:, 0], spread @ found[:, 1:].T
        mean = mean - gain @ scores
        spread = spread - gain @ linalg.solve_triangular(root + unit, shared, lower=True)
        yield scores, root.diagonal()


def _unknowns(fit: Solution) -> tuple[np.ndarray, np.ndarray]:
    """Their positions, and which of them have a flat prior."""
    table = fit.problem.model.parameters
    flat = table.within(*_BY_YEAR)
    positions = np.flatnonzero(table.random | (flat & (precision(fit).errors > 0)))
    return positions, flat[positions]


def _turn(each: Fitted) -> int:
    """Its place within a year: catches, then ages and lengths, then indices.

    A total sums the ages, and is nearly linear only once their proportions are known.
    """
    if each.is_binned:
        return 1
    return 2 if each.observation.series.kind == "index" else 0


def linear_steps(fit: Solution, data: list[Fitted], advance: Callable[[int], None]) -> list[Fitted]:
    """``data`` with all but the landings as ``Foretold``. ``advance`` counts the two filterings."""
    model, (unknowns, flat) = fit.problem.model, _unknowns(fit)
    given = (fit.optimum.search.vector, model.data)
    found = compiled.call_in_chunks(linearised, model.structure, _AT_ONCE, [unknowns], *given)
    slopes, tells = list(_slopes(fit, data, found)), [~np.isnan(each.residuals) for each in data]
    years = np.concatenate(
        [np.broadcast_to(e.years[:, None], t.shape)[t] for e, t in zip(data, tells, strict=True)]
    )
    counts = [own.sum() for own in tells]
    at_mode = np.concatenate([each.residuals[own] for each, own in zip(data, tells, strict=True)])
    rows = np.concatenate([slope[own] for slope, own in zip(slopes, tells, strict=True)])
    order = np.argsort(np.repeat(list(map(_turn, data)), counts), kind="stable")
    blocks, prior = [order[years[order] == year] for year in np.unique(years)], found["prior"]
    results = np.empty((2, 2, len(years)))
    for result, sd in zip(results, _FLAT_SDS, strict=True):
        root = np.linalg.cholesky(prior @ prior.T + np.diag(flat / sd**2))
        spread = linalg.solve_triangular(root, np.eye(len(root)), lower=True).T
        mean = -spread @ (spread.T @ (prior @ found["innovations"][0]))
        steps = filtered([at_mode[at] for at in blocks], [rows[at] for at in blocks], mean, spread)
        result[:, np.concatenate(blocks)] = np.hstack(list(steps))
        advance(1)
    (_, narrow), (scores, wide) = results
    parts = np.split(np.array([scores, wide, wide / narrow]), np.cumsum(counts), 1)
    return [_foretold(each, own, part) for each, own, part in zip(data, tells, parts, strict=False)]


def _foretold(each: Fitted, tells: np.ndarray, values: np.ndarray) -> Fitted:
    if (each.observation.kind, each.observation.series.kind) == ("total", "landings"):
        return each
    residual, spread, widening = cells = np.full((3, *tells.shape), np.nan)
    cells[:, tells] = values
    sd = spread * (np.nan if each.is_binned else each.sigma)
    steps = Steps(residual, sd, np.where(widening > _WIDENS, FROM_PRIOR, ""))
    return Foretold(each.observation, each.years, each.ages, each.sample, each.seed, steps)
