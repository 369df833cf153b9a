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
    fleets, found = problem.assessment.config.fleets.values(), dict[int, str]()
    for process in problem.model.processes:
        for at, words in process.priors.items():
            found[at] = f"{found[at]}; {words}" if at in found else words
    by_fleet = np.reshape(problem.model.parameters.positions("fishing"), (len(fleets), -1))
    for years, fleet in zip(by_fleet, fleets, strict=True):
        if keys := [k for k in ("changes", "soft_maximum") if getattr(fleet.fishing_mortality, k)]:
            found |= dict.fromkeys(years, f"penalised by its {' and '.join(keys)}")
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
    columns = ["parameter", "prior", "source", "lower_bound", "upper_bound"]
    return pd.DataFrame(rows, columns=columns)
