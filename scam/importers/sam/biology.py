"""Weights, maturity and mortality on the model's years and ages, as SAM uses them."""

from typing import Any

import numpy as np

from scam.errors import InputError, Problems
from scam.importers.draft import Draft
from scam.importers.lowestoft.reader import LowestoftMatrix
from scam.wording import counted, listed

RECENT_YEARS = 5
"""SAM's forecasts average the biology over this many years."""


def _on_grid(matrix: LowestoftMatrix, draft: Draft) -> np.ndarray:
    """(years, ages), with NaN where the file has no value."""
    inside = np.isin(matrix.ages, draft.ages)
    values = np.full((len(draft.years), len(draft.ages)), np.nan)
    values[:, np.isin(draft.ages, matrix.ages)] = draft.on_years(
        matrix.years, matrix.values[:, inside]
    )
    text = "Values outside the model's years and ages are not used: {}."
    draft.note_ages(text, matrix.file, matrix.ages[~inside])
    draft.note_in(text, matrix.file, np.setdiff1d(matrix.years, draft.years))
    return values


def _complete(matrix: LowestoftMatrix, draft: Draft) -> np.ndarray:
    values = _on_grid(matrix, draft)
    if (gaps := np.isnan(values)).any():
        raise InputError(
            f"{matrix.file} has no value at {counted('age', draft.ages[gaps.any(axis=0)])} in "
            f"{listed(draft.years[gaps.any(axis=1)])}. SAM's model needs ages {listed(draft.ages)} "
            f"in every year of the catch or a survey, {listed(draft.years)}; add the values that "
            "the R script gives it"
        )
    return values


def biology(matrices: dict[str, LowestoftMatrix], draft: Draft) -> dict[str, Any]:
    """The ``biology`` section. Nothing is filled in, since all of it can change the fit."""
    problems = Problems()
    found: dict[str, Any] = {}
    shares = {"fishing": "f_before_spawning", "natural": "m_before_spawning"}
    for name in ("natural_mortality", "maturity", "stock_weight", *shares.values()):
        if name not in matrices:
            text = "With no file of it, the share before spawning is 0, as in SAM, for: {}."
            draft.note(text, name[0].upper())
            continue
        with problems.collect():
            found[name] = draft.at_age(name, _complete(matrices[name], draft))
    problems.raise_if_any()
    return {
        "natural_mortality": found["natural_mortality"],
        "maturity": found["maturity"],
        "weight": found["stock_weight"],
        "spawning_time": {key: found.get(name, 0) for key, name in shares.items()},
    }


def catch_weights(
    matrix: LowestoftMatrix, fished: np.ndarray, fitted: np.ndarray, draft: Draft
) -> np.ndarray:
    """Catch weights (years, ages) with their gaps filled.

    ``fished`` marks the ages that have an F, and ``fitted`` the years in which an index of
    fishable biomass brings the weights into the likelihood.
    """
    values = _on_grid(matrix, draft)
    gaps = np.isnan(values)
    if (lacking := gaps.all(axis=0) & fished).any():
        raise InputError(
            f"{matrix.file} has no value at {counted('age', draft.ages[lacking])} in "
            f"{listed(draft.years)}; give the weights of every age that is fished"
        )
    at_end = np.logical_and.accumulate(gaps[::-1])[::-1]
    at_end &= ~at_end[-RECENT_YEARS:].all(axis=0)
    for column, missing, late in zip(values.T, gaps.T, at_end.T, strict=True):
        recent = column[-RECENT_YEARS:][~missing[-RECENT_YEARS:]]
        column[:] = 0.0 if missing.all() else column[draft.nearest(~missing)]
        if late.any():
            column[late] = float(f"{recent.mean():.12g}")
    for cells, how in [
        (at_end, f"the mean of those in the model's last {RECENT_YEARS} years"),
        (gaps & ~at_end & fished, "those of the nearest year"),
    ]:
        draft.note_cells(f"Catch weights that are absent are {how}: {{}}.", matrix.file, cells)
    draft.note_years(
        "An index of fishable biomass is fitted with catch weights that were filled in, so the fit "
        "may differ from SAM's. Add the weights that SAM was given: {}.",
        matrix.file,
        (gaps & fished).any(axis=1) & fitted,
        summary="Catch weights that bear on the fit were filled in: {}.",
    )
    return values
