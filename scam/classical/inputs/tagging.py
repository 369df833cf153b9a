"""The inputs of the ``tagging`` section."""

from dataclasses import dataclass

import numpy as np

from scam import limits
from scam.classical.inputs.reader import SectionReader
from scam.classical.inputs.records import Rows
from scam.config.classical.tags import Availability, Sequential, Taggers, Tagging
from scam.errors import InputError
from scam.wording import listed

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Releases:
    """A row for each release. ``recovered`` and ``weights`` have a column for each year at large.

    ``recovered`` is NaN in years not yet observed, and ``z`` where it is to be estimated.
    ``first_year`` is 0 for a release left out of the mean.
    """

    area: np.ndarray
    year: np.ndarray
    tagged: np.ndarray
    recovered: np.ndarray
    weights: np.ndarray
    first_year: np.ndarray
    z: np.ndarray

    def names(self, which: np.ndarray) -> list[str]:
        """The releases under a mask, for a sentence."""
        pairs = zip(self.year[which], self.area[which], strict=True)
        return [f"the {year} release in {area}" for year, area in pairs]


@dataclass(frozen=True)
class Juveniles:
    """Recoveries by area and age, with each area's last age with any, as an index."""

    areas: np.ndarray
    ages: np.ndarray
    recovered: np.ndarray
    last: np.ndarray
    tagged: np.ndarray | None


@dataclass(frozen=True)
class TagInput:
    releases: Releases | None
    taggers: Columns | None
    juveniles: Juveniles | None
    availability: tuple[Columns, Columns] | None


def _by_year_at_large(rows: Rows, stem: str, count: int) -> np.ndarray:
    return np.column_stack([rows.numbers(f"{stem}{k + 1}", blanks=True) for k in range(count)])


def _releases(reader: SectionReader, options: Tagging) -> Releases:
    assert options.releases is not None
    rows = reader.yearly_rows("releases", options.releases, "release_year")
    year, area = rows.whole("release_year"), rows.labels("area")
    rows.distinct(area=area, release_year=year)
    count = max(k for k in range(1, 101) if k <= 2 or rows.has(f"recovered_year{k}"))
    tagged = rows.numbers("tagged", positive=True)
    recovered = weights = _by_year_at_large(rows, "recovered_year", count)
    for k in range(count):
        later = np.isfinite(recovered[:, k + 1 :]).any(axis=1) | (k == 0)
        text = "means a year not yet observed; write 0 if no tags came back"
        rows.refuse(np.isnan(recovered[:, k]) & later, f"recovered_year{k + 1}", text)
    if rows.has("unadjusted_year1"):
        weights = _by_year_at_large(rows, "unadjusted_year", count)
        for k in range(count):
            lacking = (recovered[:, k] > 0) & ~(weights[:, k] > 0)
            rows.refuse(lacking, f"unadjusted_year{k + 1}", "is no count of these tags; correct it")
    calendar = year[:, None] + np.arange(count)
    if (late := ~reader.assessed(calendar) & np.isfinite(recovered)).any():
        what = f"the recoveries of {listed(np.unique(calendar[late]))} in {rows.name}"
        reader.unused.add(what, "not within `years`")
    recovered = np.where(late, np.nan, recovered)
    z = rows.optional("z", np.nan, positive=True, blanks=True)
    first_year = np.ones(len(rows), int)
    if rows.has("first_year"):
        first_year = rows.whole("first_year")
        rows.refuse(first_year > 2, "first_year", "is not possible; write 1, 2, or 0 to leave out")
    rows.finish()
    return Releases(area, year, tagged, recovered, np.nan_to_num(weights), first_year, z)


def _taggers(reader: SectionReader, options: Taggers, releases: Releases) -> Columns | None:
    if not reader.assessed(reader.rows("taggers.data", options.data).whole("release_year")).any():
        rows = reader.unused.records.pop()
        reader.unused.add(rows.name, "no row is within `years`")
        return None
    rows = reader.yearly_rows("taggers.data", options.data, "release_year")
    year, area, tagger = rows.whole("release_year"), rows.labels("area"), rows.labels("tagger")
    rows.distinct(area=area, release_year=year, tagger=tagger)
    tagged, recovered = (rows.numbers(name, positive=True) for name in ("tagged", "recovered"))
    rows.refuse(recovered >= tagged, "recovered", "is not fewer than were tagged; correct it")
    belongs = (area[:, None] == releases.area) & (year[:, None] == releases.year)
    together = (area[:, None] == area) & (year[:, None] == year)
    standard = together & (tagger == options.reference)
    rows.refuse(~belongs.any(axis=1), "area", "has no release in that year; check the spelling")
    text = f"has no row for the reference tagger {options.reference!r}; add one"
    rows.refuse(~standard.any(axis=1), "area", text)
    rows.finish()
    release = belongs.argmax(axis=1)
    text = "and its fellows exceed the release; give releases the number tagged before adjustment"
    rows.refuse(together @ tagged > releases.tagged[release], "tagged", text)
    rows.finish()
    labels = {"area": area, "release_year": year, "tagger": tagger}
    places = {"release": release, "reference": standard.argmax(axis=1)}
    return labels | {"tagged": tagged, "recovered": recovered} | places


