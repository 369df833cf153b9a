"""The estimated spread of observations, and their correlations: a part of the data section."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Panel, by_series, paged
from scam.report.tables import ages_together, decimals, span, spreads_table
from scam.report.view import Source, View, series_name, view

_ROWS_ON_A_SHEET = 36
_MOST_AGES_WITH_NUMBERS = 7


def _groups(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for the ages of a series that share a parameter, and whether their sd ``varies``."""
    alike = ["series", "kind", "parameter", "status"]
    groups = rows.groupby(alike, sort=False)
    low, high = groups["smallest"].transform("min"), groups["largest"].transform("max")
    varies = ~(np.isclose(low, rows["estimate"]) & np.isclose(high, rows["estimate"]))
    return ages_together(rows.assign(smallest=low, largest=high, varies=varies), *alike)


def blocks(results: View) -> Blocks:
    rows = _groups(results["observation_sd"])
    caption = (
        "The standard deviations of the log observations, with 95% intervals where they are "
        "estimated. Data with a smaller one weigh more in the fit."
    )
    if rows["varies"].any():
        caption += " Where they differ by year, the estimate is for a weight of 1 and no extra_sd."
    sheets = np.array_split(rows.index, -(-len(rows) // _ROWS_ON_A_SHEET))
    panels: list[Panel] = [partial(_draw_sd, rows.loc[chosen]) for chosen in sheets]
    yield from paged("observation_sd", caption, panels, 1, 0.2 + 0.23 * len(sheets[0]))
    ranges = pd.Series(map(span, rows["smallest"], rows["largest"])).where(rows["varies"], "")
    labels = rows[["series", "kind", "ages"]].assign(**{"range by year": ranges})
    yield spreads_table("The standard deviations of the log observations.", labels, rows, True)
    panels = by_series(plot_age_correlations, results["observation_correlations"])
    caption = "The estimated correlations among the errors at different ages in one year."
    yield from paged("age_correlations", caption, panels, 2, 2.5)


def _draw_sd(rows: pd.DataFrame, _: object, ax: Axes | None) -> Axes:
    ax, rows = axes.begin(ax, 1.4 + 0.25 * len(rows)), rows.reset_index(drop=True)
    if len(varied := rows[rows["varies"]]):
        # The ends are marked, as a single given value has a range of no length.
        ends = np.column_stack([varied["smallest"], varied["largest"], varied["largest"] * np.nan])
        look: axes.Look = {"color": axes.ORANGE, "marker": "|", "markersize": 5, "linewidth": 1.2}
        ax.plot(ends.ravel(), np.repeat(varied.index + 0.25, 3), label="Range by year", **look)
    if rows["lower"].notna().any():
        ax.hlines(rows.index, rows["lower"], rows["upper"], color=axes.BLUE, label="95% interval")
    estimated = rows["status"] == "estimated"
    for name, face, chosen in [
        ("Estimate", axes.BLUE, rows[estimated]),
        ("Fixed, on a bound or at fault", "white", rows[~estimated].dropna(subset="estimate")),
    ]:
        if len(chosen):
            look = axes.observed(color=axes.BLUE, markerfacecolor=face, markersize=5)
            ax.plot(chosen["estimate"], chosen.index, label=name, **look)
    widest = 3 * np.nan_to_num(rows[["estimate", "largest"]].max(axis=None), nan=1, posinf=1)
    ax.set_xlim(0, min(ax.get_xlim()[1], widest))
    names = [
        ", ".join(filter(None, [f"{axes.plain(row.series, 30)} {row.kind}", row.ages]))
        for row in rows.itertuples()
    ]
    axes.categories(ax, names, 60)
    ax.grid(axis="y", color=axes.PALE, linewidth=0.6)
    ax.set_axisbelow(True)
    return axes.finish(ax, "Standard deviation on the log scale", "")


def plot_observation_sd(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` the sd of each series and age of a state-space fit's ``results``."""
    return _draw_sd(_groups(view(results).rows("observation_sd")), results, ax)


def plot_age_correlations(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """Draw on ``ax`` the correlations among ages of a ``series`` and ``kind`` of ``results``."""
    rows = view(results).series("observation_correlations", series, kind)
    ages = np.arange(rows["age"].min(), rows["other_age"].max() + 1)
    grid = rows.pivot(index="other_age", columns="age", values="correlation")
    grid = grid.reindex(index=ages[1:], columns=ages[:-1])
    ax, edges = axes.begin(ax), (ages - 0.5, ages + 0.5)
    cells = ax.pcolormesh(*edges, grid.to_numpy(), vmin=-1, vmax=1, cmap="RdBu")
    if len(ages) <= _MOST_AGES_WITH_NUMBERS:
        for row in rows.itertuples():
            colour = "white" if abs(row.correlation) > 0.6 else axes.INK
            text = decimals(row.correlation, 2)
            ax.text(row.age, row.other_age, text, ha="center", va="center", size=8, color=colour)
    axes.colour_bar(ax, cells, "Correlation", [-1, 0, 1])
    return axes.label(ax, "Age", "Age", series_name(rows))
