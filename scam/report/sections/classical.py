"""The sections of the classical methods."""

from functools import partial

from scam.report.blocks import frame_table
from scam.report.layout import Sheet, paged
from scam.report.lookup import distinct, has
from scam.report.plots import cohorts, curves
from scam.report.sections.common import Blocks, by_quantity, estimates, stored
from scam.results.container import Results


def vpa(results: Results, analysis: str = "vpa") -> Blocks:
    rows = results[f"{analysis}_by_year"]
    names = ["full_f", "spawning_output", "spawning_biomass", "recruits", "percent_msp"]
    names = [name for name in names if name in rows and rows[name].notna().any()]
    caption = "The VPA's estimates" + (
        " beside the catch-at-age model's. The VPA's last years rest on its terminal F, and its F "
        "may be averaged over other ages."
        if has(results, "timeseries")
        else "."
    )
    panels = by_quantity(cohorts.plot_vpa, results, names, analysis=analysis)
    yield from paged(analysis, caption, panels, 1, 1.65)
    yield from stored(results, f"{analysis}_by_year", "The VPA's estimates by year.", folded=True)


def separable_vpa(results: Results) -> Blocks:
    yield from vpa(results, "separable_vpa")
    yield from stored(results, "separable_vpa_selectivity", "The separable fit's selectivity.")
    panel = partial(cohorts.plot_separable_residuals, results)
    yield Sheet("separable_residuals", "Residuals of the separable fit.", [panel], height=2.0)
    if has(results, "separable_vpa_retrospective"):
        cases = distinct(results["separable_vpa_retrospective"], "comparison", "quantity")
        plot = cohorts.plot_terminal_differences
        caption = "Each year's estimate when it was the last, less its converged one, "
        panels = [partial(plot, results, comparison=way) for way, _ in cases if way != "assessment"]
        ending = "under each rule for terminal F and each window."
        yield from paged("terminal_rules", caption + ending, panels, 1, 1.9, own_legends=True)
        names = [name for way, name in cases if way == "assessment"]
        whole = by_quantity(plot, results, names, comparison="assessment")
        yield from paged("terminal_differences", caption + "by the method chosen.", whole, 2, 1.65)
        rows = results["separable_vpa_retrospective_summary"]
        yield frame_table("The size of the differences.", rows.loc[:, :"log_rms"], folded=True)
        tests = rows.loc[:, :"quantity"].join(rows.loc[:, "test_scale":])
        yield frame_table("Tests of their bias.", tests, folded=True)


def growth(results: Results) -> Blocks:
    names = distinct(results["growth_points"], "curve")
    panels = [partial(curves.plot_growth, results, curve=name) for (name,) in names]
    yield from paged("growth", "Size at age, and what follows from length.", panels, 3, 2.3)
    yield from stored(results, "growth", "Each curve's parameters.", folded=True)


def yield_per_recruit(results: Results) -> Blocks:
    caption = "Isopleths of yield per recruit."
    yield Sheet("isopleths", caption, [partial(curves.plot_isopleths, results)], height=3.3)
    yield from stored(results, "yield_per_recruit", "One recruit's life by step.", folded=True)


def stock_recruit(results: Results) -> Blocks:
    names = distinct(results["stock_recruit_points"], "fit")
    panels = [partial(curves.plot_stock_recruit, results, fit=name) for (name,) in names]
    yield from paged("stock_recruit", "Recruits against their spawners.", panels, 3, 2.3)
    yield from stored(results, "stock_recruit", "Each fit's estimates.", folded=True)


def surplus_production(results: Results) -> Blocks:
    names = distinct(results["surplus_production_points"], "method")
    panels = [partial(curves.plot_production, results, method=name) for (name,) in names]
    caption = "Catch against effort, with each model's sustainable yield."
    yield from paged("production", caption, panels, 2, 2.6, own_legends=len(panels) > 1)
    yield from estimates(results, "surplus_production")


def equilibrium(results: Results) -> Blocks:
    panels = by_quantity(curves.plot_equilibrium, results, ["yield", "biomass"])
    yield Sheet("equilibrium", "Sustainable yield and biomass as F is scaled.", panels, 2)
    yield from estimates(results, "equilibrium")


def tagging(results: Results) -> Blocks:
    if has(results, "tagging_recoveries"):
        caption = (
            "Tag returns from each release, with the lines whose slopes give Z. Open symbols were "
            "not used, and years without returns are not shown."
        )
        yield Sheet("tag_returns", caption, [partial(curves.plot_tag_returns, results)], height=3.0)
    yield from stored(results, "tagging", "Mortality per year from each release.")
    yield from stored(results, "tagging_tag_loss", "The means under other tag losses.")
    yield from stored(results, "tagging_likelihood", "Multinomial fits of all the releases.")
    if has(results, "tagging_sequential"):
        caption = "Exploitation of the tagged juveniles, by area. The oldest age's rate is assumed."
        yield Sheet("tag_exploitation", caption, [partial(curves.plot_tag_exploitation, results)])
    for name, caption in [
        ("juvenile_loss", "Tag loss among the juveniles."),
        ("taggers", "The taggers' recovery rates."),
        ("checks", "Estimates by simpler methods."),
        ("availability", "Relative availability by area, age and port."),
    ]:
        yield from stored(results, f"tagging_{name}", caption, folded=True)


def catchability(results: Results) -> Blocks:
    rows = results["catchability"]
    panels = [
        partial(cohorts.plot_catchability, results, against=against, age=age)
        for age in (rows["age"].unique() if "age" in rows else [None])
        for against in ("time", "abundance")
    ]
    yield from paged("catchability", "Catchability in time and against abundance.", panels, 2, 1.9)
    yield from stored(results, "catchability_abundance", "The power law ln q = ln a - b ln N.")
    yield from stored(results, "catchability_friedman", "Friedman's tests of the years.")
