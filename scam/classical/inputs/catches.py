"""A catch at age, with the biology that goes with it."""

from dataclasses import dataclass

import numpy as np

from scam import limits
from scam.classical.inputs.reader import SectionReader, age_label, widened, within
from scam.classical.inputs.spawning import Spawning, read_spawning
from scam.config.base import AtAge, Span
from scam.errors import InputError
from scam.wording import listed


@dataclass(frozen=True)
class Catches:
    """``catch`` is (years, periods, ages), and ``m`` the total over each year, (years, ages).

    ``lengths`` are the periods' fractions of the year. With ``plus`` the last age is solved as
    a plus group. ``pooled`` is the catch at each age that went into the last, (years, those ages),
    or None if the last age holds no older fish.
    """

    years: np.ndarray
    ages: np.ndarray
    plus: bool
    catch: np.ndarray
    m: np.ndarray
    lengths: np.ndarray
    spawning: Spawning | None
    recruit_index: int
    pooled: np.ndarray | None = None

    @property
    def true_ages(self) -> np.ndarray:
        return self.ages[: len(self.ages) - self.plus]

    @property
    def age_label(self) -> str:
        return age_label(self.ages[0], self.ages[-1], self.pooled is not None)

    @property
    def annual(self) -> np.ndarray:
        return self.catch.sum(axis=1)

    @property
    def period_m(self) -> np.ndarray:
        return self.m[:, None] * self.lengths[:, None]

    def cohort(self, year: int, age: int) -> str:
        """The name of the cohort in a cell, from the cell's indices."""
        year, age = self.years[0] + year, self.ages[0] + age
        return f"the {year - age} year class (age {age} in {year})"


def fractions_of_year(reader: SectionReader, key: str, given: int | list[float]) -> np.ndarray:
    lengths = np.full(given, 1 / given) if isinstance(given, int) else np.array(given)
    # 53 weeks, or three thirds written as 0.33, are near enough to a year.
    if abs(lengths.sum() - 1) > 0.02:
        raise reader.fault(
            key,
            f"the lengths add up to {lengths.sum():g}; give fractions of a year that add up to 1, "
            "with any closed season among them",
        )
    return lengths / lengths.sum()


def _has_plus_group(reader: SectionReader, marked: bool) -> bool:
    chosen = reader.options.plus_group
    return marked if chosen is None else chosen not in (False, "none")


def _warn_of_earlier_end(reader: SectionReader, years: np.ndarray) -> None:
    """A start that was chosen for the table's last year does not suit an earlier one."""
    span = reader.config.years
    if span is None or years.max() <= span.last:
        return
    for key in ("terminal_f", "survivors"):
        start = getattr(reader.options, key, None)
        table = reader.age_table(key) if isinstance(start, AtAge) else None
        if not isinstance(start, str | None) and (table is None or table.years is None):
            reader.warnings.append(
                f"{reader.key}.{key} is applied to {span.last}, where `years` ends, though the "
                f"catch runs to {years.max()}; check that it is meant for {span.last}."
            )


def _annual(reader: SectionReader) -> tuple[np.ndarray, np.ndarray, bool, np.ndarray]:
    source = reader.options.catch
    table = reader.table(f"{reader.key}.catch", source.file, source)
    for name in sorted(set(source.columns) - {"catch"}):
        reader.unused.add(f"`columns: {name}`", "a yearly table can rename only its catch")
    by_age = table.by_age(source.columns.get("catch"), besides=("sample_size",))
    if by_age.years is None:
        raise InputError(f"{table.name} has no years; add a column headed 'year'")
    kept = reader.assessed(by_age.years)
    if not kept.any():
        raise InputError(f"{table.name} has no rows within `years`; check the table and `years`")
    if not kept.all():
        reader.unused.add(f"{listed(by_age.years[~kept])} of {table.name}", "not within `years`")
    _warn_of_earlier_end(reader, by_age.years)
    years, values = by_age.years[kept], by_age.values[kept]
    needed = within(reader.options.ages, by_age.ages)
    if (span := reader.options.ages) and _has_plus_group(reader, by_age.plus):
        needed = by_age.ages >= span.first
    if (bad := ~(values >= 0) & needed).any():
        raise InputError(
            *(
                f"{by_age.where(int(years[y]), int(by_age.ages[a]))}: the catch is "
                f"{'missing' if np.isnan(values[y, a]) else 'negative'}; a VPA needs every catch, "
                "so write 0 where none was taken"
                for y, a in np.argwhere(bad)
            )
        )
    return years, by_age.ages, by_age.plus, values[:, None, :]


def _by_period(
    reader: SectionReader, count: int
) -> tuple[np.ndarray, np.ndarray, bool, np.ndarray]:
    _warn_of_earlier_end(reader, reader.rows("catch", reader.options.catch).whole("year"))
    rows = reader.yearly_rows("catch", reader.options.catch)
    year, period, age = rows.whole("year"), rows.whole("period", positive=True), rows.whole("age")
    rows.refuse(period > count, "period", f"is past the {count} periods; correct it or `periods`")
    rows.distinct(year=year, period=period, age=age)
    values = rows.numbers("catch")
    rows.finish()
    years, ages = np.unique(year), np.arange(age.min(), age.max() + 1)
    if len(years) * count * len(ages) > limits.TABLE_CELLS:
        raise InputError(f"{rows.name} spans too many years and ages; check those columns")
    catch = np.full((len(years), count, len(ages)), np.nan)
    catch[np.searchsorted(years, year), period - 1, age - ages[0]] = values
    if (absent := np.argwhere(np.isnan(catch))).size and not reader.options.absent_rows_are_zero:
        y, p, a = absent[0]
        raise InputError(
            f"{rows.name} lacks {len(absent)} rows, the first for year {years[y]}, period {p + 1}, "
            f"age {ages[a]}; add them, or set `absent_rows_are_zero: true` if nothing was caught"
        )
    return years, ages, False, np.nan_to_num(catch)


