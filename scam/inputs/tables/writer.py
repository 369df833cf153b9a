"""Writing CSV tables that R, spreadsheets and the table reader all read the same."""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scam.inputs.tables.numbers import decimal_marks

# Text that already starts with the guard is guarded again, so that the guard can be undone.
_NEEDS_GUARD = re.compile(r"'*(\s*[=+\-@＝＋－＠]|[\t\r\n#])")

Column = Sequence[Any] | np.ndarray


def as_text(cell: str) -> str:
    """Put an apostrophe before text that would be run as a formula or skipped as a comment."""
    return "'" + cell if _NEEDS_GUARD.match(cell) else cell


def from_text(cell: str) -> str:
    """The exact inverse of ``as_text``."""
    return cell[1:] if cell.startswith("'") and _NEEDS_GUARD.match(cell) else cell


def write_table(path: Path | str, columns: Mapping[str, Column]) -> None:
    """Write columns of equal length as UTF-8 CSV, with NaN and None as blanks.

    Headings and text cells pass through ``as_text``, so callers give the text itself.
    """
    rows = list(zip(*columns.values(), strict=True))
    # Beside text such as "1,5", the reader would ask whether 1.234 means 1234.
    padded = "," in decimal_marks(c.strip() for row in rows for c in row if isinstance(c, str))
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, columns))
        for row in rows:
            cells = [_cell(value, padded) for value in row]
            # A row of blanks alone would be skipped.
            writer.writerow(cells if any(cells) else ["NA"] * len(cells))


def write_age_table(
    path: Path | str,
    years: Column | None,
    ages: Column,
    values: Column,
    *,
    plus: bool = False,
    extra: Mapping[str, Column] | None = None,
) -> None:
    """Write ``values`` (years, ages) with a column for each age, then the ``extra`` columns.

    With ``years`` None, the values are one row.
    """
    headings = [f"age{int(age)}" for age in ages]
    headings[-1] += "+" if plus else ""
    columns: dict[str, Column] = {} if years is None else {"year": [int(y) for y in years]}
    columns.update(zip(headings, np.atleast_2d(np.asarray(values, dtype=float)).T, strict=True))
    write_table(path, {**columns, **(extra or {})})


def _cell(value: Any, padded: bool) -> str:
    value = value.item() if hasattr(value, "item") else value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if padded and re.search(r"\.\d{3}$", text) else text
    return str(value) if isinstance(value, int) else as_text(str(value).replace("\r", "\n"))
