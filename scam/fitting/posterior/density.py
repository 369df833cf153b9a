"""The model's posterior density, and its compiled sampler."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.config.analyses.mcmc import Mcmc
from scam.config.parameter import DEVIATION
from scam.core.recruitment import equilibrium_recruits
from scam.estimation import sampling
from scam.estimation.following import Following, follow
from scam.estimation.objective import Box, Search
from scam.estimation.runtime import compiled
from scam.fitting.posterior.priors import flat_deviations, prior_powers, priors_table
from scam.fitting.posterior.states import frames
from scam.fitting.records import Posterior
from scam.fitting.refits import replicates
from scam.fitting.refits.batch import progress_bar
from scam.fitting.search import few_threads, objective_of, parameter_box
from scam.fitting.solution import Solution, precision
from scam.model.likelihood import components
from scam.model.predictions import state
from scam.model.processes import deviations_log_jacobian, first_recruits_are_own_parents
from scam.model.structure import Data, Structure

_STEP = 1e-6


@dataclass(frozen=True)
class Target:
    """What shapes the sampler's programs.

    With ``first_as_deviation`` the sampler moves the first deviation in place of the first log
    recruits. The posterior is the same, but a tie to the curve is then no thin, bent ridge.
    That parameter is the first of the vector. ``correlations`` are the positions of those that are
    estimated, which are uniform and not their inverse hyperbolic tangents.
    """

    structure: Structure
    first_as_deviation: bool
    blackjax_version: str
    correlations: tuple[int, ...] = ()


def _model_vector(target: Target, data: Data, sampled: Array) -> Array:
    if not target.first_as_deviation:
        return sampled
    # Spawning output per recruit is the same whatever number stands for the first recruits.
    stock = state(target.structure, sampled, data).population
    factor = jnp.exp(sampled[0] - data.deviations.bias_correction * stock.sigma[0] ** 2 / 2)
    per_recruit = stock.parents[0] / stock.numbers[0, 0] * factor
    curve = jax.tree.map(lambda part: jnp.ravel(part)[0], stock.curve)
    recruits = equilibrium_recruits(target.structure.curve, per_recruit, curve) * factor
    return sampled.at[0].set(jnp.log(recruits))


def _of_scales(target: Target, powers: Array, vector: Array) -> Array:
    """What makes the priors densities on the scale of the search. ``vector`` has no states."""
    is_log = np.array(target.structure.log_scale[: len(vector)])
    logs = jnp.where(is_log, vector, jnp.log(jnp.where(is_log | (powers == 0), 1.0, vector)))
    if not target.correlations:
        return powers @ logs
    return powers @ logs - 2 * jnp.sum(jnp.log(jnp.cosh(vector[np.array(target.correlations)])))


@compiled.seldom_run
def scale_terms(target: Target, powers: Array, vector: Array) -> tuple[Array, Array, Array]:
    function = functools.partial(_of_scales, target, powers)
    return *jax.value_and_grad(function)(vector), jax.hessian(function)(vector)


def log_posterior(target: Target, powers: Array, data: Data, sampled: Array) -> Array:
    """The log density of the sampled vector, up to a constant."""
    structure, vector = target.structure, _model_vector(target, data, sampled)
    now, scales = state(structure, vector, data), _of_scales(target, powers, vector[: len(powers)])
    jacobian = 0.0 if target.first_as_deviation else deviations_log_jacobian(structure, now)
    return scales + jacobian - jnp.sum(components(structure, now, data, vector))


def _density(
    target: Target, powers: Array, data: Data, following: Following | None, sampled: Array
) -> Array:
    """The same, with noise in place of any states."""
    if following is None:
        return log_posterior(target, powers, data, sampled)
    vector, log_jacobian = follow(following, sampled)
    return log_posterior(target, powers, data, vector) + log_jacobian


@compiled.seldom_run
def evaluate(target: Target, *arguments: Any) -> tuple[Array, Array]:
    """The value and gradient at a position. The arguments end with the frame and that position."""
    *given, frame, position = arguments
    density = functools.partial(_density, target, *given)
    return jax.value_and_grad(sampling.density_of_position(density, frame))(position)


def advance(
    target: Target, powers: Array, data: Data, following: Following | None, *arguments: Any
) -> Any:
    density = functools.partial(_density, target, powers, data, following)
    chain, record = sampling.advance(density, *arguments)
    if following is None:
        vectors = jax.vmap(functools.partial(_model_vector, target, data))(record["vector"])
    else:
        vectors = jax.lax.map(functools.partial(follow, following), record["vector"])[0]
    return chain, record | {"vector": vectors}


def _by_first_deviation(fit: Solution, box: Box) -> tuple[Search, Box] | None:
    """The optimum and its box with the first deviation first, if its prior outweighs the data."""
    model, search = fit.problem.model, fit.optimum.search
    tie = fit.assessment.config.recruitment.first_year_sigma
    if tie is None or model.structure.states or not first_recruits_are_own_parents(model.structure):
        return None
    predict, identity = objective_of(fit.problem).predictions, np.eye(len(search.vector))
    here = predict(search.vector)["deviations"][0]
    near = [predict(vector)["deviations"][0] for vector in search.vector + _STEP * identity]
    slopes = (np.array(near) - here) / _STEP
    if precision(fit).errors_of(slopes) ** 2 < tie**2 / 2:
        return None
    change = np.linalg.inv(np.vstack([slopes, identity[1:]]))
    vector, lower, upper = search.vector.copy(), box.lower.copy(), box.upper.copy()
    vector[0], lower[0], upper[0] = here, *DEVIATION.default_bounds
    hessian = change.T @ search.hessian @ change
    mode = Search(vector, search.value, search.gradient @ change, hessian)
    return mode, Box(lower, upper, box.free)


def sampler_of(fit: Solution, seed: int, done: Callable[[int], None]) -> sampling.Sampler:
    """A sampler of the posterior, with all that its draws need compiled."""
    problem, model, table = fit.problem, fit.problem.model, fit.problem.model.parameters
    box, powers = parameter_box(table), prior_powers(table)
    changed = _by_first_deviation(fit, box)
    correlations = tuple(np.flatnonzero(table.tanh_scale & table.free).tolist())
    target = Target(model.structure, bool(changed), metadata.version("blackjax"), correlations)
    if model.structure.states:
        powers = (powers + flat_deviations(problem))[~table.is_state]
        frame, following = frames(
            fit, functools.partial(compiled.call, scale_terms, target, powers)
        )
    else:
        frame, following = sampling.frame_at(*(changed or (fit.optimum.search, box))), None
    fixed = (target, powers, model.data, following)
    number, vector = np.float64(0), fit.optimum.search.vector
    chain = sampling.Chain(vector, number, vector, number)
    orders = sampling.Orders(np.zeros(2, np.uint32), np.int64(0), number)
    chunk = np.tile(vector, (replicates.CHUNK, 1))
    compiled.prepare(
        (advance, *fixed, frame, chain, orders),
        (replicates.chunk_advice, problem.static, chunk, model.data, problem.settings),
        (evaluate, *fixed, frame, vector),
    )
    return sampling.Sampler(
        functools.partial(compiled.call, evaluate, *fixed),
        functools.partial(compiled.call, advance, *fixed),
        frame,
        np.random.default_rng(seed),
        done,
        int(table.is_state.sum()),
    )


def sample(fit: Solution, settings: Mcmc, progress: bool) -> Posterior:
    total = settings.chains * (settings.warmup + settings.draws)
    with (
        progress_bar("mcmc", total, 0, progress) as done,
        few_threads(fit.problem),
    ):
        sampler = sampler_of(fit, fit.assessment.config.seed_of(settings), done)
        record = sampler.sample(**settings.model_dump(exclude={"seed"}))
    statistics = {name: each.reshape(-1, *each.shape[2:]) for name, each in record.items()}
    vectors = statistics.pop("vector")
    advice = replicates.advice_for(fit.problem, vectors)
    drawn = replicates.named_draws(fit.problem, vectors, advice)
    return Posterior(drawn, statistics, priors_table(fit.problem))
