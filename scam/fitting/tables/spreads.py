"""The standard deviations of observations and of processes, and the correlations among ages."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from scam.fitting.solution import Solution
from scam.fitting.tables.at_age import fitted_sd, series_at_age
from scam.inputs.measured import Measured

_OF_PARAMETER = ["estimate", "se", "lower", "upper", "parameter", "status"]
_CORRELATIONS = ["series", "kind", "age", "other_age", "correlation"]


def _by_position(fit: Solution, parameters: pd.DataFrame) -> pd.DataFrame:
    """The rows of parameters.csv, under their places in the vector."""
    return parameters[_OF_PARAMETER].set_axis(np.flatnonzero(fit.problem.model.parameters.present))


def _observation_rows(fit: Solution, known: pd.DataFrame) -> Iterator[dict[str, Any]]:
    model = fit.problem.model
    measured, stock = model.data.measured, model.stock
    positions = np.array(model.parameters.positions("observation sd"))
    for each, columns in zip(stock.measured, stock.measured_columns, strict=True):
        sigma = fitted_sd(fit, each, columns)
        for at in np.flatnonzero(each.seen.any(axis=0)):
            column, years = columns.start + at, np.flatnonzero(each.seen[:, at])
            row: dict[str, Any] = {"parameter": "", "status": "given"}
            if measured.linked[years, column].any():
                # The parameter is then a coefficient of the link, and no standard deviation.
                row["status"] = "follows the prediction"
            elif measured.estimated[years, column].any():
                chosen = positions[measured.to_cells["observation sd"][column].argmax()]
                row = known.loc[chosen].to_dict()
            yield row | {
                "series": each.series.owner,
                "kind": each.series.kind,
                "age": np.nan if each.bin_ages is None else each.bin_ages[at],
                "smallest": sigma[years, at].min(),
                "largest": sigma[years, at].max(),
            }


def observation_sd(fit: Solution, parameters: pd.DataFrame) -> pd.DataFrame:
    """The log-scale standard deviation at each age of each series, from the ``parameters`` table.

    Weights, given variances, ``extra_sd`` and a link make it differ by year, from ``smallest`` to
    ``largest``. The ``estimate`` is for a weight of 1.
    """
    rows = list(_observation_rows(fit, _by_position(fit, parameters)))
    names = ["series", "kind", "age", *_OF_PARAMETER, "smallest", "largest"]
    return pd.DataFrame(rows, columns=names)


def _process_positions(fit: Solution) -> Iterator[tuple[str, float, int]]:
    """Each process and age, with the place of its standard deviation in the vector."""
    model = fit.problem.model
    table, states, ages = model.parameters, model.data.states, model.stock.ages
    space, (sigma,) = model.structure.space, table.positions("sigma")
    yield "recruitment", ages[0], sigma
    for age, row in zip(ages[1:], states.to_states.get("survival sd", ()), strict=space.survival):
        yield "survival", age, [sigma, *table.positions("survival sd")][row.argmax()]
    for at, each in enumerate(model.fields):
        label = each.label.removesuffix(" deviations")
        yield label, np.nan, table.positions("deviation sd")[at]
    if not space.f_ages:
        return
    of_f = table.positions("F sd")
    if space.f_form == "separable":
        yield from zip(["F pattern", "F level"], [np.nan] * 2, of_f, strict=True)
        return
    for age, row in zip(ages, states.f_ages.T @ states.to_states["F sd"], strict=True):
        if row.any():
            yield "F", age, of_f[row.argmax()]


def process_sd(fit: Solution, parameters: pd.DataFrame) -> pd.DataFrame:
    """The log-scale standard deviation of each process at each age, from ``parameters``."""
    rows = pd.DataFrame(_process_positions(fit), columns=["process", "age", "at"])
    found = rows.join(_by_position(fit, parameters), on="at", how="inner")
    return found.drop(columns="at").reset_index(drop=True)


def _correlation_matrices(fit: Solution) -> Iterator[tuple[Measured, np.ndarray, np.ndarray]]:
    """Each series whose ages are correlated, with them and its matrix (Berg and Nielsen 2016)."""
    model, taken = fit.problem.model, 0
    values, slices = model.parameters.natural(fit.optimum.search.vector), model.parameters.slices
    gaps = model.data.measured.to_cells["distance"] @ values[slices["distance"]]
    for each, ages, columns in series_at_age(fit):
        form = each.errors.correlation if each.errors and len(ages) > 1 else "none"
        if form == "ar1":
            along = np.cumsum(gaps[columns])
            yield each, ages, 0.5 ** np.abs(along[:, None] - along)
        elif form == "unstructured":
            root, below = np.eye(len(ages)), np.tril_indices(len(ages), -1)
            root[below] = values[slices["loadings"]][taken : (taken := taken + len(below[0]))]
            root /= np.linalg.norm(root, axis=1, keepdims=True)
            yield each, ages, root @ root.T


def observation_correlations(fit: Solution) -> pd.DataFrame:
    """The correlation of each pair of ages that are fitted together in some year."""
    rows = [
        (each.series.owner, each.series.kind, ages[first], ages[second], matrix[first, second])
        for each, ages, matrix in _correlation_matrices(fit)
        for first, second in np.argwhere(np.triu(each.seen.T @ each.seen, 1))
    ]
    return pd.DataFrame(rows, columns=_CORRELATIONS)
