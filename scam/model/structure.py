"""The two halves of a model: its structure, which is compiled, and its data, which are passed in.

Anything that is a number or a mask belongs in ``Data``, so that changing it needs no compiling.
Shapes use Y for years (padded to the stock's horizon), T for Y plus the lead-in years, A for ages,
K for fleets, I for indices, S for series (landings, discards, indices), and for a stack of
observations n for their number and B for their bins.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

Values = Any  # a NumPy or JAX array
TOTALS = "total lognormal"  # the stack of every series' yearly total, in their order
STATES = "states"  # the group of a state-space model's log numbers and log F, year after year
SURVIVAL, F_AT_AGE = "survival", "F at age"  # the processes that move them


def contiguous(values: Any) -> Any:
    """Nested tuples and dicts with each array in C order, which reaches compiled code fastest."""
    if values is None:
        return None
    if isinstance(values, dict):
        return {key: contiguous(part) for key, part in values.items()}
    if not isinstance(values, tuple):
        return np.asarray(values, order="C")
    parts = map(contiguous, values)
    return type(values)(*parts) if hasattr(values, "_fields") else tuple(parts)


class Stack(NamedTuple):
    """Observations of one kind and distribution. Computed apart, each would add to compiling."""

    name: str
    kind: str
    distribution: str
    series: tuple[int, ...]  # whose fish each is of
    weights: tuple[int | None, ...]  # with which the fish are weighed; None for numbers
    parameters: tuple[tuple[str, bool], ...]  # each of the distribution's, and if it is a log
    components: tuple[int, ...]  # the position of each among the objective's
    is_binned: bool  # each has several values in a year
    mixes_ages: bool  # false if each bin is one age, so that ``to_bins`` is diagonal

    def group(self, parameter: str) -> str:
        """The group that holds one of its parameters, with an entry for each observation."""
        return f"{self.name} {parameter}"


class Cell(NamedTuple):
    """What one column of a state-space model's observations is of. Ages are positions."""

    kind: str  # catch, at_time, average, spawning_output or fishable_biomass
    first: int
    last: int
    weight: int | None  # with which the fish are weighed; None for numbers

    @property
    def is_one_age(self) -> bool:
        return self.first == self.last and self.weight is None


class Columns(NamedTuple):
    """One series of a state-space model."""

    cells: tuple[Cell, ...]
    correlation: str
    longest_gap: int  # under ar1, the most bins from one fitted cell to the next in its year


class StateSpace(NamedTuple):
    f_ages: tuple[tuple[bool, ...], ...]  # as in ``States``
    f_form: str  # the correlation of the random walks, or separable
    recruits_walk: bool  # they scatter about last year's, and the curve is only for advice


@dataclass(frozen=True)
class Structure:
    """What shapes the computation. Weights are named by their position in ``Data.sizes``."""

    first_age: int
    plus_group: bool
    lead_in_years: int
    groups: tuple[tuple[str, int], ...]  # each group of parameters, and its size
    log_scale: tuple[bool, ...]  # for each parameter, whether the vector holds its logarithm
    allometric_age: int | None  # position of the adult age, when M follows from weight
    spawning_size: int
    january_weight: int
    curve: str
    scaled_by_output: bool  # the curve's scale is unfished spawning output, not R0
    lag: int
    by_deviations: bool  # the parameters are deviations, not log recruits
    sum_to_zero: bool
    initial: str
    initial_penalty: str | None
    selectivity: tuple[tuple[str, bool], ...]  # each group of blocks: its form, and if rescaled
    pooled_blocks: tuple[tuple[int, int], ...]  # blocks, and the age whose value older fish take
    discarding: tuple[int, ...]  # the fleets with discards
    fleet_weights: tuple[int, ...]  # the weight of each fleet's landings
    spawning_indices: tuple[int, ...]
    drifting_indices: tuple[int, ...]
    stacks: tuple[Stack, ...]
    penalties: tuple[str, ...]  # the components that follow those of the data
    priors: tuple[tuple[str, tuple[int, ...]], ...]  # each distribution, and its parameters
    constants: str
    states: StateSpace | None
    measured: tuple[Columns, ...]  # a state-space model has these in place of stacks


