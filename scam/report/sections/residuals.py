"""One-step-ahead residuals, and the tests of all the residuals."""

from functools import partial
from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes

from scam.errors import InputError
from scam.report import axes
from scam.report.blocks import Blocks, by_series, paged
from scam.report.sections import lengths
from scam.report.sections.data import plot_composition_residuals, residuals_by_year
from scam.report.tables import decimals, frame_table
from scam.report.view import Source, View, series_name, view


def section(results: View) -> Blocks:
    is_state_space = results.has("residuals_one_step")
    caption = (
        "One-step-ahead residuals. If the model is right, "
        if is_state_space
        else "Standardised residuals, which for compositions are one-step-ahead. If the model and "
        "the stated precision are right, "
    ) + (
        "their mean is 0 and their SD 1. RMSE is on the log scale, and a runs p below 0.05 shows a "
        "pattern in time."
    )
    shown = results["residuals"].drop(columns=["scatter_p", "expected_runs"])
    yield frame_table(caption, shown, dict.fromkeys(["mean", "sd"], partial(decimals, places=2)))
    if is_state_space:
        yield from _one_step(results)
        return
    if results.has("residuals_compositions"):
        rows = results["residuals_compositions"].dropna(subset="osa")
        panels = by_series(plot_composition_residuals, rows, residual="osa")
        caption = "One-step-ahead residuals of the compositions. A sample's oldest ages have none."
        yield from paged("osa_residuals", caption, panels, 1, 2.1)
        caption = "Quantiles of those residuals. Data that scatter too much give a steeper line."
        yield from paged("quantiles", caption, by_series(plot_quantiles, rows), 2, 1.9)
    if results.has("residuals_lengths"):
        rows = results["residuals_lengths"].dropna(subset="osa")
        panels = by_series(lengths.plot_length_residuals, rows, residual="osa")
        caption = "One-step-ahead residuals of the lengths. A sample's longest fish have none."
        yield from paged("osa_lengths", caption, panels, 1, lengths.BUBBLES_HEIGHT)
        caption = "Quantiles of the residuals of the lengths."
        panels = by_series(plot_quantiles, rows, data="lengths")
        yield from paged("length_quantiles", caption, panels, 2, 1.9)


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
    at_length = rows["length"].notna() if "length" in rows else at_age & False
    caption = "One-step-ahead residuals at length, as areas. Each panel has its own scale."
    panels = by_series(plot_one_step, rows[at_length])
    yield from paged("osa_lengths", caption, panels, 1, lengths.BUBBLES_HEIGHT)
    caption = "One-step-ahead residuals of the indices of totals."
    panels = by_series(plot_one_step, rows[~at_age & ~at_length])
    yield from paged("osa_totals", caption, panels, 2, 1.65)
    caption = "Quantiles of the residuals. Data that scatter too much give a steeper line."
    yield from paged("quantiles", caption, by_series(plot_quantiles, rows), 2, 1.9)


def plot_one_step(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """Draw on ``ax`` a state-space fit's residuals, of a ``series`` and ``kind`` of ``results``.

    Those at age or at length are bubbles. Only the residuals that count are drawn.
    """
    every = view(results).series("residuals_one_step", series, kind)
    ax, rows, name = axes.begin(ax), every[every["counts"]], series_name(every)
    if rows.empty:
        return axes.note(ax, "None of these residuals count")
    if "length" in rows and rows["length"].notna().any():
        return lengths.length_bubbles(ax, rows, "residual", name)
    if rows["age"].isna().all():
        return residuals_by_year(ax, rows, name)
    axes.bubbles(ax, rows["year"], rows["age"], rows["residual"])
    return axes.label(ax, "Year", "Age", name)


def plot_quantiles(
    results: Source,
    ax: Axes | None = None,
    *,
    series: str | None = None,
    kind: str | None = None,
    data: str = "ages",
) -> Axes:
    """Draw on ``ax`` the QQ plot of OSA residuals of a ``series`` and ``kind`` of ``results``.

    ``data`` is ``ages`` or ``lengths``. In a state-space fit the ``kind`` says that instead.
    """
    results, tables = (
        view(results),
        {"ages": "residuals_compositions", "lengths": "residuals_lengths"},
    )
    if data not in tables:
        raise InputError(f"there are no residuals of {data!r}; choose ages or lengths")
    if results.has("residuals_one_step"):
        rows = results.series("residuals_one_step", series, kind)
        name, residuals = series_name(rows), rows["residual"][rows["counts"]]
    else:
        rows = results.series(tables[data], series, kind)
        name, residuals = f"{series_name(rows)} {data}", rows["osa"].dropna()
    ax, values = axes.begin(ax), np.sort(residuals)
    expected = [NormalDist().inv_cdf((at + 0.5) / len(values)) for at in range(len(values))]
    ax.plot(expected, values, "o", color=axes.BLUE, markersize=2.5)
    ax.axline((0, 0), slope=1, color=axes.INK, linewidth=1, label="Standard normal")
    return axes.finish(ax, "Normal quantile", "Residual", name)
