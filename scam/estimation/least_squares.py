"""Small fits that work under ``jit``, ``vmap`` and ``grad``: lines, curves and likelihoods.

SciPy's fits run outside JAX, so none of those three could be applied to them.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

import scam.core  # noqa: F401  (64-bit floats)

_MOST_STEPS = 500
_GAUSS_NEWTON_STEPS = 40

_Function = Callable[[Array], Array]


class _Local(NamedTuple):
    """An objective near a point. ``information`` is J'J for least squares, or the Hessian."""

    value: Array
    slope: Array
    information: Array
    hessian: Array


_LocalModel = Callable[[Array], _Local]


class Line(NamedTuple):
    """y = intercept + slope x. The errors are NaN where there are only two points."""

    intercept: Array
    slope: Array
    intercept_se: Array
    slope_se: Array
    r_squared: Array
    residual_sd: Array


def fit_line(x: ArrayLike, y: ArrayLike, weights: ArrayLike = 1.0) -> Line:
    """Weighted least squares along the last axis. A point of weight zero is left out."""
    x, y, weights = jnp.broadcast_arrays(*(jnp.asarray(part, float) for part in (x, y, weights)))
    used = weights > 0
    x, y = jnp.where(used, x, 0.0), jnp.where(used, y, 0.0)
    total = weights.sum(-1)
    mean_x, mean_y = (weights * x).sum(-1) / total, (weights * y).sum(-1) / total
    x, y = x - mean_x[..., None], y - mean_y[..., None]
    spread = (weights * x * x).sum(-1)
    slope = (weights * x * y).sum(-1) / spread
    squares = (weights * (y - slope[..., None] * x) ** 2).sum(-1)
    variance = _per_degree_of_freedom(squares, used.sum(-1) - 2)
    return Line(
        mean_y - slope * mean_x,
        slope,
        jnp.sqrt(variance * (1 / total + mean_x**2 / spread)),
        jnp.sqrt(variance / spread),
        1 - squares / (weights * y * y).sum(-1),
        jnp.sqrt(variance),
    )


def _per_degree_of_freedom(squares: Array, degrees: ArrayLike) -> Array:
    return jnp.where(jnp.greater(degrees, 0), squares / jnp.maximum(degrees, 1), jnp.nan)


class Minimum(NamedTuple):
    """The end of a search. Nothing else in it can be relied on unless it ``converged``."""

    parameters: Array
    covariance: Array
    objective: Array
    converged: Array

    def derived(self, function: _Function) -> tuple[Array, Array]:
        """A vector ``function`` of the parameters, and its standard errors by the delta method."""
        slopes = jax.jacfwd(function)(self.parameters)
        variance = jnp.sum(slopes @ self.covariance * slopes, axis=-1)
        return function(self.parameters), jnp.sqrt(variance)


def least_squares(
    residuals: _Function,
    start: ArrayLike,
    *,
    free: ArrayLike = True,
    observations: ArrayLike | None = None,
) -> Minimum:
    """Minimise the sum of squared ``residuals(parameters)`` by Levenberg and Marquardt's method.

    Parameters should be of order one, as logarithms are; those not ``free`` stay at ``start``.
    A step to where the residuals are not finite is refused. The covariance is s^2 (J'J)^-1, where
    s^2 is the objective over ``observations`` less the free parameters; give ``observations`` when
    some residuals are padding. Derivatives of the solution with respect to whatever ``residuals``
    closes over follow the implicit function theorem.

    J'J leaves out the residuals' own curvature. Where they are large, its steps overshoot to and
    fro or creep, so a search that has not ended soon goes on with the exact Hessian.
    """

    def objective(parameters: Array) -> Array:
        return jnp.sum(residuals(parameters) ** 2) / 2

    def local_model(parameters: Array) -> _Local:
        def gradient(x: Array) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
            values, pull_back = jax.vjp(residuals, x)
            (slope,) = pull_back(values)
            return (slope, values), (slope, values)

        (hessian, slopes), (slope, values) = jax.jacfwd(gradient, has_aux=True)(parameters)
        return _Local(values @ values / 2, slope, slopes.T @ slopes, hessian)

    start = jnp.asarray(start, float)
    free = jnp.broadcast_to(free, start.shape)
    found = _search(objective, local_model, start, free)
    # A parameter that has run so far that only rounding error depends on it can seem at rest.
    spread = jnp.diag(found.covariance)
    felt = jnp.all(spread <= 1e20 * jnp.where(free, spread, jnp.inf).min())
    if observations is None:
        observations = jax.eval_shape(residuals, start).size
    variance = _per_degree_of_freedom(2 * found.objective, observations - free.sum())
    return Minimum(
        found.parameters, variance * found.covariance, 2 * found.objective, found.converged & felt
    )


