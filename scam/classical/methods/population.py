"""A VPA's numbers and F over all ages, and the yearly totals that follow from them."""

from dataclasses import dataclass

import numpy as np

from scam.classical.inputs.catches import Catches
from scam.classical.inputs.reader import SectionReader, widened
from scam.classical.kernels.cohort import CatchEquation, Starts, oldest_group, virtual_population
from scam.classical.methods.common import call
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


def through_plus_group(catches: Catches, f: np.ndarray) -> np.ndarray:
    """F at each age of ``catches.spawning``, (years, ages): the plus group's serves all in it."""
    assert catches.spawning is not None
    return widened(f, catches.spawning.m)[0]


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
    f = through_plus_group(catches, f)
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
    reader: SectionReader,
    catches: Catches,
    starts: Starts,
    equation: CatchEquation,
    *,
    f_over: str = "year",
    plus_ratio: float = 1.0,
    forward_plus: bool = False,
    alone: bool = False,
    may_run_out: bool = False,
) -> Solution:
    """Run the VPA, and name any cohort that has no solution."""
    true = slice(len(catches.true_ages))
    m = catches.m[:, None, :] * catches.lengths[:, None]
    cohort, known = call(
        virtual_population,
        catches.catch[..., true],
        m[..., true],
        starts,
        _at_ages(equation, true),
        f_over=f_over,
    )
    known = np.asarray(starts.cells) if alone else known
    failed = ~cohort.found & known[:, None]
    if failed.any():
        sentences = _exhausted(catches, starts, failed)
        if not may_run_out:
            remedy = "lower its starting F or M, check its catches, or solve backward"
            if getattr(reader.options, "convergence", None):
                remedy = "lower its F, or set convergence.when_exhausted to leave_out"
            raise reader.fault(
                "",
                *(f"{text}; {remedy if 'fish' in text else 'widen them'}" for text in sentences),
            )
        reader.warnings.append(f"Left out of the VPA from that age on: {some(sentences, 4)}.")
        for year, age in np.argwhere(failed.any(axis=1)):
            np.fill_diagonal(known[year:, age:], False)
    numbers, f = (np.where(known[:, None], part, np.nan) for part in (cohort.numbers, cohort.f))
    if not catches.plus:
        return Solution(catches, numbers, f)
    entering = numbers[:, -1, -1] * np.exp(-f[:, -1, -1] - m[:, -1, -2])
    older = _plus_group(
        reader, catches, m[..., -1], f.sum(axis=1) * plus_ratio, entering, equation, forward_plus
    )
    return Solution(catches, np.dstack([numbers, older[0]]), np.dstack([f, older[1]]))


def _plus_group(
    reader: SectionReader,
    catches: Catches,
    m: np.ndarray,
    true_f: np.ndarray,
    entering: np.ndarray,
    equation: CatchEquation,
    forward: bool,
) -> tuple[np.ndarray, np.ndarray]:
    catch, years = catches.catch[..., -1], np.arange(len(true_f))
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
    group = call(
        oldest_group, catch, m, f, np.nan_to_num(entering), _at_ages(equation, -1), forward=forward
    )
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
    return numbers, f
