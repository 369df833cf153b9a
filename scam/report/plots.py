"""What several sections draw: observations, the base fit under refits, and status."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.view import View
from scam.statistics import Z_95

ENSEMBLES = {"bootstrap": "Bootstrap", "mcmc": "Posterior"}


def draw_levels(ax: Axes, results: View, quantity: str) -> None:
    """The target and limit of a series, if it is the one that they are defined on."""
    if quantity in ("spawning_output", "fpr"):
        axes.levels(ax, results.points, quantity.removesuffix("_output"))
    elif quantity.endswith("_over_limit"):
        axes.levels(ax, {"ratio_limit": 1.0}, "ratio")
    elif quantity == results.summary["f_scale"]:
        f = results.judged_f
        if f is not None and np.allclose(f, results.annual(quantity)["estimate"]):
            axes.levels(ax, results.points, "f")


def draw_observations(ax: Axes, rows: pd.DataFrame, is_fitted: pd.Series, **look: Any) -> None:
    """Predictions by year, and observations with bars of 1.96 log-scale standard deviations."""
    fitted, unused = rows[is_fitted], rows[~is_fitted]
    spread = np.exp(Z_95 * fitted["sigma"])
    observed = fitted["observed"]
    ax.vlines(fitted["year"], observed / spread, observed * spread, color=axes.GREY, linewidth=0.7)
    ax.plot(rows["year"], rows["predicted"], color=axes.BLUE, linewidth=1.6, label="Predicted")
    ax.plot(fitted["year"], observed, label="Observed", **axes.observed(**look))
    if unused["observed"].notna().any():
        ax.plot(unused["year"], unused["observed"], "x", color=axes.GREY, label="Not fitted")


def under_refits(
    results: View, ax: Axes | None, analysis: str, quantity: str
) -> tuple[Axes, dict[str, pd.DataFrame]]:
    """Draw one series of the base fit, and give that of each refit that converged, by run."""
    runs = results.rows("run_timeseries", analysis=analysis, quantity=quantity)
    rows = results.annual(quantity)
    ax = axes.begin(ax)
    name = "Base fit" + " (did not converge)" * (not results.converged)
    ax.plot(rows["year"], rows["estimate"], color=axes.INK, linewidth=2, label=name, zorder=3)
    axes.band(ax, rows["year"], rows, axes.GREY, "Its 95% interval")
    axes.label(ax, "Year", results.label_of(quantity))
    return ax, dict(list(runs.groupby("run", sort=False)))


def shade_beyond(ax: Axes, spawning_limit: float, f_limit: float) -> None:
    """Tint the parts of a finished phase plot that are past a limit."""
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    look: axes.Look = {"color": axes.RED, "alpha": 0.07, "linewidth": 0, "zorder": 0}
    if np.isfinite(spawning_limit):
        ax.axvspan(0, spawning_limit, **look)
    if np.isfinite(f_limit):
        ax.axhspan(f_limit, ax.get_ylim()[1], **look)


def ratio_axes(ax: Axes, spawning: str) -> Axes:
    """Finish a plot of F over its limit against spawning output over its limit."""
    ax.axhline(1, label="Limit", **axes.LEVELS["limit"])
    ax.axvline(1, **axes.LEVELS["limit"])
    ax.update_datalim([(1.1, 1.1)])
    ax.margins(0.08)
    axes.from_zero(ax, x=True)
    shade_beyond(ax, 1, 1)
    return axes.finish(ax, f"{spawning} / limit", "F / limit")


def draw_statuses(ax: Axes, runs: Mapping[str, tuple[float, float]]) -> None:
    """A marker at each run's two status ratios."""
    if len(runs) > axes.MOST_IN_LEGEND:
        ax.plot(*np.array(list(runs.values())).T, label=f"{len(runs)} runs", **axes.observed())
        return
    for at, (run, place) in enumerate(runs.items()):
        look = axes.style(at, markers=True, markersize=7, linestyle="none")
        if np.isfinite(place).all():
            ax.plot(*place, label=axes.named(run), **look)


def draw_base_status(ax: Axes, results: View) -> Axes:
    value = results.points
    place = value["spawning_over_limit"], value["f_over_limit"]
    ax.plot(*place, "+", color=axes.INK, markersize=14, markeredgewidth=2, label="Base status")
    return ratio_axes(ax, results.name_of("spawning_output"))


def estimates_by_year(rows: pd.DataFrame, ax: Axes | None, name: str, title: str) -> Axes:
    """A line through ``rows``, with their intervals, on a scale from zero."""
    ax = axes.begin(ax)
    ax.plot(rows["year"], rows["estimate"], color=axes.BLUE, linewidth=1.6, label="Estimate")
    axes.band(ax, rows["year"], rows, axes.BLUE, "95% interval")
    axes.from_zero(ax)
    axes.cap_height(ax, rows["estimate"])
    return axes.finish(ax, "Year", name, title)
