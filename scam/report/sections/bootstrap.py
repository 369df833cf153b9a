"""An ensemble of draws. The Bayesian fit's section starts with the same."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from scam.advice.quantities import RATIOS, RUN_POINTS
from scam.errors import InputError
from scam.report import axes
from scam.report.blocks import Blocks, Sheet, each
from scam.report.plots import ENSEMBLES, draw_base_status, draw_levels
from scam.report.tables import failures, points_table
from scam.report.view import Source, View, view

_MOST_DOTS = 2000


def section(results: View, analysis: str = "bootstrap") -> Blocks:
    if results.has(f"{analysis}_timeseries"):
        rows = results[f"{analysis}_reference_points"]
        rows = rows[rows["quantity"].isin([*RUN_POINTS, *RATIOS[:4]])]
        yield points_table(results, "Medians and 95% intervals of the draws.", rows)
        panels = each(plot_ensemble, "quantity", results.main_series, analysis=analysis)
        panels.append(partial(plot_ensemble_status, analysis=analysis))
        caption = "The draws by year, and the terminal status of each against its own limits."
        yield Sheet(analysis, caption, panels, 2, 2.2)
    yield from failures(results, analysis)


def _ensemble(results: View, analysis: str | None) -> str:
    present = [name for name in ENSEMBLES if results.has(f"{name}_timeseries")]
    if not present or analysis not in (None, *present):
        raise InputError(
            f"these results have no draws of {analysis or 'bootstrap or mcmc'}; run it, and join "
            "it to the fit with scam.Results.of(fit, analysis)"
        )
    return analysis or present[0]


def plot_ensemble(
    results: Source,
    ax: Axes | None = None,
    *,
    quantity: str = "spawning_output",
    analysis: str | None = None,
) -> Axes:
    """Draw on ``ax`` the median and 95% interval of a ``quantity`` of ``results``, by year.

    ``analysis`` is ``bootstrap`` or ``mcmc``. The base fit is added.
    """
    results = view(results)
    analysis = _ensemble(results, analysis)
    rows, base = results.annual(quantity, f"{analysis}_timeseries"), results.annual(quantity)
    ax, name = axes.begin(ax), ENSEMBLES[analysis]
    ax.plot(rows["year"], rows["estimate"], color=axes.BLUE, lw=1.8, label=f"{name} median")
    axes.band(ax, rows["year"], rows, axes.BLUE, "95% of the draws")
    ax.plot(base["year"], base["estimate"], ":", color=axes.INK, lw=1.4, label="Base fit")
    draw_levels(ax, results, quantity)
    return axes.finish(ax, "Year", results.label_of(quantity), zero="y")


def plot_ensemble_status(
    results: Source, ax: Axes | None = None, *, analysis: str | None = None
) -> Axes:
    """Draw on ``ax`` the status of up to 2,000 draws of ``results``, from one ``analysis``."""
    results = view(results)
    analysis = _ensemble(results, analysis)
    x, y = (results.drawn(analysis, f"{name}_over_limit") for name in ("spawning", "f"))
    ax, step = axes.begin(ax), -(-len(x) // _MOST_DOTS)
    if not np.isfinite(x + y).any():
        return axes.note(ax, "No draw has both limits")
    look: axes.Look = {"color": axes.BLUE, "alpha": 0.4, "markersize": 3, "markeredgewidth": 0}
    ax.plot(x[::step], y[::step], "o", label=f"{ENSEMBLES[analysis]} draws", **look)
    return draw_base_status(ax, results)
