"""The building blocks that every section of the schema shares."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
YearOrAge = Annotated[int, Field(ge=-100_000, le=100_000)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]


class Section(BaseModel):
    """A mapping in the YAML. The docstring under each field is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        strict=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )


class Value(Section):
    """A mapping that stands for one value, so that an override replaces it whole."""


def shorthand(expand: Callable[[Any], Any], accepts: Any) -> BeforeValidator:
    """Let a section be written in a short form, which ``expand`` turns into the mapping.

    One model per key, rather than a union, gives one error for one mistake. ``accepts`` is the
    union of all forms, for the JSON Schema.
    """
    return BeforeValidator(expand, json_schema_input_type=accepts)


class TableOptions(Section):
    """How to read a table, for the cases that the file itself leaves open."""

    sheet: str | None = None
    """The sheet of an xlsx workbook that has several."""
    missing: list[float | str] = []
    """Codes that mean "no value", besides a blank and NA."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where a number such as 1,234 could be read either way."""
    encoding: str | None = None
    """The text encoding, such as cp1251, where it is not detected."""
    season_year: Literal["first", "last"] | None = None
    """The year that a season such as 2011/12 stands for. By default the first, with a warning."""


class TableFile(TableOptions):
    """A table in a CSV, TSV, text or xlsx file."""

    file: str
    """The path, relative to the YAML file."""


def file_by_name(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


TableSource = Annotated[TableFile, shorthand(file_by_name, str | TableFile)]


class AtAge(TableOptions, Value):
    """Values by age, or by year and age. A number, a list or a file name may stand alone."""

    value: float | None = None
    """One value for every age."""
    values: list[float] | None = None
    """One value for each age, youngest first."""
    file: str | None = None
    """A table by age, or by year and age."""
    column: str | None = None
    """The column of values, where the table has a row for each age and several columns."""
    missing_years: Literal["refuse", "nearest", "mean"] = "refuse"
    """Where the table lacks a year: stop, use the nearest year, or use the mean of the years."""
    growth: Literal["weight", "fecundity"] | None = None
    """Take the values from the fitted curves of the `growth` section."""
    at: Fraction = 0.0
    """With `growth`: the time of year at which size is taken."""

    def sources(self) -> list[Any]:
        return [self.value, self.values, self.file, self.growth]

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in self.sources()) != 1:
            raise ValueError("give exactly one source: a number, a list, a file or a formula")
        return self


def expand_at_age(value: Any) -> Any:
    if isinstance(value, list):
        return {"values": value}
    if isinstance(value, int | float):
        return {"value": value}
    return file_by_name(value)


ByAge = Annotated[AtAge, shorthand(expand_at_age, float | list[float] | str | AtAge)]


class Span(Section):
    """A run of years or ages, both ends included."""

    first: YearOrAge
    """The first."""
    last: YearOrAge
    """The last."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.last < self.first:
            raise ValueError(f"last ({self.last}) is before first ({self.first}); swap them")
        return self

    def __len__(self) -> int:
        return self.last - self.first + 1


def defaults() -> Any:
    """A field whose default is its section with nothing set."""
    return Field(default={}, validate_default=True)
