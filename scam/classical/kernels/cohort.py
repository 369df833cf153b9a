"""Virtual population analysis (Murphy 1965; Tomlinson 1970; Atran 1986, Appendix B).

Every F and M is a total over its interval, so intervals may be of any length.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from scam.core.catch import exploitation_rate
from scam.core.roots import Root, find_root
from scam.core.survivorship import survivors, survivorship

LARGEST_F = 50.0


@partial(jax.tree_util.register_dataclass, data_fields=["fished", "lengths"], meta_fields=["pope"])
@dataclass(frozen=True)
class CatchEquation:
    """How an interval's F and M give its catch.

    Attributes:
        fished: each season's share of F, (seasons,) or (ages, seasons); None for steady fishing.
        lengths: each season's share of the interval, and so of M, (seasons,).
        pope: take the catch at mid-season, u = exp(-M / 2) (1 - exp(-F)) (Pope 1972).
    """

    fished: ArrayLike | None = None
    lengths: ArrayLike | None = None
    pope: bool = False

    def caught(self, f: Array, m: Array) -> Array:
        """The exploitation rate: the share of the starting numbers that is caught."""
        if self.fished is None or self.lengths is None:
            return self._caught_in_season(f, m)
        f = f[..., None] * jnp.broadcast_to(self.fished, (*f.shape, jnp.size(self.lengths)))
        m = m[..., None] * jnp.broadcast_to(self.lengths, f.shape)
        return jnp.sum(survivorship(f + m, plus_group=False) * self._caught_in_season(f, m), -1)

    def _caught_in_season(self, f: Array, m: Array) -> Array:
        return survivors(-jnp.expm1(-f), m / 2) if self.pope else exploitation_rate(f, m)


BARANOV = CatchEquation()


def f_from_survivors(
    catch: Array, left: Array, m: Array, equation: CatchEquation = BARANOV
) -> Array:
    """The backward step: the F at which ``catch`` is taken and ``left`` > 0 fish survive.

    These and ``m`` have one shape, and ``equation`` gives the catch from F and M.
    """
    # F is largest when the whole catch is taken at the end, where it is ln(1 + C / left).
    upper = 2 * jnp.log1p(catch / left)
    return find_root(
        lambda f: left * equation.caught(f, m) - survivors(catch, f + m), 0.0, upper
    ).value


def f_from_numbers(
    catch: Array, numbers: Array, m: Array, equation: CatchEquation = BARANOV
) -> Root:
    """The forward step: the F that takes ``catch`` from ``numbers``; not found if too few.

    ``m`` and ``equation`` are as for ``f_from_survivors``.
    """
    return find_root(
        lambda f: numbers * equation.caught(f, m) - catch, jnp.zeros(catch.shape), LARGEST_F
    )


class Cohort(NamedTuple):
    """Numbers at the start of each interval, its F, and whether the cohort lasted through it."""

    numbers: Array
    f: Array
    found: Array


def back_calculate(
    catch: Array, m: Array, left: Array, equation: CatchEquation = BARANOV
) -> Cohort:
    """Solve back from the ``left`` fish that outlive the last interval, by ``equation``.

    ``catch`` and ``m`` are (intervals, ...). With no natural deaths, the catches just add up:

    >>> print(back_calculate(np.array([50.0, 30.0]), np.zeros(2), 20.0).numbers)
    [100. 50.]
    """

    def step(after: Array, interval: tuple[Array, Array]) -> tuple[Array, Cohort]:
        f = f_from_survivors(interval[0], after, interval[1], equation)
        before = survivors(after, -(f + interval[1]))
        return before, Cohort(before, f, jnp.ones(f.shape, bool))

    return jax.lax.scan(step, jnp.asarray(left, float), (catch, m), reverse=True)[1]


def forward_calculate(
    catch: Array, m: Array, first: Array, equation: CatchEquation = BARANOV
) -> Cohort:
    """Solve on from the ``first`` numbers by ``equation``; ``catch`` and ``m`` have time first."""

    def step(state: tuple[Array, Array], interval: tuple[Array, Array]) -> tuple[tuple, Cohort]:
        numbers, lasted = state
        f = f_from_numbers(interval[0], numbers, interval[1], equation)
        lasted = lasted & f.found
        return (survivors(numbers, f.value + interval[1]), lasted), Cohort(numbers, f.value, lasted)

    first = jnp.asarray(first, float)
    return jax.lax.scan(step, (first, jnp.ones(first.shape, bool)), (catch, m))[1]


def _left_after(cohort: Cohort, m: Array) -> Array:
    return survivors(cohort.numbers[-1], cohort.f[-1] + m[-1])


class Starts(NamedTuple):
    """What is taken as known. Each is (years, ages), and each cohort has one cell in ``cells``.

    Attributes:
        cells: where a cohort's calculation starts. There must be catch there.
        f: the F of those cells.
        left: where positive, the numbers at the end of the year, which are used instead.
        averaged: where true, F is instead the year's mean over ``mean_ages``, an (ages,) mask,
            among the cohorts that start in a later year or from a value of their own.
    """

    cells: Array
    f: Array
    left: Array | None = None
    averaged: Array | None = None
    mean_ages: Array | None = None


def _left_from_f(
    catch: Array, m: Array, f: Array, equation: CatchEquation, f_over: str
) -> tuple[Array, Array]:
    """A year's survivors given its F, and whether each period's catch could be taken."""
    lasted = jnp.ones(catch.shape, bool)
    if len(catch) > 1 and f_over == "year":

        def excess(log_left: Array) -> Array:
            return back_calculate(catch, m, jnp.exp(log_left), equation).f.sum(0) - f

        # The bounds are the survivors if all the catch came at the very start or the very end.
        most = jnp.log(catch.sum(0) / jnp.expm1(f))
        return jnp.exp(find_root(excess, most - m.sum(0) - 1, most + 1).value), lasted

    periods = jnp.arange(len(catch))[:, None]
    if f_over == "first_period":
        known = jnp.argmax(catch > 0, axis=0)[None]
    else:
        known = len(catch) - 1 - jnp.argmax(catch[::-1] > 0, axis=0)[None]
    caught, died = (jnp.sum(values * (periods == known), 0) for values in (catch, m))
    numbers = caught / equation.caught(f, died)
    if len(catch) > 1 and f_over == "first_period":
        first = survivors(numbers, -jnp.sum(m * (periods < known), 0))
        cohort = forward_calculate(catch, m, first, equation)
        return _left_after(cohort, m), cohort.found
    return survivors(numbers, f + jnp.sum(m * (periods >= known), 0)), lasted


def _backward_pass(
    catch: Array, m: Array, starts: Starts, equation: CatchEquation, f_over: str
) -> tuple[Cohort, Array]:
    """Each cohort's starting cell and those before it, with a mask of the cells so solved."""

    def year(later: tuple[Array, Array], now: tuple) -> tuple[tuple[Array, Array], tuple]:
        catch, m, start = now
        left, solved = jnp.append(later[0][1:], 1.0), jnp.append(later[1][1:], False)
        # Cells that are not starts get a harmless catch and F, to keep derivatives finite.
        start_catch = jnp.where(start.cells, catch, 1.0)

        def begin(f: Array) -> tuple[Array, Array]:
            f = jnp.where(start.cells & (f > 0), f, 1.0)
            value, lasted = _left_from_f(start_catch, m, f, equation, f_over)
            if start.left is not None:
                value = jnp.where(start.left > 0, start.left, value)
            return jnp.where(start.cells, value, left), lasted | ~start.cells

        f = start.f
        if start.averaged is not None:
            counted = starts.mean_ages & (solved | start.cells) & ~start.averaged
            known = back_calculate(catch, m, begin(f)[0], equation).f.sum(0)
            f = jnp.where(start.averaged, (known * counted).sum() / counted.sum().clip(1), f)
        ends, lasted = begin(f)
        if start.averaged is not None:
            lasted = lasted & (~start.averaged | (f > 0))
        cohort = back_calculate(catch, m, ends, equation)._replace(found=lasted)
        solved = solved | start.cells
        return (jnp.where(solved, cohort.numbers[0], 1.0), solved), (cohort, solved)

    nothing = (jnp.ones(catch.shape[-1]), jnp.zeros(catch.shape[-1], bool))
    return jax.lax.scan(year, nothing, (catch, m, starts._replace(mean_ages=None)), reverse=True)[1]


