"""An assessment in a few lines of text."""

import numpy as np

from scam.config.analyses.sections import FitAnalyses
from scam.config.classical.sections import ClassicalSections
from scam.config.schema import Config
from scam.inputs.stock import Stock
from scam.wording import listed


def describe(config: Config, stock: Stock | None) -> str:
    """What the assessment holds, and what a run of it would do."""
    lines = list(filter(None, [config.name, config.description]))
    if stock is not None:
        plus = "+" if config.age_span.plus else ""
        lines.append(f"Years {listed(stock.years)}, ages {listed(stock.ages)}{plus}")
        for series in stock.series:
            years = stock.years[~np.isnan(series.values)]
            span = f" ({years[0]}-{years[-1]})" if len(years) else ""
            line = f"  {series.label}: {len(years)} years{span}"
            if series.composition is not None:
                line += f", with ages in {np.count_nonzero(series.composition.sample_size)}"
            lines.append(line)
    sections = config.sections(FitAnalyses) + config.sections(ClassicalSections)
    lines.append("Analyses: " + ", ".join(["fit"] * (stock is not None) + sections))
    return "\n".join(lines)
