"""The rows of a composition by age or by length: which are fitted, and with what sample size."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scam.config.compositions import Proportions
from scam.errors import InputError
from scam.inputs import outliers
from scam.inputs.pooled_years import Pooling, place_pools
from scam.inputs.reading import Reader, Yearly
from scam.inputs.remarks import Remarks, Topic
from scam.inputs.side_columns import not_its_own, side_column
from scam.inputs.tables.layouts import Layout, in_year
from scam.inputs.tables.table import Table
from scam.wording import counted, listed

_ROUNDED_SUMS = (0.95, 1.05)


def side_columns(options: Proportions) -> tuple[str, ...]:
    """The columns of a composition's table that hold no fish."""
    given = options.sample_size
    return ("sample_size", given) if isinstance(given, str) else ("sample_size",)


def _sample_sizes(
    reader: Reader, key: str, table: Table, used: set[int], options: Proportions
) -> Yearly:
    """The sample sizes that go with the ``used`` columns of ``table``."""
    given = options.sample_size
    if isinstance(given, float | int):
        return Yearly(np.full(len(reader.years), float(given)), lambda year: key)
    if not isinstance(given, str):
        other = reader.table(f"{key}.sample_size.file", given.file, given)
        # A file of sample sizes needs no warning about its only column.
        default = side_column(other, "sample_size", set(), Remarks())
        return reader.yearly(other, given.column or default)
    column = given if table.has(given) else None
    if given == "sample_size":
        column = side_column(table, given, used, reader.ledger.remarks)
    if column is None and given == "sample_size" and not options.family.has_sample_size:
        return Yearly(np.ones(len(reader.years)), lambda year: key)
    if column is None:
        raise reader.error(
            f"{key}.sample_size",
            f"{table.name} has no column {given!r}{not_its_own(table, given)}; add one, or give a "
            "number, or {file: ..., column: ...}",
        )
    return reader.yearly(table, column)