@partial(jax.jit, static_argnames="f_over")
def virtual_population(
    catch: Array, m: Array, starts: Starts, equation: CatchEquation = BARANOV, f_over: str = "year"
) -> tuple[Cohort, Array]:
    """Numbers and F from ``catch`` and ``m``, all (years, periods, ages), without a plus group.

    Each cohort is solved by ``equation``, backward before its cell in ``starts`` and forward after
    it. By ``f_over``, a starting F is the total over the ``year``, or over its ``first_period`` or
    ``last_period`` with catch. Also returns the (years, ages) mask of the cells whose cohort has a
    start; the others mean nothing.
    """

    def year(earlier: tuple[Array, Array], now: tuple) -> tuple[tuple[Array, Array], tuple]:
        catch, m, backward, solved = now
        first, reached = jnp.append(1.0, earlier[0][:-1]), jnp.append(False, earlier[1][:-1])
        forward = forward_calculate(catch, m, first, equation)
        cohort = jax.tree.map(lambda a, b: jnp.where(solved[None], a, b), backward, forward)
        known = solved | reached
        return (jnp.where(known, _left_after(cohort, m), 1.0), known), (cohort, known)

    nothing = (jnp.ones(catch.shape[-1]), jnp.zeros(catch.shape[-1], bool))
    backward = _backward_pass(catch, m, starts, equation, f_over)
    return jax.lax.scan(year, nothing, (catch, m, *backward))[1]


@partial(jax.jit, static_argnames="forward")
def oldest_group(
    catch: Array,
    m: Array,
    f: Array,
    entering: Array,
    equation: CatchEquation = BARANOV,
    forward: bool = False,
) -> Cohort:
    """A plus group's numbers and F from ``catch`` and ``m``, all (years, periods).

    Its numbers are those at which ``equation`` gives the year's catch at the year's ``f`` > 0,
    (years,). With ``forward`` only the first year's are; later ones are its survivors and the fish
    ``entering`` at the end of the year before, (years,).
    """
    taken = catch.sum(1) > 0
    left, _ = _left_from_f(jnp.where(taken, catch.T, 1.0), m.T, f, equation, "year")
    alone = back_calculate(catch.T, m.T, left, equation)
    alone = Cohort((alone.numbers * taken).T, alone.f.T, alone.found.T)
    if not forward:
        return alone

    def year(first: Array, now: tuple[Array, Array, Array]) -> tuple[Array, Cohort]:
        cohort = forward_calculate(now[0], now[1], first, equation)
        return _left_after(cohort, now[1]) + now[2], cohort

    return jax.lax.scan(year, alone.numbers[0, 0], (catch, m, entering))[1]
