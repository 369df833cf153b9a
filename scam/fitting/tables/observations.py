"""A fit's observations beside their predictions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from scam.advice.quantities import units_of
from scam.fitting.observed import Fitted, by_age
from scam.fitting.solution import Solution, estimated

_COLUMNS = ["series", "kind", "year", "observed", "predicted", "se", "sigma", "residual", "unit"]


def _yearly_predictions(fit: Solution) -> Iterator[Any]:
    """Each observation's predictions and their errors, (Y, bins); NaN for a composition."""
    model = fit.problem.model
    for stack, row in model.places:
        part = lambda found, name=stack.name, row=row: found["yearly"][name][row]  # noqa: E731
        yield (np.nan, np.nan) if stack.is_binned else estimated(fit, part)
    for columns in model.stock.measured_columns:
        yield estimated(fit, lambda found, columns=columns: found["measured"][:, columns])


def observations(fit: Solution, data: list[Fitted]) -> pd.DataFrame:
    """Whatever has one value a year. ``residual`` is standardised, and blank if not fitted."""
    model, units, parts = fit.problem.model, units_of(fit.assessment.config), []
    years = model.stock.years
    for each, (predicted, se) in zip(data, _yearly_predictions(fit), strict=True):
        if each.is_binned:
            continue
        observation, used = each.observation, each.observation.used
        # An index that is never fitted has no catchability, and so no prediction.
        known = observation.series.kind != "index" or used.any()
        sigma, residuals = np.full((2, len(years)), np.nan)
        sigma[used], residuals[used] = each.sigma[:, 0], each.residuals[:, 0]
        columns = {
            "series": observation.owner,
            "kind": observation.what,
            "year": years,
            "observed": observation.values[:, 0],
            "predicted": predicted[: len(years), 0] if known else np.nan,
            "se": se[: len(years), 0] if known else np.nan,
            "sigma": sigma,
            "residual": residuals,
            "unit": units.get(observation.unit, ""),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COLUMNS)


def compositions(data: list[Fitted]) -> pd.DataFrame:
    """Observed and predicted proportions, in the years sampled and at the ages fitted."""
    names = ["plus", "observed", "predicted", "sample_size", "pearson"]
    data = [each for each in data if each.observation.kind == "age_composition"]
    table = by_age(
        data,
        [*names, "pooled_years"],
        lambda each: (each.plus, *each.sample[:3], each.pearson, each.pooled[:, None]),
    )
    return table if (table["pooled_years"] != "").any() else table.drop(columns="pooled_years")
