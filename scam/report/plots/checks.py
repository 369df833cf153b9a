"""Checks: hindcasts, the self-test, the normality of residuals and the mixing of chains."""

from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.lookup import (
    Source,
    annual,
    as_results,
    choose,
    pick_series,
    quantity_label,
    quantity_name,
    series_name,
    table,
)
from scam.report.plots.refits import peel_colour
from scam.wording import significant

_YEARS_BEFORE = 10


def plot_quantiles(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """One composition's one-step-ahead residuals against the quantiles of a standard normal."""
    rows = pick_series(results, "residuals_compositions", series, kind)
    ax, values = axes.begin(ax), np.sort(rows["osa"].dropna())
    expected = [NormalDist().inv_cdf((at + 0.5) / len(values)) for at in range(len(values))]
    ax.plot(expected, values, "o", color=axes.BLUE, markersize=2.5)
    ax.axline((0, 0), slope=1, color=axes.INK, linewidth=1, label="Standard normal")
    name = f"{series_name(rows)} ages"
    return axes.legend(axes.label(ax, "Normal quantile", "Residual", name))


def plot_hindcast(results: Source, ax: Axes | None = None, *, series: str | None = None) -> Axes:
    """One index's recent observations, with each peel's fit and its forecast of the next year."""
    results = as_results(results)
    fits = choose(table(results, "hindcast_fits"), series=series)
    ax, name = axes.begin(ax), fits["series"].iloc[0]
    first, peels = fits["terminal_year"].min() - _YEARS_BEFORE, fits.groupby("terminal_year")
    for at, (_, rows) in enumerate(peels):
        rows, colour = rows[rows["year"] >= first], peel_colour(len(peels) - 1 - at, len(peels))
        ax.plot(rows["year"], rows["predicted"], color=colour, label=None if at else "Each peel")
    seen = choose(results["observations"], kind="index", series=name)
    seen = seen[(seen["year"] >= first) & seen["residual"].notna()]
    ax.plot(seen["year"], seen["observed"], label="Observed", **axes.observed())
    made = results["hindcast_forecasts"]
    made = made[made["series"] == name]
    ax.vlines(made["year"], made["observed"], made["forecast"], color=axes.RED, linewidth=0.7)
    ax.plot(made["year"], made["forecast"], "D", color=axes.RED, markersize=4.5, label="Forecast")
    axes.from_zero(ax)
    mase = significant(choose(results["hindcast"], series=name)["mase"].iloc[0])
    return axes.legend(axes.label(ax, "Year", "Index", f"{name}: MASE {mase}"))


def plot_self_test(
    results: Source, ax: Axes | None = None, *, quantity: str = "spawning_output"
) -> Axes:
    """The relative error of one series in refits to data simulated from the fit."""
    results = as_results(results)
    rows = annual(results, quantity, "self_test_timeseries")
    ax = axes.begin(ax)
    ax.axhline(0, color=axes.GREY, linewidth=0.8)
    ax.plot(rows["year"], rows["median_error"], color=axes.BLUE, linewidth=1.6, label="Median")
    ends = rows.rename(columns={"lower_error": "lower", "upper_error": "upper"})
    axes.band(ax, rows["year"], ends, axes.BLUE, "95% of the refits")
    axes.percentages(ax)
    return axes.legend(axes.label(ax, "Year", "Error", quantity_name(results, quantity)))


def plot_trace(results: Source, ax: Axes | None = None, *, quantity: str = "f_terminal") -> Axes:
    """Each chain's draws of one reference point, thinned to 500 at most."""
    results = as_results(results)
    choose(table(results, "mcmc_diagnostics").query("kind != 'parameter'"), quantity=quantity)
    chains = np.asarray(results.draws["mcmc"].groups["posterior"][quantity][1])
    ax, kept = axes.begin(ax), np.arange(0, chains.shape[1], -(-chains.shape[1] // 500))
    for at, chain in enumerate(chains):
        name = f"Chain {at + 1}" if len(chains) <= len(axes.COLOURS) else None
        colour = axes.style(at)["color"]
        ax.plot(kept + 1, chain[kept], color=colour, linewidth=0.5, alpha=0.8, label=name)
    return axes.legend(axes.label(ax, "Draw", quantity_label(results, quantity)))
