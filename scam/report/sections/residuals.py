"""One-step-ahead residuals, and the tests of all the residuals."""

from functools import partial
from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, by_series, paged
from scam.report.sections.data import plot_composition_residuals, residuals_by_year
from scam.report.tables import decimals, frame_table
from scam.report.view import Source, View, series_name, view


def section(results: View) -> Blocks:
    is_state_space = results.has("residuals_one_step")
    caption = (
        "One-step-ahead residuals. If the model is right, "
        if is_state_space
        else "Standardised residuals, which for ages are one-step-ahead. If the model and the "
        "stated precision are right, "
    ) + (
        "their mean is 0 and their SD 1. RMSE is on the log scale, and a runs p below 0.05 shows a "
        "pattern in time."
    )
    shown = results["residuals"].drop(columns=["scatter_p", "expected_runs"])
    yield frame_table(caption, shown, dict.fromkeys(["mean", "sd"], partial(decimals, places=2)))
    if is_state_space:
        yield from _one_step(results)
    elif results.has("residuals_compositions"):
        rows = results["residuals_compositions"].dropna(subset="osa")
        panels = by_series(plot_composition_residuals, rows, residual="osa")
        caption = "One-step-ahead residuals of the compositions. A sample's oldest ages have none."
        yield from paged("osa_residuals", caption, panels, 1, 2.1)
        caption = "Quantiles of those residuals. Data that scatter too much give a steeper line."
        yield from paged("quantiles", caption, by_series(plot_quantiles, rows), 2, 1.9)


def _one_step(results: View) -> Blocks:
    if results.has("residuals_patterns"):
        caption = (
            "Tests for bias, for correlation with the residual of the year before, of the age "
            "before and of the same cohort a year before, and for a shape that is not normal. A "
            "marked row fails at 5%, allowing for the number of tests."
        )
        tests = results["residuals_patterns"]
        formats = {"statistic": partial(decimals, places=2)}
        yield frame_table(caption, tests.drop(columns="fails"), formats, marked=tests["fails"])
    rows = results["residuals_one_step"].query("counts")
    caption = (
        "One-step-ahead residuals at age, as areas. Columns of one sign point to a year effect, "
        "rows to a change in catchability or selectivity, and diagonals to a year class. Each "
        "panel has its own scale. "
        "Those that do not count, as in the first years, are left out."
    )
    at_age = rows["age"].notna()
    yield from paged("osa_residuals", caption, by_series(plot_one_step, rows[at_age]), 1, 2.1)
    caption = "One-step-ahead residuals of the indices of totals."
    yield from paged("osa_totals", caption, by_series(plot_one_step, rows[~at_age]), 2, 1.65)
    caption = "Quantiles of the residuals. Data that scatter too much give a steeper line."
    yield from paged("quantiles", caption, by_series(plot_quantiles, rows), 2, 1.9)


def plot_one_step(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """Draw on ``ax`` a state-space fit's residuals, of a ``series`` and ``kind`` of ``results``.

    Those at age are bubbles by year and age. Only the residuals that count are drawn.
    """
    every = view(results).series("residuals_one_step", series, kind)
    ax, rows, name = axes.begin(ax), every[every["counts"]], series_name(every)
    if rows.empty:
        return axes.note(ax, "None of these residuals count")
    if rows["age"].isna().all():
        return residuals_by_year(ax, rows, name)
    axes.bubbles(ax, rows["year"], rows["age"], rows["residual"])
    return axes.label(ax, "Year", "Age", name)


def plot_quantiles(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """Draw on ``ax`` the QQ plot of OSA residuals of a ``series`` and ``kind`` of ``results``."""
    results = view(results)
    if results.has("residuals_one_step"):
        rows = results.series("residuals_one_step", series, kind)
        name, residuals = series_name(rows), rows["residual"][rows["counts"]]
    else:
        rows = results.series("residuals_compositions", series, kind)
        name, residuals = f"{series_name(rows)} ages", rows["osa"].dropna()
    ax, values = axes.begin(ax), np.sort(residuals)
    expected = [NormalDist().inv_cdf((at + 0.5) / len(values)) for at in range(len(values))]
    ax.plot(expected, values, "o", color=axes.BLUE, markersize=2.5)
    ax.axline((0, 0), slope=1, color=axes.INK, linewidth=1, label="Standard normal")
    return axes.finish(ax, "Normal quantile", "Residual", name)
