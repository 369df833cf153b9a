"""Writing tables and text cells that R, spreadsheets and the table reader all read the same."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

# Text that already starts with the guard is guarded again, so that the guard can be undone.
_NEEDS_GUARD = re.compile(r"'*(\s*[=+\-@＝＋－＠]|[\t\r\n#])")


def as_text(cell: str) -> str:
    """Put an apostrophe before text that would be run as a formula or skipped as a comment."""
    return "'" + cell if _NEEDS_GUARD.match(cell) else cell


def from_text(cell: str) -> str:
    """The exact inverse of ``as_text``."""
    return cell[1:] if cell.startswith("'") and _NEEDS_GUARD.match(cell) else cell


def write_table(path: Path, columns: Mapping[str, np.ndarray]) -> None:
    """Write columns of numbers under plain headings, in full precision and with NaN as blanks."""
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    cells = [[repr(x).removesuffix(".0").replace("nan", "") for x in row] for row in rows]
    path.write_bytes("".join(",".join(row) + "\n" for row in [list(columns), *cells]).encode())


def write_age_table(
    path: Path,
    years: np.ndarray,
    ages: np.ndarray,
    values: np.ndarray,
    plus: bool,
    **extra: np.ndarray,
) -> None:
    """Write ``values`` (years, ages) with a column for each age, then the ``extra`` columns."""
    headings = [f"age{age}" for age in ages]
    headings[-1] += "+" if plus else ""
    write_table(path, {"year": years, **dict(zip(headings, values.T, strict=True)), **extra})
