"""How far a state-space model's numbers and rates stray from what is expected of them."""

from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet, each, paged
from scam.report.plots import estimates_by_year
from scam.report.sections.trends import plot_timeseries
from scam.report.tables import ages_together, spreads_table
from scam.report.view import Source, View, choose, view

_SHRUNKEN = (
    "Estimated deviations are shrunken toward zero, the more so where the data say little, so "
    "their size and pattern are no test of the model."
)
_EXPECTED_RECRUITS = {
    "random_walk": "the year before",
    "periods": "the level of its period",
    "free": "its geometric mean",
    "mean": "the mean",
}


def section(results: View) -> Blocks:
    rows = ages_together(results["process_sd"], "process", "parameter")
    caption = (
        "The standard deviations of the processes: on the log scale, but on the logit scale for "
        "selectivity, and in its own unit for a covariate."
    )
    yield spreads_table(caption, rows[["process", "ages"]], rows, False)
    expected = _EXPECTED_RECRUITS.get(results.recruitment_form, "the curve")
    caption = f"Deviations of recruitment from {expected}, on the log scale."
    caption += f" {_SHRUNKEN}" * (results.recruitment_form != "free")
    panels = each(plot_timeseries, "quantity", ["recruitment_deviation"])
    yield Sheet("recruitment_deviations", caption, panels, height=1.7)
    of_f = ", and of log F from what the year before leads one to expect" * results.has("f_at_age")
    caption = (
        f"Deviations by year and age. Those of survival are of log numbers from the survivors of "
        f"the year before{of_f}. Each panel's areas have their own scale. {_SHRUNKEN}"
    )
    rows = results["process_deviations"].query("process != 'recruitment'")
    panels = each(plot_process_deviations, "process", rows["process"][rows["group"] != ""])
    yield from paged("process_deviations", caption, panels, 1, 2.1)
    if results.has("yearly_mortality"):
        caption = "Natural mortality by year, at the youngest and the oldest age."
        panels = each(
            plot_yearly_mortality, "age", results["yearly_mortality"]["age"].iloc[[0, -1]]
        )
        yield Sheet("yearly_mortality", caption, panels, 2, 1.9)
    if results.has("yearly_catchability"):
        panels = each(plot_yearly_catchability, "series", results["yearly_catchability"]["series"])
        yield from paged("yearly_catchability", "Catchability by year.", panels, 2, 1.9)


def plot_yearly_mortality(
    results: Source, ax: Axes | None = None, *, age: int | None = None
) -> Axes:
    """Draw on ``ax`` natural mortality at one ``age``, where it is random in ``results``."""
    rows = choose(view(results).rows("yearly_mortality"), age=age)
    return estimates_by_year(rows, ax, "M (per year)", f"Age {rows['age'].iloc[0]}")


def plot_yearly_catchability(
    results: Source, ax: Axes | None = None, *, series: str | None = None
) -> Axes:
    """Draw on ``ax`` the catchability of an index, or ``series``, where ``results`` vary it."""
    results = view(results)
    rows = choose(results.rows("yearly_catchability"), series=series)
    name = "Multiplier of q" if results.has("f_at_age") else "Catchability"
    return estimates_by_year(rows, ax, name, rows["series"].iloc[0])


def plot_process_deviations(
    results: Source, ax: Axes | None = None, *, process: str = "survival"
) -> Axes:
    """Draw on ``ax``, as bubbles, the log deviations of a state-space fit's ``results``.

    The ``process`` is one in process_deviations.csv. Ages that share an F have one row.
    """
    rows = view(results).rows("process_deviations", process=process)
    ax, (places, groups) = axes.begin(ax), rows["group"].factorize()
    axes.bubbles(ax, rows["year"], places, rows["deviation"], "expected")
    axes.label(
        ax, "Year", "Age" * bool(rows["age"].notna().all()), process[0].upper() + process[1:]
    )
    step = -(-len(groups) // 12)
    names = [group.rpartition("age ")[2].removeprefix("ages ") for group in groups]
    ax.set_yticks(range(0, len(names), step), names[::step])
    return ax
