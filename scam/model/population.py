"""From parameters to numbers at age. docs/model.md has the equations."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.config.selectivity import CURVES, group_name
from scam.core import selectivity as curves
from scam.core.mortality import boudreau_dickie
from scam.core.per_recruit import spawning_per_recruit
from scam.core.recruitment import RecruitmentCurve, equilibrium_recruits, expected_recruits
from scam.core.survivorship import numbers_at_age, survivors, survivorship
from scam.model.dynamics import Conditions, Recruitment, Standing, step
from scam.model.structure import STATES, Biology, Data, Structure

Groups = dict[str, Array]
OUTCOMES = "outcomes"


class Rates(NamedTuple):
    """Mortality and life history over the Y years of the data. Shapes are as in ``structure``."""

    curves: Array  # (blocks, A) selectivity
    selectivity: Array  # (K, Y, A) of the fleets
    log_f: Array  # (K, Y), meaningless in years of zero catch
    fleet_f: Array  # (K, Y) fully selected
    landed: Array  # (K, Y, A) landed F per unit of fleet_f
    killed: Array  # (K, Y, A) the same with dead discards
    fishing: Array  # (Y, A) total F
    natural: Array  # (Y, A)
    output_per_fish: Array  # (Y, A) spawning output, with the year's own fecundity
    unfished_per_recruit: Array  # (Y,) phi0, with the year's own biology


class Population(NamedTuple):
    """The stock over the T years that start with the lead-in."""

    numbers: Array  # (T, A) on 1 January
    spawning_output: Array  # (T,)
    parents: Array  # (T,) the spawning output behind each year's recruits
    log_expected: Array  # (T,) log recruits on the curve
    deviations: Array  # (T,) zero-mean normal deviations of log recruits
    sigma: Array  # (T,) their standard deviation
    curve: RecruitmentCurve  # with phi0 of shape (Y,), by year of spawning


class State(NamedTuple):
    """The model at one parameter vector."""

    groups: Groups
    rates: Rates
    population: Population
    predicted: dict[str, Array]  # (n, Y, B) for each stack of observations
    log_predicted: Any = None  # (Y, B) for a state-space model's


def split(structure: Structure, vector: Array) -> Groups:
    """The parameter vector by group, still on the scale of the search."""
    names, sizes = zip(*structure.groups, strict=True)
    return dict(zip(names, jax.lax.split(vector, sizes), strict=True))


def _parted(states: Array, data: Data) -> tuple[Array, Array]:
    years, ages = data.biology.maturity.shape
    by_year = states.reshape(years, -1)
    return by_year[:, :ages], by_year[:, ages:]


def states_of(groups: Groups, data: Data) -> tuple[Array, Array]:
    """A state-space model's log numbers (Y, A) and log F (Y, F states)."""
    return _parted(groups[STATES], data)


def outcomes_of(groups: Groups, data: Data) -> tuple[Array, Array]:
    """The same states, where they stand as the outcome of an earlier year.

    With a second copy under ``OUTCOMES``, no term holds two years of one copy. So one derivative
    for each kind of state gives the Hessian of all years at once.
    """
    return _parted(groups.get(OUTCOMES, groups[STATES]), data)


def steepness_of(structure: Structure, groups: Groups, unfished_output: Array) -> Array:
    """The curve's steepness. A hockey stick's follows from its breakpoint."""
    if structure.curve == "hockey_stick":
        return 1 - jnp.exp(groups["breakpoint"][0]) / unfished_output
    return groups["steepness"][0]


def natural_values(vector: Array, log_scale: np.ndarray) -> Array:
    """Parameters as the values themselves, given which are logarithms."""
    return jnp.where(log_scale, jnp.exp(jnp.where(log_scale, vector, 0.0)), vector)


def _selectivity_curves(structure: Structure, groups: Groups, age_count: int) -> Array:
    ages = structure.first_age + np.arange(age_count, dtype=float)[None, :]
    found = []
    for form, rescale in structure.selectivity:
        values = groups[group_name(form, rescale)]
        if form == "by_age":
            found.append(values.reshape(-1, age_count))
            continue
        columns = jnp.split(values.reshape(-1, len(CURVES[form])), len(CURVES[form]), axis=1)
        arguments = [
            jnp.exp(column) if name.endswith("slope") else column
            for name, column in zip(CURVES[form], columns, strict=True)
        ]
        log_curve = getattr(curves, f"log_{form}")(ages, *arguments)
        found.append(curves.scaled_to_maximum(log_curve) if rescale else jnp.exp(log_curve))
    stacked = jnp.concatenate(found)
    for block, age in structure.pooled_blocks:
        stacked = stacked.at[block, age + 1 :].set(stacked[block, age])
    return stacked


