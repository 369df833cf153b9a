"""The fitted recruits with their parents, and the curve that they scatter about."""

from typing import Any

import numpy as np
import pandas as pd

from scam.config.groups import label_of
from scam.fitting.solution import Solution


def recruitment_form(fit: Solution) -> dict[str, Any]:
    """What recruits scatter about, and the years from their parents' spawning to them."""
    settings, structure = fit.assessment.config.recruitment, fit.problem.model.structure
    # A random walk has no parents in the model, so its year classes are named by their age.
    lag = structure.first_age if settings.curve == "random_walk" else structure.lag
    return {"recruitment": "periods" if settings.periods else settings.curve, "lag": lag}


def recruitment(fit: Solution) -> pd.DataFrame:
    """Each year's recruits, the spawning output that produced them, and the value expected.

    Where nothing is expected of the first year, parents from before it are blank.
    """
    years, outputs = fit.problem.model.stock.years, fit.outputs
    series = outputs["estimate"]["series"]
    columns = {
        "year": years,
        "spawning_output": outputs["parents"],
        "recruits": series["recruits"],
        "expected": outputs["expected_recruits"],
    }
    if (
        structure := fit.problem.model.structure
    ).first_recruits_apart and not structure.lead_in_years:
        unknown = np.full(recruitment_form(fit)["lag"], np.nan)
        columns["spawning_output"] = np.append(unknown, series["spawning_output"])
        columns["expected"] = np.append(np.nan, columns["expected"][1:])
    return pd.DataFrame({name: values[: len(years)] for name, values in columns.items()})


def _levels_by_period(fit: Solution, spawning: np.ndarray) -> pd.DataFrame:
    model, parts = fit.problem.model, []
    years, periods = model.stock.years, model.data.states.to_states["periods"]
    for within in (column > 0 for column in periods[: len(years)].T if column.any()):
        columns = {
            "spawning_output": spawning[[0, -1]],
            "recruits": fit.outputs["expected_recruits"][within.argmax()],
            "period": label_of(None, years[within].tolist()),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def recruitment_curve(fit: Solution) -> pd.DataFrame:
    """The curve under the reference points' biology, or each ``period``'s level.

    A random walk has no rows.
    """
    rows = pd.DataFrame(fit.outputs["recruitment_curve"], columns=["spawning_output", "recruits"])
    form, spawning = recruitment_form(fit)["recruitment"], rows["spawning_output"].to_numpy()
    if form == "periods":
        return _levels_by_period(fit, spawning)
    if form == "hockey_stick":
        # The grid would cut the corner.
        at = fit.problem.model.parameters.slices["breakpoint"].start
        if (corner := np.exp(fit.optimum.search.vector[at])) < spawning[-1]:
            rows.loc[len(rows)] = corner, float(fit.outputs["curve"]["unfished_recruits"])
        return rows.sort_values("spawning_output", ignore_index=True)
    return rows.head(0) if form == "random_walk" else rows
