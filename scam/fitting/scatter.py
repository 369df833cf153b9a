"""Whether the data scatter about a fit as their stated precision says they should."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from scam.cautions import Caution
from scam.config.schema import Config
from scam.fitting import residual_statistics as statistics

if TYPE_CHECKING:
    from scam.fitting.fit import Fit

CAUSE = "scatter"
# Scatter draws a warning when it is both beyond chance and large enough to matter.
_LEVEL, _RATIO = 0.01, 1.25


class Sample(NamedTuple):
    """A composition in the years sampled and at the ages fitted; arrays are (years, ages)."""

    years: np.ndarray
    ages: np.ndarray
    observed: np.ndarray
    predicted: np.ndarray
    pearson: np.ndarray
    one_step_ahead: np.ndarray


def residual_seed(config: Config) -> int:
    own = config.residuals.seed if config.residuals else None
    return config.seed if own is None else own


def samples(fit: Fit, seed: int) -> Iterator[tuple[int, Sample]]:
    """Each composition's residuals, with the position of its series."""
    model = fit.problem.model
    settings, stock = model.data.compositions, model.stock
    values = np.exp(fit.optimum.search.vector[model.parameters.slices["theta"]])
    thetas = dict(zip(model.structure.dirichlet, values, strict=True))
    for row, at in enumerate(model.structure.compositions):
        years, ages = np.flatnonzero(settings.sample_size[row]), np.flatnonzero(settings.bins[row])
        observed = settings.observed[row][np.ix_(years, ages)]
        predicted = fit.outputs["compositions"][row][np.ix_(years, ages)]
        sample = (observed, predicted, settings.sample_size[row, years])
        generator, theta = np.random.default_rng([seed, row]), thetas.get(row)
        pearson = statistics.pearson(*sample, theta)
        ahead = statistics.one_step_ahead(*sample, generator, theta)
        yield at, Sample(stock.years[years], stock.ages[ages], observed, predicted, pearson, ahead)


def spread(residuals: np.ndarray) -> tuple[float, float]:
    """The root mean square of standard normal residuals, and the chance of one so large."""
    squares = float(residuals @ residuals)
    return (squares / len(residuals)) ** 0.5, float(special.chdtrc(len(residuals), squares))


def scattered_series(fit: Fit, seed: int | None = None) -> dict[str, float]:
    """The data that are less precise than stated, even after any down-weighting.

    Each label has its residuals' standard deviation.
    """
    model = fit.problem.model
    series, weights = model.stock.series, model.data.compositions.weight
    candidates = [
        (each.label, residuals[used > 0], each.options.likelihood_weight)
        for each, residuals, used in zip(
            series, fit.outputs["residuals"], model.data.totals.weight, strict=True
        )
    ]
    aged = samples(fit, residual_seed(fit.assessment.config) if seed is None else seed)
    for (at, sample), weight in zip(aged, weights, strict=True):
        residuals = sample.one_step_ahead
        candidates.append((f"{series[at].label} ages", residuals[~np.isnan(residuals)], weight))
    found = {}
    for label, residuals, weight in candidates:
        sd, chance = spread(residuals) if len(residuals) else (0.0, 1.0)
        if chance < _LEVEL and sd * min(weight, 1) ** 0.5 > _RATIO:
            found[label] = sd
    return found


def missed_catches(fit: Fit) -> dict[str, np.ndarray]:
    """The landings that the fit misses by over 5 standard deviations, with the years."""
    stock = fit.problem.model.stock
    far = np.abs(fit.outputs["residuals"][:, : len(stock.years)]) > 5
    return {
        series.label: stock.years[years]
        for series, years in zip(stock.series, far, strict=True)
        if series.kind == "landings" and years.any()
    }


def more_than_stated(scattered: dict[str, float]) -> str:
    return "far " * bool(max(scattered.values()) >= 2) + "more than their stated precision allows"


def warnings(fit: Fit, seed: int | None = None) -> Iterator[Caution]:
    missed = missed_catches(fit)  # These have a warning of their own.
    scattered = {key: sd for key, sd in scattered_series(fit, seed).items() if key not in missed}
    if scattered:
        each = ", ".join(f"{label} ({sd:.1f} times)" for label, sd in scattered.items())
        yield Caution(
            f"Some data scatter about the fit {more_than_stated(scattered)}, so the standard "
            f"errors are probably too small: {each}. Raise the CVs, lower the sample sizes (see "
            "reweighting) or mend the model.",
            cause=CAUSE,
        )
