"""The separable VPA, its residuals and its retrospective differences."""

from functools import partial

from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet, each, paged
from scam.report.sections import vpa
from scam.report.tables import frame_table, stored
from scam.report.view import Source, View, distinct, view, with_unit


def section(results: View) -> Blocks:
    yield from vpa.section(results, "separable_vpa")
    yield from stored(results, "separable_vpa_selectivity", "The separable fit's selectivity.")
    caption = "Residuals of the separable fit."
    yield Sheet("separable_residuals", caption, [plot_separable_residuals], height=2.0)
    if results.has("separable_vpa_retrospective"):
        cases = distinct(results["separable_vpa_retrospective"], "comparison", "quantity")
        plot = plot_terminal_differences
        caption = "Each year's estimate when it was the last, less its converged one, "
        panels = [partial(plot, comparison=way) for way, _ in cases if way != "assessment"]
        ending = "under each rule for terminal F and each window."
        yield from paged("terminal_rules", caption + ending, panels, 1, 1.9, own_legends=True)
        names = [name for way, name in cases if way == "assessment"]
        whole = each(plot, "quantity", names, comparison="assessment")
        yield from paged("terminal_differences", caption + "by the method chosen.", whole, 2, 1.65)
        rows = results["separable_vpa_retrospective_summary"]
        yield frame_table("The size of the differences.", rows.loc[:, :"log_rms"], folded=True)
        tests = rows.loc[:, :"quantity"].join(rows.loc[:, "test_scale":])
        yield frame_table("Tests of their bias.", tests, folded=True)


def plot_separable_residuals(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax``, as bubbles, the residuals of the separable VPA of ``results``."""
    rows = view(results).rows("separable_vpa_residuals")
    ax = axes.begin(ax)
    axes.bubbles(ax, rows["year"], rows["age"], rows["residual"])
    return axes.label(ax, "Year", "Age", "Log catch ratios")


def plot_terminal_differences(
    results: Source,
    ax: Axes | None = None,
    *,
    comparison: str | None = None,
    quantity: str | None = None,
) -> Axes:
    """Draw on ``ax`` each year's ``quantity`` when it was the last, less its converged value.

    ``comparison`` is the ``rule``, ``window`` or ``assessment`` of the separable VPA in ``results``
    (Cadrin and Vaughan 1997).
    """
    results = view(results)
    rows = results.rows("separable_vpa_retrospective", comparison=comparison, quantity=quantity)
    ax, first = axes.begin(ax), rows.iloc[0]
    ax.axhline(0, color=axes.GREY, linewidth=0.8)
    for at, (case, own) in enumerate(rows.groupby("case", sort=False)):
        name = f"{case} years" if first["comparison"] == "window" else str(case).replace("_", " ")
        ax.plot(own["year"], own["difference"], label=name, **axes.style(at, markers=True))
    way = {"rule": "by rule", "window": "by window"}.get(first["comparison"], "whole method")
    title = f"{results.name_of(first['quantity'])}, {way}"
    axes.label(ax, "Terminal year", with_unit("Terminal less converged", rows["unit"]), title)
    return axes.legend(ax) if rows["case"].nunique() > 1 else ax
