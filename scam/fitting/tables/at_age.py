"""Numbers at age beside their predictions, and the catch in weight that they add up to."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from scam.advice.quantities import units_of
from scam.fitting.solution import Solution, estimated
from scam.inputs.measured import Measured


def series_at_age(fit: Solution) -> Iterator[tuple[Measured, np.ndarray, slice]]:
    """Each series of numbers at age, with its ages and its columns among all that are measured."""
    stock = fit.problem.model.stock
    for each, columns in zip(stock.measured, stock.measured_columns, strict=True):
        if each.bin_ages is not None:
            yield each, each.bin_ages, columns


def _predictions(fit: Solution, each: Measured, columns: slice) -> list[np.ndarray]:
    """With their errors, (years, ages). An age that is never fitted may have no q or no F."""
    found = estimated(fit, lambda found: found["measured"][: len(each.values), columns])
    return [np.where(each.seen.any(axis=0), part, np.nan) for part in found]


def fitted_sd(fit: Solution, each: Measured, columns: slice) -> np.ndarray:
    """The log-scale standard deviation of each cell that is fitted, (years, bins); else NaN."""
    return np.where(each.seen, fit.outputs["measured_sd"][: len(each.values), columns], np.nan)


def observations_at_age(fit: Solution) -> pd.DataFrame:
    """Each cell from a table's first row to its last. One that is missing has only a prediction.

    ``residual_at_mode`` is (log observed - log predicted) / sigma. The states were fitted to these
    same cells, so it scatters less than a standard normal, and it is not independent.
    """
    parts, years = [], fit.problem.model.stock.years
    unit = units_of(fit.assessment.config)
    for each, ages, columns in series_at_age(fit):
        (predicted, se), sigma = _predictions(fit, each, columns), fitted_sd(fit, each, columns)
        with np.errstate(all="ignore"):  # A fit that failed may predict anything.
            residuals = np.log(each.values / predicted) / sigma
        cells = {
            "year": years[:, None],
            "age": ages,
            "plus": (ages == ages[-1]) & _gathers_older(fit, each),
            "observed": each.values,
            "predicted": predicted,
            "se": se,
            "sigma": sigma,
            "residual_at_mode": residuals,
        }
        rows = {
            name: np.broadcast_to(values, each.values.shape)[each.declared].ravel()
            for name, values in cells.items()
        }
        labels = {"series": each.series.owner, "kind": each.series.kind}
        parts.append(pd.DataFrame({**labels, **rows, "unit": unit.get(each.unit, "")}))
    return pd.concat(parts, ignore_index=True)


def _gathers_older(fit: Solution, each: Measured) -> bool:
    assert each.ages is not None
    model = fit.assessment.config.age_span
    return model.plus if each.ages.last == model.last else each.ages.plus


def _catch_weights(fit: Solution, each: Measured) -> np.ndarray:
    """Biomass for each fish of a cell, (years, ages); NaN where it pools fish of unlike weights."""
    model, bins = fit.problem.model, each.values.shape[1]
    biology = model.data.biology
    weights = biology.sizes[model.structure.fleet_weights[0]] * biology.biomass_factor
    weights = weights[: len(each.values), each.to_bins[:, 0]]
    weights[np.ptp(weights[:, bins - 1 :], axis=1) > 0, bins - 1] = np.nan
    return weights[:, :bins]


def catch_in_weight(fit: Solution) -> pd.DataFrame:
    """The sum of numbers times weights over the cells that are fitted, and over their predictions.

    Both are as the table reports them, before any multiplier. ``missing_ages`` counts the cells
    that are left out of a year's sums, among the ages that other years have.
    """
    each, _, columns = next(series_at_age(fit))
    weights, has_cells = _catch_weights(fit, each), each.seen.any(axis=1)
    numbers = {"observed": each.values, "predicted": _predictions(fit, each, columns)[0]}
    rows = {
        "series": each.series.owner,
        "year": fit.problem.model.stock.years,
        **{name: np.sum(n * weights, axis=1, where=each.seen) for name, n in numbers.items()},
        "missing_ages": np.sum(~each.seen & each.seen.any(axis=0), axis=1),
        "unit": units_of(fit.assessment.config)["landings"],
    }
    return pd.DataFrame(rows)[has_cells].reset_index(drop=True)
