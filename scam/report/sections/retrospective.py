"""The peels, beside the base fit."""

from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet, each
from scam.report.plots import under_refits
from scam.report.tables import frame_table, runs_table
from scam.report.view import Source, View, view


def section(results: View) -> Blocks:
    if results.has("retrospective"):
        caption = (
            "The base fit, and refits without the last years. Mohn's rho is the mean relative "
            "difference of each peel's last estimate (the points) from the base fit's."
        )
        panels = each(plot_retrospective, "quantity", results.main_series)
        yield Sheet("retrospective", caption, panels, height=1.9)
    yield from runs_table(results, "retrospective")
    if results.has("retrospective_summary"):
        rows = results["retrospective_summary"]
        rows = rows[rows["quantity"].isin(results.main_series)]
        shown = rows[["quantity", "lag", "years", "mean_relative", "mean", "rms", "relative_rms"]]
        caption = "Differences of the peels from the base fit, by years before a peel's last."
        yield frame_table(caption, shown, folded=True)


def plot_retrospective(
    results: Source, ax: Axes | None = None, *, quantity: str = "spawning_output"
) -> Axes:
    """Draw on ``ax`` one ``quantity`` of ``results`` in each converged peel, with Mohn's rho."""
    results = view(results)
    ax, runs = under_refits(results, ax, "retrospective", quantity)
    look: axes.Look = {"linewidth": 1.3, "marker": "o", "markersize": 5, "zorder": 2.5}
    for at, rows in enumerate(runs.values()):
        shown = len(runs) <= 10 or at in (0, len(runs) - 1)
        name = f"To {rows['year'].iloc[-1]}" if shown else None
        look |= {"color": axes.peel_colour(at, len(runs)), "markevery": [len(rows) - 1]}
        ax.plot(rows["year"], rows["estimate"], label=name, **look)
    axes.fit_scale(ax)
    rho = results.estimate("retrospective", f"mohns_rho_{quantity}")
    return axes.finish(ax, "Year", results.label_of(quantity), f"Mohn's rho {rho:+.3f}")
