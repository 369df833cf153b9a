"""The estimated stock over time."""

import numpy as np
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet, each
from scam.report.plots import draw_levels
from scam.report.tables import frame_table, number
from scam.report.view import Source, View, view


def section(results: View) -> Blocks:
    quantities = results.main_series
    intervals = "with 95% intervals" if results.converged else "where the search stopped"
    caption = f"Fishing mortality, spawning output and recruits, {intervals}."
    yield Sheet("timeseries", caption, each(plot_timeseries, "quantity", quantities), height=1.9)
    others = ["biomass", "mean_f" if quantities[0] == "full_f" else "full_f"]
    panels = each(plot_timeseries, "quantity", others)
    yield Sheet("biomass", "Total biomass, and the other measure of F.", panels, 2, 2.0)
    if results["fleet_f"]["fleet"].nunique() > 1:
        yield Sheet("fleet_f", "The F that multiplies each fleet's selectivity.", [plot_fleet_f])
    wide = results.timeseries.pivot(index="year", columns="quantity", values="estimate")
    wide = wide[[*quantities, "biomass", "landings"]].iloc[::-1]
    wide.columns = [results.label_of(name) for name in wide]
    formats = dict.fromkeys(wide, number)
    yield frame_table("The estimates by year.", wide.reset_index(), formats, folded=True)


def plot_timeseries(
    results: Source, ax: Axes | None = None, *, quantity: str = "spawning_output"
) -> Axes:
    """Draw on ``ax`` one ``quantity`` of ``results``, with its 95% interval, target and limit.

    >>> scam.report.plot_timeseries(fit, quantity="biomass").get_ylabel()
    'Biomass (t)'
    """
    results = view(results)
    rows = results.annual(quantity)
    if quantity == "recruitment_deviation" and results.has("recruitment"):
        # Nothing may be expected of the first year's recruits.
        rows = rows[results["recruitment"]["expected"].notna().to_numpy()]
    ax = axes.begin(ax)
    ax.plot(rows["year"], rows["estimate"], color=axes.BLUE, linewidth=1.8, label="Estimate")
    axes.band(ax, rows["year"], rows, axes.BLUE, "95% interval")
    draw_levels(ax, results, quantity)
    if quantity == "recruitment_deviation":
        ax.axhline(0, color=axes.GREY, linewidth=0.8)
    else:
        axes.from_zero(ax)
        axes.cap_height(ax, np.concatenate([line.get_ydata() for line in ax.lines]))
    return axes.finish(ax, "Year", results.label_of(quantity))


def plot_fleet_f(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` the F that multiplies each fleet's selectivity in ``results``."""
    fleets = view(results).rows("fleet_f").groupby("fleet", sort=False)
    ax = axes.begin(ax)
    for at, (fleet, rows) in enumerate(fleets):
        ax.plot(rows["year"], rows["estimate"], label=axes.named(fleet), **axes.style(at))
    return axes.finish(ax, "Year", "F of the fleet (per year)", zero="y")
