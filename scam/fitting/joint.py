"""A model's joint objective, compiled for the Laplace approximation."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.estimation.band import dense_pattern, sparse_pattern
from scam.estimation.runtime import compiled
from scam.estimation.runtime.vmap_last import over_columns
from scam.model import joint
from scam.model.build.model import Model
from scam.model.joint import Integral
from scam.model.sparsity import passes
from scam.model.structure import Data

# Each returns one array, as that is quicker to fetch than several.


@compiled.one_kernel
def inner_gradient(integral: Integral, outer: Array, inner: Array, data: Data) -> Array:
    value, gradient = jax.value_and_grad(lambda at: joint.terms(integral, outer, at, data)[0])(
        inner
    )
    return jnp.append(gradient, value)


def curvature(integral: Integral, outer: Array, inner: Array, data: Data) -> Array:
    return joint.curvature(integral, outer, inner, data, over_columns)


def slopes(integral: Integral, *arguments: Any) -> Array:
    function = functools.partial(joint.held_still, integral, by_column=over_columns)
    gradients, added = jax.grad(function, (0, 1), has_aux=True)(*arguments)
    return jnp.concatenate([added[None], *gradients])


def by_outer(integral: Integral, outer: Array, inner: Array, data: Data) -> Array:
    def gradients(at: Array) -> Array:
        both = jax.grad(lambda t, x: joint.terms(integral, t, x, data)[0], (0, 1))(at, inner)
        return jnp.concatenate(both)

    return over_columns(jax.linearize(gradients, outer)[1], jnp.eye(len(outer)))


def integral_of(model: Model) -> Integral:
    table = model.parameters
    inner = np.flatnonzero(table.is_state if model.structure.states else table.random)
    # Recruits after the last year assessed keep their places, so that peels share the programs.
    stop = len(table.names) if model.structure.states else table.slices["recruits"].stop
    return Integral(model.structure, int(inner[0]), stop)


def parted(integral: Integral, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Any array with an entry for each parameter, as its outer and its inner part."""
    _, start, stop = integral
    return np.concatenate([vector[:start], vector[stop:]]), vector[start:stop]


def joined(integral: Integral, outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    return np.concatenate([outer[: integral.start], inner, outer[integral.start :]])


def programs_of(model: Model) -> list[tuple[Any, ...]]:
    """The calls that ``ModelJoint`` makes, with arguments of the right shapes."""
    integral, data = integral_of(model), model.data
    outer, inner = parted(integral, model.parameters.start)
    shape: tuple[int, ...] = (len(inner), len(inner))
    if model.structure.states:
        shape = passes(model.structure).columns.shape
    weights = np.broadcast_to(np.float64(0), shape)
    return [
        (slopes, integral, outer, inner, weights, inner, data),
        *((each, integral, outer, inner, data) for each in (by_outer, curvature, inner_gradient)),
    ]


class ModelJoint:
    """An ``estimation.laplace.Joint``. Its ``data`` may be replaced by any of the same shapes."""

    def __init__(self, model: Model) -> None:
        self.integral = integral_of(model)
        calls = programs_of(model)
        compiled.prepare(*calls)
        self._programs = {call[0]: compiled.program(*call) for call in calls}
        self.live = parted(self.integral, model.parameters.random)[1]
        if space := model.structure.states:
            _, columns, reach = passes(model.structure)
            pattern = sparse_pattern(columns, reach * space.width)
        else:
            pattern = dense_pattern(len(self.live))
        self.pattern = pattern if self.live.all() else pattern.restrict(self.live)
        self.use(model.data)

    def use(self, data: Data) -> None:
        self._leaves = jax.device_put(jax.tree.leaves(data))

    def _run(self, function: Any, *arguments: np.ndarray) -> np.ndarray:
        return np.asarray(self._programs[function](*arguments, *self._leaves))

    def gradient(self, outer: np.ndarray, inner: np.ndarray) -> tuple[float, np.ndarray]:
        both = self._run(inner_gradient, outer, inner)
        return float(both[-1]), both[:-1]

    def curvature(self, outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
        return self._run(curvature, outer, inner)

    def slopes(
        self, outer: np.ndarray, inner: np.ndarray, weights: np.ndarray, shift: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        found = self._run(slopes, outer, inner, weights, shift)
        return float(found[0]), found[1 : len(outer) + 1], found[len(outer) + 1 :]

    def by_outer(self, outer: np.ndarray, inner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = self._run(by_outer, outer, inner)
        return found[: len(outer)], found[len(outer) :]
