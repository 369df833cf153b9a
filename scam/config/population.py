"""Schema of the population: its ages, units and biology."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scam.config.base import (
    AtAge,
    ByAge,
    Fraction,
    Positive,
    Section,
    Span,
    TableFile,
    expand_at_age,
    shorthand,
)
from scam.config.deviations import DeviationsAtAge
from scam.config.parameter import (
    PositiveParameter,
    fixed_at,
)

Count = Literal["ones", "thousands", "millions", "billions", "trillions"]
Mass = Literal["g", "kg", "t", "kt", "lb", "klb"]
COUNTS = {"ones": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9, "trillions": 1e12}
GRAMS = {"g": 1.0, "kg": 1e3, "t": 1e6, "kt": 1e9, "lb": 453.59237, "klb": 453592.37}


class Ages(Span):
    """The model's ages in years, both ends included."""

    plus: bool = True
    """Whether the last age holds all older fish."""


class Units(Section):
    """The units of the inputs and outputs. Without them nothing is converted."""

    numbers: Count
    """Numbers of fish: recruits, abundance, and catches given in numbers."""
    weight: Mass
    """The weight of one fish."""
    biomass: Mass
    """Catches given in weight, biomass and spawning biomass."""
    eggs: Count = "ones"
    """Spawning output, where `biology.fecundity` gives eggs per female."""
    spawning_output: Annotated[str, Field(min_length=1, max_length=100)] | None = None
    """In place of `eggs`: the name of any other unit, such as `t of gonads`. Spawning output is
    then numbers times `biology.fecundity`, with no conversion."""

    @property
    def biomass_factor(self) -> float:
        """Turns numbers times weight into biomass."""
        return COUNTS[self.numbers] * GRAMS[self.weight] / GRAMS[self.biomass]

    @property
    def egg_factor(self) -> float:
        """Turns numbers times eggs per female into spawning output."""
        return 1.0 if self.spawning_output else COUNTS[self.numbers] / COUNTS[self.eggs]


class NaturalMortality(AtAge):
    """Natural mortality per year: a number, a list, a table, or a formula."""

    form: Literal["boudreau_dickie"] | None = None
    """Work M out from `biology.weight`, as a power of weight scaled to an adult value."""
    adult_age: int | None = None
    """With `form`: the age at which M is `adult_value`."""
    adult_value: Positive | None = None
    """With `form`: M at that age."""
    exponent: float = -0.33
    """With `form`: the power of weight."""

    def sources(self) -> list[Any]:
        return [*super().sources(), self.form]

    @model_validator(mode="after")
    def _formula_complete(self) -> Self:
        given = [self.adult_age is not None, self.adult_value is not None]
        if given != [self.form is not None] * 2:
            raise ValueError("form: boudreau_dickie, adult_age and adult_value go together")
        return self


class SpawningTime(Section):
    """The shares of a year's mortality that come before spawning. One number sets both."""

    fishing: ByAge
    """The share of fishing mortality."""
    natural: ByAge
    """The share of natural mortality."""


def _same_for_both(value: Any) -> Any:
    return value if isinstance(value, dict) else {"fishing": value, "natural": value}


class Biology(Section):
    """Life history. Each value by age is a number, a list or a table by age or year and age."""

    natural_mortality: Annotated[
        NaturalMortality, shorthand(expand_at_age, float | list[float] | str | NaturalMortality)
    ]
    """Natural mortality per year."""
    natural_mortality_scale: PositiveParameter = fixed_at(1.0)
    """Multiplies natural mortality at every age. Estimate it under a prior, or profile it."""
    natural_mortality_deviations: DeviationsAtAge | None = None
    """Random deviations of log M in every year."""
    maturity: ByAge
    """The share of females that are mature."""
    weight: ByAge
    """The weight of a fish, used wherever no more specific weight is given."""
    spawning_weight: ByAge | None = None
    """Weight at spawning, for spawning biomass."""
    january_weight: ByAge | None = None
    """Weight at the start of the year, for `biomass` and biomass indices."""
    fecundity: ByAge | None = None
    """Eggs per mature female. With it, spawning output is eggs; without, spawning biomass."""
    fecundity_lag: Annotated[int, Field(ge=0, le=10)] = 0
    """Spawning output uses the fecundity (or spawning weight) of this many years before."""
    female_fraction: ByAge = fixed_at(1.0)
    """The share of fish counted in spawning output: 0.5 for females alone."""
    spawning_time: Annotated[SpawningTime, shorthand(_same_for_both, Fraction | SpawningTime)] = (
        fixed_at(0.0)
    )
    """The fraction of the year that has passed at spawning."""

    @model_validator(mode="after")
    def _one_spawning_output(self) -> Self:
        if self.fecundity is not None and self.spawning_weight is not None:
            raise ValueError("spawning_weight has no effect beside fecundity; remove one")
        return self


class YearlyFile(TableFile):
    """One value for each year, in a table."""

    column: str | None = None
    """The column, where the table has several."""
