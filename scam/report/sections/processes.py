"""How far a state-space model's recruits, survivors and F stray from what is expected of them."""

from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet, each, paged
from scam.report.sections.trends import plot_timeseries
from scam.report.tables import ages_together, spreads_table
from scam.report.view import Source, View, view

_SHRUNKEN = (
    "Estimated deviations are shrunken toward zero, the more so where the data say little, so "
    "their size and pattern are no test of the model."
)
_EXPECTED_RECRUITS = {"random_walk": "the year before", "periods": "the level of its period"}


def section(results: View) -> Blocks:
    rows = ages_together(results["process_sd"], "process", "parameter")
    caption = "The standard deviations of the processes, on the log scale."
    yield spreads_table(caption, rows[["process", "ages"]], rows, False)
    expected = _EXPECTED_RECRUITS.get(results.state_space["recruitment"], "the curve")
    caption = f"Deviations of recruitment from {expected}, on the log scale. {_SHRUNKEN}"
    panels = each(plot_timeseries, "quantity", ["recruitment_deviation"])
    yield Sheet("recruitment_deviations", caption, panels, height=1.7)
    caption = (
        "Deviations of log numbers from the survivors of the year before, and of log F from what "
        "the year before leads one to expect, by the year and age reached. Each panel's areas "
        f"have their own scale. {_SHRUNKEN}"
    )
    processes = results["process_deviations"]["process"]
    panels = each(plot_process_deviations, "process", processes[processes != "recruitment"])
    yield from paged("process_deviations", caption, panels, 1, 2.1)


def plot_process_deviations(
    results: Source, ax: Axes | None = None, *, process: str = "survival"
) -> Axes:
    """Draw on ``ax``, as bubbles, the log deviations of a state-space fit's ``results``.

    The ``process`` is ``recruitment``, ``survival`` or ``F``. Ages that share an F have one row.
    """
    rows = view(results).rows("process_deviations", process=process)
    ax, (places, groups) = axes.begin(ax), rows["group"].factorize()
    axes.bubbles(ax, rows["year"], places, rows["deviation"], "expected")
    axes.label(ax, "Year", "Age", process.capitalize())
    step = -(-len(groups) // 12)
    names = [group.partition(" ")[2] for group in groups]
    ax.set_yticks(range(0, len(names), step), names[::step])
    return ax
