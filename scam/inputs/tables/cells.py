"""A table's cells: finding a column, naming a place, and reading a number."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from scam.config.base import TableOptions
from scam.errors import InputError
from scam.inputs.remarks import Remarks
from scam.inputs.tables.axes import Axis
from scam.inputs.tables.headers import normalise, without_flag
from scam.inputs.tables.numbers import decimal_marks, is_blank, read_number
from scam.inputs.tables.text import SPACE
from scam.inputs.tables.workbook import Formula
from scam.inputs.tables.years import Frame
from scam.wording import quoted

T = TypeVar("T")
UNSAVED = "is a formula with no saved result; open the workbook in a spreadsheet and save it"
_POINT_IF_ANY = "1.234 is a decimal, but 1,234 is in doubt"


class Cells:
    """Cells under a header. A cell is converted only when its column is asked for.

    Methods take a column by name or by position.

    Attributes:
        axis: what it was taken to be arranged by, besides years.
        headings: each column's heading, with its rows joined.
        labels: the part of each heading that says what the column holds, such as its age.
        columns: the normalised ``labels``.
        remarks: what was passed over or assumed in finding the header and the rows.
        sheets: a workbook's sheets that have cells, this one first.
    """

    def __init__(
        self,
        axis: Axis,
        found: Frame,
        remarks: Remarks,
        options: TableOptions,
        separator: str | None,
        encoding_guessed: bool,
    ) -> None:
        self.axis, self.name, self.remarks = axis, remarks.name, remarks
        self.headings = [heading.text(axis) for heading in found.headings]
        self.parts = [heading.parts for heading in found.headings]
        self.labels = [heading.label for heading in found.headings]
        self.columns = [normalise(label) for label in self.labels]
        self.row_numbers = [row.number for row in found.rows]
        self.sheets: list[str] = []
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
        """A table is the same one however often it is copied."""
        return isinstance(other, Cells) and other._rows is self._rows

    def __hash__(self) -> int:
        return id(self._rows)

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
            others = f"its {self.line}s are {self.listed()}"
            raise InputError(f"{self.name} has no {self.line} {column!r}; {others}")
        return found[0]

    @property
    def line(self) -> str:
        """What a column is in the file: a row, if the file has its years across the top."""
        return "column" if self._file_rows is None else "row"

    def listed(self, positions: Sequence[int] | None = None) -> str:
        """The headings of these columns, or of all, for a message."""
        positions = range(len(self.columns)) if positions is None else positions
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

    def converted(self, position: int) -> np.ndarray:
        """A column's numbers, NaN where missing. The array is shared, and must not be changed."""
        return self.once(position, lambda: self._convert(position))

    def other_readings(self, position: int) -> np.ndarray:
        """What each cell such as 1.234 would be with the other decimal mark; NaN for the rest."""
        values = self.converted(position)
        others = np.full(len(values), np.nan)
        for i, cell in enumerate([] if self._decimal else self.cells(position)):
            if cell[-4:-3] in (".", ",") and not np.isnan(values[i]):
                readings = {read_number(cell, mark) for mark in ".,"} - {None, values[i]}
                others[i] = readings.pop() if readings else np.nan
        return others

    def _convert(self, position: int) -> np.ndarray:
        cells = self.cells(position)
        values, problems = np.full(len(cells), np.nan), []
        for i, cell in enumerate(cells):
            value = self.number(cell, position)
            if isinstance(value, str):
                problems.append(f"{self.where(i, position)}: {quoted(cell)} {value}")
            elif value not in self._missing_numbers:
                values[i] = value
        if problems:
            raise InputError(*problems)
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

    def number(self, cell: str, position: int) -> float | str:
        """The value of a cell, or what is wrong with it."""
        if self._is_missing(cell):
            return math.nan
        if isinstance(cell, Formula):
            return UNSAVED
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
