"""Growth curves."""

from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, each, paged
from scam.report.tables import stored
from scam.report.view import Source, View, choose, view, with_unit


def section(results: View) -> Blocks:
    panels = each(plot_growth, "curve", results["growth_points"]["curve"])
    yield from paged("growth", "Size at age, and what follows from length.", panels, 3, 2.3)
    yield from stored(results, "growth", "Each curve's parameters.", folded=True)


def plot_growth(results: Source, ax: Axes | None = None, *, curve: str | None = None) -> Axes:
    """Draw on ``ax`` the length, weight or fecundity ``curve`` of ``results``, and its points."""
    results = view(results)
    rows = results.rows("growth_points", curve=curve)
    ax, name = axes.begin(ax), rows["curve"].iloc[0]
    look = axes.observed(markersize=2, rasterized=True) if len(rows) > 2000 else axes.observed()
    ax.plot(rows["x"], rows["observed"], label="Observed", **look)
    groups = choose(results["growth_curves"], curve=name).groupby("group", sort=False)
    for at, (_, fit) in enumerate(groups):
        # The fit to all the points comes first.
        look = {"color": axes.ORANGE, "linewidth": 0.7, "label": "By group" if at == 1 else None}
        pooled = {"color": axes.BLUE, "linewidth": 1.8, "zorder": 3, "label": "Fitted"}
        ax.plot(fit["x"], fit["fitted"], **(look if at else pooled))
    across = with_unit(rows["x_name"].iloc[0].capitalize(), rows["x_unit"])
    return axes.finish(ax, across, with_unit(name.capitalize(), rows["y_unit"]), zero="y")
