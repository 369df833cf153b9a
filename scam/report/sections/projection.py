"""Projections, and the risks that they run."""

import pandas as pd
from matplotlib.axes import Axes

from scam.errors import InputError
from scam.report import axes
from scam.report.blocks import Blocks, Sheet, Table, each, paged
from scam.report.tables import MISSING, frame_table, number, share, span
from scam.report.view import Source, View, choose, view, with_unit

_MOST_SCENARIOS_DRAWN = 12
_YEARS_BEFORE = 15
_MOST_BANDS = 3


def section(results: View) -> Blocks:
    if not results.has("projection"):
        return
    rows = results["projection"]
    years, scenarios = rows["year"].unique(), rows["scenario"].unique()
    is_random = rows["draws"].max() > 1
    caption = "Decision table: " + (
        "medians, with 95% intervals beneath, and the share of futures with each outcome."
        if is_random
        else "one deterministic future, in which each outcome happens (100%) or does not."
    )
    chosen = rows["year"].isin([years[0], years[min(2, len(years) - 1)], years[-1]])
    yield _decisions(results, caption, rows[chosen], False)
    if not chosen.all():
        yield _decisions(results, "The decision table for every year.", rows, True)
    panels = each(plot_projection, "quantity", ["catch", "f", "spawning_output", "recruits"])
    caption = "The median future in each scenario, with the base fit's targets and limits."
    yield Sheet("projection", caption, panels, 2, 2.2)
    if is_random:
        panels = each(plot_risk, "risk", ["f_above_limit", "spawning_below_limit"])
        yield Sheet("risk", "The risk of passing each limit, by year.", panels, 2, 2.0)
        if 3 < len(scenarios) <= _MOST_SCENARIOS_DRAWN:
            caption = "Spawning output in each scenario, with 95% intervals. The scales differ."
            yield from paged(
                "scenarios", caption, each(plot_projection, "scenario", scenarios), 3, 1.65
            )


def _decisions(results: View, caption: str, rows: pd.DataFrame, folded: bool) -> Table:
    units, columns = results.summary["units"], {"scenario": rows["scenario"], "year": rows["year"]}
    headings = {
        "catch": with_unit("Catch", units["landings"]),
        "f": "F (per year)",
        "spawning_output": results.label_of("spawning_output"),
    }
    for key, heading in headings.items():
        ranges = map(span, rows[f"{key}_lower"], rows[f"{key}_upper"])
        columns[heading] = [
            number(middle) + f"\n{ends}" * (ends not in (MISSING, "0 to 0"))
            for middle, ends in zip(rows[key], ranges, strict=True)
        ]
    names = _risk_names(results)
    risks = ["f_above_limit", "spawning_below_limit", "spawning_below_target", "catch_short"]
    columns |= {names[risk]: rows[f"probability_{risk}"] for risk in risks}
    formats = dict.fromkeys(headings.values(), str) | dict.fromkeys(names.values(), share)
    return frame_table(caption, pd.DataFrame(columns), formats, folded=folded)


def _risk_names(results: View) -> dict[str, str]:
    """Each ``probability_`` column of the decision table, in words."""
    spawning = results.name_of("spawning_output")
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
    """Draw on ``ax`` the projected median of a ``quantity`` of ``results``, after its recent past.

    Without a ``scenario`` all are drawn. The 95% intervals are shaded for up to three.
    """
    results = view(results)
    rows = results.annual(quantity, "projection_timeseries")
    order = list(rows["scenario"].unique())
    rows = rows if scenario is None else choose(rows, scenario=scenario)
    series = {"catch": "landings", "f": results.summary["f_scale"]}.get(quantity, quantity)
    ax, past = axes.begin(ax), results.annual(series)
    values = results.judged_f if quantity == "f" else past["estimate"].to_numpy()
    if values is not None:
        recent = past["year"].iloc[-_YEARS_BEFORE:], values[-_YEARS_BEFORE:]
        ax.plot(*recent, color=axes.INK, linewidth=1.8, label="Estimated")
    ax.axvline(past["year"].iloc[-1] + 0.5, color=axes.PALE, linewidth=1.2, zorder=0)
    scenarios = rows.groupby("scenario", sort=False)
    for name, own in scenarios:
        look = axes.style(order.index(name), markers=True, markersize=3)
        look["markevery"] = -(-len(own) // 12)
        label = axes.named(name, scenarios) if scenario is None else None
        ax.plot(own["year"], own["estimate"], label=label, **look)
        if len(scenarios) <= _MOST_BANDS:
            axes.band(ax, own["year"], own, look["color"])
    if quantity in ("f", "spawning_output"):
        axes.levels(ax, results.points, quantity.removesuffix("_output"), color=axes.GREY)
    return axes.finish(ax, "Year", results.label_of(series), scenario or "", zero="y")


def plot_risk(
    results: Source, ax: Axes | None = None, *, risk: str = "spawning_below_limit"
) -> Axes:
    """Draw on ``ax`` one ``risk`` of ``results``: a ``probability_`` column of its projection."""
    results = view(results)
    rows, names = results.rows("projection"), _risk_names(results)
    if risk not in names:
        raise InputError(f"there is no risk {risk!r} to draw; choose from {', '.join(names)}")
    ax = axes.label(axes.begin(ax), "Year", "Probability", names[risk])
    if rows[f"probability_{risk}"].isna().all():
        return axes.note(ax, "This probability does not exist")
    scenarios = rows.groupby("scenario", sort=False)
    for at, (name, own) in enumerate(scenarios):
        look = axes.style(at, markers=True, markersize=3, markevery=-(-len(own) // 12))
        ax.plot(own["year"], own[f"probability_{risk}"], label=axes.named(name, scenarios), **look)
    ax.set_ylim(-0.03, 1.03)
    axes.percentages(ax)
    return axes.legend(ax)
