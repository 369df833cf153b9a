"""The content of an ASAP3 input file.

Values are as the file has them: negative missing codes, and CVs of zero or less (which ASAP takes
as 100), are left in place. Ages count from 1, as in ASAP. Pointers to weight matrices, blocks and
fleets are positions in the tuples here, so they count from 0. ASAP's lambda is called ``weight``
in a ``Penalty`` and ``..._lambda`` elsewhere.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

SelectivityForm = Literal["by_age", "logistic", "double_logistic"]
Units = Literal["biomass", "numbers"]


@dataclass(frozen=True)
class Penalty:
    """A lognormal penalty: its multiplier (lambda) and its CV."""

    weight: float
    cv: float


@dataclass(frozen=True)
class SelectivityParameter:
    """One row of a selectivity table. A phase of zero or less fixes it at its guess."""

    guess: float
    phase: int
    penalty: Penalty


@dataclass(frozen=True)
class AsapSelectivity:
    """A selectivity table, which holds rows for all three forms whichever is chosen."""

    form: SelectivityForm
    by_age: tuple[SelectivityParameter, ...]
    logistic: tuple[SelectivityParameter, ...]
    """Midpoint and width."""
    double_logistic: tuple[SelectivityParameter, ...]
    """Midpoint and width of the rise, then of the fall."""

    @property
    def parameters(self) -> tuple[SelectivityParameter, ...]:
        """The rows of the chosen form."""
        return tuple(getattr(self, self.form))


@dataclass(frozen=True, eq=False)
class AsapRemovals:
    """A fleet's landed catch, or its discards."""

    at_age: np.ndarray
    """Numbers or proportions, (years, ages)."""
    total: np.ndarray
    """Weight, (years,)."""
    cv: np.ndarray
    sample_size: np.ndarray
    total_lambda: float
    weight_matrix: int


@dataclass(frozen=True, eq=False)
class AsapFleet:
    name: str
    blocks: np.ndarray
    """Each year's position in ``AsapFile.blocks``. Fleets may share a block."""
    first_age: int
    last_age: int
    catch: AsapRemovals
    discards: AsapRemovals
    proportion_released: np.ndarray
    """(years, ages)."""
    release_mortality: float
    first_f_guess: float
    first_f_penalty: Penalty
    f_deviations_penalty: Penalty
    directed: bool
    """Whether a projection scales this fleet's F to meet its target."""


@dataclass(frozen=True, eq=False)
class AsapIndex:
    """An index. Codes that have no effect on the fit are not checked, and may be None."""

    name: str
    used: bool
    total_units: Units | None
    composition_units: Units | None
    weight_matrix: int | None
    month: float
    """1 is 1 January, and -1 is the average over the year. ASAP allows any other value."""
    linked_fleet: int | None
    """The fleet whose selectivity stands in for the index's own."""
    selectivity: AsapSelectivity
    first_age: int
    last_age: int
    fit_composition: bool
    years: np.ndarray
    """The file's own column. In a used index it is the model's year wherever there is a value."""
    values: np.ndarray
    """(years,); zero or less is missing."""
    cv: np.ndarray
    at_age: np.ndarray
    sample_size: np.ndarray
    total_lambda: float
    catchability_guess: float
    catchability_penalty: Penalty
    catchability_deviations_penalty: Penalty


@dataclass(frozen=True)
class AsapPhases:
    """The phase from which each group is estimated; zero or less fixes it."""

    first_f: int
    f_deviations: int
    recruitment_deviations: int
    first_numbers: int
    catchability: int
    catchability_deviations: int
    scaler: int
    steepness: int


@dataclass(frozen=True, eq=False)
class AsapRecruitment:
    cv: np.ndarray
    """(years,)."""
    deviations_lambda: float
    scaler: Literal["unfished_recruits", "unfished_spawning"]
    scaler_guess: float
    scaler_penalty: Penalty
    steepness_guess: float
    steepness_penalty: Penalty


@dataclass(frozen=True)
class AsapProjectionYear:
    year: int
    recruits: float
    """Negative means from the stock-recruit curve."""
    rule: Literal["catch", "f_spr", "f_msy", "f_current", "f"] | None
    """None for an unknown code in a projection that is switched off."""
    target: float
    undirected_f_multiplier: float


@dataclass(frozen=True)
class AsapProjection:
    enabled: bool
    final_year: int
    years: tuple[AsapProjectionYear, ...]


@dataclass(frozen=True)
class AsapMcmc:
    """Settings for MCMC, and for the file of draws that ASAP writes for the program AgePro."""

    enabled: bool
    numbers_in_year_after_last: bool
    draws: int
    thinning: int
    seed: int
    agepro_recruitment: Literal["curve", "geometric_mean"] | None
    agepro_first_year: int
    agepro_last_year: int


@dataclass(frozen=True, eq=False)
class AsapFile:
    """Every field of an ASAP3 input file. Matrices are (years, ages)."""

    title: str
    years: np.ndarray
    ages: np.ndarray
    """1 up to the plus group."""
    natural_mortality: np.ndarray
    maturity: np.ndarray
    maturity_is_fecundity: bool
    """If true, spawning output is not multiplied by weight."""
    spawning_time: float
    weight_matrices: tuple[np.ndarray, ...]
    total_catch_weight_matrix: int
    total_discard_weight_matrix: int
    spawning_weight_matrix: int
    january_weight_matrix: int
    blocks: tuple[AsapSelectivity, ...]
    fleets: tuple[AsapFleet, ...]
    indices: tuple[AsapIndex, ...]
    """All of them, used or not."""
    mean_f_first_age: int
    mean_f_last_age: int
    mean_f_weighting: Literal["unweighted", "numbers", "biomass"]
    likelihood_constants: bool
    phases: AsapPhases
    recruitment: AsapRecruitment
    first_numbers_guess: np.ndarray
    """(ages,)."""
    first_numbers_penalty: Penalty
    first_numbers_expected: Literal["equilibrium", "guesses"]
    """What the penalty pulls the first year's numbers towards."""
    maximum_f: float
    ignore_guesses: bool
    projection: AsapProjection
    mcmc: AsapMcmc
    write_rdat: bool
    notes: tuple[str, ...]
    """Anything that the reader passed over or supplied, to be shown to the user."""
