"""Each covariate beside its observations, and what it does to the stock."""

from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, each, paged
from scam.report.tables import frame_table, number, span
from scam.report.view import Source, View, choose, distinct, view
from scam.statistics import Z_95

# What each form of an effect on recruitment multiplies.
_MULTIPLIED = {
    "controlling": "recruits",
    "limiting": "density dependence",
    "masking": "effective spawners",
}


def section(results: View) -> Blocks:
    caption = "The estimated values of each covariate. Bars are its observations' 95% intervals."
    panels = each(plot_covariate, "series", results["covariates"]["series"])
    yield from paged("covariates", caption, panels, 1, 2.0)
    if not results.has("covariate_effects"):
        return
    pairs, rows = distinct(results["covariate_effects"], "series", "effect"), results["parameters"]
    rows = rows[rows["parameter"].isin([f"covariates.{name}.{key}.slope" for name, key in pairs])]
    slopes = rows[["parameter", "estimate", "se"]].assign(
        **{"95% interval": list(map(span, rows["lower"], rows["upper"]))}
    )
    caption = "Each effect: the change in a logarithm for one unit of the covariate."
    yield frame_table(caption, slopes, {"estimate": number, "se": number, "95% interval": str})
    panels = [
        panel
        for name, key in pairs
        for panel in each(
            plot_covariate_effect, "against", ["covariate", "year"], series=name, effect=key
        )
    ]
    caption = "The multiplier that each effect gives, against the covariate and by year."
    yield from paged("covariate_effects", caption, panels, 2, 1.9)


def plot_covariate(results: Source, ax: Axes | None = None, *, series: str | None = None) -> Axes:
    """Draw on ``ax`` a covariate, or ``series``, of ``results``: its estimates and observations."""
    rows, ax = choose(view(results).rows("covariates"), series=series), axes.begin(ax)
    ax.plot(rows["year"], rows["estimate"], color=axes.BLUE, linewidth=1.6, label="Estimate")
    axes.band(ax, rows["year"], rows, axes.BLUE, "95% interval")
    ends = (rows["observed"] + side * Z_95 * rows["sd"] for side in (-1, 1))
    ax.vlines(rows["year"], *ends, color=axes.GREY, linewidth=0.7)
    ax.plot(rows["year"], rows["observed"], label="Observed", **axes.observed())
    return axes.finish(ax, "Year", "Value", rows["series"].iloc[0])


def plot_covariate_effect(
    results: Source,
    ax: Axes | None = None,
    *,
    series: str | None = None,
    effect: str | None = None,
    against: str = "covariate",
) -> Axes:
    """Draw on ``ax`` each year's multiplier from a covariate, or ``series``, of ``results``.

    The ``effect`` is ``recruitment``, ``natural_mortality`` or ``catchability.<index>``. It is
    drawn ``against`` the ``covariate`` or the ``year``.
    """
    rows = choose(view(results).rows("covariate_effects"), series=series, effect=effect)
    by_year, ax, first = against == "year", axes.begin(ax), rows.iloc[0]
    rows = rows.sort_values(x := "year" if by_year else "covariate")
    ax.plot(rows[x], rows["estimate"], ".-", color=axes.BLUE, linewidth=1.4, label="Estimate")
    axes.band(ax, rows[x], rows, axes.BLUE, "95% interval")
    ax.axhline(1, color=axes.GREY, linewidth=0.8)
    axes.cap_height(ax, rows["estimate"])
    kind, _, index = first["effect"].partition(".")
    what = _MULTIPLIED.get(first["form"], f"{index} {kind.replace('_', ' ')}".strip())
    along = "Year" if by_year else f"{first['series']}, at its lag"
    return axes.finish(ax, along, "Multiplier", f"{first['series']} on {what}", zero="y")
