"""From parameters to numbers at age. docs/model.md has the equations."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.core.recruitment import RecruitmentCurve, equilibrium_recruits, expected_recruits
from scam.core.survivorship import numbers_at_age, survivors, survivorship
from scam.model import fields, first_year, recruits
from scam.model.dynamics import Conditions, Recruitment, Standing, Year, step
from scam.model.groups import Groups, grid
from scam.model.rates import Rates, mortality_before_spawning, output_per_fish
from scam.model.structure import Data, Structure


class Population(NamedTuple):
    """The stock over the T years that start with the lead-in."""

    numbers: Array  # (T, A) on 1 January
    spawning_output: Array  # (T,)
    parents: Array  # (T,) the spawning output behind each year's recruits
    log_expected: Array  # (T,) log recruits on the curve
    deviations: Array  # (T,) zero-mean normal deviations of log recruits
    sigma: Array  # (T,) their standard deviation, given any neighbours
    curve: RecruitmentCurve  # with phi0 of shape (Y,), by year of spawning; without covariates
    of_parents: RecruitmentCurve  # (T,) the one behind each year's recruits
    log_numbers: Any = None  # (Y, A) where they are states
    first_total: Any = None  # (A,) the Z that fish decline by within the first year, if not its own


class State(NamedTuple):
    """The model at one parameter vector."""

    groups: Groups
    rates: Rates
    population: Population
    log_q: Array  # (I, Y) or (I, 1); in a model with F states, only what varies by year
    predicted: dict[str, Array]  # (n, Y, B) for each stack of observations
    log_predicted: Any = None  # (Y, B) in a model with F states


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
    initial_total: Array  # (A,) Z under the initial F
    on_curve: first_year.OnCurve | None


def _first_older(history: _History, recruits: Array) -> Array:
    free = history.free_numbers
    return recruits * history.per_recruit[1:] if free is None else free


def _first_recruits(structure: Structure, history: _History, factor: Array) -> Array:
    """The first year's, where they are ``factor`` times the curve's."""
    form, curve = structure.curve, jax.tree.map(lambda values: values[0], history.curve)
    if history.free_numbers is None:
        per_recruit = history.per_recruit @ history.output[0] * factor
        return equilibrium_recruits(form, per_recruit, curve) * factor
    return expected_recruits(form, history.free_numbers @ history.output[0, 1:], curve) * factor


def _from_deviations(
    structure: Structure, data: Data, history: _History, factor: Array, first: Array
) -> Array:
    """Numbers at age, year by year. After the ``first``, recruits are ``factor`` of the curve."""
    form, first_curve = structure.curve, jax.tree.map(lambda values: values[0], history.curve)
    numbers = jnp.concatenate([first[None], _first_older(history, first)])
    unborn = jnp.full(
        structure.lag, expected_recruits(form, numbers @ history.output[0], first_curve)
    )
    is_first = np.arange(len(factor)) == 0
    years = Conditions(*history[:3]), Recruitment(factor * ~is_first, first * is_first)

    def plain(stock: Standing, year: Any) -> tuple[Standing, Year]:
        return step(form, structure.plus_group, stock, *year)

    if not structure.recruits.recent_mean:
        return jax.lax.scan(plain, Standing(numbers, unborn), years)[1].numbers

    def remembering(carried: tuple[Standing, Array], year: Any) -> tuple[Any, Year]:
        (stock, mean), ((conditions, own), window) = carried, year
        own = Recruitment(own.factor * (1 - window.after), own.given + window.after * mean)
        stock, found = plain(stock, (conditions, own))
        return (stock, mean + window.recent * found.numbers[0]), found

    start = Standing(numbers, unborn), jnp.zeros(())
    return jax.lax.scan(remembering, start, (years, data.deviations.window))[1].numbers


def _history(
    structure: Structure, groups: Groups, data: Data, rates: Rates, curve: RecruitmentCurve
) -> _History:
    biology, lead = data.biology, structure.lead_in_years
    early_f = first_year.initial_f(structure, groups, data, rates)
    before = mortality_before_spawning(biology, rates.fishing, rates.natural)
    early_before = mortality_before_spawning(biology, early_f[None], rates.natural)[0]
    if structure.starts_under_initial_f:
        before = jnp.concatenate([early_before[None], before[1:]])
    lagged = output_per_fish(
        biology, biology.sizes[structure.spawning_size][biology.fecundity_year]
    )
    output = survivors(_lead_in(lagged, lead), _lead_in(before, lead, early_before))
    by_year = (jnp.broadcast_to(part, rates.unfished_per_recruit.shape) for part in curve)
    free = jnp.exp(groups["initial"]) if structure.initial == "free" else None
    if structure.initial == "random":
        free = jnp.exp(fields.log_first_numbers(structure.space, groups)[1:])
    early, curves = early_f + rates.natural[0], [_lead_in(part, lead) for part in by_year]
    alive, start = survivorship(early, plus_group=structure.plus_group), None
    if structure.initial == "on_curve":
        first = RecruitmentCurve(*(part[0] for part in curves))
        start = first_year.on_curve(structure, groups, data, first, alive, early_before)
        free = start.older
    total = _lead_in(rates.fishing + rates.natural, lead, early)
    return _History(total, output, RecruitmentCurve(*curves), alive, free, early, start)


def _recruit_parameters(structure: Structure, groups: Groups) -> Array:
    """Log recruits (T,), or their deviations if those are the parameters."""
    if (space := structure.states) and space.numbers:
        first = space.before - structure.lead_in_years
        found = grid(space, groups)[first : space.in_years.stop, 0]
    else:
        found = groups["recruits"]
    if structure.initial == "random":
        return found.at[0].set(fields.log_first_numbers(structure.space, groups)[0])
    if "first recruits" not in groups:
        return found
    return jnp.where(np.arange(len(found)) == 0, groups["first recruits"][0], found)


def _deviations(structure: Structure, parameters: Array, data: Data) -> Array:
    """The deviations (T,), where they are the parameters; 0 outside any window."""
    window = data.deviations.window
    inside = data.deviations.used if window is None else window.inside
    if structure.sum_to_zero:
        parameters = parameters - parameters @ inside / jnp.maximum(jnp.sum(inside), 1)
    return parameters if window is None else parameters * inside


def _cohorts(structure: Structure, history: _History, log_recruits: Array) -> Array:
    older = _first_older(history, jnp.exp(log_recruits[0]))
    return numbers_at_age(log_recruits, older, history.total, plus_group=structure.plus_group)


def _from_shifts(
    structure: Structure, groups: Groups, data: Data, history: _History, own: Array
) -> tuple[Array, Array]:
    """Log recruits (T,) and numbers (T, A), from each year's ``own`` shift off the curve."""
    window = data.deviations.window
    shifts = own if window is None else own + recruits.log_levels(structure, groups, data)
    if structure.curve == "mean":
        found = jnp.log(_delayed(history.curve.unfished_recruits, structure.lag)) + shifts
        if structure.recruits.recent_mean:
            found = jnp.where(window.after > 0, jnp.log(window.recent @ jnp.exp(found)), found)
        return found, _cohorts(structure, history, found)
    if history.on_curve is None:
        first = _first_recruits(structure, history, jnp.exp(shifts[0]))
    else:
        first = history.on_curve.recruits * jnp.exp(own[0])
    numbers = _from_deviations(structure, data, history, jnp.exp(shifts), first)
    return jnp.log(numbers[:, 0]), numbers


