"""A VPA's estimates beside the model's. The separable VPA's section starts with the same."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scam.errors import InputError
from scam.report import axes
from scam.report.blocks import Blocks, each, paged
from scam.report.tables import stored
from scam.report.view import Source, View, first_text, view, with_unit


def section(results: View, analysis: str = "vpa") -> Blocks:
    rows = results[f"{analysis}_by_year"]
    names = ["full_f", "spawning_output", "spawning_biomass", "recruits", "percent_msp"]
    names = [name for name in names if name in rows and rows[name].notna().any()]
    caption = "The VPA's estimates" + (
        " beside the catch-at-age model's. The VPA's last years rest on its terminal F, and its F "
        "may be averaged over other ages."
        if results.has("timeseries")
        else "."
    )
    yield from paged(
        analysis, caption, each(plot_vpa, "quantity", names, analysis=analysis), 1, 1.65
    )
    yield from stored(results, f"{analysis}_by_year", "The VPA's estimates by year.", folded=True)


def _bare(unit: str) -> str:
    """The same for such units as "billions" and "billion fish"."""
    return unit.removesuffix("s").removesuffix(" fish")


def _modelled(results: View, rows: pd.DataFrame, quantity: str) -> pd.DataFrame | None:
    """The model's series for one of a VPA's. Recruits are its numbers at the VPA's age."""
    if not results.has("timeseries"):
        return None
    if quantity == "spawning_biomass":
        is_biomass = results.summary["spawning_measure"] == "biomass"
        return results.annual("spawning_output") if is_biomass else None
    if quantity not in ("recruits", "full_f", "spawning_output"):
        return None
    ages = list(results.arrays["age"][1])
    if quantity != "recruits" or (age := _recruit_age(results, rows)) == ages[0]:
        return results.annual(quantity)
    if age not in ages:
        return None
    numbers = np.asarray(results.arrays["numbers"][1])[:, ages.index(age)]
    columns = {"estimate": numbers, "lower": np.nan, "upper": np.nan}
    return pd.DataFrame({"year": results.arrays["year"][1], **columns})


def _recruit_age(results: View, rows: pd.DataFrame) -> int | None:
    if "recruit_age" in rows:
        return int(rows["recruit_age"].iloc[0])
    cells = results["separable_vpa"].merge(rows[["year", "recruits"]], on="year")
    return next(iter(cells["age"][cells["numbers"] == cells["recruits"]]), None)


def plot_vpa(
    results: Source, ax: Axes | None = None, *, quantity: str = "recruits", analysis: str = "vpa"
) -> Axes:
    """Draw on ``ax`` a VPA's series from ``results``, with the model's if there is one.

    ``analysis`` is ``vpa`` or ``separable_vpa``, and ``quantity`` a column of its ``_by_year``
    table. In other units, the model's series is scaled to the VPA's mean, and the legend says so.
    """
    results = view(results)
    rows = results.rows(f"{analysis}_by_year")
    if quantity not in rows:
        raise InputError(f"{analysis} has no {quantity!r}; choose from {', '.join(rows.columns)}")
    column = "spawning_unit" if quantity.startswith("spawning") else "unit"
    others = {"full_f": "per year", "percent_msp": "%", "exploitation_rate": ""}
    unit, name = others.get(quantity, first_text(rows[column])), results.name_of(quantity)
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
    return axes.finish(ax, "Year", with_unit(name, unit), zero="y")
