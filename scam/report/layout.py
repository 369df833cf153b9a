"""Figures of several panels, laid out by arithmetic.

Matplotlib's engines measure every label by drawing it. The 36 figures of a page with every analysis
take 6 s of CPU time this way, and 10 s with its constrained or tight layout.
"""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

from scam.report.axes import AS_TEXT, GREY, INK, plain, set_title
from scam.report.blocks import ABOVE, BELOW, Sheet

WIDTH = 9.0
_FONT_SIZE = 9.5
_STYLE = {
    "font.size": _FONT_SIZE,
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.xmargin": 0.025,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    # Text stays text: it is quicker, can be searched, and may be in any script.
    "svg.fonttype": "none",
    "svg.hashsalt": "scam",
}
# Inches.
_RIGHT, _COLOUR_BAR, _LABEL_LINE, _LEGEND_ROW = 0.3, 0.9, 0.17, 0.22


def _inches(text: str, size: float, weight: str = "normal") -> float:
    font = FontProperties(size=size, weight=weight)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def _left_margin(ax: Axes) -> float:
    ticks = ax.yaxis.get_major_formatter().format_ticks(list(ax.yaxis.get_majorticklocs()))
    lines = sorted({line for tick in ticks for line in tick.splitlines()}, key=len)
    widest = max((_inches(line, 8.5) for line in lines[-4:]), default=0.0)
    return widest + 0.25 + _LABEL_LINE * len(ax.get_ylabel().splitlines())


def _shared_legend(figure: Figure, panels: list[Axes]) -> float:
    """Join the panels' legends above them, where nothing is covered, and return its height."""
    entries: dict[tuple[str, int], Any] = {}
    for ax in panels:
        if (own := ax.get_legend()) is not None:
            names = [text.get_text() for text in own.get_texts()]
            for at, handle in enumerate(own.legend_handles):
                # Two lines of one panel may have the same name.
                entries.setdefault((names[at], names[:at].count(names[at])), handle)
            own.remove()
    if not entries:
        return 0.0
    widths = [_inches(name, 8.5) + 0.6 for name, _ in entries]
    room = WIDTH - 0.3
    columns = len(widths) if sum(widths) < room else max(1, int(room // max(widths)))
    box = figure.legend(
        list(entries.values()),
        ["-"] * len(entries),
        loc="upper center",
        ncols=columns,
        frameon=False,
        fontsize=8.5,
        borderaxespad=0.1,
        columnspacing=1.6,
        handlelength=2.4,
    )
    for text, (name, _) in zip(box.get_texts(), entries, strict=True):
        text.set(text=name, **AS_TEXT)
    return 0.05 + _LEGEND_ROW * -(-len(entries) // columns)


def _legends_beside(panels: list[Axes]) -> float:
    """Move each panel's legend to its right, and return the width that the widest needs."""
    widest = 0.0
    for ax in panels:
        if (own := ax.get_legend()) is not None:
            own.set_loc("upper left")
            own.set_bbox_to_anchor((1, 1))
            widest = max(widest, *(_inches(text.get_text(), 8) + 0.5 for text in own.get_texts()))
    return widest


def _shorten_title(ax: Axes, room: float) -> None:
    title = short = ax.get_title("left")
    while len(short) > 12 and _inches(short, _FONT_SIZE, "bold") > room:
        short = plain(title, len(short) - 2)
    set_title(ax, short)


def _thin_ticks(ax: Axes, width: float) -> None:
    """Use fewer ticks across if their labels would touch."""
    locator = ax.xaxis.get_major_locator()
    if isinstance(locator, MaxNLocator):
        ticks = ax.xaxis.get_major_formatter().format_ticks(list(locator()))
        fit = int(width / (_inches(max(ticks, key=len, default="0"), 8.5) + 0.1))
        if fit < len(ticks):
            locator.set_params(nbins=max(fit, 2))


def compose(sheet: Sheet, results: Any) -> Figure:
    figure, columns = Figure(), sheet.columns
    panels = [panel(results, figure.add_axes((0, 0, 1, 1))) for panel in sheet.panels]
    top = 0.0 if sheet.own_legends else _shared_legend(figure, panels)
    above = ABOVE if any(ax.get_title("left") for ax in panels) else 0.14
    row_height = above + sheet.height + BELOW
    height = top + row_height * -(-len(panels) // columns)
    figure.set_size_inches(WIDTH, height)
    lefts = [max(map(_left_margin, panels[at::columns]), default=0.7) for at in range(columns)]
    right = _COLOUR_BAR if any(ax.child_axes for ax in panels) else _RIGHT
    right = max(right, _legends_beside(panels))
    width = (WIDTH - sum(lefts)) / columns - right
    for at, ax in enumerate(panels):
        row, column = divmod(at, columns)
        x = sum(lefts[: column + 1]) + column * (width + right)
        y = height - top - (row + 1) * row_height + BELOW
        ax.set_position((x / WIDTH, y / height, width / WIDTH, sheet.height / height))
        _shorten_title(ax, width + min(right, _RIGHT) - 0.1)
        _thin_ticks(ax, width)
        # Fixed places save measuring every tick label again.
        ax.xaxis.set_label_coords(0.5, -0.28 / sheet.height)
        lines = len(ax.get_ylabel().splitlines())
        ax.yaxis.set_label_coords(-(lefts[column] - 0.07 - _LABEL_LINE * lines) / width, 0.5)
    return figure


@contextmanager
def plain_style(*, quiet: bool) -> Iterator[None]:
    """Set aside the user's matplotlib settings and, if ``quiet``, warnings of missing letters."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        if quiet:
            warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def image(sheet: Sheet, results: Any, format: str) -> bytes:
    """The sheet as a PNG or SVG file. In an SVG file the viewer's fonts draw the text."""
    file = io.BytesIO()
    metadata = {"Date": None, "Creator": None} if format == "svg" else {"Software": None}
    with plain_style(quiet=format == "svg"):
        compose(sheet, results).savefig(file, format=format, dpi=150, metadata=metadata)
    return file.getvalue()