def _juveniles(reader: SectionReader, options: Sequential) -> Juveniles:
    rows = reader.rows("sequential.recoveries", options.recoveries)
    age, area, values = rows.whole("age"), rows.labels("area"), rows.numbers("recovered")
    rows.refuse(age > limits.AGES, "age", "is too old; give ages in years")
    rows.distinct(area=area, age=age)
    rows.finish()
    place = {name: i for i, name in enumerate(dict.fromkeys(area))}
    areas, ages = np.array(list(place), object), np.arange(age.min(), age.max() + 1)
    recovered = np.full((len(areas), len(ages)), np.nan)
    recovered[[place[name] for name in area], age - ages[0]] = values
    last = np.where(recovered > 0, np.arange(len(ages)), -1).max(axis=1)
    for name, row, end in zip(areas, recovered, last, strict=True):
        if end < 0:
            rows.problems.add(f"{rows.name}: no tags came back from {name}; remove its rows")
        for absent in ages[np.isnan(row) & (ages - ages[0] < end)]:
            rows.problems.add(f"{rows.name} has no row for {name} at age {absent}; add one")
    rows.finish()
    tagged = None
    if options.releases is not None:
        rows = reader.rows("sequential.releases", options.releases)
        area, counts = rows.labels("area"), rows.numbers("tagged", positive=True)
        rows.distinct(area=area)
        for name in areas[~np.isin(areas, area)]:
            rows.problems.add(f"{rows.name} has no row for {name}; add one")
        rows.finish()
        why = f"{options.recoveries.file} has no such area"
        rows.note(~np.isin(area, areas), why, matters=True)
        tagged = (areas[:, None] == area) @ counts
    return Juveniles(areas, ages, np.nan_to_num(recovered), last, tagged)


def _availability(reader: SectionReader, options: Availability) -> tuple[Columns, Columns]:
    rows = reader.yearly_rows("availability.effort", options.effort)
    effort = {"year": rows.whole("year"), "port": rows.labels("port")}
    rows.distinct(**effort)
    effort |= {name: rows.numbers(name, positive=True) for name in ("effort", "catch")}
    rows.finish()
    rows = reader.rows("availability.recoveries", options.recoveries)
    rows.keep(reader.assessed(rows.whole("year_class") + rows.whole("age")), "within `years`")
    found = {name: rows.whole(name) for name in ("year_class", "age")}
    found |= {name: rows.labels(name) for name in ("area", "port")}
    rows.distinct(**found)
    found["recovered"] = rows.numbers("recovered")
    fished = set(zip(effort["port"], effort["year"], strict=True))
    places = zip(found["port"], found["year_class"] + found["age"], strict=True)
    idle = np.array([place not in fished for place in places]) & (found["recovered"] > 0)
    rows.refuse(idle, "port", f"has no effort in that year; add it to {options.effort.file}")
    rows.finish()
    if not found["recovered"].any():
        raise InputError(f"{rows.name} has no recoveries; check it")
    cohorts = list(zip(found["area"], found["year_class"], strict=True))
    returned = {cohort for cohort, count in zip(cohorts, found["recovered"], strict=True) if count}
    empty = np.array([cohort not in returned for cohort in cohorts])
    rows.note(empty, "that area's year class has no recoveries to share among the ports")
    return found, effort


def read(reader: SectionReader) -> TagInput:
    options: Tagging = reader.options
    releases = taggers = juveniles = availability = None
    with reader.problems.collect():
        releases = None if options.releases is None else _releases(reader, options)
        if options.taggers is not None and releases is not None:
            taggers = _taggers(reader, options.taggers, releases)
    with reader.problems.collect():
        if options.sequential is not None:
            juveniles = _juveniles(reader, options.sequential)
    with reader.problems.collect():
        if options.availability is not None:
            availability = _availability(reader, options.availability)
    reader.problems.raise_if_any()
    return TagInput(releases, taggers, juveniles, availability)
