"""What a management quantity rests on."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, each, paged
from scam.report.tables import brief_table, stored
from scam.report.view import Source, View, view

_MOST_QUANTITIES_DRAWN = 6
_MOST_ROWS = 30


def section(results: View) -> Blocks:
    if not results.has("influence"):
        return
    yield from brief_table(results, "influence", "The largest elasticities.")
    names = list(results["influence"]["quantity"].unique())[:_MOST_QUANTITIES_DRAWN]
    caption = (
        "The inputs that move each quantity most. A bar runs from the sum of an input's negative "
        "elasticities to that of its positive ones. The point is their net effect: that of a 1% "
        "rise in every value."
    )
    yield from paged("influence", caption, each(plot_influence, "quantity", names), 1, 1.65)
    caption = (
        "Elasticities by series and year. For an input given by age or length, each cell has the "
        "one furthest from zero. Grey cells have no input."
    )
    height = max(1.2, 0.22 * len(_by_year(results, names[0])))
    yield from paged(
        "influence_map", caption, each(plot_influence_map, "quantity", names), 1, height
    )
    yield from stored(results, "influence_summary", "Each input's elasticities.", folded=True)


def plot_influence(
    results: Source, ax: Axes | None = None, *, quantity: str | None = None, inputs: int = 10
) -> Axes:
    """Draw on ``ax`` the ``inputs`` to which a ``quantity`` of ``results`` is most elastic.

    They are ranked by the sum of the sizes of their elasticities.
    """
    results = view(results)
    rows = results.rows("influence_summary", quantity=quantity)
    rows = rows.replace([np.inf, -np.inf], np.nan).nlargest(inputs, "absolute")
    ax, places = axes.begin(ax, 1.4 + 0.25 * len(rows)), np.arange(len(rows))
    ax.use_sticky_edges = False
    # Each bar reaches from the sum of the negative elasticities to that of the positive ones.
    lowest = (rows["total"] - rows["absolute"]) / 2
    for kind, colour in [("observation", axes.SKY), ("fixed input", axes.ORANGE)]:
        if (own := (rows["kind"] == kind).to_numpy()).any():
            name = f"{kind.capitalize()}s"
            ax.barh(places[own], rows["absolute"][own], 0.65, lowest[own], color=colour, label=name)
    ax.plot(rows["total"], places, "D", color=axes.INK, markersize=4, label="Net effect")
    ax.axvline(0, color=axes.GREY, linewidth=0.8)
    axes.categories(ax, list(rows["series"]), 48)
    title = results.name_of(rows["quantity"].iloc[0])
    axes.label(ax, "Elasticity (% change for a 1% rise)", title=title)
    return axes.legend(ax, beside=True)


def _by_year(results: View, quantity: str | None) -> pd.DataFrame:
    """Series by year, most influential first, with the elasticity furthest from 0 at any age.

    A sum over ages would hide a composition, whose elasticities cancel within each year.
    """
    rows = results.rows("influence", quantity=quantity)
    rows = rows[rows["year"].notna() & np.isfinite(rows["elasticity"])].astype({"year": int})
    rows = rows.sort_values("elasticity", key=np.abs, ascending=False)
    rows = rows.drop_duplicates(["series", "year"])
    grid = rows.pivot(index="series", columns="year", values="elasticity")
    years = range(rows["year"].min(), rows["year"].max() + 1) if len(rows) else []
    return grid.reindex(index=rows["series"].unique()[:_MOST_ROWS], columns=years)


def plot_influence_map(
    results: Source, ax: Axes | None = None, *, quantity: str | None = None
) -> Axes:
    """Map on ``ax`` the elasticity of a ``quantity`` of ``results`` furthest from 0 at any age."""
    results = view(results)
    quantity = results.rows("influence", quantity=quantity)["quantity"].iloc[0]
    grid = _by_year(results, quantity)
    ax = axes.begin(ax, 1.6 + 0.25 * len(grid))
    if grid.empty:
        return axes.note(ax, "No input is given by year")
    most = grid.abs().max(axis=None) or 1.0
    years, places = grid.columns.to_numpy(int), np.arange(len(grid))
    edges = np.append(years, years[-1] + 1) - 0.5, np.append(places, len(grid)) - 0.5
    cells = ax.pcolormesh(*edges, grid.to_numpy(float), cmap="RdBu", vmin=-most, vmax=most)
    cells.set_rasterized(True)
    ax.set_facecolor("#c3cad2")
    axes.colour_bar(ax, cells, "Elasticity")
    axes.categories(ax, list(grid.index), 40)
    ax.set_ylim(len(grid) - 0.5, -0.5)
    return axes.label(ax, "Year", title=results.name_of(quantity))
