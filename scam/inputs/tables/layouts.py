"""A table's cells arranged by year, by age, or by both."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scam import limits
from scam.errors import InputError, Problems
from scam.inputs.remarks import Remarks, Topic
from scam.inputs.tables import headers
from scam.inputs.tables.cells import Cells
from scam.inputs.tables.numbers import is_blank, is_year, whole_number
from scam.inputs.tables.text import is_error_value
from scam.wording import quoted

Age = tuple[int, bool]
"""An age, and whether it is marked as a plus group."""
Cell = tuple[int, int]
"""A row and a column."""


@dataclass(frozen=True, eq=False)
class Layout:
    """``values``, NaN where missing, for ascending ``years``.

    ``places`` has the cell in ``table`` of each value, by its year's and its age's position, and
    ``used`` has the columns read.
    """

    years: np.ndarray | None
    values: np.ndarray
    table: Cells
    places: dict[Cell, Cell]
    used: set[int]
    remarks: Remarks

    def _where(self, year: int | None, column: int, label: str) -> str:
        for row in [0] if self.years is None else np.flatnonzero(self.years == year).tolist():
            if (row, column) in self.places:
                return self.table.where(*self.places[row, column])
        return f"{self.table.name}, {label}"


class YearSeries(Layout):
    """Values of shape (years,)."""

    years: np.ndarray

    def where(self, year: int) -> str:
        return self._where(year, 0, f"year {year}")


@dataclass(frozen=True, eq=False)
class AgeTable(Layout):
    """Values of shape (years or 1, ages), for ascending ``ages``."""

    ages: np.ndarray
    plus: bool

    def where(self, year: int | None, age: int) -> str:
        label = _label(None if self.years is None else year, age)
        return self._where(year, age - self.ages[0], label)


def _label(year: int | None, age: int) -> str:
    return f"age {age}" if year is None else f"year {year}, age {age}"


class _Roles:
    """Which columns hold the years and the ages, and which are left to hold values."""

    def __init__(self, table: Cells, besides: Sequence[str]) -> None:
        self.table = table
        names = table.columns
        self.year = self._only([i for i, n in enumerate(names) if headers.is_year_name(n)], "years")
        self.age = self._only([i for i, n in enumerate(names) if headers.is_age_name(n)], "ages")
        self.years_across = {
            i: year for i, h in enumerate(table.labels) if (year := headers.read_year_heading(h))
        }
        self._turn_corner()
        taken = self._row_names() | {self.year, self.age}
        taken |= {i for name in besides for i in table.matches(name)}
        self.rest = [i for i in range(len(names)) if i not in taken]

    def is_text(self, position: int) -> bool:
        """Whether a column holds words alone, such as notes or the stock's name."""
        cells = [cell for cell in set(self.table.cells(position)) if not is_blank(cell)]
        if any(map(is_error_value, cells)):
            return False
        starts = (cell.lstrip("<>=~#+-−.,($ ")[:1] for cell in cells)
        return bool(cells) and all(start.isalpha() or start in ("*", "†") for start in starts)

    def _only(self, positions: list[int], what: str) -> int | None:
        if len(positions) > 1:
            raise InputError(
                f"{self.table.name}: the columns {self.table.listed(positions)} could each hold "
                f"the {what}; rename or remove all but one"
            )
        return positions[0] if positions else None

    def _turn_corner(self) -> None:
        """A corner cell may name what runs across the top, not what runs down the side."""
        all_years = all(is_year(whole_number(label)) for label in set(self.table.cells(0)))
        if self.age == 0 and self.year is None and all_years:
            self.year, self.age = 0, None
        elif self.year == 0 and self.age is None and self.years_across and not all_years:
            self.year, self.age = None, 0

    def _row_names(self) -> set[int]:
        """The first columns, if they name the rows. R adds one each time that it saves a table."""
        table, found = self.table, []
        for i, label in enumerate(table.labels):
            if not (headers.is_row_names(label) or headers.is_corner(table.columns[i])):
                break
            found.append(i)
        taken = set()
        for i in found[::-1]:
            labels = table.cells(i)
            numbers = [whole_number(label) for label in dict.fromkeys(labels)]
            if self.year is None and not self.years_across and any(map(is_year, numbers[:2])):
                self.year = i
            elif self.age is None and self.years_across:
                self.age = i
            # A column that is really called x holds data unless it counts the rows.
            counts = None not in numbers and len(numbers) == len(labels)
            if counts or (i == 0 and table.columns[0] != "x"):
                taken.add(i)
        return taken

    def value_column(self, column: str | None, remarks: Remarks) -> int:
        table = self.table
        if column is not None:
            return table.position(column)
        if len(self.rest) == 1:
            return self.rest[0]
        labels = [
            i for i in self.rest if headers.heads_labels(table.columns[i]) and self.is_text(i)
        ]
        if len(left := [i for i in self.rest if i not in labels]) == 1:
            remarks.add(
                Topic.DOUBTFUL,
                f"{table.line} {table.listed(left)} (taken for the values, as there are only words "
                f"in {table.listed(labels)}; set `column` to confirm it)",
            )
            return left[0]
        if not self.rest:
            raise InputError(
                f"{table.name} has no column of values, only {table.listed()}; add one, or set "
                "`column`"
            )
        raise InputError(
            f"{table.name} has several {table.line}s that could hold the values "
            f"({table.listed(self.rest)}); set `column` to the one to use"
        )

    def refuse_others(self, understood: Sequence[int], expected: str, problems: Problems) -> None:
        table = self.table
        for i in sorted(set(self.rest) - set(understood)):
            if not (headers.is_total(table.columns[i]) or self.is_text(i)):
                problems.add(
                    f"{table.name}, {table.line} {table.listed([i])}: is not understood; "
                    f"remove it, or head it with {expected}"
                )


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
    _check_count(table, len(set(years)), limits.YEARS, "years")
    return years


