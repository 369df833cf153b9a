"""Schema of the batches of refits."""

import itertools
import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scam import limits
from scam.config.base import Positive, Section, Seed, Value, shorthand

Changes = dict[str, Any]


class SensitivityGrid(Section):
    """Every combination of some values."""

    values: Annotated[dict[str, Annotated[list[Any], Field(min_length=1)]], Field(min_length=1)]
    """The values of each dotted key."""

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        count = math.prod(len(values) for values in self.values.values())
        if count > limits.REFITS:
            raise ValueError(
                f"{count} combinations is over the limit of {limits.REFITS}; use fewer"
            )
        return self

    def combinations(self) -> list[Changes]:
        rows = itertools.product(*self.values.values())
        return [dict(zip(self.values, row, strict=True)) for row in rows]


class Sensitivity(Value):
    """One named sensitivity: dotted keys and their new values, or one of the keys below."""

    changes: Changes | None = None
    """The keys to change. They may also stand alone, without `changes`."""
    grid: Annotated[
        SensitivityGrid | None,
        shorthand(
            lambda value: (
                {"values": value}
                if isinstance(value, dict) and list(value) != ["values"]
                else value
            ),
            dict[str, list[Any]] | SensitivityGrid,
        ),
    ] = None
    """Dotted keys, each with a list of values: one run for each combination."""
    leave_out: Literal["each_index"] | None = None
    """One run without each index in turn."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.changes, self.grid, self.leave_out)) != 1:
            raise ValueError("give dotted keys with values, a grid, or leave_out: only one of them")
        return self


def _changes_alone(value: Any) -> Any:
    if isinstance(value, dict) and not value.keys() & {"changes", "grid", "leave_out"}:
        return {"changes": value}
    return value


NamedSensitivity = Annotated[Sensitivity, shorthand(_changes_alone, Changes | Sensitivity)]


class Retrospective(Section):
    """Refits with the last years removed, one more each time."""

    peels: Annotated[int, Field(ge=1, le=100)] = 5
    """How many."""


class Jitter(Section):
    """Refits from scattered start values, to look for a better optimum."""

    starts: Annotated[int, Field(ge=1, le=limits.REFITS)] = 20
    """How many."""
    sd: Positive = 0.3
    """The scatter: a standard deviation on the log scale, or for bounded parameters that are
    not on that scale, this share of half their range."""
    seed: Seed | None = None
    """By default the file's `seed`."""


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


class Reweighting(Section):
    """Francis reweighting of the age compositions, reported beside the base fit."""

    iterations: Annotated[int, Field(ge=1, le=50)] = 10
    """The most refits. They stop once no multiplier changes by over 1%."""
