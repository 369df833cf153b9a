"""What every classical section reads: records, values by age, and the model's biology."""

import copy
from collections.abc import Callable
from functools import cached_property
from operator import attrgetter
from typing import Any, Literal

import numpy as np

from scam.classical.inputs.records import Rows
from scam.classical.inputs.unused import Unused
from scam.config.base import AtAge, Span
from scam.config.classical.base import RecordFile
from scam.errors import InputError
from scam.inputs.assessment import Assessment
from scam.inputs.reading import Reader
from scam.inputs.stock_reader import LifeHistory, read_biology
from scam.inputs.tables.table import AgeTable
from scam.wording import listed

Sizes = Callable[[Assessment, Literal["weight", "fecundity"], np.ndarray, np.ndarray, float], Any]


def age_label(first: float, last: float, plus: bool) -> str:
    return f"{first:g}-{last:g}{'+' * plus}"


def within(span: Span | None, values: Any) -> np.ndarray:
    """Which of some years, ages or periods are in ``span``: all of them, if there is none."""
    first, last = (-np.inf, np.inf) if span is None else (span.first, span.last)
    return np.asarray((values >= first) & (values <= last))


def widened(*arrays: np.ndarray) -> list[np.ndarray]:
    """Arrays of (years, ages) with the same ages: each one's last age stands for older ones."""
    columns = np.arange(max(array.shape[1] for array in arrays))
    return [array[:, columns.clip(max=array.shape[1] - 1)] for array in arrays]


