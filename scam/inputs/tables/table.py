"""The one reader of tables: CSV, TSV, white-space text and xlsx. See docs/tables.md.

pandas is not used: importing it would add half a second to ``scam check``.
"""

import copy
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from scam.config.base import TableOptions
from scam.errors import InputError
from scam.inputs.remarks import Remarks, Topic
from scam.inputs.tables import by_age, by_length, layouts
from scam.inputs.tables.axes import AGES, Axis
from scam.inputs.tables.by_age import AgeTable as AgeTable
from scam.inputs.tables.by_length import LengthTable
from scam.inputs.tables.cells import UNSAVED, Cells
from scam.inputs.tables.frame import frame
from scam.inputs.tables.headers import normalise
from scam.inputs.tables.layouts import Layout, YearSeries
from scam.inputs.tables.text import split_text
from scam.inputs.tables.workbook import Formula, Sheet, read_sheet
from scam.inputs.tables.years import Frame, plain_years
from scam.text import check_size, decode, is_guessed, looks_garbled
from scam.wording import counted, quoted

L = TypeVar("L", bound=Layout)


def parse_table(data: bytes, name: str, options: TableOptions, axis: Axis = AGES) -> "Table":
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
    found = frame(axis, rows, separator, sheet.merged if sheet else [], remarks)
    found = plain_years(axis, found, options.season_year, remarks)
    table = Table(axis, found, remarks, options, separator, guessed)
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
    layouts: dict[Layout, None] = field(default_factory=dict)


class Table(Cells):
    """The cells, with their layouts, and the ``usage`` that one reader has made of them."""

    @functools.cached_property
    def usage(self) -> Usage:
        return Usage()

    def afresh(self) -> "Table":
        """The same table, with a record of its own of what is asked of it."""
        table = copy.copy(self)
        table.usage = Usage()
        return table

    def text(self, column: str | int) -> list[str]:
        """The cells as written, less the spaces round them."""
        self.usage.text.add(self.position(column))
        cells, problems = self.cells(column), []
        for i, cell in enumerate(cells):
            if isinstance(cell, Formula):
                problems.append(f"{self.where(i, column)}: {quoted(cell)} {UNSAVED}")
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
        return self.converted(position).copy()

    def by_year(self, column: str | None = None, *, besides: Sequence[str] = ()) -> YearSeries:
        """A column by year: ``column``, or the only one besides the year and ``besides``."""
        return self._layout(layouts.by_year, column, tuple(besides))

    def by_age(
        self, column: str | None = None, *, besides: Sequence[str] = (), moving_plus: bool = False
    ) -> AgeTable:
        """Values by age, or by year and age, from a wide or a long table.

        With ``moving_plus``, a long table may end at a younger plus group in some years.
        """
        return self._layout(by_age.arrange, column, tuple(besides), moving_plus)

    def by_length(self, column: str | None = None, *, besides: Sequence[str] = ()) -> LengthTable:
        """Values by year and length, from a table that was parsed with that axis."""
        return self._layout(by_length.arrange, column, tuple(besides))

    def age_by_age(self) -> AgeTable:
        """A row for each true age, in place of the years, and a column for each age read."""
        return self._layout(by_age.matrix)

    def _layout(self, arrange: Callable[..., L], *options: object) -> L:
        layout = self.once((arrange, *options), lambda: arrange(self, *options))
        self.usage.layouts[layout] = None
        return layout
