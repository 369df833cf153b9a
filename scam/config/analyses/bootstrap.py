"""Schema of the ``bootstrap`` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scam import limits
from scam.config.base import Section, Seed, Value

Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class Redraw(Value):
    """The distribution from which a fixed input is drawn anew in each replicate."""

    uniform: Pair | None = None
    """The lowest and highest value."""
    normal: Pair | None = None
    """The mean and standard deviation."""
    lognormal: Pair | None = None
    """The median and log-scale standard deviation."""
    bounds: Pair | None = None
    """Truncate a normal or lognormal to this range."""

    @model_validator(mode="after")
    def _well_formed(self) -> Self:
        if sum(pair is not None for pair in (self.uniform, self.normal, self.lognormal)) != 1:
            raise ValueError("give one of uniform, normal and lognormal")
        if self.uniform and self.bounds:
            raise ValueError("a uniform has its own bounds; remove bounds")
        if any(pair and pair[0] >= pair[1] for pair in (self.uniform, self.bounds)):
            raise ValueError("write a range as [lowest, highest]")
        if (self.normal and self.normal[1] <= 0) or (self.lognormal and min(self.lognormal) <= 0):
            raise ValueError("a standard deviation, and a lognormal's median, must be above 0")
        return self


class Bootstrap(Section):
    """An ensemble of refits, each to the data, penalties and priors drawn anew."""

    replicates: Annotated[int, Field(ge=2, le=limits.REPLICATES)] = 200
    """How many."""
    resample: Literal["data_and_priors", "data_only"] = "data_and_priors"
    """`data_only` keeps the centres of the penalties and priors in place, and so leaves their
    uncertainty out: its intervals are too narrow for MSY, the last recruitments and projections."""
    around: Literal["observed", "fitted"] = "observed"
    """Resample around the observations and the priors' centres, or around the base fit."""
    redraw: dict[str, Redraw] = {}
    """Fixed inputs to draw anew, by dotted key."""
    seed: Seed | None = None
    """By default the file's `seed`."""