class SectionReader(Reader):
    """Reads the tables of the section ``key``. Keys given to its methods are within the section.

    ``sizes`` gives sizes at age from the fits of the growth section. It is None when only checking,
    and ones then stand in for whatever must first be fitted.
    ``basis`` gathers sentences on what the result rests on, and ``unused`` what it leaves out.
    """

    def __init__(self, assessment: Assessment, key: str, sizes: Sizes | None) -> None:
        super().__init__(assessment.config, assessment.files, assessment.origin)
        self.assessment, self.key, self.sizes = assessment, key, sizes
        self.basis: list[str] = []
        self.unused = Unused()
        self.options: Any = getattr(self.config, key)
        if self.options is None:
            raise self.error("", f"there is no {key} section; add one")

    def __post_init__(self) -> None:
        """A section's years and ages come from its own tables."""

    def beside(self, key: str) -> "SectionReader":
        """A reader of another section, whose warnings are its own."""
        return SectionReader(self.assessment, key, self.sizes)

    def fault(self, key: str, *texts: str) -> InputError:
        place = self.origin.where(f"{self.key}.{key}".rstrip("."))
        return InputError(*(f"{place}: {text}" for text in texts))

    def rows(self, key: str, source: RecordFile) -> Rows:
        rows = Rows(self.table(f"{self.key}.{key}", source.file, source), source)
        self.unused.records.append(rows)
        return rows

    def assessed(self, years: np.ndarray) -> np.ndarray:
        """Which of ``years`` are within the file's own ``years``, if it has them."""
        return within(self.config.years, years)

    def yearly_rows(self, key: str, source: RecordFile, column: str = "year") -> Rows:
        """The rows for the years assessed, or all of a table that has no such ``column``."""
        rows = self.rows(key, source)
        if rows.has(column):
            rows.keep(self.assessed(rows.whole(column)), "within `years`")
        return rows

    def source(self, name: str) -> AtAge | None:
        return attrgetter(name)(self.options)

    def age_table(self, name: str) -> AgeTable | None:
        """The section's own table under ``name``, if it has one."""
        if (source := self.source(name)) is None or source.file is None:
            return None
        return self.table(f"{self.key}.{name}", source.file, source).by_age(source.column)

    def by_age(
        self,
        name: str,
        years: np.ndarray,
        ages: np.ndarray,
        *,
        plus: bool = False,
        catch_ages: np.ndarray | None = None,
        **limits: Any,
    ) -> np.ndarray:
        """The section's values under ``name``, or else the model's, of shape (years, ages).

        With ``plus``, columns follow for any older ages that the source has. A list may be for
        ``ages``, or for all of ``catch_ages``, those of the catch table.
        """
        if (source := self.source(name)) is None:
            return self.from_model(name, years, ages, plus=plus)
        reader = copy.copy(self)
        reader.years, reader.ages = years, ages
        if source.growth is not None and name in ("weight", "fecundity"):
            oldest = catch_ages[-1] if plus and catch_ages is not None else ages[-1]
            return self._from_growth(source, years, np.arange(ages[0], oldest + 1))
        if (table := self.age_table(name)) is not None:
            if absent := sorted(set(ages) - set(table.ages)):
                raise self.fault(name, f"{source.file} lacks ages {listed(absent)}; add them")
            reader.years, reader.ages = self._years_to_read(source, table, years), table.ages
        elif source.values and catch_ages is not None and len(source.values) == len(catch_ages):
            reader.ages = catch_ages
        wanted = (reader.ages >= ages[0]) & ((reader.ages <= ages[-1]) | plus)
        what = f"{name} ({source.file})" if source.file else name
        if not wanted.all():
            self.unused.add(f"ages {listed(reader.ages[~wanted])} of {what}", "not among its ages")
        dated = years if table is None or table.years is None else table.years
        if source.missing_years == "refuse" and len(spare := np.setdiff1d(dated, years)):
            self.unused.add(f"{listed(spare)} of {what}", f"it takes {listed(years)}")
        has_plus_option = catch_ages is not None or hasattr(self.options, "plus_group")
        if table is not None and table.plus and wanted[-1] and not plus and has_plus_option:
            self.warnings.append(
                f"{source.file} marks age {ages[-1]} as a plus group, but {self.key} takes it for "
                "that age alone; set plus_group if that age holds older fish too."
            )
        ends_early = plus and catch_ages is not None and reader.ages[-1] < catch_ages[-1]
        if ends_early and table is not None and not table.plus:
            self.warnings.append(
                f"{source.file} ends at age {table.ages[-1]}, whose values then stand for all the "
                f"older fish that {self.key} pools; add the older ages, or write that age as "
                f"{table.ages[-1]}+ if it is their mean."
            )
        values = reader.at_age(f"{self.key}.{name}", source, **limits)
        return values[np.ix_(years - reader.years[0], wanted)]

    def _years_to_read(self, source: AtAge, table: AgeTable, years: np.ndarray) -> np.ndarray:
        """The years from which missing ones are filled: the file's, as in the model."""
        if table.years is None or source.missing_years == "refuse":
            return years
        if (span := self.config.years) is not None:
            return np.arange(span.first, span.last + 1)
        if len(years) > 1:
            return years
        return np.arange(min(years[0], table.years[0]), max(years[0], table.years[-1]) + 1)

    def _from_growth(self, source: AtAge, years: np.ndarray, ages: np.ndarray) -> np.ndarray:
        if self.config.growth is None:
            raise self.fault("", "there is no growth section to take sizes from; add one")
        if self.sizes is None:
            return np.ones((len(years), len(ages)))
        return self.sizes(self.assessment, source.growth or "weight", years, ages, source.at)

    @cached_property
    def _life_history(self) -> LifeHistory:
        biology = read_biology(self.config, self.assessment.files, self.assessment.origin)
        if not self.config.fleets:
            # With fleets, the model gives these warnings itself.
            self.warnings.extend(biology.warnings)
        return biology

    def model_covers(self, ages: np.ndarray) -> bool:
        span = self.config.ages
        return bool(self.config.biology and span and within(span, ages).all())

    def from_model(
        self, name: str, years: np.ndarray, ages: np.ndarray, *, plus: bool = False
    ) -> np.ndarray:
        """The model's ``biology.<name>`` at these years and ages; with ``plus``, older ages too."""
        if not self.model_covers(ages):
            because = "" if self.config.biology is None else ", since the model has other ages"
            raise self.fault(name, f"is required{because}; add it")
        ages = np.arange(ages[0], self.config.age_span.last + 1) if plus else ages
        source = getattr(self.config.biology, name, None)
        if isinstance(source, AtAge) and source.growth is not None:
            return self._from_growth(source, years, ages)
        if name == "natural_mortality":
            values = self._model_mortality()
        else:
            values = self._life_history.at_age[f"biology.{name}"]
        rows, columns = years - self.config.year_span.first, ages - self.config.age_span.first
        return values[np.ix_(rows, columns)]

    def _model_mortality(self) -> np.ndarray:
        biology = self.config.life_history
        source, scale = biology.natural_mortality, biology.natural_mortality_scale.fixed
        if scale is None:
            self.warnings.append(
                "The classical methods take the model's natural mortality as given, without the "
                "natural_mortality_scale that the model estimates."
            )
        if source.adult_age is None or source.adult_value is None:
            return self._life_history.at_age["biology.natural_mortality"] * (scale or 1.0)
        spans = (self.config.year_span, self.config.age_span)
        years, ages = (np.arange(span.first, span.last + 1) for span in spans)
        weight = self.from_model("weight", years, ages)
        if self.sizes is None:
            return np.ones(weight.shape)
        from scam.core.mortality import boudreau_dickie

        adult = weight[:, source.adult_age - ages[0], None]
        value = source.adult_value * (scale or 1.0)
        return np.array(boudreau_dickie(weight, adult, value, source.exponent))

    def state_own_mortality(self) -> None:
        """Say so where the section's M stands in place of the model's."""
        if self.options.natural_mortality is not None and (biology := self.config.biology):
            scaled = biology.natural_mortality_scale.fixed != 1
            self.basis.append(
                "Natural mortality is this section's own, not the model's"
                f"{', and natural_mortality_scale does not apply to it' * scaled}."
            )

    def refuse_gaps(self, name: str, years: np.ndarray) -> None:
        if absent := sorted(set(range(years[0], years[-1])) - set(years)):
            raise InputError(f"{name} has no rows for {listed(absent)}; give every year")
