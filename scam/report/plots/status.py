"""Reference points, and the stock's status against them."""

import math

import numpy as np
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.lookup import (
    Source,
    annual,
    as_results,
    choose,
    judged_f,
    points,
    quantity_label,
    quantity_name,
    table,
    with_unit,
)
from scam.results.container import Results

ENSEMBLES = {"bootstrap": "Bootstrap", "mcmc": "Posterior"}


def f_label(results: Results) -> str:
    return quantity_label(results, results.summary["f_scale"])


def _curve(results: Results, ax: Axes | None, column: str, others: list[str]) -> Axes:
    """A column of per_recruit.csv against F, with the target, the limit and ``others`` marked."""
    rows, value = table(results, "per_recruit"), points(results)
    ax = axes.begin(ax)
    ax.plot(rows["f"], rows[column], color=axes.INK, linewidth=1.8)
    axes.levels(ax, value, "f", vertical=True)
    for at, name in enumerate([name for name in others if value[name] <= rows["f"].max()][:7]):
        look = axes.style(at, markers=True, markersize=8, linestyle="none")
        look |= {"markerfacecolor": "none", "markeredgewidth": 1.6}  # Two points may coincide.
        look["color"] = (axes.BLUE, axes.ORANGE, axes.PURPLE, axes.SKY)[at % 4]
        height = np.interp(value[name], rows["f"], rows[column])
        ax.plot(value[name], height, label=quantity_name(results, name), **look)
    return axes.label(ax, f_label(results), quantity_label(results, column))


def _alternatives(results: Results) -> list[str]:
    percents = [n for n in points(results) if n.startswith("f_") and n.endswith("_percent")]
    return ["f_msy", "f_0_1", "f_max", *percents]


def plot_fpr(results: Source, ax: Axes | None = None) -> Axes:
    """The fecundity potential ratio against F, with each year's ratio and the reference points."""
    results = as_results(results)
    ax = _curve(results, ax, "fpr", [])
    if (f := judged_f(results)) is not None:
        ax.plot(f, annual(results, "fpr")["estimate"], label="Each year", **axes.observed())
    value = points(results)
    for level, look in axes.LEVELS.items():
        reach, height = [0, value[f"f_{level}"]], [value[f"fpr_{level}"]] * 2
        ax.plot(reach, height, color=look["color"], linestyle=look["linestyle"], linewidth=0.7)
    axes.from_zero(ax, x=True)
    return axes.legend(ax)


def plot_ypr(results: Source, ax: Axes | None = None) -> Axes:
    """Yield per recruit against F, with the reference points that exist."""
    results = as_results(results)
    ax = _curve(results, ax, "ypr", _alternatives(results))
    axes.from_zero(ax, x=True)
    return axes.legend(ax)


def plot_yield(results: Source, ax: Axes | None = None) -> Axes:
    """The model's equilibrium yield against F, under its stock-recruit curve."""
    results = as_results(results)
    ax = _curve(results, ax, "yield", _alternatives(results))
    axes.from_zero(ax, x=True)
    unit = results.summary["units"]["yield"]
    return axes.legend(axes.label(ax, f_label(results), with_unit("Equilibrium yield", unit)))


