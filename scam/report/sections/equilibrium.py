"""Sustainable yield as F is scaled."""

import numpy as np
from matplotlib.axes import Axes

from scam.errors import InputError
from scam.report import axes
from scam.report.blocks import Blocks, Sheet, each
from scam.report.tables import estimates
from scam.report.view import Source, View, view, with_unit


def section(results: View) -> Blocks:
    panels = each(plot_equilibrium, "quantity", ["yield", "biomass"])
    yield Sheet("equilibrium", "Sustainable yield and biomass as F is scaled.", panels, 2)
    yield from estimates(results, "equilibrium")


def plot_equilibrium(results: Source, ax: Axes | None = None, *, quantity: str = "yield") -> Axes:
    """Draw on ``ax`` one sustainable ``quantity`` of ``results`` against the multiple of F.

    That is ``yield``, ``biomass``, ``numbers`` or ``recruits``.
    """
    results = view(results)
    rows = results.rows("equilibrium")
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
    if np.isfinite(best := results.estimate("equilibrium", "f_multiple_at_msy")):
        ax.axvline(best, color=axes.GREY, linewidth=0.9, label="MSY")
    unit = rows["unit" if quantity in ("yield", "biomass") else "numbers_unit"]
    return axes.finish(ax, axes.F_MULTIPLE, with_unit(quantity.capitalize(), unit), zero="xy")
