"""Time series, reference points and stock status, as one differentiable function of the model."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from scam.advice import per_recruit as points
from scam.advice.per_recruit import Schedule
from scam.advice.percentiles import History, historical_spawning, percentile
from scam.advice.settings import Choices, Settings
from scam.core.catch import baranov_catch
from scam.core.per_recruit import spawning_per_recruit
from scam.core.recruitment import RecruitmentCurve
from scam.core.roots import Root
from scam.model import fields, recruits
from scam.model.population import State
from scam.model.rates import mortality_before_spawning, output_per_fish
from scam.model.structure import Data, Structure


class Advice(NamedTuple):
    """What a fit says about the stock. Values are finite even where a point does not exist."""

    series: dict[str, Array]  # each (Y,)
    points: dict[str, Root]  # each (), but f_percent and spawning_percent (percentages,)
    schedule: Schedule
    history: History
    curve: RecruitmentCurve  # under the reference points' biology
    quota_weight: Array  # (A,) the schedule's landed weight, at the fleets' fitted ages alone


def mean_f_weights(
    structure: Structure, choices: Choices, numbers: Array, data: Data, settings: Settings
) -> Array:
    """The share of each age in ``mean_f``, (Y, A)."""
    weights = jnp.broadcast_to(settings.mean_f_ages, numbers.shape)
    if choices.mean_f_weighting != "none":
        weights = weights * numbers
    if choices.mean_f_weighting == "biomass":
        weights = weights * data.biology.sizes[structure.january_weight]
    return weights / jnp.sum(weights, axis=1, keepdims=True)


def f_on_scale(choices: Choices, at_age: Array, shares: Array) -> Array:
    """F ``at_age`` (..., A) as one number on ``f_scale``, given each age's share in ``mean_f``."""
    return jnp.max(at_age, -1) if choices.f_scale == "full_f" else jnp.sum(at_age * shares, -1)


def _typical_f(yearly: Array, weights: Array) -> Array:
    """The geometric mean of F (..., Y) in the weighted years with fishing, times their share."""
    fished = jnp.where(yearly > 0, weights, 0.0)
    share, logs = jnp.sum(fished, axis=-1), jnp.log(jnp.where(yearly > 0, yearly, 1.0))
    return share * jnp.exp(jnp.sum(fished * logs, axis=-1) / jnp.where(share > 0, share, 1.0))


def _schedule(
    structure: Structure,
    choices: Choices,
    now: State,
    data: Data,
    settings: Settings,
    shares: Array,
) -> tuple[Schedule, Array]:
    """The equilibrium conditions, and ``Advice.quota_weight``.

    They are averages of biology and of F at age over the years chosen.
    """
    rates, biology, years = now.rates, data.biology, settings.biology_years
    fleet_f = rates.fleet_f
    if len(settings.share_years):
        fleet_f = _typical_f(fleet_f, settings.share_years)[:, None]
    recent_f = fleet_f * settings.selectivity_years[None]
    killed = jnp.einsum("ky,kya->ka", recent_f, rates.killed)
    landed = jnp.einsum("ky,kya->ka", recent_f, rates.landed)
    weights = [
        settings.weight if choices.own_weight else biology.sizes[at]
        for at in structure.fleet_weights
    ]
    directed = settings.directed @ killed
    per_death = landed * (years @ jnp.stack(weights)) / jnp.where(directed > 1e-100, directed, 1.0)
    fitted = data.fishing.landed_ages
    size = f_on_scale(choices, directed, settings.terminal @ shares)
    fitted_size = biology.sizes[structure.spawning_size]
    fecundity = settings.fecundity if choices.own_fecundity else fitted_size
    schedule = Schedule(
        natural_mortality=years @ rates.natural,
        output_per_fish=years @ output_per_fish(biology, fecundity),
        selectivity=directed / jnp.where(size > 0, size, 1.0),
        landed_weight=settings.directed @ (per_death * jnp.maximum(fitted, settings.all_ages)),
        fixed_f=(1 - settings.directed) @ killed,
        fishing_before_spawning=years @ biology.fishing_before_spawning,
        natural_before_spawning=years @ biology.natural_before_spawning,
        largest_f=settings.largest_f,
        plus_group=structure.plus_group,
    )
    return schedule, settings.directed @ (per_death * fitted)


