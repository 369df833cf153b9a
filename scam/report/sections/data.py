"""The data, and the model's fit to them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scam.errors import InputError
from scam.report import axes, proportions
from scam.report.blocks import Blocks, Sheet, by_series, paged
from scam.report.plots import draw_observations
from scam.report.sections import at_age, lengths, observation_errors
from scam.report.view import Source, View, series_name, view, with_unit
from scam.statistics import Z_95, pearson

_SHEETS = {"landings": "landings", "discards": "landings", "index": "indices"}


def section(results: View) -> Blocks:
    height = min(0.24 * len(_coverage(results)), 9)
    yield Sheet("data", "The years in which each source of data is fitted.", [plot_data], 1, height)
    if results.has("observations_at_age"):
        yield from at_age.fits(results)
    precision = "the stated precision"
    if results.state_space or results["parameters"]["parameter"].str.endswith(".sd_scale").any():
        precision = "the standard deviation of each, estimated or given"
    rows = results["observations"]
    rows = rows[rows["observed"].notna()]
    sheets = rows["kind"].map(_SHEETS).fillna("others")
    for name in ("landings", "indices", "others"):
        panels = by_series(plot_observations, rows[sheets == name])
        what = " and ".join(rows["kind"][sheets == name].unique()) if name == "landings" else name
        caption = f"Observed and predicted {what}. Bars are 95% intervals at {precision}."
        height = 2.3 if len(panels) == 1 else 1.65
        yield from paged(name, caption, panels, 2 + (len(panels) > 8), height)
    panels = by_series(plot_residuals, rows[(rows["kind"] == "index") & rows["residual"].notna()])
    caption = "Log residuals of the indices, in stated standard deviations."
    if results.state_space:
        caption = f"Log residuals of the indices, in standard deviations. {at_age.caveat(results)}"
    yield from paged("index_residuals", caption, panels, 2 + (len(panels) > 8), 1.65)
    if results.has("compositions"):
        yield from _compositions(results)
    if results.has("length_compositions"):
        yield from lengths.fits(results)
    if results.has("observations_at_age"):
        yield from at_age.residuals(results)
    if results.has("observation_sd"):
        yield from observation_errors.blocks(results)


def _compositions(results: View) -> Blocks:
    yield from proportions.sheets(results["compositions"], "compositions", "age", plot_compositions)
    caption = (
        "Pearson residuals of the age compositions, as areas. Stripes point to selectivity, and "
        "diagonals to a year class. Each panel has its own scale."
    )
    caption += f" {at_age.caveat(results)}" if results.state_space else ""
    panels = by_series(plot_composition_residuals, results["compositions"])
    yield from paged("composition_residuals", caption, panels, 1, 2.1)


def _coverage(results: View) -> list[tuple[str, str, np.ndarray]]:
    """Each source of data: its name, its kind, and the years in which it is fitted."""
    if not results.has("observations_at_age"):
        results.rows("observations")  # Refuses results without a fit.
    found = [
        (series_name(rows) + ending, kind, rows["year"][rows[residual].notna()].unique())
        for name, residual, ending in [
            ("observations_at_age", "residual_at_mode", " at age"),
            ("observations", "residual", ""),
        ]
        if results.has(name)
        for (_, kind), rows in results[name].groupby(["series", "kind"], sort=False)
    ]
    return found + [
        (f"{series_name(rows)} {kind}", kind, rows["year"].unique())
        for name, kind in [("compositions", "ages"), ("length_compositions", "lengths")]
        if results.has(name)
        for _, rows in results[name].groupby(["series", "kind"], sort=False)
    ]


def plot_data(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` the years in which each series of ``results`` is fitted."""
    sources = _coverage(view(results))
    ax = axes.begin(ax, 1.2 + 0.25 * len(sources))
    colours = {"landings": axes.BLUE, "discards": axes.SKY, "index": axes.ORANGE}
    colours["lengths"] = axes.PURPLE
    for row, (_, kind, years) in enumerate(sources):
        spans = [(year - 0.42, 0.84) for year in years]
        ax.broken_barh(spans, (row - 0.3, 0.6), color=colours.get(kind, axes.GREEN), linewidth=0)
    axes.categories(ax, [name for name, _, _ in sources])
    return axes.label(ax, "Year")


