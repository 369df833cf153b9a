"""The contents of a BAM run's .rdat, as arrays on its years and ages."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scam import limits
from scam.errors import InputError
from scam.importers.bam.r_text import RValue, parse
from scam.text import decode, plain_number, read_bytes

_MISSING = -99999.0
_MOST_PARAMETERS = 2_000
_CONSTRAINT_ROWS = 8


class Constraint(NamedTuple):
    """A column of ``parm.cons``: how one parameter was searched for, and its estimate."""

    name: str
    start: float
    lower: float
    upper: float
    phase: float
    prior_mean: float
    prior_variance: float
    prior_type: float
    estimate: float

    @property
    def is_free(self) -> bool:
        return self.phase > 0


@dataclass(frozen=True, eq=False)
class Matrix:
    """Values (rows, columns), with the number that heads each row and column, or NaN."""

    values: np.ndarray
    rows: np.ndarray
    columns: np.ndarray


def _plain_name(name: str) -> str:
    """BAM's templates write a name with either `_` or `.`."""
    return re.sub(r"[^A-Za-z0-9]", ".", name[:80])


def _numbers(value: RValue) -> np.ndarray:
    return np.where(value.items == _MISSING, np.nan, value.items)


def _members(value: RValue | None) -> list[tuple[str, RValue]]:
    if value is None or not (value.is_list or value.is_numeric):
        return []
    items = value.items if value.is_list else [RValue(x) for x in value.items[:5000, None]]
    return list(zip(map(_plain_name, value.names), items, strict=False))


def _matrix(value: RValue) -> Matrix:
    shape = value.shape if len(value.shape) == 2 else (1, len(value.items))
    labels = value.labels if len(value.labels) == 2 else ((), value.names)
    heads = [
        np.array([plain_number(text.strip()) for text in texts] or [None] * size, dtype=float)
        for texts, size in zip(labels, shape, strict=True)
    ]
    return Matrix(_numbers(value).reshape(shape, order="F"), *heads)