def _counted_plus(
    ages: Sequence[Age | None], years: Sequence[int | None], label: str, remarks: Remarks
) -> list[Age]:
    """The ages, with a plus group that has no number put one above the oldest of its year."""
    oldest: dict[int | None, int] = {}
    for year, age in zip(years, ages, strict=True):
        oldest[year] = max(oldest.get(year, -1), -1 if age is None else age[0])
    whole = [age or (oldest[year] + 1, True) for year, age in zip(years, ages, strict=True)]
    for age in sorted({new for old, new in zip(ages, whole, strict=True) if old is None}):
        remarks.add(Topic.READ_AS, f"{quoted(label)} is age {age[0]}+")
    return whole


def _ages(table: Cells, column: int, years: Sequence[int | None], remarks: Remarks) -> list[Age]:
    ages: list[Age | None] = []
    problems, plus = Problems(), ""
    cells = table.cells(column)
    read = {cell: headers.read_age(cell) for cell in set(cells)}
    for i, cell in enumerate(cells):
        if (age := read[cell]) is not None and not age[2]:
            ages.append(age[:2])
        elif headers.is_plus_group(cell) and any(read.values()):
            ages.append(None)
            plus = cell
        else:
            problems.add(
                f"{table.where(i, column)}: {quoted(cell) if cell else 'a blank'} is not an age; "
                "write a whole number such as 3, or 6+ for a plus group"
            )
    problems.raise_if_any()
    return _counted_plus(ages, years, plus, remarks)


def _check_count(table: Cells, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{table.name} has {count:,} {what}, past the limit of {limit:,}; "
            "check that it is the right table"
        )


def _repeated(table: Cells, what: str, place: Cell, first: Cell) -> str:
    if place[0] == first[0]:
        columns = table.listed([first[1], place[1]])
        return f"{table.name}: the columns {columns} are both for {what}; keep one"
    return (
        f"{table.name}, row {table.row_numbers[place[0]]}: duplicate {what}, which is already "
        f"in row {table.row_numbers[first[0]]}; keep one"
    )


