"""The ``growth`` section, and the sizes at age that it gives other sections and the model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from scam.analysis import Analysis, estimates_table
from scam.classical.inputs.growth import CURVE_COLUMNS, Points, can_be_fitted
from scam.classical.inputs.reader import SectionReader
from scam.classical.kernels.curves import GrowthCurve, fit_growth
from scam.classical.kernels.effort import fit_power
from scam.classical.methods.common import amount, call, row, stacked
from scam.core.growth import power_of_length
from scam.wording import some

ALL = "all"
_LARGEST_CV = 0.25
"""Linf counts as not determined past this CV, or past twice the largest length fitted."""


@dataclass(frozen=True)
class SizeCurve:
    """One group's fit: each parameter's estimate and error, and the points that it rests on."""

    parameters: dict[str, tuple[float, float]]
    used: np.ndarray
    growth: GrowthCurve | None = None
    determined: bool = True

    def __call__(self, x: np.ndarray) -> np.ndarray:
        if self.growth is not None:
            return call(GrowthCurve.length, self.growth, x)
        return call(power_of_length, x, self.parameters["log_a"][0], self.parameters["b"][0])


def _fit(name: str, points: Points, used: np.ndarray) -> SizeCurve | None:
    if not can_be_fitted(name, points.x[used]):
        return None
    if name != "length":
        line = call(fit_power, points.x, points.y, points.count * used)
        parameters = {
            "log_a": (line.intercept, line.intercept_se),
            "b": (line.slope, line.slope_se),
        }
        return SizeCurve(parameters | {"r_squared": (line.r_squared, np.nan)}, used)
    fit = call(fit_growth, points.x, points.y, points.count * used)
    if not fit.converged or fit.curve.old_length <= fit.curve.young_length:
        return None
    asymptote, rate, _ = fit.estimates
    precise = fit.errors[0] < _LARGEST_CV * asymptote and asymptote < 2 * points.y[used].max()
    values = np.where([rate > 0, True, rate > 0], [fit.estimates, fit.errors], np.nan)
    parameters = dict(zip(["linf", "k", "t0"], values.T, strict=True))
    return SizeCurve(parameters, used, fit.curve, bool(rate > 0 and precise))


def _why_no_curve(points: Points) -> str:
    curve = call(fit_growth, points.x, points.y, points.count).curve
    if not curve.old_length > curve.young_length:
        return "length does not rise with age; check the table"
    bend = curve.growth_rate * (curve.old_age - curve.young_age)
    if bend > 10:
        return "length rises only after the youngest age, so K has no limit; add younger fish"
    if bend < -10:
        return "length rises only at the oldest age; check the lengths there"
    return "these ages cannot tell its three parameters apart; add fish of other ages"


def _fits(reader: SectionReader, name: str, points: Points) -> dict[Any, SizeCurve]:
    """The fit to all the points, under the key None, and that of each group that has one."""
    pooled = _fit(name, points, np.ones(len(points.x), bool))
    if pooled is None:
        raise reader.fault(name, f"no growth curve fits, as {_why_no_curve(points)}")
    groups = [] if points.groups is None else sorted(set(points.groups.tolist()))
    fits = {group: _fit(name, points, points.groups == group) for group in groups}
    if lacking := [str(group) for group, fit in fits.items() if fit is None]:
        reader.warnings.append(
            f"The points are too few or too scattered for a {name} curve in "
            f"{getattr(reader.options, name).by} {some(lacking)}; the pooled curve stands in."
        )
    return {None: pooled} | {group: fit for group, fit in fits.items() if fit is not None}


def _by_group(
    reader: SectionReader, name: str, points: Points, x: np.ndarray, labels: dict[str, np.ndarray]
) -> np.ndarray:
    """A curve at ``x``, each cell from its year's or its cohort's fit where that can be trusted."""
    by = getattr(reader.options, name).by
    if by is not None and by not in labels:
        raise reader.fault(f"{name}.by", "only fits by year or cohort can give sizes; change it")
    values = np.full(x.shape, np.nan)
    for group, fit in _fits(reader, name, points).items():
        cells = np.full(x.shape, True) if group is None else labels[by] == group
        if not fit.determined:
            cells = cells & (x <= points.x[fit.used].max() + 1)
        fitted = fit(x)
        values = np.where(cells & (fitted > 0), fitted, values)
    return values


def size_at_age(
    reader: SectionReader,
    data: dict[str, Points],
    quantity: str,
    years: np.ndarray,
    ages: np.ndarray,
    at: float,
) -> np.ndarray:
    """Weight or fecundity at each age plus ``at``, (years, ages)."""
    known = getattr(reader.options, quantity)
    for name in ("length", quantity):
        if name not in data and (name == "length" or known.exponent is None):
            needed = " and ".join(CURVE_COLUMNS[name])
            raise reader.fault(name, f"{quantity} at age needs this curve; add columns {needed}")
    year, age = np.meshgrid(years, ages, indexing="ij")
    labels = {"year": year, "cohort": year - age}
    length = _by_group(reader, "length", data["length"], age + float(at), labels)
    if np.isnan(length).any():
        bad = age[np.isnan(length)][0] + at
        raise reader.fault(
            "length",
            f"the curve gives no length at age {bad:g}, which is before t0, or beyond the data "
            "with Linf not determined; add lengths near that age, change `at`, or give values",
        )
    if quantity in data:
        return _by_group(reader, quantity, data[quantity], length, labels)
    return call(power_of_length, length, known.log_coefficient, known.exponent)


def _tables(
    name: str, points: Points, fits: dict[Any, SizeCurve], units: dict[str, str]
) -> dict[str, pd.DataFrame]:
    """The curve's parameters, its points, and each fit on a grid."""
    across, up = CURVE_COLUMNS[name]
    axes = {"x_name": across, "x_unit": units[across], "y_unit": units[up]}
    parameters, curves, fitted = [], [], fits[None](points.x)
    for group, fit in fits.items():
        label: dict[str, Any] = {"curve": name, "group": ALL if group is None else str(group)}
        label |= {"pooled": group is None}
        about = {"points": int(fit.used.sum()), "determined": fit.determined}
        parameters += [
            label | {"parameter": key, "estimate": float(value), "se": float(se)} | about
            for key, (value, se) in fit.parameters.items()
        ]
        grid = np.linspace(points.x[fit.used].min(), points.x[fit.used].max(), 50)
        curves.append(pd.DataFrame(label | {"x": grid, "fitted": fit(grid)} | axes))
        fitted = np.where(fit.used, fit(points.x), fitted)
    groups = ALL if points.groups is None else points.groups.astype(str)
    observed = {"curve": name, "group": groups, "x": points.x, "observed": points.y}
    return {
        "growth": pd.DataFrame(parameters),
        "growth_points": pd.DataFrame(observed | {"fitted": fitted} | axes),
        "growth_curves": pd.concat(curves),
    }


