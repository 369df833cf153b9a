"""Equilibrium reference points, as JAX functions that can be jitted, mapped and differentiated.

A search returns a ``Root``: its ``value``, whether it was ``found``, and ``or_nan()``.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from scam.core import per_recruit
from scam.core.recruitment import RecruitmentCurve, equilibrium_recruits
from scam.core.roots import Root, bracket_maximum, find_root

# Shares of the largest F. The first is just below zero, so that rounding cannot hide an FPR of 1.
_GRID = np.concatenate([[-1e-14], np.geomspace(1e-4, 1.0, 100)])


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Schedule:
    """Life history and fishing at age under equilibrium; each array is (ages,).

    Attributes:
        natural_mortality: M per year.
        output_per_fish: spawning output of one fish alive at spawning.
        selectivity: F at age, landed or discarded dead, per unit of F.
        landed_weight: the weight landed for each fish killed by that fishing.
        fixed_f: F at age of fleets that do not change with F.
        fishing_before_spawning, natural_before_spawning: the shares of F and M before spawning.
        largest_f: where searches stop.
    """

    natural_mortality: Array
    output_per_fish: Array
    selectivity: Array
    landed_weight: Array
    fixed_f: Array | float = 0.0
    fishing_before_spawning: Array | float = 0.0
    natural_before_spawning: Array | float = 0.0
    largest_f: Array | float = 20.0
    plus_group: bool = field(default=True, metadata={"static": True})


def _spawning_at(schedule: Schedule, fishing: Array) -> Array:
    natural = jnp.broadcast_to(schedule.natural_mortality, fishing.shape)
    before = schedule.fishing_before_spawning * fishing + schedule.natural_before_spawning * natural
    return per_recruit.spawning_per_recruit(
        fishing + natural, schedule.output_per_fish, before, plus_group=schedule.plus_group
    )


def _f_at_age(schedule: Schedule, f: ArrayLike) -> Array:
    return jnp.asarray(f, float)[..., None] * schedule.selectivity


def spawning_per_recruit(schedule: Schedule, f: ArrayLike) -> Array:
    """Spawning output per recruit under ``schedule``, at each F per year in ``f``, of any shape."""
    return _spawning_at(schedule, _f_at_age(schedule, f) + schedule.fixed_f)


def unfished_per_recruit(schedule: Schedule) -> Array:
    """Spawning output per recruit with no fishing by any fleet: phi0."""
    return _spawning_at(schedule, _f_at_age(schedule, 0.0))


def fpr(schedule: Schedule, f: ArrayLike) -> Array:
    """The fecundity (or spawning) potential ratio under ``schedule``: phi(F) / phi0.

    ``f`` is F per year, of any shape. With every age mature and fully selected, and so phi = 1 / (1
    - exp(-Z)), survival of a half unfished and a quarter fished gives 2 / 3:

    >>> schedule = Schedule(np.log([2, 2]), np.ones(2), np.ones(2), np.ones(2))
    >>> print(fpr(schedule, np.log([1, 2])).round(3))
    [1. 0.667]
    """
    return spawning_per_recruit(schedule, f) / unfished_per_recruit(schedule)


def _yield_at(schedule: Schedule, caught: Array, killed: Array) -> Array:
    total = killed + schedule.fixed_f + schedule.natural_mortality
    return per_recruit.yield_per_recruit(
        caught, total, schedule.landed_weight, plus_group=schedule.plus_group
    )


def ypr(schedule: Schedule, f: ArrayLike) -> Array:
    """Yield per recruit, in the unit of the ``schedule``'s weights, at each F per year in ``f``."""
    return _yield_at(schedule, _f_at_age(schedule, f), _f_at_age(schedule, f))


class Equilibrium(NamedTuple):
    """The stock in equilibrium. Yield is recruits times ``landed_weight``, in those units."""

    recruits: Array
    spawning_output: Array
    total_yield: Array


def equilibrium(
    schedule: Schedule, form: str, curve: RecruitmentCurve, f: ArrayLike
) -> Equilibrium:
    """The equilibrium under ``schedule`` at each F per year in ``f``; zero beyond collapse.

    ``form`` and ``curve`` are as for ``scam.core.recruitment.expected_recruits``.
    """
    spawning = jnp.maximum(spawning_per_recruit(schedule, f), 1e-100)
    recruits = jnp.maximum(equilibrium_recruits(form, spawning, curve), 0.0)
    return Equilibrium(recruits, recruits * spawning, recruits * ypr(schedule, f))


