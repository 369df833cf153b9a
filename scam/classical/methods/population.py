"""A VPA's numbers and F over all ages, and the yearly totals that follow from them."""

from dataclasses import dataclass

import numpy as np

from scam.classical.inputs.catches import Catches
from scam.classical.inputs.reader import SectionReader, widened
from scam.classical.kernels.cohort import CatchEquation, Starts, oldest_group, virtual_population
from scam.classical.methods.common import call
from scam.config.classical.cohorts import Vpa
from scam.core.per_recruit import spawning_output
from scam.core.survivorship import survivorship
from scam.wording import listed, some


@dataclass(frozen=True)
class Solution:
    """Numbers at the start of each period and its F, (years, periods, ages); NaN if not known."""

    catches: Catches
    period_numbers: np.ndarray
    period_f: np.ndarray

    @property
    def numbers(self) -> np.ndarray:
        return self.period_numbers[:, 0]

    @property
    def f(self) -> np.ndarray:
        return self.period_f.sum(axis=1)

    def counted(self, values: np.ndarray) -> np.ndarray:
        """``values`` by year and age, with 0 for old cohorts that left no catch at all.

        Such a cohort has no virtual population. A young one without catch is still to be fished.
        """
        cohort = np.subtract.outer(np.arange(values.shape[0]), np.arange(values.shape[1]))
        fished = np.isin(cohort, cohort[self.catches.annual > 0])
        gone = cohort + len(self.catches.true_ages) <= len(self.catches.years)
        return np.where(np.isnan(self.numbers) & gone & ~fished, 0.0, values)

    def weighted_f(self, ages: np.ndarray) -> np.ndarray:
        """F by year, as the mean over the mask ``ages`` weighted by numbers."""
        numbers, f = self.counted(self.numbers)[:, ages], self.counted(self.f)[:, ages]
        total = numbers.sum(axis=1)
        return (numbers * f).sum(axis=1) / np.where(total > 0, total, np.nan)