def analyse(reader: SectionReader, data: dict[str, Points]) -> Analysis:
    options = reader.options
    units = {"age": "years", "length": options.length_unit, "weight": options.weight_unit}
    units |= {"fecundity": "eggs", "linf": options.length_unit, "k": "per year", "t0": "years"}
    parts, rows, brief = [], [], [("Curve", "Points", "Estimates")]
    for name, points in data.items():
        fits = _fits(reader, name, points)
        parts.append(_tables(name, points, fits, units))
        stated = []
        for key, (value, se) in fits[None].parameters.items():
            if np.isfinite(value) and (fits[None].determined or key == "k"):
                rows.append(row(f"{name}_{key}", value, se, units.get(key, ""), ALL))
                stated.append(f"{key} {amount(float(value), units.get(key, ''), float(se))}")
        brief.append((f"{name} at {CURVE_COLUMNS[name][0]}", str(len(points.x)), ", ".join(stated)))
        vague = [
            "all points together" if group is None else f"{options.length.by} {group}"
            for group, fit in fits.items()
            if not fit.determined
        ]
        if vague:
            reader.warnings.append(
                f"Linf is not determined for {some(vague)}: the lengths bend too little. Use "
                "such a curve only within the ages observed."
            )
    tables = stacked(parts) | {"estimates": estimates_table("growth", rows)}
    fitted = " and ".join(f"{curve} on {count} points" for curve, count, _ in brief[1:])
    return Analysis("growth", tables, (f"Curves of {fitted}.",), brief=brief)
