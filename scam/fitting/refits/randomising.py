"""What the penalties and priors say, drawn anew for one replicate of the bootstrap.

A penalty w (x - c)^2 / (2 s^2) is the likelihood of one more observation, c, of x. Drawing c with
the standard deviation s / sqrt(w), as the real observations are drawn with theirs, is randomised
maximum likelihood: in a linear model with normal errors the refits are then draws from the
posterior, and have the covariance of the Hessian.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jax import Array

from scam.config.analyses.bootstrap import Redraw
from scam.estimation.runtime import compiled
from scam.fitting.refits.resampling import draw_input
from scam.fitting.refits.spreads import held_positions
from scam.fitting.solution import Solution, precision
from scam.model.build.model import Model
from scam.model.build.processes import Process
from scam.model.distributions import distribution_of
from scam.model.predictions import state
from scam.model.processes import innovations_of
from scam.model.structure import Data, Structure
from scam.wording import named


class Basis(NamedTuple):
    """What the replicates need of the base fit.

    Attributes:
        errors: each parameter's standard error, on the scale of the search.
        priors: the base fit's ``Data.priors``.
        fitted, values: its processes' innovations and its parameters' values, to draw the centres
            around. None to draw them around the model's own centres.
    """

    errors: np.ndarray
    priors: tuple[np.ndarray, ...]
    fitted: dict[str, np.ndarray] | None
    values: np.ndarray | None


@compiled.seldom_run
def innovations(structure: Structure, vector: Array, data: Data) -> dict[str, Array]:
    now = state(structure, vector, data)
    return {name: innovations_of(name, structure, now, data)[0] for name in data.processes}


def around(base: Basis, model: Model, vector: np.ndarray) -> Basis:
    """``base``, with the centres to be drawn around the fit at ``vector``."""
    terms = compiled.call(innovations, model.structure, vector, model.data)
    return base._replace(fitted=terms, values=model.parameters.natural(vector))


def basis(fit: Solution, around_fitted: bool) -> Basis:
    """Centres go where the observations do, so that a replicate without error is the base fit.

    Around the fitted values, a centre left at zero would shrink the estimates a second time.
    """
    model = fit.problem.model
    base = Basis(precision(fit).errors, model.data.priors, None, None)
    return around(base, model, fit.optimum.search.vector) if around_fitted else base


def _drawn_variance(
    log_value: float, error: float, noise: float, bounds: np.ndarray, generator: np.random.Generator
) -> float:
    """The log of a variance v, given that log's estimate, standard error and bounds.

    What the data measure is v + ``noise``, so the log of that sum is taken as normal. The log of v
    alone has a huge error wherever v is small beside the noise, and would run far too high.
    """
    value = math.exp(log_value)
    total = Redraw(
        lognormal=[value + noise, error * value / (value + noise)],
        bounds=(np.exp(bounds) + noise).tolist(),
    )
    return math.log(max(draw_input(total, generator) - noise, math.exp(bounds[0])))


def drawn_dispersions(
    model: Model, vector: np.ndarray, errors: np.ndarray, generator: np.random.Generator
) -> dict[int, float]:
    """Each estimated spread of a process or of the data, drawn from the base fit's uncertainty.

    They are by position, on the scale of the search, for the replicate to hold. Were it to estimate
    them, it would take the scatter that was added for real scatter, and double the variances.
    """
    table, variances = model.parameters, dict[int, tuple[float, float]]()
    for process in model.processes:
        if (at := process.sigma_at) is not None:
            # n innovations known exactly would give log sigma an error of 1 / sqrt(2 n).
            count = np.sum((process.spread.weight > 0) & (process.spread.sigma == 0))
            excess = max(errors[at] * (2 * count) ** 0.5 - 1, 0)
            variances[at] = (2, math.exp(2 * vector[at]) * excess)
    for stack, row in model.places:
        for name, _ in stack.parameters:
            known = distribution_of(stack.distribution).variances
            variances[table.positions(stack.group(name))[row]] = known.get(name, (1, 0.0))
    for at in np.flatnonzero(table.within("year correlation")).tolist():
        variances[at] = (1, 0.0)
    held = {at: float(vector[at]) for at in variances if table.free[at]}
    for at in (at for at in held if errors[at] > 0):
        (power, noise), bounds = variances[at], np.array([table.lower[at], table.upper[at]])
        if table.log_scale[at]:
            estimate, error, ends = power * held[at], abs(power) * errors[at], power * bounds
            held[at] = _drawn_variance(estimate, error, noise, np.sort(ends), generator) / power
        else:
            normal = Redraw(normal=[held[at], errors[at]], bounds=bounds.tolist())
            held[at] = draw_input(normal, generator)
    return held


def _spread(model: Model, process: Process) -> np.ndarray:
    """The standard deviation that a process gives each innovation; zero where there is none."""
    _, sigma, weight = process.spread
    if process.sigma_at is not None:
        sigma = np.where(sigma > 0, sigma, np.exp(model.parameters.start[process.sigma_at]))
    return sigma * np.where(weight * process.varies > 0, weight, np.inf) ** -0.5


def _has_centre(distribution: str, a: float, b: float, weight: float) -> bool:
    """Whether a prior pulls toward some value. A beta that is flat or hollow does not."""
    return distribution != "beta" or (a + b > 2 and weight * (min(a, b) - 1) > -1)


def _active_priors(model: Model) -> Iterator[tuple[int, int, str, int]]:
    """Each estimated parameter's prior: its table and column, distribution and parameter."""
    for kind, (distribution, positions) in enumerate(model.structure.priors):
        for column, at in enumerate(positions):
            if model.parameters.free[at] and model.data.priors[kind][2, column] > 0:
                yield kind, column, distribution, at


