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
STATES = "states"  # the group of a state-space model's random effects, year after year
SURVIVAL, F_AT_AGE = "survival", "F at age"  # the processes that move its numbers and F
PROCESS_SDS = ("sigma", "survival sd", "F sd", "deviation sd")  # groups that a model may have
# The kinds of ``Field``.
SELECTIVITY, MORTALITY, CATCHABILITY = "selectivity", "natural mortality", "catchability"
COVARIATE, FIRST_NUMBERS = "covariate", "first numbers"
AT_AGES = "selectivity at ages"  # the group of the values that stand in for a curve's
EARLY_RECRUITS, LATE_RECRUITS = "early recruitment", "late recruitment"  # two processes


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
    parameters: tuple[tuple[str, str], ...]  # the distribution's, with any log or tanh scale
    components: tuple[int, ...]  # the position of each among the objective's
    is_binned: bool  # each has several values in a year
    mixes_ages: bool  # false if each bin is one age, so that ``to_bins`` is diagonal
    curves: tuple[tuple[int, ...], ...] = ()  # for lengths, the curves of length that each uses
    selected: tuple[bool, ...] = ()  # and whether its selectivity is ever a function of length

    def group(self, parameter: str) -> str:
        """The group that holds one of its parameters, with an entry for each observation."""
        return f"{self.name} {parameter}"


class Shape(NamedTuple):
    """What a block of selectivity has besides its form. Ages and blocks are positions."""

    curve: int | None = None  # its length at age, for a form by length
    borrowed: tuple[tuple[int, int, int], ...] = ()  # a parameter, and the block and one it takes
    at_ages: tuple[tuple[int, int, int, bool], ...] = ()  # place in AT_AGES, ages, and if a logit
    flat_from: int | None = None
    envelope: tuple[int, ...] = ()


class Recruits(NamedTuple):
    """The options of penalised recruitment."""

    first: int | None = None  # the first row with a deviation, in a model that has a ``Window``
    has_mean: bool = False  # the curve is the median, and a multiplier gives the mean
    lognormal_mean: bool = False
    recent_mean: bool = False
    corrected_centre: bool = False


class Cell(NamedTuple):
    """What one column of the observations is of, in a model with F states. Ages are positions."""

    kind: str  # catch, at_time, average, spawning_output or fishable_biomass
    first: int
    last: int
    weight: int | None  # with which the fish are weighed; None for numbers

    @property
    def is_one_age(self) -> bool:
        return self.first == self.last and self.weight is None


class Columns(NamedTuple):
    """One series of a model with F states."""

    cells: tuple[Cell, ...]
    correlation: str
    longest_gap: int  # under ar1, the most bins from one fitted cell to the next in its year


class Correlations(NamedTuple):
    """Those of a process, as positions in the group ``correlations``; None where it has none."""

    age: int | None = None
    year: int | None = None


class Field(NamedTuple):
    """States that are normal about a level, in some ``rows`` and ``width`` columns of the grid.

    Its standard deviation has its own position in the group ``deviation sd``.
    """

    kind: str
    owner: int  # the block of selectivity, the index or the covariate
    rows: tuple[int, ...]
    column: int
    width: int
    correlations: Correlations
    level: int | None = None  # its position in the group ``levels``; None for a level of 0
    walks: bool = False  # it is a random walk, and the level stands for its first row
    targets: tuple[int, ...] = ()  # the positions of the ages or of a curve's parameters that vary
    by_age: bool = False  # they are ages
    users: tuple[int, ...] = ()  # the fleets, and then indices, that have that block

    @property
    def name(self) -> str:
        return f"{self.kind} {self.owner}"

    @property
    def columns(self) -> slice:
        return slice(self.column, self.column + self.width)


class Effect(NamedTuple):
    """What a covariate acts on. Its slope has its own position in the group ``effects``."""

    kind: str  # natural mortality, catchability, or the form of an effect on recruitment
    covariate: int
    back: int  # a year takes the value so many rows before its own
    index_number: int | None = None

    @property
    def on_recruits(self) -> bool:
        return self.kind not in (MORTALITY, CATCHABILITY)


class StateSpace(NamedTuple):
    """The grid of states: a row for each year, with a few ``before`` and after for other years.

    Its columns are log numbers, then log F, then those of the fields.
    """

    rows: int
    before: int
    years: int
    width: int
    numbers: int  # the columns of log numbers: every age, the recruits alone, or none
    survival: bool  # the older ages are states, and do not just follow from their recruits
    of_recruits: Correlations  # with survival's age correlation only if they are one process
    of_survival: Correlations
    coupled: bool
    recruits_walk: bool  # they scatter about last year's, and the curve is only for advice
    f_ages: tuple[tuple[bool, ...], ...]  # as in ``States``; empty if F is no state
    f_form: str  # the correlation of the random walks, or separable
    fields: tuple[Field, ...]
    effects: tuple[Effect, ...]

    @property
    def in_years(self) -> slice:
        return slice(self.before, self.before + self.years)

    @property
    def f_columns(self) -> slice:
        return slice(self.numbers, self.numbers + len(self.f_ages))

    def of_kind(self, kind: str) -> list[Field]:
        return [field for field in self.fields if field.kind == kind]


