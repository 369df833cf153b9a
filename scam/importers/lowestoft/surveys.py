"""Lowestoft surveys as indices, one for each age."""

from typing import Any

import numpy as np

from scam.importers.draft import Draft, unique_name
from scam.importers.lowestoft.plus_group import earlier_plus_groups
from scam.importers.lowestoft.reader import LowestoftSurvey

Series = dict[str, tuple[str, np.ndarray, dict[str, Any]]]
"""By column: the index's name, its values and its settings."""


def _note_oldest_ages(draft: Draft, survey: LowestoftSurvey, ends: np.ndarray) -> None:
    """The files do not say whether a survey's oldest age is a plus group, so say what is taken."""
    plus, name, oldest = draft.ages[-1], survey.name, survey.ages[-1]
    text = f"These survey ages are taken to make up the plus group, {plus}+: {{}}."
    draft.note_ages(text, name, survey.ages[survey.ages >= plus])
    alone = (
        "A survey's oldest age is taken as that age alone. If it holds all older fish, remove "
        "its index: {}."
    )
    if survey.ages[0] < oldest < plus:
        draft.note(alone, f"{name} at age {oldest}")
    for end in np.unique(ends[ends >= 0]):
        age = survey.ages[end]
        text = (
            "A survey's rows end early in some years, so its plus group may change. Their last age "
            "is taken as that age alone; if it holds all older fish, leave it blank: {}."
            if age < plus
            else "A survey's plus group changes. The ages given are taken to hold all of it: {}."
        )
        draft.note_years(text, f"{name} at age {age}", ends == end)


def _by_age(draft: Draft, survey: LowestoftSurvey, values: np.ndarray) -> Series:
    timing = (
        "average" if survey.end - survey.start >= 1 else round((survey.start + survey.end) / 2, 6)
    )
    ends, plus = earlier_plus_groups(values), draft.ages[-1]
    _note_oldest_ages(draft, survey, ends)
    young = survey.ages[survey.ages < draft.ages[0]]
    draft.note_ages("Survey ages below those of the catch are left out: {}.", survey.name, young)
    if survey.ages[0] > plus:
        draft.note(
            f"A survey of only part of the plus group, {plus}+, is fitted as an index of all of "
            "it: {}.",
            survey.name,
        )
    holds_rest = (ends >= 0) & (survey.ages[ends] >= plus)
    values = np.where(holds_rest[:, None] & (survey.ages > survey.ages[ends, None]), 0.0, values)
    gaps = np.isnan(values[:, survey.ages >= plus])
    draft.note_years(
        "A survey's plus group is left blank where some of its ages are missing: {}.",
        survey.name,
        gaps.any(axis=1) & ~gaps.all(axis=1),
    )
    pooled = np.minimum(survey.ages, plus)
    return {
        f"age{age}": (
            f"{survey.name} age {age}",
            values[:, pooled == age].sum(axis=1),
            {"ages": [age], "timing": timing},
        )
        for age in sorted(set(pooled.tolist()) & set(draft.ages.tolist()))
    }


def _series(draft: Draft, survey: LowestoftSurvey) -> Series:
    draft.note_outside(survey.name, survey.years, survey.values)
    no_effort = ~(survey.effort > 0) & (survey.catch > 0).any(axis=1)
    text = "Survey catches whose effort is 0 or missing give no index, and are left out: {}."
    draft.note_in(text, survey.name, survey.years[no_effort])
    values = draft.on_years(survey.years, survey.values)
    if len(survey.ages):
        return _by_age(draft, survey, values)
    draft.note("Ages -1 -1 are taken to mark an index of spawning biomass: {}.", survey.name)
    return {"ssb": (survey.name, values[:, 0], {"measure": "spawning_output"})}


def survey_indices(draft: Draft, surveys: tuple[LowestoftSurvey, ...]) -> dict[str, Any]:
    """Write the surveys' tables, and return the ``indices`` section."""
    indices: dict[str, Any] = {}
    for number, survey in enumerate(surveys, 1):
        series = _series(draft, survey)
        columns = {key: np.where(index > 0, index, np.nan) for key, (_, index, _) in series.items()}
        file = draft.yearly(f"survey{number}", **columns)
        for key, (name, column, settings) in series.items():
            text = "Survey zeros cannot have a lognormal error, and are left blank: {}."
            draft.note_years(text, name, column == 0)
            if (column > 0).sum() < 2:
                draft.note("An index with fewer than two values is left out: {}.", name)
            else:
                settings = {"file": file, "column": key, "cv": 0.4, **settings}
                indices[unique_name(name, indices)] = settings
    return indices
