"""Classical methods on catches by cohort: VPA, its retrospective differences and catchability."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scam.errors import InputError
from scam.report import axes
from scam.report.lookup import (
    Source,
    annual,
    as_results,
    choose,
    first_text,
    has,
    quantity_name,
    table,
    with_unit,
)
from scam.results.container import Results

# Such as "billions" beside "billion fish".
_PLURAL_OR_FISH = ("s", " fish")


def _bare(unit: str) -> str:
    for ending in _PLURAL_OR_FISH:
        unit = unit.removesuffix(ending)
    return unit


def _modelled(results: Results, rows: pd.DataFrame, quantity: str) -> pd.DataFrame | None:
    """The model's series for one of a VPA's. Recruits are its numbers at the VPA's age."""
    if not has(results, "timeseries"):
        return None
    if quantity == "spawning_biomass":
        is_biomass = results.summary["spawning_measure"] == "biomass"
        return annual(results, "spawning_output") if is_biomass else None
    if quantity not in ("recruits", "full_f", "spawning_output"):
        return None
    ages = list(results.arrays["age"][1])
    if quantity != "recruits" or (age := _recruit_age(results, rows)) == ages[0]:
        return annual(results, quantity)
    if age not in ages:
        return None
    numbers = np.asarray(results.arrays["numbers"][1])[:, ages.index(age)]
    columns = {"estimate": numbers, "lower": np.nan, "upper": np.nan}
    return pd.DataFrame({"year": results.arrays["year"][1], **columns})


def _recruit_age(results: Results, rows: pd.DataFrame) -> int | None:
    if "recruit_age" in rows:
        return int(rows["recruit_age"].iloc[0])
    cells = results["separable_vpa"].merge(rows[["year", "recruits"]], on="year")
    return next(iter(cells["age"][cells["numbers"] == cells["recruits"]]), None)


def plot_vpa(
    results: Source, ax: Axes | None = None, *, quantity: str = "recruits", analysis: str = "vpa"
) -> Axes:
    """One yearly series of the ``vpa`` or ``separable_vpa``, with the model's if there is one.

    ``quantity`` is a column of ``<analysis>_by_year``. If the two are in different units, the
    model's series is scaled to the VPA's mean, and the legend says so.
    """
    results = as_results(results)
    rows = table(results, f"{analysis}_by_year")
    if quantity not in rows:
        raise InputError(f"{analysis} has no {quantity!r}; choose from {', '.join(rows.columns)}")
    column = "spawning_unit" if quantity.startswith("spawning") else "unit"
    others = {"full_f": "per year", "percent_msp": "%", "exploitation_rate": ""}
    unit, name = others.get(quantity, first_text(rows[column])), quantity_name(results, quantity)
    if quantity == "spawning_output":
        name = "Spawning output"  # The VPA's measure need not be the model's.
    elif quantity == "recruits":
        name += f" at age {_recruit_age(results, rows)}"
    ax = axes.begin(ax)
    ax.plot(rows["year"], rows[quantity], "o-", color=axes.RED, lw=1.2, markersize=3, label="VPA")
    if (model := _modelled(results, rows, quantity)) is not None:
        own = "spawning_output" if quantity.startswith("spawning") else quantity
        key, columns = "Catch-at-age model", ["estimate", "lower", "upper"]
        if _bare(results.summary["units"][own]) != _bare(unit):
            both = rows.merge(model, on="year").dropna(subset=[quantity, "estimate"])
            scale = both[quantity].mean() / both["estimate"].mean()
            model, key = model.assign(**model[columns] * scale), "Model, scaled to the VPA's mean"
        colour = axes.PURPLE if "scaled" in key else axes.BLUE
        ax.plot(model["year"], model["estimate"], color=colour, linewidth=1.8, label=key)
        axes.band(ax, model["year"], model, colour)
    axes.from_zero(ax)
    return axes.legend(axes.label(ax, "Year", with_unit(name, unit)))


def plot_separable_residuals(results: Source, ax: Axes | None = None) -> Axes:
    """The residuals of the separable VPA's log catch ratios, as bubbles by year and age."""
    rows = table(as_results(results), "separable_vpa_residuals")
    ax = axes.begin(ax)
    axes.bubbles(ax, rows["year"], rows["age"], rows["residual"])
    return axes.label(ax, "Year", "Age", "Log catch ratios")


def plot_terminal_differences(
    results: Source,
    ax: Axes | None = None,
    *,
    comparison: str | None = None,
    quantity: str | None = None,
) -> Axes:
    """Each year's estimate when it was the last, less its converged one (Cadrin and Vaughan 1997).

    ``comparison`` is ``rule``, ``window`` or ``assessment``.
    """
    results = as_results(results)
    rows = table(results, "separable_vpa_retrospective")
    rows = choose(rows, comparison=comparison, quantity=quantity)
    ax, first = axes.begin(ax), rows.iloc[0]
    ax.axhline(0, color=axes.GREY, linewidth=0.8)
    for at, (case, each) in enumerate(rows.groupby("case", sort=False)):
        name = f"{case} years" if first["comparison"] == "window" else str(case).replace("_", " ")
        ax.plot(each["year"], each["difference"], label=name, **axes.style(at, markers=True))
    way = {"rule": "by rule", "window": "by window"}.get(first["comparison"], "whole method")
    title = f"{quantity_name(results, first['quantity'])}, {way}"
    difference = with_unit("Terminal less converged", first_text(rows["unit"]))
    axes.label(ax, "Terminal year", difference, title)
    return axes.legend(ax) if rows["case"].nunique() > 1 else ax


def plot_catchability(
    results: Source, ax: Axes | None = None, *, against: str = "abundance", age: int | None = None
) -> Axes:
    """Catchability against ``abundance``, with its power law, or against ``time``."""
    rows = table(as_results(results), "catchability")
    if against not in ("abundance", "time"):
        raise InputError(f"catchability cannot be drawn against {against!r}; use abundance or time")
    rows = choose(rows, age=age) if "age" in rows else rows
    title = f"Age {rows['age'].iloc[0]}" if "age" in rows else ""
    unit = first_text(rows["effort_unit"])
    ax, name = axes.begin(ax), with_unit("Catchability", unit and f"per {unit}")
    look = axes.observed(markersize=4 if len(rows) < 100 else 2.5, label="Estimated")
    if against == "abundance":
        rows = rows.sort_values("abundance")
        ax.plot(rows["abundance"], rows["q"], **look)
        ax.plot(rows["abundance"], rows["fitted_q"], color=axes.BLUE, label="Power law")
        axes.label(ax, "Abundance (numbers, as in the catch)", name, title)
    else:
        by_period = "period" in rows
        ax.plot(rows["period" if by_period else "year"], rows["q"], **look)
        if by_period:
            middle = rows.groupby("period")["q"].median()
            ax.plot(middle, color=axes.ORANGE, label="Median of the years")
        axes.label(ax, "Period" if by_period else "Year", name, title)
    axes.from_zero(ax)
    return axes.legend(ax)