def by_year(table: Cells, column: str | None, besides: Sequence[str]) -> YearSeries:
    roles = _Roles(table, besides)
    if roles.year is None and roles.years_across:
        raise InputError(
            f"{table.name} has years across the top and numbers down the side, which are taken for "
            "ages; for a series by year, start its row with a word, such as landings"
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
        if roles.age is None or column is None:
            problems.add(_repeated(table, f"year {year}", (i, 0), (first, 0)))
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


def by_age(table: Cells, column: str | None, besides: Sequence[str], moving_plus: bool) -> AgeTable:
    roles = _Roles(table, besides)
    problems, remarks = Problems(), Remarks(table.name)
    # The year and the age of each row, or of each column of values.
    row_years: Sequence[int | None] = [None] * len(table)
    row_ages: list[Age] = []
    column_years: dict[int, int] = {}
    column_ages: dict[int, Age] = {}
    if roles.age is None:
        column_ages = _age_columns(roles, column, remarks)
        positions = list(column_ages)
        roles.refuse_others(positions, "an age such as 3, Age 3 or 6+", problems)
    elif roles.years_across and roles.year is None and column is None:
        column_years = roles.years_across
        positions = list(column_years)
        _check_count(table, len(positions), limits.YEARS, "years")
        roles.refuse_others(positions, "a year", problems)
    else:
        positions = [roles.value_column(column, remarks)]
    numbers = {}
    for position in positions:
        with problems.collect():
            numbers[position] = table.converted(position)
    with problems.collect():
        row_years = row_years if roles.year is None else _years(table, roles.year)
        row_ages = [] if roles.age is None else _ages(table, roles.age, row_years, remarks)
        labels = row_ages or list(column_ages.values())
        ages, plus = _age_range(table, labels)
        _refuse_early_plus(table, labels, row_years if moving_plus and row_ages else None)
        found: dict[tuple[int | None, int], Cell] = {}
        for i, year in enumerate(row_years):
            for j in positions:
                key = (column_years.get(j, year), (column_ages.get(j) or row_ages[i])[0])
                if (first := found.setdefault(key, (i, j))) != (i, j):
                    # Name only what the two rows, or the two columns, have in common.
                    if first[0] == i:
                        what = f"year {key[0]}" if column_years else f"age {key[1]}"
                    elif column_ages:
                        what = f"year {key[0]}"
                    else:
                        what = _label(year, key[1])
                    problems.add(_repeated(table, what, (i, j), first))
                    break
    problems.raise_if_any()
    years = sorted({year for year, _ in found if year is not None})
    row_of: dict[int | None, int] = {year: i for i, year in enumerate(years)}
    youngest, values = int(ages[0]), np.full((len(years) or 1, len(ages)), np.nan)
    places = {(row_of.get(year, 0), age - youngest): cell for (year, age), cell in found.items()}
    for at, (i, j) in places.items():
        values[at] = numbers[j][i]
    used = {i for i in (roles.year, roles.age, *positions) if i is not None}
    dated = np.array(years) if years else None
    return AgeTable(dated, values, table, places, used, remarks, ages, plus)


def _age_columns(roles: _Roles, column: str | None, remarks: Remarks) -> dict[int, Age]:
    table = roles.table
    # A heading over several ages, such as Females, picks those columns.
    if column is not None and len(group := [i for i in table.under(column) if i in roles.rest]) > 1:
        roles.rest, column = group, None
    found = {i: age for i in roles.rest if (age := headers.read_age(table.labels[i]))}
    if not found:
        raise InputError(
            f"{table.name} has no ages in its columns {table.listed()}; "
            "head one column 'age', or head a column for each age, such as 1, Age 2 or 6+"
        )
    if column is not None:
        raise InputError(f"{table.name} has a column for each age; remove `column`")
    if roles.year is None and len(table) > 1:
        raise InputError(
            f"{table.name} has {len(table)} rows but no column of years; add one headed 'year'"
        )
    units = {age[2]: i for i, age in found.items()}
    if len(units) > 1:
        raise InputError(
            f"{table.name}: the columns {table.listed(list(units.values()))} differ in their unit "
            "or ending; give every age in the same unit, and head them alike"
        )
    stated = {
        headers.normalise(part): i
        for i in found
        for part in table.parts[i]
        if headers.is_unit(part) and part != table.labels[i]
    }
    if len(set(stated.values())) > 1:
        remarks.add(
            Topic.DOUBTFUL,
            f"columns {table.listed(list(stated.values()))} (their units differ, and are not "
            "applied; give every age in the same unit)",
        )
    ages: dict[int, Age | None] = {i: age[:2] for i, age in found.items()}
    plus = [i for i in roles.rest if headers.is_plus_group(table.labels[i])]
    ages |= dict.fromkeys(plus)
    label = table.labels[plus[0]] if plus else ""
    whole = _counted_plus(list(ages.values()), [None] * len(ages), label, remarks)
    return dict(zip(ages, whole, strict=True))


def _age_range(table: Cells, labels: list[Age]) -> tuple[np.ndarray, bool]:
    ages = sorted({age for age, _ in labels})
    _check_count(table, len(ages), limits.AGES, "ages")
    if gaps := sorted(set(range(ages[0], ages[-1])) - set(ages)):
        raise InputError(
            f"{table.name} has ages {ages[0]} to {ages[-1]} but not age "
            f"{', '.join(map(str, gaps[:10]))}; give every age between"
        )
    return np.array(ages), (ages[-1], True) in labels


def _refuse_early_plus(table: Cells, labels: list[Age], years: Sequence[int | None] | None) -> None:
    """Refuse a plus group below the oldest age: that of its own year, if ``years`` are given."""
    pairs = list(zip(years or [None] * len(labels), labels, strict=True))
    oldest = {year: age for year, (age, _) in sorted(pairs, key=lambda pair: pair[1])}
    for year, (age, plus) in pairs:
        if plus and age != oldest[year]:
            raise InputError(
                f"{table.name}: {age}+ is a plus group, but the ages go on to {oldest[year]}; "
                "only the oldest age can be one"
            )
