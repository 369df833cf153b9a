"""A stock's future under a harvest, as a pure JAX function.

docs/projections.md has the equations. Shapes use H for the years ahead and A for ages.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from scam.advice.per_recruit import Schedule
from scam.core.catch import baranov_catch, fishing_multiplier_from_yield
from scam.core.recruitment import RecruitmentCurve
from scam.core.roots import find_root
from scam.core.survivorship import survivors
from scam.model.dynamics import Conditions, Recruitment, Standing, step
from scam.model.rates import mortality_before_spawning
from scam.model.structure import Values

CATCH_TOLERANCE = 1e-8


class Start(NamedTuple):
    """What the assessed years leave to the projected ones."""

    numbers: Array  # (A,) on the first 1 January; the recruits' entry is not used
    spawning_output: Array  # () in the last year assessed
    unborn: Array  # (lag,) the recruits that the curve expects from spawning that is past
    output_per_fish: Array  # (fecundity lag, A) in the first years, which use past fecundity
    january_weight: Array  # (A,) in units of biomass


class Harvest(NamedTuple):
    """What is asked of the directed fleets in each year; all but ``largest_f`` are (H,)."""

    by_catch: Values  # true where ``amount`` is landings, false where it is F
    amount: Values
    trigger: Values  # below this spawning output in the year before, F is cut
    cutoff: Values  # and at this it is 0
    largest_f: Values  # () the most that is spent on a catch


class Variation(NamedTuple):
    """A state-space model's processes in each year; None for what does not vary."""

    survival: Values = None  # (H, A - 1) multiplies the survivors that enter the year
    selectivity: Values = None  # (H, A) in place of the schedule's
    natural_mortality: Values = None  # (H, A) likewise
    unfished_recruits: Values = None  # (H,) in place of the curve's, for the year's spawning
    unfished_per_recruit: Values = None  # (H,) likewise


class _Fished(NamedTuple):
    """A year under one F."""

    numbers: Array
    spawning_output: Array
    total: Array
    landings: Array
    following: Standing


def rule_share(spawning: Array, trigger: Array, cutoff: Array) -> Array:
    """The share of the full F that a control rule allows: 0 at ``cutoff``, 1 from ``trigger``."""
    ramp = (spawning - cutoff) / jnp.where(trigger > cutoff, trigger - cutoff, 1.0)
    return jnp.where(spawning < cutoff, 0.0, jnp.where(spawning >= trigger, 1.0, ramp))


def project(
    schedule: Schedule,
    form: str,
    curve: RecruitmentCurve,
    start: Start,
    recruitment: Recruitment,
    harvest: Harvest,
    variation: Variation | None = None,
) -> dict[str, Array]:
    """``f, full_f, catch, recruits, spawning_output, biomass`` and ``short``, each (H,).

    ``f`` multiplies the year's selectivity, and ``catch`` is in the units of numbers times
    ``schedule.landed_weight``. ``short`` marks a catch that could not be taken. A solved F that
    misses its catch by over ``CATCH_TOLERANCE`` is NaN, as is all that follows from it.
    """
    weight = schedule.landed_weight
    usual = Variation(1.0, schedule.selectivity, schedule.natural_mortality, *curve[::2])

    def one_year(stock: Start, asked: tuple) -> tuple[Start, dict[str, Array]]:
        recruits, (by_catch, amount, trigger, cutoff), varied = asked
        survival, pattern, natural, r0, per_recruit = (
            usual[at] if varied is None or varied[at] is None else varied[at]
            for at in range(len(usual))
        )
        outputs = jnp.concatenate([stock.output_per_fish, schedule.output_per_fish[None]])

        standing = Standing(stock.numbers, stock.unborn)

        def under(f: Array) -> _Fished:
            fishing, own = (
                f * pattern + schedule.fixed_f,
                RecruitmentCurve(r0, curve[1], per_recruit),
            )
            output = survivors(outputs[0], mortality_before_spawning(schedule, fishing, natural))
            conditions = Conditions(fishing + natural, output, own)
            following, year = step(
                form, schedule.plus_group, standing, conditions, recruits, survival
            )
            caught = baranov_catch(year.numbers, f * pattern, conditions.total)
            return _Fished(*year, conditions.total, caught @ weight, following)

        catch, largest = jnp.where(by_catch, amount, 0.0), harvest.largest_f
        if len(stock.unborn):
            rested = under(jnp.zeros(()))
            root = fishing_multiplier_from_yield(
                catch, rested.numbers, pattern, pattern, rested.total, weight, largest=largest
            )
        else:
            # With no lag, F before spawning changes the recruits that the same year's catch takes.
            root = find_root(lambda f: under(f).landings - catch, 0.0, largest)
        solved = jnp.where(root.found, root.value, largest)
        missed = root.found & (jnp.abs(under(solved).landings - catch) > CATCH_TOLERANCE * catch)
        f = jnp.where(
            by_catch,
            jnp.where(missed, jnp.nan, solved),
            amount * rule_share(stock.spawning_output, trigger, cutoff),
        )
        numbers, spawning, _, landings, (older, unborn) = under(f)
        return Start(older, spawning, unborn, outputs[1:], stock.january_weight), {
            "f": f,
            "full_f": jnp.max(f * pattern + schedule.fixed_f),
            "catch": landings,
            "recruits": numbers[0],
            "spawning_output": spawning,
            "biomass": numbers @ stock.january_weight,
            "short": by_catch & ~root.found,
        }

    return jax.lax.scan(one_year, start, (recruitment, harvest[:4], variation))[1]