def plot_phase(results: Source, ax: Axes | None = None, *, years: int | None = 20) -> Axes:
    """F against spawning output in the last ``years`` (None for all), with targets and limits."""
    results = as_results(results)
    value, f, spawning = points(results), judged_f(results), annual(results, "spawning_output")
    ax = axes.begin(ax, 4.6)
    if f is None:
        return axes.note(ax, "There is no F limit against which to follow the directed fleets")
    recent = slice(-years if years else None, None)
    x, y, when = spawning["estimate"].to_numpy()[recent], f[recent], spawning["year"].iloc[recent]
    ax.plot(x, y, color=axes.GREY, linewidth=0.7)
    ax.plot(x, y, label=f"{when.iloc[0]}\N{EN DASH}{when.iloc[-1]}", **axes.observed())
    rows = results.reference_points.set_index("quantity")[["lower", "upper"]]
    if rows.loc["f_terminal"].notna().all():
        ax.plot(rows.loc["spawning_terminal"], [y[-1]] * 2, color=axes.BLUE, label="95% intervals")
        ax.plot([x[-1]] * 2, rows.loc["f_terminal"], color=axes.BLUE)
    backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.8}
    for at, colour, size in [(0, axes.INK, 6), (-1, axes.BLUE, 9)]:
        ax.plot(x[at], y[at], "o", color=colour, markersize=size)
        # Each label is on the side away from the other point.
        right, up = x[at] >= x[-1 - at], y[at] >= y[-1 - at]
        ax.annotate(
            str(when.iloc[at]),
            (x[at], y[at]),
            (6 if right else -6, 6 if up else -6),
            ha="left" if right else "right",
            va="bottom" if up else "top",
            textcoords="offset points",
            color=colour,
            weight="bold",
            bbox=backing,
        )
    axes.levels(ax, value, "f")
    axes.levels(ax, value, "spawning", vertical=True)
    ax.margins(0.08)
    axes.from_zero(ax, x=True)
    shade_beyond(ax, value["spawning_limit"], value["f_limit"])
    axes.label(ax, quantity_label(results, "spawning_output"), f_label(results))
    return axes.legend(ax)


def shade_beyond(ax: Axes, spawning_limit: float, f_limit: float) -> None:
    """Tint the parts of a finished phase plot that are past a limit."""
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    look: axes.Look = {"color": axes.RED, "alpha": 0.07, "linewidth": 0, "zorder": 0}
    if np.isfinite(spawning_limit):
        ax.axvspan(0, spawning_limit, **look)
    if np.isfinite(f_limit):
        ax.axhspan(f_limit, ax.get_ylim()[1], **look)


def drawn(results: Results, analysis: str, quantity: str) -> np.ndarray:
    """The draws of one reference point, with NaN where it does not exist."""
    return np.ravel(results.draws[analysis].groups["posterior"][quantity][1])


def plot_probability(
    results: Source, ax: Axes | None = None, *, quantity: str = "f_terminal"
) -> Axes:
    """The cumulative probability of a row of reference_points.csv, such as ``spawning_terminal``.

    The lognormal curve agrees with the table's interval. The normal one is that of Vaughan et al.
    (2007). The draws of any bootstrap or posterior are added.
    """
    results = as_results(results)
    row = choose(table(results, "reference_points"), quantity=quantity).iloc[0]
    ax, centre, se = axes.begin(ax), row["estimate"], row["se"]
    axes.label(ax, quantity_label(results, quantity), "Cumulative probability")
    if not (centre > 0 and se > 0):
        return axes.note(ax, "There is no standard error")
    z = np.linspace(-3.3, 3.3, 133)
    chance = np.array([math.erfc(-value / math.sqrt(2)) / 2 for value in z])
    with np.errstate(over="ignore"):
        ax.plot(
            centre * np.exp(z * se / centre), chance, color=axes.BLUE, lw=1.8, label="Lognormal"
        )
    ax.plot(centre + z * se, chance, ":", color=axes.INK, linewidth=1.1, label="Normal")
    for (analysis, name), colour in zip(ENSEMBLES.items(), [axes.ORANGE, axes.PURPLE], strict=True):
        if analysis in results.draws:
            values = drawn(results, analysis, quantity)
            if len(values := np.sort(values[np.isfinite(values)])):
                shares = np.arange(1, len(values) + 1) / len(values)
                ax.step(values, shares, where="post", color=colour, linewidth=1.2, label=name)
    ax.plot(centre, 0.5, "o", color=axes.BLUE, label="Estimate")
    subject = quantity.removesuffix("_terminal")
    lines = points(results) | {f"{subject}_{quantity.rpartition('_over_')[2]}": 1.0}
    axes.levels(ax, lines, subject, vertical=True)
    left, right = ax.get_xlim()
    ax.set(xlim=(max(left, 0), right), ylim=(0, 1.02))
    return axes.legend(ax)
