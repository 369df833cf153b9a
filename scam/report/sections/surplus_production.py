"""Surplus production models."""

from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, each, paged
from scam.report.tables import estimates
from scam.report.view import Source, View, view, with_unit


def section(results: View) -> Blocks:
    panels = each(plot_production, "method", results["surplus_production_points"]["method"])
    caption = "Catch against effort, with each model's sustainable yield."
    yield from paged("production", caption, panels, 2, 2.6, own_legends=len(panels) > 1)
    yield from estimates(results, "surplus_production")


def plot_production(results: Source, ax: Axes | None = None, *, method: str | None = None) -> Axes:
    """Draw on ``ax`` catch against effort in ``results``, with each model of one ``method``."""
    results = view(results)
    rows = results.rows("surplus_production_points", method=method, model=None)
    method, curves = rows["method"].iloc[0], results["surplus_production_curves"]
    ax = axes.begin(ax)
    ax.plot(rows["effort"], rows["catch"], label="Each year", **axes.observed())
    reach = 1.6 * rows["effort"].max()
    models = curves[curves["method"] == method].groupby("model", sort=False)
    for at, (model, curve) in enumerate(models):
        curve = curve[curve["effort"] <= max(reach, 1.3 * curve["effort"][curve["yield"].idxmax()])]
        name = str(model).replace("_", "-").title()
        ax.plot(curve["effort"], curve["yield"], label=name, **axes.style(at))
    across = with_unit("Effort", rows["effort_unit"])
    title = f"{method.capitalize()} fit" + ": no model gives an MSY" * (not len(models))
    return axes.finish(ax, across, with_unit("Catch", rows["unit"]), title, zero="xy")
