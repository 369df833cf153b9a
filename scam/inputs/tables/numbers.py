"""Numbers as people write them, with either decimal mark and with thousands separators."""

import math
import re
from collections.abc import Iterable

_MISSING = {"", "na", "n/a", "#n/a", "nan", "<na>"}
_LONGEST = 400
_SPACES = " \xa0\u202f\u2009'’"


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<by>[{other}{_SPACES}])\d{{3}}(?:(?P=by)\d{{3}})*"
    return re.compile(
        rf"[-+]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?|{grouped}(?:[{mark}]\d*)?)",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Stored(str):
    """A number that a workbook holds as a number, so that no decimal mark applies."""


def read_number(cell: str, mark: str) -> float | None:
    """The cell's value if ``mark`` is the decimal mark, or None if it is then no number."""
    if isinstance(cell, Stored):
        return float(cell)
    cell = cell.replace("\u2212", "-")
    match = _PATTERNS[mark].fullmatch(cell) if len(cell) <= _LONGEST else None
    if match is None:
        return None
    if match["by"]:
        cell = cell.replace(match["by"], "")
    return float(cell.replace(mark, "."))


def is_number(cell: str) -> bool:
    return read_number(cell, ".") is not None or read_number(cell, ",") is not None


def is_blank(cell: str) -> bool:
    """Whether the cell means "no value" without being declared to."""
    return cell.lower() in _MISSING


def whole_number(cell: str, *, prefer_year: bool = True) -> int | None:
    """A year or an age, which may have been saved as 1990.0, 1990,00 or 1,990.

    2.000 can be read in two ways, and ``prefer_year`` says which is wanted.
    """
    values = {read_number(cell, mark) for mark in ".,"}
    whole = [int(v) for v in values if v is not None and math.isfinite(v) and v.is_integer()]
    years = [value for value in whole if prefer_year and is_year(value)]
    return min(years or whole, default=None, key=abs)


def is_year(value: int | None) -> bool:
    """Whether a number with no heading to explain it can be taken for a calendar year."""
    return value is not None and 1500 <= value <= 2500


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks shown by those cells that can be read in only one way."""
    marks = set()
    for cell in cells:
        if "." in cell or "," in cell:
            possible = [mark for mark in ".," if read_number(cell, mark) is not None]
            if len(possible) == 1:
                marks.add(possible[0])
    return marks
