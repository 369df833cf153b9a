"""ASAP3's guesses, phases and penalties, as parameters and selectivity blocks."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from scam.importers.asap.records import AsapFleet, AsapParameter, AsapSelectivity
from scam.importers.draft import Draft, without_none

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


def spread(row: AsapParameter) -> dict[str, float]:
    weight = None if row.weight == 1 else row.weight
    return without_none(cv=float(usable_cv(row.cv)), likelihood_weight=weight)


def parameter(
    row: AsapParameter, bounds: list[float] | None = None, *, start: bool = True
) -> float | dict[str, Any]:
    """A number if the phase fixes it, or else a mapping. Without ``start`` the data give one."""
    if row.phase <= 0:
        return row.guess
    inside = row.guess if bounds is None else min(max(row.guess, bounds[0]), bounds[1])
    return without_none(
        start=inside if start else None,
        bounds=bounds,
        prior={"median": row.guess, **spread(row)} if row.weight else None,
        phase=None if row.phase == 1 else row.phase,
    )


def _by_age(
    rows: tuple[AsapParameter, ...], informed: np.ndarray, owner: str, draft: Draft
) -> list[Any]:
    idle = ~informed & [row.is_free for row in rows]
    draft.note_ages(_IDLE, owner, draft.ages[idle])
    selected = [row for row, used in zip(rows, informed, strict=True) if used and row.guess > 0]
    if len(selected) > 1 and all(row.is_free for row in selected):
        draft.note(_NO_LEVEL, owner)
    values = []
    for row, used, is_idle in zip(rows, informed, idle, strict=True):
        guess = row.guess if used and row.phase <= 0 else min(max(row.guess, 0.0), 1.0)
        values.append(guess if is_idle else parameter(row._replace(guess=guess)))
    return values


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
    form, rows = table
    if scale_only:
        rows = tuple(r._replace(phase=0) if r.is_free and r.guess > 0 else r for r in rows)
        if rows != table.parameters:
            draft.note(_SCALE_ONLY, owner)
    if form == "by_age":
        return {"form": form, "values": _by_age(rows, informed, owner, draft)}
    return {"form": form, "rescale": True, **curve(rows, len(draft.ages))}


def fleet_blocks(
    fleet: AsapFleet,
    years: np.ndarray,
    known: dict[int, dict[str, Any]],
    new: Callable[[int], dict[str, Any]],
) -> list[dict[str, Any]]:
    """A fleet's blocks. One that is ``known`` by its number is shared; ``new`` makes any other."""
    blocks = []
    for at in np.flatnonzero(np.diff(fleet.blocks, prepend=-1)):
        number, block = int(fleet.blocks[at]), {"from": int(years[at])}
        if number in known:
            block["same_as"] = known[number].setdefault("name", f"block {number + 1}")
        else:
            known[number] = block = block | new(number)
        blocks.append(block)
    return blocks


def curve(rows: Sequence[AsapParameter], count: int) -> dict[str, Any]:
    """A curve's parameters over ``count`` ages, from the midpoint and width of each limb."""
    found = {}
    for limb, middle, width in zip(("", "falling_"), rows[::2], rows[1::2], strict=False):
        slope = width._replace(guess=1 / width.guess if width.guess else _STEEPEST)
        found[f"{limb}age_50"] = parameter(middle, [0, count])
        found[f"{limb}slope"] = parameter(slope, [1 / count, _STEEPEST])
    return found
