"""The constant terms that ASAP3 has for things that play no part in the fit, and scam has not."""

import math
from collections.abc import Iterable

import numpy as np

from scam.config.parameter import sigma_from_cv
from scam.importers.asap.parameters import usable_cv
from scam.importers.asap.reader import AsapFile
from scam.importers.asap.records import AsapFleet, AsapIndex, AsapParameter
from scam.importers.draft import Draft
from scam.model.build.asap_constants import penalty_constant, totals_constant

SMALL_CATCH = 1e-5
"""ASAP3 adds this to observed and predicted catches before it takes their logarithms."""
_SHOWN = 5e-4


class ObjectiveGap:
    """How far scam's objective lies above ASAP3's at the same estimates, by cause."""

    def __init__(self, file: AsapFile) -> None:
        self.full = file.likelihood_constants
        self.causes: dict[str, float] = {}
        for number in file.unused_blocks:
            self._add_priors(f"unused block {number + 1}", file.blocks[number].parameters)

    def _add(self, cause: str, amount: float) -> None:
        self.causes[cause] = self.causes.get(cause, 0.0) + amount

    def _add_priors(self, what: str, rows: Iterable[AsapParameter]) -> None:
        """With no data to oppose it, a prior holds its parameter at the guess."""
        for row in rows:
            if row.phase > 0 and row.guess > 0:
                sigma = float(sigma_from_cv(usable_cv(row.cv)))
                constant = penalty_constant(sigma, self.full, row.guess)
                self._add(f"priors on {what}", -row.weight * constant)

    def add_ages(self, owner: str, excess: float) -> None:
        self._add(f"sample sizes of {owner} whose ages are not fitted", self.full * excess)

    def add_discards(self, fleet: AsapFleet, kept: np.ndarray) -> None:
        """``kept`` has the totals that are written, and NaN in the other years."""
        discards = fleet.discards
        sigma = sigma_from_cv(usable_cv(discards.cv))
        theirs = np.where(discards.total < 0, np.nan, discards.total)
        # Where no fish are released, the prediction is 0 whatever the parameters are.
        misfit = np.nansum((np.log1p(theirs / SMALL_CATCH) / sigma)[np.isnan(kept)] ** 2) / 2
        excess = totals_constant(kept, sigma, self.full, discards=True) - totals_constant(
            theirs, sigma, self.full, discards=True
        )
        self._add(
            f"discards of {fleet.name} in years when no fish are released",
            discards.total_lambda * (excess - misfit),
        )

    def add_index(self, index: AsapIndex, *, has_ages: bool) -> None:
        fitted = index.total_lambda > 0 and bool((index.total > 0).any())
        if index.linked_fleet is not None or not (fitted or has_ages):
            rows = index.selectivity.parameters
            self._add_priors(f"the unused selectivity of {index.name}", rows)
        if not fitted:
            self._add_priors(f"the unused catchability of {index.name}", [index.catchability])

    def note(self, draft: Draft) -> None:
        shown = {cause: amount for cause, amount in self.causes.items() if abs(amount) > _SHOWN}
        if not shown:
            return
        total = math.fsum(shown.values())
        draft.note(
            "ASAP3's objective has constant terms for {}. They change no estimate and are left "
            f"out, which puts scam's objective {abs(total):.3f} "
            f"{'above' if total > 0 else 'below'} ASAP3's.",
            *(
                f"{cause} ({-amount:.3f})" if len(shown) > 1 else cause
                for cause, amount in shown.items()
            ),
        )
