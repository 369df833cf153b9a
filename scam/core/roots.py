"""Roots and maxima of scalar functions, differentiated implicitly."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

_TOLERANCE = 1e-14
_MOST_STEPS = 200


class Root(NamedTuple):
    """A solution and whether it exists.

    ``value`` is finite even where ``found`` is false, so that a missing root cannot put NaN into
    the derivatives of other results. Call ``or_nan`` before showing it to anyone.
    """

    value: Array
    found: Array

    def or_nan(self) -> Array:
        return jnp.where(self.found, self.value, jnp.nan)


class _Bracket(NamedTuple):
    x: Array
    left: Array
    right: Array
    at_low: Array
    last_move: Array
    done: Array
    found: Array
    passes: Array


def find_root(function: Callable[[Array], Array], lower: ArrayLike, upper: ArrayLike) -> Root:
    """Solve ``function(x) = 0`` between ``lower`` and ``upper``, element by element.

    ``function`` maps an array of the bounds' shape to one of the same shape, each element
    depending on its own x alone. The method is Newton's, with bisection whenever a step would
    leave the bracket or fails to halve. A root is found only where the signs at the two bounds
    differ. Derivatives with respect to whatever ``function`` closes over follow the implicit
    function theorem, dx/dp = -(df/dp) / (df/dx), and are zero where there is no root.

    >>> print(find_root(lambda x: x**2 - jnp.array([9, 25]), jnp.zeros(2), 4.0).or_nan())
    [ 3. nan]
    """
    low, high = jnp.broadcast_arrays(jnp.asarray(lower, float), jnp.asarray(upper, float))
    low, high = jax.lax.stop_gradient((low, high))

    def solve(residual: Callable[[Array], Array], middle: Array) -> tuple[Array, Array]:
        # The first two passes look at the bounds, so that ``residual`` is compiled only once.
        def step(state: _Bracket) -> _Bracket:
            x, left, right, at_low, last_move, done, found, count = state
            value, slope = jax.jvp(residual, (x,), (jnp.ones_like(x),))
            at_low = jnp.where(count == 0, value, at_low)
            found = jnp.where(count == 1, jnp.sign(at_low) * jnp.sign(value) <= 0, found)
            below = jnp.sign(value) == jnp.sign(at_low)
            left = jnp.where(below & (count > 1), x, left)
            right = jnp.where(~below & (count > 1), x, right)
            newton = x - value / slope
            safe = (newton >= left) & (newton <= right) & (2 * jnp.abs(newton - x) <= last_move)
            moved = jnp.where(safe, newton, (left + right) / 2)
            moved = jnp.where(done | (value == 0), x, moved)
            move = jnp.abs(moved - x)
            # Newton's error is the square of its step, so a step of 1e-9 is already exact.
            close = move <= jnp.where(safe, 1e-9, _TOLERANCE) * jnp.abs(moved)
            start = jnp.where(at_low == 0, low, jnp.where(value == 0, high, middle))
            moved = jnp.where(count == 0, high, jnp.where(count == 1, start, moved))
            done = jnp.where(count > 1, done | close, (count == 1) & ~found)
            move = jnp.where(count > 1, move, high - low)
            return _Bracket(moved, left, right, at_low, move, done, found, count + 1)

        unknown = jnp.zeros(low.shape, bool)
        end = jax.lax.while_loop(
            lambda state: ~jnp.all(state.done) & (state.passes < _MOST_STEPS),
            step,
            _Bracket(low, low, high, low, high - low, unknown, unknown, jnp.asarray(0)),
        )
        return end.x, end.found.astype(float)

    def divide_by_slope(linear: Callable[[Array], Array], right_side: Array) -> Array:
        slope = linear(jnp.ones_like(low))
        return right_side / jnp.where((slope == 0) | ~jnp.isfinite(slope), jnp.inf, slope)

    x, bracketed = jax.lax.custom_root(
        function, (low + high) / 2, solve, divide_by_slope, has_aux=True
    )
    found = bracketed > 0
    return Root(jnp.where(found, x, jax.lax.stop_gradient(x)), found)


def slope_of(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """The derivative of a ``function`` that acts element by element."""
    return lambda x: jax.jvp(function, (x,), (jnp.ones_like(x),))[1]


def bracket_maximum(values: Array, grid: Array) -> tuple[Array, Array, Array]:
    """The grid points either side of the highest peak of ``values``, and whether there is one.

    ``values`` has shape (points, ...) and ``grid`` (points,), ascending. A peak is above the first
    value, and the curve falls after it, both by more than rounding. The curve may rise again
    later, as yield does at an F that takes a year class whole before it can die naturally.
    """
    inner = values[1:-1]
    is_peak = inner - jnp.maximum(values[:1], values[2:]) > 1e-10 * jnp.abs(inner)
    before = jnp.argmax(jnp.where(is_peak, inner, -jnp.inf), axis=0)
    return grid[before], grid[before + 2], jnp.any(is_peak, axis=0)


def find_maximum(function: Callable[[Array], Array], grid: ArrayLike) -> Root:
    """Where a scalar ``function`` peaks inside an ascending ``grid``; not found at either end."""
    grid = jnp.asarray(grid, float)
    lower, upper, is_peak = bracket_maximum(jax.vmap(function)(grid), grid)
    root = find_root(slope_of(function), lower, upper)
    return Root(root.value, root.found & is_peak)
