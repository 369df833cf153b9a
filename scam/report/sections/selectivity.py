"""Selectivity and recruitment."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet, by_series, each, paged
from scam.report.sections.trends import plot_timeseries
from scam.report.view import Source, View, distinct, view

_MOST_BLOCKS_NAMED = 6


def section(results: View) -> Blocks:
    rows = results["selectivity"]
    # An index of one age has no curve to show.
    rows = rows[rows.groupby(["series", "kind"])["age"].transform("nunique") > 1]
    if panels := by_series(plot_selectivity, rows):
        caption = "Selectivity at age in each block of years, with 95% intervals where estimated."
        own = len(distinct(rows, "first_year", "last_year")) > 1 and len(panels) > 1
        height = 2.3 if len(panels) < 3 else 1.15 if own else 1.65
        yield from paged("selectivity", caption, panels, 2 if own else 3, height, own_legends=own)
    caption = "Recruits against the spawning output that produced them."
    yield Sheet("recruitment", caption, [plot_recruitment], height=2.9)
    panels = each(plot_timeseries, "quantity", ["recruitment_deviation"])
    caption = "Deviations of recruitment from the curve, on the log scale."
    yield Sheet("recruitment_deviations", caption, panels, height=1.7)


def plot_selectivity(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """Draw on ``ax`` each block of a ``series`` of ``results``, of ``kind`` fleet or index."""
    rows = view(results).series("selectivity", series, kind)
    ax, blocks = axes.begin(ax), rows.groupby(["first_year", "last_year"])
    for at, ((first, last), block) in enumerate(blocks):
        look = axes.style(at, markers=True) | axes.style(at)
        if len(blocks) > _MOST_BLOCKS_NAMED:
            look = {"color": colormaps["viridis"](0.9 * at / (len(blocks) - 1)), "linewidth": 1}
        else:
            axes.band(ax, block["age"], block, look["color"])
        shown = len(blocks) <= _MOST_BLOCKS_NAMED or at in (0, len(blocks) - 1)
        years = f"{first}\N{EN DASH}{last}" if last > first else str(first)
        ax.plot(block["age"], block["estimate"], label=years if shown else None, **look)
    axes.from_zero(ax)
    ax.set_ylim(top=1.05 * max(1.0, np.nan_to_num(rows["estimate"].max())))
    name = f"{rows['series'].iloc[0]} ({rows['kind'].iloc[0]})"
    return axes.finish(ax, "Age", "Selectivity", name)


def plot_recruitment(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` the recruits of ``results`` against their parents, with the fitted curve."""
    results = view(results)
    rows, curve = results.rows("recruitment"), results.rows("recruitment_curve")
    ax = axes.begin(ax)
    ax.plot(curve["spawning_output"], curve["recruits"], color=axes.INK, label="Fitted curve")
    dots = ax.scatter(rows["spawning_output"], rows["recruits"], 26, rows["year"], cmap="viridis")
    axes.colour_bar(ax, dots, "Year of recruitment")
    return axes.finish(ax, *map(results.label_of, ("spawning_output", "recruits")), zero="xy")
