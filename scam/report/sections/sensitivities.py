"""Refits with changed inputs, beside the base fit."""

import json
from functools import partial

from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet, each
from scam.report.plots import draw_base_status, draw_statuses, under_refits
from scam.report.tables import decimals, frame_table, runs_table
from scam.report.view import Source, View, view


def section(results: View) -> Blocks:
    yield from runs_table(results, "sensitivities")
    yield from _model_choice(results)
    caption = "The base fit and each sensitivity that converged. One may lie under the base fit."
    yield from overlaid(results, "sensitivities", caption)
    rows = results.runs_of("sensitivities")
    if (rows["converged"] & rows["f_limit"].notna() & rows["spawning_limit"].notna()).any():
        caption = "Terminal status in each run, against that run's own limits."
        yield Sheet("sensitivity_status", caption, [plot_sensitivity_status], height=2.8)
    changes = results["sensitivities"]
    lines = [
        "; ".join(f"{key} = {value}" for key, value in json.loads(text).items())
        for text in changes["changes"]
    ]
    yield frame_table("What each run changes.", changes.assign(changes=lines))


def _model_choice(results: View) -> Blocks:
    if not results.has("model_choice"):
        return
    names = {
        "aic": "AIC",
        "delta_aic": "AIC above best",
        "mohns_rho_spawning_output": "rho of spawning",
    }
    names |= {"mohns_rho_f": "rho of F", "mohns_rho_recruits": "rho of recruits"}
    rows = results["model_choice"]
    formats = {
        title: partial(decimals, places=1 if "AIC" in title else 2) for title in names.values()
    }
    caption = (
        "What a choice among the runs rests on. A lower AIC is better, and differences under 2 say "
        "little; it is given only where the likelihood can be compared with the base fit's. "
        "Mohn's rho should be near zero."
    )
    shown = rows.drop(columns=["converged", "objective"]).rename(columns=names)
    yield frame_table(caption, shown, formats, marked=~rows["converged"])


def overlaid(results: View, analysis: str, caption: str) -> Blocks:
    if len(results.runs_of(analysis, "run_timeseries")):
        panels = each(plot_sensitivities, "quantity", results.main_series, analysis=analysis)
        yield Sheet(analysis, caption, panels, height=1.9)


def plot_sensitivities(
    results: Source,
    ax: Axes | None = None,
    *,
    quantity: str = "spawning_output",
    analysis: str = "sensitivities",
) -> Axes:
    """Draw on ``ax`` one ``quantity`` of ``results``, in the base fit and each converged refit.

    ``analysis`` is ``sensitivities`` or ``reweighting``.
    """
    ax, runs = under_refits(view(results), ax, analysis, quantity)
    for at, (run, rows) in enumerate(runs.items()):
        look = axes.style(at, label=axes.named(run))
        if len(runs) > axes.MOST_IN_LEGEND:
            name = None if at else f"{len(runs)} runs"
            look = {"color": axes.BLUE, "alpha": 0.4, "linewidth": 0.8, "label": name}
        ax.plot(rows["year"], rows["estimate"], **look)
    axes.fit_scale(ax)
    return axes.legend(ax)


def plot_sensitivity_status(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` each converged sensitivity of ``results``, against its own limits."""
    results = view(results)
    rows = results.rows("runs", analysis="sensitivities")
    rows, ax = rows[rows["converged"]], axes.begin(ax)
    ratios = [rows[f"{name}_terminal"] / rows[f"{name}_limit"] for name in ("spawning", "f")]
    draw_statuses(ax, dict(zip(rows["run"], zip(*ratios, strict=True), strict=True)))
    return draw_base_status(ax, results)
