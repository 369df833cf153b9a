"""Stock-recruit curves fitted outside the model."""

from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, each, paged
from scam.report.tables import stored
from scam.report.view import Source, View, choose, view, with_unit


def section(results: View) -> Blocks:
    panels = each(plot_stock_recruit, "fit", results["stock_recruit_points"]["fit"])
    yield from paged("stock_recruit", "Recruits against their spawners.", panels, 3, 2.3)
    yield from stored(results, "stock_recruit", "Each fit's estimates.", folded=True)


def plot_stock_recruit(results: Source, ax: Axes | None = None, *, fit: str | None = None) -> Axes:
    """Draw on ``ax`` one stock-recruit ``fit`` of ``results``, by default the main one."""
    results = view(results)
    rows = results.rows("stock_recruit_points", fit=fit)
    ax, name = axes.begin(ax), rows["fit"].iloc[0]
    curve = choose(results["stock_recruit_curves"], fit=name)
    ax.plot(curve["spawners"], curve["recruits"], color=axes.BLUE, linewidth=1.8, label="Fitted")
    ax.plot(rows["spawners"], rows["recruits"], label="Year classes", **axes.observed())
    across = with_unit("Spawners", rows["spawner_unit"])
    return axes.finish(ax, across, with_unit("Recruits", rows["recruit_unit"]), name, zero="xy")
