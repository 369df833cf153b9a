"""Tables laid onto the model's years and ages, with each value checked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from scam.config.base import AtAge, TableOptions
from scam.config.messages import Origin
from scam.config.schema import Config
from scam.errors import InputError, Problems
from scam.inputs import outliers, schedules
from scam.inputs.files import Files
from scam.inputs.ledger import Ledger, misread_cells
from scam.inputs.remarks import Topic
from scam.inputs.tables.axes import AGES, Axis
from scam.inputs.tables.table import Table
from scam.wording import counted, listed


@dataclass(frozen=True)
class Yearly:
    """One value for each of the assessment's years, NaN where missing, and each one's cell."""

    values: np.ndarray
    where: Callable[[int], str]
    last_row: int = 0
    seems_misread: bool = False
    used: set[int] = field(default_factory=set)
    first_row: int = 0


def _shown(value: float) -> str:
    return "a blank" if np.isnan(value) else f"{value:g}"


class Grid:
    """The years and ages of an assessment."""

    years: np.ndarray
    ages: np.ndarray

    def on_years(self, years: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The rows of ``values`` for the assessment's years, with NaN for absent ones."""
        placed = np.full((len(self.years), *values.shape[1:]), np.nan)
        own, theirs = np.nonzero(self.years[:, None] == years)
        placed[own] = values[theirs]
        return placed

    def nearest(self, known: np.ndarray) -> np.ndarray:
        """For each year, the position of the nearest that is ``known``; the earlier of two."""
        return np.flatnonzero(known)[np.abs(self.years[:, None] - self.years[known]).argmin(axis=1)]


