"""The fit to length compositions, and length at age."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from scam.errors import InputError
from scam.report import axes, proportions
from scam.report.blocks import Blocks, by_series, each, paged
from scam.report.sections import at_age
from scam.report.view import Source, View, series_name, view
from scam.statistics import Z_95

BUBBLES_HEIGHT = 2.5


def fits(results: View) -> Blocks:
    table = results["length_compositions"]
    yield from proportions.sheets(table, "lengths", "length", plot_length_compositions)
    caption = (
        "Pearson residuals of the length compositions, as areas. Stripes point to selectivity or "
        "growth, and rising bands to a year class. Each panel has its own scale."
    )
    caption += f" {at_age.caveat(results)}" if results.state_space else ""
    panels = by_series(plot_length_residuals, table)
    yield from paged("length_residuals", caption, panels, 1, BUBBLES_HEIGHT)
    caption = (
        "Mean length by year, from the middles of the bins. If the model and the sample sizes are "
        "right, 95% of the observed means lie within the bars."
    )
    panels = by_series(plot_mean_length, results["mean_lengths"])
    yield from paged("mean_lengths", caption, panels, 2, 2.3 if len(panels) == 1 else 1.65)


def growth(results: View) -> Blocks:
    caption = "Length at age: the mean, and the range that holds 95% of the fish."
    panels = each(plot_length_at_age, "curve", results["length_at_age"]["curve"])
    yield from paged("length_at_age", caption, panels, 2, 2.3 if len(panels) == 1 else 1.8)


def plot_length_compositions(
    results: Source,
    ax: Axes | None = None,
    *,
    series: str | None = None,
    kind: str | None = None,
    years: tuple[int, int] | None = None,
    columns: int = 7,
) -> Axes:
    """Draw on ``ax`` the proportions at length of one ``series`` and ``kind`` of ``results``.

    Each of ``years`` (first, last) has a cell, observed and predicted, in rows of ``columns``.
    """
    rows = view(results).series("length_compositions", series, kind)
    least, most = rows["length"].min(), rows["length"].max()
    inside: list[float] = []
    for count in range(3, 8):
        ticks = MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(least, most)
        if len(inside := [tick for tick in ticks if least <= tick <= most]) > 1:
            break
    labels = {tick: f"{tick:g}" for tick in inside}
    return proportions.draw_cells(ax, rows, "length", labels, years, columns)


def length_bubbles(ax: Axes, rows: pd.DataFrame, residual: str, name: str) -> Axes:
    step = np.ptp(rows["length"]) / max(rows["length"].nunique() - 1, 1) or 1.0
    axes.bubbles(ax, rows["year"], rows["length"], rows[residual], step=step)
    return axes.label(ax, "Year", "Length", name)


def plot_length_residuals(
    results: Source,
    ax: Axes | None = None,
    *,
    series: str | None = None,
    kind: str | None = None,
    residual: str = "pearson",
) -> Axes:
    """Draw on ``ax``, as bubbles, the length residuals of a ``series`` and ``kind`` of ``results``.

    ``residual`` is ``pearson`` or ``osa``, which needs the ``residuals`` analysis.
    """
    tables = {"pearson": "length_compositions", "osa": "residuals_lengths"}
    if residual not in tables:
        raise InputError(f"there is no {residual!r} residual; choose pearson or osa")
    rows = view(results).series(tables[residual], series, kind)
    return length_bubbles(axes.begin(ax), rows, residual, f"{series_name(rows)} lengths")


def plot_mean_length(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """Draw on ``ax`` the mean length by year of one ``series`` and ``kind`` of ``results``.

    A bar spans the means that 95% of samples of that year's size would have.
    """
    rows = view(results).series("mean_lengths", series, kind)
    ax, pooled = axes.begin(ax), proportions.is_pooled(rows)
    bars = rows["year"], rows["lower"], rows["upper"]
    ax.vlines(*bars, color=axes.SKY, linewidth=2, label="95% of samples")
    look: axes.Look = {"color": axes.BLUE, "linewidth": 1.4, "marker": "_", "label": "Predicted"}
    ax.plot(rows["year"], rows["predicted"], **look)
    for own, name, marker in [(~pooled, "Observed", "o"), (pooled, "Observed, pooled years", "s")]:
        if own.any():
            look = axes.observed(marker=marker, label=name)
            ax.plot(rows["year"][own], rows["observed"][own], **look)
    return axes.finish(ax, "Year", "Mean length", series_name(rows))


def plot_length_at_age(
    results: Source, ax: Axes | None = None, *, curve: str | None = None
) -> Axes:
    """Draw on ``ax`` the mean and spread of length at age, for one ``curve`` of ``results``.

    If the means change by year, the spread is that of the last year.
    """
    rows = view(results).rows("length_at_age", curve=curve)
    ax, (*earlier, (_, last)) = axes.begin(ax), rows.groupby("first_year")
    for at, (_, own) in enumerate(earlier):
        name = None if at else "Mean in earlier years"
        ax.plot(own["age"], own["estimate"], color=axes.GREY, linewidth=0.5, label=name)
    reach = Z_95 * last["sd"]
    fish = pd.DataFrame({"lower": last["estimate"] - reach, "upper": last["estimate"] + reach})
    axes.band(ax, last["age"], fish, axes.BLUE, "95% of the fish")
    if (last["se"] > 0).any():
        bars = last["age"], last["lower"], last["upper"]
        ax.vlines(*bars, color=axes.INK, linewidth=1, label="95% interval of the mean", zorder=3)
    ax.plot(last["age"], last["estimate"], color=axes.BLUE, linewidth=1.6, label="Mean")
    return axes.finish(ax, "Age", "Length", rows["curve"].iloc[0], zero="y")