@dataclass(frozen=True)
class Structure:
    """What shapes the computation. Weights are named by their position in ``Data.sizes``."""

    first_age: int
    plus_group: bool
    lead_in_years: int
    groups: tuple[tuple[str, int], ...]  # each group of parameters, and its size
    log_scale: tuple[bool, ...]  # for each parameter, whether the vector holds its logarithm
    units: tuple[tuple[int, float], ...]  # the parameters that are searched for in another unit
    allometric_age: int | None  # position of the adult age, when M follows from weight
    spawning_size: int
    january_weight: int
    curve: str
    scaled_by_output: bool  # the curve's scale is unfished spawning output, not R0
    by_coefficients: bool  # it is given by alpha and beta
    free_recruits: bool  # they follow no curve, and their geometric mean stands for one
    lag: int
    by_deviations: bool  # the parameters are deviations, not log recruits
    sum_to_zero: bool
    initial: str  # as in the YAML; or flat, for states with no density
    first_recruits_apart: bool  # they are no part of the process of recruitment
    initial_f: bool  # the equilibrium's parameter is an F, and no multiplier
    initial_f_age: int | None  # the position of its age; None for the most fished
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
    measured: tuple[Columns, ...]  # a model with F states has these in place of stacks
    shapes: tuple[Shape, ...] = ()  # one for each block of selectivity
    length_curves: tuple[bool, ...] = ()  # whether each length at age is given by its means
    discard_fleets: tuple[int, ...] = ()  # those that land nothing
    recruits: Recruits = Recruits()
    curve_size: int | None = None  # the fecundity behind the curve's phi0, if it has its own
    starts_under_initial_f: bool = False  # the first year's fish decline by it within that year

    @property
    def space(self) -> StateSpace:
        assert self.states is not None
        return self.states

    @property
    def effects(self) -> tuple[Effect, ...]:
        return self.states.effects if self.states else ()

    def fields(self, kind: str) -> list[Field]:
        return self.states.of_kind(kind) if self.states else []

    def is_log(self, group: str) -> np.ndarray:
        """``log_scale`` for one group."""
        names, sizes = zip(*self.groups, strict=True)
        first = sum(sizes[: (at := names.index(group))])
        return np.array(self.log_scale[first : first + sizes[at]])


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


class Window(NamedTuple):
    """Where recruits have deviations. Each is (T,)."""

    inside: Values  # 1 in those years
    before: Values
    after: Values
    recent: Values  # the weights of the recruits whose mean later years take


class Deviations(NamedTuple):
    used: Values  # (T,) 1 up to the last year assessed
    bias_correction: Values  # () 1 or 0
    normalised: Values  # () 1 to include log sigma, as estimating sigma needs
    log_weight: Values  # () multiplies ASAP3's sum of log expected recruits
    initial_centre: Values  # (A,) the expected values of the first year's numbers
    initial_log_weight: Values  # () multiplies ASAP3's sum of log expected numbers
    window: Any = None  # ``Window``, unless every year has a deviation and the first is as others
    log_mean: Any = None  # () of the multiplier that gives the mean, if that is a given number


class Fishing(NamedTuple):
    spread: Values  # (K, Y, Y) each year's log F as a combination of the parameters
    fished: Values  # (K, Y) 0 in years of zero catch
    blocks: Values  # (K + I, Y, blocks + 1) membership; the last block selects every age
    landed_ages: Values  # (K, A) 1 for the ages that the landings count
    released: Values  # (discarding fleets, Y, A)
    release_mortality: Values  # (discarding fleets,)
    changes: Values  # (K, Y, Y) successive differences of log F; or empty
    soft_maximum: Values  # (K, Y) infinite where there is none; or empty
    first_years: Any = None  # (K, Y) the weights of the log F that give the F before the first year


class Indices(NamedTuple):
    timing: Values  # (I,) fraction of the year
    averaged: Values  # (I,) true for the mean over the year
    inverse_maximum: Values  # (I,) one over the most that catchability can be, or 0


class Observed(NamedTuple):
    """A stack's numbers; ``inputs.observations.Observation`` explains them."""

    values: Values  # (n, Y, B) 1 where not used
    used: Values  # (n, Y) true or false
    precision: Values  # (n, Y) 1 where not used
    weight: Values  # (n,)
    to_bins: Values  # (n, A, columns)
    options: dict[str, Values]  # each (n,)
    pooling: Any = None  # (n, Y, Y) if any row is of several years
    from_cells: Any = None  # (n, cells, B) for lengths: the cells of ``LengthGrid`` in each bin
    curves: Any = None  # (n, Y, curves) and which length at age each year has


class LengthGrid(NamedTuple):
    """Cells of length that fill every composition's bins. The last has no upper end."""

    edges: Values  # (cells,) the lower ones, from 0
    middles: Values  # (cells,)
    times: Values  # (curves,) of the year
    means: tuple[Values, ...]  # for each curve: (Y, A), (1, A), or empty if it has parameters


class Spread(NamedTuple):
    """The normal density of a process's innovations. Each array has their shape."""

    centre: Values  # zero, but in a bootstrap's replicate
    sigma: Values  # 0 where a parameter gives it
    weight: Values  # 0 where there is no term


class CovariateValues(NamedTuple):
    """A covariate's observations, in the unit of the search. Arrays follow its field's rows."""

    values: Values  # 0 where missing
    weight: Values  # 0 where missing
    log_sd: Values  # what is added to that of the group ``covariate sd``
    centre: Values  # ()


class States(NamedTuple):
    """A state-space model's processes, with S for the number of F states."""

    f_ages: Values  # (S, A) 1 at the ages of each
    to_states: dict[str, Values]  # by group of parameters, (ages, S or years, its size)
    first_precision: Values  # () of a prior about 0 on the first year's states; 0 for a flat one
    bias_correction: Values  # () 1 or 0, for survival
    covariates: tuple[CovariateValues, ...]


class Measurements(NamedTuple):
    """The observations of a model with F states. Each is (Y, B), with the series side by side."""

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
    measured: Any = None  # ``Measurements``, in one with F states
    lengths: Any = None  # ``LengthGrid``, in one with length at age