@dataclass
class Reader(Grid):
    """Reads an assessment's tables, collecting the problems and warnings."""

    config: Config
    files: Files
    origin: Origin
    problems: Problems = field(default_factory=Problems)
    ledger: Ledger = field(default_factory=Ledger)

    def __post_init__(self) -> None:
        self.years = np.arange(self.config.year_span.first, self.config.year_span.last + 1)
        self.ages = np.arange(self.config.age_span.first, self.config.age_span.last + 1)

    @property
    def warnings(self) -> list[str]:
        """The warnings so far, with what has not yet been used. More may be appended."""
        return self.ledger.warnings(self.config.years)

    def warn(self, sentence: str) -> None:
        self.ledger.others.append(sentence)

    def remark(self, topic: Topic, name: str, text: str) -> None:
        self.ledger.remarks.add(topic, text, name)

    def error(self, key: str, text: str) -> InputError:
        return InputError(f"{self.origin.where(key)}: {text}")

    def problem(self, key: str, text: str) -> None:
        """Record a fault, and go on."""
        self.problems.add(str(self.error(key, text)))

    def table(self, key: str, name: str, options: TableOptions, axis: Axis = AGES) -> Table:
        try:
            self.files.read(name)
        except InputError as error:
            raise self.error(key, str(error)) from None
        return self.ledger.open(name, self.files.table(name, options, axis))

    def yearly(
        self,
        table: Table,
        column: str | None,
        besides: Sequence[str] = (),
        *,
        spread: float | None = outliers.THOUSANDFOLD,
        needed: np.ndarray | None = None,
    ) -> Yearly:
        """A column by year.

        Values over ``spread`` powers of ten from its median are named. Only the ``needed`` years,
        a mask over the assessment's, count for that, since the others may hold a filler.
        """
        series = table.by_year(column, besides=besides)
        odd = np.zeros((len(series.years), 1), bool)
        if spread is not None:
            counts = True if needed is None else np.isin(series.years, self.years[needed])
            odd = outliers.far_from_other_years((series.values * counts)[:, None], spread)
        self.ledger.take(series, self.years, odd)
        values = self.on_years(series.years, series.values)
        misread = bool(misread_cells(series).any())
        first, last = series.years[[0, -1]].tolist()
        return Yearly(values, series.where, last, misread, series.used, first)

    def refuse(self, series: Yearly, bad: np.ndarray, text: str) -> None:
        """Raise an error for each year that is ``bad``, with its cell and value."""
        found = zip(self.years[bad].tolist(), series.values[bad], strict=True)
        if problems := [f"{series.where(year)}: {_shown(x)} in {year} {text}" for year, x in found]:
            raise InputError(*problems)

    def warn_of_jumps(self, name: str, values: np.ndarray) -> None:
        """Name the years where a series jumps as if its unit had changed."""
        if (jumps := outliers.jumps(values)).any():
            self.remark(Topic.JUMP, "", f"in {listed(self.years[jumps])} of {name}")

    def at_age(
        self, key: str, source: AtAge, *, most: float = np.inf, positive: bool = False
    ) -> np.ndarray:
        """Values of shape (years, ages), each from 0 (or above it) to ``most``."""
        if source.growth is not None:
            raise self.error(key, "only weights and fecundity can come from growth; give values")
        if source.file is not None:
            values, where = self._age_table(key, source.file, source, is_share=most == 1)
        else:
            values = np.asarray(source.value if source.values is None else source.values, float)
            if values.ndim and len(values) != len(self.ages):
                raise self.error(
                    key,
                    f"has {len(values)} values, but ages {listed(self.ages)} need "
                    f"{len(self.ages)}; give one for each age",
                )
            if values.ndim:
                for at in np.flatnonzero(schedules.far_out(key, values[None], most == 1)):
                    self.remark(Topic.THOUSANDFOLD, key, f"age {self.ages[at]} ({values[at]:g})")

            def where(year: int, age: int) -> str:
                return self.origin.where(key) + (f", age {age}" if source.values else "")

        values = np.broadcast_to(values, (len(self.years), len(self.ages)))
        bad = ~((values > 0 if positive else values >= 0) & (values <= most))
        if bad.any():
            allowed = f"from 0 to {most:g}" if most < np.inf else "of 0 or more"
            text = f"is not possible for {key}; give a value {'above 0' if positive else allowed}"
            places = (where(int(self.years[y]), int(self.ages[a])) for y, a in np.argwhere(bad))
            found = zip(places, values[bad], strict=True)
            raise InputError(*(f"{place}: {_shown(value)} {text}" for place, value in found))
        for option in schedules.idle_options(source):
            self.remark(Topic.UNUSED, key, f"`{option}` (it has no effect on this source)")
        self.ledger.schedules[key] = schedules.Schedule(self.years, self.ages, values, source.file)
        return values

    def _age_table(
        self, key: str, name: str, source: AtAge, *, is_share: bool
    ) -> tuple[np.ndarray, Callable[[int, int], str]]:
        table = self.table(key, name, source).by_age(source.column)
        if not np.array_equal(table.ages, self.ages):
            raise self.error(
                key,
                f"{name} has ages {listed(table.ages)}, but the model has {listed(self.ages)}; "
                "give a value for each of the model's ages, and no others",
            )
        odd = table.table.once((key, table), lambda: schedules.far_out(key, table.values, is_share))
        self.ledger.take(table, self.years, odd)
        span = self.config.ages
        if table.plus and span is not None and not span.plus and span.last == table.ages[-1]:
            text = f"{span.last}+ is age {span.last} (no plus group)"
            self.remark(Topic.READ_AS, table.table.name, text)
        if table.years is None:
            return table.values, table.where
        values = self.on_years(table.years, table.values)
        absent = np.isnan(values).all(axis=1)
        if absent.all() or (absent.any() and source.missing_years == "refuse"):
            raise self.error(
                key,
                f"{name} has no values for {listed(self.years[absent])}; add those years, or "
                f"write {{file: {name}, missing_years: nearest}}",
            )
        if absent.any():
            rule = "the nearest year" if source.missing_years == "nearest" else "the others' mean"
            filling = f"{counted('year', self.years[absent])} filled with {rule}"
            self.remark(Topic.READ_AS, table.table.name, filling)
        nearest = self.nearest(~absent)
        filled, given = values[nearest], self.years[nearest]
        if source.missing_years == "mean":
            filled[absent] = values[~absent].mean(axis=0)
        return filled, lambda year, age: table.where(int(given[year - self.years[0]]), age)
