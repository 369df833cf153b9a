"""One future of a stock, as a pure JAX function. docs/projections.md has the equations.

Shapes use H for the years ahead and A for ages.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from scam.advice.per_recruit import Schedule
from scam.core.catch import baranov_catch, fishing_multiplier_from_yield
from scam.core.per_recruit import spawning_output
from scam.core.recruitment import RecruitmentCurve, expected_recruits
from scam.core.roots import find_root
from scam.core.survivorship import advance_year
from scam.model.structure import Values

CATCH_TOLERANCE = 1e-8


class Start(NamedTuple):
    """What the assessed years leave to the projected ones."""

    numbers: Array  # (A,) on the first 1 January; the recruits' entry is not used
    spawning_output: Array  # () in the last year assessed
    unborn: Array  # (lag,) the recruits that the curve expects from spawning that is past
    output_per_fish: Array  # (fecundity lag, A) in the first years, which use past fecundity
    january_weight: Array  # (A,) in units of biomass


class Recruitment(NamedTuple):
    """Each year's recruits are ``factor`` times the curve's, plus ``given``. Both are (H,)."""

    factor: Array
    given: Array


class Harvest(NamedTuple):
    """What is asked of the directed fleets in each year; all but ``largest_f`` are (H,)."""

    by_catch: Values  # true where ``amount`` is landings, false where it is F
    amount: Values
    trigger: Values  # below this spawning output in the year before, F is cut
    cutoff: Values  # and at this it is 0
    largest_f: Values  # () the most that is spent on a catch


def rule_share(spawning: Array, trigger: Array, cutoff: Array) -> Array:
    """The share of the full F that a control rule allows: 0 at ``cutoff``, 1 from ``trigger``."""
    ramp = (spawning - cutoff) / jnp.where(trigger > cutoff, trigger - cutoff, 1.0)
    return jnp.where(spawning < cutoff, 0.0, jnp.where(spawning >= trigger, 1.0, ramp))


class _Year(NamedTuple):
    """One year's conditions, in which everything follows from the directed F."""

    schedule: Schedule
    form: str
    curve: RecruitmentCurve
    stock: Start
    recruitment: Recruitment

    def fishing(self, f: Array) -> Array:
        return f * self.schedule.selectivity + self.schedule.fixed_f

    def total(self, f: Array) -> Array:
        return self.fishing(f) + self.schedule.natural_mortality

    def spawning(self, numbers: Array, f: Array) -> Array:
        schedule, waiting = self.schedule, self.stock.output_per_fish
        before = (
            schedule.fishing_before_spawning * self.fishing(f)
            + schedule.natural_before_spawning * schedule.natural_mortality
        )
        output = waiting[0] if len(waiting) else schedule.output_per_fish
        return spawning_output(numbers, output, before)

    def numbers(self, f: Array) -> Array:
        older, unborn = self.stock.numbers.at[0].set(0.0), self.stock.unborn
        if len(unborn):
            expected = unborn[0]
        else:
            expected = expected_recruits(self.form, self.spawning(older, f), self.curve)
        return older.at[0].set(expected * self.recruitment.factor + self.recruitment.given)

    def landings(self, f: Array) -> Array:
        killed = baranov_catch(self.numbers(f), f * self.schedule.selectivity, self.total(f))
        return killed @ self.schedule.landed_weight

    def f_for(self, catch: Array, largest: Array) -> tuple[Array, Array]:
        """The F that lands ``catch``, or else ``largest``, and whether the catch can be taken."""
        if len(self.stock.unborn):
            zero, pattern = jnp.zeros(()), self.schedule.selectivity
            root = fishing_multiplier_from_yield(
                catch,
                self.numbers(zero),
                pattern,
                pattern,
                self.total(zero),
                self.schedule.landed_weight,
                largest=largest,
            )
        else:
            # With no lag, F before spawning changes the recruits that the same year's catch takes.
            root = find_root(lambda f: self.landings(f) - catch, 0.0, largest)
        return jnp.where(root.found, root.value, largest), root.found


def project(
    schedule: Schedule,
    form: str,
    curve: RecruitmentCurve,
    start: Start,
    recruitment: Recruitment,
    harvest: Harvest,
) -> dict[str, Array]:
    """``f, full_f, catch, recruits, spawning_output, biomass`` and ``short``, each (H,).

    ``f`` multiplies ``schedule.selectivity``, and ``catch`` is in the units of numbers times
    ``schedule.landed_weight``. ``short`` marks a catch that could not be taken. A solved F that
    misses its catch by over ``CATCH_TOLERANCE`` is NaN, as is all that follows from it.
    """

    def step(stock: Start, asked: tuple) -> tuple[Start, dict[str, Array]]:
        recruits, (by_catch, amount, trigger, cutoff) = asked
        year = _Year(schedule, form, curve, stock, recruits)
        catch = jnp.where(by_catch, amount, 0.0)
        solved, possible = year.f_for(catch, harvest.largest_f)
        missed = possible & (jnp.abs(year.landings(solved) - catch) > CATCH_TOLERANCE * catch)
        f = jnp.where(
            by_catch,
            jnp.where(missed, jnp.nan, solved),
            amount * rule_share(stock.spawning_output, trigger, cutoff),
        )
        numbers = year.numbers(f)
        spawning = year.spawning(numbers, f)
        following = Start(
            advance_year(numbers, year.total(f), 0.0, plus_group=schedule.plus_group),
            spawning,
            jnp.append(stock.unborn, expected_recruits(form, spawning, curve))[1:],
            jnp.concatenate([stock.output_per_fish, schedule.output_per_fish[None]])[1:],
            stock.january_weight,
        )
        return following, {
            "f": f,
            "full_f": jnp.max(year.fishing(f)),
            "catch": year.landings(f),
            "recruits": numbers[0],
            "spawning_output": spawning,
            "biomass": numbers @ stock.january_weight,
            "short": by_catch & ~possible,
        }

    return jax.lax.scan(step, start, (recruitment, harvest[:4]))[1]
