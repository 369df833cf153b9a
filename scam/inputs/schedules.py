"""Checks of weights, fecundity, mortality and maturity, which change slowly with age and year."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from scam.config.base import AtAge, TableOptions
from scam.inputs import outliers
from scam.inputs.remarks import Remarks, Topic
from scam.wording import counted

_SOME_FISH = 0.1
"""A share of mature fish from which it is no longer ordinary to find none in another year."""


@dataclass
class Schedule:
    """An input's ``values``, (years, ages), and its file if it has one.

    ``observed`` marks the cells in which a composition has fish that these values weigh, and
    ``in_use`` those that enter any calculation.
    """

    years: np.ndarray
    ages: np.ndarray
    values: np.ndarray
    file: str | None
    observed: np.ndarray | bool = False
    in_use: np.ndarray | bool = True


def _kind(key: str) -> str:
    name = key.rpartition(".")[2]
    if "weight" in name or name == "fecundity":
        return "size"
    if name in ("maturity", "female_fraction"):
        return "share"
    return "mortality" if name == "natural_mortality" else "other"


def far_out(key: str, values: np.ndarray, is_share: bool) -> np.ndarray:
    """The cells, (years, ages), that are too far from other years or ages to be in their unit."""
    kind = _kind(key)
    if kind == "other":
        # F, numbers and the share released may really fall to almost nothing at some ages.
        return outliers.far_from_other_years(values, np.inf if is_share else outliers.THOUSANDFOLD)
    # Young fish grow fast and mature faster, but neither is undone.
    rise = {"size": outliers.THOUSANDFOLD, "mortality": outliers.HUNDREDFOLD, "share": np.inf}[kind]
    by_year = outliers.far_from_other_years(
        values, outliers.THOUSANDFOLD if is_share else outliers.HUNDREDFOLD
    )
    by_age = outliers.far_from_other_ages(values, rise, outliers.FIFTYFOLD)
    # Where most years of an age are out of line, the few that are not are the sound ones.
    return (by_year ^ by_age) & (values > 0)


def idle_options(source: AtAge) -> list[str]:
    """The options that were set beside a number, a list or a file, and that it cannot use."""
    of_files = {*TableOptions.model_fields, "column", "missing_years"}
    idle = {"at", "exponent"} | (of_files if source.file is None else set())
    return sorted(source.model_fields_set & idle)


def _odd_zeros(key: str, schedule: Schedule, mature: np.ndarray | bool) -> np.ndarray:
    values, kind = schedule.values, _kind(key)
    if kind == "other":
        return np.zeros(values.shape, bool)
    least = _SOME_FISH if kind == "share" else 0.0
    in_other_years = values.max(axis=0) > 0
    if kind == "share":
        # A few percent mature may really fall to none, but not from a steady level in one year.
        usual, lowest = np.median(values, axis=0), np.where(values > 0, values, np.inf).min(axis=0)
        steady = ((values == 0).mean(axis=0) <= 0.1) & (lowest > usual / 2)
        in_other_years = (usual > least) | steady
    when_younger = np.maximum.accumulate(values, axis=1) > least
    expected = in_other_years | when_younger | schedule.observed | (kind == "mortality")
    spawns = kind == "size" and key.startswith("biology.") and "january" not in key
    return (values == 0) & values.any() & (expected | (spawns & mature))


def _cells(schedule: Schedule, marked: np.ndarray) -> Iterator[str]:
    """The marked cells in words, with ages that share their years together."""
    ages: dict[str, list[int]] = {}
    for age, column in zip(schedule.ages, marked.T, strict=True):
        if column.any():
            years = "" if column.all() else f" in {counted('year', schedule.years[column])}"
            ages.setdefault(years, []).append(age)
    return (counted("age", together) + years for years, together in ages.items())


def spawning_size(given: Container[str]) -> str:
    """Of the keys ``given``, that which turns mature fish into spawning output."""
    keys = ("biology.fecundity", "biology.spawning_weight")
    return next((key for key in keys if key in given), "biology.weight")


def name_zeros(schedules: Mapping[str, Schedule], remarks: Remarks) -> None:
    """Name each zero that stands where the other years, or the younger ages, have a value."""
    maturity = schedules.get("biology.maturity")
    for_spawning = spawning_size(schedules)
    for key, schedule in schedules.items():
        mature = maturity.values > 0 if maturity and key == for_spawning else False
        odd = _odd_zeros(key, schedule, mature)
        only_spawning = maturity and key == for_spawning != "biology.weight"
        matters = odd & (mature if only_spawning else schedule.in_use)
        name = key + (f" ({schedule.file})" if schedule.file else "")
        for cells in _cells(schedule, matters):
            remarks.add(Topic.ZERO, cells, name)
        if not only_spawning:
            continue
        # Immature fish are often given no eggs, in every year alike.
        for cells in _cells(schedule, odd & ~matters):
            remarks.add(Topic.UNUSED, f"the 0 at {cells} (no fish are mature)", name)
