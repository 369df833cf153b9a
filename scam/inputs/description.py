"""An assessment in a few lines of text."""

import numpy as np

from scam.config.analyses.sections import FitAnalyses
from scam.config.classical.sections import ClassicalSections
from scam.config.schema import Config
from scam.config.state_space import FAtAge
from scam.inputs.measured import Measured
from scam.inputs.observations import Observation
from scam.inputs.selectivity import selectivity_owners
from scam.inputs.stock import Stock
from scam.wording import counted, listed

_RECRUITS = {
    "random_walk": "a random walk",
    "mean": "about a mean",
    "beverton_holt": "about a Beverton-Holt curve",
    "ricker": "about a Ricker curve",
    "hockey_stick": "about a hockey stick",
}


def _random_parts(config: Config) -> list[str]:
    """What is random in a state-space model, each in a few words."""
    recruitment, found = config.recruitment, ["random survival"] * (config.survival is not None)
    if config.has_random_recruits:
        periods = " for each period" * bool(recruitment.periods)
        found.append(f"recruits {_RECRUITS[recruitment.curve]}{periods}")
    if config.has_f_states:
        (fleet,) = config.fleets.values()
        f = fleet.fishing_mortality.at_age or FAtAge()
        walks = f"{'independent' if f.correlation == 'none' else 'correlated'} random walks"
        found.append(f"F at age {'separable' if f.form == 'separable' else walks}")
    blocks = (block for _, own, _ in selectivity_owners(config) for block in own)
    varying = {
        "selectivity": any(block.deviations for block in blocks),
        "natural mortality": config.life_history.natural_mortality_deviations,
        "catchability": any(index.catchability_deviations for index in config.indices.values()),
    }
    found += [f"yearly deviations of {name}" for name, varies in varying.items() if varies]
    found += ["random numbers in the first year"] * (config.initial.form == "random")
    return found + [f"the covariate {name}" for name in config.covariates]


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


def _sample(each: Observation) -> str:
    """A composition in a few words, such as "lengths in 12 (20 bins, 1 pooled)"."""
    notes = [f"{len(each.bin_labels)} bins"] * bool(each.bin_labels)
    notes += ["ageing error"] * each.misreads
    if each.pooling is not None and (pooled := (each.pooling.diagonal() < 1) & each.used).any():
        notes.append(f"{pooled.sum()} pooled")
    text = f"{each.name} {each.noun} in {np.count_nonzero(each.precision)}".lstrip()
    return f"{text} ({', '.join(notes)})" if notes else text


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
            samples = [o for o in stock.observations if o.series is series and o.is_binned]
            if samples:
                line += ", with " + ", ".join(map(_sample, samples))
            lines.append(line + _cells(stock.measured[at]) if stock.measured else line)
        for each in stock.covariates:
            years = each.years[each.seen]
            lines.append(f"  {each.name} covariate: {len(years)} years ({years[0]}-{years[-1]})")
        if config.is_state_space:
            lines.append(f"State-space model: {'; '.join(_random_parts(config))}")
    sections = config.sections(FitAnalyses) + config.sections(ClassicalSections)
    lines.append("Analyses: " + ", ".join(["fit"] * (stock is not None) + sections))
    return "\n".join(lines)
