"""Mortality from tag returns."""

from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet
from scam.report.tables import stored
from scam.report.view import Source, View, view


def section(results: View) -> Blocks:
    if results.has("tagging_recoveries"):
        caption = (
            "Tag returns from each release, with the lines whose slopes give Z. Open symbols were "
            "not used, and years without returns are not shown."
        )
        yield Sheet("tag_returns", caption, [plot_tag_returns], height=3.0)
    yield from stored(results, "tagging", "Mortality per year from each release.")
    yield from stored(results, "tagging_tag_loss", "The means under other tag losses.")
    yield from stored(results, "tagging_likelihood", "Multinomial fits of all the releases.")
    if results.has("tagging_sequential"):
        caption = "Exploitation of the tagged juveniles, by area. The oldest age's rate is assumed."
        yield Sheet("tag_exploitation", caption, [plot_tag_exploitation])
    for name, caption in [
        ("juvenile_loss", "Tag loss among the juveniles."),
        ("taggers", "The taggers' recovery rates."),
        ("checks", "Estimates by simpler methods."),
        ("availability", "Relative availability by area, age and port."),
    ]:
        yield from stored(results, f"tagging_{name}", caption, folded=True)


def plot_tag_returns(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` the recoveries of each release in ``results``, and the line that gives Z."""
    rows = view(results).rows("tagging_recoveries")
    ax, releases = axes.begin(ax), rows.groupby(["area", "release_year"], sort=False)
    for at, ((area, year), own) in enumerate(releases):
        look, seen = axes.style(at, markers=True), own[own["recovered"] > 0]
        used, unused = seen[seen["used"]], seen[~seen["used"]]
        name = axes.named(f"{area} {year}", releases)
        ax.plot(own["year_at_large"], own["fitted"], color=look["color"], linewidth=1)
        look |= {"linestyle": "none", "markersize": 5}
        ax.plot(used["year_at_large"], used["recovered"], label=name, **look)
        ax.plot(unused["year_at_large"], unused["recovered"], markerfacecolor="none", **look)
    axes.log_axis(ax)
    return axes.finish(ax, "Year at large", "Tags recovered (log scale)")


def plot_tag_exploitation(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` the exploitation rate of tagged juveniles in ``results``, by age and area."""
    rows = view(results).rows("tagging_sequential")
    ax, areas = axes.begin(ax), rows.groupby("area", sort=False)
    for at, (area, own) in enumerate(areas):
        name = axes.named(area, areas)
        ax.plot(own["age"], own["exploitation_rate"], label=name, **axes.style(at, markers=True))
    axes.from_zero(ax)
    return axes.legend(axes.label(ax, "Age", "Exploitation rate"), beside=True)
