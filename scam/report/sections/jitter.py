"""Where the search ended from scattered starts."""

import numpy as np
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet
from scam.report.tables import failures
from scam.report.view import Source, View, view


def section(results: View) -> Blocks:
    caption = "Where the search ended from each scattered start. At zero it found the best optimum."
    if results["jitter"]["above_best"].notna().any():
        yield Sheet("jitter", caption, [plot_jitter], height=1.7)
    yield from failures(results, "jitter")


def plot_jitter(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` how far above the best objective each start of ``results`` ended."""
    results = view(results)
    rows = results.rows("jitter")
    ax, starts = axes.begin(ax), np.arange(1, len(rows) + 1)
    gaps, good = rows["above_best"].to_numpy(float), rows["converged"].to_numpy(bool)
    base = results.estimate("jitter", "base_above_best")
    ax.axhline(base, color=axes.GREY, linewidth=1, label="Base fit")
    ax.plot(starts[good], gaps[good], "o", color=axes.BLUE, markersize=5, label="Converged")
    if not good.all():
        ax.plot(starts[~good], gaps[~good], "x", color=axes.RED, label="Did not converge")
    # Rounding error would otherwise fill the axis.
    ax.update_datalim([(1, 0), (len(rows), 1)])
    if ax.dataLim.y1 > 100:
        ax.set_yscale("symlog", linthresh=1)
    ax.autoscale_view()
    return axes.finish(ax, "Start", "Objective above the best")
