"""Schema of parameters that some ages or years share, written by naming those ages and years."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from scam import limits
from scam.config.base import YearOrAge, shorthand
from scam.config.parameter import Parameter
from scam.wording import listed, quoted

# What text stands for, in the words of an error.
GROUP, RUN = "the name of a group, such as ages 2-6", "the name of a range, such as 2-6"
_RUN = re.compile(r"\s*(\d{1,6})\s*(?:-\s*(\d{1,6})\s*)?")
_NAMED = re.compile(r"(age|year)s? +(.*)")


def _numbers(value: Any) -> Any:
    """3, or "2-6", or "1, 4-5", as a list."""
    if type(value) is int:
        return [value]
    if not isinstance(value, str):
        return value
    numbers: list[int] = []
    for part in value.split(","):
        run = _RUN.fullmatch(part)
        first, last = (int(run[1]), int(run[2] or run[1])) if run else (1, 0)
        if last < first or len(numbers) + last - first >= limits.YEARS:
            raise ValueError(f"{quoted(value)} is no list of ages or years; write 3, or 2-6")
        numbers += range(first, last + 1)
    return numbers


def _each_once(numbers: list[int]) -> list[int]:
    if len(set(numbers)) < len(numbers):
        raise ValueError("lists a value twice; remove one")
    return sorted(numbers)


Numbers = Annotated[
    list[YearOrAge],
    Field(min_length=1, max_length=limits.YEARS),
    AfterValidator(_each_once),
    shorthand(_numbers, int | Annotated[str, RUN] | list[int]),
]


def label_of(ages: list[int] | None, years: list[int] | None = None) -> str:
    """Some ages and years in words, such as "years 1993-1995, age 2"."""
    parts = [("year", years), ("age", ages)]
    return ", ".join(f"{noun}{'s' * (len(n) > 1)} {listed(n)}" for noun, n in parts if n)


class Group(Parameter):
    """One parameter for some ages or years. Text such as `age 1`, `ages 2-6` or `year 1993` may
    stand alone, to estimate it."""

    ages: Numbers | None = None
    """Its ages, such as 3 or 2-6; all by default."""
    years: Numbers | None = None
    """Its years, where the parameter can differ by year; all by default."""
    shared: str | None = None
    """A label. Groups of one kind that have the same label, in any series, are one parameter."""

    @property
    def label(self) -> str:
        return label_of(self.ages, self.years)

    @property
    def parameter(self) -> Parameter:
        return Parameter.model_construct(**{k: getattr(self, k) for k in Parameter.model_fields})


def _as_group(value: Any) -> Any:
    if isinstance(value, str) and (found := _NAMED.fullmatch(value.strip())):
        return {f"{found[1]}s": found[2]}
    if isinstance(value, str | int | float | list):
        raise ValueError(
            "each item names its ages or years: write `age 1` or `ages 2-6` to estimate a "
            "value, or {ages: 2-6, fixed: 0.2} to fix it"
        )
    return value


def _as_groups(value: Any) -> Any:
    if isinstance(value, int | float):
        return [{"fixed": value}]
    return [_as_group(item) for item in (value if isinstance(value, list) else [value])]


Groups = Annotated[
    list[Group],
    Field(min_length=1, max_length=limits.PARAMETERS),
    shorthand(
        _as_groups, float | Annotated[str, GROUP] | Group | list[Annotated[str, GROUP] | Group]
    ),
]


def _ages_alone(value: Any) -> Any:
    found = _NAMED.fullmatch(value.strip()) if isinstance(value, str) else None
    return found[2] if found and found[1] == "age" else value


NamedAges = Annotated[Numbers, shorthand(_ages_alone, int | Annotated[str, RUN] | list[int])]