def _name_ages_left_out(
    reader: SectionReader, held: np.ndarray, catch: np.ndarray, ages: np.ndarray, plus: bool
) -> None:
    by_age = np.nansum(catch.clip(0), axis=(0, 1))
    for out, why, matters in [
        (held < ages[0], "younger than `ages`", False),
        ((held > ages[-1]) & (not plus), "older than `ages`; set plus_group to pool them", True),
    ]:
        if out.any():
            reader.unused.add(
                f"ages {listed(held[out])} of {reader.options.catch.file}, "
                f"{100 * by_age[out].sum() / by_age.sum():.2g}% of the fish caught",
                why,
                matters=matters and by_age[out].sum() > 1e-3 * by_age.sum(),
            )


def _pooled_mortality(
    reader: SectionReader, m: np.ndarray, pooled: np.ndarray, age: int
) -> np.ndarray:
    """The plus group's M, (years,): that of its ages, from ``age`` on, weighted by their catch."""
    count = pooled.shape[1]
    if (m[:, count:] != m[:, count - 1, None]).any():
        reader.unused.add(
            f"natural mortality past age {age + count - 1} in solving the plus group",
            "no catch at those ages can weight it",
            matters=True,
        )
    usual = pooled.sum(axis=0) if pooled.any() else np.arange(count) == 0
    weights = np.where(pooled.any(axis=1, keepdims=True), pooled, usual)
    return m[:, 0] + np.average(m[:, :count] - m[:, :1], axis=1, weights=weights)


def _state_pooling(reader: SectionReader, catches: Catches) -> None:
    if catches.pooled is None:
        return
    age, count = catches.ages[-1], catches.pooled.shape[1]
    spawning = catches.spawning
    by = ["each year's catch at age"] * (count > 1)
    if spawning is not None and spawning.m.shape[1] >= len(catches.ages) + count:
        by.append(f"survival at the group's F and M from age {age + count - 1} on")
    if by:
        reader.basis.append(
            f"Ages from {age} are pooled, and any biology given for them is weighted by "
            f"{', and by '.join(by)}."
        )


def age_index(reader: SectionReader, key: str, age: int, ages: np.ndarray) -> int:
    if age not in ages:
        raise reader.fault(key, f"{age} is not among ages {listed(ages)}; choose one of them")
    return int(age - ages[0])


def check_span(reader: SectionReader, key: str, span: Span | None, ages: np.ndarray) -> None:
    for age in () if span is None else (span.first, span.last):
        age_index(reader, key, age, ages)


def read_catches(reader: SectionReader, periods: int | list[float] | None = None) -> Catches:
    options = reader.options
    lengths = np.ones(1) if periods is None else fractions_of_year(reader, "periods", periods)
    years, held, marked, catch = (
        _annual(reader) if periods is None else _by_period(reader, len(lengths))
    )
    reader.refuse_gaps(options.catch.file, years)
    check_span(reader, "ages", options.ages, held)
    first, last = np.flatnonzero(within(options.ages, held))[[0, -1]].tolist()
    plus = _has_plus_group(reader, marked)
    if marked and not plus and last == len(held) - 1:
        raise reader.fault(
            "plus_group", f"the table marks age {held[-1]} as one; remove this key, or lower `ages`"
        )
    ages, whole = held[first : last + 1], catch
    pooled = catch[..., last:].sum(axis=1) if plus else None
    if plus:
        catch = np.concatenate([catch[..., :last], catch[..., last:].sum(-1, keepdims=True)], -1)
    catch = catch[..., first : last + 1] * options.catch_scale
    if not catch[..., : len(ages) - plus].any():
        raise reader.fault("catch", "there is no catch at any true age; check it and `ages`")
    _name_ages_left_out(reader, held, whole, ages, plus)
    reader.years = years
    reader.warn_of_jumps(options.catch.file, catch.sum(axis=(1, 2)))
    recruit_age = ages[0] if options.recruit_age is None else options.recruit_age
    m = reader.by_age("natural_mortality", years, ages, plus=plus, catch_ages=held, most=20.0)
    reader.state_own_mortality()
    m = widened(m, whole[:, 0, first:])[0] if plus else m
    spawning = read_spawning(reader, years, ages, plus, held, m)
    if pooled is not None:
        group = _pooled_mortality(reader, m[:, len(ages) - 1 :], pooled, ages[-1])
        m = np.column_stack([m[:, : len(ages) - 1], group])
    recruit_index = age_index(reader, "recruit_age", recruit_age, ages)
    catches = Catches(years, ages, plus, catch, m, lengths, spawning, recruit_index, pooled)
    _state_pooling(reader, catches)
    return catches
