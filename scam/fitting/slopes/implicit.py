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
from scam.estimation.runtime import compiled
from scam.fitting import programs
from scam.fitting.joint import integral_of, joined, parted
from scam.fitting.laplace import joint_of, mode_at
from scam.fitting.solution import Solution, precision
from scam.model.joint import Integral, held_still, terms
from scam.model.structure import Data

Inputs = dict[str, Any]  # ``vector``, and arrays of Data and Settings by their dotted paths

# The arrays that hold the user's numbers. Derivatives by the others would only add to compiling.
_GIVEN = re.compile(
    r"biology\.(?!.*_(year|factor)$).*|fishing\.release.*|indices\.timing|observed\..*\.values"
    r"|processes\.recruitment\.sigma|measured\.values|states\.covariates\.\d+\.values"
    r"|lengths\.(times|means\.\d+)"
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


def _parted(integral: Integral, vector: Array) -> tuple[Array, Array]:
    _, start, stop = integral
    return jnp.concatenate([vector[:start], vector[stop:]]), vector[start:stop]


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
    integral: Integral, vector: Array, direction: Array, data: Data, settings: Settings
) -> Inputs:
    """The partial derivatives of the objective's slope along a ``direction`` of the parameters."""

    def slope(inputs: Inputs) -> Array:
        changed = _with_inputs(data, inputs)
        along = (inputs["vector"],), (direction,)
        return jax.jvp(lambda at: terms(integral, *_parted(integral, at), changed)[0], *along)[1]

    return jax.grad(slope)(_inputs(vector, data, settings))


@compiled.seldom_run
def marginal_slopes(
    integral: Integral, vector: Array, weights: Array, shift: Array, data: Data, settings: Settings
) -> Inputs:
    """The total derivatives of the marginal objective, from a mode's ``weights`` and ``shift``."""

    def marginal(inputs: Inputs) -> Array:
        parts, changed = _parted(integral, inputs["vector"]), _with_inputs(data, inputs)
        return held_still(integral, *parts, weights, shift, changed)[0]

    return jax.grad(marginal)(_inputs(vector, data, settings))


def _less(first: Inputs, second: Inputs, multiple: float = 1.0) -> Inputs:
    return {name: first[name] - multiple * second[name] for name in first}


def _through_marginal(fit: Solution, direct: Inputs, partial: np.ndarray) -> Inputs:
    """Add what comes through the mode, and through the optimum of the marginal objective."""
    problem, vector, joint = fit.problem, fit.optimum.search.vector, joint_of(fit.problem)
    integral, given = joint.integral, (problem.model.data, problem.settings)
    mode = mode_at(problem, vector)
    assert mode is not None
    within = mode.factor.solve(parted(integral, partial)[1] * joint.live)
    along = joined(integral, 0 * mode.outer, within)
    slopes = _less(direct, compiled.call(gradient_slopes, integral, vector, along, *given))
    if not (tangent := precision(fit).solve(partial) - along).any():
        return slopes
    step = _STEP / np.abs(tangent).max()
    for way in (step, -step):
        if (near := mode_at(problem, vector + way * tangent)) is None:
            return jax.tree.map(lambda values: values * np.nan, slopes)
        at = joined(integral, near.outer, near.inner)
        there = compiled.call(marginal_slopes, integral, at, near.weights, near.shift, *given)
        slopes = _less(slopes, there, 1 / (2 * way))
    return slopes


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
    table = problem.model.parameters
    whole = integral_of(problem.model) if table.random.any() else Integral(structure, 0, 0)
    compiled.prepare(
        (gradient_slopes, whole, vector, vector, *given),
        (point_slopes, static, vector, points, *given),
    )
    for name in quantities:
        weights = shaped_like(points, (order == positions[name]) / values[positions[name]])
        direct = compiled.call(point_slopes, static, vector, weights, *given)
        partial = np.where(curvature.errors > 0, direct["vector"], 0.0)
        if table.random.any():
            yield _through_marginal(fit, direct, partial)
        else:
            along = curvature.solve(partial)
            yield _less(direct, compiled.call(gradient_slopes, whole, vector, along, *given))