@dataclass(frozen=True)
class Samples:
    """A composition's table on the assessment's years.

    Attributes:
        reader: one whose ``years`` are those of the table's rows, as a pooled row may be moved.
        read: which of the table's bins are fitted.
        whole: (years, the table's bins), NaN where it has nothing.
        sampled: the years that are fitted.
        no_catch: those that cannot be, as nothing was caught.
    """

    reader: Reader
    key: str
    options: Proportions
    table: Layout
    read: np.ndarray
    whole: np.ndarray
    sizes: np.ndarray
    sampled: np.ndarray
    no_catch: np.ndarray
    pools: Pooling

    @property
    def noun(self) -> str:
        return self.table.table.axis.noun

    @property
    def sample_size(self) -> np.ndarray:
        scaled = self.sizes * self.options.sample_size_multiplier * self.pools.share
        return np.where(self.sampled, scaled, 0.0)

    @property
    def pooling(self) -> np.ndarray | None:
        return self.pools.weights if self.options.pooled_years else None

    @property
    def in_use(self) -> np.ndarray:
        """Which of the table's own rows are fitted."""
        assert self.table.years is not None
        return np.isin(self.table.years, self.reader.years[self.sampled])

    def refuse_bad_cells(self, values: np.ndarray, names: Sequence[str]) -> None:
        """``values`` are (years, the bins that are read), and ``names`` are those bins'."""
        years, columns = self.reader.years.tolist(), np.flatnonzero(self.read).tolist()

        def where(row: int, at: int) -> str:
            return self.table.cell(years[row], columns[at], in_year(years[row], names[at]))

        blank = f"a blank beside other {self.noun}s' values"
        faults = [
            f"{where(y, at)}: {blank if np.isnan(values[y, at]) else f'{values[y, at]:g}'}"
            + " is not possible in a composition; "
            + (
                f"if it means no sample, add it to {self.key}.missing"
                if (values[y] == values[y, at]).all()
                else "give 0 or more, or leave the whole year blank"
            )
            for y, at in np.argwhere(self.sampled[:, None] & ~(values >= 0))
        ] + [
            f"{where(y, 0)}: every {self.noun} is 0 in {years[y]}, yet the sample size is "
            "above 0; leave the year blank, or set its sample size to 0"
            for y in np.flatnonzero(self.sampled & (values == 0).all(axis=1)).tolist()
        ]
        if faults:
            raise InputError(*faults)

    def take(self, odd: np.ndarray) -> None:
        """Record the rows as used. ``odd`` marks the table's cells that are out of line."""
        odd, in_use, sampled = odd.copy(), self.in_use, self.sampled
        swollen = outliers.swelling_their_rows(self.whole[sampled] / self.sizes[sampled, None])
        odd[in_use] |= swollen[np.argsort(self.reader.years[sampled])]
        self.reader.ledger.take(self.table, self.reader.years, odd & in_use[:, None] & self.read)

    def account_for_years(self) -> None:
        """Name the years that have fish or a sample size, but not both or no catch."""
        reader, options, values = self.reader, self.options, self.whole[:, self.read]
        has_fish, is_blank = (values > 0).any(axis=1), np.isnan(values).all(axis=1)
        # One sample size for all years says nothing of a year that has no row.
        is_own = options.family.has_sample_size and not isinstance(options.sample_size, float | int)
        sizes, fish = self.sizes, f"{self.noun}s"
        for topic, years, what, why in [
            (Topic.UNUSED, has_fish & (sizes == 0), fish, "a sample size of 0"),
            (Topic.LEFT_OUT, has_fish & (sizes != 0) & self.no_catch, fish, "the catch is zero"),
            (Topic.UNUSED, is_blank & (sizes > 0) & is_own, "sample size", f"no {fish}"),
        ]:
            if years.any():
                text = f"the {what} in {counted('year', reader.years[years])} ({why})"
                reader.remark(topic, self.table.table.name, text)
        if not self.sampled.any():
            reader.warn(
                f"{self.key} has no samples in {listed(reader.years)}; check the years in "
                f"{options.file}."
            )

    def proportions(self, counts: np.ndarray, fitted: np.ndarray | slice) -> np.ndarray:
        """``counts``, (years, bins), as they are fitted in the ``fitted`` bins."""
        reader, options, sampled = self.reader, self.options, self.sampled
        name, family = self.table.table.name, f"which the {options.likelihood} likelihood"
        zeros = (counts[sampled][:, fitted] == 0).sum()
        if zeros and options.zeros == "pooled":
            text = f"the zeros ({zeros}) pooled with other {self.noun}s"
            reader.remark(Topic.READ_AS, name, text)
        elif zeros and not options.family.fits_zeros:
            reader.remark(Topic.UNUSED, name, f"the zeros ({zeros}, {family} cannot fit)")
        if len(set(self.sizes[sampled])) > 1 and not options.family.has_sample_size:
            reader.remark(Topic.UNUSED, name, f"the sample sizes ({family} does not have)")
        sums, (least, most) = counts.sum(axis=1), _ROUNDED_SUMS
        if options.normalise:
            return counts / np.where(sampled, sums, 1.0)[:, None]
        if (bad := sampled & ((sums < least) | (sums > most))).any():
            raise reader.error(
                f"{self.key}.normalise",
                f"is false, but the {self.noun}s that are fitted in {name} do not add up to about "
                f"1 in {counted('year', reader.years[bad])} (the first has {sums[bad][0]:.4g}); "
                "give proportions, or remove it",
            )
        return counts


def read_samples(
    reader: Reader,
    key: str,
    options: Proportions,
    tables: tuple[Table, Layout],
    read: np.ndarray,
    no_catch: np.ndarray | bool,
) -> Samples:
    """An absent row, a blank row and a sample size of 0 all mean no sample."""
    source, table = tables
    assert table.years is not None
    sizes = _sample_sizes(reader, key, source, table.used, options)
    present = table.years[(table.values[:, read] > 0).any(axis=1)]
    taken = np.isin(reader.years, present) & (sizes.values != 0)
    pools = place_pools(reader, key, options.pooled_years, present, taken)
    if (pools.rows != reader.years).any():
        reader.ledger.take(table, reader.years, np.zeros(table.values.shape, bool))
        reader = copy.copy(reader)
        reader.years = pools.rows
        sizes = _sample_sizes(reader, key, source, table.used, options)
    whole, no_catch = reader.on_years(table.years, table.values), no_catch & ~pools.is_pooled
    has_row = ~np.isnan(whole[:, read]).all(axis=1) & (sizes.values != 0) & (pools.share > 0)
    empty = (whole[:, read] == 0).all(axis=1)
    sampled = has_row & ~no_catch & ~(empty & np.isnan(sizes.values))
    reader.refuse(sizes, sampled & ~(sizes.values > 0), "is no sample size; give 0 or more")
    return Samples(reader, key, options, table, read, whole, sizes.values, sampled, no_catch, pools)
