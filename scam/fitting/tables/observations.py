"""A fit's observations beside their predictions."""

import numpy as np
import pandas as pd

from scam.advice.quantities import units_of
from scam.fitting.observed import Fitted, by_age
from scam.fitting.solution import Solution, estimated


def observations(fit: Solution, data: list[Fitted]) -> pd.DataFrame:
    """Whatever has one value a year. ``residual`` is standardised, and blank if not fitted."""
    model, units, parts = fit.problem.model, units_of(fit.assessment.config), []
    years = model.stock.years
    for each, (stack, row) in zip(data, model.places, strict=True):
        if stack.is_binned:
            continue
        observation, used = each.observation, each.observation.used
        predicted, se = estimated(fit, lambda found, name=stack.name: found["yearly"][name])
        # An index that is never fitted has no catchability, and so no prediction.
        known = observation.series.kind != "index" or used.any()
        residuals = np.full(len(years), np.nan)
        residuals[used] = each.residuals[:, 0]
        columns = {
            "series": observation.series.owner,
            "kind": observation.what,
            "year": years,
            "observed": observation.values[:, 0],
            "predicted": predicted[row, : len(years), 0] if known else np.nan,
            "se": se[row, : len(years), 0] if known else np.nan,
            "sigma": np.where(used, observation.precision, np.nan),
            "residual": residuals,
            "unit": units.get(observation.unit, ""),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def compositions(data: list[Fitted]) -> pd.DataFrame:
    """Observed and predicted proportions, in the years sampled and at the ages fitted."""
    names = ["plus", "observed", "predicted", "sample_size"]
    return by_age(data, names, lambda each: (each.plus, *each.sample[:3]))
