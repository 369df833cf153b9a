"""The inputs of the ``vpa`` section."""

from dataclasses import dataclass, replace

import numpy as np

from scam.classical.inputs.catches import (
    Catches,
    age_index,
    check_span,
    fractions_of_year,
    read_catches,
)
from scam.classical.inputs.reader import SectionReader
from scam.config.classical.base import given
from scam.config.classical.cohorts import Seasons, Vpa
from scam.wording import listed

_LARGEST_START = 20.0
_OTHER_AGES = "not among its ages; a plus group takes the shares of its first age"


@dataclass(frozen=True)
class VpaInput:
    """The catches, and the values that may start a cohort.

    Attributes:
        start_f: ``terminal_f`` or ``initial_f``, (years, true ages).
        survivors: the last year's, (true ages,).
        oldest_f: by year.
        exceptions: the index of the convergence age, and its F or NaN, by year class.
        f_shares: each season's share of F, (ages, seasons), beside ``season_lengths``.
        year_lengths: in years.
    """

    catches: Catches
    start_f: np.ndarray | None
    survivors: np.ndarray | None
    oldest_f: np.ndarray | None
    exceptions: dict[int, tuple[int, float]]
    f_shares: np.ndarray | None
    season_lengths: np.ndarray | None
    year_lengths: np.ndarray


def _season_shares(reader: SectionReader, seasons: Seasons, ages: np.ndarray) -> np.ndarray:
    if seasons.by_age is None:
        shares = np.tile(np.array(seasons.shares, float), (len(ages), 1))
    else:
        rows = reader.rows("seasons.by_age", seasons.by_age)
        rows.keep(np.isin(rows.whole("age"), ages), f"for ages {listed(ages)}", _OTHER_AGES)
        age, season = rows.whole("age"), rows.whole("season", positive=True)
        rows.refuse(season > 366, "season", "is not a season; number them 1, 2, and so on")
        rows.distinct(age=age, season=season)
        share = rows.numbers("share")
        rows.finish()
        shares = np.full((len(ages), season.max()), np.nan)
        shares[age - ages[0], season - 1] = share
    if (bad := ~(shares.sum(axis=1) > 0)).any():
        raise reader.fault(
            "seasons",
            f"ages {listed(ages[bad])} need a share for every season, and one above 0; add them",
        )
    return shares / shares.sum(axis=1, keepdims=True)


def _oldest_f(reader: SectionReader, options: Vpa, catches: Catches) -> np.ndarray | None:
    source, years = options.oldest_f, catches.years
    if source is None:
        return None
    if source.mean_of_ages is not None:
        check_span(reader, "oldest_f.mean_of_ages", source.mean_of_ages, catches.true_ages[:-1])
        return None
    if source.file is None:
        return np.full(len(years), source.value)
    column = reader.yearly(reader.table("vpa.oldest_f", source.file, source), source.column)
    if column.last_row > years[-1]:
        reader.unused.add(f"years after {years[-1]} of {source.file}", "the VPA ends there")
    possible = (column.values > 0) & (column.values <= _LARGEST_START)
    reader.refuse(column, ~possible & (years < years[-1]), "is no F; give one above 0, up to 20")
    return column.values


def _exceptions(
    reader: SectionReader, options: Vpa, years: np.ndarray, ages: np.ndarray
) -> dict[int, tuple[int, float]]:
    if options.convergence is None:
        return {}
    age_index(reader, "convergence.age", options.convergence.age, ages[:-1])
    if options.convergence.exceptions is None:
        return {}
    rows = reader.rows("convergence.exceptions", options.convergence.exceptions)
    year_class, age = rows.whole("year_class"), rows.whole("age")
    f = rows.optional("f", np.nan, positive=True, blanks=True)
    rows.distinct(year_class=year_class)
    rows.refuse(~np.isin(age, ages), "age", f"is not a true age; choose from {listed(ages)}")
    rows.refuse(np.isnan(f) & (age == ages[-1]), "age", "has no next age to give F; add its f")
    rows.finish()
    year = year_class + age
    unseen = (year < years[0]) | (year + np.isnan(f) > years[-1])
    why = f"the catches of {listed(years)} do not hold that year class at the ages needed"
    rows.note(unseen, why, matters=bool((unseen & reader.assessed(year + np.isnan(f))).any()))
    return {int(c): (int(a - ages[0]), x) for c, a, x in zip(year_class, age, f, strict=True)}


def _year_lengths(reader: SectionReader, options: Vpa, years: np.ndarray) -> np.ndarray:
    if options.year_lengths is None:
        return np.ones(len(years))
    rows = reader.rows("year_lengths", options.year_lengths)
    year, length = rows.whole("year"), rows.numbers("length", positive=True)
    rows.distinct(year=year)
    rows.refuse(length > 2, "length", "is over two years; give it in years, such as 0.75")
    rows.finish()
    rows.note(~np.isin(year, years), "the VPA has no such year")
    return np.nan_to_num(reader.on_years(year, length), nan=1.0)


def read(reader: SectionReader) -> VpaInput:
    options: Vpa = reader.options
    catches = read_catches(reader, options.periods)
    if options.each_year_alone:
        catches = replace(catches, plus=False)
    years, ages = catches.years, catches.true_ages
    year_lengths = _year_lengths(reader, options, years)
    if (spawning := catches.spawning) is not None:
        spawning = replace(spawning, m=spawning.m * year_lengths[:, None])
    catches = replace(catches, m=catches.m * year_lengths[:, None], spawning=spawning)
    if "plus_f_ratio" in options.model_fields_set and not catches.plus:
        reader.unused.add("plus_f_ratio", "no plus group is solved")
    check_span(reader, "full_ages", options.full_ages, catches.ages)
    f_shares = lengths = None
    if (seasons := options.seasons) is not None:
        shares = _season_shares(reader, seasons, catches.ages)
        lengths = fractions_of_year(reader, "seasons.lengths", seasons.lengths or shares.shape[1])
        if len(lengths) != shares.shape[1]:
            raise reader.fault("seasons.lengths", f"give one for each of {shares.shape[1]} seasons")
        if seasons.share_of == "f":
            f_shares = shares
        else:
            catches = replace(catches, catch=catches.catch * shares.T, lengths=lengths)
    start_f = survivors = None
    for key in given(options, "terminal_f", "initial_f"):
        needed = years if options.oldest_f is None else years[-1:]
        start_f = reader.by_age(key, needed, ages, most=_LARGEST_START)
        start_f = np.broadcast_to(start_f, (len(years), len(ages)))
    if options.survivors is not None:
        survivors = reader.by_age("survivors", years[-1:], ages, positive=True)[0]
    oldest_f = _oldest_f(reader, options, catches)
    exceptions = _exceptions(reader, options, years, ages)
    return VpaInput(
        catches, start_f, survivors, oldest_f, exceptions, f_shares, lengths, year_lengths
    )