class Run:
    """One run. ``series`` is by year (Y,), ``at_age`` by age (A,), and the matrices (Y, A)."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._parts = dict(_members(parse(decode(read_bytes(path), str(path)), str(path))))
        info = _members(self._parts.get("info"))
        self.info = {key: "".join(value.texts()[:1])[:100] for key, value in info}
        self.parms = self.scalars("spr.brps") | self.scalars("parms")
        self.like = self.scalars("like")
        self.years = self._years()
        self.ages = self._ages()
        self.at_age = {
            name: values
            for name, values in self.columns("a.series").items()
            if len(values) == len(self.ages)
        }
        self.series = self.by_year("t.series")
        self.constraints = self._constraints()
        self.numbers, self.total_mortality = self.matrix("N.age"), self.matrix("Z.age")
        if self.has("M.age"):
            self.natural_mortality = self.matrix("M.age")
        else:
            self.natural_mortality = np.tile(self.age_values("M"), (len(self.years), 1))

    def fault(self, text: str) -> InputError:
        return InputError(f"{self.path}: {text}")

    def lacks(self, what: str) -> InputError:
        return self.fault(
            f"lacks {what}, or has it incomplete. Have BAM's template write it (in the file "
            "make_Robject.cxx), and run BAM again"
        )

    def has(self, part: str) -> bool:
        return part in self._parts

    def columns(self, part: str) -> dict[str, np.ndarray]:
        members = _members(self._parts.get(part))
        return {name: _numbers(value) for name, value in members if value.is_numeric}

    def scalars(self, part: str) -> dict[str, float]:
        return {name: float(x[0]) for name, x in self.columns(part).items() if len(x) == 1}

    def matrices(self, part: str) -> dict[str, Matrix]:
        members = [(name, v) for name, v in _members(self._parts.get(part)) if v.is_numeric]
        if len(members) > 2 * limits.SERIES:
            raise self.fault(f"{part} has more than the limit of {2 * limits.SERIES} matrices")
        return {name: _matrix(value) for name, value in members}

    def parm(self, name: str) -> float:
        if not np.isfinite(self.parms.get(name, np.nan)):
            raise self.lacks(f"parms${name}")
        return self.parms[name]

    def age_values(self, *names: str) -> np.ndarray:
        """The first of these columns of ``a.series`` that the file has."""
        for name in names:
            if name in self.at_age and np.isfinite(self.at_age[name]).all():
                return self.at_age[name]
        raise self.lacks(f"a.series${names[0]}")

    def year_values(self, name: str) -> np.ndarray:
        if name not in self.series or np.isnan(self.series[name]).any():
            raise self.lacks(f"t.series${name}")
        return self.series[name]

    def on_years(self, years: np.ndarray, values: np.ndarray) -> np.ndarray:
        """``values`` with a row for each of the run's years, and NaN in those that it lacks."""
        placed = np.full((len(self.years), *values.shape[1:]), np.nan)
        inside = np.isin(years, self.years)
        placed[years[inside].astype(int) - self.years[0]] = values[inside]
        return placed

    def by_year(self, part: str) -> dict[str, np.ndarray]:
        columns = self.columns(part)
        if "year" not in columns:
            raise self.lacks(f"{part}$year")
        years = columns.pop("year")
        if len(columns) > 20 * limits.SERIES:
            raise self.fault(f"{part} has more than the limit of {20 * limits.SERIES} columns")
        if uneven := [name for name, values in columns.items() if len(values) != len(years)]:
            raise self.fault(f"{part}${uneven[0]} does not have one value for each year")
        return {name: self.on_years(years, values) for name, values in columns.items()}

    def by_year_and_age(self, part: str) -> dict[str, np.ndarray]:
        """The matrices of ``part`` that are by age. A single row stands for every year."""
        found = {}
        for name, each in self.matrices(part).items():
            if each.values.shape == (1, len(self.ages)) and np.isnan(each.rows).all():
                found[name] = np.tile(each.values, (len(self.years), 1))
            elif each.values.shape[1] == len(self.ages):
                found[name] = self.on_years(each.rows, each.values)
        return found

    def matrix(self, part: str) -> np.ndarray:
        if self.has(part) and self._parts[part].is_numeric:
            each = _matrix(self._parts[part])
            values = self.on_years(each.rows, each.values)
            if values.shape[1] == len(self.ages) and np.isfinite(values).all():
                return values
        raise self.lacks(part)

    def constraint(self, *names: str) -> Constraint | None:
        return next((self.constraints[name] for name in names if name in self.constraints), None)

    def _years(self) -> np.ndarray:
        first, last = self.parm("styr"), self.parm("endyr")
        if first % 1 or last % 1 or not 0 < first < last < min(first + limits.YEARS, 10_000):
            raise self.fault(f"styr {first:g} and endyr {last:g} are not a span of years")
        return np.arange(int(first), int(last) + 1)

    def _ages(self) -> np.ndarray:
        ages = self.columns("a.series").get("age", np.zeros(0))
        if not 2 <= len(ages) <= limits.AGES or ages[0] not in range(50) or any(np.diff(ages) != 1):
            raise self.lacks("a.series$age as a run of whole ages")
        return ages.astype(int)

    def _constraints(self) -> dict[str, Constraint]:
        columns = self.columns("parm.cons")
        if not 0 < len(columns) <= _MOST_PARAMETERS:
            raise self.lacks("parm.cons")
        for name, values in columns.items():
            if len(values) != _CONSTRAINT_ROWS or np.isnan(values[[0, 1, 2, 3, 7]]).any():
                raise self.lacks(f"the {_CONSTRAINT_ROWS} numbers of parm.cons${name}")
        return {name: Constraint(name, *values.tolist()) for name, values in columns.items()}
