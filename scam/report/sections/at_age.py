"""Numbers at age beside their predictions, and the catch in weight: a part of the data section."""

import numpy as np
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet, by_series, each, paged
from scam.report.plots import draw_observations
from scam.report.view import Source, View, choose, first_text, series_name, view

_TABLE = "observations_at_age"
_SAME_CATCH = 0.002  # Closer lines would be drawn as one.


def caveat(results: View) -> str:
    """What to say beside any residuals at the mode."""
    where = "add a residuals section, for one-step-ahead residuals"
    if "residuals" in results.summary.get("analyses", {}):
        where = "see the one-step-ahead residuals in the section on residuals"
    return (
        "They are at the mode of the states, which were fitted to these same data, so they are too "
        f"small and are not independent. To test the fit, {where}."
    )


def fits(results: View) -> Blocks:
    yield Sheet("landings", _about_catch(results), [plot_catch], height=2.3)
    groups = results[_TABLE].groupby(["series", "kind"], sort=False)
    for at, ((series, kind), rows) in enumerate(groups, 1):
        ages = rows["age"][rows["observed"].notna()].sort_values()
        panels = each(plot_observations_at_age, "age", ages, series=series, kind=kind)
        caption = (
            f"Observed and predicted numbers at age, on log scales: {series} {kind}. Bars are 95% "
            "intervals at each observation's standard deviation."
        )
        yield from paged(f"at_age_{at}", caption, panels, 2, 1.15)


def _about_catch(results: View) -> str:
    rows = results["catch_in_weight"]
    caption = "The catch in weight. The observed catch is the sum of numbers times weights at age"
    if rows["observed"].isna().any():
        caption += ", and is not known where the table pools ages of different weights"
    caption += ". The estimate is of the true catch, also in years without data."
    if _as_reported(results) is not None:
        caption += " Like the data, the dashed line is without missing ages and any multiplier."
    return caption


def _as_reported(results: View) -> np.ndarray | None:
    """Each year's prediction of the observed catch, if it is not the estimate of the true one."""
    rows, catch = results.rows("catch_in_weight").set_index("year"), results.annual("landings")
    predicted = rows["predicted"].reindex(catch["year"]).to_numpy()
    differs = abs(predicted - catch["estimate"]) > _SAME_CATCH * catch["estimate"]
    return predicted if differs.any() else None


def residuals(results: View) -> Blocks:
    rows = results[_TABLE].dropna(subset="residual_at_mode")
    caption = (
        "Log residuals at age in standard deviations, as areas. Each panel has its own scale. "
        f"{caveat(results)}"
    )
    height = np.clip(0.2 * rows["age"].nunique(), 1.2, 1.7)
    yield from paged("residuals_at_age", caption, by_series(plot_residuals_at_age, rows), 1, height)


def plot_catch(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` the observed and estimated catch in weight of a state-space fit's ``results``.

    Where ages are missing or the catch has a multiplier, a second line predicts what was observed.
    """
    results = view(results)
    rows, catch = results.rows("catch_in_weight").set_index("year"), results.annual("landings")
    ax, years = axes.begin(ax), catch["year"]
    ax.plot(years, catch["estimate"], color=axes.BLUE, linewidth=1.8, label="Estimated catch")
    axes.band(ax, years, catch, axes.BLUE, "95% interval")
    if (predicted := _as_reported(results)) is not None:
        ax.plot(years, predicted, "--", color=axes.ORANGE, label="Predicted as reported")
    rows = rows.dropna(subset="observed")
    for name, marker, chosen in [
        ("Observed", "o", rows[rows["missing_ages"] == 0]),
        ("Observed, with ages missing", "v", rows[rows["missing_ages"] > 0]),
    ]:
        if len(chosen):
            ax.plot(chosen.index, chosen["observed"], label=name, **axes.observed(marker=marker))
    axes.from_zero(ax)
    axes.cap_height(ax, [*catch["estimate"], *rows["observed"]])
    name = results["catch_in_weight"]["series"].iloc[0]
    return axes.finish(ax, "Year", results.label_of("landings"), f"{name} landings")


def plot_observations_at_age(
    results: Source,
    ax: Axes | None = None,
    *,
    series: str | None = None,
    kind: str | None = None,
    age: int | None = None,
) -> Axes:
    """Draw on ``ax`` the observed and predicted numbers at one ``age`` of a state-space fit.

    By default it is the youngest age of the first ``series`` of ``results`` of that ``kind``. The
    scale is logarithmic, and a tick at its foot marks a year in which the age is missing.
    """
    rows = view(results).series(_TABLE, series, kind)
    rows = choose(rows[rows["age"].isin(rows["age"][rows["observed"].notna()])], age=age)
    ax, first = axes.begin(ax), rows.iloc[0]
    draw_observations(ax, rows, rows["sigma"].notna(), markersize=2.8, markeredgewidth=0.7)
    if len(missing := rows["year"][rows["observed"].isna()]):
        look: axes.Look = {"color": axes.RED, "markersize": 5, "label": "Missing"}
        ax.plot(missing, [0.025] * len(missing), "|", transform=ax.get_xaxis_transform(), **look)
    axes.log_axis(ax)
    title = f"Age {first['age']}{'+' * bool(first['plus'])}, {series_name(rows)}"
    what = "Index" if first["kind"] == "index" else first_text(rows["unit"]) or "numbers"
    return axes.finish(ax, "Year", what.capitalize(), title)


def plot_residuals_at_age(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """Draw on ``ax``, as bubbles, the residuals of a ``series`` and ``kind`` of ``results``.

    They are at the mode of a state-space fit's states, and so are too small to test it by.
    """
    rows = view(results).series(_TABLE, series, kind)
    ax = axes.begin(ax)
    axes.bubbles(ax, rows["year"], rows["age"], rows["residual_at_mode"])
    return axes.label(ax, "Year", "Age", f"{series_name(rows)}, at the mode")
