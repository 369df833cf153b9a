"""A table's cells arranged by year, or by year and by bins of any kind."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from scam import limits
from scam.errors import InputError, Problems
from scam.inputs.remarks import Remarks
from scam.inputs.tables.cells import Cells
from scam.inputs.tables.numbers import is_year, whole_number
from scam.inputs.tables.roles import Roles
from scam.wording import quoted

B = TypeVar("B", bound=Hashable)
Cell = tuple[int, int]
"""A row and a column."""


@dataclass(frozen=True, eq=False)
class Layout:
    """``values``, NaN where missing, for ascending ``years``.

    ``places`` has the cell in ``table`` of each value, by its year's and its bin's position, and
    ``used`` has the columns read.
    """

    years: np.ndarray | None
    values: np.ndarray
    table: Cells
    places: dict[Cell, Cell]
    used: set[int]
    remarks: Remarks

    def cell(self, year: int | None, column: int, label: str) -> str:
        """The place of a value, or ``label`` if the table has no cell for it."""
        for row in [0] if self.years is None else np.flatnonzero(self.years == year).tolist():
            if (row, column) in self.places:
                return self.table.where(*self.places[row, column])
        return f"{self.table.name}, {label}"


class YearSeries(Layout):
    """Values of shape (years,)."""

    years: np.ndarray

    def where(self, year: int) -> str:
        return self.cell(year, 0, f"year {year}")


class Bins(Protocol[B]):
    """Reads the labels of one table's ages or lengths."""

    example: str
    """What a column's heading may be, for an error."""

    def across(self, roles: Roles, remarks: Remarks) -> dict[int, B]:
        """The bin of each column that is headed by one."""

    def down(self, column: int, years: Sequence[int | None], remarks: Remarks) -> list[B]:
        """The bin of each row."""

    def order(self, labels: list[B], years: Sequence[int | None] | None) -> dict[B, int]:
        """Each bin's position, once they are checked. ``years`` are those of labels in rows."""

    def name(self, label: B) -> str:
        """A bin as a message calls it."""


def in_year(year: int | None, label: str) -> str:
    return label if year is None else f"year {year}, {label}"


def _years(table: Cells, column: int) -> list[int]:
    years, problems = [], Problems()
    cells = table.cells(column)
    # Years may be counted from 1, and then 2.000 is the second.
    calendar = any(is_year(whole_number(cell)) for cell in set(cells) - {"2.000", "2,000"})
    read = {cell: whole_number(cell, prefer_year=calendar) for cell in set(cells)}
    for i, cell in enumerate(cells):
        year = read[cell]
        if year is None or not 0 <= year <= 9999:
            problems.add(
                f"{table.where(i, column)}: {quoted(cell) if cell else 'a blank'} is not a year; "
                "write one whole year in each row, or remove the row"
            )
        years.append(year or 0)
    problems.raise_if_any()
    check_count(table, len(set(years)), limits.YEARS, "years")
    return years


def check_count(table: Cells, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{table.name} has {count:,} {what}, past the limit of {limit:,}; "
            "check that it is the right table"
        )


def repeated(table: Cells, what: str, place: Cell, first: Cell) -> str:
    if place[0] == first[0]:
        columns = table.listed([first[1], place[1]])
        return f"{table.name}: the columns {columns} are both for {what}; keep one"
    return (
        f"{table.name}, row {table.row_numbers[place[0]]}: duplicate {what}, which is already "
        f"in row {table.row_numbers[first[0]]}; keep one"
    )