def plus_group_shares(pooled: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Each age's share of a plus group's numbers, of the shape of their ``z``, (years, ages).

    The ages have one F, so they share as their catches ``pooled`` do. Past the catch's last age,
    and in a year without catch, they share as in equilibrium.
    """
    last = pooled.shape[1] - 1
    z = z.clip(1e-9)
    alive, older = (call(survivorship, part, plus_group=True) for part in (z, z[:, last:]))
    older = pooled[:, last:] * older / older.sum(axis=1, keepdims=True)
    shares = np.where(
        pooled.any(axis=1, keepdims=True), np.hstack([pooled[:, :last], older]), alive
    )
    return shares / shares.sum(axis=1, keepdims=True)


def spawners(
    catches: Catches, per_fish: np.ndarray, numbers: np.ndarray, f: np.ndarray
) -> np.ndarray:
    """The sum of ``per_fish``, a part of ``catches.spawning``, over the fish alive at spawning."""
    spawning, last = catches.spawning, len(catches.ages) - 1
    assert spawning is not None
    f = widened(f, spawning.m)[0]  # The plus group's F serves every age in it.
    if catches.pooled is not None and f.shape[1] > last + 1:
        shares = plus_group_shares(catches.pooled, (np.nan_to_num(f) + spawning.m)[:, last:])
        numbers = np.hstack([numbers[:, :last], numbers[:, last:] * shares])
    before = np.where(spawning.f_before > 0, f * spawning.f_before, 0.0)
    before = before + spawning.m * spawning.m_before
    # Immature ages add nothing, even where their numbers are not known.
    numbers, before = (np.where(per_fish > 0, part, 0.0) for part in (numbers, before))
    return call(spawning_output, numbers, per_fish, before)


def _at_ages(equation: CatchEquation, ages: slice | int) -> CatchEquation:
    if equation.fished is None:
        return equation
    return CatchEquation(np.asarray(equation.fished)[ages], equation.lengths, equation.pope)


def _exhausted(catches: Catches, starts: Starts, failed: np.ndarray) -> list[str]:
    """A sentence for each cohort's first failure."""
    first: dict[int, str] = {}
    for year, period, age in np.argwhere(failed):
        when = f" in period {period + 1}" if failed.shape[1] > 1 else ""
        text = f"runs out of fish{when} when solved forward"
        if starts.averaged is not None and starts.averaged[year, age]:
            text = "has no F at `mean_of_ages` to start from"
        first.setdefault(year - age, f"{catches.cohort(year, age)} {text}")
    return list(first.values())


def solve(
    reader: SectionReader, catches: Catches, starts: Starts, equation: CatchEquation, options: Vpa
) -> Solution:
    """Run the VPA, and name any cohort that has no solution."""
    true = slice(len(catches.true_ages))
    catch, m = catches.catch[..., true], catches.period_m[..., true]
    period = "last_period" if options.initial_f is None else "first_period"
    f_over = "year" if options.f_over == "year" else period
    at_true_ages = _at_ages(equation, true)
    cohort, known = call(virtual_population, catch, m, starts, at_true_ages, f_over=f_over)
    known = np.asarray(starts.cells) if options.each_year_alone else known
    failed = ~cohort.found & known[:, None]
    if failed.any():
        sentences = _exhausted(catches, starts, failed)
        if options.convergence is None or options.convergence.when_exhausted == "stop":
            remedy = "lower its starting F or M, check its catches, or solve backward"
            if options.convergence is not None:
                remedy = "lower its F, or set convergence.when_exhausted to leave_out"
            faults = [f"{text}; {remedy if 'fish' in text else 'widen them'}" for text in sentences]
            raise reader.fault("", *faults)
        reader.warnings.append(f"Left out of the VPA from that age on: {some(sentences, 4)}.")
        for year, age in np.argwhere(failed.any(axis=1)):
            np.fill_diagonal(known[year:, age:], False)
    numbers, f = (np.where(known[:, None], part, np.nan) for part in (cohort.numbers, cohort.f))
    solution = Solution(catches, numbers, f)
    return _with_plus_group(reader, solution, equation, options) if catches.plus else solution


def _with_plus_group(
    reader: SectionReader, true: Solution, equation: CatchEquation, options: Vpa
) -> Solution:
    """The solution at the ``true`` ages, with the plus group's beside it."""
    catches, true_f = true.catches, true.f * options.plus_f_ratio
    catch, m, years = catches.catch[..., -1], catches.period_m, np.arange(len(true_f))
    entering = true.period_numbers[:, -1, -1] * np.exp(-true.period_f[:, -1, -1] - m[:, -1, -2])
    forward = options.plus_group == "forward"
    fished = true_f > 0
    oldest = true_f.shape[1] - 1 - fished[:, ::-1].argmax(axis=1)
    usable = np.asarray(fished.any(axis=1) | ~catch.any(axis=1))
    borrowed = (oldest < true_f.shape[1] - 1) & catch.any(axis=1) & ((years == 0) | (not forward))
    if borrowed.any():
        reader.warnings.append(
            f"In {listed(catches.years[borrowed])} the oldest true age has no F, so the plus "
            "group takes that of the oldest age that has."
        )
    f = np.where(fished.any(axis=1), true_f[years, oldest], 1.0)
    inputs = catch, m[..., -1], f, np.nan_to_num(entering), _at_ages(equation, -1)
    group = call(oldest_group, *inputs, forward=forward)
    if forward:
        # What enters from a cohort that has catch but no solution is not known.
        lost = np.isnan(entering) & catches.catch[..., -2].any(axis=1)
        usable = usable[0] & (np.cumsum(lost) - lost == 0)
    if (failed := ~group.found.all(axis=1) & usable).any():
        raise reader.fault(
            "plus_group",
            f"the plus group runs out of fish in {catches.years[failed][0]}; lower the F at the "
            "oldest age, or use backward",
        )
    numbers, f = (np.where(usable[:, None], part, np.nan) for part in (group.numbers, group.f))
    numbers, f = np.dstack([true.period_numbers, numbers]), np.dstack([true.period_f, f])
    return Solution(catches, numbers, f)
