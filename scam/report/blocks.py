"""What a section of the page is made of: text, tables and sheets of figures."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import pandas as pd
from matplotlib.axes import Axes

from scam.report.view import distinct

Panel = Callable[[Any, Axes], Axes]
ABOVE, BELOW = 0.3, 0.52  # Inches for a panel's title, and for the labels under it.


@dataclass(frozen=True)
class Text:
    """Sentences: ``paragraphs``, a ``warning``, folded ``notes``, a ``listing`` or ``failure``."""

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
    look: ClassVar = "table"


@dataclass(frozen=True)
class Sheet:
    """One figure of the page.

    Attributes:
        name: its file's name, which is never users' text.
        panels: each is called with the results and an Axes.
        height: that of one panel's axes, in inches.
        own_legends: the panels' legends differ, so each keeps its own, at its right.
        image: its file, once it is drawn.
    """

    name: str
    caption: str
    panels: Sequence[Panel]
    columns: int = 1
    height: float = 2.4
    own_legends: bool = False
    image: bytes = b""
    look: ClassVar = "figure"


Block = Text | Table | Sheet
Blocks = Iterator[Block]


@dataclass(frozen=True)
class Section:
    """A part of the page. ``blocks`` gets the results late, so that a failure stays within it."""

    key: str
    title: str
    blocks: Callable[[Any], Blocks]


def each(plot: Panel, option: str, values: Iterable[Any], **fixed: Any) -> list[Panel]:
    """A panel for each distinct value of one of a plot's options."""
    return [partial(plot, **{option: value}, **fixed) for value in dict.fromkeys(values)]


def by_series(plot: Callable[..., Axes], rows: pd.DataFrame, **fixed: Any) -> list[Panel]:
    pairs = distinct(rows, "series", "kind")
    return [partial(plot, series=series, kind=kind, **fixed) for series, kind in pairs]


def paged(
    name: str, caption: str, panels: Sequence[Panel], columns: int, height: float, **more: Any
) -> Blocks:
    """As many sheets, of even size, as it takes for each to fit on a printed page."""
    if not panels:
        return
    rows, most = -(-len(panels) // columns), max(1, int(10 // (height + ABOVE + BELOW)))
    size, columns = columns * math.ceil(rows / math.ceil(rows / most)), min(columns, len(panels))
    yield Sheet(name, caption, panels[:size], columns, height, **more)
    for page, first in enumerate(range(size, len(panels), size), 2):
        own = panels[first : first + size]
        yield Sheet(f"{name}_{page}", f"Continued. {caption}", own, columns, height, **more)


def warning_blocks(grave: Sequence[str], lesser: Sequence[str], title: str = "") -> Blocks:
    """The warnings that could change the advice, and then the rest, folded away."""
    if grave:
        yield Text(grave, "warning", title)
    if lesser:
        yield Text(lesser, "notes", f"{len(lesser)} minor note{'s' * (len(lesser) > 1)}")
