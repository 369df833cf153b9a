"""A table's cells arranged by age, or by year and age."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scam import limits
from scam.errors import InputError, Problems
from scam.inputs.remarks import Remarks, Topic
from scam.inputs.tables import headers
from scam.inputs.tables.cells import Cells
from scam.inputs.tables.layouts import Layout, by_bin, check_count, in_year, repeated
from scam.inputs.tables.roles import Roles
from scam.wording import quoted

Age = tuple[int, bool]
"""An age, and whether it is marked as a plus group."""


@dataclass(frozen=True, eq=False)
class AgeTable(Layout):
    """Values of shape (years or 1, ages), for ascending ``ages``."""

    ages: np.ndarray
    plus: bool

    def where(self, year: int | None, age: int) -> str:
        label = in_year(None if self.years is None else year, f"age {age}")
        return self.cell(year, age - self.ages[0], label)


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


def _age_columns(roles: Roles, remarks: Remarks) -> dict[int, Age]:
    table = roles.table
    found = {i: age for i in roles.rest if (age := headers.read_age(table.labels[i]))}
    if not found:
        raise InputError(
            f"{table.name} has no ages in its columns {table.listed()}; "
            "head one column 'age', or head a column for each age, such as 1, Age 2 or 6+"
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
    check_count(table, len(ages), limits.AGES, "ages")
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


@dataclass
class _Ages:
    """The ``layouts.Bins`` of a table by age."""

    table: Cells
    moving_plus: bool = False
    example: str = "an age such as 3, Age 3 or 6+"

    def across(self, roles: Roles, remarks: Remarks) -> dict[int, Age]:
        return _age_columns(roles, remarks)

    def down(self, column: int, years: Sequence[int | None], remarks: Remarks) -> list[Age]:
        return _ages(self.table, column, years, remarks)

    def order(self, labels: list[Age], years: Sequence[int | None] | None) -> dict[Age, int]:
        youngest = int(_age_range(self.table, labels)[0][0])
        _refuse_early_plus(self.table, labels, years if self.moving_plus else None)
        return {label: label[0] - youngest for label in labels}

    def name(self, label: Age) -> str:
        return f"age {label[0]}"


def arrange(table: Cells, column: str | None, besides: Sequence[str], moves: bool) -> AgeTable:
    found, order = by_bin(Roles(table, besides), column, _Ages(table, moves))
    ages, plus = _age_range(table, list(order))
    return AgeTable(**vars(found), ages=ages, plus=plus)


def matrix(table: Cells) -> AgeTable:
    """A table with true ages down its first column, which stand as its ``years``."""
    roles, problems, remarks = Roles(table, ()), Problems(), Remarks(table.name)
    side, bins = roles.bin or 0, _Ages(table)
    corner = re.split(r"[/\\|]", table.columns[side])[0]
    if roles.year is not None or headers.holds_age(corner) or re.search("read|obs|assign", corner):
        raise InputError(
            f"{table.name} starts with the column {table.listed([side])}; give it a row for each "
            "true age, under the heading 'age', and a column for each age read"
        )
    roles.rest = [i for i in roles.rest if i != side]
    read = bins.across(roles, remarks)
    roles.refuse_others(list(read), bins.example, problems)
    true = bins.down(side, [None] * len(table), remarks)
    rows, columns = bins.order(true, None), bins.order(list(read.values()), None)
    places: dict[tuple[int, int], tuple[int, int]] = {}
    values = np.empty((max(rows.values()) + 1, max(columns.values()) + 1))
    for j, age_read in read.items():
        with problems.collect():
            for i, number in enumerate(table.converted(j)):
                at = rows[true[i]], columns[age_read]
                values[at] = number
                if (first := places.setdefault(at, (i, j))) != (i, j):
                    what = bins.name(age_read if first[0] == i else true[i])
                    raise InputError(repeated(table, what, (i, j), first))
    problems.raise_if_any()
    down, across = _age_range(table, true)[0], _age_range(table, list(read.values()))
    return AgeTable(down, values, table, places, {side, *read}, remarks, *across)
