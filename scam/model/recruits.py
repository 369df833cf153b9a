"""The stock-recruit curve that the parameters give, and what covariates do to it."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.core import recruitment
from scam.core.recruitment import RecruitmentCurve
from scam.model import fields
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


def multiplied(curve: RecruitmentCurve, log_multiplier: Array | float) -> RecruitmentCurve:
    """The curve that gives so many times the recruits of ``curve``, from any spawning output."""
    r0, h, per_recruit = curve
    return RecruitmentCurve(r0 * jnp.exp(log_multiplier), h, per_recruit * jnp.exp(-log_multiplier))


def year_correlation(groups: Groups) -> Array | None:
    """That of penalised deviations, if they have one."""
    return jnp.tanh(groups["year correlation"][0]) if "year correlation" in groups else None


def log_inflation(structure: Structure, groups: Groups) -> Array | float:
    """The log of the deviations' whole standard deviation over sigma."""
    if structure.states:
        return fields.log_inflation(groups, structure.states.of_recruits)
    rho = year_correlation(groups)
    return 0.0 if rho is None else -jnp.log1p(-(rho**2)) / 2


def correlated_scatter(structure: Structure, groups: Groups) -> fields.Scatter | None:
    """That of the deviations, if they depend on other deviations."""
    if structure.states and any(at is not None for at in structure.states.of_recruits):
        return fields.of_recruits(structure, groups)
    if (rho := year_correlation(groups)) is None:
        return None
    return fields.Scatter(groups["sigma"] + log_inflation(structure, groups), None, rho)


def log_mean_multiplier(structure: Structure, groups: Groups, data: Data) -> Array | float:
    """The log of mean recruitment over the curve, where that is the median; or else 0."""
    if structure.recruits.lognormal_mean:
        return jnp.exp(2 * (groups["sigma"][0] + log_inflation(structure, groups))) / 2
    return data.deviations.log_mean if structure.recruits.has_mean else 0.0


def log_levels(structure: Structure, groups: Groups, data: Data) -> Array:
    """What multiplies the curve in the years outside the window of deviations, as logs (T,)."""
    window, usual = data.deviations.window, log_mean_multiplier(structure, groups, data)
    early = groups["early multiplier"][0] if "early multiplier" in groups else usual
    return window.before * early + window.after * usual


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
    unfished = (data.biology.unfished_year[:, None] == years) @ rates.curve_per_recruit
    scale = jnp.exp(groups["scale"][0])
    if len(groups.get("periods", ())):
        scale = jnp.exp(data.states.to_states["periods"] @ groups["periods"])
    elif structure.free_recruits:
        scale = jnp.exp(log_recruits @ data.deviations.used / jnp.sum(data.deviations.used))
    r0 = scale / unfished if structure.scaled_by_output else scale
    return RecruitmentCurve(r0, steepness_of(structure, groups, r0 * unfished), unfished)