def usual_effects(structure: Structure, now: State, data: Data, settings: Settings) -> list[Array]:
    """The log multiplier of each covariate's effect, averaged as biology is."""
    years = settings.biology_years
    return [years @ own[-len(years) :] for own in fields.effects(structure, now.groups, data)]


def _curve(structure: Structure, now: State, data: Data, settings: Settings) -> RecruitmentCurve:
    """The stock-recruit curve, under the covariates of the reference points' biology.

    It is that of mean recruitment, if the model has a multiplier for that.
    """
    has_mean = structure.recruits.has_mean
    if structure.by_coefficients:
        curve, unfished = (
            now.population.curve,
            settings.biology_years @ now.rates.unfished_per_recruit,
        )
    else:
        unfished = (curve := _by_steepness(structure, now, settings)).unfished_per_recruit
        if not has_mean and not any(effect.on_recruits for effect in structure.effects):
            return curve
    curve = recruits.under_covariates(
        structure, curve, usual_effects(structure, now, data, settings)
    )
    if has_mean:
        curve = recruits.multiplied(
            curve, recruits.log_mean_multiplier(structure, now.groups, data)
        )
    return recruits.restated(structure.curve, curve, unfished)


def _by_steepness(structure: Structure, now: State, settings: Settings) -> RecruitmentCurve:
    """The curve with phi0 averaged as biology is, if the fit let it vary.

    A random walk has no curve, so it is given the geometric mean of the percentiles' years.
    """
    r0, _, unfished = now.population.curve
    if structure.states and structure.states.recruits_walk:
        years = settings.percentile_years
        log_recruits = jnp.log(now.population.numbers[structure.lead_in_years :, 0])
        r0 = jnp.exp(jnp.sum(log_recruits * years) / jnp.sum(years))
    elif len(now.groups.get("periods", ())):
        r0 = settings.terminal @ r0
    unfished = settings.biology_years @ unfished
    if structure.scaled_by_output:
        r0 = jnp.exp(now.groups["scale"][0]) / unfished
    return RecruitmentCurve(
        r0, recruits.steepness_of(structure, now.groups, r0 * unfished), unfished
    )


def _percent_recruits(
    structure: Structure,
    choices: Choices,
    now: State,
    data: Data,
    settings: Settings,
    advice: Advice,
) -> Array:
    """The recruits behind spawning output at a percentage of FPR."""
    history = advice.history
    if choices.percent_recruits == "median":
        return percentile(history.recruits, history.used, 50.0)
    if choices.percent_recruits == "mean":
        return jnp.sum(jnp.where(history.used, history.recruits, 0.0)) / jnp.sum(history.used)
    if structure.by_coefficients or not structure.recruits.has_mean:
        return advice.curve.unfished_recruits
    log_mean = recruits.log_mean_multiplier(structure, now.groups, data)
    return _by_steepness(structure, now, settings).unfished_recruits * jnp.exp(log_mean)


def _ratio(top: Array, bottom: Root) -> Root:
    found = bottom.found & (bottom.value > 1e-10 * top)
    return Root(top / jnp.where(found, bottom.value, 1.0), found)


