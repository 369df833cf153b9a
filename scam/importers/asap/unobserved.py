"""The parameters of an ASAP3 file on which no data bear.

ASAP3 estimates them in name only. In scam they are fixed, or the Hessian would be singular.
"""

import numpy as np

from scam.importers.asap.reader import AsapFile
from scam.importers.asap.records import AsapSelectivity


def _selected(file: AsapFile, table: AsapSelectivity) -> np.ndarray:
    """The ages whose selectivity is not fixed at 0."""
    if table.form != "by_age":
        return np.ones(len(file.ages), bool)
    return np.array([row.phase > 0 or row.guess > 0 for row in table.parameters])


def _observed(file: AsapFile) -> np.ndarray:
    """Where the numbers of fish enter a predicted catch or index, (years, ages)."""
    by_block = np.array([_selected(file, block) for block in file.blocks])
    observed = np.zeros(file.maturity.shape, bool)
    for fleet in file.fleets:
        observed |= by_block[fleet.blocks] & fleet.catch.covered & ~fleet.idle_years[:, None]
    for index in file.used_indices:
        link, own = index.linked_fleet, _selected(file, index.selectivity)
        selected = own if link is None else by_block[file.fleets[link].blocks]
        fitted = (index.total_lambda > 0) | (index.fit_composition & (index.sample_size > 0))
        observed |= selected & index.covered & (fitted & (index.total > 0))[:, None]
    return observed


class Reach:
    """Which fish the objective depends on, in their own year or later in their life.

    Attributes:
        flat_recruitment: steepness is fixed at 1, so spawners have no effect on recruits.
        idle_steepness: steepness is estimated, but the deviations can undo any value of it.
        idle_first_ages, idle_recruits: masks of (ages,) and (years,).
    """

    def __init__(self, file: AsapFile) -> None:
        self.file = file
        self.flat_recruitment = file.steepness.phase <= 0 and file.steepness.guess == 1
        penalised = file.first_numbers.phase > 0 and file.first_numbers.weight > 0
        equilibrium = penalised and file.first_numbers_expected == "equilibrium"
        # The deviations sum to zero, so they are wholly free only if the curve's level is too.
        free_recruits = (
            file.recruitment_deviations.is_free and file.scaler.is_free and not equilibrium
        )
        informed = _observed(file)
        # Before fish are first seen, more F and more recruits to begin with come to the same.
        self._too_young = ~np.logical_or.accumulate(informed.any(axis=0))
        self._too_young &= free_recruits and file.first_numbers.phase > 0 and not penalised
        informed[0] |= equilibrium
        if not (self.flat_recruitment or free_recruits):
            informed[:-1] |= file.maturity[:-1] > 0
        older = np.minimum(np.arange(len(file.ages)) + 1, len(file.ages) - 1)
        for year in reversed(range(len(informed) - 1)):
            informed[year] |= informed[year + 1, older]
        self._informed = informed
        self.idle_first_ages = ~informed[0] & (file.ages > 1) & (not penalised)
        self.idle_recruits = ~informed[:, 0] & free_recruits
        self.idle_recruits[0] &= not penalised
        self.idle_steepness = free_recruits and file.steepness.is_free

    def block_ages(self, number: int) -> np.ndarray:
        """The ages at which the data bear on a block of fleet selectivity."""
        years = np.any([fleet.blocks == number for fleet in self.file.fleets], axis=0)
        return np.asarray(self._informed[years].any(axis=0) & ~self._too_young)
