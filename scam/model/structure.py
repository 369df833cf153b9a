"""The two halves of a model: its structure, which is compiled, and its data, which are passed in.

Anything that is a number or a mask belongs in ``Data``, so that changing it needs no compiling.
Shapes use Y for years (padded to the stock's horizon), T for Y plus the lead-in years, A for ages,
K for fleets, I for indices, S for series (landings, discards, indices) and C for compositions.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

Values = Any  # a NumPy or JAX array


def contiguous(values: Any) -> Any:
    """Nested tuples with each array in C order, the form that reaches compiled code fastest."""
    if not isinstance(values, tuple):
        return np.asarray(values, order="C")
    parts = map(contiguous, values)
    return type(values)(*parts) if hasattr(values, "_fields") else tuple(parts)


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
    total_weights: tuple[int | None, ...]  # for each series; None where it is in numbers
    fleet_weights: tuple[int, ...]  # the weight of each fleet's landings
    spawning_indices: tuple[int, ...]
    drifting_indices: tuple[int, ...]
    compositions: tuple[int, ...]  # the series of each composition
    composition_weights: tuple[int | None, ...]
    dirichlet: tuple[int, ...]  # the compositions that are Dirichlet-multinomial
    pooled: bool  # whether any composition pools older ages
    f_changes: bool
    soft_maximum: bool
    priors: tuple[tuple[str, tuple[int, ...]], ...]  # each distribution, and its parameters
    constants: str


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
    sigma: Values  # (T,) the standard deviation, where it is not the parameter sigma; else 0
    bias_correction: Values  # () 1 or 0
    weight: Values  # ()
    normalised: Values  # () 1 to include log sigma, as estimating sigma needs
    log_weight: Values  # () multiplies ASAP3's sum of log expected recruits
    initial_precision: Values  # () weight / sigma^2 of the first year's numbers
    initial_centre: Values  # (A,) their expected values
    initial_log_weight: Values  # () multiplies ASAP3's sum of log expected numbers


class Fishing(NamedTuple):
    spread: Values  # (K, Y, Y) each year's log F as a combination of the parameters
    fished: Values  # (K, Y) 0 in years of zero catch
    blocks: Values  # (K + I, Y, blocks + 1) membership; the last block selects every age
    released: Values  # (discarding fleets, Y, A)
    release_mortality: Values  # (discarding fleets,)
    changes: Values  # (K, Y, Y) successive differences of log F, over their sigma; or empty
    soft_maximum: Values  # (K, Y) infinite where there is none; or empty


class Totals(NamedTuple):
    observed: Values  # (S, Y) 1 where not used
    sigma: Values  # (S, Y)
    weight: Values  # (S, Y) 0 where not used
    constant: Values  # (S,)
    bias_correction: Values  # () 1 or 0
    ages: Values  # (S, A) 1 for the ages counted
    timing: Values  # (I,) fraction of the year
    averaged: Values  # (I,) true for the mean over the year
    drift_precision: Values  # (drifting indices,) weight / sigma^2


class Compositions(NamedTuple):
    observed: Values  # (C, Y, A) proportions
    sample_size: Values  # (C, Y) 0 where not used
    weight: Values  # (C,)
    constant: Values  # (C,)
    bins: Values  # (C, A) 1 for the ages fitted
    older: Values  # (C, A) 1 for the ages pooled into the last bin
    last_bin: Values  # (C, A) 1 for the last bin


class Penalised(NamedTuple):
    """A value for each term of the normal penalties. An array is empty without its penalty."""

    recruitment: Values  # (T,) deviations of log recruits from the curve
    initial: Values  # (A,) the first year's log numbers, less their expected values
    f_changes: Values  # (K, Y) changes in log F, over their standard deviation
    drift: Values  # (drifting indices, Y) changes in log catchability


class Data(NamedTuple):
    biology: Biology
    deviations: Deviations
    fishing: Fishing
    totals: Totals
    compositions: Compositions
    centres: Penalised  # what the penalties pull toward: zero, but in a bootstrap's replicate
    priors: tuple[Values, ...]  # for each distribution, rows of two parameters and a weight
    offsets: Values  # (components,) terms that no parameter changes
