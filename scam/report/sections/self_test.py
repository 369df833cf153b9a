"""The errors of refits to data simulated from the fit."""

import math

from matplotlib.axes import Axes

from scam.advice.quantities import RATIOS, RUN_POINTS
from scam.report import axes
from scam.report.blocks import Blocks, Sheet, each
from scam.report.tables import MISSING, failures, frame_table, number
from scam.report.view import Source, View, view

_OF_NEW_STOCKS = (
    "Mean relative error, and how often the 95% interval covers the truth. Each replicate is a "
    "new stock with its own truth, so the median of those is not the fit's estimate."
)


def section(results: View) -> Blocks:
    if results.has("self_test"):
        rows = results["self_test"]
        rows = rows[rows["quantity"].isin([*RUN_POINTS, *RATIOS[:4]])]
        shares = ["bias", "bias_se", "coverage", "coverage_se"]
        shown = rows[["quantity", "truth", *shares, "replicates"]].assign(
            quantity=[results.name_of(name) for name in rows["quantity"]]
        )
        caption = "Mean relative error, and how often the 95% interval covers the truth. "
        caption += "Real data that scatter more than stated have a lower coverage."
        truth, against = "truth", "data simulated from the fit"
        if "lower_truth" in rows:
            truth, against = "median_truth", "new stocks, each against its own truth"
            caption = _OF_NEW_STOCKS
        formats = {truth: number, **dict.fromkeys(shares, _per_cent)}
        yield frame_table(caption, shown.rename(columns={"truth": truth}), formats)
        panels = each(plot_self_test, "quantity", results.main_series)
        yield Sheet("self_test", f"Relative errors in refits to {against}.", panels, 3, 1.9)
    yield from failures(results, "self_test")


def _per_cent(value: float) -> str:
    return MISSING if math.isnan(value) else f"{value:z.1%}".replace("-", "\N{MINUS SIGN}")


def plot_self_test(
    results: Source, ax: Axes | None = None, *, quantity: str = "spawning_output"
) -> Axes:
    """Draw on ``ax`` the relative error of a ``quantity`` in the self-test of ``results``."""
    results = view(results)
    rows = results.annual(quantity, "self_test_timeseries")
    ax = axes.begin(ax)
    ax.axhline(0, color=axes.GREY, linewidth=0.8)
    ax.plot(rows["year"], rows["median_error"], color=axes.BLUE, linewidth=1.6, label="Median")
    ends = rows.rename(columns={"lower_error": "lower", "upper_error": "upper"})
    axes.band(ax, rows["year"], ends, axes.BLUE, "95% of the refits")
    axes.percentages(ax)
    return axes.finish(ax, "Year", "Error", results.name_of(quantity))
