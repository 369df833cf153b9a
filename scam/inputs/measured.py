"""The observations of a state-space model: lognormal cells by year, and for most series by age."""

from dataclasses import dataclass

import numpy as np

from scam.cautions import Caution
from scam.config.ages import AgeRange
from scam.config.base import TableFile
from scam.config.series import AT_AGE, Totals
from scam.config.state_space import Errors
from scam.errors import InputError
from scam.inputs import outliers
from scam.inputs.compositions import account_for_ages, fitted_ages
from scam.inputs.ledger import odd_numbers_at_age
from scam.inputs.observations import (
    Observation,
    ObservedSeries,
    SeriesKind,
    age_range,
    read_yearly_totals,
)
from scam.inputs.reading import Reader, Yearly
from scam.inputs.remarks import Topic
from scam.inputs.tables.table import AgeTable
from scam.wording import counted, listed


@dataclass(frozen=True, eq=False, kw_only=True)
class Measured(Observation):
    """A series whose logs are jointly normal within a year. Its ``values`` are NaN where missing.

    The bins are the ages that it covers, or one total. ``precision`` is not used.

    Attributes:
        errors: the settings of its spread; None if its table gives that.
        declared: (years,) from its table's first row to its last.
        weights, variances: (years, bins), NaN where there is none.
    """

    errors: Errors | None
    declared: np.ndarray
    weights: np.ndarray
    variances: np.ndarray

    @property
    def seen(self) -> np.ndarray:
        """The cells that are fitted, (years, bins)."""
        return ~np.isnan(self.values) & self.used[:, None]

    @property
    def bin_ages(self) -> np.ndarray | None:
        return None if self.ages is None else np.arange(self.ages.first, self.ages.last + 1)


def _by_year_and_age(reader: Reader, key: str, source: TableFile, column: str | None) -> AgeTable:
    table = reader.table(f"{key}.file", source.file, source).by_age(column)
    if table.years is None:
        raise reader.error(key, f"{source.file} has no years; add a year column")
    return table


def _refuse(reader: Reader, table: AgeTable, values: np.ndarray, bad: np.ndarray, why: str) -> None:
    """``values`` and ``bad`` are (years, the table's ages)."""
    if faults := [
        f"{table.where(int(reader.years[y]), int(table.ages[a]))}: {values[y, a]:g} {why}"
        for y, a in np.argwhere(bad)
    ]:
        raise InputError(*faults)


def _numbers_at_age(
    reader: Reader, key: str, options: Totals, ages: AgeRange | None, ages_key: str
) -> tuple[np.ndarray, AgeRange, np.ndarray]:
    """The values (years, ages fitted) with their zeros, those ages, and the table's years."""
    table = _by_year_and_age(reader, key, options, options.column)
    assert table.years is not None
    fitted = fitted_ages(reader, key, table, options.file, ages, ages_key)
    whole, read = reader.on_years(table.years, table.values), fitted.counts(table.ages)
    remedy = f"is negative; correct it, or if it means no value, add it to {key}.missing"
    _refuse(reader, table, whole, (whole < 0) & read, remedy)
    reader.ledger.take(table, reader.years, odd_numbers_at_age(table) & read)
    account_for_ages(reader, key, table, fitted, None)
    younger, oldest = whole[:, read & (table.ages < fitted.last)], whole[:, read]
    oldest, name = oldest[:, younger.shape[1] :], table.table.name
    if (partly := np.isnan(oldest).any(axis=1) & (oldest > 0).any(axis=1)).any():
        years = counted("year", reader.years[partly])
        reader.remark(Topic.LEFT_OUT, name, f"{fitted.last}+ in {years} (some of it is blank)")
    values = np.column_stack([younger, oldest.sum(axis=1)])
    if len(blank := table.ages[read & np.isnan(table.values).all(axis=0)]):
        reader.remark(Topic.DOUBTFUL, name, f"{counted('age', blank)} (blank in every year)")
    if zeros := np.count_nonzero(values == 0):
        reader.remark(Topic.UNUSED, name, f"the zeros ({zeros}, which have no logarithm)")
    reader.warn_of_jumps(f"{key} ({options.file})", outliers.year_levels(values))
    if outliers.are_proportions(table.values):
        reader.warn(
            f"The rows of {name} seem to be proportions, but {key} fits them as numbers. Multiply "
            "each row by that year's total number."
        )
    return values, fitted, table.years


def _warn_of_no_catch(reader: Reader, label: str, values: np.ndarray) -> None:
    """It is usual for the last year to have surveys alone, so that draws no warning."""
    absent, last = reader.years[~(values > 0).any(axis=1)], reader.years[-1]
    is_usual = absent.tolist() == [last] and np.isnan(values[-1]).all()
    if 0 < len(absent) < len(values) and not is_usual:
        text = (
            f"{label} are blank or 0 at every age in {listed(absent)}. That is taken "
            "as unknown, and not as no fishing, so F there follows its process. If the fishery was "
            "closed, enter a small catch."
        )
        reader.warn(Caution(text, cause="years without catch"))