class Biology(NamedTuple):
    natural_mortality: Values  # (Y, A); where allometric, M at the adult age
    exponent: Values  # () of weight, where allometric
    maturity: Values  # (Y, A)
    female_fraction: Values  # (Y, A)
    sizes: Values  # (inputs, Y, A) weights and fecundity; the first is biology.weight
    fishing_before_spawning: Values  # (Y, A) share of F
    natural_before_spawning: Values  # (Y, A) share of M
    fecundity_year: Values  # (Y,) whose fecundity each year's spawning output uses
    unfished_year: Values  # (Y,) whose biology gives each year's phi0
    biomass_factor: Values  # () numbers x weight -> biomass
    spawning_factor: Values  # () numbers x fecundity or weight -> spawning output


class Deviations(NamedTuple):
    used: Values  # (T,) 1 up to the last year assessed
    bias_correction: Values  # () 1 or 0
    normalised: Values  # () 1 to include log sigma, as estimating sigma needs
    log_weight: Values  # () multiplies ASAP3's sum of log expected recruits
    initial_centre: Values  # (A,) the expected values of the first year's numbers
    initial_log_weight: Values  # () multiplies ASAP3's sum of log expected numbers


class Fishing(NamedTuple):
    spread: Values  # (K, Y, Y) each year's log F as a combination of the parameters
    fished: Values  # (K, Y) 0 in years of zero catch
    blocks: Values  # (K + I, Y, blocks + 1) membership; the last block selects every age
    landed_ages: Values  # (K, A) 1 for the ages that the landings count
    released: Values  # (discarding fleets, Y, A)
    release_mortality: Values  # (discarding fleets,)
    changes: Values  # (K, Y, Y) successive differences of log F; or empty
    soft_maximum: Values  # (K, Y) infinite where there is none; or empty


class Indices(NamedTuple):
    timing: Values  # (I,) fraction of the year
    averaged: Values  # (I,) true for the mean over the year


class Observed(NamedTuple):
    """A stack's numbers; ``inputs.observations.Observation`` explains them."""

    values: Values  # (n, Y, B) 1 where not used
    used: Values  # (n, Y) true or false
    precision: Values  # (n, Y) 1 where not used
    weight: Values  # (n,)
    to_bins: Values  # (n, A, columns)
    options: dict[str, Values]  # each (n,)


class Spread(NamedTuple):
    """The normal density of a process's innovations. Each array has their shape."""

    centre: Values  # zero, but in a bootstrap's replicate
    sigma: Values  # 0 where a parameter gives it
    weight: Values  # 0 where there is no term


class States(NamedTuple):
    """A state-space model's processes, with S for the number of F states."""

    f_ages: Values  # (S, A) 1 at the ages of each
    to_states: dict[str, Values]  # by group of parameters, (ages, S or years, its size)
    first_precision: Values  # () of a prior about 0 on the first year's states; 0 for a flat one


class Measurements(NamedTuple):
    """A state-space model's observations. Each is (Y, B), with all series side by side."""

    values: Values  # 1 where missing
    weight: Values  # 0 where missing
    given_log_sd: Values  # what a weight or a given variance adds
    estimated: Values  # 0 where the variance is given
    linked: Values  # 1 where the variance follows the prediction
    missing: Values  # 1 for those of the linked cells that are blank within their table
    previous: Values  # (steps, Y, B) 1 where the last age seen, under AR1, is so many steps back
    patterns: tuple[Any, ...]  # if unstructured: the sets of ages seen (P, ages), and when (Y, P)
    to_cells: dict[str, Values]  # by group of parameters, (B, its size) or (Y, B, its size)


class Data(NamedTuple):
    biology: Biology
    deviations: Deviations
    fishing: Fishing
    indices: Indices
    observed: dict[str, Observed]  # by stack
    processes: dict[str, Spread]  # by component
    priors: tuple[Values, ...]  # for each distribution, rows of two parameters and a weight
    offsets: Values  # (components,) terms that no parameter changes
    states: Any = None  # ``States``, in a state-space model
    measured: Any = None  # and its ``Measurements``
