"""Classical curves: growth, recruitment, yield, production and tag returns."""

import numpy as np
from matplotlib.axes import Axes

from scam.errors import InputError
from scam.report import axes
from scam.report.lookup import Source, as_results, choose, estimate, first_text, table, with_unit

_MULTIPLE = "Multiple of the given F"


def plot_growth(results: Source, ax: Axes | None = None, *, curve: str | None = None) -> Axes:
    """The points and fits of the ``length``, ``weight`` or ``fecundity`` curve."""
    results = as_results(results)
    rows = choose(table(results, "growth_points"), curve=curve)
    ax, name = axes.begin(ax), rows["curve"].iloc[0]
    look = axes.observed(markersize=2, rasterized=True) if len(rows) > 2000 else axes.observed()
    ax.plot(rows["x"], rows["observed"], label="Observed", **look)
    groups = choose(results["growth_curves"], curve=name).groupby("group", sort=False)
    for at, (_, fit) in enumerate(groups):
        # The fit to all the points comes first.
        look = {"color": axes.ORANGE, "linewidth": 0.7, "label": "By group" if at == 1 else None}
        pooled = {"color": axes.BLUE, "linewidth": 1.8, "zorder": 3, "label": "Fitted"}
        ax.plot(fit["x"], fit["fitted"], **(look if at else pooled))
    axes.from_zero(ax)
    across = with_unit(rows["x_name"].iloc[0].capitalize(), first_text(rows["x_unit"]))
    axes.label(ax, across, with_unit(name.capitalize(), first_text(rows["y_unit"])))
    return axes.legend(ax)


def plot_stock_recruit(results: Source, ax: Axes | None = None, *, fit: str | None = None) -> Axes:
    """One fit of the ``stock_recruit`` section, by default the main one."""
    results = as_results(results)
    rows = choose(table(results, "stock_recruit_points"), fit=fit)
    ax, name = axes.begin(ax), rows["fit"].iloc[0]
    curve = choose(results["stock_recruit_curves"], fit=name)
    ax.plot(curve["spawners"], curve["recruits"], color=axes.BLUE, linewidth=1.8, label="Fitted")
    ax.plot(rows["spawners"], rows["recruits"], label="Year classes", **axes.observed())
    axes.from_zero(ax, x=True)
    across = with_unit("Spawners", first_text(rows["spawner_unit"]))
    axes.label(ax, across, with_unit("Recruits", first_text(rows["recruit_unit"])), name)
    return axes.legend(ax)


def plot_isopleths(results: Source, ax: Axes | None = None) -> Axes:
    """Contours of yield per recruit, by multiple of F and age at entry to the fishery."""
    rows = table(as_results(results), "yield_per_recruit_isopleths")
    grid = rows.pivot(index="age_at_entry", columns="f_multiple", values="yield_per_recruit")
    ax, name = axes.begin(ax), with_unit("Yield per recruit", first_text(rows["unit"]))
    if min(grid.shape) < 2 or not np.ptp(grid.to_numpy()) > 0:
        ax.plot(rows["f_multiple"], rows["yield_per_recruit"], "o", color=axes.BLUE)
        return axes.label(ax, _MULTIPLE, name)
    filled = ax.contourf(grid.columns, grid.index, grid, 10, cmap="Blues", alpha=0.55)
    lines = ax.contour(filled, colors=axes.INK, linewidths=0.6)
    for text in ax.clabel(lines, list(lines.levels)[1:-1], fontsize=8, fmt="%g"):
        text.set_clip_on(False)
    axes.colour_bar(ax, filled, name)
    return axes.label(ax, _MULTIPLE, "Age at entry (years)")


