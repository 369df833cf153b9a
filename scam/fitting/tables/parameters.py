"""A fit's parameters, and their covariance."""

from typing import Any

import numpy as np
import pandas as pd

from scam.fitting.solution import Solution, precision
from scam.statistics import interval


def _has_error(fit: Solution) -> np.ndarray:
    inside = fit.problem.model.parameters.free.copy()
    inside[list(fit.optimum.convergence.on_bound)] = False
    return inside


def parameters(fit: Solution) -> pd.DataFrame:
    """Each parameter with its error, and its interval cut off at its bounds."""
    table, search = fit.problem.model.parameters, fit.optimum.search
    se = np.where(_has_error(fit) & fit.converged, table.stretch(search.vector), np.nan)
    se *= precision(fit).errors if fit.converged else 1.0
    status = np.where(table.free, "estimated", "fixed").astype(object)
    status[table.is_state] = "random effect"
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
    on_own_scale = interval(search.vector, se / table.stretch(search.vector), positive=False)
    for end in ("lower", "upper"):
        columns[end] = np.where(table.tanh_scale, np.tanh(on_own_scale[end]), columns[end])
        columns[end] = np.clip(columns[end], columns["lower_bound"], columns["upper_bound"])
    return pd.DataFrame(columns)[table.present].reset_index(drop=True)


def covariance(fit: Solution) -> pd.DataFrame:
    """That of the parameters as reported, without any states; NaN if the fit did not converge."""
    table = fit.problem.model.parameters
    inside = np.flatnonzero(_has_error(fit) & ~table.is_state)
    names = [table.names[at] for at in inside]
    slopes = (inside[:, None] == np.arange(len(table.names))) * table.stretch(
        fit.optimum.search.vector
    )
    matrix = precision(fit).solve(slopes) @ slopes.T if fit.converged else np.nan
    return pd.DataFrame(matrix, index=names, columns=names, dtype=float)