def minimise(objective: _Function, start: ArrayLike, *, free: ArrayLike = True) -> Minimum:
    """Minimise a negative log likelihood by damped Newton steps; otherwise as ``least_squares``.

    The covariance is the inverse of the Hessian.
    """

    def local_model(parameters: Array) -> _Local:
        def gradient(x: Array) -> tuple[Array, tuple[Array, Array]]:
            value, slope = jax.value_and_grad(objective)(x)
            return slope, (value, slope)

        hessian, (value, slope) = jax.jacfwd(gradient, has_aux=True)(parameters)
        return _Local(value, slope, hessian, hessian)

    start = jnp.asarray(start, float)
    return _search(objective, local_model, start, jnp.broadcast_to(free, start.shape))


def _solve(matrix: Array, right_side: Array) -> Array:
    """NaN unless ``matrix`` is positive definite."""
    return jax.scipy.linalg.cho_solve((jnp.linalg.cholesky(matrix), True), right_side)


def _search(objective: _Function, local_model: _LocalModel, start: Array, free: Array) -> Minimum:
    both_free = free[:, None] & free[None, :]
    identity = jnp.eye(start.size)

    def restricted(parameters: Array) -> _Local:
        value, slope, *matrices = local_model(parameters)
        matrices = [jnp.where(both_free, matrix, identity) for matrix in matrices]
        return _Local(value, jnp.where(free, slope, 0.0), *matrices)

    parameters = jax.lax.custom_root(
        lambda x: jnp.where(free, jax.grad(objective)(x), x - start),
        start,
        lambda _, guess: _descend(restricted, guess),
        lambda linear, right_side: jnp.linalg.solve(jax.jacfwd(linear)(right_side), right_side),
    )
    # The test is by J'J: along a path that runs off, the gradient and the Hessian both fade away,
    # but the residuals keep their projection on J.
    value, slope, curvature, _ = restricted(parameters)
    inverse = _solve(curvature, identity)
    step = inverse @ slope
    at_rest = jnp.all(jnp.abs(step) <= 1e-6 * (1 + jnp.abs(parameters)))
    # Each parameter must also be more than rounding error away from a blend of the others.
    distinct = jnp.all(jnp.diag(inverse) * jnp.diag(curvature) < 1e13)
    converged = distinct & (at_rest | (step @ slope <= 1e-12 * jnp.abs(value)))
    return Minimum(parameters, jnp.where(both_free, inverse, 0.0), value, converged)


def _descend(local_model: _LocalModel, start: Array) -> Array:
    def advance(state: tuple) -> tuple:
        trial, best, damping, _, count = state
        candidate = (trial, *local_model(trial))
        finite = jnp.isfinite(candidate[1] + candidate[2].sum() + candidate[3].sum())
        # The allowance for rounding lets the last steps run to full precision.
        better = finite & (candidate[1] <= best[1] + 1e-14 * jnp.abs(best[1]))
        best = jax.tree.map(lambda new, old: jnp.where(better, new, old), candidate, best)
        damping = jnp.where(better, jnp.maximum(damping / 3, 1e-14), damping * 4)
        parameters, _, slope, information, hessian = best
        scale = jnp.abs(jnp.diag(information))
        ridge = damping * jnp.diag(scale + 1e-12 * scale.max())
        usual, exact = jax.vmap(lambda m: _solve(m + ridge, slope))(
            jnp.stack([information, hessian])
        )
        step = jnp.where((count >= _GAUSS_NEWTON_STEPS) & jnp.isfinite(exact).all(), exact, usual)
        done = jnp.all(jnp.abs(step) <= 1e-11 * (1 + jnp.abs(parameters))) | (damping > 1e12)
        return parameters - step, best, damping, done, count + 1

    nothing = (start, jnp.asarray(jnp.inf), jnp.zeros_like(start), *[jnp.eye(start.size)] * 2)
    state = (start, nothing, jnp.asarray(0.03), jnp.asarray(False), jnp.asarray(0))
    state = jax.lax.while_loop(lambda state: ~state[3] & (state[4] < _MOST_STEPS), advance, state)
    return state[1][0]
