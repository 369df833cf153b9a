"""An assessment in a few lines of text."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from scam.config.classical import ClassicalSections
from scam.config.schema import FitAnalyses
from scam.text import listed

if TYPE_CHECKING:
    from scam.inputs.assessment import Assessment


def describe(assessment: Assessment) -> str:
    """What the assessment holds, and what a run of it would do."""
    config, stock = assessment.config, assessment.stock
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