def selectivity_of(membership: Array, curves: Array) -> Array:
    """Selectivity (series, Y, A), from rows of ``Fishing.blocks`` and the blocks' curves."""
    return membership[..., :-1] @ curves + membership[..., -1:]


def output_per_fish(biology: Biology, size: Array) -> Array:
    """Spawning output per fish, (Y, A), from eggs or weight per mature female."""
    return biology.female_fraction * biology.maturity * size * biology.spawning_factor


def mortality_before_spawning(shares: Any, fishing: Array | float, natural: Array) -> Array:
    """The part of F and M before spawning, by the shares of a ``Biology`` or a ``Schedule``."""
    return shares.fishing_before_spawning * fishing + shares.natural_before_spawning * natural


def _by_selectivity(structure: Structure, groups: Groups, data: Data) -> tuple[Array, ...]:
    """The fishing part of ``Rates``. F at age is the sum over fleets of f s (1 - r + r d)."""
    fishing, fleets = data.fishing, len(data.fishing.fished)
    blocks = _selectivity_curves(structure, groups, data.biology.maturity.shape[1])
    selectivity = selectivity_of(fishing.blocks[:fleets], blocks)
    log_f = jnp.einsum("kyp,kp->ky", fishing.spread, groups["fishing"].reshape(fleets, -1))
    fleet_f = jnp.exp(log_f) * fishing.fished
    landed = killed = selectivity
    if structure.discarding:
        to_fleets = np.eye(fleets)[:, structure.discarding]
        dying = fishing.released * fishing.release_mortality[:, None, None]
        landed = killed * (1 - jnp.tensordot(to_fleets, fishing.released, 1))
        killed = killed * (1 - jnp.tensordot(to_fleets, fishing.released - dying, 1))
    total_f = jnp.sum(fleet_f[..., None] * killed, axis=0)
    return blocks, selectivity, log_f, fleet_f, landed, killed, total_f


def _by_states(groups: Groups, data: Data) -> tuple[Array, ...]:
    """The same for one fleet with its own F at each age. Its selectivity peaks at 1 each year."""
    at_age = jnp.exp(states_of(groups, data)[1]) @ data.states.f_ages
    fleet_f = jnp.max(at_age, axis=1)[None]
    selectivity = at_age[None] / fleet_f[..., None]
    return at_age[:0], selectivity, jnp.log(fleet_f), fleet_f, selectivity, selectivity, at_age


def rates(structure: Structure, groups: Groups, data: Data) -> Rates:
    """Selectivity, F and M."""
    biology = data.biology
    natural = biology.natural_mortality
    if (adult := structure.allometric_age) is not None:
        weight = biology.sizes[0]
        natural = boudreau_dickie(weight, weight[:, adult, None], natural, biology.exponent)
    natural = natural * jnp.exp(groups["mortality_scale"][0])
    fished = (
        _by_states(groups, data) if structure.states else _by_selectivity(structure, groups, data)
    )
    output = output_per_fish(biology, biology.sizes[structure.spawning_size])
    before = mortality_before_spawning(biology, 0.0, natural)
    unfished = spawning_per_recruit(natural, output, before, plus_group=structure.plus_group)
    return Rates._make((*fished, natural, output, unfished))


def _lead_in(values: Array, years: int, first: Array | None = None) -> Array:
    """``values`` preceded by ``years`` copies of ``first``, by default its own first row."""
    if years == 0:
        return values
    first = values[0] if first is None else first
    return jnp.concatenate([jnp.broadcast_to(first, (years, *values.shape[1:])), values])


def _delayed(values: Array, lag: int) -> Array:
    return _lead_in(values, lag)[: len(values)]


class _History(NamedTuple):
    """What the recursion needs, over T years."""

    total: Array  # (T, A) Z
    output: Array  # (T, A) spawning output per fish alive on 1 January
    curve: RecruitmentCurve  # (T,) by year of spawning
    per_recruit: Array  # (A,) the first year's equilibrium numbers per recruit
    free_numbers: Array | None  # (A - 1,) the first year's older fish, where they are free


def _first_older(history: _History, recruits: Array) -> Array:
    free = history.free_numbers
    return recruits * history.per_recruit[1:] if free is None else free


def _from_deviations(structure: Structure, history: _History, shifts: Array) -> Array:
    """Numbers at age, year by year, with recruits at exp(shifts) times the curve."""
    form, factor = structure.curve, jnp.exp(shifts)
    first_curve = jax.tree.map(lambda values: values[0], history.curve)
    if history.free_numbers is None:
        per_recruit = history.per_recruit @ history.output[0] * factor[0]
        first = equilibrium_recruits(form, per_recruit, first_curve) * factor[0]
    else:
        parents = history.free_numbers @ history.output[0, 1:]
        first = expected_recruits(form, parents, first_curve) * factor[0]
    numbers = jnp.concatenate([first[None], _first_older(history, first)])
    unborn = jnp.full(
        structure.lag, expected_recruits(form, numbers @ history.output[0], first_curve)
    )
    is_first = np.arange(len(factor)) == 0
    years = Conditions(*history[:3]), Recruitment(factor * ~is_first, first * is_first)
    return jax.lax.scan(
        lambda stock, year: step(form, structure.plus_group, stock, *year),
        Standing(numbers, unborn),
        years,
    )[1].numbers