def plot_production(results: Source, ax: Axes | None = None, *, method: str | None = None) -> Axes:
    """Catch against effort, with the sustainable yield of each model that one ``method`` fits."""
    results = as_results(results)
    rows = choose(table(results, "surplus_production_points"), method=method, model=None)
    ax, method, curves = (
        axes.begin(ax),
        rows["method"].iloc[0],
        results["surplus_production_curves"],
    )
    ax.plot(rows["effort"], rows["catch"], label="Each year", **axes.observed())
    reach = 1.6 * rows["effort"].max()
    models = curves[curves["method"] == method].groupby("model", sort=False)
    for at, (model, curve) in enumerate(models):
        curve = curve[curve["effort"] <= max(reach, 1.3 * curve["effort"][curve["yield"].idxmax()])]
        name = str(model).replace("_", "-").title()
        ax.plot(curve["effort"], curve["yield"], label=name, **axes.style(at))
    axes.from_zero(ax, x=True)
    across = with_unit("Effort", first_text(rows["effort_unit"]))
    title = f"{method.capitalize()} fit" + ": no model gives an MSY" * (not len(models))
    return axes.legend(axes.label(ax, across, with_unit("Catch", first_text(rows["unit"])), title))


def plot_equilibrium(results: Source, ax: Axes | None = None, *, quantity: str = "yield") -> Axes:
    """Sustainable ``yield``, ``biomass``, ``numbers`` or ``recruits`` against the multiple of F."""
    results = as_results(results)
    rows = table(results, "equilibrium")
    if quantity not in ("yield", "biomass", "numbers", "recruits"):
        raise InputError(f"there is no {quantity!r}; choose from yield, biomass, numbers, recruits")
    ax = axes.begin(ax)
    ax.plot(rows["f_multiple"], rows[quantity], label="At equilibrium", **axes.style(0))
    projected = {
        "mean_projected_yield": "Mean of a projection",
        "mean_random_yield": "With random recruits",
    }
    for at, (column, name) in enumerate(projected.items(), 1):
        if quantity == "yield" and column in rows:
            ax.plot(rows["f_multiple"], rows[column], label=name, **axes.style(at))
    if np.isfinite(best := estimate(results, "equilibrium", "f_multiple_at_msy")):
        ax.axvline(best, color=axes.GREY, linewidth=0.9, label="MSY")
    axes.from_zero(ax, x=True)
    unit = first_text(rows["unit" if quantity in ("yield", "biomass") else "numbers_unit"])
    return axes.legend(axes.label(ax, _MULTIPLE, with_unit(quantity.capitalize(), unit)))


def plot_tag_returns(results: Source, ax: Axes | None = None) -> Axes:
    """Each release's recoveries by year at large, with the decline that gives its Z."""
    rows = table(as_results(results), "tagging_recoveries")
    ax, releases = axes.begin(ax), rows.groupby(["area", "release_year"], sort=False)
    for at, ((area, year), each) in enumerate(releases):
        look, seen = axes.style(at, markers=True), each[each["recovered"] > 0]
        used, unused = seen[seen["used"]], seen[~seen["used"]]
        name = axes.named(f"{area} {year}") if len(releases) <= axes.MOST_IN_LEGEND else None
        ax.plot(each["year_at_large"], each["fitted"], color=look["color"], linewidth=1)
        look |= {"linestyle": "none", "markersize": 5}
        ax.plot(used["year_at_large"], used["recovered"], label=name, **look)
        ax.plot(unused["year_at_large"], unused["recovered"], markerfacecolor="none", **look)
    axes.log_axis(ax)
    return axes.legend(axes.label(ax, "Year at large", "Tags recovered (log scale)"))


def plot_tag_exploitation(results: Source, ax: Axes | None = None) -> Axes:
    """The exploitation rate at age of the juveniles tagged in each area."""
    rows = table(as_results(results), "tagging_sequential")
    ax, areas = axes.begin(ax), rows.groupby("area", sort=False)
    for at, (area, each) in enumerate(areas):
        name = axes.named(area) if len(areas) <= axes.MOST_IN_LEGEND else None
        ax.plot(each["age"], each["exploitation_rate"], label=name, **axes.style(at, markers=True))
    axes.from_zero(ax)
    return axes.legend(axes.label(ax, "Age", "Exploitation rate"), beside=True)