def _drawn_prior(
    distribution: str, numbers: np.ndarray, value: float | None, generator: np.random.Generator
) -> tuple[float, float]:
    """A prior's two numbers with its peak drawn anew, around ``value`` if there is one.

    A beta keeps its a + b. Its peak is drawn from the beta itself, so that a parameter of which the
    data say nothing has just that distribution.
    """
    a, b, weight = numbers
    if distribution != "beta":
        if value is not None:
            a = math.log(value) if distribution == "lognormal" else value
        return a + b / math.sqrt(weight) * generator.standard_normal(), b
    size = a + b - 2
    powers = (a - 1, b - 1) if value is None else (size * value, size * (1 - value))
    peak = generator.beta(1 + weight * powers[0], 1 + weight * powers[1])
    return 1 + size * peak, 1 + size * (1 - peak)


def _drawn_priors(
    model: Model, base: Basis, generator: np.random.Generator
) -> tuple[np.ndarray, ...]:
    drawn = tuple(rows.copy() for rows in model.data.priors)
    for kind, column, distribution, at in _active_priors(model):
        numbers, before = drawn[kind][:, column], base.priors[kind][:, column]
        if _has_centre(distribution, *numbers) and not _was_moved(distribution, numbers, before):
            value = None if base.values is None else base.values[at]
            numbers[:2] = _drawn_prior(distribution, numbers, value, generator)
    return drawn


def _was_moved(distribution: str, numbers: np.ndarray, before: np.ndarray) -> bool:
    """Whether ``bootstrap.redraw`` has drawn this prior's centre already."""
    if distribution == "beta":
        return not math.isclose(numbers[0] / numbers[1], before[0] / before[1])
    return bool(numbers[0] != before[0])


def recentred(model: Model, base: Basis, generator: np.random.Generator) -> Data:
    """The data with the centre of every penalty and prior drawn anew.

    A process's spread is that of ``model``'s own sigma, which must be fixed or held.
    """
    processes = {}
    for process in model.processes:
        centre = base.fitted[process.name] if base.fitted else process.spread.centre
        centre = centre + _spread(model, process) * generator.standard_normal(centre.shape)
        processes[process.name] = process.spread._replace(centre=centre)
    data = model.data._replace(processes=processes, priors=_drawn_priors(model, base, generator))
    if base.fitted is None:
        return data
    # The pull of ASAP3's sums of log expected numbers is in the fitted values already.
    none = np.zeros(())
    deviations = data.deviations._replace(log_weight=none, initial_log_weight=none)
    return data._replace(deviations=deviations)


def priors_without_centre(model: Model) -> list[int]:
    """The parameters whose priors cannot be drawn anew."""
    return [
        at
        for kind, column, distribution, at in _active_priors(model)
        if not _has_centre(distribution, *model.data.priors[kind][:, column])
    ]


def sources(model: Model) -> list[str]:
    """In words, the penalties and priors that ``recentred`` draws."""
    found = [process.words for process in model.processes if _spread(model, process).any()]
    if model.structure.states and len(held := held_positions(model.parameters)):
        others = " and correlations"
        if not model.parameters.is_spread[held].all():
            others = ", correlations and powers"
        found.append(f"the estimated variances{others}")
    flat = priors_without_centre(model)
    if drawn := sorted(at for *_, at in _active_priors(model) if at not in flat):
        names = named(drawn, model.parameters.names, 3)
        found.append(f"the prior{'s' * (len(drawn) > 1)} on {names}")
    return found
