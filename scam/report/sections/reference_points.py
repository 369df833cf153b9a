"""The per-recruit curves, and the reference points that the summary leaves out."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scam.advice.quantities import RATIOS, RUN_POINTS, probability_name
from scam.report import axes
from scam.report.blocks import Blocks, Sheet
from scam.report.tables import chance, frame_table, number, points_table
from scam.report.view import Source, View, view

_RECRUITS: dict[str | None, str] = {
    "free": "at the geometric mean of all recruits",
    "random_walk": "at a constant recruitment, since a random walk has no curve",
    "periods": "at the last period's level of recruitment",
}


def section(results: View) -> Blocks:
    caption = (
        "Per-recruit curves. The fecundity potential ratio (FPR) is spawning output per recruit "
        "as a share of its unfished value. A year's own selectivity and biology may put it off "
        "the curve."
    )
    yield Sheet("per_recruit", caption, [plot_fpr, plot_ypr], 2, 2.8)
    recruits = _RECRUITS.get(results.recruitment_form, "under the stock-recruit curve")
    yield Sheet("yield", f"Equilibrium yield {recruits}.", [plot_yield], 1, 2.2)
    rows, value = results.reference_points, results.points
    names = rows["quantity"]
    rest = rows[~names.isin([*RUN_POINTS, *RATIOS]) & ~names.str.startswith("probability_")]
    yield points_table(results, "Other reference points.", rest)
    ratios = {
        "ratio": [results.name_of(name) for name in RATIOS],
        "estimate": [value[name] for name in RATIOS],
    }
    formats = {"estimate": number, "probability above 1": chance, "probability below 1": chance}
    for subject, side in [("f_", "above"), ("spawning_", "below")]:
        ratios[f"probability {side} 1"] = [
            value[probability_name(name)] if name.startswith(subject) else math.nan
            for name in RATIOS
        ]
    caption = "Terminal status against each reference point."
    if (known := pd.DataFrame(ratios).dropna(subset="estimate")).size:
        yield frame_table(caption, known, formats)


def _curve(results: View, ax: Axes | None, column: str) -> Axes:
    """A column of per_recruit.csv against F, with the target and the limit."""
    rows = results.rows("per_recruit")
    ax = axes.begin(ax)
    ax.plot(rows["f"], rows[column], color=axes.INK, linewidth=1.8)
    axes.levels(ax, results.points, "f", vertical=True)
    return ax


def _yield_curve(results: View, ax: Axes | None, column: str) -> Axes:
    """Such a curve, with the other reference points marked on it."""
    value = results.points
    ax, rows = _curve(results, ax, column), results["per_recruit"]
    percents = [name for name in value if name.startswith("f_") and name.endswith("_percent")]
    others = ["f_msy", "f_0_1", "f_max", *percents]
    for at, name in enumerate([name for name in others if value[name] <= rows["f"].max()][:7]):
        look = axes.style(at, markers=True, markersize=8, linestyle="none")
        look |= {"markerfacecolor": "none", "markeredgewidth": 1.6}  # Two points may coincide.
        look["color"] = (axes.BLUE, axes.ORANGE, axes.PURPLE, axes.SKY)[at % 4]
        height = np.interp(value[name], rows["f"], rows[column])
        ax.plot(value[name], height, label=results.name_of(name), **look)
    return axes.finish(ax, *map(results.label_of, (results.summary["f_scale"], column)), zero="xy")


def plot_fpr(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` the fecundity potential ratio of ``results`` against F, with each year's."""
    results = view(results)
    ax = _curve(results, ax, "fpr")
    if (f := results.judged_f) is not None:
        ax.plot(f, results.annual("fpr")["estimate"], label="Each year", **axes.observed())
    value = results.points
    for level, look in axes.LEVELS.items():
        reach, height = [0, value[f"f_{level}"]], [value[f"fpr_{level}"]] * 2
        ax.plot(reach, height, color=look["color"], linestyle=look["linestyle"], linewidth=0.7)
    return axes.finish(ax, *map(results.label_of, (results.summary["f_scale"], "fpr")), zero="xy")


def plot_ypr(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` the yield per recruit of ``results`` against F, with the reference points."""
    return _yield_curve(view(results), ax, "ypr")


def plot_yield(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` the equilibrium yield of ``results`` under its stock-recruit curve, by F."""
    return _yield_curve(view(results), ax, "yield")
