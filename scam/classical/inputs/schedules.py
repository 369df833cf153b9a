"""A life in steps, for yield per recruit and the equilibrium population."""

from typing import NamedTuple

import numpy as np

from scam import limits
from scam.classical.inputs.reader import SectionReader, age_label, widened
from scam.classical.inputs.records import Rows
from scam.config.classical.base import given
from scam.config.classical.yields import LifeInSteps
from scam.errors import InputError
from scam.inputs.tables.table import AgeTable
from scam.wording import listed

_MOST_STEPS = 2000
_LARGEST = {"fishing_mortality": 50.0, "natural_mortality": 20.0, "maturity": 1.0}


class Steps(NamedTuple):
    """The arrays of a ``Schedule``."""

    age: np.ndarray
    f: np.ndarray
    m: np.ndarray
    weight: np.ndarray
    end_weight: np.ndarray
    repeats: np.ndarray


class Biology:
    """A section's values by whole age, for the years that stand for the stock's present state.

    With ``plus``, ``ages`` run on through the plus group as far as any of ``names`` does, so that
    older fish keep their own weights, maturity and M.
    """

    def __init__(
        self, reader: SectionReader, ages: np.ndarray, names: list[str], plus: bool
    ) -> None:
        self.reader, self.given_ages, self.plus = reader, ages, plus
        self.origins: dict[str, list[str]] = {}
        found = widened(*(self.read(name) for name in names))
        self.by_name = {name: values[0] for name, values in zip(names, found, strict=True)}
        self.ages = ages[0] + np.arange(found[0].shape[1])
        if reader.config.biology is not None or any(map(_by_year, map(reader.age_table, names))):
            parts = [f"{', '.join(keys)} from {where}" for where, keys in self.origins.items()]
            reader.basis.append(f"It takes {'; '.join(parts)}.")

    def read(self, name: str) -> np.ndarray:
        """The values under ``name``, (1, ages)."""
        reader, span = self.reader, self.reader.config.years
        source, table = reader.source(name), reader.age_table(name)
        if source is None and span is not None:
            recent = reader.config.reference_points.biology_years
            first, last = recent.resolve(span.first, span.last)
            years = np.arange(first, last + 1)
            origin = f"the model, in {last}"
            if first < last:
                origin = f"the model, as the mean of the {len(years)} years {listed(years)}"
        else:
            latest = table.years[-1] if table is not None and table.years is not None else 0
            years = np.array([latest if span is None else span.last])
            origin = "this section" + f", in {years[0]}" * _by_year(table)
        self.origins.setdefault(origin, []).append(name)
        most = _LARGEST.get(name, np.inf)
        values = reader.by_age(name, years, self.given_ages, plus=self.plus, most=most)
        return values.mean(axis=0, keepdims=True)


def _by_year(table: AgeTable | None) -> bool:
    return table is not None and table.years is not None


def _schedule_rows(reader: SectionReader, options: LifeInSteps) -> Rows:
    assert options.schedule is not None
    rows = reader.rows("schedule", options.schedule)
    age = rows.numbers("age")
    rows.refuse(age > limits.AGES, "age", "is too old; give ages in years")
    rows.distinct(age=age)
    rows.finish()
    rows.sort(age)
    if (span := options.ages) is not None:
        age = np.sort(age)
        rows.keep(age >= span.first, "within `ages`", "younger than `ages`")
        why = "older than `ages`"
        if options.plus_group:
            why += "; the plus group repeats the last year's weights, so raise `ages` to use these"
        older = age[age >= span.first] > span.last + 1
        rows.keep(~older, "within `ages`", why, matters=bool(options.plus_group))
    if len(rows) < 2:
        raise InputError(f"{rows.name} needs a row for the start and one for the end of a step")
    return rows


def _whole_ages(reader: SectionReader, options: LifeInSteps) -> np.ndarray:
    span = options.ages or reader.config.ages
    if span is None:
        raise reader.fault("ages", "give the first and last ages, or a schedule")
    if span.first < 0 or span.last > limits.AGES:
        raise reader.fault("ages", f"give ages from 0 to {limits.AGES}")
    return np.arange(span.first, span.last + 1)


