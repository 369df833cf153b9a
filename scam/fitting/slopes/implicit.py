"""Derivatives of a reference point with respect to the model's inputs, through the optimum.

At the optimum the gradient of the objective f is zero whatever the inputs d. So a quantity q has
dq/dd = q_d - q_x' C f_xd, where x is the estimates and C their covariance. One derivative of q and
one of f's gradient, along C q_x, give it for all inputs at once.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.advice.quantities import by_point_name
from scam.advice.settings import Settings
from scam.estimation.derivatives import shaped_like
from scam.estimation.laplace import inverse_root
from scam.estimation.runtime import compiled
from scam.fitting import laplace, programs
from scam.fitting.search import objective_of
from scam.fitting.solution import Solution, precision
from scam.model.likelihood import objective
from scam.model.structure import Data, Structure

Inputs = dict[str, Any]  # ``vector``, and arrays of Data and Settings by their dotted paths

# The arrays that hold the user's numbers. Derivatives by the others would only add to compiling.
_GIVEN = re.compile(
    r"biology\.(?!.*_(year|factor)$).*|fishing\.release.*|indices\.timing|observed\..*\.values"
    r"|processes\.recruitment\.sigma"
)
_OF_SETTINGS = ("weight", "fecundity")
_STEP = 1e-3


def _dotted(path: Any) -> str:
    return jax.tree_util.keystr(path, simple=True, separator=".")


def _inputs(vector: Any, data: Data, settings: Settings) -> Inputs:
    arrays = {_dotted(path): leaf for path, leaf in jax.tree.leaves_with_path(data)}
    found = {name: leaf for name, leaf in arrays.items() if _GIVEN.fullmatch(name)}
    found |= {f"settings.{name}": getattr(settings, name) for name in _OF_SETTINGS}
    return found | {"vector": vector}


def _with_inputs(data: Data, inputs: Inputs) -> Data:
    return jax.tree.map_with_path(lambda path, leaf: inputs.get(_dotted(path), leaf), data)


@compiled.seldom_run
def point_slopes(
    static: programs.Static,
    vector: Array,
    weights: dict[str, Array],
    data: Data,
    settings: Settings,
) -> Inputs:
    """The partial derivatives of a weighted sum of the reference points."""

    def weighted(inputs: Inputs) -> Array:
        changed = settings._replace(**{f: inputs[f"settings.{f}"] for f in _OF_SETTINGS})
        advice = programs.evaluate(static, inputs["vector"], _with_inputs(data, inputs), changed)[1]
        return jnp.sum(jnp.hstack([weights[k] * point.value for k, point in advice.points.items()]))

    return jax.grad(weighted)(_inputs(vector, data, settings))


@compiled.seldom_run
def gradient_slopes(
    structure: Structure, vector: Array, direction: Array, data: Data, settings: Settings
) -> Inputs:
    """The partial derivatives of the objective's slope along a ``direction`` of the parameters."""

    def slope(inputs: Inputs) -> Array:
        changed = _with_inputs(data, inputs)
        along = (inputs["vector"],), (direction,)
        return jax.jvp(lambda at: objective(structure, at, changed), *along)[1]

    return jax.grad(slope)(_inputs(vector, data, settings))


@compiled.seldom_run
def jacobian_slopes(structure: Structure, vector: Array, data: Data, settings: Settings) -> Inputs:
    """The partial derivatives of the Laplace approximation's Jacobian."""

    def term(inputs: Inputs) -> Array:
        return laplace.jacobian_term(structure, inputs["vector"], _with_inputs(data, inputs))

    return jax.grad(term)(_inputs(vector, data, settings))


def _less(first: Inputs, second: Inputs, multiple: float = 1.0) -> Inputs:
    return {name: first[name] - multiple * second[name] for name in first}


def _correction_total(fit: Solution, vector: np.ndarray) -> Inputs:
    """The derivatives of the Laplace correction, with the recruits following their mode."""
    problem, model = fit.problem, fit.problem.model
    random, given = model.parameters.random, (model.data, problem.settings)
    root = inverse_root(objective_of(problem).hessian(vector), random)

    def slopes(at: np.ndarray, direction: np.ndarray) -> Inputs:
        return compiled.call(gradient_slopes, model.structure, at, direction, *given)

    partial = jax.tree.map(np.zeros_like, _inputs(vector, *given))
    if random[model.parameters.slices["recruits"].start]:
        partial = compiled.call(jacobian_slopes, model.structure, vector, *given)
    for row in root:  # The correction changes by half of f's second derivatives along these.
        step = _STEP / np.abs(row).max()
        fall = _less(slopes(vector - step * row, row), slopes(vector + step * row, row))
        partial = _less(partial, fall, 1 / (4 * step))
    return _less(partial, slopes(vector, root.T @ (root @ partial["vector"])))


def _less_correction(
    fit: Solution, slopes: Inputs, partial: np.ndarray, along: np.ndarray
) -> Inputs:
    """Add what comes through the Laplace correction, which moves all but the recruits' mode."""
    search = fit.optimum.search
    root = inverse_root(search.hessian, fit.problem.model.parameters.random)
    tangent = along - root.T @ (root @ partial)
    if not tangent.any():
        return slopes
    step = _STEP / np.abs(tangent).max()
    ahead, behind = (_correction_total(fit, search.vector + way * tangent) for way in (step, -step))
    return _less(slopes, _less(ahead, behind), 1 / (2 * step))


def log_slopes(fit: Solution, quantities: Sequence[str]) -> Iterator[Inputs]:
    """For each quantity, which must be above zero, the derivative of its logarithm by each input.

    Within ``vector`` only the entries of fixed parameters mean anything.
    """
    problem, vector, curvature = fit.problem, fit.optimum.search.vector, precision(fit)
    structure, given = problem.model.structure, (problem.model.data, problem.settings)
    static, points = problem.static, fit.outputs["estimate"]["points"]
    values = np.hstack(jax.tree.leaves(points))
    order = np.arange(len(values))
    positions = by_point_name(fit.assessment.config, shaped_like(points, order))
    compiled.prepare(
        (gradient_slopes, structure, vector, vector, *given),
        (point_slopes, static, vector, points, *given),
    )
    for name in quantities:
        weights = shaped_like(points, (order == positions[name]) / values[positions[name]])
        direct = compiled.call(point_slopes, static, vector, weights, *given)
        partial = np.where(curvature.errors > 0, direct["vector"], 0.0)
        along = curvature.solve(partial)
        slopes = _less(direct, compiled.call(gradient_slopes, structure, vector, along, *given))
        if problem.model.parameters.random.any():
            slopes = _less_correction(fit, slopes, partial, along)
        yield slopes
