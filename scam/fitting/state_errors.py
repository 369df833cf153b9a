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
from scam.model.structure import Data, Structure

# The yearly series that are divided by a reference point.
_OVER_POINTS = {"f_over_limit": "f_limit", "spawning_over_limit": "spawning_limit"}


def _period(structure: Structure, data: Data) -> int:
    return min(max(passes(structure).lags.max(), 1) + 1, len(data.biology.maturity))


def state_slopes(
    structure: Structure, data: Data, linear: Callable[[Array], Any], size: int
) -> dict[str, Any]:
    """From the ``linear`` map of the estimates, the arrays that ``add_variances`` needs.

    ``windows`` has each estimate's response to moving one state in every so-manyth year, and
    ``points`` has the reference points' gradients.
    """
    years, count = len(data.biology.maturity), len(passes(structure).lags)
    width, outer = _period(structure, data) * count, size - years * count
    directions = np.pad(
        np.arange(width)[:, None] == np.arange(years * count) % width, ((0, 0), (outer, 0))
    )

    def points(direction: Array) -> Array:
        return jnp.hstack(jax.tree.leaves(linear(direction)["points"]))

    transposed = jax.linear_transpose(points, jnp.zeros(size))
    every = jnp.eye(jax.eval_shape(points, jnp.zeros(size)).size)
    return {
        "windows": jax.vmap(linear)(jnp.asarray(directions, float)),
        "points": jax.vmap(transposed)(every)[0][:, outer:],
    }


def add_variances(outputs: dict[str, Any], precision: Banded, years: int) -> None:
    """Add to ``outputs["variance"]``, which has what comes through the other parameters."""
    slopes, variance, states = outputs.pop("state_slopes"), outputs["variance"], precision.states
    windows, gradients = slopes["windows"], slopes["points"] * precision.live
    width, count = len(windows["numbers"]), states.size // years
    # The state that each direction moves within each year's window, (years, width).
    ends = np.maximum(np.arange(1, years + 1) * count, width)[:, None]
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
    for name in ("numbers", "fishing_mortality", "measured"):
        variance[name] = variance[name] + of_years(windows[name])
    variance["fleet_f"] = variance["fleet_f"] + of_years(windows["fleet_f"][:, 0])
