"""Schema of yield per recruit and the equilibrium population."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from scam import limits
from scam.config.base import ByAge, Fraction, NonNegative, Positive, Section, Span, defaults
from scam.config.classical.base import Records
from scam.config.classical.curves import Curve, SpawnerMeasure

Grid = Annotated[list[NonNegative], Field(min_length=1, max_length=500)]


class LifeInSteps(Section):
    schedule: Records | None = None
    """Columns `age` and `weight`, with a row for the start of each step and one for the end of the
    last, and optionally `f`, the total over the step. Weight changes exponentially in a step."""
    ages: Span | None = None
    """The whole ages used; by default the schedule's, or else the model's."""
    plus_group: bool | None = None
    """Whether the last year of age repeats without end; by default only as the model's does."""
    fishing_mortality: ByAge | None = None
    """F per year at each whole age, in place of the schedule's `f`."""
    season: Annotated[list[NonNegative], Field(min_length=1, max_length=366)] | None = None
    """With `fishing_mortality`: each step's share of the year's F; by default it is steady."""
    natural_mortality: ByAge | None = None
    """M per year at each whole age; by default the model's, over
    `reference_points.biology_years`."""
    weight: ByAge | None = None
    """Without a schedule: the weight all through each whole age; by default the model's."""
    f_multiple: NonNegative = 1.0
    """The multiple of F for the main result."""
    f_multiples: Grid | None = None
    """The multiples of F in the tables; by default 0 to 3 in steps of 0.1."""
    unit: str = ""
    """The name of the unit of yield: of weight for `yield_per_recruit`, and of recruits times
    weight for `equilibrium`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.schedule is not None and self.weight is not None:
            raise ValueError("the schedule holds the weights; remove weight")
        if self.fishing_mortality is None and (self.schedule is None or self.season is not None):
            raise ValueError("add fishing_mortality, or a schedule with a column f and no season")
        if self.season is not None and not any(self.season):
            raise ValueError("season is all zeros; give the steps with fishing a share")
        return self


class YieldPerRecruit(LifeInSteps):
    """Ricker's seasonal yield per recruit."""

    age_at_entry: NonNegative | None = None
    """No fishing in steps that start before this age. The recruit stays at the first age."""


class KnownCurve(Section):
    """A stock-recruit curve, for recruits at the first age."""

    curve: Curve = "ricker"
    """R = a S exp(-b S), or R = a S / (1 + b S)."""
    a: Positive
    """Recruits per spawner in a very small stock."""
    b: Positive
    """The density dependence, per unit of spawners."""


class RandomRecruits(Section):
    """Recruits drawn uniformly, whatever the spawners, with the file's `seed`."""

    low: NonNegative
    """The fewest recruits."""
    high: Positive
    """The most."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.high < self.low:
            raise ValueError("high is below low; swap them")
        return self


class Simulation(Section):
    """Projections of the population at constant F."""

    years: Annotated[int, Field(ge=2, le=limits.YEARS)] = 50
    """The number of years."""
    numbers: ByAge | None = None
    """The first year's numbers at age; by default the unfished equilibrium."""
    random_recruits: RandomRecruits | None = None
    """Also project with random recruitment."""


class Equilibrium(LifeInSteps):
    """Sustainable yield from a population simulation (Walters 1969; Vaughan 1987)."""

    spawners: SpawnerMeasure
    """What the stock-recruit curve takes: mature numbers, biomass or eggs at the year's start."""
    recruitment: KnownCurve | None = None
    """The curve; by default the fit of the `stock_recruit` section."""
    maturity: ByAge | None = None
    """The share mature at each whole age; by default the model's, over
    `reference_points.biology_years`."""
    fecundity: ByAge | None = None
    """With `spawners: eggs`: eggs per mature female, in the unit that makes numbers times
    fecundity the curve's unit of spawners."""
    female_fraction: Fraction = 1.0
    """The share of fish counted as spawners: 0.5 for females alone. If not given, and the curve
    was fitted to a VPA with the model's biology, it is the model's."""
    numbers_unit: str = ""
    """The name of the unit of recruits."""
    projection: Simulation = defaults()
    """The projections."""

    @model_validator(mode="after")
    def _eggs_known(self) -> Self:
        if (self.spawners == "eggs") != (self.fecundity is not None):
            raise ValueError("fecundity and spawners: eggs go together; give both or neither")
        return self
