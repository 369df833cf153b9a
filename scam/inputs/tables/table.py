"""The one reader of tables: CSV, TSV, white-space text and xlsx. See docs/tables.md."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from scam.config.base import TableOptions
from scam.errors import InputError
from scam.inputs.remarks import Remarks, Topic
from scam.inputs.tables import layouts
from scam.inputs.tables.frame import frame
from scam.inputs.tables.headers import normalise, without_flag
from scam.inputs.tables.layouts import AgeTable, YearSeries
from scam.inputs.tables.numbers import decimal_marks, is_blank, read_number
from scam.inputs.tables.text import SPACE, split_text
from scam.inputs.tables.workbook import Formula, Sheet, read_sheet
from scam.inputs.tables.years import Frame, plain_years
from scam.text import check_size, decode, is_guessed, looks_garbled
from scam.wording import counted, quoted

__all__ = ["AgeTable", "Table", "YearSeries", "parse_table"]

T = TypeVar("T")
_POINT_IF_ANY = "1.234 is a decimal, but 1,234 is in doubt"
_UNSAVED = "is a formula with no saved result; open the workbook in a spreadsheet and save it"


def parse_table(data: bytes, name: str, options: TableOptions) -> "Table":
    """The table in a file's bytes. The format is known from the content, not from ``name``."""
    check_size(data, name)
    separator, guessed, sheet = None, False, None
    if data.startswith(b"PK\x03\x04"):
        sheet = read_sheet(data, name, options.sheet)
        rows, name = sheet.rows, f"{name}, sheet {options.sheet!r}" if options.sheet else name
    elif options.sheet is not None:
        raise InputError(f"{name} is not an xlsx workbook, so it has no sheets; remove `sheet`")
    else:
        rows, separator = split_text(decode(data, name, options.encoding), name)
        guessed = options.encoding is None and is_guessed(data)
    remarks = Remarks(name)
    found = frame(rows, name, separator, sheet.merged if sheet else [], remarks)
    found = plain_years(found, options.season_year, remarks)
    table = Table(found, remarks, options, separator, guessed)
    if sheet is not None:
        table.sheets = [sheet.title, *sheet.others]
        _name_hidden(sheet, found, remarks)
    return table


def _name_hidden(sheet: Sheet, found: Frame, remarks: Remarks) -> None:
    numbers = set(found.file_rows or (row.number for row in found.rows))
    used = {i for r in sheet.rows if r.number in numbers for i, c in enumerate(r.cells, 1) if c}
    for noun, hidden in [
        ("row", sheet.hidden_rows & numbers),
        ("column", sheet.hidden_columns & used),
    ]:
        if hidden:
            remarks.add(Topic.READ_AS, f"hidden {counted(noun, hidden)} like any other")


@dataclass
class Usage:
    """The columns that were asked for one by one, and the layouts that were."""

    numbers: set[int] = field(default_factory=set)
    text: set[int] = field(default_factory=set)
    by_part: set[int] = field(default_factory=set)
    """Those of ``numbers`` that were asked for by the lower part of their heading alone."""
    layouts: dict[YearSeries | AgeTable, None] = field(default_factory=dict)


