"""Each index's forecasts, and their skill."""

from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, each, paged
from scam.report.tables import failures, stored
from scam.report.view import Source, View, choose, view
from scam.wording import significant

_YEARS_BEFORE = 10


def section(results: View) -> Blocks:
    caption = "Mean absolute log errors. A MASE below 1 beats repeating the last observation."
    yield from stored(results, "hindcast", caption)
    panels = each(plot_hindcast, "series", results["hindcast_fits"]["series"])
    caption = "Each index, and its forecasts from fits that end the year before."
    yield from paged("hindcast", caption, panels, 2, 2.2 if len(panels) == 1 else 1.65)
    yield from failures(results, "hindcast")


def plot_hindcast(results: Source, ax: Axes | None = None, *, series: str | None = None) -> Axes:
    """Draw on ``ax`` an index ``series`` of ``results``, with each peel's fit and its forecast."""
    results = view(results)
    fits = results.rows("hindcast_fits", series=series)
    ax, name = axes.begin(ax), fits["series"].iloc[0]
    first, peels = fits["terminal_year"].min() - _YEARS_BEFORE, fits.groupby("terminal_year")
    for at, (_, rows) in enumerate(peels):
        rows = rows[rows["year"] >= first]
        colour = axes.peel_colour(len(peels) - 1 - at, len(peels))
        ax.plot(rows["year"], rows["predicted"], color=colour, label=None if at else "Each peel")
    seen = choose(results["observations"], kind="index", series=name)
    seen = seen[(seen["year"] >= first) & seen["residual"].notna()]
    ax.plot(seen["year"], seen["observed"], label="Observed", **axes.observed())
    made = results["hindcast_forecasts"]
    made = made[made["series"] == name]
    ax.vlines(made["year"], made["observed"], made["forecast"], color=axes.RED, linewidth=0.7)
    ax.plot(made["year"], made["forecast"], "D", color=axes.RED, markersize=4.5, label="Forecast")
    mase = significant(choose(results["hindcast"], series=name)["mase"].iloc[0])
    return axes.finish(ax, "Year", "Index", f"{name}: MASE {mase}", zero="y")
