"""All the data of a catch-at-age model, as checked arrays over its years and ages."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from scam.config.base import AtAge
from scam.inputs.observations import ObservedSeries, SeriesKind


@dataclass
class Stock:
    """The model's data.

    Attributes:
        years, ages: those assessed.
        horizon: the number of years that the model's arrays are padded to. It runs to the end of
            the landings tables, so that an assessment cut short keeps the shape of the full one
            and needs no compiling.
        at_age: every input by year and age, (years, ages), under its dotted key.
        from_growth: those that the ``growth`` section is still to supply.
        series: landings of each fleet, then discards, then indices.
        recruitment_sigma: the deviations' standard deviation by year, if given as a CV.
        starts: start values from a table, by parameter.
    """

    years: np.ndarray
    ages: np.ndarray
    horizon: int
    at_age: dict[str, np.ndarray] = field(default_factory=dict)
    from_growth: dict[str, AtAge] = field(default_factory=dict)
    series: list[ObservedSeries] = field(default_factory=list)
    recruitment_sigma: np.ndarray | None = None
    starts: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def of_kind(self, kind: SeriesKind) -> list[ObservedSeries]:
        return [series for series in self.series if series.kind == kind]