def _reference_points(
    structure: Structure,
    choices: Choices,
    settings: Settings,
    advice: Advice,
    biomass_factor: Array,
    percent_recruits: Array,
) -> dict[str, Root]:
    schedule, history, curve = advice.schedule, advice.history, advice.curve
    always = jnp.asarray(True)
    ratios = jnp.concatenate(
        [percentile(history.fpr, history.used, settings.percentiles), settings.fpr_ratios]
    )
    solved = points.search(schedule, ratios, ("f_0_1", "f_max", "f_msy"), structure.curve, curve)
    rates = [Root(solved.value[at], solved.found[at]) for at in range(len(ratios) + 3)]
    f_msy, left = rates[-1], points.fpr(schedule, solved.value)
    best = points.equilibrium(schedule, structure.curve, curve, f_msy.value)
    unfished = points.unfished_per_recruit(schedule)
    at_percent = settings.fpr_ratios * unfished * percent_recruits
    outputs = [
        Root(historical_spawning(history), always),
        *(Root(value, always) for value in at_percent),
        Root(best.spawning_output, f_msy.found),
    ]
    f_target, f_limit = rates[choices.f_target], rates[choices.f_limit]
    target = outputs[choices.spawning_target]
    return {
        "f_target": f_target,
        "f_limit": f_limit,
        "spawning_target": target,
        "spawning_limit": Root(target.value * settings.limit_fraction, target.found),
        "fpr_target": Root(left[choices.f_target], f_target.found),
        "fpr_limit": Root(left[choices.f_limit], f_limit.found),
        "f_percent": Root(solved.value[2:-3], solved.found[2:-3]),
        "spawning_percent": Root(at_percent, jnp.ones(at_percent.shape, bool)),
        "f_0_1": rates[-3],
        "f_max": rates[-2],
        "f_msy": f_msy,
        "msy": Root(best.total_yield * biomass_factor, f_msy.found),
        "spawning_msy": outputs[-1],
        "recruits_msy": Root(best.recruits, f_msy.found),
        "unfished_spawning": Root(
            curve.unfished_recruits * curve.unfished_per_recruit, curve.unfished_recruits > 0
        ),
    }


def advise(
    structure: Structure, choices: Choices, now: State, data: Data, settings: Settings
) -> Advice:
    """Series, reference points and status at one state of the model.

    ``full_f`` is the largest total F at any age. Status ratios are computed here, and not from
    finished estimates, so that their errors carry the covariance of numerator and denominator.
    """
    rates, biology, lead = now.rates, data.biology, structure.lead_in_years
    numbers, total = now.population.numbers[lead:], rates.fishing + rates.natural
    shares = mean_f_weights(structure, choices, numbers, data, settings)
    before = mortality_before_spawning(biology, rates.fishing, rates.natural)
    per_recruit = spawning_per_recruit(
        total, rates.output_per_fish, before, plus_group=structure.plus_group
    )
    landed_weight = jnp.stack([biology.sizes[at] for at in structure.fleet_weights]) * rates.landed
    landed_weight = landed_weight * data.fishing.landed_ages[:, None]
    catch = baranov_catch(numbers, jnp.einsum("ky,kya->ya", rates.fleet_f, landed_weight), total)
    series = {
        "full_f": jnp.max(rates.fishing, axis=1),
        "mean_f": jnp.sum(rates.fishing * shares, axis=1),
        "recruits": numbers[:, 0],
        "spawning_output": now.population.spawning_output[lead:],
        "biomass": jnp.sum(numbers * biology.sizes[structure.january_weight], 1)
        * biology.biomass_factor,
        "landings": jnp.sum(catch, axis=1) * biology.biomass_factor,
        "fpr": per_recruit / rates.unfished_per_recruit,
        "recruitment_deviation": now.population.deviations[lead:],
    }
    schedule, quota_weight = _schedule(structure, choices, now, data, settings, shares)
    history = History(series["fpr"], per_recruit, series["recruits"], settings.percentile_years)
    advice = Advice(
        series, {}, schedule, history, _curve(structure, now, data, settings), quota_weight
    )
    level = _percent_recruits(structure, choices, now, data, settings, advice)
    found = _reference_points(structure, choices, settings, advice, biology.biomass_factor, level)
    directed = jnp.einsum("ky,kya->ya", rates.fleet_f * settings.directed[:, None], rates.killed)
    f = f_on_scale(choices, directed, shares)
    for name, yearly in [("f", f), ("spawning", series["spawning_output"])]:
        terminal = settings.terminal @ yearly
        if name == "f" and len(settings.current_years):
            terminal = _typical_f(yearly, settings.current_years)
        found[f"{name}_terminal"] = Root(terminal, jnp.asarray(True))
        for point in ("target", "limit", "msy"):
            found[f"{name}_over_{point}"] = _ratio(terminal, found[f"{name}_{point}"])
        limit = found[f"{name}_limit"].value
        series[f"{name}_over_limit"] = yearly / jnp.where(limit > 0, limit, 1.0)
    return advice._replace(points=found)
