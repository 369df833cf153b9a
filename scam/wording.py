"""Numbers, lists and small tables as text, the same in every message, terminal and page."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import SupportsInt


def quoted(text: str) -> str:
    """A piece of a user's file, short enough to show in a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(numbers: Iterable[SupportsInt]) -> str:
    """Years or ages as text, with runs shortened: "1964-1970, 1975"."""
    runs: list[list[int]] = []
    for number in map(int, numbers):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in runs)


def counted(noun: str, numbers: Iterable[SupportsInt]) -> str:
    """The numbers after their noun: "row 3" or "rows 3-5"."""
    ordered = sorted(set(map(int, numbers)))
    return f"{noun}{'s' * (len(ordered) > 1)} {some(listed(ordered).split(', '), 30)}"


def some(items: Sequence[str], most: int = 8, separator: str = ", ") -> str:
    """The first few of ``items``, for a sentence."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(items[:most]) + more


def named(positions: Iterable[int], names: Sequence[str], most: int = 8) -> str:
    """A short list of the names at some positions."""
    return some([names[at] for at in positions], most)


def significant(value: float | None, digits: int = 3) -> str:
    """A number to a few significant digits, without an exponent unless it is extreme."""
    if value is None or math.isnan(value):
        return "-"
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def percent(probability: float) -> str:
    """A probability, never rounded to certainty."""
    if probability < 0.001:
        return "under 0.1%"
    if probability > 0.999:
        return "over 99.9%"
    return f"{probability:.0%}" if 0.01 <= probability <= 0.99 else f"{probability:.1%}"


def is_numeric(column: Sequence[str]) -> bool:
    """Whether a column of text, header first, holds numbers and so is set to the right."""
    cells = [cell for cell in column[1:] if cell not in ("", "-")]
    return all(re.match(r"(under |over )?[-+]?\.?\d[^A-Za-df-z]*$", cell) for cell in cells)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """A table of text, header first, as lines."""
    columns = []
    for column in zip(*rows, strict=True):
        width, set_in = max(map(len, column)), str.rjust if is_numeric(column) else str.ljust
        columns.append([set_in(cell, width) for cell in column])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
