"""A fit's supporting tables: parameters, fitted observations, selectivity, recruitment."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from scam.fitting.tables.headline import errors
from scam.statistics import interval

if TYPE_CHECKING:
    from scam.fitting.fit import Fit

CURVES = ("f", "fpr", "ypr", "recruits", "spawning_output", "yield")
_COMPOSITION_COLUMNS = [
    "series",
    "kind",
    "year",
    "age",
    "plus",
    "observed",
    "predicted",
    "sample_size",
]


def _natural_factor(fit: Fit) -> np.ndarray:
    """The covariance factor of the parameters as reported, NaN if the fit did not converge."""
    table, vector = fit.problem.model.parameters, fit.optimum.search.vector
    factor = fit.optimum.convergence.factor
    if factor is None:
        return np.full((len(vector), 1), np.nan)
    return factor * np.where(table.log_scale, table.natural(vector), 1.0)[:, None]


def _has_error(fit: Fit) -> np.ndarray:
    inside = fit.problem.model.parameters.free.copy()
    inside[list(fit.optimum.convergence.on_bound)] = False
    return inside


def parameters(fit: Fit) -> pd.DataFrame:
    """Each parameter with its error, and its interval cut off at its bounds."""
    table, search = fit.problem.model.parameters, fit.optimum.search
    se = np.where(_has_error(fit), np.linalg.norm(_natural_factor(fit), axis=1), np.nan)
    status = np.where(table.free, "estimated", "fixed").astype(object)
    for at in fit.optimum.convergence.on_bound:
        status[at] = "on lower bound" if search.vector[at] <= table.lower[at] else "on upper bound"
    status[list(fit.optimum.convergence.at_fault)] = "at fault"
    columns: dict[str, Any] = {
        "parameter": table.names,
        **interval(table.natural(search.vector), se, positive=table.log_scale),
        "status": status,
        "lower_bound": np.where(table.free, table.natural(table.lower), np.nan),
        "upper_bound": np.where(table.free, table.natural(table.upper), np.nan),
        "gradient": np.where(table.free, search.gradient, np.nan),
    }
    for end in ("lower", "upper"):
        columns[end] = np.clip(columns[end], columns["lower_bound"], columns["upper_bound"])
    return pd.DataFrame(columns)[table.present].reset_index(drop=True)


def covariance(fit: Fit) -> pd.DataFrame:
    inside = _has_error(fit)
    names = [fit.problem.model.parameters.names[at] for at in np.flatnonzero(inside)]
    factor = _natural_factor(fit)[inside]
    return pd.DataFrame(factor @ factor.T, index=names, columns=names)


def _estimated(fit: Fit, key: str, at: Any) -> dict[str, np.ndarray]:
    estimate, variance = (fit.outputs[part][key][at].ravel() for part in ("estimate", "variance"))
    return interval(estimate, errors(fit, variance))


def observations(fit: Fit) -> pd.DataFrame:
    """Every series in every year. ``residual`` is standardised, and blank if not fitted."""
    model = fit.problem.model
    series, years = model.stock.series, model.stock.years
    shown = np.s_[:, : len(years)]
    used = (model.data.totals.weight[shown] > 0).ravel()
    predicted = _estimated(fit, "totals", shown)
    # An index that is never fitted has no catchability, and so no prediction.
    known = np.repeat(
        [
            s.kind != "index" or row.any()
            for s, row in zip(series, model.data.totals.weight, strict=True)
        ],
        len(years),
    )
    units = fit.units
    measures = [getattr(s.options, "measure", "") if s.kind != "index" else "" for s in series]
    labels = {"weight": units["biomass"], "numbers": units["numbers"], "": ""}
    return pd.DataFrame(
        {
            "series": np.repeat([s.owner for s in series], len(years)),
            "kind": np.repeat([s.kind for s in series], len(years)),
            "year": np.tile(years, len(series)),
            "observed": np.concatenate([s.values for s in series]),
            "predicted": np.where(known, predicted["estimate"], np.nan),
            "se": np.where(known, predicted["se"], np.nan),
            "sigma": np.where(used, model.data.totals.sigma[shown].ravel(), np.nan),
            "residual": np.where(used, fit.outputs["residuals"][shown].ravel(), np.nan),
            "unit": np.repeat([labels[measure] for measure in measures], len(years)),
        }
    )


def compositions(fit: Fit) -> pd.DataFrame:
    """Observed and predicted proportions, in the years sampled and at the ages fitted."""
    model, parts = fit.problem.model, []
    stock = model.stock
    for row, at in enumerate(model.structure.compositions):
        series, settings = stock.series[at], model.data.compositions
        year, age = np.nonzero(np.outer(settings.sample_size[row], settings.bins[row]))
        assert series.composition is not None
        plus = series.composition.ages.plus & (settings.last_bin[row, age] > 0)
        values = [settings.observed[row, year, age], fit.outputs["compositions"][row, year, age]]
        columns = [
            series.owner,
            series.kind,
            stock.years[year],
            stock.ages[age],
            plus,
            *values,
            settings.sample_size[row, year],
        ]
        parts.append(pd.DataFrame(dict(zip(_COMPOSITION_COLUMNS, columns, strict=True))))
    return (
        pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COMPOSITION_COLUMNS)
    )


def selectivity(fit: Fit) -> pd.DataFrame:
    """Each fleet's and index's selectivity, for each run of years in one block."""
    model, parts = fit.problem.model, []
    stock = model.stock
    owners = stock.of_kind("landings") + stock.of_kind("index")
    for series, in_use in zip(owners, model.blocks_in_use, strict=True):
        is_fleet = series.kind == "landings"
        covered = (
            np.ones(len(stock.ages), bool)
            if is_fleet
            else model.data.totals.ages[[s is series for s in stock.series]][0] > 0
        )
        starts = np.flatnonzero(np.diff(in_use, prepend=-1))
        for first, end in zip(starts, [*starts[1:], len(in_use)], strict=True):
            if in_use[first] < len(model.blocks):
                columns = {
                    "series": series.owner,
                    "kind": "fleet" if is_fleet else "index",
                    "first_year": stock.years[first],
                    "last_year": stock.years[end - 1],
                    "age": stock.ages[covered],
                    **_estimated(fit, "selectivity", (in_use[first], covered)),
                }
                parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def fleet_f(fit: Fit) -> pd.DataFrame:
    """The F that multiplies each fleet's selectivity."""
    years, fleets = fit.problem.model.stock.years, list(fit.assessment.config.fleets)
    labels = {"fleet": np.repeat(fleets, len(years)), "year": np.tile(years, len(fleets))}
    return pd.DataFrame({**labels, **_estimated(fit, "fleet_f", np.s_[:, : len(years)])})


