"""An assessment in a few lines of text."""

import numpy as np

from scam.config.analyses.sections import FitAnalyses
from scam.config.classical.sections import ClassicalSections
from scam.config.schema import Config
from scam.config.state_space import FAtAge
from scam.inputs.measured import Measured
from scam.inputs.stock import Stock
from scam.wording import counted, listed

_RECRUITS = {
    "random_walk": "a random walk",
    "mean": "about a mean",
    "beverton_holt": "about a Beverton-Holt curve",
    "ricker": "about a Ricker curve",
    "hockey_stick": "about a hockey stick",
}


def _processes(config: Config) -> str:
    (fleet,) = config.fleets.values()
    recruitment, f = config.recruitment, fleet.fishing_mortality.at_age or FAtAge()
    recruits = _RECRUITS[recruitment.curve] + " for each period" * bool(recruitment.periods)
    walks = f"{'independent' if f.correlation == 'none' else 'correlated'} random walks"
    fishing = "separable" if f.form == "separable" else walks
    return f"State-space model: random survival; recruits {recruits}; F at age {fishing}"


def _cells(each: Measured) -> str:
    """What follows the years of a series that a state-space model fits."""
    if each.ages is None:
        return ""
    cells, ages = each.values[each.declared], range(each.ages.first, each.ages.last + 1)
    text = f", {counted('age', ages)}{'+' * each.ages.plus}"
    if missing := np.count_nonzero(np.isnan(cells)):
        text += f", {missing:,} of {cells.size:,} cells missing"
    form = each.errors.correlation if each.errors and len(ages) > 1 else "none"
    return text + f", {form} correlation" * (form != "none")


def describe(config: Config, stock: Stock | None) -> str:
    """What the assessment holds, and what a run of it would do."""
    lines = list(filter(None, [config.name, config.description]))
    if stock is not None:
        plus = "+" if config.age_span.plus else ""
        lines.append(f"Years {listed(stock.years)}, ages {listed(stock.ages)}{plus}")
        for at, series in enumerate(stock.series):
            years = stock.years[~np.isnan(series.values)]
            span = f" ({years[0]}-{years[-1]})" if len(years) else ""
            line = f"  {series.label}: {len(years)} years{span}"
            if series.composition is not None:
                line += f", with ages in {np.count_nonzero(series.composition.sample_size)}"
            lines.append(line + _cells(stock.measured[at]) if stock.measured else line)
        if config.is_state_space:
            lines.append(_processes(config))
    sections = config.sections(FitAnalyses) + config.sections(ClassicalSections)
    lines.append("Analyses: " + ", ".join(["fit"] * (stock is not None) + sections))
    return "\n".join(lines)