def plot_observations(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """Draw on ``ax`` the observed and predicted values of one ``series`` of ``results``.

    By default it is the first of its ``kind``: ``landings``, ``discards`` or ``index``. Bars span
    1.96 stated log-scale standard deviations each way.
    """
    rows = view(results).series("observations", series, kind)
    ax = axes.begin(ax)
    draw_observations(ax, rows, rows["residual"].notna())
    axes.from_zero(ax)
    axes.cap_height(ax, [*rows["observed"], *rows["predicted"]])
    name = with_unit(rows["kind"].iloc[0].capitalize(), rows["unit"])
    return axes.finish(ax, "Year", name, series_name(rows))


def plot_residuals(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """Draw on ``ax`` the standardised log residuals of a ``series`` and ``kind`` of ``results``.

    Those of a state-space fit are at the mode of the states, and so are not standard normal.
    """
    results = view(results)
    rows = results.series("observations", series, kind)
    name, rows = series_name(rows), rows.dropna(subset="residual")
    return residuals_by_year(axes.begin(ax), rows, name, at_mode=bool(results.state_space))


def residuals_by_year(ax: Axes, rows: pd.DataFrame, name: str, *, at_mode: bool = False) -> Axes:
    if not at_mode:
        ax.axhspan(-Z_95, Z_95, color=axes.PALE, linewidth=0, label="Where 95% should fall")
    ax.axhline(0, color=axes.GREY, linewidth=0.8)
    ax.vlines(rows["year"], 0, rows["residual"], color=axes.BLUE, linewidth=1)
    ax.plot(rows["year"], rows["residual"], "o", color=axes.BLUE, markersize=3.5)
    what = "Residual at the mode" if at_mode else "Standardised residual"
    return axes.finish(ax, "Year", what, name)


def _age_ticks(rows: pd.DataFrame) -> dict[float, str]:
    first, last = int(rows["age"].min()), int(rows["age"].max())
    step = -(-(last - first + 1) // (6 if last < 10 else 4))
    return {
        age: f"{age}{'+' * (age == last and bool(rows['plus'].any()))}"
        for age in range(first, last + 1, step)
    }


def plot_compositions(
    results: Source,
    ax: Axes | None = None,
    *,
    series: str | None = None,
    kind: str | None = None,
    years: tuple[int, int] | None = None,
    columns: int = 7,
) -> Axes:
    """Draw on ``ax`` the proportions at age of one ``series`` and ``kind`` of ``results``.

    Each of ``years`` (first, last) has a cell, observed and predicted, in rows of ``columns``.
    """
    rows = view(results).series("compositions", series, kind)
    return proportions.draw_cells(ax, rows, "age", _age_ticks(rows), years, columns)


def _pearson(rows: pd.DataFrame) -> np.ndarray:
    """The residuals of some rows of compositions.csv, which older results do not hold."""
    if "pearson" in rows:
        return rows["pearson"].to_numpy()
    return pearson(
        *(rows[[name]].to_numpy() for name in ("observed", "predicted", "sample_size"))
    ).ravel()


def plot_composition_residuals(
    results: Source,
    ax: Axes | None = None,
    *,
    series: str | None = None,
    kind: str | None = None,
    residual: str = "pearson",
) -> Axes:
    """Draw on ``ax``, as bubbles, the age residuals of a ``series`` and ``kind`` of ``results``.

    ``residual`` is ``pearson`` or ``osa``. Without the ``residuals`` analysis there are only
    Pearson's.
    """
    results = view(results)
    if residual not in ("pearson", "osa"):
        raise InputError(f"there is no {residual!r} residual; choose pearson or osa")
    if residual == "osa" or results.has("residuals_compositions"):
        rows = results.series("residuals_compositions", series, kind)
        values = rows[residual].to_numpy()
    else:
        rows = results.series("compositions", series, kind)
        values = _pearson(rows)
    ax = axes.begin(ax)
    axes.bubbles(ax, rows["year"], rows["age"], values)
    return axes.label(ax, "Year", "Age", f"{series_name(rows)} ages")