def _has_several_ages(reader: Reader, key: str, options: Totals) -> bool:
    try:
        return len(_by_year_and_age(reader, key, options, None).ages) > 1
    except InputError:
        return False


def _yearly_totals(reader: Reader, key: str, options: Totals) -> tuple[Yearly, np.ndarray]:
    try:
        return read_yearly_totals(reader, key, options, zero_is_possible=False)
    except InputError:
        if options.column is not None or not _has_several_ages(reader, key, options):
            raise
    text = f"{options.file} is by age; set measure: {AT_AGE}, or name one `column` as the total"
    raise reader.error(key, text)


def _beside(
    reader: Reader, key: str, source: TableFile | None, ages: AgeRange | None, seen: np.ndarray
) -> np.ndarray:
    """A table of weights or variances, laid out as the observations that are ``seen``."""
    found, why = np.full(seen.shape, np.nan), "is not above 0; correct it, or blank"
    if source is None:
        return found

    def warn_if_absent(noun: str, absent: np.ndarray) -> None:
        if len(absent):
            reader.warn(
                f"{source.file} lacks {counted(noun, absent)}, so {key} does not apply to the "
                "observations there. Add them, as blanks if that is meant."
            )

    years = reader.years[seen.any(axis=1)]
    if ages is None:
        column = reader.yearly(reader.table(f"{key}.file", source.file, source), None, spread=None)
        reader.refuse(column, column.values <= 0, f"{why} the cell")
        warn_if_absent("year", years[(years < column.first_row) | (years > column.last_row)])
        return column.values[:, None]
    table = _by_year_and_age(reader, key, source, None)
    assert table.years is not None
    inside = (table.ages >= ages.first) & (table.ages <= ages.last)
    if not np.isnan(table.values[:, ~inside]).all():
        raise reader.error(
            key,
            f"{source.file} has ages {listed(table.ages)}, but the series has "
            f"{ages.first}-{ages.last}; remove the others",
        )
    warn_if_absent("year", np.setdiff1d(years, table.years))
    warn_if_absent("age", np.setdiff1d(ages.first + np.flatnonzero(seen.any(axis=0)), table.ages))
    values = reader.on_years(table.years, table.values)
    _refuse(reader, table, values, values <= 0, f"{why} the cell")
    reader.ledger.take(table, reader.years, np.zeros(table.values.shape, bool))
    found[:, table.ages[inside] - ages.first] = values[:, inside]
    return found


def read_measured(
    reader: Reader, identity: tuple[str, SeriesKind, str], options: Totals, ages: AgeRange | None
) -> Measured:
    """One series. Its ``series`` holds the yearly sums of numbers at age."""
    owner, kind, key = identity
    parent, by_age = key if kind == "index" else f"fleets.{owner}", None
    covered, sigma = age_range(reader, f"{parent}.ages", ages), np.full(len(reader.years), np.nan)
    if options.is_at_age:
        values, by_age, rows = _numbers_at_age(reader, key, options, ages, f"{parent}.ages")
        covered, first_row, last_row = by_age, int(rows[0]), int(rows[-1])
    else:
        column, sigma = _yearly_totals(reader, key, options)
        values, first_row, last_row = column.values[:, None], column.first_row, column.last_row
    end = last_row if options.last_year is None else min(options.last_year, last_row)
    values = np.where(reader.years[:, None] <= end, values, np.nan)
    if kind == "landings":
        _warn_of_no_catch(reader, f"{owner} {kind}", values)
    values = np.where(seen := values > 0, values, np.nan)
    has_values = ~np.isnan(values).all(axis=1)
    errors = (options.errors or Errors()) if options.estimates_errors else None
    weights, variances = (
        _beside(reader, f"{key}.errors.{name}", getattr(errors, name, None), by_age, seen)
        for name in ("weights", "variances")
    )
    sums = np.where(has_values, np.nansum(values, axis=1), np.nan)
    return Measured(
        ObservedSeries(owner, kind, key, options, covered, sums, sigma, last_row, None),
        key,
        kind="numbers_at_age" if by_age else "total",
        distribution="lognormal",
        noun="at age" if by_age else "",
        values=values,
        used=has_values & (options.likelihood_weight > 0),
        precision=sigma,
        to_bins=covered.counts(reader.ages)[:, None],
        by_weight="biomass" in getattr(options, "measure", ""),
        likelihood_weight=options.likelihood_weight,
        options={},
        ages=by_age,
        unit="numbers" if kind == "landings" else "",
        errors=errors,
        declared=(reader.years >= first_row) & (reader.years <= end),
        weights=weights,
        variances=variances if errors else sigma[:, None] ** 2,
    )
