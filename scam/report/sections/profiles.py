"""Likelihood profiles."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet
from scam.report.tables import brief_table, failures
from scam.report.view import Source, View, view


def section(results: View) -> Blocks:
    yield from brief_table(results, "profiles", "The points that converged in each profile.")
    for at, key in enumerate(results["profiles"]["key"].unique(), 1):
        caption = (
            f"Profile of {key}, with the components that change most. Components that are lowest "
            "at different values are in conflict."
        )
        yield Sheet(f"profile_{at}", caption, [partial(plot_profile, key=key)])
    yield from failures(results, "profiles")


def plot_profile(results: Source, ax: Axes | None = None, *, key: str | None = None) -> Axes:
    """Draw on ``ax`` the objective and its largest parts along a profile ``key`` of ``results``."""
    rows = view(results).rows("profiles", key=key)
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
