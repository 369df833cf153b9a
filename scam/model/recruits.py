"""The stock-recruit curve that the parameters give, and what covariates do to it."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.core import recruitment
from scam.core.recruitment import RecruitmentCurve
from scam.model.groups import Groups
from scam.model.rates import Rates
from scam.model.structure import Data, Structure

# With e an effect's multiplier and f the curve, recruits are e^i f(e^j S). These are i and j.
_POWERS = {"controlling": (1, 0), "limiting": (-1, 1), "masking": (0, 1)}


def steepness_of(structure: Structure, groups: Groups, unfished_output: Array) -> Array:
    """The curve's steepness. A hockey stick's follows from its breakpoint."""
    if structure.curve == "hockey_stick":
        return 1 - jnp.exp(groups["breakpoint"][0]) / unfished_output
    return groups["steepness"][0]


def from_coefficients(structure: Structure, groups: Groups) -> RecruitmentCurve:
    """The curve of alpha and beta, stated for the phi0 at which its steepness is a half."""
    alpha, beta = jnp.exp(groups["coefficients"])
    equilibrium = getattr(recruitment, f"{structure.curve}_equilibrium")
    return RecruitmentCurve(equilibrium(4 / alpha, alpha, beta), jnp.asarray(0.5), 4 / alpha)


def restated(form: str, curve: RecruitmentCurve, per_recruit: Array) -> RecruitmentCurve:
    """The same curve, with the R0 and steepness that it has if phi0 is ``per_recruit``."""
    h, ratio = curve.steepness, per_recruit / curve.unfished_per_recruit
    r0 = recruitment.equilibrium_recruits(form, per_recruit, curve)
    return RecruitmentCurve(r0, h * ratio / (1 - h + h * ratio), per_recruit)


def under_covariates(
    structure: Structure, curve: RecruitmentCurve, log_multipliers: Sequence[Array]
) -> RecruitmentCurve:
    """``curve`` under the effects on recruitment, given a log multiplier for every effect."""
    r0, h, per_recruit = curve
    for effect, own in zip(structure.effects, log_multipliers, strict=True):
        if effect.on_recruits:
            outside, inside = _POWERS[effect.kind]
            r0 = r0 * jnp.exp(outside * own)
            per_recruit = per_recruit * jnp.exp(-(outside + inside) * own)
    return RecruitmentCurve(r0, h, per_recruit)


def fitted_curve(
    structure: Structure, groups: Groups, data: Data, rates: Rates, log_recruits: Array
) -> RecruitmentCurve:
    """The curve for each year's spawning, without covariates."""
    if structure.by_coefficients:
        return from_coefficients(structure, groups)
    # A product, as the derivative of indexing would be a slow loop.
    years = np.arange(len(rates.natural))[None]
    unfished = (data.biology.unfished_year[:, None] == years) @ rates.unfished_per_recruit
    scale = jnp.exp(groups["scale"][0])
    if len(groups.get("periods", ())):
        scale = jnp.exp(data.states.to_states["periods"] @ groups["periods"])
    elif structure.free_recruits:
        scale = jnp.exp(log_recruits @ data.deviations.used / jnp.sum(data.deviations.used))
    r0 = scale / unfished if structure.scaled_by_output else scale
    return RecruitmentCurve(r0, steepness_of(structure, groups, r0 * unfished), unfished)