def search(
    schedule: Schedule,
    fpr_ratios: ArrayLike | tuple[float, ...] = (),
    points: tuple[str, ...] = (),
    form: str = "mean",
    curve: RecruitmentCurve | None = None,
) -> Root:
    """The F for each of ``fpr_ratios``, then each of ``points`` (``f_0_1, f_max, f_msy``).

    They are solved as one system, which compiles far faster than a search for each. A grid finds
    the lowest crossing or the highest peak, and the root finder refines it.
    """
    log_ratios = jnp.log(jnp.asarray(fpr_ratios, float))
    kinds = np.array(["fpr"] * len(log_ratios) + list(points))

    def curves(f: Array) -> tuple[Array, Array, Array]:
        spawning = jnp.maximum(spawning_per_recruit(schedule, f), 1e-100)
        per_fish = ypr(schedule, f)
        # Not clipped at zero, so that the slope beyond collapse still points back to the peak.
        recruits = 1.0 if curve is None else equilibrium_recruits(form, spawning, curve)
        return jnp.log(spawning), per_fish, recruits * per_fish

    def with_slopes(f: Array) -> tuple[Any, Any]:
        return jax.jvp(curves, (f,), (jnp.ones_like(f),))

    log_wanted = log_ratios + jnp.log(unfished_per_recruit(schedule))
    # At the origin, the slope of yield per recruit is the yield of F = 1 with no extra deaths.
    origin = _yield_at(schedule, schedule.selectivity, _f_at_age(schedule, 0.0))
    levels = jnp.concatenate([log_wanted, (kinds[len(log_ratios) :] == "f_0_1") * 0.1 * origin])

    # Under a hockey stick yield rises as it does per recruit, until that peaks or the stock fails.
    has_edge = form == "hockey_stick"

    def conditions(values: Any, slopes: Any) -> Array:
        of_msy = slopes[2]
        if has_edge and curve is not None:
            edge = jnp.log((1 - curve.steepness) * curve.unfished_per_recruit)
            of_msy = jnp.minimum(slopes[1] / jnp.maximum(origin, 1e-100), values[0] - edge)
        of_yield = jnp.where(kinds == "f_msy", of_msy, slopes[1])
        return jnp.where(kinds == "fpr", values[0], of_yield) - levels

    grid = jax.lax.stop_gradient(_GRID * schedule.largest_f)
    values, slopes = jax.lax.stop_gradient(with_slopes(grid[:, None]))
    heights = jnp.where(kinds == "f_msy", values[2], values[1])
    lower, upper, is_peak = bracket_maximum(heights, grid)
    crossing = jnp.maximum(jnp.argmax(conditions(values, slopes) < 0, axis=0), 1)
    peaked = np.isin(kinds, ["f_max"] + ["f_msy"] * (not has_edge))
    root = find_root(
        lambda f: conditions(*with_slopes(f)),
        jnp.where(peaked, lower, grid[crossing - 1]),
        jnp.where(peaked, upper, grid[crossing]),
    )
    is_fished = jnp.where(kinds == "fpr", jnp.any(schedule.selectivity > 0), origin > 0)
    return Root(root.value, root.found & is_fished & (is_peak | ~peaked))


def _only(root: Root, shape: tuple[int, ...] = ()) -> Root:
    return Root(root.value.reshape(shape), root.found.reshape(shape))


def f_at_fpr(schedule: Schedule, ratio: ArrayLike) -> Root:
    """The F per year at which the ``schedule``'s FPR equals each ``ratio``: 0.4 gives F40%.

    >>> schedule = Schedule(np.log([2, 2]), np.ones(2), np.ones(2), np.ones(2))
    >>> round(float(f_at_fpr(schedule, 2 / 3).or_nan()), 3)  # ln 2, as in the example of fpr
    0.693
    """
    ratio = jnp.asarray(ratio, float)
    return _only(search(schedule, ratio.ravel()), ratio.shape)


def f_0_1(schedule: Schedule) -> Root:
    """The lowest F at which the ``schedule``'s YPR rises a tenth as fast as at the origin."""
    return _only(search(schedule, points=("f_0_1",)))


def f_max(schedule: Schedule) -> Root:
    """The F per year at which the ``schedule``'s yield per recruit peaks."""
    return _only(search(schedule, points=("f_max",)))


def f_msy(schedule: Schedule, form: str, curve: RecruitmentCurve) -> Root:
    """The F per year at which yield peaks in ``equilibrium(schedule, form, curve, F)``.

    ``form`` must be static under ``jit``.
    """
    return _only(search(schedule, points=("f_msy",), form=form, curve=curve))
