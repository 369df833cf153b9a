"""The parameters of an ASAP3 file on which no data bear.

ASAP3 estimates them in name only. In scam they are fixed, or the Hessian would be singular.
"""

import numpy as np

from scam.importers.asap.fields import AsapFile, AsapFleet, AsapIndex, AsapSelectivity


def covered_ages(file: AsapFile, series: AsapFleet | AsapIndex) -> np.ndarray:
    return (file.ages >= series.first_age) & (file.ages <= series.last_age)


def idle_years(fleet: AsapFleet) -> np.ndarray:
    """The years in which a fleet neither lands nor discards, so that scam gives it an F of 0."""
    discarding = (fleet.discards.total > 0) & (fleet.proportion_released > 0).any(axis=1)
    return (fleet.catch.total == 0) & ~discarding


def unused_blocks(file: AsapFile) -> list[int]:
    used = np.concatenate([fleet.blocks for fleet in file.fleets])
    return [number for number in range(len(file.blocks)) if number not in used]


def _selected(table: AsapSelectivity) -> np.ndarray:
    """The ages whose selectivity is not fixed at 0."""
    return np.array(
        [table.form != "by_age" or row.phase > 0 or row.guess > 0 for row in table.by_age]
    )


def _observed(file: AsapFile) -> np.ndarray:
    """Where the numbers of fish enter a predicted catch or index, (years, ages)."""
    by_block = np.array([_selected(block) for block in file.blocks])
    observed = np.zeros(file.maturity.shape, bool)
    for fleet in file.fleets:
        observed |= by_block[fleet.blocks] & covered_ages(file, fleet) & ~idle_years(fleet)[:, None]
    for index in (index for index in file.indices if index.used):
        link = index.linked_fleet
        selected = (
            _selected(index.selectivity) if link is None else by_block[file.fleets[link].blocks]
        )
        fitted = (index.total_lambda > 0) | (index.fit_composition & (index.sample_size > 0))
        observed |= selected & covered_ages(file, index) & (fitted & (index.values > 0))[:, None]
    return observed


class Reach:
    """Which fish the objective depends on, in their own year or later in their life.

    Attributes:
        flat_recruitment: steepness is fixed at 1, so spawners have no effect on recruits.
        idle_steepness: steepness is estimated, but the deviations can undo any value of it.
        idle_first_ages, idle_recruits: masks of (ages,) and (years,).
    """

    def __init__(self, file: AsapFile) -> None:
        phases, recruitment = file.phases, file.recruitment
        self.file = file
        self.flat_recruitment = phases.steepness <= 0 and recruitment.steepness_guess == 1
        penalised = phases.first_numbers > 0 and file.first_numbers_penalty.weight > 0
        equilibrium = penalised and file.first_numbers_expected == "equilibrium"
        # The deviations sum to zero, so they are wholly free only if the curve's level is too.
        free_recruits = (
            phases.recruitment_deviations > 0
            and recruitment.deviations_lambda == 0
            and phases.scaler > 0
            and not recruitment.scaler_penalty.weight
            and not equilibrium
        )
        informed = _observed(file)
        # Before fish are first seen, more F and more recruits to begin with come to the same.
        self._too_young = ~np.logical_or.accumulate(informed.any(axis=0))
        self._too_young &= free_recruits and phases.first_numbers > 0 and not penalised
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
        self.idle_steepness = (
            free_recruits and phases.steepness > 0 and not recruitment.steepness_penalty.weight
        )

    def block_ages(self, number: int) -> np.ndarray:
        """The ages at which the data bear on a block of fleet selectivity."""
        years = np.any([fleet.blocks == number for fleet in self.file.fleets], axis=0)
        return np.asarray(self._informed[years].any(axis=0) & ~self._too_young)
