"""The inputs of the ``growth`` section."""

from dataclasses import dataclass

import numpy as np

from scam.classical.inputs.reader import SectionReader
from scam.classical.inputs.records import Rows
from scam.config.classical.curves import Growth
from scam.config.population import GRAMS
from scam.errors import InputError

CURVE_COLUMNS = {
    "length": ("age", "length"),
    "weight": ("length", "weight"),
    "fecundity": ("length", "fecundity"),
}
_MOST_GROUPS = 1000


@dataclass(frozen=True)
class Points:
    """The points of one curve, each with its weight in the fit and the label of its group."""

    x: np.ndarray
    y: np.ndarray
    count: np.ndarray
    groups: np.ndarray | None


def _groups(rows: Rows, by: str | None) -> np.ndarray | None:
    if by == "cohort" and not rows.has("cohort") and rows.has("year"):
        year, age = rows.whole("year"), rows.numbers("age")
        rows.finish()
        return year - np.floor(age).astype(int)
    if by in ("year", "cohort"):
        return rows.whole(by)
    return None if by is None else rows.labels(by)


def _points(reader: SectionReader, name: str) -> Points | None:
    options: Growth = reader.options
    curve = getattr(options, name)
    if getattr(curve, "exponent", None) is not None:
        return None
    rows = reader.yearly_rows(f"{name}.data" if curve.data else "data", curve.data or options.data)
    across, up = CURVE_COLUMNS[name]
    if not curve.model_fields_set and not (rows.has(across) and rows.has(up)):
        return None
    if reader.config.years and not rows.has("year") and rows.has("cohort") and rows.has("age"):
        year = rows.whole("cohort") + np.floor(rows.numbers("age", blanks=True))
        rows.keep(reader.assessed(year) | np.isnan(year), "within `years`")

    def columns() -> tuple[np.ndarray, np.ndarray]:
        x = rows.numbers(across, positive=across == "length", blanks=True)
        return x, rows.numbers(up, positive=True, blanks=True)

    x, y = columns()
    rows.finish()
    both = ~np.isnan(x + y)
    rows.keep(both, f"with both {across} and {up} to fit", f"no {across} or no {up} for that curve")
    if youngest := getattr(curve, "youngest_age", None):
        rows.keep(x[both] >= youngest, "from `youngest_age` on", "younger than `youngest_age`")
    count = rows.optional("count", 1.0, positive=True)
    points = Points(*columns(), count, _groups(rows, curve.by))
    rows.finish()
    if not can_be_fitted(name, points.x):
        needed = "4 rows at 3 different ages" if name == "length" else "3 rows at 2 lengths"
        raise InputError(f"{rows.name} has too few values of {up} to fit; it needs {needed}")
    if points.groups is not None and len(set(points.groups)) > _MOST_GROUPS:
        raise reader.fault(f"{name}.by", f"gives over {_MOST_GROUPS} groups; choose another column")
    return points


def can_be_fitted(curve: str, x: np.ndarray) -> bool:
    parameters = 3 if curve == "length" else 2
    return len(x) > parameters and len(np.unique(x)) >= parameters


def _check_weight_unit(reader: SectionReader) -> None:
    units, biology, unit = reader.config.units, reader.config.biology, reader.options.weight_unit
    if units is None or biology is None or unit not in GRAMS or unit == units.weight:
        return
    sources = [biology.weight, biology.spawning_weight, biology.january_weight]
    if any(source is not None and source.growth == "weight" for source in sources):
        reader.warnings.append(
            f"growth.weight_unit is {unit}, but the model takes those weights as {units.weight}, "
            "unconverted; give the table and units.weight one unit."
        )


def read(reader: SectionReader) -> dict[str, Points]:
    """The points of each curve that is to be fitted."""
    found = {}
    for name in CURVE_COLUMNS:
        with reader.problems.collect():
            if (points := _points(reader, name)) is not None:
                found[name] = points
    reader.problems.raise_if_any()
    if not found:
        raise reader.fault(
            "data", "there is nothing to fit; give a column length, with age, weight or fecundity"
        )
    _check_weight_unit(reader)
    return found
