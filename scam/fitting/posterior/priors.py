"""The priors of the Bayesian fit: what makes each a density, and each in words."""

import math

import numpy as np
import pandas as pd

from scam.config.parameter import Prior
from scam.fitting.problem import Problem
from scam.fitting.records import FLAT_SD
from scam.model.build.f_states import f_settings
from scam.model.build.parameter_table import ParameterTable
from scam.model.structure import PROCESS_SDS
from scam.wording import listed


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


def flat_deviations(problem: Problem) -> np.ndarray:
    """Which parameters are a state-space model's standard deviations that have no stated prior.

    They are uniform, and not so on the log scale (Gelman 2006). The likelihood does not vanish as
    one goes to zero, so the other prior would heap the posterior on an arbitrary lower bound.
    """
    table, measured = problem.model.parameters, problem.model.data.measured
    found = table.within(*PROCESS_SDS, "extra sd", "covariate sd") & bool(
        problem.model.structure.states
    )
    if measured is not None:
        # Under a variance link, what is called sd is a coefficient that may be of any size.
        linked = measured.linked[..., None] * measured.to_cells["observation sd"]
        found[table.slices["observation sd"]] = ~linked.any(axis=(0, 1))
    found[list(_stated_priors(table))] = False
    return found & table.free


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
    if problem.model.structure.measured:
        return found
    by_fleet = np.reshape(problem.model.parameters.positions("fishing"), (len(fleets), -1))
    for years, fleet in zip(by_fleet, fleets, strict=True):
        if keys := [k for k in ("changes", "soft_maximum") if getattr(fleet.fishing_mortality, k)]:
            found |= dict.fromkeys(years, f"penalised by its {' and '.join(keys)}")
    return found


def _state_rows(problem: Problem) -> list[tuple[str, str, str, float, float]]:
    """The priors of a state-space model's random effects, with all years and ages together."""
    model, config = problem.model, problem.assessment.config
    if (space := model.structure.states) is None:
        return []
    numbers = "lognormal about the expected recruits"
    numbers += ", and the survivors of the year before" * space.survival
    years, processes, rows = model.stock.years, {"numbers": numbers} if space.numbers else {}, []
    if space.f_ages:
        key, f = f_settings(config)
        walk = "a random walk" if f.form == "random_walk" else "an autoregressive level and pattern"
        processes[key] = f"{walk} on the log scale"
    for name, words in processes.items():
        if space.f_ages:
            rows.append(
                (f"{name}[{years[0]}]", "uniform on the log scale", "implicit", 0.0, math.inf)
            )
        rows.append(
            (
                f"{name}[{listed(years[model.structure.first_recruits_apart :])}]",
                words,
                "model",
                0.0,
                math.inf,
            )
        )
    for each in model.fields:
        words = "a random walk" if each.field.walks else "normal, with its own sd and correlations"
        rows.append((each.key, words, "model", -math.inf, math.inf))
    return rows


def priors_table(problem: Problem) -> pd.DataFrame:
    """The prior of every estimated parameter, each cut off at the bounds; then those of states."""
    table, deviations = problem.model.parameters, flat_deviations(problem)
    stated, process = _stated_priors(table), _process_priors(problem)
    lower, upper = table.natural(table.lower), table.natural(table.upper)
    rows = []
    for at in np.flatnonzero(table.free & ~table.is_state).tolist():
        parts = [_in_words(stated[at])] if at in stated else []
        parts += [process[at]] if at in process else []
        flat = "uniform on the log scale" if table.log_scale[at] else "uniform"
        if deviations[at] or table.tanh_scale[at]:
            flat = FLAT_SD if deviations[at] else "uniform on the correlation"
        if at not in stated and process.get(at, "penalised").startswith("penalised"):
            parts.insert(0, flat)
        source = "stated" if at in stated else "model" if at in process else "implicit"
        rows.append((table.names[at], "; ".join(parts), source, lower[at], upper[at]))
    columns = ["parameter", "prior", "source", "lower_bound", "upper_bound"]
    return pd.DataFrame(rows + _state_rows(problem), columns=columns)
