"""The ``surplus_production`` section."""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from scam.analysis import Analysis, estimates_table
from scam.classical.inputs.reader import SectionReader
from scam.classical.inputs.surplus_production import CatchAndEffort
from scam.classical.kernels import production
from scam.classical.methods.common import amount, call, row
from scam.config.classical.curves import SurplusProduction
from scam.wording import listed

_SHAPES = {"schaefer": 2.0, "fox": 1.0}
_LARGEST_SHAPE = 20.0
_LARGEST_RATE = 2.0
_SWINGS = "r = {:.3g} makes the biomass swing from year to year by itself"
_NO_DECLINE = "the catch rate does not fall as effort rises"
_NO_PEAK = "its shape m falls to {:.3g}, where the yield curve has no peak"
_NO_SHAPE = "its shape m grows without limit; fix `shape`"
_SHARED = ["msy", "effort_at_msy", "shape"]
_OWN = {
    "equilibrium": ["unfished_catch_rate", "decline"],
    "dynamic": ["r", "capacity", "q", "initial_depletion", "biomass_at_msy", "b_over_bmsy"],
}


class Outcome(NamedTuple):
    """A fit, with its yearly points and its sustainable yield on a grid of effort."""

    fit: production.ProductionFit
    points: pd.DataFrame
    curve: pd.DataFrame


def _equilibrium(reader: SectionReader, data: CatchAndEffort, shape: float, free: bool) -> Outcome:
    effort = call(production.averaged_effort, np.nan_to_num(data.effort), data.averaging_years)
    used = data.averaged
    if np.ptp(effort[used]) <= 1e-12 * effort[used].max():
        raise reader.fault(
            "methods",
            "the effort is the same in every year, and Fox's approximation needs a range; write "
            "`methods: [dynamic]`",
        )
    effort, rate = effort[used], data.catch[used] / data.effort[used]
    relative = reader.options.residuals == "relative"
    fit = call(production.fit_equilibrium, effort, rate, shape, free, relative)
    _, _, shape, unfished, decline = fit.estimates
    grid = np.linspace(0, 1.5 * np.nanmax(data.effort), 101)
    rates = call(production.equilibrium_catch_rate, grid, unfished, decline, shape)
    points = {"year": data.years[used], "catch": data.catch[used], "effort": effort}
    points |= {"index": rate, "fitted_index": fit.fitted}
    return Outcome(fit, pd.DataFrame(points), pd.DataFrame({"effort": grid, "yield": grid * rates}))


def _dynamic(reader: SectionReader, data: CatchAndEffort, shape: float, free: bool) -> Outcome:
    first = reader.options.initial_depletion
    estimated = first == "estimate"
    index, depletion = np.nan_to_num(data.index), 1.0 if estimated else float(first)
    fit = call(production.fit_dynamic, data.catch, index, shape, free, depletion, estimated)
    _, _, shape, rate, capacity, q, *_ = fit.estimates
    biomass = capacity * np.linspace(1, 0.005, 101)
    yields = call(production.surplus, biomass, rate, capacity, shape)
    points = {"year": data.years, "catch": data.catch, "effort": data.catch / data.index}
    with np.errstate(all="ignore"):
        points |= {"index": data.index, "fitted_index": q * fit.fitted[:-1]}
        curve = {"effort": yields / (q * biomass), "yield": yields, "biomass": biomass}
    return Outcome(fit, pd.DataFrame(points | {"biomass": fit.fitted[:-1]}), pd.DataFrame(curve))


def _why_no_dynamic_fit(fit: production.ProductionFit, data: CatchAndEffort) -> str:
    _, _, shape, rate, capacity, _, first, *_ = fit.estimates
    if not np.isfinite(fit.objective):
        return "at none of the starting values can the stock give the catches"
    if shape <= 0:
        return _NO_PEAK.format(shape)
    if shape > _LARGEST_SHAPE:
        return _NO_SHAPE
    if first < 1e-4 or first > 1e4:
        way = "to 0" if first < 1 else "up without limit"
        return f"the first year's depletion runs {way}; give initial_depletion a number"
    if capacity * min(first, 1) > 1e4 * data.catch.sum():
        return "K grows without limit, as the index shows no effect of the catches"
    if rate < 1e-4:
        return "r runs to 0, as the index is fitted best by a stock that produces nothing"
    smaller = 0.999 * capacity
    path = call(production.biomass_path, data.catch, rate, smaller, shape, first * smaller)
    if not (path > 0).all():
        return "the search ends on a knife edge, where 0.1% less K could not give the catches"
    return _SWINGS.format(rate) if rate > _LARGEST_RATE else ""


def _why_no_equilibrium_fit(fit: production.ProductionFit) -> str:
    _, _, shape, unfished, decline = fit.estimates
    if decline <= 0:
        return _NO_DECLINE
    if shape <= 0:
        return _NO_PEAK.format(shape)
    if unfished > 1e3 * fit.fitted.max():
        return "the unfished catch rate grows without limit, as yield has no peak at these efforts"
    return _NO_SHAPE if shape > _LARGEST_SHAPE else ""


