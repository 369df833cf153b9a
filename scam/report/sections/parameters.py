"""The objective's parts, the parameters and their correlations."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet, Text
from scam.report.tables import Formats, frame_table, number, span
from scam.report.view import Source, View, view

_STRONG = 0.9
_UNBOUNDED = 1e20


def section(results: View) -> Blocks:
    height = min(0.26 * len(results.summary["components"]), 9)
    caption = "The parts of the objective. Their sizes depend on which constants each includes."
    if results.state_space:
        caption += " They are at the mode of the states; the Laplace correction adds the rest."
    yield Sheet("components", caption, [plot_components], height=height)
    rows = results["parameters"]
    if results.has("f_at_age"):
        caption = "Parameters. The states, which are numbers and F at age, are in parameters.csv."
        yield from _parameter_table(caption, rows[rows["status"] != "random effect"], False)
    else:
        rows = rows[rows["status"] != "random effect"]
        indexed = rows["parameter"].str.endswith("]")
        indexed &= rows["status"].isin(["estimated", "fixed"])
        yield from _parameter_table(
            "Parameters."
            + " The random effects are in parameters.csv." * bool(results.state_space),
            rows[~indexed],
            False,
        )
        yield from _parameter_table("The other parameters, by year or age.", rows[indexed], True)
    if len(pairs := _correlations(results)):
        strong = int((pairs["correlation"].abs() > _STRONG).sum())
        count = f"At least {strong:,}" if strong == len(pairs) else f"{strong or 'No'}"
        verb = "pair of parameters has" if strong <= 1 else "pairs of parameters have"
        yield Text([f"{count} {verb} a correlation stronger than {_STRONG}."])
        caption = "The strongest correlations. The data cannot tell apart a pair near 1 or -1."
        yield Sheet("correlations", caption, [plot_correlations], 1, 3.6)


def _bounds(lower: float, upper: float) -> str:
    """A parameter's bounds. Those that only guard against overflow count as none."""
    if abs(upper) > _UNBOUNDED:
        return "none" if lower < -_UNBOUNDED else f"above {number(lower * (abs(lower) > 1e-20))}"
    return span(lower, upper)


def _parameter_table(caption: str, rows: pd.DataFrame, folded: bool) -> Blocks:
    shown = rows[["parameter", "estimate", "se"]].assign(
        **{"95% interval": list(map(span, rows["lower"], rows["upper"]))},
        bounds=list(map(_bounds, rows["lower_bound"], rows["upper_bound"])),
        status=rows["status"],
    )
    formats: Formats = {"estimate": partial(number, digits=4), "95% interval": str, "bounds": str}
    troubled = ~rows["status"].isin(["estimated", "fixed"])
    if len(rows):
        yield frame_table(caption, shown, formats, folded=folded, marked=troubled)


def plot_components(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` the parts of the objective of ``results``."""
    results = view(results)
    results.rows("parameters")  # Refuses results without a fit.
    parts = pd.Series(results.summary["components"], dtype=float)
    ax = axes.begin(ax, 1.2 + 0.25 * len(parts))
    known = parts.where(np.isfinite(parts))
    bars = ax.barh(range(len(parts)), known.fillna(0), 0.65, color=axes.BLUE)
    ax.bar_label(bars, [f"{value:,.2f}" for value in parts], padding=3, fontsize=8)
    ax.margins(x=0.12)
    axes.categories(ax, list(parts.index))
    return axes.label(ax, "Negative log-likelihood")


def _correlations(results: View) -> pd.DataFrame:
    """The thousand strongest ``correlation``s, in order; none without standard errors."""
    results.rows("parameters")  # Refuses results without a fit.
    names, covariance = (np.asarray(results.arrays[key][1]) for key in ("parameter", "covariance"))
    first, second = np.triu_indices(len(names), 1)
    se = np.sqrt(np.diag(covariance))
    with np.errstate(all="ignore"):
        values = covariance[first, second] / (se[first] * se[second])
    order = np.argsort(-np.abs(values), kind="stable")[: np.isfinite(values).sum()][:1000]
    pairs = {"first": names[first[order]], "second": names[second[order]]}
    return pd.DataFrame(pairs).assign(correlation=values[order])


def plot_correlations(results: Source, ax: Axes | None = None, *, pairs: int = 10) -> Axes:
    """Draw on ``ax`` the most strongly correlated ``pairs`` of parameters in ``results``."""
    rows = _correlations(view(results)).head(pairs)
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
