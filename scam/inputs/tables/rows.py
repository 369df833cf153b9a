"""Rows of cells, as a text file and a workbook both give them."""

from collections.abc import Iterable
from typing import NamedTuple

from scam import limits
from scam.errors import InputError


class Row(NamedTuple):
    number: int
    """As the user's editor or spreadsheet numbers it."""
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Merged(NamedTuple):
    """A workbook's merged cells. Rows count from 1 and columns from 0; both ends are included."""

    top: int
    bottom: int
    left: int
    right: int


def filled(cells: Iterable[str]) -> list[str]:
    return [cell for cell in cells if cell]


def too_large(name: str) -> InputError:
    return InputError(
        f"{name} is past the limit of {limits.TABLE_CELLS:,} cells, {limits.TABLE_ROWS:,} rows or "
        f"{limits.TABLE_COLUMNS:,} columns; keep only the data that the assessment uses"
    )


def filled_rows(rows: Iterable[Row], name: str) -> list[Row]:
    """The rows that are not blank, within the limits."""
    kept, cells = [], 0
    for row in rows:
        if any(row.cells):
            cells += len(row.cells)
            kept.append(row)
            wide = len(row.cells) > limits.TABLE_COLUMNS
            if wide or cells > limits.TABLE_CELLS or len(kept) > limits.TABLE_ROWS:
                raise too_large(name)
    return kept
