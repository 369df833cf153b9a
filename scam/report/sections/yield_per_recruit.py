"""Seasonal yield per recruit."""

import numpy as np
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet
from scam.report.tables import stored
from scam.report.view import Source, View, view, with_unit


def section(results: View) -> Blocks:
    yield Sheet("isopleths", "Isopleths of yield per recruit.", [plot_isopleths], height=3.3)
    yield from stored(results, "yield_per_recruit", "One recruit's life by step.", folded=True)


def plot_isopleths(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` the yield per recruit of ``results``, by multiple of F and age at entry."""
    rows = view(results).rows("yield_per_recruit_isopleths")
    grid = rows.pivot(index="age_at_entry", columns="f_multiple", values="yield_per_recruit")
    ax, name = axes.begin(ax), with_unit("Yield per recruit", rows["unit"])
    if min(grid.shape) < 2 or not np.ptp(grid.to_numpy()) > 0:
        ax.plot(rows["f_multiple"], rows["yield_per_recruit"], "o", color=axes.BLUE)
        return axes.label(ax, axes.F_MULTIPLE, name)
    filled = ax.contourf(grid.columns, grid.index, grid, 10, cmap="Blues", alpha=0.55)
    lines = ax.contour(filled, colors=axes.INK, linewidths=0.6)
    for text in ax.clabel(lines, list(lines.levels)[1:-1], fontsize=8, fmt="%g"):
        text.set_clip_on(False)
    axes.colour_bar(ax, filled, name)
    return axes.label(ax, axes.F_MULTIPLE, "Age at entry (years)")