def _history(
    structure: Structure, groups: Groups, data: Data, rates: Rates, curve: RecruitmentCurve
) -> _History:
    biology, lead = data.biology, structure.lead_in_years
    in_equilibrium = structure.initial == "equilibrium"
    early_f = rates.fishing[0] * (groups["initial"][0] if in_equilibrium else 1.0)
    before = mortality_before_spawning(biology, rates.fishing, rates.natural)
    early_before = mortality_before_spawning(biology, early_f[None], rates.natural)[0]
    lagged = output_per_fish(
        biology, biology.sizes[structure.spawning_size][biology.fecundity_year]
    )
    output = survivors(_lead_in(lagged, lead), _lead_in(before, lead, early_before))
    by_year = (jnp.broadcast_to(part, rates.unfished_per_recruit.shape) for part in curve)
    return _History(
        _lead_in(rates.fishing + rates.natural, lead, early_f + rates.natural[0]),
        output,
        RecruitmentCurve(*(_lead_in(part, lead) for part in by_year)),
        survivorship(early_f + rates.natural[0], plus_group=structure.plus_group),
        jnp.exp(groups["initial"]) if structure.initial == "free" else None,
    )


def _fitted_curve(
    structure: Structure, groups: Groups, data: Data, rates: Rates
) -> RecruitmentCurve:
    # A product, as the derivative of indexing would be a slow loop.
    years = np.arange(len(rates.natural))[None]
    unfished = (data.biology.unfished_year[:, None] == years) @ rates.unfished_per_recruit
    scale = jnp.exp(groups["scale"][0])
    if len(groups.get("periods", ())):
        scale = jnp.exp(data.states.to_states["periods"] @ groups["periods"])
    r0 = scale / unfished if structure.scaled_by_output else scale
    return RecruitmentCurve(r0, steepness_of(structure, groups, r0 * unfished), unfished)


def _from_recruits(
    structure: Structure, groups: Groups, data: Data, history: _History, correction: Array
) -> tuple[Array, Array]:
    """Log recruits (T,) and numbers (T, A), where each cohort follows from its recruits."""
    log_recruits, used = groups["recruits"], data.deviations.used
    if structure.by_deviations:
        mean = log_recruits @ used / jnp.sum(used) if structure.sum_to_zero else 0
        shifts = log_recruits - mean - correction
        log_recruits = jnp.log(_delayed(history.curve.unfished_recruits, structure.lag)) + shifts
    if structure.by_deviations and structure.curve != "mean":
        numbers = _from_deviations(structure, history, shifts)
        return jnp.log(numbers[:, 0]), numbers
    older = _first_older(history, jnp.exp(log_recruits[0]))
    numbers = numbers_at_age(log_recruits, older, history.total, plus_group=structure.plus_group)
    return log_recruits, numbers


def population(structure: Structure, groups: Groups, data: Data, rates: Rates) -> Population:
    """Numbers at age, spawning output, and recruitment's deviations from its curve."""
    curve = _fitted_curve(structure, groups, data, rates)
    history = _history(structure, groups, data, rates, curve)
    given = data.processes["recruitment"].sigma
    sigma = jnp.where(given > 0, given, jnp.exp(groups["sigma"][0]))
    correction = data.deviations.bias_correction * sigma**2 / 2
    if structure.states:
        log_recruits = outcomes_of(groups, data)[0][:, 0]
        numbers = jnp.exp(states_of(groups, data)[0])
    else:
        log_recruits, numbers = _from_recruits(structure, groups, data, history, correction)
    output = jnp.sum(numbers * history.output, axis=1)
    parents = _delayed(output, structure.lag)
    if history.free_numbers is not None:
        # The first recruits cannot be their own parents.
        first = history.free_numbers @ history.output[0, 1:]
        parents = jnp.concatenate([first[None], parents[1:]])
    if structure.states and structure.states.recruits_walk:
        log_expected = _delayed(states_of(groups, data)[0][:, 0], 1)
    elif len(groups.get("periods", ())):
        log_expected = jnp.log(curve.unfished_recruits)  # A period names the recruits' own years.
    else:
        of_parents = RecruitmentCurve(*(_delayed(part, structure.lag) for part in history.curve))
        log_expected = jnp.log(expected_recruits(structure.curve, parents, of_parents))
    deviations = log_recruits - log_expected + correction
    return Population(numbers, output, parents, log_expected, deviations, sigma, curve)
