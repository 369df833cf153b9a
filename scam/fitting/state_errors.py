"""The variance that the states' scatter about their mode gives each of a fit's estimates.

Nearly every estimate is of one year, and depends on the states of that year and of a few before it.
One derivative for each state of such a window therefore serves all years, and the cost is linear in
their number. The reference points depend on all years, but they are few.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.estimation.precision import Banded
from scam.model.sparsity import passes
from scam.model.structure import StateSpace, Structure

# The yearly series that are divided by a reference point.
_OVER_POINTS = {"f_over_limit": "f_limit", "spawning_over_limit": "spawning_limit"}


def state_slopes(structure: Structure, linear: Callable[[Array], Any], size: int) -> dict[str, Any]:
    """From the ``linear`` map of the estimates, the arrays that ``add_variances`` needs.

    ``windows`` has each estimate's response to moving one state in every so-manyth year, and
    ``points`` has the reference points' gradients.
    """
    space = structure.space
    width, states = (
        min(passes(structure).reach + 1, space.rows) * space.width,
        space.rows * space.width,
    )
    outer = size - states
    directions = np.pad(
        np.arange(width)[:, None] == np.arange(states) % width, ((0, 0), (outer, 0))
    )

    def points(direction: Array) -> Array:
        return jnp.hstack(jax.tree.leaves(linear(direction)["points"]))

    transposed = jax.linear_transpose(points, jnp.zeros(size))
    every = jnp.eye(jax.eval_shape(points, jnp.zeros(size)).size)
    return {
        "windows": jax.vmap(linear)(jnp.asarray(directions, float)),
        "points": jax.vmap(transposed)(every)[0][:, outer:],
    }


def add_variances(outputs: dict[str, Any], precision: Banded, space: StateSpace) -> None:
    """Add to ``outputs["variance"]``, which has what comes through the other parameters."""
    slopes, variance, states = outputs.pop("state_slopes"), outputs["variance"], precision.states
    windows, gradients = slopes["windows"], slopes["points"] * precision.live
    width, years = len(windows["numbers"]), space.years
    # The state that each direction moves within each year's window, (years, width).
    ends = np.maximum((space.before + np.arange(1, years + 1)) * space.width, width)[:, None]
    moved = ends - 1 - (ends - 1 - np.arange(width)) % width
    live = precision.live[moved]
    covariance = (
        states.entries(moved[:, :, None], moved[:, None, :]) * live[..., None] * live[:, None]
    )

    def of_years(responses: np.ndarray) -> np.ndarray:
        by_year = np.moveaxis(responses, 0, 1).reshape(years, width, -1)
        return np.sum(by_year * (covariance @ by_year), axis=1).reshape(responses.shape[1:])

    spread, first = states.solve(gradients.T).T, 0
    of_points, positions = np.sum(gradients * spread, axis=1), {}
    for name, own in sorted(variance["points"].items()):
        positions[name], first = first, first + own.size
        variance["points"][name] = own + of_points[positions[name] : first].reshape(own.shape)
    for name, responses in windows["series"].items():
        added = 0.0
        if (point := _OVER_POINTS.get(name)) and (
            limit := outputs["estimate"]["points"][point]
        ) > 0:
            pull, at = outputs["estimate"]["series"][name] / limit, positions[point]
            responses = (
                responses + pull * windows["points"][point][:, None]
            )  # the numerator's alone
            shared = np.sum(responses.T * spread[at][moved], axis=1)
            added = pull * (pull * of_points[at] - 2 * shared)
        variance["series"][name] = np.maximum(
            variance["series"][name] + of_years(responses) + added, 0
        )

    def by_second_axis(responses: np.ndarray) -> np.ndarray:
        return of_years(responses.swapaxes(1, 2)).swapaxes(0, 1)

    for name in windows.keys() & {
        "numbers",
        "fishing_mortality",
        "measured",
        "varying",
        "fleet_f",
        "yearly",
    }:
        added = jax.tree.map(
            by_second_axis if name in ("fleet_f", "yearly") else of_years, windows[name]
        )
        variance[name] = jax.tree.map(np.add, variance[name], added)
