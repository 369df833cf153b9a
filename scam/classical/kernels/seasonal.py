"""Ricker's (1975) seasonal yield per recruit, and the population simulation of Walters (1969)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from scam.classical.kernels.curves import recruits_from, replacing_recruits
from scam.core.catch import baranov_catch
from scam.core.roots import Root, find_maximum, find_root, slope_of
from scam.core.survivorship import advance_year, survivorship

LARGEST_MULTIPLE = 1e3


class Schedule(NamedTuple):
    """A life in steps. Each array is (steps,), and F and M are totals over the step.

    ``repeats`` marks the steps of a plus group's year, which come round again without end.
    """

    age: Array
    f: Array
    m: Array
    weight: Array
    end_weight: Array
    repeats: Array

    def fished(self, multiple: ArrayLike, age_at_entry: ArrayLike = -jnp.inf) -> "Schedule":
        """The schedule at a multiple of its F, with no fishing in steps before ``age_at_entry``."""
        return self._replace(f=jnp.where(self.age >= age_at_entry, self.f * multiple, 0.0))

    def alive(self) -> Array:
        """Numbers at the start of each step, per recruit."""
        z = self.f + self.m
        lost = jnp.where(self.repeats.any(), -jnp.expm1(-jnp.sum(z * self.repeats)), 1.0)
        return survivorship(z, plus_group=False) / jnp.where(self.repeats, lost, 1.0)

    def yields(self, numbers: Array) -> Array:
        """Y = F B (exp(G - Z) - 1) / (G - Z) in each step, for B = N W and G = ln(W_end / W)."""
        ends = (jnp.where(self.weight > 0, w, 1.0) for w in (self.end_weight, self.weight))
        growth = jnp.log(jnp.divide(*ends))
        return baranov_catch(numbers * self.weight, self.f, self.f + self.m - growth)


def yield_per_recruit(
    schedule: Schedule, multiple: ArrayLike = 1.0, age_at_entry: ArrayLike = -jnp.inf
) -> Array:
    """Yield in the units of weight, from one recruit at the ``schedule``'s first age.

    It is fished at one ``multiple`` of its F, from ``age_at_entry`` in years.
    """
    fished = schedule.fished(multiple, age_at_entry)
    return fished.yields(fished.alive()).sum()


def _multiples(largest: ArrayLike) -> Array:
    return jnp.append(0.0, jnp.geomspace(1e-6, 1, 300)) * largest


def yield_per_recruit_targets(schedule: Schedule) -> tuple[Root, Root]:
    """The ``schedule``'s F multiples at the most yield, and at a tenth of the origin's slope."""

    def curve(multiple: Array) -> Array:
        return yield_per_recruit(schedule, multiple)

    slope = slope_of(curve)
    tenth = slope(jnp.zeros(())) / 10
    return (
        find_maximum(curve, _multiples(LARGEST_MULTIPLE)),
        find_root(lambda multiple: slope(multiple) - tenth, 0.0, LARGEST_MULTIPLE),
    )


class Stock(NamedTuple):
    """A schedule of whole years of age, with spawning at the start of the year.

    Attributes:
        years: (ages, steps), true where a step is in a year of age.
        output: (ages,), what one fish adds to the spawners.
        a, b, ricker: the stock-recruit curve, as for ``recruits_from``.
    """

    schedule: Schedule
    years: Array
    output: Array
    a: ArrayLike
    b: ArrayLike
    ricker: ArrayLike = True

    def at_birthdays(self, by_step: Array) -> Array:
        return jnp.asarray(by_step)[jnp.argmax(self.years, axis=1)]


class State(NamedTuple):
    """A year: numbers, biomass and spawners at its start, and its yield."""

    recruits: Array
    numbers: Array
    biomass: Array
    spawners: Array
    total_yield: Array


def _state(stock: Stock, fished: Schedule, by_step: Array) -> State:
    numbers = stock.at_birthdays(by_step)
    biomass = numbers @ stock.at_birthdays(fished.weight)
    caught = fished.yields(by_step).sum()
    return State(numbers[0], numbers.sum(), biomass, numbers @ stock.output, caught)


def _per_recruit(stock: Stock, multiple: ArrayLike) -> State:
    fished = stock.schedule.fished(multiple)
    return _state(stock, fished, fished.alive())


def equilibrium(stock: Stock, multiple: ArrayLike) -> State:
    """The ``stock`` that replaces itself at one ``multiple`` of F; all zeros past collapse."""
    each = _per_recruit(stock, multiple)
    lasts = each.spawners * stock.a > 1
    recruits = replacing_recruits(jnp.where(lasts, each.spawners, 1.0), *stock[3:])
    return State(*(jnp.where(lasts, recruits, 0.0) * part for part in each))


def equilibrium_targets(stock: Stock) -> tuple[Root, Root]:
    """The ``stock``'s F multiples at MSY and at collapse, where a recruit leaves 1 / a spawners."""
    collapse = find_root(
        lambda multiple: _per_recruit(stock, multiple).spawners * stock.a - 1, 0.0, LARGEST_MULTIPLE
    )
    largest = jax.lax.stop_gradient(jnp.where(collapse.found, collapse.value, LARGEST_MULTIPLE))
    best = find_maximum(lambda x: equilibrium(stock, x).total_yield, _multiples(largest))
    return best, collapse


def project(stock: Stock, multiple: ArrayLike, first: Array, waiting: Array, given: Array) -> State:
    """The ``stock`` each year at one ``multiple`` of F, from the ``first`` numbers, (ages,).

    ``waiting`` holds the spawners of the years before the first, earliest first, one for each year
    of the age at recruitment. ``given``, (years,), is each year's recruits, or negative where they
    come from the curve; the first year's is not used.
    """
    fished = stock.schedule.fished(multiple)
    z = fished.f + fished.m
    years = stock.years.astype(float)
    alive = survivorship(years * z[None], plus_group=False) * years
    # The oldest fish stay only in a plus group, and under ``jit`` no branch can ask if it is one.
    stays = jnp.ones(len(years)).at[-1].set(fished.repeats.any())

    def year(now: tuple[Array, Array], recruits: Array) -> tuple[tuple[Array, Array], State]:
        numbers, waiting = now
        state = _state(stock, fished, numbers @ alive)
        # An empty age goes first, so that a stock of one age can have a plus group too.
        older = advance_year(jnp.append(0.0, numbers * stays), jnp.append(0.0, years @ z), 0.0)[1:]
        queue = jnp.append(waiting, state.spawners)
        parents = queue[1] if waiting.size else older @ stock.output
        recruits = jnp.where(recruits < 0, recruits_from(parents, *stock[3:]), recruits)
        return (older.at[0].add(recruits), queue[1:]), state

    return jax.lax.scan(year, (first, waiting), jnp.roll(given, -1))[1]
