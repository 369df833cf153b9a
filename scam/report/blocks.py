"""What a section of the page is made of, besides figures: text and tables."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from scam.report.layout import Sheet
from scam.wording import percent, significant

MISSING = "\N{EN DASH}"
_MOST_ROWS = 300
_UNBOUNDED = 1e20
_WHOLE = ("year", "age", "lag", "count", "points", "years", "draws", "replicates", "iteration")
_HEADINGS = {"se": "SE", "f": "F", "z": "Z", "rms": "RMS", "rmse": "RMSE", "mase": "MASE"}
_HEADINGS |= {"sd": "SD", "p": "p", "b": "b", "ess": "ESS", "c": "C", "msp": "MSP", "t": "t"}


@dataclass(frozen=True)
class Text:
    """Sentences, shown as ``paragraphs``, a ``warning``, folded ``notes`` or a ``listing``."""

    lines: Sequence[str]
    look: str = "paragraphs"
    title: str = ""


@dataclass(frozen=True)
class Table:
    """Cells of text.

    Attributes:
        numeric: whether each column is set to the right.
        folded: it opens on a click.
        marked: the rows that are highlighted.
    """

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    folded: bool = False
    marked: Sequence[int] = ()


Formats = Mapping[str, Callable[[Any], str]]
Block = Text | Table | Sheet


@dataclass(frozen=True)
class Section:
    """A part of the page. ``blocks`` is called late, so that a failure stays within it."""

    key: str
    title: str
    blocks: Callable[[], Iterator[Block]]


def number(value: Any, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return MISSING
    return significant(float(value), digits).replace("-", "\N{MINUS SIGN}")


def decimals(value: Any, places: int = 3) -> str:
    if value is None or not abs(value) < 1e12:
        return number(value)
    return f"{value:z,.{places}f}".replace("-", "\N{MINUS SIGN}")


def chance(value: float) -> str:
    return MISSING if math.isnan(value) else percent(value)


def share(value: float) -> str:
    """A share of some draws, which can be exactly none or all of them."""
    return f"{value:.0%}" if value in (0, 1) else chance(value)


def span(lower: float, upper: float) -> str:
    return MISSING if math.isnan(lower + upper) else f"{number(lower)} to {number(upper)}"


def bounds(lower: float, upper: float) -> str:
    """A parameter's bounds. Those that only guard against overflow count as none."""
    if abs(upper) > _UNBOUNDED:
        return "none" if lower < -_UNBOUNDED else f"above {number(lower * (abs(lower) > 1e-20))}"
    return span(lower, upper)


def _cell(column: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if column == "p_value" or column.endswith("_p"):
        return "under 0.001" if value < 0.001 else decimals(value)
    if column.rpartition("_")[2] in _WHOLE and float(value).is_integer():
        return str(int(value))
    return f"{int(value):,}" if float(value).is_integer() and abs(value) < 1e12 else number(value)


def _heading(column: str) -> str:
    words = [_HEADINGS.get(word, word) for word in column.split("_")]
    text = " ".join(words)
    return text if len(words[0]) == 1 else text[:1].upper() + text[1:]


def frame_table(
    caption: str,
    frame: pd.DataFrame,
    formats: Formats | None = None,
    *,
    folded: bool = False,
    marked: Any = (),
) -> Table:
    """A table to three significant digits, without its blank columns.

    ``formats`` words the cells of some columns, which are then set as numbers. ``marked`` is a
    mask of the rows.
    """
    formats = formats or {}
    if len(frame) > _MOST_ROWS:
        caption += f" The first {_MOST_ROWS} of {len(frame):,} rows; the CSV file has them all."
    frame = frame.head(_MOST_ROWS)
    cells = {
        name: [formats[name](cell) if name in formats else _cell(name, cell) for cell in column]
        for name, column in frame.items()
    }
    cells = {name: column for name, column in cells.items() if set(column) - {"", MISSING}}
    numeric = [name in formats or frame[name].dtype.kind in "iuf" for name in cells]
    rows = list(zip(*cells.values(), strict=True))
    marks = np.flatnonzero(marked).tolist()
    return Table(caption, [_heading(name) for name in cells], rows, numeric, folded, marks)
