"""Reference points from a stock's own history, after Vaughan, Shertzer and Smith (2007)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from scam.advice.per_recruit import Schedule, f_at_fpr


class History(NamedTuple):
    """Annual estimates, each (years,). Only the years where ``used`` is true count."""

    fpr: Array
    spawning_per_recruit: Array
    recruits: Array
    used: Array


def percentile(values: Array, used: Array, percent: ArrayLike) -> Array:
    """Percentiles of the ``used`` values, interpolated linearly (R's type 7)."""
    keys = jax.lax.stop_gradient(jnp.where(used, values, jnp.inf))
    earlier = np.tri(len(keys), k=-1, dtype=bool)
    rank = jnp.sum((keys[None] < keys[:, None]) | ((keys[None] == keys[:, None]) & earlier), axis=1)
    position = jnp.asarray(percent, float)[..., None] / 100 * (jnp.sum(used) - 1)
    below = jnp.floor(jax.lax.stop_gradient(position))
    share = (rank == below) * (1 - (position - below)) + (rank == below + 1) * (position - below)
    return jnp.sum(share * jnp.where(used, values, 0.0), axis=-1)


def historical_spawning(history: History) -> Array:
    """Median spawning output per recruit times median recruitment: the paper's Psi_Target."""
    per_recruit = percentile(history.spawning_per_recruit, history.used, 50.0)
    return per_recruit * percentile(history.recruits, history.used, 50.0)


class PercentilePoints(NamedTuple):
    """Targets and limits; an F that does not exist is NaN."""

    f_target: Array
    f_limit: Array
    spawning_target: Array
    spawning_limit: Array


def percentile_points(
    schedule: Schedule,
    history: History,
    target_percentile: ArrayLike = 75.0,
    limit_percentile: ArrayLike = 50.0,
    spawning_limit_fraction: ArrayLike = 0.5,
) -> PercentilePoints:
    """F_Target and F_Limit per year, with Psi_Target and Psi_Limit.

    Under ``schedule``, the two F's give the ``target_percentile`` and the ``limit_percentile``,
    from 0 to 100, of the annual FPR in ``history``. Psi_Target is its median spawning output per
    recruit times its median recruitment, and Psi_Limit the ``spawning_limit_fraction`` of that.
    """
    percents = jnp.stack(
        [jnp.asarray(target_percentile, float), jnp.asarray(limit_percentile, float)]
    )
    target, limit = f_at_fpr(schedule, percentile(history.fpr, history.used, percents)).or_nan()
    spawning = historical_spawning(history)
    return PercentilePoints(target, limit, spawning, spawning * spawning_limit_fraction)
