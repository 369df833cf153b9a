"""Schema of the ``profiles`` section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from scam.config.base import Value, shorthand


class Profile(Value):
    """The values at which one parameter or input is held. A list may stand alone."""

    values: Annotated[list[float], Field(min_length=1, max_length=1000)] | None = None
    """The values."""
    lowest: float | None = None
    """In place of `values`: the first of evenly spaced ones."""
    highest: float | None = None
    """The last of them."""
    points: Annotated[int, Field(ge=2, le=1000)] = 9
    """How many."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if [self.lowest is None, self.highest is None] != [self.values is not None] * 2:
            raise ValueError("give a list of values, or lowest and highest")
        return self

    def grid(self) -> list[float]:
        if self.lowest is None or self.highest is None:
            return list(self.values or [])
        step = (self.highest - self.lowest) / (self.points - 1)
        return [float(f"{self.lowest + step * point:.12g}") for point in range(self.points)]


ProfileValues = Annotated[
    Profile,
    shorthand(lambda v: {"values": v} if isinstance(v, list) else v, list[float] | Profile),
]
