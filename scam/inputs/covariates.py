"""Covariates, as checked arrays over years of their own."""

import copy
from dataclasses import dataclass

import numpy as np

from scam import limits
from scam.config.deviations import Covariate
from scam.inputs.reading import Reader, Yearly
from scam.inputs.remarks import Topic
from scam.inputs.side_columns import SIDE_COLUMNS, not_its_own, side_column
from scam.inputs.tables.table import Table
from scam.wording import counted, listed

_FEWEST = 3
_FAR_FROM_CENTRE = 5.0  # standard deviations


@dataclass(frozen=True)
class ObservedCovariate:
    """A covariate over the ``years`` of its process, which reach from its table to the model's.

    Attributes:
        values, sd: NaN where it is not observed; ``sd`` also where a parameter gives it.
        last: the last year that has a part. A peel moves it back with ``years.last``.
        unit: the power of ten nearest its standard deviation, in which it is searched for.
    """

    name: str
    options: Covariate
    years: np.ndarray
    values: np.ndarray
    sd: np.ndarray
    last: int
    unit: float

    @property
    def key(self) -> str:
        return f"covariates.{self.name}"

    @property
    def seen(self) -> np.ndarray:
        return ~np.isnan(self.values)


def _first_needed(reader: Reader, options: Covariate) -> int:
    """The first year in which the model needs a value.

    Without an effect on recruitment it is at least a year early, as in WHAM. That matters only to a
    random walk whose table starts later.
    """
    lags = [effect.lag for effect in options.effects.values()]
    effect = options.recruitment
    early = 1 if effect is None else effect.lag + reader.config.initial.lead_in_years
    return int(reader.years[0]) - max([early, *lags])


def _stated_sd(reader: Reader, key: str, table: Table, name: str, series: Yearly) -> np.ndarray:
    column = name if table.has(name) else None
    if name == "sd":
        column = side_column(table, name, series.used, reader.ledger.remarks)
    if column is None:
        raise reader.error(
            f"{key}.sd",
            f"{table.name} has no column {name!r}{not_its_own(table, name)}; name the column of "
            "standard deviations, give a number, or write {} to estimate one",
        )
    seen = ~np.isnan(series.values)
    sd = reader.yearly(table, column, needed=seen)
    reader.refuse(sd, seen & ~(sd.values > 0), "is no standard deviation; give a value above 0")
    if (idle := ~seen & (sd.values > 0)).any():
        years = counted("year", reader.years[idle])
        reader.remark(Topic.UNUSED, table.name, f"{column!r} in {years} (no value beside it)")
    return np.where(seen, sd.values, np.nan)


def _warn(reader: Reader, covariate: ObservedCovariate) -> None:
    key, options, values = covariate.key, covariate.options, covariate.values[covariate.seen]
    lags = sorted({effect.lag for effect in options.effects.values()})
    if lags and abs(values.mean() - options.centre) > _FAR_FROM_CENTRE * values.std():
        reader.warn(
            f"{key} has no effect at {options.centre:g}, far from its values, so what it acts on "
            f"is estimated for conditions never seen. Set {key}.centre: {values.mean():.4g}."
        )
    needed = np.unique([reader.years - lag for lag in lags]).astype(int)
    if len(gaps := needed[~np.isin(needed, covariate.years[covariate.seen])]) > len(needed) / 2:
        reader.warn(
            f"{key} is not observed in {listed(gaps)}, most of the years in which it acts, so the "
            "fish data alone set its values there."
        )


def read_covariate(reader: Reader, name: str, horizon: int) -> ObservedCovariate:
    """A covariate of a model whose arrays have ``horizon`` years.

    It loses as many of its last years as ``years.last`` cuts from those.
    """
    key, options = f"covariates.{name}", reader.config.covariates[name]
    table = reader.table(f"{key}.file", options.file, options)
    besides = (*SIDE_COLUMNS, options.sd) if isinstance(options.sd, str) else SIDE_COLUMNS
    whole = table.by_year(options.column, besides=besides)
    given, end = whole.years[~np.isnan(whole.values)], int(reader.years[0]) + horizon - 1
    first, last = min([_first_needed(reader, options), *given]), max([end, *given])
    if last - first >= 2 * limits.YEARS:
        raise reader.error(
            key, f"{options.file} has years {listed(given)}, too far from the model's; check them"
        )
    own, years = copy.copy(reader), np.arange(first, last + 1)
    own.years = years[: len(years) - (end - reader.years[-1])]
    series = own.yearly(table, options.column, besides, spread=None)
    values = series.values[~np.isnan(series.values)]
    if len(values) < _FEWEST or np.ptp(values) == 0:
        raise reader.error(
            key,
            f"{options.file} needs at least {_FEWEST} values up to {own.years[-1]}, not all the "
            "same; check its column and its years",
        )
    sd = np.full(len(own.years), np.nan)
    if isinstance(options.sd, str):
        sd = _stated_sd(own, key, table, options.sd, series)
    padding = (0, len(years) - len(own.years))
    values, sd = (np.pad(part, padding, constant_values=np.nan) for part in (series.values, sd))
    unit = 10.0 ** round(np.log10(np.nanstd(whole.values)))
    found = ObservedCovariate(name, options, years, values, sd, int(own.years[-1]), unit)
    _warn(reader, found)
    return found
