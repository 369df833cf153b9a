"""Landings, discards and indices, as checked arrays."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from scam.config.ages import AgeRange
from scam.config.compositions import Composition
from scam.config.parameter import Kind, Parameter, sigma_from_cv
from scam.config.series import Totals
from scam.inputs import outliers
from scam.inputs.reading import Reader, Yearly
from scam.inputs.remarks import Topic
from scam.inputs.side_columns import SIDE_COLUMNS, not_its_own, side_column
from scam.inputs.tables.table import Table
from scam.wording import counted

SeriesKind = Literal["landings", "discards", "index"]


@dataclass(frozen=True)
class ObservedAges:
    """An age composition.

    ``proportions`` is (years, model ages), zero outside ``ages`` and in years without a sample,
    where ``sample_size`` is zero too. ``row_sums`` are the table's own, before normalising.
    ``pooling`` is as in ``Observation``.
    """

    key: str
    options: Composition
    ages: AgeRange
    proportions: np.ndarray
    sample_size: np.ndarray
    row_sums: np.ndarray
    pooling: np.ndarray | None = None


@dataclass(frozen=True)
class ObservedSeries:
    """A series of yearly totals, NaN where missing, with their log-scale ``sigma``.

    ``owner`` is the fleet's or index's name, and ``key`` the series' dotted key in the YAML.
    ``last_row`` is the last year in its table, which may be after ``years.last``.
    """

    owner: str
    kind: SeriesKind
    key: str
    options: Totals
    ages: AgeRange
    values: np.ndarray
    sigma: np.ndarray
    last_row: int
    composition: ObservedAges | None

    @property
    def label(self) -> str:
        return f"{self.owner} {self.shown}"

    @property
    def shown(self) -> str:
        """Its kind as users see it. To the model, a fleet of discards has landings of no value."""
        return (
            "discards"
            if self.key.endswith(".dead_discards") and self.kind == "landings"
            else self.kind
        )


@dataclass(frozen=True, eq=False)
class Observation:
    """Anything observed of one series' fish, in the one form that the model fits.

    Attributes:
        series: the landings, discards or index whose fish it is of.
        key: its dotted key in the YAML.
        kind, distribution: its modules in ``model/observations`` and ``model/distributions``.
        noun: what follows the series' label in its own.
        values: (years, bins). They count only in the years that are ``used``, (years,).
        precision: (years,) as its distribution takes it: a standard deviation or a sample size.
        to_bins: (ages, columns), which sums the fish at age into what its kind predicts from.
        by_weight: whether the fish are weighed before they are summed.
        options: the numbers that its distribution reads.
        parameters: those that its distribution estimates: the settings and kind of each.
        ages: for proportions, the ages fitted; the bins are the model's ages. None for one value.
        unit: ``biomass`` or ``numbers``, if it is in one of the declared units.
        variant: what else sets it apart from those of its kind and distribution.
        kept: (years,) for proportions, the share of the fish that were not dropped.
        name: what tells it from its series' other compositions of its kind; empty for the first.
        edges: (bins + 1,) for lengths, from 0 to infinity. ``to_bins`` is then one column, of
            the ages that count.
        bin_labels: for lengths, the bins as the table names them.
        middles: (bins,) for lengths, the one that stands for each bin in a mean or a figure.
        curves: (years,) for lengths, the position of each year's curve in ``length_at_age``.
        pooling: (years, years) if it has ``pooled_years``: each row's weights, summing to 1.
        counted: (ages,) the share of each age in the total that proportions are of, if that total
            is not the sum of the bins.
        normalised: whether proportions were divided by their sum.
        misreads: whether ``to_bins`` has ageing error in it.
    """

    series: ObservedSeries
    key: str
    kind: str
    distribution: str
    noun: str
    values: np.ndarray
    used: np.ndarray
    precision: np.ndarray
    to_bins: np.ndarray
    by_weight: bool
    likelihood_weight: float
    options: dict[str, float]
    parameters: dict[str, tuple[Parameter | None, Kind]] = field(default_factory=dict)
    ages: AgeRange | None = None
    unit: str = ""
    variant: tuple[str, ...] = ()
    kept: np.ndarray | float = 1.0
    name: str = ""
    edges: np.ndarray | None = None
    bin_labels: tuple[str, ...] = ()
    middles: np.ndarray | None = None
    curves: np.ndarray | None = None
    pooling: np.ndarray | None = None
    counted: np.ndarray | None = None
    normalised: bool = True
    misreads: bool = False

    @property
    def is_binned(self) -> bool:
        """Whether it has several values in a year."""
        return self.ages is not None or self.edges is not None

    def fitted_bins(self, ages: np.ndarray) -> np.ndarray:
        """The positions of the bins that are fitted, given the model's ``ages``."""
        if self.ages is None:
            return np.arange(self.values.shape[1])
        return np.flatnonzero((ages >= self.ages.first) & (ages <= self.ages.last))

    @property
    def sampled(self) -> np.ndarray:
        """The years whose fish it is of, (years,). A pooled row stands for several."""
        return self.used if self.pooling is None else self.used @ self.pooling > 0

    @property
    def owner(self) -> str:
        """Its series' fleet or index, with any name of its own."""
        return f"{self.series.owner} ({self.name})" if self.name else self.series.owner

    @property
    def what(self) -> str:
        """Its label without its owner's name, such as "landings ages"."""
        return f"{self.series.shown} {self.noun}".strip()

    @property
    def label(self) -> str:
        return f"{self.owner} {self.what}"

    @property
    def stack(self) -> str:
        """Names those with which it is computed as one array."""
        return " ".join([self.kind, self.distribution, *self.variant])


