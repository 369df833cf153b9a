"""Schema of the ``sensitivities`` section."""

import itertools
import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scam import limits
from scam.config.base import Section, Value, shorthand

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