def _log_numbers(structure: Structure, groups: Groups, history: _History, first: Array) -> Array:
    """The states (Y, A), but for a first year that has parameters and log recruits ``first``."""
    space = structure.space
    found = grid(space, groups)[space.in_years, : space.numbers]
    if structure.initial in ("flat", "random"):
        return found
    row = jnp.append(first, jnp.log(_first_older(history, jnp.exp(first))))
    return jnp.where(np.arange(len(found))[:, None] == 0, row[None], found)


def _sigma(structure: Structure, groups: Groups, data: Data, log_recruits: Array) -> Array:
    given, used = data.processes["recruitment"].sigma, data.deviations.used
    if not structure.free_recruits:
        return jnp.where(given > 0, given, jnp.exp(groups["sigma"][0]))
    squares = (log_recruits - log_recruits @ used / jnp.sum(used)) ** 2 @ used
    # The floor keeps equal recruits, as at a start, from making the log of sigma infinite.
    sd = jnp.sqrt(squares / (jnp.sum(used) - 1) + 1e-12)
    return jnp.full(given.shape, jax.lax.stop_gradient(sd))


def population(structure: Structure, groups: Groups, data: Data, rates: Rates) -> Population:
    """Numbers at age, spawning output, and recruitment's deviations from its curve."""
    space, log_numbers = structure.states, None
    log_recruits = _recruit_parameters(structure, groups)
    curve = recruits.fitted_curve(structure, groups, data, rates, log_recruits)
    history = _history(structure, groups, data, rates, curve)
    sigma = _sigma(structure, groups, data, log_recruits)
    correction = data.deviations.bias_correction * sigma**2 / 2
    if space or "year correlation" in groups:
        correction = correction * jnp.exp(2 * recruits.log_inflation(structure, groups))
    if (window := data.deviations.window) is not None:
        correction = correction * window.inside
    if space and space.survival:
        numbers = jnp.exp(log_numbers := _log_numbers(structure, groups, history, log_recruits[0]))
    elif structure.by_deviations:
        deviations = _deviations(structure, log_recruits, data)
        own = deviations - correction
        log_recruits, numbers = _from_shifts(structure, groups, data, history, own)
    else:
        numbers = _cohorts(structure, history, log_recruits)
    output = jnp.sum(numbers * history.output, axis=1)
    parents = _delayed(output, structure.lag)
    if history.on_curve is not None:
        parents = jnp.concatenate([history.on_curve.spawning_output[None], parents[1:]])
    elif history.free_numbers is not None:
        # The first recruits cannot be their own parents.
        first = history.free_numbers @ history.output[0, 1:]
        parents = jnp.concatenate([first[None], parents[1:]])
    of_parents = RecruitmentCurve(*(_delayed(part, structure.lag) for part in history.curve))
    if len(groups.get("periods", ())):
        of_parents = history.curve  # A period names the recruits' own years.
    of_parents = recruits.under_covariates(
        structure, of_parents, fields.effects(structure, groups, data)
    )
    if window is not None and structure.by_deviations:
        log_expected = log_recruits - own
    else:
        if space and space.recruits_walk:
            log_expected = _delayed(log_recruits, 1)
        else:
            log_expected = jnp.log(expected_recruits(structure.curve, parents, of_parents))
        deviations = log_recruits - log_expected + correction
    first_total = history.initial_total if structure.starts_under_initial_f else None
    found = numbers, output, parents, log_expected, deviations, sigma, curve, of_parents
    return Population(*found, log_numbers, first_total)