def age_range(reader: Reader, key: str, ages: AgeRange | None) -> AgeRange:
    """The ages given, or all of the model's."""
    first, last = int(reader.ages[0]), int(reader.ages[-1])
    if ages is None:
        return AgeRange(first=first, last=last)
    if ages.first < first or ages.last > last:
        raise reader.error(
            key, f"{ages.first}-{ages.last} goes beyond the model's ages; stay in {first}-{last}"
        )
    return ages


def _sigma(
    reader: Reader, key: str, table: Table, options: Totals, series: Yearly, needed: np.ndarray
) -> np.ndarray:
    given = options.sd if options.sd is not None else options.cv
    is_sd = options.sd is not None
    if given is None:
        cv, sd = (side_column(table, n, series.used, reader.ledger.remarks) for n in ("cv", "sd"))
        if (cv is None) == (sd is None):
            raise reader.error(
                key,
                f"the precision of {table.name} is not clear; add cv with a number or a column"
                + not_its_own(table, "cv", "sd"),
            )
        is_sd, given = sd is not None, sd or cv
    if isinstance(given, str):
        # A percentage among fractions is only a hundredfold.
        column = reader.yearly(table, given, spread=outliers.FIFTYFOLD, needed=needed)
        if (idle := np.isnan(series.values) & (column.values > 0)).any():
            years = counted("year", reader.years[idle])
            reader.remark(Topic.UNUSED, table.name, f"{given!r} in {years} (no value beside it)")
        reader.refuse(
            column, needed & ~(column.values > 0), "is no precision; give a value above 0"
        )
        spread = np.where(column.values > 0, column.values, np.nan)
    else:
        spread = np.full(len(reader.years), given)
    if needed.any() and np.median(spread[needed]) > 3:
        reader.ledger.others.append(
            f"{key} has a typical {'sd' if is_sd else 'CV'} of {np.median(spread[needed]):g}; "
            "if that is a percentage, divide it by 100."
        )
    as_given = is_sd or reader.config.likelihood.lognormal_sigma == "cv"
    return spread if as_given else sigma_from_cv(spread)


def read_yearly_totals(
    reader: Reader, key: str, options: Totals, *, zero_is_possible: np.ndarray | bool
) -> tuple[Yearly, np.ndarray]:
    """A series and its log-scale standard deviations, which are NaN if they are to be estimated."""
    table = reader.table(f"{key}.file", options.file, options)
    spreads = [name for name in (options.cv, options.sd) if isinstance(name, str)]
    series = reader.yearly(table, options.column, (*SIDE_COLUMNS, *spreads), spread=None)
    values, remedy = series.values, f"or set {key}.missing: [0]"
    if not reader.config.has_f_states:
        remedy = f"set {key}.missing: [0], or set {key}.constant"
    with reader.problems.collect():
        reader.refuse(
            series,
            values < 0,
            f"is negative; correct it, or if it means no value, add it to {key}.missing",
        )
    with reader.problems.collect():
        reader.refuse(
            series,
            (values == 0) & ~np.asarray(zero_is_possible) & (options.constant == 0),
            f"cannot have a lognormal error; leave the cell blank, {remedy}",
        )
    if not series.seems_misread:
        reader.warn_of_jumps(f"{key} ({options.file})", values)
    needed = (values > 0) | ((values == 0) & ~np.asarray(zero_is_possible))
    if options.estimates_errors:
        return series, np.full(len(values), np.nan)
    return series, _sigma(reader, key, table, options, series, needed)


def read_totals(
    reader: Reader, key: str, options: Totals, *, zero_is_possible: np.ndarray | bool
) -> tuple[np.ndarray, np.ndarray, int]:
    """A series' values and log-scale standard deviations, each (years,), and its last row."""
    series, sigma = read_yearly_totals(reader, key, options, zero_is_possible=zero_is_possible)
    return series.values, sigma, series.last_row