def recruitment(fit: Fit) -> pd.DataFrame:
    """Each year's recruits, the spawning output that produced them, and the curve's value."""
    years, outputs = fit.problem.model.stock.years, fit.outputs
    return pd.DataFrame(
        {
            "year": years,
            "spawning_output": outputs["parents"][: len(years)],
            "recruits": outputs["estimate"]["series"]["recruits"][: len(years)],
            "expected": outputs["expected_recruits"][: len(years)],
        }
    )


def recruitment_curve(fit: Fit) -> pd.DataFrame:
    """The curve under the reference points' biology."""
    return pd.DataFrame(fit.outputs["recruitment_curve"], columns=["spawning_output", "recruits"])


def arrays(fit: Fit) -> dict[str, Any]:
    """The contents of model.nc: (dimensions, values, unit) by name, coordinates included."""
    stock, outputs, matrix = fit.problem.model.stock, fit.outputs, fit.covariance
    years, by_age = len(stock.years), ("year", "age")
    found = {
        "year": (("year",), stock.years, ""),
        "age": (("age",), stock.ages, ""),
        "parameter": (("parameter",), list(matrix.index), ""),
        "other_parameter": (("other_parameter",), list(matrix.index), ""),
        "covariance": (("parameter", "other_parameter"), matrix.to_numpy(), ""),
        "natural_mortality": (by_age, outputs["natural_mortality"][:years], "per year"),
    }
    for name, unit in [("numbers", fit.units["numbers"]), ("fishing_mortality", "per year")]:
        found[name] = (by_age, outputs["estimate"][name][:years], unit)
        found[f"{name}_se"] = (by_age, errors(fit, outputs["variance"][name][:years]), unit)
    return found
