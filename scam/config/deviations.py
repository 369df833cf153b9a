"""Schema of yearly deviations, and of the covariates that may drive them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scam import limits
from scam.config.base import Section, TableFile, defaults
from scam.config.parameter import AnyParameter, PositiveParameter


class YearlyDeviations(Section):
    """Normal deviations in every year, which are integrated out; see state-space.md."""

    sd: PositiveParameter = defaults()
    """The standard deviation of the part of each that its neighbours do not explain."""
    year_correlation: AnyParameter | None = None
    """The correlation between successive years: `{}` estimates it. By default there is none."""


class DeviationsAtAge(YearlyDeviations):
    """Normal deviations in every year, for each age or each parameter of a curve."""

    age_correlation: AnyParameter | None = None
    """The same between neighbouring ages, or between successive parameters of a curve."""
    shared: bool = False
    """One deviation a year serves them all."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.shared and self.age_correlation is not None:
            raise ValueError("a shared deviation has no age_correlation; remove one")
        return self


class Effect(Section):
    """Multiplies something by exp(`slope` x), where x is the covariate less its `centre`."""

    lag: Annotated[int, Field(ge=0, le=50)] = 0
    """The covariate acts this many years later."""
    slope: AnyParameter = defaults()
    """The change in the logarithm for each unit of the covariate."""


class RecruitmentEffect(Effect):
    """The effect on recruitment. Its `lag` counts back from the year in which recruits arrive."""

    form: Literal["controlling", "limiting", "masking"] = "controlling"
    """It multiplies the recruits; or the curve's density dependence, beta; or the spawning output
    that the curve is given."""


class Covariate(TableFile):
    """A yearly quantity, such as temperature, that is observed with normal error. Its true values
    are random effects. A blank or absent year is unobserved, and years outside `years` count."""

    column: str | None = None
    """The column of values, where the table has several."""
    sd: str | PositiveParameter = "sd"
    """The standard deviation of the observations: a column, a number, or `{}` to estimate one."""
    process: Literal["ar1", "random_walk"] = "ar1"
    """The true values return to a mean, or wander."""
    level: AnyParameter = defaults()
    """That mean, or the walk's first value."""
    process_sd: PositiveParameter = defaults()
    """The standard deviation of each year's step."""
    year_correlation: AnyParameter = defaults()
    """`ar1`: the correlation between successive years."""
    centre: float = 0.0
    """The value at which it has no effect."""
    recruitment: RecruitmentEffect | None = None
    """Its effect on recruitment."""
    natural_mortality: Effect | None = None
    """Its effect on natural mortality at every age."""
    catchability: Annotated[dict[str, Effect], Field(max_length=limits.SERIES)] = {}
    """Its effect on the catchability of each index named."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.process == "random_walk" and "year_correlation" in self.model_fields_set:
            raise ValueError("year_correlation cannot be used with process: random_walk; remove it")
        return self

    @property
    def effects(self) -> dict[str, Effect]:
        """Each of them, by its dotted key within this section."""
        found = {"recruitment": self.recruitment, "natural_mortality": self.natural_mortality}
        found |= {f"catchability.{name}": effect for name, effect in self.catchability.items()}
        return {key: effect for key, effect in found.items() if effect is not None}
