"""What a state-space model has by year and age: F, and the deviations of its processes."""

import numpy as np
import pandas as pd

from scam.config.groups import label_of
from scam.fitting.solution import Solution, estimated
from scam.statistics import interval


def _f_groups(fit: Solution) -> list[list[int]]:
    """The ages of each F state."""
    model = fit.problem.model
    return [model.stock.ages[row > 0].tolist() for row in model.data.states.f_ages]


def f_at_age(fit: Solution) -> pd.DataFrame:
    """F in each year at each age. ``group`` names the ages that share it; blank if unfished."""
    stock = fit.problem.model.stock
    years, ages = stock.years, stock.ages
    group = {age: label_of(own) for own in _f_groups(fit) for age in own}
    found = estimated(fit, lambda found: found["fishing_mortality"][: len(years)].ravel())
    labels = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
    groups = [group.get(age, "") for age in ages.tolist()] * len(years)
    return pd.DataFrame({**labels, **interval(*found), "group": groups})


def process_deviations(fit: Solution) -> pd.DataFrame:
    """Each log state less what the years before lead one to expect, from the second year on.

    Ages that share an F have one row, under the youngest of the ``group``.
    """
    stock, outputs, parts = fit.problem.model.stock, fit.outputs, []
    years, alone = stock.years[1:], [[age] for age in stock.ages.tolist()]
    for process, groups, values in [
        ("recruitment", alone[:1], outputs["estimate"]["series"]["recruitment_deviation"]),
        ("survival", alone[1:], outputs["survival_deviations"]),
        ("F", _f_groups(fit), outputs["f_deviations"]),
    ]:
        columns = {
            "process": process,
            "year": np.repeat(years, len(groups)),
            "age": [ages[0] for ages in groups] * len(years),
            "deviation": np.ravel(values[1 : len(stock.years)]),
            "group": list(map(label_of, groups)) * len(years),
        }
        parts.append(pd.DataFrame(columns).sort_values(["year", "age"]))
    return pd.concat(parts, ignore_index=True)