def _spread_f(
    reader: SectionReader, edges: np.ndarray, biology: Biology, overlap: np.ndarray
) -> np.ndarray:
    annual = biology.by_name["fishing_mortality"]
    if (season := reader.options.season) is None:
        return overlap @ annual
    count = len(season)
    if len(edges) != len(annual) * count + 1 or not np.isin(edges[::count] % 1, 0).all():
        raise reader.fault(
            "season",
            f"has {count} shares, so the schedule needs {count} steps in each whole year of age; "
            "change one of them, or set `ages`",
        )
    return np.outer(annual, np.divide(season, sum(season))).ravel()


def _scheduled_f(reader: SectionReader, rows: Rows) -> np.ndarray:
    f = rows.numbers("f", blanks=True)
    closing = np.arange(len(f)) == len(f) - 1
    rows.refuse(np.isnan(f) & ~closing, "f", "is no F; write 0 for a step without fishing")
    if reader.options.ages is None:
        text = "is in the row that ends the last step; add a later row with its age and weight"
        rows.refuse((f > 0) & closing, "f", text)
    return f[:-1]


def read_life(reader: SectionReader, also: list[str]) -> tuple[Steps, Biology, float]:
    """The steps, the values by whole age with those under ``also``, and the age at the end."""
    options: LifeInSteps = reader.options
    model, plus = reader.config.ages, bool(options.plus_group)
    names = ["natural_mortality", *given(options, "fishing_mortality"), *also]
    rows = None if options.schedule is None else _schedule_rows(reader, options)
    if rows is None:
        ages, count = _whole_ages(reader, options), len(options.season or [1])
        if options.plus_group is None:
            plus = bool(model and model.plus and model.last <= ages[-1])
        biology = Biology(reader, ages, [*names, "weight"], plus)
        edges = ages[0] + np.arange(len(biology.ages) * count + 1) / count
    else:
        edges = rows.numbers("age")
        biology = Biology(reader, np.arange(int(edges[0]), int(np.ceil(edges[-1]))), names, False)
    if len(edges) > _MOST_STEPS:
        raise reader.fault("", f"there are over {_MOST_STEPS} steps; use longer ones")
    # The time that each step spends in each whole year of age, (steps, ages).
    overlap = np.diff(np.clip(edges[:, None] - biology.ages, 0, 1), axis=0)
    if rows is None:
        weight = end_weight = biology.by_name["weight"][overlap.argmax(axis=1)]
        f = _spread_f(reader, edges, biology, overlap)
    else:
        sizes = rows.numbers("weight", positive=True)
        weight, end_weight = sizes[:-1], sizes[1:]
        by_age = options.fishing_mortality is not None
        f = _spread_f(reader, edges, biology, overlap) if by_age else _scheduled_f(reader, rows)
        rows.finish()
    if not (f * weight).any():
        raise reader.fault("", "nothing is caught at any age; check F and the weights")
    m = overlap @ biology.by_name["natural_mortality"]
    repeats = (edges[:-1] >= edges[-1] - 1 - 1e-9) & plus
    if plus and not (np.isclose(edges, edges[-1] - 1).any() and m[repeats].any()):
        raise reader.fault(
            "plus_group",
            "needs a last whole year of steps with M above 0; add it, or set this to false",
        )
    _state_ages(reader, edges, plus)
    return Steps(edges[:-1], f, m, weight, end_weight, repeats), biology, edges[-1]


def _state_ages(reader: SectionReader, edges: np.ndarray, plus: bool) -> None:
    options, config = reader.options, reader.config
    end = f"a plus group at {edges[-1] - 1:g}" if plus else f"{edges[-1]:g}, with no plus group"
    text = f"Life runs from age {edges[0]:g} to {end}"
    model = config.ages
    if model and (model.first, model.last + 1, model.plus) != (edges[0], edges[-1], plus):
        text += f" (the model has ages {age_label(model.first, model.last, model.plus)})"
    reader.basis.insert(0, f"{text}.")
    reader.state_own_mortality()
    fleets = config.fleets.values()
    weighed = config.reference_points.weight or any(f.catch.weight_at_age for f in fleets)
    if weighed or any(fleet.ages for fleet in fleets):
        source = "biology.weight" if not given(options, "schedule", "weight") else "its own weights"
        reader.basis.append(
            f"Yield counts every age fished, at {source}, whatever ages and weights the model's "
            "landings have."
        )
