"""The look that all figures share, and the only ways in which users' text reaches one."""

from collections.abc import Sequence, Sized
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

Look = dict[str, Any]
# Okabe and Ito's (2008) colours, which stay distinct under the common forms of colour blindness.
COLOURS = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = COLOURS
INK, GREY, PALE = "#1f2933", "#7b8794", "#e4e7eb"
LEVELS: dict[str, Look] = {
    "target": {"color": GREEN, "linestyle": "--", "linewidth": 1.2},
    "limit": {"color": RED, "linestyle": "-", "linewidth": 1.2},
}
AS_TEXT: Look = {"parse_math": False, "usetex": False}
"""Keeps matplotlib from reading dollar signs as mathematics."""
MOST_IN_LEGEND = 14
F_MULTIPLE = "Multiple of the given F"
_KEEP = "\N{ZERO WIDTH SPACE}"
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "osD^vPX"


def begin(ax: Axes | None, height: float = 3.8) -> Axes:
    """``ax``, or a new one that pyplot will show, in the common style."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(7.5, height), layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(FuncFormatter(_tick))
    return ax


def _tick(value: float, _: Any = None) -> str:
    return (f"{value:,.10g}" if abs(value) < 1e8 else f"{value:.4g}").replace("-", "\N{MINUS SIGN}")


def percentages(ax: Axes) -> None:
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{_tick(100 * value)}%"))


def plain(text: Any, longest: int = 60) -> str:
    """Text on one line, without control characters, and with its middle cut if it is long."""
    line = "".join(letter if letter.isprintable() else " " for letter in str(text))
    if len(line) <= longest:
        return line
    return f"{line[: longest // 2]}\N{HORIZONTAL ELLIPSIS}{line[-((longest - 1) // 2) :]}"


def style(at: int, *, markers: bool = False, **changes: Any) -> Look:
    """The look of one of several lines, which differs in more than colour."""
    look: Look = {"color": COLOURS[at % len(COLOURS)], "linewidth": 1.4}
    if markers:
        return {**look, "marker": _MARKERS[at % len(_MARKERS)], "markersize": 4, **changes}
    return {**look, "linestyle": _DASHES[(at + at // 12) % len(_DASHES)], **changes}


def observed(**changes: Any) -> Look:
    """The look of observations: open circles."""
    circle = {"marker": "o", "markersize": 4, "markerfacecolor": "white", "markeredgewidth": 0.9}
    return {**circle, "linestyle": "none", "color": INK, **changes}


def label(ax: Axes, x: str = "", y: str = "", title: str = "") -> Axes:
    """Name the axes. An axis of years or ages gets whole numbers."""
    for axis, text in [(ax.xaxis, x), (ax.yaxis, y)]:
        # A long name has its unit on a second line.
        lines = text.replace(" (", "\n(", 1).split("\n") if axis is ax.yaxis else [text]
        lines = lines if len(text) > 24 else [text]
        axis.set_label_text("\n".join(plain(line, 70) for line in lines), **AS_TEXT)
        if text in ("Year", "Age", "Terminal year", "Year at large", "Start", "Period"):
            axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
            axis.set_major_formatter("{x:.0f}")
    set_title(ax, plain(title, 64))
    return ax


def set_title(ax: Axes, title: str) -> None:
    ax.set_title(title, loc="left", y=1, fontsize="medium", weight="bold", **AS_TEXT)


def named(text: Any, among: Sized = ()) -> str | None:
    """A user's name as a label, unless it is ``among`` too many for a legend."""
    # Matplotlib hides labels that start with an underscore.
    name = f"{_KEEP}{text}" if str(text).startswith("_") else str(text)
    return name if len(among) <= MOST_IN_LEGEND else None


def legend(
    ax: Axes, entries: Sequence[tuple[Artist, str]] | None = None, *, beside: bool = False
) -> Axes:
    """A legend of ``entries``, by default whatever has a label; ``beside`` a plot with no room."""
    if entries is None:
        entries = list(zip(*ax.get_legend_handles_labels(), strict=True))
    if entries:
        handles = [handle for handle, _ in entries]
        box = ax.legend(handles, ["-"] * len(entries), fontsize="small", frameon=False)
        if beside:
            box.set_loc("upper left")
            box.set_bbox_to_anchor((1, 1))
        for text, (_, name) in zip(box.get_texts(), entries, strict=True):
            text.set(text=plain(name.removeprefix(_KEEP), 44), **AS_TEXT)
    return ax


def finish(ax: Axes, x: str, y: str, title: str = "", *, zero: str = "") -> Axes:
    """Name the axes and add the legend. Those in ``zero``, "y" or "xy", start at zero."""
    if zero:
        from_zero(ax, x="x" in zero)
    return legend(label(ax, x, y, title))


