"""The sections that check the model: residuals, hindcast, self-test, influence and MCMC."""

import math
from functools import partial

import pandas as pd

from scam.advice.quantities import RATIOS, RUN_POINTS
from scam.report.blocks import MISSING, Table, decimals, frame_table, number, span
from scam.report.layout import Sheet, paged
from scam.report.lookup import distinct, has, quantity_name
from scam.report.plots import checks, data
from scam.report.plots.influence import influence_by_year, plot_influence, plot_influence_map
from scam.report.sections.common import (
    Blocks,
    brief_table,
    by_quantity,
    by_series,
    failures,
    main_series,
    stored,
)
from scam.report.sections.refits import ensemble
from scam.results.container import Results
from scam.wording import listed

_MOST_QUANTITIES_DRAWN = 6


def residuals(results: Results) -> Blocks:
    caption = (
        "Standardised residuals, which for ages are one-step-ahead. If the model and the stated "
        "precision are right, their mean is 0 and their SD 1. RMSE is on the log scale, and a "
        "runs p below 0.05 shows a pattern in time."
    )
    shown = results["residuals"].drop(columns=["scatter_p", "expected_runs"])
    yield frame_table(caption, shown, dict.fromkeys(["mean", "sd"], partial(decimals, places=2)))
    if has(results, "residuals_compositions"):
        rows = results["residuals_compositions"].dropna(subset="osa")
        panels = by_series(data.plot_composition_residuals, results, rows, residual="osa")
        caption = "One-step-ahead residuals of the compositions. A sample's oldest ages have none."
        yield from paged("osa_residuals", caption, panels, 1, 2.1)
        caption = "Quantiles of those residuals. Data that scatter too much give a steeper line."
        yield from paged(
            "quantiles", caption, by_series(checks.plot_quantiles, results, rows), 2, 1.9
        )


def hindcast(results: Results) -> Blocks:
    caption = "Mean absolute log errors. A MASE below 1 beats repeating the last observation."
    yield from stored(results, "hindcast", caption)
    panels = [
        partial(checks.plot_hindcast, results, series=name)
        for (name,) in distinct(results["hindcast_fits"], "series")
    ]
    caption = "Each index, and its forecasts from fits that end the year before."
    yield from paged("hindcast", caption, panels, 2, 2.2 if len(panels) == 1 else 1.65)
    yield from failures(results, "hindcast")


def _per_cent(value: float) -> str:
    return MISSING if math.isnan(value) else f"{value:z.1%}".replace("-", "\N{MINUS SIGN}")


def self_test(results: Results) -> Blocks:
    if has(results, "self_test"):
        rows = results["self_test"]
        rows = rows[rows["quantity"].isin([*RUN_POINTS, *RATIOS[:4]])]
        shares = ["bias", "bias_se", "coverage", "coverage_se"]
        shown = rows[["quantity", "truth", *shares, "replicates"]].assign(
            quantity=[quantity_name(results, name) for name in rows["quantity"]]
        )
        caption = "Mean relative error, and how often the 95% interval covers the truth. "
        caption += "Real data that scatter more than stated have a lower coverage."
        yield frame_table(caption, shown, {"truth": number, **dict.fromkeys(shares, _per_cent)})
        panels = by_quantity(checks.plot_self_test, results, main_series(results))
        caption = "Relative errors in refits to data simulated from the fit."
        yield Sheet("self_test", caption, panels, 3, 1.9)
    yield from failures(results, "self_test")


def influence(results: Results) -> Blocks:
    if not has(results, "influence"):
        return
    yield from brief_table(results, "influence", "The largest elasticities.")
    names = list(results["influence"]["quantity"].unique())[:_MOST_QUANTITIES_DRAWN]
    caption = (
        "The inputs that move each quantity most. A bar runs from the sum of an input's negative "
        "elasticities to that of its positive ones. The point is their net effect: that of a 1% "
        "rise in every value."
    )
    yield from paged("influence", caption, by_quantity(plot_influence, results, names), 1, 1.65)
    caption = (
        "Elasticities by series and year. For an input given by age, each cell has the one "
        "furthest from zero. Grey cells have no input."
    )
    height = max(1.2, 0.22 * len(influence_by_year(results, names[0])))
    panels = by_quantity(plot_influence_map, results, names)
    yield from paged("influence_map", caption, panels, 1, height)
    yield from stored(results, "influence_summary", "Each input's elasticities.", folded=True)


def mcmc(results: Results) -> Blocks:
    yield from ensemble(results, "mcmc")
    panels = by_quantity(checks.plot_trace, results, ["f_terminal", "spawning_terminal"])
    yield Sheet("traces", "The chains, which should overlap and not drift.", panels, 2, 1.9)
    rows = results["mcmc_diagnostics"].dropna(subset="r_hat").nlargest(10, "r_hat")
    rows = rows.rename(columns={"r_hat": "R-hat"})
    formats = {"R-hat": decimals} | dict.fromkeys(["ess_bulk", "ess_tail"], "{:,.0f}".format)
    caption = "The ten largest R-hats, with effective sample sizes (ESS)."
    yield frame_table(caption, rows, formats)
    yield _priors(results["mcmc_priors"])


def _priors(priors: pd.DataFrame) -> Table:
    """The priors, with one row for all the years of a parameter that share one."""
    parts = priors["parameter"].str.extract(r"(?s)^(?P<stem>.*?)(?:\[(?P<year>\d{4})\])?$")
    ends = list(map(span, priors["lower_bound"], priors["upper_bound"]))
    groups = priors.assign(**parts, bounds=ends).groupby(
        ["stem", "prior", "source", "bounds"], sort=False
    )
    rows = [
        [stem + (f"[{listed(years.astype(int))}]" if years.notna().all() else ""), *rest]
        for (stem, *rest), years in groups["year"]
    ]
    columns = ["parameter", "prior", "source", "bounds"]
    return frame_table("The priors.", pd.DataFrame(rows, columns=columns))
