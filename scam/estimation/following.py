"""Banded states as a function of the outer parameters and of noise that is near standard normal.

Given the outer parameters, the states are near normal about their mode, with the inverse of their
Hessian as covariance. They are written as that mode plus x_t = A_t x_(t+1) + R_t z_t, and a sampler
moves z. This costs time linear in the blocks.

A standard deviation scales many states at once. Were A, R and the mode held still, z would have to
swell and shrink with it, which is a funnel (Neal 2003). So they are worked out on each side of the
centre as well, and interpolated. The map is one to one and its Jacobian exact, so a poor
interpolation costs only speed.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.estimation.laplace import Mode, find_mode

# How far out the sides are: in standard errors, and at most on the scale of the search. A log
# standard deviation has a long lower tail, and it is there that a chain sticks.
_REACH, _FARTHEST = 3.5, 2.0
_LEVELS_OFF = 2.0  # the interpolation does, at this multiple of the reach
# A direction is followed if a standard error along it changes the states' normal by this
# Kullback-Leibler divergence. Each adds to the cost of a step.
_LEAST_DIVERGENCE, _MOST_DIRECTIONS = 0.25, 10
_AIM = 1e-6


class Following(NamedTuple):
    """With P outer parameters, K directions that are followed, and T blocks of B states.

    A table (T, B, 2 B + 2) has A, then R with each column divided by its diagonal, the log of that
    diagonal, and the mode.
    """

    outer: Any  # (P,) at the centre
    table: Any  # at the centre
    changes: Any  # (2 K, T, B, 2 B + 2) the table's linear terms, then its quadratic ones
    to_directions: Any  # (K, P) gives 1 and -1 at the sides
    slopes: Any  # (states, P) of the mode, apart from those directions
    live: Any  # (states,) the others stay at the centre, and their z is standard normal


def _levelled(along: Any) -> Any:
    """-1, 0 and 1 stay as they are, and values farther out level off."""
    return jnp.tanh(along / _LEVELS_OFF) / np.tanh(1 / _LEVELS_OFF)


def follow(following: Following, sampled: Array) -> tuple[Array, Array]:
    """From the outer parameters and z, those and the states; and the log Jacobian."""
    count, live, (blocks, block, _) = len(following.outer), following.live, following.table.shape
    outer, noise = sampled[:count], sampled[count:]
    away = outer - following.outer
    along = _levelled(following.to_directions @ away)
    table = following.table + jnp.tensordot(jnp.append(along, along**2), following.changes, 1)
    links, roots, log_scales, mode = jnp.split(table, [block, 2 * block, 2 * block + 1], axis=2)
    padded = jnp.pad(noise, (0, blocks * block - len(noise))).reshape(blocks, block)
    own = jnp.sum(roots * (padded * jnp.exp(log_scales[..., 0]))[:, None], axis=2)

    def earlier(later: Array, parts: tuple[Array, Array]) -> tuple[Array, Array]:
        here = jnp.sum(parts[0] * later[None], axis=1) + parts[1]
        return here, here

    scatter = jax.lax.scan(earlier, jnp.zeros(block), (links, own), reverse=True)[1]
    states = mode.ravel()[: len(noise)] + following.slopes @ away
    states = states + live * scatter.ravel()[: len(noise)]
    return jnp.append(outer, states), jnp.sum(log_scales) - jnp.sum(~live * noise**2) / 2


def _table(mode: Mode) -> np.ndarray:
    links, roots = mode.factor.as_chain()
    scales = np.diagonal(roots, axis1=1, axis2=2)
    inner = np.pad(mode.inner, (0, scales.size - len(mode.inner))).reshape(scales.shape)
    return np.dstack([links, roots / scales[:, None], np.log(scales), inner])


def _directions(covariance: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Uncorrelated moves of one standard error, each as near as can be to one ``chosen`` axis."""
    errors, own = np.sqrt(covariance.diagonal()[chosen]), covariance[np.ix_(chosen, chosen)]
    values, vectors = np.linalg.eigh(own / np.outer(errors, errors))
    root = errors[:, None] * (vectors * np.sqrt(values.clip(1e-12))) @ vectors.T
    return np.eye(len(chosen))[:, chosen] @ root


def _sides(centre: Mode, direction: np.ndarray) -> tuple[float, np.ndarray] | None:
    """The reach along ``direction``, and the linear and quadratic terms of the table there."""
    middle, farthest = _table(centre), min(_REACH, _FARTHEST / np.abs(direction).max())
    for reach in farthest / 2.0 ** np.arange(3):
        moves = (reach * direction, -reach * direction)
        up, down = (find_mode(centre.joint, centre.outer + m, centre.inner, _AIM) for m in moves)
        if up is not None and down is not None:
            high, low = _table(up), _table(down)
            return reach, np.array([(high - low) / 2, (high + low) / 2 - middle])
    return None


def following_at(centre: Mode, covariance: np.ndarray, is_spread: np.ndarray) -> Following:
    """The map about ``centre``, for outer parameters of about this ``covariance``.

    ``is_spread`` marks the free ones that set variances and correlations.
    """
    directions, table = _directions(covariance, is_spread), _table(centre)
    inverse, found = np.linalg.pinv(directions), []
    for at, direction in enumerate(directions.T):
        if (sides := _sides(centre, direction)) is not None:
            # The part of the divergence that comes from the diagonal of R.
            divergence = np.sum(sides[1][0, ..., -2] ** 2) / sides[0] ** 2
            found += [(divergence, at, *sides)] * bool(divergence > _LEAST_DIVERGENCE)
    found = sorted(found, key=lambda each: -each[0])[:_MOST_DIRECTIONS]
    kept, reaches = [each[1] for each in found], np.array([each[2] for each in found])
    changes = np.reshape([each[3][power] for power in (0, 1) for each in found], (-1, *table.shape))
    slopes = centre.follows - centre.follows @ directions[:, kept] @ inverse[kept]
    to_directions = inverse[kept] / reaches[:, None]
    return Following(centre.outer, table, changes, to_directions, slopes, centre.joint.live)
