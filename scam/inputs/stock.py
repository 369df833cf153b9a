"""All the data of a catch-at-age model, as checked arrays over its years and ages."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from scam.config.base import AtAge
from scam.inputs.covariates import ObservedCovariate
from scam.inputs.measured import Measured
from scam.inputs.observations import Observation, ObservedSeries, SeriesKind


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
        observations: all that is fitted, kind by kind; but a model with F states has none.
        measured: that model's, one for each of ``series``.
        recruitment_sigma: the deviations' standard deviation by year, if given as a CV.
        starts: start values from a table, by parameter.
    """

    years: np.ndarray
    ages: np.ndarray
    horizon: int
    at_age: dict[str, np.ndarray] = field(default_factory=dict)
    from_growth: dict[str, AtAge] = field(default_factory=dict)
    series: list[ObservedSeries] = field(default_factory=list)
    observations: list[Observation] = field(default_factory=list)
    measured: list[Measured] = field(default_factory=list)
    covariates: list[ObservedCovariate] = field(default_factory=list)
    recruitment_sigma: np.ndarray | None = None
    starts: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def of_kind(self, kind: SeriesKind) -> list[ObservedSeries]:
        return [series for series in self.series if series.kind == kind]

    @property
    def all_years(self) -> np.ndarray:
        """The years up to the horizon."""
        return self.years[0] + np.arange(self.horizon)

    @property
    def measured_columns(self) -> list[slice]:
        """Where each of ``measured`` lies when their bins are set side by side."""
        ends = np.cumsum([0, *(each.values.shape[1] for each in self.measured)]).tolist()
        return list(map(slice, ends, ends[1:]))

    def fished_years(self) -> np.ndarray:
        """Where F is above zero, (fleets, years): all but the years whose catch is known as 0."""
        fished = {series.owner: series.values != 0 for series in self.of_kind("landings")}
        for series in self.of_kind("discards"):
            fished[series.owner] |= series.values > 0
        return np.array(list(fished.values()))

    def padded(self, values: np.ndarray, axis: int = 0, fill: float | None = None) -> np.ndarray:
        """``values`` with the year axis run on to the horizon, by ``fill`` or by the last year."""
        if (extra := self.horizon - values.shape[axis]) == 0:
            return values
        last = np.take(values, [-1] * extra, axis=axis)
        return np.concatenate([values, last if fill is None else np.full_like(last, fill)], axis)