def by_year(table: Cells, column: str | None, besides: Sequence[str]) -> YearSeries:
    roles = Roles(table, besides)
    if roles.year is None and roles.years_across:
        raise InputError(
            f"{table.name} has years across the top and numbers down the side, which are taken for "
            f"{table.axis.noun}s; for a series by year, start its row with a word, such as landings"
        )
    if roles.year is None:
        raise InputError(
            f"{table.name} has no column of years, only {table.listed()}; "
            "give each year a row, under the heading 'year'"
        )
    problems, remarks = Problems(), Remarks(table.name)
    years: list[int] = []
    values = None
    with problems.collect():
        years = _years(table, roles.year)
    with problems.collect():
        position = roles.value_column(column, remarks)
        values = table.converted(position)
    rows: dict[int, int] = {}
    for i, year in enumerate(years):
        first = rows.setdefault(year, i)
        if first == i:
            continue
        if roles.bin is None or column is None:
            problems.add(repeated(table, f"year {year}", (i, 0), (first, 0)))
        elif values is not None and np.isnan(values[first]):
            rows[year] = i
        elif values is not None and not np.isnan(values[i]) and values[i] != values[first]:
            problems.add(
                f"{table.where(i, position)}: differs from row {table.row_numbers[first]}, which "
                f"is also for {year}; give one value for each year"
            )
    problems.raise_if_any()
    assert values is not None
    order = sorted(rows)
    places = {(at, 0): (rows[year], position) for at, year in enumerate(order)}
    chosen = values[[rows[year] for year in order]]
    return YearSeries(np.array(order), chosen, table, places, {roles.year, position}, remarks)


def _across(roles: Roles, column: str | None, bins: Bins[B], remarks: Remarks) -> dict[int, B]:
    table, column = roles.table, roles.narrow_to(column)
    found = bins.across(roles, remarks)
    if column is not None:
        raise InputError(f"{table.name} has a column for each {table.axis.noun}; remove `column`")
    if roles.year is None and len(table) > 1:
        raise InputError(
            f"{table.name} has {len(table)} rows but no column of years; add one headed 'year'"
        )
    return found


def by_bin(roles: Roles, column: str | None, bins: Bins[B]) -> tuple[Layout, dict[B, int]]:
    """Values of shape (years or 1, bins) from a wide or a long table, and each bin's position."""
    table = roles.table
    problems, remarks = Problems(), Remarks(table.name)
    # The year and the bin of each row, or of each column of values.
    row_years: Sequence[int | None] = [None] * len(table)
    column_years: dict[int, int] = {}
    column_bins: dict[int, B] = {}
    if roles.bin is None:
        column_bins = _across(roles, column, bins, remarks)
        positions = list(column_bins)
        roles.refuse_others(positions, bins.example, problems)
    elif roles.years_across and roles.year is None and column is None:
        column_years = roles.years_across
        positions = list(column_years)
        check_count(table, len(positions), limits.YEARS, "years")
        roles.refuse_others(positions, "a year", problems)
    else:
        positions = [roles.value_column(column, remarks)]
    numbers = {}
    for position in positions:
        with problems.collect():
            numbers[position] = table.converted(position)
    with problems.collect():
        row_years = row_years if roles.year is None else _years(table, roles.year)
        row_bins = [] if roles.bin is None else bins.down(roles.bin, row_years, remarks)
        order = bins.order(row_bins or list(column_bins.values()), row_years if row_bins else None)
        found: dict[tuple[int | None, int], Cell] = {}
        for i, year in enumerate(row_years):
            for j in positions:
                label = row_bins[i] if row_bins else column_bins[j]
                key = (column_years.get(j, year), order[label])
                if (first := found.setdefault(key, (i, j))) != (i, j):
                    # Name only what the two rows, or the two columns, have in common.
                    if first[0] == i:
                        what = f"year {key[0]}" if column_years else bins.name(label)
                    elif column_bins:
                        what = f"year {key[0]}"
                    else:
                        what = in_year(year, bins.name(label))
                    problems.add(repeated(table, what, (i, j), first))
                    break
    problems.raise_if_any()
    years = sorted({year for year, _ in found if year is not None})
    row_of: dict[int | None, int] = {year: i for i, year in enumerate(years)}
    values = np.full((len(years) or 1, max(order.values()) + 1), np.nan)
    places = {(row_of.get(year, 0), at): cell for (year, at), cell in found.items()}
    for at, (i, j) in places.items():
        values[at] = numbers[j][i]
    used = {i for i in (roles.year, roles.bin, *positions) if i is not None}
    return Layout(np.array(years) if years else None, values, table, places, used, remarks), order
