"""The ``vpa`` section."""

import numpy as np
import pandas as pd

from scam.analysis import Analysis, estimates_table
from scam.classical.inputs.catches import Catches
from scam.classical.inputs.reader import SectionReader, within
from scam.classical.inputs.vpa import VpaInput, read
from scam.classical.kernels.cohort import CatchEquation
from scam.classical.methods.cohort_starts import choose_starts
from scam.classical.methods.common import amount, long_table, row
from scam.classical.methods.population import Solution, solve, spawners
from scam.config.classical.cohorts import Vpa
from scam.wording import listed

_LEAST_SUMMED_F = 0.5


def _by_year(options: Vpa, solution: Solution) -> pd.DataFrame:
    catches = solution.catches
    numbers, f = solution.counted(solution.numbers), solution.counted(solution.f)
    if options.full_ages is None:
        # Young cohorts that have yet to be fished cannot hold the largest F.
        full_f = np.where(catches.annual > 0, f, 0.0).max(axis=1)
    else:
        full_f = solution.weighted_f(within(options.full_ages, catches.ages))
    recruited = slice(catches.recruit_index, None)
    total, caught = numbers[:, recruited].sum(axis=1), catches.annual[:, recruited].sum(axis=1)
    table = pd.DataFrame(
        {
            "year": catches.years,
            "recruits": solution.numbers[:, catches.recruit_index],
            "recruit_age": catches.ages[catches.recruit_index],
            "full_f": full_f,
            "numbers": total,
            "catch": caught,
            "exploitation_rate": caught / np.where(total > 0, total, np.nan),
            "unit": options.unit,
        }
    )
    if (spawning := catches.spawning) is not None:
        table["spawning_output"] = spawners(catches, spawning.output, numbers, f)
        table["spawning_unit"] = spawning.unit
    return table


def at_age_table(solution: Solution, unit: str, **more: np.ndarray) -> pd.DataFrame:
    """A row for each year and age that the VPA solved."""
    catches, numbers = solution.catches, solution.numbers
    table = long_table(
        {"year": catches.years, "age": catches.ages},
        year_class=catches.years[:, None] - catches.ages,
        plus_group=(catches.ages == catches.ages[-1]) & (catches.pooled is not None),
        catch=catches.annual,
        natural_mortality=catches.m,
        numbers=numbers,
        f=solution.f,
        exploitation_rate=catches.annual / np.where(numbers == 0, 1.0, numbers),
        unit=unit,
        **more,
    )
    return table.dropna(subset="numbers", ignore_index=True)


def _by_period(solution: Solution, data: VpaInput, unit: str) -> pd.DataFrame:
    catches, numbers, f = solution.catches, solution.period_numbers, solution.period_f
    lengths = catches.lengths[:, None]
    table = long_table(
        {"year": catches.years, "period": 1 + np.arange(len(lengths)), "age": catches.ages},
        catch=catches.catch,
        numbers=numbers,
        survivors=numbers * np.exp(-f - catches.period_m),
        f=f,
        f_per_year=f / (lengths * data.year_lengths[:, None, None]),
        exploitation_rate=catches.catch / np.where(numbers == 0, 1.0, numbers),
        unit=unit,
    )
    return table.dropna(subset="numbers", ignore_index=True)


def _warn_of_light_fishing(reader: SectionReader, solution: Solution) -> None:
    """A backward VPA forgets its starting F only as a cohort's summed F grows (Pope 1972)."""
    catches = solution.catches
    f = solution.f[:, : len(catches.true_ages)]
    totals = np.array([np.trace(f, -year) for year in range(len(f) - f.shape[1] + 1)])
    if (light := np.flatnonzero(totals < _LEAST_SUMMED_F)).size:
        reader.warnings.append(
            f"F adds up to under {_LEAST_SUMMED_F} over the life of year classes "
            f"{listed(catches.years[light] - catches.ages[0])}, so their numbers rest on M and "
            "the starting F more than on the catches."
        )


def _basis(options: Vpa, catches: Catches) -> str:
    text = "Fully selected F is the largest at any age"
    if (span := options.full_ages) is not None:
        ages = listed(range(span.first, span.last + 1))
        text = f"Fully selected F is the mean of ages {ages}, weighted by numbers"
        text = text if len(span) > 1 else f"Fully selected F is that of age {ages}"
    if catches.recruit_index:
        text += f"; yearly numbers and catch count ages from {catches.ages[catches.recruit_index]}"
    return f"{text}."


def analyse(reader: SectionReader, data: VpaInput) -> Analysis:
    options: Vpa = reader.options
    catches, starts = data.catches, choose_starts(reader, data)
    equation = CatchEquation(data.f_shares, data.season_lengths, options.equation == "pope")
    solution = solve(reader, catches, starts, equation, options)
    if not options.each_year_alone:
        _warn_of_light_fishing(reader, solution)
    by_year = _by_year(options, solution)
    begun = np.pad(np.asarray(starts.cells), [(0, 0), (0, int(catches.plus))])
    tables = {"vpa": at_age_table(solution, options.unit, start=begun), "vpa_by_year": by_year}
    if len(catches.lengths) > 1:
        tables["vpa_by_period"] = _by_period(solution, data, options.unit)

    way = "backward" if options.initial_f is None else "forward"
    way = "from a convergence age" if options.convergence else way
    lines = (
        f"VPA of ages {catches.age_label} in {catches.years[0]}-{catches.years[-1]}, solved {way}.",
        _basis(options, catches),
    )
    rows, brief = [], [("", "Latest", "in", "Mean", "of years", "Unit")]
    for column, name, unit in [
        ("recruits", f"Recruits at age {catches.ages[catches.recruit_index]}", options.unit),
        ("full_f", "Fully selected F", "per year"),
        ("spawning_output", "Spawning output", catches.spawning.unit if catches.spawning else ""),
    ]:
        if column in by_year and len(known := by_year.set_index("year")[column].dropna()):
            year, latest = str(known.index[-1]), known.iloc[-1]
            rows.append(row(column, latest, unit=unit, case=year))
            brief.append((name, amount(latest), year, amount(known.mean()), str(len(known)), unit))
    tables["estimates"] = estimates_table("vpa", rows)
    return Analysis("vpa", tables, lines, brief=brief)


def solved_for(reader: SectionReader) -> Analysis:
    """The VPA on which the section of ``reader`` rests."""
    own = reader.beside("vpa")
    return analyse(own, read(own))
