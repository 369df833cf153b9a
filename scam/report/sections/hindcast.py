"""Each index's forecasts, and their skill."""

from functools import partial

from matplotlib.axes import Axes

from scam.errors import InputError
from scam.report import axes
from scam.report.blocks import Blocks, each, paged
from scam.report.tables import failures, stored
from scam.report.view import Source, View, choose, distinct, view
from scam.wording import significant

_YEARS_BEFORE = 10


def section(results: View) -> Blocks:
    caption = "Mean absolute log errors. A MASE below 1 beats repeating the last observation."
    yield from stored(results, "hindcast", caption)
    fits = results["hindcast_fits"]
    at_age = fits.reindex(columns=["age"])["age"].notna()
    panels = each(plot_hindcast, "series", fits["series"][~at_age])
    caption = "Each index, and its forecasts from fits that end the year before."
    yield from paged("hindcast", caption, panels, 2, 2.2 if len(panels) == 1 else 1.65)
    if at_age.any():
        caption = "The same for each age, against its own last observation."
        yield from stored(results, "hindcast_by_age", caption, folded=True)
        pairs = distinct(fits[at_age], "series", "age")
        panels = [partial(plot_hindcast, series=series, age=age) for series, age in pairs]
        caption = "Each age of each index, and its forecasts from fits that end the year before."
        yield from paged("hindcast_by_age", caption, panels, 3, 1.3)
    yield from failures(results, "hindcast")


def plot_hindcast(
    results: Source, ax: Axes | None = None, *, series: str | None = None, age: int | None = None
) -> Axes:
    """Draw on ``ax`` an index ``series`` of ``results``, with each peel's fit and its forecast.

    Of an index at age it draws one ``age``, by default the youngest.
    """
    results = view(results)
    fits = results.rows("hindcast_fits", series=series)
    name, made = fits["series"].iloc[0], results["hindcast_forecasts"]
    title, made = name, made[made["series"] == name]
    if "age" in fits and fits["age"].notna().all():
        fits = choose(fits.astype({"age": int}).sort_values("age", kind="stable"), age=age)
        age, scores = fits["age"].iloc[0], results["hindcast_by_age"]
        title, made = f"{name}, age {age}", made[made["age"] == age]
        seen, scores = fits.drop_duplicates("year"), scores[scores["age"] == age]
    elif age is not None:
        raise InputError(f"{name} is not an index at age; leave out age")
    else:
        seen, scores = (
            choose(results["observations"], kind="index", series=name),
            results["hindcast"],
        )
        seen = seen[seen["residual"].notna()]
    ax = axes.begin(ax)
    first, peels = fits["terminal_year"].min() - _YEARS_BEFORE, fits.groupby("terminal_year")
    for at, (_, rows) in enumerate(peels):
        rows = rows[rows["year"] >= first]
        colour = axes.peel_colour(len(peels) - 1 - at, len(peels))
        ax.plot(rows["year"], rows["predicted"], color=colour, label=None if at else "Each peel")
    seen = seen[seen["year"] >= first]
    ax.plot(seen["year"], seen["observed"], label="Observed", **axes.observed())
    ax.vlines(made["year"], made["observed"], made["forecast"], color=axes.RED, linewidth=0.7)
    ax.plot(made["year"], made["forecast"], "D", color=axes.RED, markersize=4.5, label="Forecast")
    mase = significant(scores["mase"][scores["series"] == name].astype(float).mean())
    return axes.finish(ax, "Year", "Index", f"{title}: MASE {mase}", zero="y")
