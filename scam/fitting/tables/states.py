"""What a state-space model has by year and age: F, and the deviations of its processes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from scam.config.groups import label_of
from scam.fitting.solution import Solution, estimated
from scam.fitting.start import state_places
from scam.model.structure import COVARIATE, FIRST_NUMBERS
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


def _field_deviations(fit: Solution) -> Iterator[pd.DataFrame]:
    model = fit.problem.model
    for field, _, label, names, present, _ in model.fields:
        if field.kind in (COVARIATE, FIRST_NUMBERS):
            continue
        rows = np.array(field.rows)[present]
        values = fit.optimum.search.vector[state_places(model)[rows, field.columns]]
        groups = [name[:-1].rpartition("[")[2].partition(", ")[2] for name in names[0]]
        ages = model.stock.ages[list(field.targets)] if field.by_age and all(groups) else np.nan
        columns = {
            "process": label.removesuffix(" deviations"),
            "year": np.repeat(model.stock.years[rows - model.structure.space.before], field.width),
            "age": np.resize(ages, values.size),
            "deviation": values.ravel(),
            "group": groups * len(rows),
        }
        yield pd.DataFrame(columns)


def process_deviations(fit: Solution) -> pd.DataFrame:
    """Each log state less what the years before lead one to expect, and all other deviations.

    Ages that share an F have one row, under the youngest of the ``group``. A curve's deviations
    have its parameter as their group, and shared ones have none.
    """
    model, outputs, parts = fit.problem.model, fit.outputs, []
    stock, first = (
        model.stock,
        int(model.structure.first_recruits_apart > model.structure.lead_in_years),
    )
    years, alone = stock.years[first:], [[age] for age in stock.ages.tolist()]
    for process, groups, values in [
        ("recruitment", alone[:1], outputs["estimate"]["series"]["recruitment_deviation"]),
        ("survival", alone[1:], outputs.get("survival_deviations")),
        ("F", _f_groups(fit), outputs.get("f_deviations")),
    ]:
        if values is not None:
            columns = {
                "process": process,
                "year": np.repeat(years, len(groups)),
                "age": [ages[0] for ages in groups] * len(years),
                "deviation": np.ravel(values[first : len(stock.years)]),
                "group": list(map(label_of, groups)) * len(years),
            }
            parts.append(pd.DataFrame(columns).sort_values(["year", "age"]))
    return pd.concat(
        [*parts, *(own for own in _field_deviations(fit) if len(own))], ignore_index=True
    )
