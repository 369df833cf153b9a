"""The priors of the Bayesian fit: what makes each a density, and each in words."""

import math

import numpy as np
import pandas as pd

from scam.config.parameter import Prior
from scam.fitting.problem import Problem
from scam.model.build.parameter_table import ParameterTable


def _stated_priors(table: ParameterTable) -> dict[int, Prior]:
    return {at: p for at, p in table.priors.items() if table.free[at] and p.likelihood_weight > 0}


def prior_powers(table: ParameterTable) -> np.ndarray:
    """The power of each parameter's value that makes its prior's penalty a density of the vector.

    A lognormal's penalty is a density of the logarithm, and the others' of the value itself.
    """
    powers = np.zeros(len(table.names))
    for at, prior in _stated_priors(table).items():
        powers[at] = int(table.log_scale[at]) - (prior.distribution == "lognormal")
    return powers


def _in_words(prior: Prior) -> str:
    weight = prior.likelihood_weight
    if prior.distribution == "beta":
        power = "" if weight == 1 else f", to the power {weight:g}"
        return f"beta with mean {prior.mean:g} and sd {prior.sigma:g}{power}"
    sd = prior.sigma / math.sqrt(weight)
    if prior.distribution == "normal":
        return f"normal with mean {prior.mean:g} and sd {sd:.4g}"
    return f"lognormal with median {prior.median:g} and log-scale sd {sd:.4g}"


def _process_priors(problem: Problem) -> dict[int, str]:
    """The priors that the model's own penalties are, by the parameter's position."""
    config, model = problem.assessment.config, problem.model
    table, deviations = model.parameters, model.data.deviations
    positions = {group: np.arange(len(table.names))[at] for group, at in table.slices.items()}
    found: dict[int, str] = {}
    for at, sigma in zip(positions["recruits"], deviations.sigma, strict=True):
        if deviations.weight > 0:
            sd = sigma or table.natural(table.start)[positions["sigma"][0]]
            is_drawn = config.recruitment.estimates_sigma and not sigma
            spread = "recruitment.sigma" if is_drawn else f"{sd / np.sqrt(deviations.weight):.4g}"
            found[at] = f"normal log deviation from the curve with sd {spread}"
            found[at] += ", summing to zero" * config.recruitment.sum_to_zero
    drifts = positions["drift"].reshape(-1, model.stock.horizon)
    for steps, precision in zip(drifts, model.data.totals.drift_precision, strict=True):
        if precision > 0:
            found |= dict.fromkeys(steps, f"normal with mean 0 and sd {precision**-0.5:.4g}")
    by_fleet = positions["fishing"].reshape(len(config.fleets), -1)
    for years, fleet in zip(by_fleet, config.fleets.values(), strict=True):
        penalties = [
            key for key in ("changes", "soft_maximum") if getattr(fleet.fishing_mortality, key)
        ]
        if penalties:
            found |= dict.fromkeys(years, f"penalised by its {' and '.join(penalties)}")
    if deviations.initial_precision > 0 and config.initial.penalty is not None:
        sd, centre = deviations.initial_precision**-0.5, config.initial.penalty.toward
        words = f"lognormal about the {centre} with log-scale sd {sd:.4g}"
        first = positions["recruits"][0]
        found[first] = "; ".join(filter(None, [found.get(first), f"its number {words}"]))
        found |= dict.fromkeys(positions["initial"], words)
    return found


def priors_table(problem: Problem) -> pd.DataFrame:
    """The prior of every estimated parameter, each cut off at the bounds."""
    table = problem.model.parameters
    stated, process = _stated_priors(table), _process_priors(problem)
    lower, upper = table.natural(table.lower), table.natural(table.upper)
    rows = []
    for at in np.flatnonzero(table.free).tolist():
        parts = [_in_words(stated[at])] if at in stated else []
        parts += [process[at]] if at in process else []
        flat = "uniform on the log scale" if table.log_scale[at] else "uniform"
        if at not in stated and process.get(at, "penalised").startswith("penalised"):
            parts.insert(0, flat)
        source = "stated" if at in stated else "model" if at in process else "implicit"
        rows.append((table.names[at], "; ".join(parts), source, lower[at], upper[at]))
    return pd.DataFrame(
        rows, columns=["parameter", "prior", "source", "lower_bound", "upper_bound"]
    )
