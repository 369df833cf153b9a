"""The posterior, the mixing of its chains, and the priors."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scam.report import axes
from scam.report.blocks import Blocks, Sheet, Table, each
from scam.report.sections import bootstrap
from scam.report.tables import decimals, frame_table, span
from scam.report.view import Source, View, choose, view
from scam.wording import listed


def section(results: View) -> Blocks:
    yield from bootstrap.section(results, "mcmc")
    panels = each(plot_trace, "quantity", ["f_terminal", "spawning_terminal"])
    yield Sheet("traces", "The chains, which should overlap and not drift.", panels, 2, 1.9)
    rows = results["mcmc_diagnostics"].dropna(subset="r_hat").nlargest(10, "r_hat")
    rows = rows.rename(columns={"r_hat": "R-hat"})
    formats = {"R-hat": decimals} | dict.fromkeys(["ess_bulk", "ess_tail"], "{:,.0f}".format)
    caption = "The ten largest R-hats, with effective sample sizes (ESS)."
    yield frame_table(caption, rows, formats)
    yield _priors(results["mcmc_priors"])


def _priors(priors: pd.DataFrame) -> Table:
    """The priors, with one row for all the years of a parameter that share one."""
    parts = priors["parameter"].str.extract(r"(?s)^(?P<parameter>.*?)(?:\[(?P<year>\d{4})\])?$")
    ends = list(map(span, priors["lower_bound"], priors["upper_bound"]))
    columns = ["parameter", "prior", "source", "bounds"]
    groups = priors.assign(**parts, bounds=ends).groupby(columns, sort=False)
    rows = [
        [stem + (f"[{listed(years.astype(int))}]" if years.notna().all() else ""), *rest]
        for (stem, *rest), years in groups["year"]
    ]
    return frame_table("The priors.", pd.DataFrame(rows, columns=columns))


def plot_trace(results: Source, ax: Axes | None = None, *, quantity: str = "f_terminal") -> Axes:
    """Draw on ``ax`` each chain of a reference ``quantity`` of ``results``, thinned to 500."""
    results = view(results)
    choose(results.rows("mcmc_diagnostics").query("kind == 'reference point'"), quantity=quantity)
    chains = np.asarray(results.draws["mcmc"].groups["posterior"][quantity][1])
    ax, kept = axes.begin(ax), np.arange(0, chains.shape[1], -(-chains.shape[1] // 500))
    for at, chain in enumerate(chains):
        name = f"Chain {at + 1}" if len(chains) <= len(axes.COLOURS) else None
        colour = axes.style(at)["color"]
        ax.plot(kept + 1, chain[kept], color=colour, linewidth=0.5, alpha=0.8, label=name)
    return axes.finish(ax, "Draw", results.label_of(quantity))
