"""Projections, and the risks that they run."""

from matplotlib.axes import Axes

from scam.errors import InputError
from scam.fitting.overview import spawning_name
from scam.report import axes
from scam.report.lookup import (
    Source,
    annual,
    as_results,
    choose,
    judged_f,
    points,
    quantity_label,
    table,
)
from scam.results.container import Results

_YEARS_BEFORE = 15
_MOST_BANDS = 3


def risk_names(results: Results) -> dict[str, str]:
    """Each ``probability_`` column of the decision table, in words."""
    spawning = spawning_name(results.summary)
    return {
        "f_above_limit": "F above its limit",
        "spawning_below_limit": f"{spawning} below its limit",
        "spawning_ever_below_limit": f"{spawning} below its limit by then",
        "f_above_target": "F above its target",
        "spawning_below_target": f"{spawning} below its target",
        "catch_short": "Catch falls short",
    }


def plot_projection(
    results: Source,
    ax: Axes | None = None,
    *,
    quantity: str = "spawning_output",
    scenario: str | None = None,
) -> Axes:
    """The projected median of a quantity after its recent past, in one ``scenario`` or in all.

    The 95% intervals are shaded for up to three scenarios.
    """
    results = as_results(results)
    rows = annual(results, quantity, "projection_timeseries")
    order = list(rows["scenario"].unique())
    rows = rows if scenario is None else choose(rows, scenario=scenario)
    own = {"catch": "landings", "f": results.summary["f_scale"]}.get(quantity, quantity)
    ax, past = axes.begin(ax), annual(results, own)
    values = judged_f(results) if quantity == "f" else past["estimate"].to_numpy()
    if values is not None:
        recent = past["year"].iloc[-_YEARS_BEFORE:], values[-_YEARS_BEFORE:]
        ax.plot(*recent, color=axes.INK, linewidth=1.8, label="Estimated")
    ax.axvline(past["year"].iloc[-1] + 0.5, color=axes.PALE, linewidth=1.2, zorder=0)
    scenarios = rows.groupby("scenario", sort=False)
    for name, each in scenarios:
        look = axes.style(order.index(name), markers=True, markersize=3)
        look["markevery"] = -(-len(each) // 12)
        shown = scenario is None and len(scenarios) <= axes.MOST_IN_LEGEND
        ax.plot(each["year"], each["estimate"], label=axes.named(name) if shown else None, **look)
        if len(scenarios) <= _MOST_BANDS:
            axes.band(ax, each["year"], each, look["color"])
    if quantity in ("f", "spawning_output"):
        axes.levels(ax, points(results), quantity.removesuffix("_output"), color=axes.GREY)
    axes.from_zero(ax)
    return axes.legend(axes.label(ax, "Year", quantity_label(results, own), scenario or ""))


def plot_risk(
    results: Source, ax: Axes | None = None, *, risk: str = "spawning_below_limit"
) -> Axes:
    """One ``probability_`` column of the decision table, by year and scenario."""
    results = as_results(results)
    rows, names = table(results, "projection"), risk_names(results)
    if risk not in names:
        raise InputError(f"there is no risk {risk!r} to draw; choose from {', '.join(names)}")
    ax = axes.label(axes.begin(ax), "Year", "Probability", names[risk])
    if rows[f"probability_{risk}"].isna().all():
        return axes.note(ax, "This probability does not exist")
    scenarios = rows.groupby("scenario", sort=False)
    for at, (name, each) in enumerate(scenarios):
        look = axes.style(at, markers=True, markersize=3, markevery=-(-len(each) // 12))
        label = axes.named(name) if len(scenarios) <= axes.MOST_IN_LEGEND else None
        ax.plot(each["year"], each[f"probability_{risk}"], label=label, **look)
    ax.set_ylim(-0.03, 1.03)
    axes.percentages(ax)
    return axes.legend(ax)
