"""The estimated stock, and the parameters behind it."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.lookup import (
    Source,
    annual,
    as_results,
    judged_f,
    pick_series,
    points,
    quantity_label,
    table,
)
from scam.results.container import Results

_MOST_BLOCKS_NAMED = 6


def draw_levels(ax: Axes, results: Results, quantity: str) -> None:
    """The target and limit of a series, if it is the one that they are defined on."""
    if quantity == "spawning_output":
        axes.levels(ax, points(results), "spawning")
    elif quantity == "fpr":
        axes.levels(ax, points(results), "fpr")
    elif quantity.endswith("_over_limit"):
        axes.levels(ax, {"ratio_limit": 1.0}, "ratio")
    elif quantity == results.summary["f_scale"]:
        f = judged_f(results)
        if f is not None and np.allclose(f, annual(results, quantity)["estimate"]):
            axes.levels(ax, points(results), "f")


def plot_timeseries(
    results: Source, ax: Axes | None = None, *, quantity: str = "spawning_output"
) -> Axes:
    """One quantity of timeseries.csv, with its 95% interval and any target and limit."""
    results = as_results(results)
    rows = annual(results, quantity)
    ax = axes.begin(ax)
    ax.plot(rows["year"], rows["estimate"], color=axes.BLUE, linewidth=1.8, label="Estimate")
    axes.band(ax, rows["year"], rows, axes.BLUE, "95% interval")
    draw_levels(ax, results, quantity)
    if quantity == "recruitment_deviation":
        ax.axhline(0, color=axes.GREY, linewidth=0.8)
    else:
        axes.from_zero(ax)
        axes.cap_height(ax, np.concatenate([line.get_ydata() for line in ax.lines]))
    return axes.legend(axes.label(ax, "Year", quantity_label(results, quantity)))


def plot_fleet_f(results: Source, ax: Axes | None = None) -> Axes:
    """The F that multiplies each fleet's selectivity."""
    fleets = table(as_results(results), "fleet_f").groupby("fleet", sort=False)
    ax = axes.begin(ax)
    for at, (fleet, rows) in enumerate(fleets):
        ax.plot(rows["year"], rows["estimate"], label=axes.named(fleet), **axes.style(at))
    axes.from_zero(ax)
    return axes.legend(axes.label(ax, "Year", "F of the fleet (per year)"))


def plot_selectivity(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """Selectivity at age in each block of years. ``kind`` is ``fleet`` or ``index``."""
    rows = pick_series(results, "selectivity", series, kind)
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
    return axes.legend(axes.label(ax, "Age", "Selectivity", name))


def plot_recruitment(results: Source, ax: Axes | None = None) -> Axes:
    """The model's recruits against the spawning output that produced them, with its curve."""
    results = as_results(results)
    rows, curve = table(results, "recruitment"), table(results, "recruitment_curve")
    ax = axes.begin(ax)
    ax.plot(curve["spawning_output"], curve["recruits"], color=axes.INK, label="Fitted curve")
    dots = ax.scatter(rows["spawning_output"], rows["recruits"], 26, rows["year"], cmap="viridis")
    axes.colour_bar(ax, dots, "Year of recruitment")
    axes.from_zero(ax, x=True)
    labels = (quantity_label(results, name) for name in ("spawning_output", "recruits"))
    return axes.legend(axes.label(ax, *labels))


def plot_components(results: Source, ax: Axes | None = None) -> Axes:
    """The parts of the objective."""
    results = as_results(results)
    table(results, "parameters")
    parts = pd.Series(results.summary["components"], dtype=float)
    ax = axes.begin(ax, 1.2 + 0.25 * len(parts))
    known = parts.where(np.isfinite(parts))
    bars = ax.barh(range(len(parts)), known.fillna(0), 0.65, color=axes.BLUE)
    ax.bar_label(bars, [f"{value:,.2f}" for value in parts], padding=3, fontsize=8)
    ax.margins(x=0.12)
    axes.categories(ax, list(parts.index))
    return axes.label(ax, "Negative log-likelihood")


def correlations(results: Results) -> pd.DataFrame:
    """The thousand strongest ``correlation``s, in order; none without standard errors."""
    names, covariance = (np.asarray(results.arrays[key][1]) for key in ("parameter", "covariance"))
    first, second = np.triu_indices(len(names), 1)
    se = np.sqrt(np.diag(covariance))
    with np.errstate(all="ignore"):
        values = covariance[first, second] / (se[first] * se[second])
    order = np.argsort(-np.abs(values), kind="stable")[: np.isfinite(values).sum()][:1000]
    return pd.DataFrame(
        {"first": names[first[order]], "second": names[second[order]], "correlation": values[order]}
    )


def plot_correlations(results: Source, ax: Axes | None = None, *, pairs: int = 10) -> Axes:
    """The most strongly correlated pairs of parameters."""
    results = as_results(results)
    table(results, "parameters")
    rows = correlations(results).head(pairs)
    ax = axes.begin(ax, 1.2 + 0.35 * len(rows))
    if rows.empty:
        return axes.note(ax, "There are no standard errors, and so no correlations")
    values = rows["correlation"]
    colours = [axes.BLUE if value > 0 else axes.RED for value in values]
    bars = ax.barh(range(len(rows)), values, 0.6, color=colours)
    ax.bar_label(bars, fmt="%.3f", padding=3, fontsize=8)
    ax.axvline(0, color=axes.GREY, linewidth=0.8)
    ax.set(xlim=(-1.22, 1.22), xticks=[-1, -0.5, 0, 0.5, 1])
    axes.categories(ax, [(row.first, row.second) for row in rows.itertuples()], 50)
    return axes.label(ax, "Correlation")
