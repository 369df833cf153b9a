"""A composition's observed and predicted proportions, with a cell for each year."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from scam.report import axes
from scam.report.blocks import Blocks, Sheet, by_series
from scam.report.view import series_name

_YEARS_ON_A_SHEET, _COLUMNS = 63, 7
_LABELS = {"age": "Age (years)", "length": "Length"}


def is_pooled(rows: pd.DataFrame) -> np.ndarray:
    """Which rows are of several years. A table without the column has none."""
    if "pooled_years" not in rows:
        return np.zeros(len(rows), bool)
    return (rows["pooled_years"].fillna("") != "").to_numpy()


def sheets(table: pd.DataFrame, name: str, noun: str, plot: Callable[..., Axes]) -> Blocks:
    """The fits of each series in ``table``, whose bins are of ``age`` or ``length``."""
    for at, ((series, kind), rows) in enumerate(table.groupby(["series", "kind"], sort=False), 1):
        years = rows["year"].unique()
        for first in range(0, len(years), _YEARS_ON_A_SHEET):
            shown = years[first : first + _YEARS_ON_A_SHEET]
            caption = f"Observed and predicted proportions at {noun}: {series} {kind}."
            for row in rows[is_pooled(rows)].drop_duplicates("year").itertuples():
                caption += f" {row.year}* is of {row.pooled_years}." * (row.year in shown)
            yield Sheet(
                f"{name}_{at}" + f"_from_{int(shown[0])}" * (first > 0),
                caption,
                by_series(plot, rows, years=(shown[0], shown[-1]), columns=_COLUMNS),
                height=0.85 * -(-len(shown) // _COLUMNS),
            )


def draw_cells(
    ax: Axes | None,
    rows: pd.DataFrame,
    noun: str,
    ticks: Mapping[float, str],
    years: tuple[int, int] | None,
    columns: int,
) -> Axes:
    """One series' ``rows``, along their column ``noun``.

    The cells are unit squares of one Axes, as an Axes for each year would take seconds to draw.
    """
    name, tallest = f"{series_name(rows)} {noun}s", rows[["observed", "predicted"]].max(axis=None)
    first, last, count = rows[noun].min(), rows[noun].max(), rows[noun].nunique()
    step = (last - first) / (count - 1) if count > 1 else 1
    sampled = [y for y in rows["year"].unique() if years is None or years[0] <= y <= years[1]]
    columns = max(1, min(columns, len(sampled)))
    lines = -(-len(sampled) // columns)
    ax = axes.begin(ax, 1.2 + 0.85 * lines)
    if not sampled:
        return axes.note(ax, f"No {noun}s were sampled in these years")
    scale = 0.8 / (tallest if tallest > 0 else 1)

    def across(size: np.ndarray) -> np.ndarray:
        return 0.06 + 0.88 * (size - first + step / 2) / (count * step)

    curves, observed, floors = [], [], []
    for at, (year, cell) in enumerate(rows[rows["year"].isin(sampled)].groupby("year")):
        left, floor = at % columns, lines - 1 - at // columns
        x = left + across(cell[noun].to_numpy())
        curves.append(np.column_stack([x, floor + scale * cell["predicted"]]))
        observed.append(np.column_stack([x, floor + scale * cell["observed"]]))
        floors.append([(left + 0.06, floor + 0.86), (left + 0.06, floor), (left + 0.94, floor)])
        label = f"{year}{'*' * bool(is_pooled(cell).any())}"
        ax.text(left + 0.94, floor + 0.72, label, ha="right", fontsize=8)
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
    ax.spines[["left", "bottom"]].set_visible(False)
    return axes.legend(axes.label(ax, _LABELS[noun], "Proportion", name), beside=True)