def categories(ax: Axes, names: Sequence[Any], longest: int = 44) -> None:
    """Name the rows 0, 1, ... from the top down. A tuple's parts each take a line."""
    parts = [name if isinstance(name, tuple) else (name,) for name in names]
    labels = ["\n".join(plain(part, longest) for part in lines) for lines in parts]
    ax.set_yticks(range(len(names)), labels, **AS_TEXT)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def note(ax: Axes, text: str) -> Axes:
    """Say why there is nothing to draw."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", color=GREY, **AS_TEXT)
    ax.set(xticks=[], yticks=[])
    return ax


def from_zero(ax: Axes, *, x: bool = False) -> None:
    ax.update_datalim([(0, 0)], updatex=x)
    ax.autoscale_view()
    ax.set_ylim(bottom=0)
    if x:
        ax.set_xlim(left=0)


def log_axis(ax: Axes, which: str = "y") -> None:
    """A log scale with plain numbers. Call it once everything is drawn."""
    axis = getattr(ax, f"{which}axis")
    ax.set(**{f"{which}scale": "log"})
    low, high = axis.get_view_interval()
    if high < 8 * low:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    else:
        steps = (1, 2, 5) if high < 100 * low else (1, 3) if high < 3000 * low else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=9))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_tick))


def band(ax: Axes, x: Any, rows: pd.DataFrame, colour: str, name: str | None = None) -> None:
    """Shade from ``lower`` to ``upper``, if they are known."""
    lower, upper = (rows[side].to_numpy(float) for side in ("lower", "upper"))
    if np.isfinite(lower + upper).any():
        ax.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0, label=name)


def cap_height(ax: Axes, estimates: Any) -> None:
    """Keep one very wide interval from flattening the estimates."""
    if 0 < (most := 3 * np.fmax.reduce(np.asarray(estimates, float))) < ax.get_ylim()[1]:
        ax.set_ylim(top=most)


def levels(
    ax: Axes, value: dict[str, float], subject: str, *, vertical: bool = False, **changed: Any
) -> None:
    """Lines at the target and limit of ``f`` or ``spawning``, where they exist."""
    for level, look in LEVELS.items():
        if np.isfinite(at := value.get(f"{subject}_{level}", np.nan)):
            name = level.capitalize()
            is_new = all(line.get_label() != name for line in ax.lines)
            (ax.axvline if vertical else ax.axhline)(at, label=name * is_new, **look | changed)


def bubbles(
    ax: Axes, x: Any, y: Any, residuals: Any, centre: str = "the fit", *, step: float = 1
) -> None:
    """Circles with areas in proportion to ``residuals``: filled above zero, and open below.

    ``step`` is the distance between neighbours in ``y``.
    """
    x, y, residuals = (np.asarray(column, float) for column in (x, y, residuals))
    known = np.isfinite(residuals)
    largest_area = np.clip(min(800 / (np.ptp(x) + 1), 170 / (np.ptp(y) / step + 1)), 7, 20) ** 2
    largest = np.abs(residuals[known]).max(initial=0) or 1.0
    entries: list[tuple[Artist, str]] = []
    for side, edge, face, name in [(1, BLUE, SKY, "above"), (-1, RED, "none", "below")]:
        shown = known & (side * residuals > 0)
        sizes = largest_area * np.abs(residuals[shown]) / largest
        ax.scatter(x[shown], y[shown], sizes, facecolors=face, edgecolors=edge, linewidths=0.8)
        key = Line2D([], [], marker="o", linestyle="none", color=edge, markerfacecolor=face)
        entries.append((key, f"{name.capitalize()} {centre}"))
    ax.text(1, 1.03, f"largest circle: {largest:.3g}", transform=ax.transAxes, ha="right", size=8)
    ax.set_ylim(y.min() - 0.7 * step, y.max() + 0.7 * step)
    legend(ax, entries, beside=True)


def colour_bar(ax: Axes, image: Any, text: str, ticks: Sequence[float] | None = None) -> None:
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.015, 0, 0.018, 1)), ticks=ticks)
    bar.set_label(plain(text), **AS_TEXT)
    bar.outline.set_visible(False)


def fit_scale(ax: Axes) -> None:
    """A scale from zero, or a log scale if the lines' levels differ too much to share one."""
    heights = [np.asarray(line.get_ydata(), float) for line in ax.lines]
    middles = [np.median(y) for y in heights if np.isfinite(y).all()]
    if middles and min(middles) > 0 and max(middles) > 5 * min(middles):
        log_axis(ax)
        ax.set_title("log scale", loc="right", y=0.97, fontsize=8)
    else:
        from_zero(ax)
        cap_height(ax, np.concatenate(heights))


def peel_colour(at: int, count: int) -> tuple[float, ...]:
    return colormaps["viridis"](0.3 + 0.55 * at / max(count - 1, 1))
