"""Batches of refits: sensitivities, peels, profiles, jitters and ensembles."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from scam.errors import InputError
from scam.fitting.overview import spawning_name
from scam.report import axes
from scam.report.lookup import (
    Source,
    annual,
    as_results,
    choose,
    estimate,
    has,
    points,
    quantity_label,
    table,
)
from scam.report.plots.status import ENSEMBLES, drawn, shade_beyond
from scam.report.plots.stock import draw_levels
from scam.results.container import Results

_MOST_DOTS = 2000


def _base(results: Results, ax: Axes | None, quantity: str) -> Axes:
    rows = annual(results, quantity)
    ax = axes.begin(ax)
    name = "Base fit" + " (did not converge)" * (not results.converged)
    ax.plot(rows["year"], rows["estimate"], color=axes.INK, linewidth=2, label=name, zorder=3)
    axes.band(ax, rows["year"], rows, axes.GREY, "Its 95% interval")
    return axes.label(ax, "Year", quantity_label(results, quantity))


def _refitted(results: Results, analysis: str, quantity: str) -> dict[str, pd.DataFrame]:
    rows = choose(table(results, "run_timeseries"), analysis=analysis, quantity=quantity)
    return dict(list(rows.groupby("run", sort=False)))


def fit_scale(ax: Axes) -> None:
    """A scale from zero, or a log scale if the lines' levels differ too much to share one."""
    heights = [np.asarray(line.get_ydata(), float) for line in ax.lines]
    middles = [np.median(y) for y in heights if np.isfinite(y).all()]
    if middles and min(middles) > 0 and max(middles) > 5 * min(middles):
        axes.log_axis(ax)
        ax.set_title("log scale", loc="right", y=0.97, fontsize=8)
    else:
        axes.from_zero(ax)
        axes.cap_height(ax, np.concatenate(heights))


def plot_sensitivities(
    results: Source,
    ax: Axes | None = None,
    *,
    quantity: str = "spawning_output",
    analysis: str = "sensitivities",
) -> Axes:
    """One series in the base fit and each sensitivity (or the ``reweighting``) that converged."""
    results = as_results(results)
    runs = _refitted(results, analysis, quantity)
    ax = _base(results, ax, quantity)
    for at, (run, rows) in enumerate(runs.items()):
        look = axes.style(at, label=axes.named(run))
        if len(runs) > axes.MOST_IN_LEGEND:
            name = None if at else f"{len(runs)} runs"
            look = {"color": axes.BLUE, "alpha": 0.4, "linewidth": 0.8, "label": name}
        ax.plot(rows["year"], rows["estimate"], **look)
    fit_scale(ax)
    return axes.legend(ax)


def plot_retrospective(
    results: Source, ax: Axes | None = None, *, quantity: str = "spawning_output"
) -> Axes:
    """One series in the base fit and each peel that converged, with Mohn's rho."""
    results = as_results(results)
    runs = _refitted(results, "retrospective", quantity)
    ax = _base(results, ax, quantity)
    for at, rows in enumerate(runs.values()):
        shown = len(runs) <= 10 or at in (0, len(runs) - 1)
        ax.plot(
            rows["year"],
            rows["estimate"],
            color=peel_colour(at, len(runs)),
            linewidth=1.3,
            marker="o",
            markersize=5,
            markevery=[len(rows) - 1],
            label=f"To {rows['year'].iloc[-1]}" if shown else None,
            zorder=2.5,
        )
    fit_scale(ax)
    rho = estimate(results, "retrospective", f"mohns_rho_{quantity}")
    title = f"Mohn's rho {rho:+.3f}"
    return axes.legend(axes.label(ax, "Year", quantity_label(results, quantity), title))


def peel_colour(at: int, count: int) -> tuple[float, ...]:
    return colormaps["viridis"](0.3 + 0.55 * at / max(count - 1, 1))


def ratio_axes(ax: Axes, spawning: str) -> Axes:
    """Finish a plot of F over its limit against spawning output over its limit."""
    ax.axhline(1, label="Limit", **axes.LEVELS["limit"])
    ax.axvline(1, **axes.LEVELS["limit"])
    ax.update_datalim([(1.1, 1.1)])
    ax.margins(0.08)
    axes.from_zero(ax, x=True)
    shade_beyond(ax, 1, 1)
    return axes.legend(axes.label(ax, f"{spawning} / limit", "F / limit"))


def draw_statuses(ax: Axes, runs: Mapping[str, tuple[float, float]]) -> None:
    """A marker at each run's two status ratios."""
    if len(runs) > axes.MOST_IN_LEGEND:
        ax.plot(*np.array(list(runs.values())).T, label=f"{len(runs)} runs", **axes.observed())
        return
    for at, (run, place) in enumerate(runs.items()):
        look = axes.style(at, markers=True, markersize=7, linestyle="none")
        if np.isfinite(place).all():
            ax.plot(*place, label=axes.named(run), **look)


def _draw_base_status(ax: Axes, results: Results) -> Axes:
    value = points(results)
    place = value["spawning_over_limit"], value["f_over_limit"]
    ax.plot(*place, "+", color=axes.INK, markersize=14, markeredgewidth=2, label="Base status")
    return ratio_axes(ax, spawning_name(results.summary))


