"""The data, and the model's fit to them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from scam.errors import InputError
from scam.report import axes
from scam.report.lookup import (
    Source,
    as_results,
    first_text,
    has,
    pick_series,
    series_name,
    table,
    with_unit,
)
from scam.results.container import Results
from scam.statistics import Z_95, pearson


def coverage(results: Results) -> list[tuple[str, str, np.ndarray]]:
    """Each source of data: its name, its kind, and the years in which it is fitted."""
    observations = table(results, "observations")
    found = [
        (series_name(rows), kind, rows["year"][rows["residual"].notna()].to_numpy())
        for (_, kind), rows in observations.groupby(["series", "kind"], sort=False)
    ]
    return found + [
        (f"{series_name(rows)} ages", "ages", rows["year"].unique())
        for _, rows in results["compositions"].groupby(["series", "kind"], sort=False)
    ]


def plot_data(results: Source, ax: Axes | None = None) -> Axes:
    """The years in which each series is fitted."""
    sources = coverage(as_results(results))
    ax = axes.begin(ax, 1.2 + 0.25 * len(sources))
    colours = {"landings": axes.BLUE, "discards": axes.SKY, "index": axes.ORANGE}
    for row, (_, kind, years) in enumerate(sources):
        spans = [(year - 0.42, 0.84) for year in years]
        ax.broken_barh(spans, (row - 0.3, 0.6), color=colours.get(kind, axes.GREEN), linewidth=0)
    axes.categories(ax, [name for name, _, _ in sources])
    return axes.label(ax, "Year")


def plot_observations(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """Observed and predicted values of one fleet or index, by default the first.

    ``kind`` is ``landings``, ``discards`` or ``index``. Bars span 1.96 stated log-scale standard
    deviations each way.
    """
    rows = pick_series(results, "observations", series, kind)
    ax = axes.begin(ax)
    fitted, unused = rows[rows["residual"].notna()], rows[rows["residual"].isna()]
    spread = np.exp(Z_95 * fitted["sigma"])
    observed = fitted["observed"]
    ax.vlines(fitted["year"], observed / spread, observed * spread, color=axes.GREY, linewidth=0.7)
    ax.plot(rows["year"], rows["predicted"], color=axes.BLUE, linewidth=1.6, label="Predicted")
    ax.plot(fitted["year"], observed, label="Observed", **axes.observed())
    if unused["observed"].notna().any():
        ax.plot(unused["year"], unused["observed"], "x", color=axes.GREY, label="Not fitted")
    axes.from_zero(ax)
    axes.cap_height(ax, [*rows["observed"], *rows["predicted"]])
    name = with_unit(rows["kind"].iloc[0].capitalize(), first_text(rows["unit"]))
    return axes.legend(axes.label(ax, "Year", name, series_name(rows)))


def plot_residuals(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """The standardised log residuals of one fleet or index, by default the first."""
    rows = pick_series(results, "observations", series, kind)
    ax, name, rows = axes.begin(ax), series_name(rows), rows.dropna(subset="residual")
    ax.axhspan(-Z_95, Z_95, color=axes.PALE, linewidth=0, label="Where 95% should fall")
    ax.axhline(0, color=axes.GREY, linewidth=0.8)
    ax.vlines(rows["year"], 0, rows["residual"], color=axes.BLUE, linewidth=1)
    ax.plot(rows["year"], rows["residual"], "o", color=axes.BLUE, markersize=3.5)
    return axes.legend(axes.label(ax, "Year", "Standardised residual", name))


def _age_ticks(rows: pd.DataFrame) -> dict[int, str]:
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
    """Observed and predicted proportions at age, in a cell for each of ``years`` (first, last).

    The cells are unit squares of one Axes, as an Axes for each year would take seconds to draw.
    """
    rows = pick_series(results, "compositions", series, kind)
    name, tallest = f"{series_name(rows)} ages", rows[["observed", "predicted"]].max(axis=None)
    first, count = rows["age"].min(), rows["age"].max() - rows["age"].min() + 1
    ticks = _age_ticks(rows)
    sampled = [y for y in rows["year"].unique() if years is None or years[0] <= y <= years[1]]
    columns = max(1, min(columns, len(sampled)))
    lines = -(-len(sampled) // columns)
    ax = axes.begin(ax, 1.2 + 0.85 * lines)
    if not sampled:
        return axes.note(ax, "No ages were sampled in these years")
    scale = 0.8 / (tallest if tallest > 0 else 1)

    def across(age: np.ndarray) -> np.ndarray:
        return 0.06 + 0.88 * (age - first + 0.5) / count

    curves, observed, floors = [], [], []
    for at, (year, cell) in enumerate(rows[rows["year"].isin(sampled)].groupby("year")):
        left, floor = at % columns, lines - 1 - at // columns
        x = left + across(cell["age"].to_numpy())
        curves.append(np.column_stack([x, floor + scale * cell["predicted"]]))
        observed.append(np.column_stack([x, floor + scale * cell["observed"]]))
        floors.append([(left + 0.06, floor + 0.86), (left + 0.06, floor), (left + 0.94, floor)])
        ax.text(left + 0.94, floor + 0.72, str(year), ha="right", fontsize=8)
    ax.add_collection(LineCollection(floors, colors="#c3cad2", linewidths=0.7))
    ax.add_collection(LineCollection(curves, colors=axes.BLUE, linewidths=1.3, label="Predicted"))
    look = axes.observed(markersize=3.2 if count < 15 else 2, markeredgewidth=0.7)
    ax.plot(*np.concatenate(observed).T, label="Observed", **look)
    ax.set(xlim=(0, columns), ylim=(-0.06, lines - 0.08))
    places = np.add.outer(np.arange(columns), across(np.array(list(ticks))))
    ax.set_xticks(places.ravel(), list(ticks.values()) * columns)
    heights = [h for h in MaxNLocator(3).tick_values(0, 0.8 / scale) if 0 <= h * scale <= 0.82]
    places = np.add.outer(np.arange(lines), scale * np.array(heights))
    ax.set_yticks(places.ravel(), [f"{height:g}" for height in heights] * lines)
    ax.tick_params(length=0, labelsize=7.5)
    for side in ("left", "bottom"):
        ax.spines[side].set_visible(False)
    return axes.legend(axes.label(ax, "Age (years)", "Proportion", name), beside=True)


def plot_composition_residuals(
    results: Source,
    ax: Axes | None = None,
    *,
    series: str | None = None,
    kind: str | None = None,
    residual: str = "pearson",
) -> Axes:
    """The ``pearson`` or ``osa`` residuals of one age composition, as bubbles by year and age.

    Without the ``residuals`` analysis there are only Pearson's, at the stated sample sizes.
    """
    results = as_results(results)
    if residual not in ("pearson", "osa"):
        raise InputError(f"there is no {residual!r} residual; choose pearson or osa")
    if residual == "osa" or has(results, "residuals_compositions"):
        rows = pick_series(results, "residuals_compositions", series, kind)
        values = rows[residual].to_numpy()
    else:
        rows = pick_series(results, "compositions", series, kind)
        observed, predicted = (rows[[name]].to_numpy() for name in ("observed", "predicted"))
        values = pearson(observed, predicted, rows["sample_size"].to_numpy()).ravel()
    ax = axes.begin(ax)
    axes.bubbles(ax, rows["year"], rows["age"], values)
    return axes.label(ax, "Year", "Age", f"{series_name(rows)} ages")