def _degeneracy(dynamic: bool, fit: production.ProductionFit, data: CatchAndEffort) -> str:
    """Why the fit gives no usable MSY, or nothing if it does."""
    msy, effort, shape, rate = fit.estimates[:4]
    if not fit.converged:
        why = _why_no_dynamic_fit(fit, data) if dynamic else _why_no_equilibrium_fit(fit)
        if not fit.errors[0] < msy:
            return why or "the data cannot tell its parameters apart"
        return why or "the search stopped short of a best fit"
    if not dynamic and fit.estimates[4] <= 0:
        return _NO_DECLINE
    if not (shape > 0 and msy > 0 and effort > 0):
        return "its best fit has a yield curve with no peak"
    if not fit.errors[0] < msy:
        return "the data do not bound MSY, which is below its own standard error"
    if msy > 10 * data.catch.max():
        return "the data do not bound MSY, which is over ten times the largest catch"
    return _SWINGS.format(rate) if dynamic and rate > _LARGEST_RATE else ""


def _doubts(outcome: Outcome) -> list[str]:
    """Sentences on a usable fit, with {} in place of its name."""
    found, seen = [], outcome.points["effort"]
    if (empty := outcome.points["fitted_index"] == 0).any():
        found.append(
            f"The curve of the {{}} leaves no stock at the efforts of "
            f"{listed(outcome.points['year'][empty])}, so it does not fit those years."
        )
    if not seen.min() <= outcome.fit.estimates[1] <= seen.max():
        found.append("The {} puts MSY outside the efforts observed: an extrapolation.")
    return found


def _fits_named(cases: list[str]) -> str:
    return f"{cases[0]} fit" + f" (and likewise {'; '.join(cases[1:])})" * (len(cases) > 1)


def analyse(reader: SectionReader, data: CatchAndEffort) -> Analysis:
    options: SurplusProduction = reader.options
    units = dict.fromkeys(["msy", "capacity", "biomass_at_msy"], options.unit)
    units |= {"effort_at_msy": options.effort_unit, "r": "per year"}
    named = {"unit": options.unit, "effort_unit": options.effort_unit}
    fits, points, curves, rows, brief = [], [], [], [], []
    doubts: dict[str, list[str]] = defaultdict(list)
    counts = {}
    for method, model in product(dict.fromkeys(options.methods), dict.fromkeys(options.models)):
        fixed = _SHAPES.get(model, options.shape)
        fitter = _dynamic if method == "dynamic" else _equilibrium
        outcome = fitter(reader, data, float(fixed or 2.0), fixed is None)
        fit, case, label = outcome.fit, f"{model}, {method}", {"model": model, "method": method}
        fault = _degeneracy(method == "dynamic", fit, data)
        counts[method] = int(outcome.points["index"].count())
        names = _SHARED + _OWN[method]
        table = pd.DataFrame(
            label
            | {"quantity": names, "estimate": fit.estimates, "se": fit.errors}
            | {"unit": [units.get(name, "") for name in names]}
            | {"degenerate": bool(fault), "years": counts[method]}
        )
        points.append(outcome.points.assign(**label, **named, degenerate=bool(fault)))
        if fault:
            fits.append(table.assign(estimate=np.nan, se=np.nan))
            doubts[f"The {{}} degenerates and gives no MSY: {fault}."].append(case)
            continue
        fits.append(table)
        curves.append(outcome.curve.assign(**label, **named))
        rows += [row(r.quantity, r.estimate, r.se, r.unit, case) for r in table[:2].itertuples()]
        msy = amount(fit.estimates[0], options.unit, fit.errors[0])
        brief.append((case, msy, amount(fit.estimates[1], options.effort_unit)))
        for doubt in _doubts(outcome):
            doubts[doubt].append(case)
    reader.warnings.extend(text.format(_fits_named(cases)) for text, cases in doubts.items())
    no_curves = pd.DataFrame(columns=["effort", "yield", "model", "method", *named])
    tables = {
        "surplus_production": pd.concat(fits, ignore_index=True),
        "surplus_production_points": pd.concat(points, ignore_index=True),
        "surplus_production_curves": pd.concat(curves or [no_curves], ignore_index=True),
        "estimates": estimates_table("surplus_production", rows),
    }
    found = [r["estimate"] for r in rows if r["quantity"] == "msy"]
    text = "No model gives an MSY"
    if len(found) == 1:
        text = f"MSY is {amount(found[0], options.unit)}"
    elif found:
        low, high = amount(min(found)), amount(max(found), options.unit)
        text = f"{len(found)} fits put MSY at {low} to {high}"
    fitted = " and ".join(f"{count} years by the {way} method" for way, count in counts.items())
    lines = (f"{text}, from {fitted}, within {listed(data.years)}.",)
    header = [("Fit", "MSY", "Effort at MSY")] * bool(brief)
    return Analysis("surplus_production", tables, lines, brief=header + brief)
