"""One-step-ahead residuals, and the tests of all the residuals."""

from functools import partial
from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, by_series, paged
from scam.report.sections.data import plot_composition_residuals
from scam.report.tables import decimals, frame_table
from scam.report.view import Source, View, series_name, view


def section(results: View) -> Blocks:
    caption = (
        "Standardised residuals, which for ages are one-step-ahead. If the model and the stated "
        "precision are right, their mean is 0 and their SD 1. RMSE is on the log scale, and a "
        "runs p below 0.05 shows a pattern in time."
    )
    shown = results["residuals"].drop(columns=["scatter_p", "expected_runs"])
    yield frame_table(caption, shown, dict.fromkeys(["mean", "sd"], partial(decimals, places=2)))
    if results.has("residuals_compositions"):
        rows = results["residuals_compositions"].dropna(subset="osa")
        panels = by_series(plot_composition_residuals, rows, residual="osa")
        caption = "One-step-ahead residuals of the compositions. A sample's oldest ages have none."
        yield from paged("osa_residuals", caption, panels, 1, 2.1)
        caption = "Quantiles of those residuals. Data that scatter too much give a steeper line."
        yield from paged("quantiles", caption, by_series(plot_quantiles, rows), 2, 1.9)


def plot_quantiles(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """Draw on ``ax`` the QQ plot of OSA residuals of a ``series`` and ``kind`` of ``results``."""
    rows = view(results).series("residuals_compositions", series, kind)
    ax, values = axes.begin(ax), np.sort(rows["osa"].dropna())
    expected = [NormalDist().inv_cdf((at + 0.5) / len(values)) for at in range(len(values))]
    ax.plot(expected, values, "o", color=axes.BLUE, markersize=2.5)
    ax.axline((0, 0), slope=1, color=axes.INK, linewidth=1, label="Standard normal")
    return axes.finish(ax, "Normal quantile", "Residual", f"{series_name(rows)} ages")
