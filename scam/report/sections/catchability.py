"""Catchability in time and against abundance."""

from functools import partial

from matplotlib.axes import Axes

from scam.errors import InputError
from scam.report import axes
from scam.report.blocks import Blocks, paged
from scam.report.tables import stored
from scam.report.view import Source, View, choose, first_text, view, with_unit


def section(results: View) -> Blocks:
    rows = results["catchability"]
    panels = [
        partial(plot_catchability, against=against, age=age)
        for age in (rows["age"].unique() if "age" in rows else [None])
        for against in ("time", "abundance")
    ]
    yield from paged("catchability", "Catchability in time and against abundance.", panels, 2, 1.9)
    yield from stored(results, "catchability_abundance", "The power law ln q = ln a - b ln N.")
    yield from stored(results, "catchability_friedman", "Friedman's tests of the years.")


def plot_catchability(
    results: Source, ax: Axes | None = None, *, against: str = "abundance", age: int | None = None
) -> Axes:
    """Draw on ``ax`` catchability at one ``age`` in ``results``, ``against`` abundance or time."""
    rows = view(results).rows("catchability")
    if against not in ("abundance", "time"):
        raise InputError(f"catchability cannot be drawn against {against!r}; use abundance or time")
    rows = choose(rows, age=age) if "age" in rows else rows
    title = f"Age {rows['age'].iloc[0]}" if "age" in rows else ""
    unit = first_text(rows["effort_unit"])
    ax, name = axes.begin(ax), with_unit("Catchability", unit and f"per {unit}")
    look = axes.observed(markersize=4 if len(rows) < 100 else 2.5, label="Estimated")
    if against == "abundance":
        rows = rows.sort_values("abundance")
        ax.plot(rows["abundance"], rows["q"], **look)
        ax.plot(rows["abundance"], rows["fitted_q"], color=axes.BLUE, label="Power law")
        return axes.finish(ax, "Abundance (numbers, as in the catch)", name, title, zero="y")
    time = "period" if "period" in rows else "year"
    ax.plot(rows[time], rows["q"], **look)
    if time == "period":
        ax.plot(rows.groupby(time)["q"].median(), color=axes.ORANGE, label="Median of the years")
    return axes.finish(ax, time.capitalize(), name, title, zero="y")
