"""The fishing before the first year, and the equilibrium on the curve that it leaves."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from scam.core.recruitment import RecruitmentCurve, equilibrium_recruits
from scam.core.survivorship import survivors
from scam.model.groups import Groups
from scam.model.rates import Rates, output_per_fish
from scam.model.recruits import log_levels, multiplied
from scam.model.structure import Data, Structure

_LEAST = 1e-6  # of R0. It keeps a search finite where the initial F would leave no stock.


def initial_f(structure: Structure, groups: Groups, data: Data, rates: Rates) -> Array:
    """F at age before the first year, (A,)."""
    first = rates.fishing[0]
    if structure.initial not in ("equilibrium", "on_curve"):
        return first
    full = jnp.max(first) if structure.initial_f_age is None else first[structure.initial_f_age]
    if (weights := data.fishing.first_years) is not None:
        by_fleet = jnp.exp(jnp.sum(weights * rates.log_f, axis=1)) * jnp.any(weights > 0, axis=1)
        first, full = by_fleet @ rates.killed[:, 0], jnp.sum(by_fleet)
    if not structure.initial_f:
        return first * groups["initial"][0]
    return first * (groups["initial"][0] / jnp.where(full > 0, full, 1.0))


class OnCurve(NamedTuple):
    """A first year that follows an equilibrium on the stock-recruit curve."""

    recruits: Array  # () of that equilibrium
    spawning_output: Array  # ()
    older: Array  # (A - 1,) the first year's fish, with their deviations


def on_curve(
    structure: Structure,
    groups: Groups,
    data: Data,
    curve: RecruitmentCurve,
    alive: Array,
    before_spawning: Array,
) -> OnCurve:
    """From the first year's ``curve``, and survivorship and mortality under the initial F."""
    at = structure.spawning_size if structure.curve_size is None else structure.curve_size
    output = output_per_fish(data.biology, data.biology.sizes[at])[0]
    per_recruit = alive @ survivors(output, before_spawning)
    curve = multiplied(curve, log_levels(structure, groups, data)[0])
    recruits = equilibrium_recruits(structure.curve, per_recruit, curve)
    recruits = jnp.maximum(recruits, _LEAST * curve.unfished_recruits)
    older = recruits * alive[1:] * jnp.exp(groups.get("initial deviations", 0.0))
    return OnCurve(recruits, recruits * per_recruit, older)
