"""A fit's observations beside their predictions."""

import numpy as np
import pandas as pd

from scam.advice.quantities import units_of
from scam.fitting.observed import fitted
from scam.fitting.solution import Solution, errors

_COMPOSITIONS = ["series", "kind", "year", "age", "plus", "observed", "predicted", "sample_size"]


def observations(fit: Solution) -> pd.DataFrame:
    """Whatever has one value a year. ``residual`` is standardised, and blank if not fitted."""
    model, units, parts = fit.problem.model, units_of(fit.assessment.config), []
    years = model.stock.years
    for each, (stack, row) in zip(fitted(fit), model.places, strict=True):
        if stack.is_binned:
            continue
        observation, used = each.observation, each.observation.used
        predicted, variance = (
            fit.outputs[part]["yearly"][stack.name][row, : len(years), 0]
            for part in ("estimate", "variance")
        )
        # An index that is never fitted has no catchability, and so no prediction.
        known = observation.series.kind != "index" or used.any()
        residuals = np.full(len(years), np.nan)
        residuals[used] = each.residuals[:, 0]
        columns = {
            "series": observation.series.owner,
            "kind": observation.what,
            "year": years,
            "observed": observation.values[:, 0],
            "predicted": predicted if known else np.nan,
            "se": errors(fit, variance) if known else np.nan,
            "sigma": np.where(used, observation.precision, np.nan),
            "residual": residuals,
            "unit": units.get(observation.unit, ""),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def compositions(fit: Solution) -> pd.DataFrame:
    """Observed and predicted proportions, in the years sampled and at the ages fitted."""
    parts = []
    for each in fitted(fit):
        if each.ages is not None and (covered := each.observation.ages) is not None:
            series, sample = each.observation.series, each.sample
            plus = covered.plus & (each.ages == covered.last)
            cells = np.broadcast_arrays(each.years[:, None], each.ages, plus, *sample[:3])
            columns = [series.owner, series.kind, *map(np.ravel, cells)]
            parts.append(pd.DataFrame(dict(zip(_COMPOSITIONS, columns, strict=True))))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COMPOSITIONS)
