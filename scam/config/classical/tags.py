"""Schema of the analyses of tag returns."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scam.config.base import NonNegative, Positive, Section
from scam.config.classical.base import Records

Loss = Annotated[float, Field(ge=0, lt=1)]
Rate = Annotated[float, Field(gt=0, le=1)]
TagModel = Literal["one_f", "f_by_release", "f_by_calendar_year", "own_first_year_f"]


class Taggers(Section):
    """Scale down the releases of taggers whose fish were recovered less often."""

    data: Records
    """Columns `area`, `release_year`, `tagger`, `tagged` and `recovered`, for fish tagged side by
    side. `releases` must then hold the numbers tagged before any adjustment."""
    reference: str
    """The tagger whose recovery rate is the standard."""


class Sequential(Section):
    """Exploitation by area and age, and tag loss, from fish tagged before they are fished."""

    recoveries: Records
    """Columns `area`, `age` and `recovered`."""
    releases: Records | None = None
    """Columns `area` and `tagged`, to estimate tag loss."""
    years_before_fishing: NonNegative | None = None
    """With `releases`: the time from tagging to the start of the first age's season."""
    natural_mortality: Positive | None = None
    """M per year; by default the estimate from `tagging.releases`."""
    exploitation_rate: Rate | None = None
    """u at each area's last age; by default the estimate from `tagging.releases`."""
    whole_fish: bool = False
    """Round the numbers alive at each step, as Ahrenholz (1981) did."""

    @model_validator(mode="after")
    def _timed(self) -> Self:
        if (self.releases is None) != (self.years_before_fishing is None):
            raise ValueError("releases and years_before_fishing go together; give both or neither")
        return self


class Availability(Section):
    """The relative availability of each area's fish to each port (Ahrenholz 1981, Eq. 1)."""

    recoveries: Records
    """Columns `area`, `year_class`, `age`, `port` and `recovered`. No row means no recoveries."""
    effort: Records
    """Columns `port`, `year`, `effort`, and `catch` in numbers."""


class Tagging(Section):
    """Mortality from tag returns (Ahrenholz 1981)."""

    releases: Records | None = None
    """Columns `area`, `release_year`, `tagged`, and `recovered_year1`, `recovered_year2` and so on.
    Optional: `first_year` (2 for a type C error, 0 to leave the release out of the mean),
    `unadjusted_year1`, ... to weight the regression, and `z`, a known total mortality."""
    tag_loss: Loss = 0.0
    """The share of tags lost at once to death and shedding, a type A error."""
    reporting_rate: Rate = 1.0
    """The share of recaptured tags that are in the table, the other type A error."""
    years_used: Annotated[int, Field(ge=2, le=50)] = 3
    """The number of years at large over which Z is taken as constant."""
    tag_losses: Annotated[list[Loss], Field(max_length=100)] = []
    """Other values of `tag_loss` to try."""
    likelihood: list[TagModel] = ["one_f"]
    """The multinomial models to fit, each with one M."""
    taggers: Taggers | None = None
    """The adjustment for taggers."""
    sequential: Sequential | None = None
    """Sequential analysis by area."""
    availability: Availability | None = None
    """Relative availability to ports."""

    @model_validator(mode="after")
    def _has_releases(self) -> Self:
        later = self.sequential
        borrows = later is not None and None in (later.natural_mortality, later.exploitation_rate)
        if self.releases is None and borrows:
            raise ValueError("add releases, or give sequential its M and exploitation_rate")
        if self.releases is None and (self.taggers or not (later or self.availability)):
            raise ValueError("add releases, the table of tags released and recovered")
        return self
