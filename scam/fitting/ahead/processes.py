"""A state-space model's processes, carried on from its last year.

None depends on the harvest, so every scenario meets the same. Shapes use H for the years ahead, A
for ages and S for F states.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.advice.settings import Settings
from scam.advice.status import f_on_scale, mean_f_weights, usual_effects
from scam.config.analyses.projection import Projection
from scam.core.recruitment import RecruitmentCurve, expected_recruits
from scam.estimation.runtime import compiled
from scam.fitting.programs import Static
from scam.model import fields, states
from scam.model.build.model import Model
from scam.model.groups import Groups
from scam.model.population import State
from scam.model.rates import usual_mortality
from scam.model.recruits import under_covariates
from scam.model.structure import COVARIATE, MORTALITY, STATES, Data, Field, Structure

Origin = dict[str, Any]


def draws_recruits(structure: Structure) -> bool:
    """Whether recruits depend on other deviations, and so are drawn here."""
    return bool(structure.states) and any(at is not None for at in structure.space.of_recruits)


def last_spawning(structure: Structure, now: State, last: Array) -> tuple[Array, RecruitmentCurve]:
    """The spawning output whose recruits are yet to come, (lag,), and each year's own curve."""
    stock, years = now.population, last + 1 - structure.lag + np.arange(structure.lag)
    shape, at = now.rates.unfished_per_recruit.shape, jnp.maximum(years, 0)
    if len(now.groups.get("periods", ())):  # A period names the recruits' own years.
        at = jnp.full(structure.lag, last)
    curve = RecruitmentCurve(*(jnp.broadcast_to(part, shape)[at] for part in stock.curve))
    return stock.spawning_output[jnp.maximum(years + structure.lead_in_years, 0)], curve


def origin(static: Static, now: State, data: Data, settings: Settings) -> Origin:
    """What ``variation`` needs of one draw. F starts from the reference points' pattern."""
    structure, groups, stock = static[0], now.groups, now.population
    space, last, lead = structure.space, settings.terminal, structure.lead_in_years
    deviations = [stock.deviations[lead:, None]]
    deviations += [states.survival_deviations(structure, now, data)] if space.survival else []
    parents, curve = last_spawning(structure, now, jnp.argmax(last))
    found = {
        "groups": {name: values for name, values in groups.items() if name != STATES},
        "last": jnp.argmax(last),
        "deviations": last @ jnp.hstack(deviations),
        "parents": parents,
        "of_parents": curve._asdict(),
        "usual_mortality": settings.biology_years
        @ usual_mortality(structure, groups, data.biology),
        "mortality": tuple(
            last @ fields.by_year(space, f, groups) for f in space.of_kind(MORTALITY)
        ),
        "covariates": tuple(
            fields.values(space, f, groups)[:, 0] for f in space.of_kind(COVARIATE)
        ),
        "usual_effects": tuple(usual_effects(structure, now, data, settings)),
    }
    if space.f_ages:
        f_ages, at_age = data.states.f_ages, settings.selectivity_years @ now.rates.fishing
        found["log_f"] = jnp.log(f_ages @ at_age / jnp.sum(f_ages, axis=1))
        found["shares"] = last @ mean_f_weights(*static, stock.numbers, data, settings)
    return found


def given_values(model: Model, settings: Projection) -> tuple[np.ndarray, ...]:
    """Each covariate from its first year to past the last that is needed; NaN unless given."""
    found, first = [], model.stock.years[-1] + 1
    for each in model.stock.covariates:
        years = np.arange(each.years[0], each.years[-1] + settings.years + model.structure.lag + 1)
        given = np.array(settings.covariates.get(each.name, [np.nan])) / each.unit
        found.append(
            np.where(years < first, np.nan, given[np.clip(years - first, 0, len(given) - 1)])
        )
    return tuple(found)


def noise_for(
    model: Model, settings: Projection, draws: int, generator: np.random.Generator
) -> dict[str, Any]:
    """The standard normal numbers that ``variation`` takes; zeros for a deterministic future."""
    space, years = model.structure.space, settings.years

    def normal(*shape: int) -> np.ndarray:
        return generator.standard_normal((draws, *shape)) * settings.is_random

    return {
        "numbers": normal(years, space.numbers),
        "f": normal(years, len(space.f_ages) * settings.is_random),
        "mortality": tuple(normal(years, field.width) for field in space.of_kind(MORTALITY)),
        "covariates": tuple(normal(len(each)) for each in given_values(model, settings)),
    }


def _patterns(static: Static, start: Origin, noise: Array, data: Data) -> Array:
    """Selectivity (H, A). The level of F moves with it, but is divided out."""
    (structure, choices), groups = static, start["groups"]
    steps = jnp.linalg.solve(states.f_whitening(structure, groups, data)[0], noise.T).T

    def one_year(log_f: Array, step: Array) -> tuple[Array, Array]:
        log_f = states.next_log_f(structure, groups, data, log_f[None])[0] + step
        at_age = jnp.exp(log_f - jnp.max(log_f)) @ data.states.f_ages
        return log_f, at_age / f_on_scale(choices, at_age, start["shares"])

    return jax.lax.scan(one_year, start["log_f"], steps)[1]


