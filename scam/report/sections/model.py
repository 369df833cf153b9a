"""The sections that every fit has."""

from functools import partial

import pandas as pd

from scam.report.blocks import Formats, Text, bounds, frame_table, number, span
from scam.report.layout import Sheet, paged
from scam.report.lookup import distinct, has, quantity_label
from scam.report.plots import data, status, stock
from scam.report.sections.common import Blocks, by_quantity, by_series, main_series
from scam.report.sections.opening import other_points
from scam.results.container import Results

_YEARS_ON_A_SHEET, _COLUMNS = 63, 7
_STRONG = 0.9


def trends(results: Results) -> Blocks:
    quantities = main_series(results)
    intervals = "with 95% intervals" if results.converged else "where the search stopped"
    caption = f"Fishing mortality, spawning output and recruits, {intervals}."
    panels = by_quantity(stock.plot_timeseries, results, quantities)
    yield Sheet("timeseries", caption, panels, height=1.9)
    others = ["biomass", "mean_f" if quantities[0] == "full_f" else "full_f"]
    panels = by_quantity(stock.plot_timeseries, results, others)
    yield Sheet("biomass", "Total biomass, and the other measure of F.", panels, 2, 2.0)
    if results["fleet_f"]["fleet"].nunique() > 1:
        caption = "The F that multiplies each fleet's selectivity."
        yield Sheet("fleet_f", caption, [partial(stock.plot_fleet_f, results)])
    wide = results.timeseries.pivot(index="year", columns="quantity", values="estimate")
    wide = wide[[*quantities, "biomass", "landings"]].iloc[::-1]
    wide.columns = [quantity_label(results, name) for name in wide]
    formats = dict.fromkeys(wide, number)
    yield frame_table("The estimates by year.", wide.reset_index(), formats, folded=True)


def reference_points(results: Results) -> Blocks:
    plots = [status.plot_fpr, status.plot_ypr]
    caption = (
        "Per-recruit curves. The fecundity potential ratio (FPR) is spawning output per recruit "
        "as a share of its unfished value. A year's own selectivity and biology may put it off "
        "the curve."
    )
    yield Sheet("per_recruit", caption, [partial(plot, results) for plot in plots], 2, 2.8)
    caption = "Equilibrium yield under the stock-recruit curve."
    yield Sheet("yield", caption, [partial(status.plot_yield, results)], height=2.2)
    yield from other_points(results)


def _compositions(results: Results) -> Blocks:
    groups = results["compositions"].groupby(["series", "kind"], sort=False)
    for at, ((series, kind), rows) in enumerate(groups, 1):
        years = rows["year"].unique()
        for first in range(0, len(years), _YEARS_ON_A_SHEET):
            shown = years[first : first + _YEARS_ON_A_SHEET]
            panel = partial(data.plot_compositions, results, series=series, kind=kind)
            yield Sheet(
                f"compositions_{at}" + f"_from_{int(shown[0])}" * (first > 0),
                f"Observed and predicted proportions at age: {series} {kind}.",
                [partial(panel, years=(shown[0], shown[-1]), columns=_COLUMNS)],
                height=0.85 * -(-len(shown) // _COLUMNS),
            )
    caption = (
        "Pearson residuals of the age compositions, as areas. Stripes point to selectivity, and "
        "diagonals to a year class. Each panel has its own scale."
    )
    panels = by_series(data.plot_composition_residuals, results, results["compositions"])
    yield from paged("composition_residuals", caption, panels, 1, 2.1)


def fit_to_data(results: Results) -> Blocks:
    height = min(0.24 * len(data.coverage(results)), 9)
    panel = partial(data.plot_data, results)
    yield Sheet("data", "The years in which each source of data is fitted.", [panel], height=height)
    rows = results["observations"]
    rows = rows[rows["observed"].notna()]
    for name, kinds in [("landings", ["landings", "discards"]), ("indices", ["index"])]:
        panels = by_series(data.plot_observations, results, rows[rows["kind"].isin(kinds)])
        caption = f"Observed and predicted {name}. Bars are 95% intervals at the stated precision."
        if panels:
            yield from paged(
                name, caption, panels, 2 + (len(panels) > 8), 2.3 if len(panels) == 1 else 1.65
            )
    indices = rows[(rows["kind"] == "index") & rows["residual"].notna()]
    if panels := by_series(data.plot_residuals, results, indices):
        caption = "Log residuals of the indices, in stated standard deviations."
        yield from paged("index_residuals", caption, panels, 2 + (len(panels) > 8), 1.65)
    if has(results, "compositions"):
        yield from _compositions(results)


def selectivity_and_recruitment(results: Results) -> Blocks:
    rows = results["selectivity"]
    # An index of one age has no curve to show.
    rows = rows[rows.groupby(["series", "kind"])["age"].transform("nunique") > 1]
    if panels := by_series(stock.plot_selectivity, results, rows):
        caption = "Selectivity at age in each block of years, with 95% intervals where estimated."
        own = len(distinct(rows, "first_year", "last_year")) > 1 and len(panels) > 1
        height = 2.3 if len(panels) < 3 else 1.15 if own else 1.65
        yield from paged("selectivity", caption, panels, 2 if own else 3, height, own_legends=own)
    caption = "Recruits against the spawning output that produced them."
    yield Sheet("recruitment", caption, [partial(stock.plot_recruitment, results)], height=2.9)
    panels = by_quantity(stock.plot_timeseries, results, ["recruitment_deviation"])
    caption = "Deviations of recruitment from the curve, on the log scale."
    yield Sheet("recruitment_deviations", caption, panels, height=1.7)


def _parameter_table(caption: str, rows: pd.DataFrame, folded: bool) -> Blocks:
    shown = rows[["parameter", "estimate", "se"]].assign(
        **{"95% interval": list(map(span, rows["lower"], rows["upper"]))},
        bounds=list(map(bounds, rows["lower_bound"], rows["upper_bound"])),
        status=rows["status"],
    )
    formats: Formats = {"estimate": partial(number, digits=4), "95% interval": str, "bounds": str}
    troubled = ~rows["status"].isin(["estimated", "fixed"])
    if len(rows):
        yield frame_table(caption, shown, formats, folded=folded, marked=troubled)


def parameters(results: Results) -> Blocks:
    height = min(0.26 * len(results.summary["components"]), 9)
    caption = "The parts of the objective. Their sizes depend on which constants each includes."
    yield Sheet("components", caption, [partial(stock.plot_components, results)], height=height)
    rows = results["parameters"]
    indexed = rows["parameter"].str.endswith("]")
    indexed &= rows["status"].isin(["estimated", "fixed"])
    yield from _parameter_table("Parameters.", rows[~indexed], False)
    yield from _parameter_table("The other parameters, by year or age.", rows[indexed], True)
    if len(pairs := stock.correlations(results)):
        strong = int((pairs["correlation"].abs() > _STRONG).sum())
        count = f"At least {strong:,}" if strong == len(pairs) else f"{strong or 'No'}"
        verb = "pair of parameters has" if strong <= 1 else "pairs of parameters have"
        yield Text([f"{count} {verb} a correlation stronger than {_STRONG}."])
        caption = "The strongest correlations. The data cannot tell apart a pair near 1 or -1."
        yield Sheet("correlations", caption, [partial(stock.plot_correlations, results)], 1, 3.6)
