"""Selectivity matrices as scam's blocks, which share whatever BAM's share."""

import itertools
from typing import Any

import numpy as np

from scam.importers.bam.curves import Catalogue, Curve, Setting
from scam.importers.bam.growth import Lengths
from scam.importers.bam.matching import matches
from scam.importers.bam.run import Constraint, Run
from scam.importers.bam.work import Work
from scam.importers.draft import without_none

_POSITIVE = ("slope", "falling_slope", "width")
_STEP = (
    "At BAM's estimates a limb of selectivity is a step between two ages. Its parameters can then "
    "change with no effect, which would leave a fit without standard errors, so they are fixed at "
    "BAM's values: {}."
)
_FIXED = (
    "No curve of the parameters in parm.cons gives the selectivity of {}, so it is fixed at BAM's "
    "values. If BAM estimated it, or built it from other curves, a refit will differ a little and "
    "its errors will be too small. Give those blocks a `form` if you know it."
)


def selectivity_matrices(run: Run) -> dict[str, np.ndarray]:
    """Each series' selectivity (years, ages), NaN in the years that its matrix lacks."""
    return {
        name[len("sel.m.") :]: values
        for name, values in run.by_year_and_age("sel.age").items()
        if name.startswith(("sel.m.", "sel.v.")) and "wgted" not in name
    }


def _changes(matrix: np.ndarray, chosen: np.ndarray) -> list[np.ndarray]:
    """The positions of the ``chosen`` years, in runs that have one row."""
    runs = itertools.groupby(np.flatnonzero(chosen), lambda at: matrix[at].tobytes())
    return [np.array(list(members)) for _, members in runs]


class Blocks:
    """Writes each curve once. ``lengths`` gathers the growth curves that size limits use."""

    def __init__(self, work: Work, growth: list[Lengths]) -> None:
        self.work, self.catalogue = work, Catalogue(work.run, growth)
        self.lengths: list[Lengths] = []
        self._written: dict[Curve, tuple[str, dict[str, Any]]] = {}

    def of(
        self, key: str, owner: str, matrix: np.ndarray, needed: np.ndarray
    ) -> list[dict[str, Any]]:
        """The blocks under ``key``. A row that no curve gives is kept only where ``needed``."""
        years, blocks, last = self.work.run.years, list[dict[str, Any]](), None
        fixed = np.zeros(len(years), bool)
        for members in _changes(matrix, ~np.isnan(matrix).any(axis=1)):
            row = matrix[members[0]]
            curve = self.catalogue.curve_of(row, owner) or self._envelope(row)
            if curve is None and needed[members].any():
                curve = Curve("by_age", values=tuple(row.tolist()))
                fixed[members] = not np.isin(row, (0, 1)).all()
            if curve is not None and curve != last:
                block = {"from": int(years[members[0]])} if blocks else {}
                blocks.append(self._block(f"{key}.{len(blocks)}", curve, block))
                last = curve
        summary = "Some selectivity is fixed at BAM's values: {}."
        self.work.draft.note_years(_FIXED, key.split(".")[1], fixed & needed, summary=summary)
        return blocks

    def _envelope(self, row: np.ndarray) -> Curve | None:
        """The largest at each age of some blocks that are already written."""
        for owner, matrix in selectivity_matrices(self.work.run).items():
            rows = np.array([matrix[at[0]] for at in _changes(matrix, ~np.isnan(matrix[:, 0]))])
            if len(rows) and len(rows := rows[(rows <= row + 1e-6).all(axis=1)]) > 1:
                curves = dict.fromkeys(self.catalogue.curve_of(each, owner) for each in rows)
                known = tuple(each for each in curves if each and each in self._written)
                if len(known) == len(curves) and matches(rows.max(axis=0), row, 1e-3):
                    return Curve("envelope", of=known)
        return None

    def _name(self, curve: Curve) -> str:
        key, block = self._written[curve]
        _, owner, _, position = key.split(".")
        kind = " index" * key.startswith("indices")
        return str(block.setdefault("name", f"{owner}{kind} {int(position) + 1}"))

    def _setting(self, key: str, own: Setting) -> Any:
        if not isinstance(own, Constraint):
            return own
        return self.work.parameter(key, own, positive=key.endswith(_POSITIVE))

    def _block(self, key: str, curve: Curve, block: dict[str, Any]) -> dict[str, Any]:
        if curve in self._written:
            return block | {"same_as": self._name(curve)}
        block["form"] = curve.form
        taken = {(role, own) for role, own in curve.parameters if own in curve.estimated}
        donor = next((other for other in self._written if taken & set(other.parameters)), None)
        for role, own in curve.parameters:
            if role in curve.undetermined and isinstance(own, Constraint):
                block[role] = own.estimate
                self.work.placed.setdefault(own.name, f"{key}.{role}")
                self.work.draft.note(_STEP, own.name)
            elif not (donor and (role, own) in taken & set(donor.parameters)):
                block[role] = self._setting(f"{key}.{role}", own)
        if any(own in curve.estimated for _, own in curve.at_ages):
            for other in [other for other in self._written if other.at_ages == curve.at_ages][:1]:
                block["at_ages_from"] = self._name(other)
        if curve.at_ages and "at_ages_from" not in block:
            block["at_ages"] = [
                {"ages": age, "logit": self._setting(f"{key}.at_ages.{at}.logit", own)}
                if isinstance(own, Constraint)
                else {"ages": age, "value": own}
                for at, (age, own) in enumerate(curve.at_ages)
            ]
        self.lengths += [curve.lengths] if curve.lengths else []
        block |= without_none(
            parameters_from=donor and self._name(donor),
            length_at_age=curve.lengths and curve.lengths.name,
            values=list(curve.values) or None,
            of=[self._name(each) for each in curve.of] or None,
            flat_from=curve.flat_from,
            rescale=curve.rescale or None,
        )
        self._written[curve] = key, block
        return block