def _numbers(
    structure: Structure, draw: dict[str, Any], noise: Array, is_random: Array, data: Data
) -> dict[str, Array]:
    """The multipliers of recruits and survivors.

    Without noise a bias correction gives their mean, which is nearer 1 the less is remembered.
    """
    space, groups, last = structure.space, draw["origin"]["groups"], draw["origin"]["deviations"]
    remembered, drawn = (
        states.numbers_deviations(structure, groups, data, own, last) for own in (0 * noise, noise)
    )

    def corrected(values: Array, correction: Array, rho: Array | None) -> Array:
        kept = 0.0 if rho is None else (rho**2) ** np.arange(1, len(noise) + 1)[:, None]
        return jnp.exp(values - (is_random + (1 - is_random) * kept) * correction[None])

    found = {}
    if draws_recruits(structure):
        scatter, scale = (
            fields.of_recruits(structure, groups),
            draw["sigma"] / jnp.exp(groups["sigma"][0]),
        )
        values = (remembered + scale * (drawn - remembered))[:, :1]
        half = data.deviations.bias_correction * jnp.exp(2 * scatter.marginal_log_sd) / 2
        found["recruits"] = corrected(values, half * scale**2, scatter.year)[:, 0]
    if space.survival:
        correction = states.survival_correction(structure, groups, data)
        rho = fields.of_survival(structure, groups, data).year
        found["survival"] = corrected(drawn[:, 1:], correction, rho)
    return found


def _covariate(
    structure: Structure,
    groups: Groups,
    data: Data,
    field: Field,
    known: Array,
    noise: Array,
    given: Array,
) -> Array:
    """Its values in the years of ``given``: those, or else the ``known`` states, or else drawn."""
    scatter, level = fields.of_field(structure.space, field, groups), fields.level(field, groups)
    rho = 1.0 if scatter.year is None else scatter.year
    sd = jnp.exp(groups["deviation sd"][structure.space.fields.index(field)])
    has_state = data.processes[field.name].weight[:, 0].at[0].set(1.0) > 0
    states = jnp.pad(
        jnp.where(has_state, known, jnp.nan), (0, len(given) - len(known)), constant_values=jnp.nan
    )

    def following(before: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
        value = jnp.where(
            jnp.isnan(year[0]), level + rho * (before - level) + sd * year[1], year[0]
        )
        return value, value

    return jax.lax.scan(following, known[0], (jnp.where(jnp.isnan(given), states, given), noise))[1]


def _effects(
    structure: Structure, start: Origin, noise: dict[str, Any], given: tuple[Array, ...], data: Data
) -> list[Array]:
    """The log multiplier of each effect, (H + lag,)."""
    space, groups, found = structure.space, start["groups"], []
    each = zip(
        space.of_kind(COVARIATE), start["covariates"], noise["covariates"], given, strict=True
    )
    paths = [_covariate(structure, groups, data, *own) for own in each]
    for at, effect in enumerate(space.effects):
        field = space.of_kind(COVARIATE)[effect.covariate]
        first = space.before + start["last"] + 1 - effect.back - field.rows[0]
        acting = paths[effect.covariate][first + np.arange(len(noise["numbers"]) + structure.lag)]
        found.append(
            groups["effects"][at] * (acting - data.states.covariates[effect.covariate].centre)
        )
    return found


def _conditions(
    structure: Structure,
    draw: dict[str, Any],
    noise: dict[str, Any],
    given: tuple[Array, ...],
    data: Data,
) -> dict[str, Array]:
    """Natural mortality and the stock-recruit curve, where they vary."""
    space, start, lag, found = structure.space, draw["origin"], structure.lag, {}
    effects, years = _effects(structure, start, noise, given, data), len(noise["numbers"])
    deviating = zip(space.of_kind(MORTALITY), noise["mortality"], start["mortality"], strict=True)
    shifts = [
        fields.drawn(fields.of_field(space, f, start["groups"]), *own) for f, *own in deviating
    ]
    acting = zip(space.effects, effects, strict=True)
    if shifts := shifts + [own[:years, None] for effect, own in acting if effect.kind == MORTALITY]:
        found["natural_mortality"] = start["usual_mortality"][None] * jnp.exp(
            sum(shifts[1:], shifts[0])
        )
    if any(effect.on_recruits for effect in space.effects):
        changes = [own - usual for own, usual in zip(effects, start["usual_effects"], strict=True)]
        r0, _, per_recruit = under_covariates(structure, RecruitmentCurve(**draw["curve"]), changes)
        early = under_covariates(
            structure, RecruitmentCurve(**start["of_parents"]), [own[:lag] for own in effects]
        )
        found["unborn"] = expected_recruits(structure.curve, start["parents"], early)
        found |= {"unfished_recruits": r0[lag:], "unfished_per_recruit": per_recruit[lag:]}
    return found


@compiled.seldom_run
def variation(
    static: Static,
    draws: dict[str, Any],
    noise: dict[str, Any],
    given: tuple[Array, ...],
    is_random: Array,
    data: Data,
) -> dict[str, Array]:
    """The parts of each draw's ``Variation`` that vary, with its ``recruits`` and ``unborn``.

    A draw has its ``origin``, ``curve`` and ``sigma``.
    """
    structure = static[0]

    def one(draw: dict[str, Any], own: dict[str, Any]) -> dict[str, Array]:
        found = _conditions(structure, draw, own, given, data)
        if structure.space.numbers:
            found |= _numbers(structure, draw, own["numbers"], is_random, data)
        if own["f"].size:
            found["selectivity"] = _patterns(static, draw["origin"], own["f"], data)
        return found

    return jax.vmap(one)(draws, noise)
