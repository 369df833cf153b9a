"""Selectivity and recruitment."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet, by_series, each, paged
from scam.report.plots import estimates_by_year
from scam.report.sections import lengths
from scam.report.sections.trends import plot_timeseries
from scam.report.tables import frame_table, number
from scam.report.view import Source, View, choose, distinct, view

_MOST_BLOCKS_NAMED = 6


def section(results: View) -> Blocks:
    yield from _by_year(results) if results.has("f_at_age") else _by_block(results)
    if results.has("length_selectivity"):
        panels = by_series(plot_length_selectivity, results["length_selectivity"])
        caption = "Selectivity at length in each block of years, from which that at age follows."
        height, own = (2.3, False) if len(panels) == 1 else (1.5, True)
        yield from paged("length_selectivity", caption, panels, 2, height, own_legends=own)
    if results.has("length_at_age"):
        yield from lengths.growth(results)
    caption = "Recruits against the spawning output that produced them."
    if space := results.state_space:
        lag = space["lag"]
        when = f"{lag} year{'s' * (lag > 1)} before" if lag else "in the same year"
        caption = f"Recruits against the spawning output {when}."
        caption += " They are a random walk, so no curve is fitted." * (
            space["recruitment"] == "random_walk"
        )
    if results.has("covariate_effects") and any(
        results["covariate_effects"]["effect"] == "recruitment"
    ):
        caption += " The curve is under the covariates of the reference points' years."
    yield Sheet("recruitment", caption, [plot_recruitment], height=2.9)
    if not results.has("process_deviations"):
        panels = each(plot_timeseries, "quantity", ["recruitment_deviation"])
        centre = "its geometric mean" if results.recruitment_form == "free" else "the curve"
        caption = f"Deviations of recruitment from {centre}, on the log scale."
        yield Sheet("recruitment_deviations", caption, panels, height=1.7)


def _by_year(results: View) -> Blocks:
    rows = results["f_at_age"]
    rows = rows[rows["group"] != ""].drop_duplicates(["year", "group"])
    intervals = "with 95% intervals" if results.converged else "where the search stopped"
    panels = each(plot_f_at_age, "age", rows["age"])
    yield from paged(
        "f_at_age", f"F at age, {intervals}. Each panel has its own scale.", panels, 3, 1.4
    )
    wide = rows.pivot(index="year", columns="group", values="estimate")[rows["group"].unique()]
    formats = dict.fromkeys(wide, number)
    yield frame_table("F at age, per year.", wide.iloc[::-1].reset_index(), formats, folded=True)
    caption = "Selectivity by year: F at each age as a share of that year's largest."
    yield Sheet("selectivity", caption, [plot_selectivity_by_year], height=2.3)


def _by_block(results: View) -> Blocks:
    rows = results["selectivity"]
    # An index of one age has no curve to show.
    rows = rows[rows.groupby(["series", "kind"])["age"].transform("nunique") > 1]
    if panels := by_series(plot_selectivity, rows):
        caption = "Selectivity at age in each block of years, with 95% intervals where estimated."
        own = len(distinct(rows, "first_year", "last_year")) > 1 and len(panels) > 1
        height = 2.3 if len(panels) < 3 else 1.15 if own else 1.65
        yield from paged("selectivity", caption, panels, 2 if own else 3, height, own_legends=own)
    yearly = rows[rows["first_year"] == rows["last_year"]]
    years = yearly.groupby(["series", "kind"])["first_year"].transform("nunique")
    if results.state_space:
        panels = by_series(plot_selectivity_by_year, yearly[years > 1])
        yield from paged("selectivity_by_year", "Selectivity by year and age.", panels, 1, 2.1)


def plot_f_at_age(results: Source, ax: Axes | None = None, *, age: int | None = None) -> Axes:
    """Draw on ``ax`` F at one ``age`` in a state-space fit's ``results``, with its 95% interval.

    By default it is the youngest age that is fished.
    """
    rows = view(results).rows("f_at_age")
    rows = choose(rows[rows["group"] != ""], age=age)
    return estimates_by_year(rows, ax, "F (per year)", rows["group"].iloc[0].capitalize())


def plot_selectivity_by_year(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str = "fleet"
) -> Axes:
    """Draw on ``ax`` selectivity by year and age, of a ``series`` and ``kind`` of ``results``."""
    rows = view(results).series("selectivity", series, kind)
    grid = rows.pivot(index="age", columns=["first_year", "last_year"], values="estimate")
    years = [*(first for first, _ in grid.columns), rows["last_year"].max() + 1]
    ages = [*grid.index, grid.index[-1] + 1]
    ax = axes.begin(ax)
    highest = max(1.0, np.nan_to_num(rows["estimate"].max()))
    edges = np.subtract(years, 0.5), np.subtract(ages, 0.5)
    cells = ax.pcolormesh(*edges, grid.to_numpy(), vmin=0, vmax=highest, cmap="viridis")
    axes.colour_bar(ax, cells, "Selectivity")
    return axes.label(ax, "Year", "Age", f"{rows['series'].iloc[0]} ({kind})")


def plot_selectivity(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """Draw on ``ax`` each block of a ``series`` of ``results``, of ``kind`` fleet or index."""
    return _draw_blocks(ax, view(results).series("selectivity", series, kind), "age")


def plot_length_selectivity(
    results: Source, ax: Axes | None = None, *, series: str | None = None, kind: str | None = None
) -> Axes:
    """Draw on ``ax`` each block by length of a ``series`` of ``results``, of that ``kind``."""
    return _draw_blocks(ax, view(results).series("length_selectivity", series, kind), "length")


def _draw_blocks(ax: Axes | None, rows: pd.DataFrame, along: str) -> Axes:
    ax, blocks = axes.begin(ax), rows.groupby(["first_year", "last_year"])
    for at, ((first, last), block) in enumerate(blocks):
        look = axes.style(at, markers=along == "age") | axes.style(at)
        if len(blocks) > _MOST_BLOCKS_NAMED:
            look = {"color": colormaps["viridis"](0.9 * at / (len(blocks) - 1)), "linewidth": 1}
        elif "lower" in block:
            axes.band(ax, block[along], block, look["color"])
        shown = len(blocks) <= _MOST_BLOCKS_NAMED or at in (0, len(blocks) - 1)
        years = f"{first}\N{EN DASH}{last}" if last > first else str(first)
        ax.plot(block[along], block["estimate"], label=years if shown else None, **look)
    axes.from_zero(ax)
    ax.set_ylim(top=1.05 * max(1.0, np.nan_to_num(rows["estimate"].max())))
    name = f"{rows['series'].iloc[0]} ({rows['kind'].iloc[0]})"
    return axes.finish(ax, along.capitalize(), "Selectivity", name)


def plot_recruitment(results: Source, ax: Axes | None = None) -> Axes:
    """Draw on ``ax`` the recruits of ``results`` against their parents, with the fitted curve.

    Periods have a level each, and a random walk has no curve.
    """
    results = view(results)
    rows, curve = results.rows("recruitment"), results["recruitment_curve"]
    ax = axes.begin(ax)
    if "period" in curve:
        periods = curve.groupby("period", sort=False)
        for at, (years, level) in enumerate(periods):
            name = axes.named(f"Level of {years}", periods)
            ax.plot(level["spawning_output"], level["recruits"], label=name, **axes.style(at))
    elif len(curve):
        name = "Geometric mean" if results.recruitment_form == "free" else "Fitted curve"
        ax.plot(curve["spawning_output"], curve["recruits"], color=axes.INK, label=name)
    dots = ax.scatter(rows["spawning_output"], rows["recruits"], 26, rows["year"], cmap="viridis")
    axes.colour_bar(ax, dots, "Year of recruitment")
    return axes.finish(ax, *map(results.label_of, ("spawning_output", "recruits")), zero="xy")
