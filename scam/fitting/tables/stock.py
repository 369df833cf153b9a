"""The fitted stock: selectivity, F by fleet, and the arrays by year and age."""

from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from scam.advice.quantities import units_of
from scam.fitting.solution import Solution, estimated
from scam.model.structure import SELECTIVITY
from scam.statistics import interval


def _estimated(fit: Solution, key: str, at: Any) -> dict[str, np.ndarray]:
    return interval(*estimated(fit, lambda found: found[key][at].ravel()))


def _selectivity_by_year(fit: Solution) -> pd.DataFrame:
    """F at age over the year's largest. It has no errors, as the age of the largest is in doubt."""
    stock = fit.problem.model.stock
    f = fit.outputs["estimate"]["fishing_mortality"][: len(stock.years)]
    years = np.repeat(stock.years, len(stock.ages))
    columns = {
        "series": stock.of_kind("landings")[0].owner,
        "kind": "fleet",
        "first_year": years,
        "last_year": years,
        "age": np.tile(stock.ages, len(stock.years)),
        **interval(np.ravel(f / f.max(axis=1, keepdims=True)), np.full(f.size, np.nan)),
    }
    return pd.DataFrame(columns)


def selectivity(fit: Solution) -> pd.DataFrame:
    """Each fleet's and index's selectivity, for each run of years in which it is the same."""
    model, parts = fit.problem.model, []
    stock = model.stock
    if model.structure.measured:
        return _selectivity_by_year(fit)
    owners = stock.of_kind("landings") + stock.of_kind("index")
    varying = [field.owner for field in model.structure.fields(SELECTIVITY)]
    for series, in_use in zip(owners, model.blocks_in_use, strict=True):
        is_fleet = series.kind == "landings"
        ages = np.flatnonzero(series.ages.counts(stock.ages) | is_fleet)
        starts = np.flatnonzero(np.diff(in_use, prepend=-1))
        for first, end in zip(starts, [*starts[1:], len(in_use)], strict=True):
            block, years = in_use[first], stock.years[first:end]
            if block in varying:
                cells = np.s_[first:end, varying.index(block), ages]
                values = interval(
                    *estimated(
                        fit, lambda found, at=cells: found["varying"]["selectivity"][at].ravel()
                    )
                )
                spans = [np.repeat(years, len(ages))] * 2
            elif block < len(model.blocks):
                values, spans = _estimated(fit, "selectivity", (block, ages)), [years[0], years[-1]]
            else:
                continue
            columns = {
                "series": series.owner,
                "kind": "fleet" if is_fleet else "index",
                "first_year": spans[0],
                "last_year": spans[1],
                "age": np.resize(stock.ages[ages], len(values["estimate"])),
            }
            parts.append(pd.DataFrame(columns | values))
    return pd.concat(parts, ignore_index=True)


def fleet_f(fit: Solution) -> pd.DataFrame:
    """The F that multiplies each fleet's selectivity."""
    years, fleets = fit.problem.model.stock.years, list(fit.assessment.config.fleets)
    labels = {"fleet": np.repeat(fleets, len(years)), "year": np.tile(years, len(fleets))}
    return pd.DataFrame({**labels, **_estimated(fit, "fleet_f", np.s_[:, : len(years)])})


def arrays(fit: Solution, matrix: pd.DataFrame) -> dict[str, Any]:
    """The contents of model.nc, with the covariance ``matrix``."""
    stock, outputs = fit.problem.model.stock, fit.outputs
    years, by_age = len(stock.years), ("year", "age")
    found = {
        "year": (("year",), stock.years, ""),
        "age": (("age",), stock.ages, ""),
        "parameter": (("parameter",), list(matrix.index), ""),
        "other_parameter": (("other_parameter",), list(matrix.index), ""),
        "covariance": (("parameter", "other_parameter"), matrix.to_numpy(), ""),
        "natural_mortality": (by_age, outputs["natural_mortality"][:years], "per year"),
    }
    units = units_of(fit.assessment.config) | {"fishing_mortality": "per year"}
    for name in ("numbers", "fishing_mortality"):
        for suffix, values in zip(("", "_se"), estimated(fit, itemgetter(name)), strict=True):
            found[name + suffix] = (by_age, values[:years], units[name])
    return found
