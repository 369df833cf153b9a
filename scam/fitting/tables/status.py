"""A fit's main tables: time series, reference points with status, and its row among the runs."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from scam.advice.quantities import RATIOS, RUN_POINTS, SERIES, by_point_name, probability_name
from scam.advice.settings import percent_labels
from scam.fitting import basis, yardsticks
from scam.fitting.solution import Solution, estimated, series_of
from scam.statistics import interval

_PERCENT = re.compile(r"spawning_(.*)_percent")


def timeseries(fit: Solution) -> pd.DataFrame:
    years = fit.problem.model.stock.years
    names = [name for name in SERIES if fit.outputs["found"].get(name, True)]
    quantity, (estimate, se) = np.repeat(names, len(years)), series_of(fit, names)
    columns = interval(estimate.ravel(), se.ravel(), positive=quantity != "recruitment_deviation")
    return pd.DataFrame({"year": np.tile(years, len(names)), "quantity": quantity, **columns})


def _why_missing(fit: Solution, name: str) -> str:
    config, schedule = fit.assessment.config, fit.outputs["schedule"]
    points = config.reference_points
    largest = f"F = {points.largest_f:g}"
    if not np.isfinite(fit.objective):
        return "the fit failed"
    if not schedule["selectivity"].any():
        return "there is no directed fishing in reference_points.selectivity_years; widen them"
    if "_over_" in name:
        return f"{name.replace('_over', '')} does not exist or is zero"
    if name.startswith("fpr_"):
        return f"{name.replace('fpr', 'f')} does not exist"
    source = getattr(points, name.replace("spawning_limit", "spawning_target"), None)
    if name in RUN_POINTS and source:
        return f"it follows {source}, which does not exist"
    if name == "unfished_spawning":
        return "under the stock-recruit curve even an unfished stock cannot replace itself"
    if name == "f_max":
        return f"yield per recruit has no maximum up to {largest}"
    if "msy" in name:
        return f"equilibrium yield has no maximum up to {largest}"
    if name == "f_0_1":
        return f"the slope of yield per recruit stays above a tenth of its first up to {largest}"
    left, history = float(fit.outputs["curves"]["fpr"][0]), fit.outputs["history"]
    if name in (rates := [f"f_{label}" for label in percent_labels(config)]):
        wanted = points.fpr_percent[rates.index(name)] / 100
    else:
        percent = points.target_percentile if name == "f_target" else points.limit_percentile
        wanted = np.percentile(history["fpr"][history["used"]], percent)
    if left < wanted:
        return f"the fixed fleets alone leave an FPR of {left:.1%}, below {wanted:.1%}"
    return f"FPR stays above {wanted:.1%} up to {largest}"


def _probability_beyond(ratio: float, se: float, above: bool) -> float:
    """Pr(ratio > 1), or of its being below, with the log ratio normal."""
    if np.isnan(ratio + se):
        return math.nan
    if ratio <= 0 or se == 0:
        return float(ratio > 1 if above else ratio < 1)
    z = math.log(ratio) / (se / ratio)
    return math.erfc((-z if above else z) / math.sqrt(2)) / 2


def point_estimates(fit: Solution) -> dict[str, float]:
    """Each reference point's estimate; NaN where it does not exist."""
    config, outputs = fit.assessment.config, fit.outputs
    found = by_point_name(config, outputs["found"])
    values = by_point_name(config, outputs["estimate"]["points"])
    return {name: float(value) if found[name] else math.nan for name, value in values.items()}


def status_basis(fit: Solution) -> dict[str, dict[str, Any]]:
    """Each target and limit, with the share of unfished spawning that it leaves."""
    config, value, history = fit.assessment.config, point_estimates(fit), fit.outputs["history"]
    unfished = value["unfished_spawning"]
    if (found := _PERCENT.fullmatch(config.reference_points.spawning_target or "")) is not None:
        unfished = value["spawning_target"] / float(found[1].replace("_", ".")) * 100
    elif config.reference_points.spawning_target is None:
        recruits = np.median(history["recruits"][history["used"]])
        unfished = float(fit.outputs["unfished_per_recruit"] * recruits)
    placeholders = list(filter(config.reference_points.is_placeholder, basis.JUDGING_POINTS))
    definitions = basis.short_definitions(config)
    return yardsticks.basis(definitions, value, unfished, fit.outputs["curves"], placeholders)


def point_errors(fit: Solution) -> np.ndarray:
    """The standard errors, in the order of ``point_estimates``."""
    config = fit.assessment.config
    return estimated(fit, lambda found: list(by_point_name(config, found["points"]).values()))[1]


def reference_points(fit: Solution) -> pd.DataFrame:
    values, definitions = point_estimates(fit), basis.notes(fit.assessment.config)
    names, estimate = list(values), np.array(list(values.values()))
    se = np.where(np.isnan(estimate), np.nan, point_errors(fit))
    missing = [name for name in names if np.isnan(values[name])]
    definitions |= {name: f"does not exist: {_why_missing(fit, name)}" for name in missing}
    notes, chances = [definitions.get(name, "") for name in names], []
    for ratio in RATIOS:
        at = names.index(ratio)
        chance = _probability_beyond(estimate[at], se[at], above=ratio.startswith("f_"))
        note = notes[at] if fit.converged else "withheld: the fit did not converge"
        chances.append({"quantity": probability_name(ratio), "estimate": chance, "note": note})
    table = pd.DataFrame({"quantity": names, **interval(estimate, se), "note": notes})
    return pd.concat([table, pd.DataFrame(chances)], ignore_index=True)


def run_row(fit: Solution) -> dict[str, Any]:
    """A fit's row of runs.csv, after its ``run`` and ``analysis``."""
    values, convergence = point_estimates(fit), fit.optimum.convergence
    bounded = ", ".join(fit.problem.model.parameters.names[at] for at in convergence.on_bound)
    return {
        "converged": fit.converged,
        "objective": fit.objective,
        "terminal_year": fit.assessment.config.year_span.last,
        **{name: values[name] for name in RUN_POINTS},
        "note": convergence.reason or (bounded and f"on a bound: {bounded}"),
    }
