"""The sections of the batches of refits."""

import json
from functools import partial

from scam.advice.quantities import RATIOS, RUN_POINTS
from scam.report.blocks import frame_table
from scam.report.layout import Sheet
from scam.report.lookup import distinct, has, runs_of
from scam.report.plots import refits
from scam.report.sections.common import (
    Blocks,
    brief_table,
    by_quantity,
    failures,
    main_series,
    points_table,
    runs_table,
    stored,
)
from scam.results.container import Results


def _overlaid(results: Results, analysis: str, caption: str) -> Blocks:
    if len(runs_of(results, analysis, "run_timeseries")):
        quantities = main_series(results)
        panels = by_quantity(refits.plot_sensitivities, results, quantities, analysis=analysis)
        yield Sheet(analysis, caption, panels, height=1.9)


def sensitivities(results: Results) -> Blocks:
    yield from runs_table(results, "sensitivities")
    caption = "The base fit and each sensitivity that converged. One may lie under the base fit."
    yield from _overlaid(results, "sensitivities", caption)
    rows = runs_of(results, "sensitivities")
    if (rows["converged"] & rows["f_limit"].notna() & rows["spawning_limit"].notna()).any():
        panel = partial(refits.plot_sensitivity_status, results)
        caption = "Terminal status in each run, against that run's own limits."
        yield Sheet("sensitivity_status", caption, [panel], height=2.8)
    changes = results["sensitivities"]
    lines = [
        "; ".join(f"{key} = {value}" for key, value in json.loads(text).items())
        for text in changes["changes"]
    ]
    yield frame_table("What each run changes.", changes.assign(changes=lines))


def retrospective(results: Results) -> Blocks:
    if has(results, "retrospective"):
        caption = (
            "The base fit, and refits without the last years. Mohn's rho is the mean relative "
            "difference of each peel's last estimate (the points) from the base fit's."
        )
        panels = by_quantity(refits.plot_retrospective, results, main_series(results))
        yield Sheet("retrospective", caption, panels, height=1.9)
    yield from runs_table(results, "retrospective")
    if has(results, "retrospective_summary"):
        rows = results["retrospective_summary"]
        rows = rows[rows["quantity"].isin(main_series(results))]
        shown = rows[["quantity", "lag", "years", "mean_relative", "mean", "rms", "relative_rms"]]
        caption = "Differences of the peels from the base fit, by years before a peel's last."
        yield frame_table(caption, shown, folded=True)


def jitter(results: Results) -> Blocks:
    caption = "Where the search ended from each scattered start. At zero it found the best optimum."
    if results["jitter"]["above_best"].notna().any():
        yield Sheet("jitter", caption, [partial(refits.plot_jitter, results)], height=1.7)
    yield from failures(results, "jitter")


def profiles(results: Results) -> Blocks:
    yield from brief_table(results, "profiles", "The points that converged in each profile.")
    for at, (key,) in enumerate(distinct(results["profiles"], "key"), 1):
        caption = (
            f"Profile of {key}, with the components that change most. Components that are lowest "
            "at different values are in conflict."
        )
        yield Sheet(f"profile_{at}", caption, [partial(refits.plot_profile, results, key=key)])
    yield from failures(results, "profiles")


def reweighting(results: Results) -> Blocks:
    if has(results, "reweighting"):
        caption = "Francis's multipliers of the sample sizes, with 95% intervals."
        yield from stored(results, "reweighting", caption, folded=True)
        yield from runs_table(results, "reweighting")
        yield from _overlaid(results, "reweighting", "The base fit and the reweighted one.")


def ensemble(results: Results, analysis: str = "bootstrap") -> Blocks:
    if has(results, f"{analysis}_timeseries"):
        rows = results[f"{analysis}_reference_points"]
        rows = rows[rows["quantity"].isin([*RUN_POINTS, *RATIOS[:4]])]
        yield points_table(results, "Medians and 95% intervals of the draws.", rows)
        panels = by_quantity(refits.plot_ensemble, results, main_series(results), analysis=analysis)
        panels.append(partial(refits.plot_ensemble_status, results, analysis=analysis))
        caption = "The draws by year, and the terminal status of each against its own limits."
        yield Sheet(analysis, caption, panels, 2, 2.2)
    yield from failures(results, analysis)
