"""The parameters, fleets and indices of an ASAP3 input file.

Values are as the file has them: negative missing codes, and CVs of zero or less (which ASAP takes
as 100), are left in place. Ages count from 1, as in ASAP. Pointers to weight matrices, blocks and
fleets are positions in the file's tuples, so they count from 0.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

Units = Literal["biomass", "numbers"]


class AsapParameter(NamedTuple):
    """A guess, which a phase of zero or less fixes, and its lognormal penalty's lambda and CV."""

    guess: float
    phase: int
    weight: float = 0.0
    cv: float = 0.0

    @property
    def is_free(self) -> bool:
        """Whether it is estimated with no penalty."""
        return self.phase > 0 and not self.weight

    @property
    def is_penalised(self) -> bool:
        return self.phase > 0 and self.weight != 0


class AsapSelectivity(NamedTuple):
    form: Literal["by_age", "logistic", "double_logistic"]
    parameters: tuple[AsapParameter, ...]
    """One for each age, or the midpoint and width of the rise, and then of any fall."""


@dataclass(frozen=True, eq=False)
class AsapSeries:
    """A fleet's landed catch, its discards, or an index."""

    at_age: np.ndarray
    """Numbers or proportions, (years, ages)."""
    total: np.ndarray
    """(years,). A catch is a weight. An index of zero or less is missing."""
    cv: np.ndarray
    sample_size: np.ndarray
    total_lambda: float
    weight_matrix: int
    first_age: int
    last_age: int

    @property
    def covered(self) -> np.ndarray:
        """Its range of ages, as a mask of all the file's."""
        ages = np.arange(self.at_age.shape[1]) + 1
        return (ages >= self.first_age) & (ages <= self.last_age)


@dataclass(frozen=True, eq=False)
class AsapFleet:
    name: str
    blocks: np.ndarray
    """Each year's position in ``AsapFile.blocks``. Fleets may share a block."""
    catch: AsapSeries
    discards: AsapSeries
    proportion_released: np.ndarray
    """(years, ages)."""
    release_mortality: float
    first_f: AsapParameter
    f_deviations: AsapParameter
    directed: bool
    """Whether a projection scales this fleet's F to meet its target."""

    @property
    def idle_years(self) -> np.ndarray:
        """The years in which it neither lands nor discards, so that scam gives it an F of 0."""
        discarding = (self.discards.total > 0) & (self.proportion_released > 0).any(axis=1)
        return (self.catch.total == 0) & ~discarding


@dataclass(frozen=True, eq=False)
class AsapIndex(AsapSeries):
    """An index. Codes and pointers that have no effect on the fit are not checked."""

    name: str
    used: bool
    total_units: Units | None
    composition_units: Units | None
    month: float
    """1 is 1 January, and -1 is the average over the year. ASAP allows any other value."""
    linked_fleet: int | None
    """The fleet whose selectivity stands in for the index's own."""
    selectivity: AsapSelectivity
    fit_composition: bool
    catchability: AsapParameter
    catchability_deviations: AsapParameter
