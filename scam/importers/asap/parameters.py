"""ASAP3's guesses, phases and penalties, as parameters and selectivity blocks."""

import dataclasses
from typing import Any

import numpy as np

from scam.importers.asap.fields import AsapSelectivity, Penalty, SelectivityParameter
from scam.importers.draft import Draft, without_none
from scam.wording import listed

# ASAP3's widths may reach zero. At this slope a curve is a step to within rounding.
_STEEPEST = 40.0
_IDLE = "No data bear on the selectivity of {}, so it is fixed at its guess."
_NO_LEVEL = (
    "No age is fixed in the selectivity of {}, so the data may not tell its level from F or "
    "catchability. That leaves SSB as it is, but can make the Hessian singular. If the fit does "
    "not converge, fix the most selected age at 1."
)
_SCALE_ONLY = (
    "An index of one age cannot tell selectivity from catchability, so selectivity is fixed at its "
    "guess for {}. Those two may differ from ASAP3's, but their product and the fit do not."
)


def usable_cv(cv: Any) -> Any:
    """ASAP3 takes a CV of zero or less as 100."""
    return np.where(np.asarray(cv) > 0, cv, 100.0)


def spread(penalty: Penalty) -> dict[str, float]:
    weight = None if penalty.weight == 1 else penalty.weight
    return without_none(cv=float(usable_cv(penalty.cv)), likelihood_weight=weight)


def parameter(
    guess: float,
    phase: int,
    penalty: Penalty | None = None,
    bounds: list[float] | None = None,
    *,
    start: bool = True,
) -> float | dict[str, Any]:
    """A number if the phase fixes it, or else a mapping. Without ``start`` the data give one."""
    if phase <= 0:
        return guess
    inside = guess if bounds is None else min(max(guess, bounds[0]), bounds[1])
    prior = {"median": guess, **spread(penalty)} if penalty and penalty.weight else None
    return without_none(
        start=inside if start else None,
        bounds=bounds,
        prior=prior,
        phase=None if phase == 1 else phase,
    )


def _by_age(
    rows: tuple[SelectivityParameter, ...], informed: np.ndarray, owner: str, draft: Draft
) -> list[Any]:
    idle = [_is_unpenalised(row) and not used for row, used in zip(rows, informed, strict=True)]
    if any(idle):
        draft.note(_IDLE, f"{owner} at age {listed(draft.ages[idle])}")
    selected = [row for row, used in zip(rows, informed, strict=True) if used and row.guess > 0]
    if len(selected) > 1 and all(map(_is_unpenalised, selected)):
        draft.note(_NO_LEVEL, owner)
    values = []
    for row, used, is_idle in zip(rows, informed, idle, strict=True):
        guess = row.guess if used and row.phase <= 0 else min(max(row.guess, 0.0), 1.0)
        values.append(parameter(guess, 0 if is_idle else row.phase, row.penalty))
    return values


def _is_unpenalised(row: SelectivityParameter) -> bool:
    return row.phase > 0 and not row.penalty.weight


def selectivity(
    table: AsapSelectivity,
    informed: np.ndarray,
    owner: str,
    draft: Draft,
    *,
    scale_only: bool = False,
) -> dict[str, Any]:
    """One block. ``informed`` marks the ages at which the data bear on it.

    With ``scale_only`` it can do no more than catchability does, so nothing is estimated.
    """
    if scale_only:
        rows = [
            dataclasses.replace(row, phase=0) if _is_unpenalised(row) and row.guess > 0 else row
            for row in table.parameters
        ]
        if rows != list(table.parameters):
            draft.note(_SCALE_ONLY, owner)
        table = dataclasses.replace(table, **{table.form: tuple(rows)})  # type: ignore[arg-type]
    if table.form == "by_age":
        return {"form": "by_age", "values": _by_age(table.by_age, informed, owner, draft)}
    block: dict[str, Any] = {"form": table.form, "rescale": True}
    count, limbs = len(draft.ages), table.parameters
    for limb, middle, width in zip(("", "falling_"), limbs[::2], limbs[1::2], strict=False):
        block[f"{limb}age_50"] = parameter(middle.guess, middle.phase, middle.penalty, [0, count])
        slope = 1 / width.guess if width.guess else _STEEPEST
        block[f"{limb}slope"] = parameter(slope, width.phase, width.penalty, [1 / count, _STEEPEST])
    return block