class Table:
    """Cells under a header. A cell is converted only when its column is asked for.

    Methods take a column by name or by position.

    Attributes:
        headings: each column's heading, with its rows joined.
        labels: the part of each heading that says what the column holds, such as its age.
        columns: the normalised ``labels``.
        remarks: what was passed over or assumed in finding the header and the rows.
        sheets: a workbook's sheets that have cells, this one first.
    """

    def __init__(
        self,
        found: Frame,
        remarks: Remarks,
        options: TableOptions,
        separator: str | None,
        encoding_guessed: bool,
    ) -> None:
        self.name, self.remarks = remarks.name, remarks
        self.headings = [heading.text for heading in found.headings]
        self.parts = [heading.parts for heading in found.headings]
        self.labels = [heading.label for heading in found.headings]
        self.columns = [normalise(label) for label in self.labels]
        self.row_numbers = [row.number for row in found.rows]
        self.sheets: list[str] = []
        self.usage = Usage()
        self._whole_names = [normalise(heading) for heading in self.headings]
        self._names = [heading.names() for heading in found.headings]
        self._rows, self._file_rows = found.rows, found.file_rows
        self._kept: dict[object, Any] = {}
        self._decimal = options.decimal
        self._separator = separator
        self._encoding_guessed = encoding_guessed
        self._missing_text = {c.strip().casefold() for c in options.missing if isinstance(c, str)}
        codes = (read_number(c, ".") if isinstance(c, str) else c for c in options.missing)
        self._missing_numbers = {code for code in codes if code is not None}

    def __len__(self) -> int:
        return len(self._rows)

    def __eq__(self, other: object) -> bool:
        """A table is the same one however often it is taken ``afresh``."""
        return isinstance(other, Table) and other._rows is self._rows

    def __hash__(self) -> int:
        return id(self._rows)

    def afresh(self) -> "Table":
        """The same table, with a record of its own of what is asked of it."""
        table = copy.copy(self)
        table.usage = Usage()
        return table

    def once(self, key: object, make: Callable[[], T]) -> T:
        """Keep what ``make`` gives, since the variants of an assessment share its tables."""
        if key not in self._kept:
            self._kept[key] = make()
        kept: T = self._kept[key]
        return kept

    def matches(self, column: str) -> list[int]:
        """The columns with this whole heading, or else those with it as a part of theirs."""
        name = normalise(column)
        whole = [i for i, own in enumerate(self._whole_names) if own == name]
        return whole or self.under(column)

    def under(self, heading: str) -> list[int]:
        name = normalise(heading)
        return [i for i, names in enumerate(self._names) if name in names]

    def upper(self, position: int) -> str:
        """The top row of a column's heading, normalised."""
        return normalise("".join(self.parts[position][:1]))

    def has(self, column: str) -> bool:
        return bool(self.matches(column))

    def position(self, column: str | int) -> int:
        if isinstance(column, int):
            return column
        found = self.matches(column)
        if len({self._whole_names[i] for i in found}) > 1:
            raise InputError(
                f"{self.name}: {column!r} heads {len(found)} {self.line}s ({self.listed(found)}); "
                "name one of them in full"
            )
        if len(found) > 1:
            raise InputError(
                f"{self.name} has {len(found)} {self.line}s {column!r}; rename or remove one"
            )
        if not found:
            raise InputError(
                f"{self.name} has no {self.line} {column!r}; its {self.line}s are "
                f"{self.listed(range(len(self.columns)))}"
            )
        return found[0]

    @property
    def line(self) -> str:
        """What a column is in the file: a row, if the file has its years across the top."""
        return "column" if self._file_rows is None else "row"

    def listed(self, positions: Sequence[int]) -> str:
        """The headings of these columns, for a message."""
        shown = [
            quoted(self.headings[i]) if self.headings[i] else f"{i + 1} (no heading)"
            for i in positions[:30]
        ]
        return ", ".join(shown) + (", ..." if len(positions) > 30 else "")

    def cell_name(self, row_index: int, position: int) -> str:
        if self._file_rows is not None:
            year = self._rows[row_index].cells[0]
            return f"row {self._file_rows[position]}, column {quoted(year)}"
        return f"row {self.row_numbers[row_index]}, column {self.listed([position])}"

    def where(self, row_index: int, column: str | int) -> str:
        """The place of a cell, such as ``landings.csv, row 7, column 'cv'``."""
        return f"{self.name}, {self.cell_name(row_index, self.position(column))}"

    def text(self, column: str | int) -> list[str]:
        """The cells as written, less the spaces round them."""
        self.usage.text.add(self.position(column))
        cells, problems = self.cells(column), []
        for i, cell in enumerate(cells):
            if isinstance(cell, Formula):
                problems.append(f"{self.where(i, column)}: {quoted(cell)} {_UNSAVED}")
            elif self._encoding_guessed and looks_garbled(cell):
                raise InputError(
                    f"{self.where(i, column)}: {quoted(cell)} is not UTF-8 or Western European "
                    "text; set `encoding`, such as cp1251, or save the file as UTF-8"
                )
        if problems:
            raise InputError(*problems)
        return [str(cell) for cell in cells]

    def numbers(self, column: str | int) -> np.ndarray:
        """One float for each data row, NaN where the value is missing."""
        position = self.position(column)
        self.usage.numbers.add(position)
        if isinstance(column, str) and not normalise(column).startswith(self.upper(position)):
            self.usage.by_part.add(position)
        return self.once(position, lambda: self._converted(position)).copy()

    def other_readings(self, position: int) -> np.ndarray:
        """What each cell such as 1.234 would be with the other decimal mark; NaN for the rest."""
        values = self.once(position, lambda: self._converted(position))
        others = np.full(len(values), np.nan)
        for i, cell in enumerate([] if self._decimal else self.cells(position)):
            if cell[-4:-3] in (".", ",") and not np.isnan(values[i]):
                readings = {read_number(cell, mark) for mark in ".,"} - {None, values[i]}
                others[i] = readings.pop() if readings else np.nan
        return others

    def _converted(self, position: int) -> np.ndarray:
        cells = self.cells(position)
        values, problems = np.full(len(cells), np.nan), []
        for i, cell in enumerate(cells):
            value = self._number(cell, position)
            if isinstance(value, str):
                problems.append(f"{self.where(i, position)}: {quoted(cell)} {value}")
            elif value not in self._missing_numbers:
                values[i] = value
        if problems:
            raise InputError(*problems)
        return values

    def by_year(self, column: str | None = None, *, besides: Sequence[str] = ()) -> YearSeries:
        """A column by year: ``column``, or the only one besides the year and ``besides``."""
        series = self.once(
            ("year", column, *besides),
            lambda: layouts.by_year(self.afresh(), column, besides),
        )
        self.usage.layouts[series] = None
        return series

    def by_age(
        self, column: str | None = None, *, besides: Sequence[str] = (), moving_plus: bool = False
    ) -> AgeTable:
        """Values by age, or by year and age, from a wide or a long table.

        With ``moving_plus``, a long table may end at a younger plus group in some years.
        """
        values = self.once(
            ("age", column, moving_plus, *besides),
            lambda: layouts.by_age(self.afresh(), column, besides, moving_plus),
        )
        self.usage.layouts[values] = None
        return values

    def cells(self, column: str | int) -> list[str]:
        """The cells with no check of their content."""
        position = self.position(column)
        return [row.cells[position] for row in self._rows]

    def _is_missing(self, cell: str) -> bool:
        return is_blank(cell) or cell.casefold() in self._missing_text

    def _marks(self) -> list[str | None]:
        """For each column, the decimal mark that the file shows, or None if that is in doubt."""
        shown = [
            decimal_marks(cell for cell in set(self.cells(i)) if not self._is_missing(cell))
            for i in range(len(self.columns))
        ]
        table = set().union(*shown)
        # Commas between cells speak for a decimal point, whatever one column holds.
        if self._separator == "," and table:
            table.add(".")
        # Where columns disagree each follows its own cells, but a stray point among semicolons
        # is more likely a slip.
        if len(table) < 2 or self._separator == ";":
            shown = [table] * len(shown)
        if not table and self._separator in (",", SPACE):
            return [_POINT_IF_ANY] * len(shown)
        return [min(marks) if len(marks) == 1 else None for marks in shown]

    def _number(self, cell: str, position: int) -> float | str:
        """The value of a cell, or what is wrong with it."""
        if self._is_missing(cell):
            return math.nan
        if isinstance(cell, Formula):
            return _UNSAVED
        if cell[-1] in "*†‡":
            cell = without_flag(cell)
        readings = {mark: v for mark in ".," if (v := read_number(cell, mark)) is not None}
        if not readings:
            return "is not a number; correct it, or list it under `missing` if it means no value"
        low, high = min(readings.values(), key=abs), max(readings.values(), key=abs)
        mark = self._decimal or (
            min(readings) if low == high else self.once("marks", self._marks)[position]
        )
        if mark == _POINT_IF_ANY:
            mark = "." if "." in cell else None
        if mark is None:
            return (
                f"could be {low:g} or {high:g}; set `decimal` to '.' or ',' to say which is the "
                "decimal mark"
            )
        if mark not in readings:
            return f"is not a number with the decimal mark {mark!r}; correct it or `decimal`"
        return readings[mark] if math.isfinite(low) else "is too large to be a number; correct it"