def plot_sensitivity_status(results: Source, ax: Axes | None = None) -> Axes:
    """The terminal status of each sensitivity that converged, against its own limits."""
    results = as_results(results)
    rows = choose(table(results, "runs"), analysis="sensitivities")
    rows, ax = rows[rows["converged"]], axes.begin(ax)
    ratios = [rows[f"{name}_terminal"] / rows[f"{name}_limit"] for name in ("spawning", "f")]
    draw_statuses(ax, dict(zip(rows["run"], zip(*ratios, strict=True), strict=True)))
    return _draw_base_status(ax, results)


def plot_profile(results: Source, ax: Axes | None = None, *, key: str | None = None) -> Axes:
    """The rise in the objective and its largest components along one profile."""
    rows = choose(table(as_results(results), "profiles"), key=key)
    ax = axes.label(axes.begin(ax), rows["key"].iloc[0], "Rise above the lowest value")
    if rows["change"].isna().all():
        return axes.note(ax, "No point of this profile converged")
    curves = rows.pivot_table("change", "value", "component", dropna=False, sort=False).sort_index()
    ax.plot(curves["total"], "o-", color=axes.INK, linewidth=2, markersize=4, label="Total")
    parts = curves.drop(columns="total")
    if np.allclose(parts["total without priors"], curves["total"], equal_nan=True):
        parts = parts.drop(columns="total without priors")
    for at, name in enumerate(parts.max().nlargest(8).index):
        ax.plot(parts[name], label=axes.named(name), **axes.style(at))
    # Half the 95% point of chi-square on one degree of freedom.
    ax.axhline(1.92, color=axes.GREY, linewidth=0.8, label="95% cut-off for the total")
    if len(failed := curves.index[curves["total"].isna()]):
        ax.plot(failed, 0 * failed, "x", color=axes.RED, clip_on=False, label="Did not converge")
    axes.from_zero(ax)
    return axes.legend(ax)


def plot_jitter(results: Source, ax: Axes | None = None) -> Axes:
    """How far above the best objective each jittered start ended."""
    results = as_results(results)
    rows = table(results, "jitter")
    ax, starts = axes.begin(ax), np.arange(1, len(rows) + 1)
    gaps, good = rows["above_best"].to_numpy(float), rows["converged"].to_numpy(bool)
    base = estimate(results, "jitter", "base_above_best")
    ax.axhline(base, color=axes.GREY, linewidth=1, label="Base fit")
    ax.plot(starts[good], gaps[good], "o", color=axes.BLUE, markersize=5, label="Converged")
    if not good.all():
        ax.plot(starts[~good], gaps[~good], "x", color=axes.RED, label="Did not converge")
    # Rounding error would otherwise fill the axis.
    ax.update_datalim([(1, 0), (len(rows), 1)])
    if ax.dataLim.y1 > 100:
        ax.set_yscale("symlog", linthresh=1)
    ax.autoscale_view()
    return axes.legend(axes.label(ax, "Start", "Objective above the best"))


def _ensemble(results: Results, analysis: str | None) -> str:
    present = [name for name in ENSEMBLES if has(results, f"{name}_timeseries")]
    if not present or analysis not in (None, *present):
        raise InputError(
            f"these results have no draws of {analysis or 'bootstrap or mcmc'}; run it, and join "
            "it to the fit with scam.Results.of(fit, analysis)"
        )
    return analysis or present[0]


def plot_ensemble(
    results: Source,
    ax: Axes | None = None,
    *,
    quantity: str = "spawning_output",
    analysis: str | None = None,
) -> Axes:
    """The median and 95% interval of a series in the ``bootstrap`` or ``mcmc``, on the base fit."""
    results = as_results(results)
    analysis = _ensemble(results, analysis)
    rows, base = annual(results, quantity, f"{analysis}_timeseries"), annual(results, quantity)
    ax, name = axes.begin(ax), ENSEMBLES[analysis]
    ax.plot(rows["year"], rows["estimate"], color=axes.BLUE, lw=1.8, label=f"{name} median")
    axes.band(ax, rows["year"], rows, axes.BLUE, "95% of the draws")
    ax.plot(base["year"], base["estimate"], ":", color=axes.INK, lw=1.4, label="Base fit")
    draw_levels(ax, results, quantity)
    axes.from_zero(ax)
    return axes.legend(axes.label(ax, "Year", quantity_label(results, quantity)))


def plot_ensemble_status(
    results: Source, ax: Axes | None = None, *, analysis: str | None = None
) -> Axes:
    """The terminal status of the draws of the ``bootstrap`` or ``mcmc``, 2,000 at most."""
    results = as_results(results)
    analysis = _ensemble(results, analysis)
    x, y = (drawn(results, analysis, f"{name}_over_limit") for name in ("spawning", "f"))
    ax, step = axes.begin(ax), -(-len(x) // _MOST_DOTS)
    if not np.isfinite(x + y).any():
        return axes.note(ax, "No draw has both limits")
    look: axes.Look = {"color": axes.BLUE, "alpha": 0.4, "markersize": 3, "markeredgewidth": 0}
    ax.plot(x[::step], y[::step], "o", label=f"{ENSEMBLES[analysis]} draws", **look)
    return _draw_base_status(ax, results)
