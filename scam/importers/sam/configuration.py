"""SAM's configuration, checked against the data and laid out by fleet and age."""

import dataclasses

import numpy as np

from scam import limits
from scam.errors import InputError, Problems
from scam.importers.sam.config_file import NONE, Entries, Word
from scam.importers.sam.fleets import SamFleet
from scam.wording import counted, listed, some

_SAME_DATA = "give the data as the R script passes them to SAM"


class Configuration:
    """The entries, with the fleets that their rows stand for.

    Attributes:
        ages, years: the model's.
        states: (ages,), the number of each age's F, or ``NONE`` if it is not fished.
        fleets: the catch at the ages that are fished, then the surveys.
        uncaught: the catch's other ages, which SAM discards.
        plus: for each fleet, whether its oldest age is a plus group. The first is the stock's too.
    """

    def __init__(self, entries: Entries, fleets: list[SamFleet]) -> None:
        self.entries, self.fleets = entries, fleets
        self.ages = self._ages()
        self.years = np.arange(
            min(fleet.years[0] for fleet in fleets), max(fleet.years[-1] for fleet in fleets) + 1
        )
        if len(self.years) > limits.YEARS:
            raise InputError(
                f"The catch and the surveys span {listed(self.years)}, past the limit of "
                f"{limits.YEARS:,} years; check the years in {fleets[-1].file}"
            )
        self.states = self._states()
        catch = fleets[0]
        fished = self.states[self.columns(catch)] != NONE
        self.uncaught = catch.ages[~fished]
        self.fleets = [
            dataclasses.replace(catch, ages=catch.ages[fished], values=catch.values[:, fished]),
            *fleets[1:],
        ]
        self.plus = self._plus_groups()

    def code(self, name: str) -> int:
        """An entry of one whole number."""
        return self.entries.required(name).exactly(1)[0].whole()

    def columns(self, fleet: SamFleet) -> np.ndarray:
        """Where a fleet's keys are in its row. An index of biomass has the first column."""
        return np.array([0]) if fleet.is_biomass else fleet.ages - self.ages[0]

    def _mismatch(self, name: str, count: int, noun: str) -> InputError:
        names = some([fleet.title for fleet in self.fleets])
        return self.entries.required(name).error(
            f"has {count} {noun}{'s' * (count != 1)}, but needs {len(self.fleets)}, one for each "
            f"fleet in the data ({names}). If the R script adds or drops a "
            f"survey, {_SAME_DATA}"
        )

    def by_fleet(self, name: str) -> list[Word]:
        """An entry with a value for each fleet."""
        words = self.entries.required(name).words
        if len(words) != len(self.fleets):
            raise self._mismatch(name, len(words), "value")
        return words

    def keys(self, row: list[Word], *, pairs: bool = False) -> np.ndarray:
        """A row's keys for each age, or each pair of neighbouring ages. SAM ignores any more."""
        width = len(self.ages) - pairs
        if len(row) < width:
            raise row[0].error(
                f"has {len(row)} of the {width} keys needed for {'the pairs of ' * pairs}ages "
                f"{listed(self.ages)}; check $minAge and $maxAge, and write -1 for no parameter"
            )
        return np.array([word.key() for word in row[:width]])

    def matrix(self, name: str, *, pairs: bool = False, optional: bool = False) -> np.ndarray:
        """Keys (fleets, ages), or (fleets, ages - 1) for ``pairs``."""
        if optional and all(word.is_none for word in self.entries.optional(name).words):
            return np.full((len(self.fleets), len(self.ages) - pairs), NONE)
        rows = self.entries.required(name).rows
        if len(rows) != len(self.fleets):
            raise self._mismatch(name, len(rows), "row")
        return np.array([self.keys(row, pairs=pairs) for row in rows])

    def row_error(self, name: str, row: int, problem: str) -> InputError:
        """An error at one row of an entry, or at the entry if it has no such row."""
        entry = self.entries.optional(name)
        return (entry.rows[row][0] if row < len(entry.rows) else entry).error(problem)

    def _ages(self) -> np.ndarray:
        first, last = self.code("minAge"), self.code("maxAge")
        if first < 0 or not 1 <= last - first < limits.AGES:
            raise self.entries.required("maxAge").error(
                f"ages {first} to {last} are not a range of 2 to {limits.AGES} ages from 0 up; "
                "correct $minAge or $maxAge"
            )
        problems = Problems()
        for fleet in self.fleets:
            for name, age, outside in [
                ("minAge", first, fleet.ages[fleet.ages < first]),
                ("maxAge", last, fleet.ages[fleet.ages > last]),
            ]:
                if len(outside):
                    problems.add(
                        f"{self.entries.required(name).place}: is {age}, but {fleet.title} in "
                        f"{fleet.file} has {counted('age', outside)}. SAM cannot fit that, so the "
                        f"R script must drop or pool ages; {_SAME_DATA}"
                    )
        problems.raise_if_any()
        return np.arange(first, last + 1)

    def _states(self) -> np.ndarray:
        states, catch = self.matrix("keyLogFsta")[0], self.fleets[0]
        fished = catch.ages[states[self.columns(catch)] != NONE]
        if not len(fished):
            raise self.row_error("keyLogFsta", 0, "no age of the catch has an F; give them keys")
        if len(holes := np.setdiff1d(np.arange(fished[0], fished[-1]), fished)):
            raise self.row_error(
                "keyLogFsta",
                0,
                f"-1 at {counted('age', holes)}, between ages that are fished, is not supported; "
                "give each of those a key",
            )
        if len(skipped := np.setdiff1d(np.arange(states.max()), states)):
            raise self.row_error(
                "keyLogFsta",
                0,
                f"no age has {counted('key', skipped)}, so SAM would have an F that acts on "
                "nothing; number the keys from 0 without gaps",
            )
        return states

    def _plus_groups(self) -> list[bool]:
        name = "maxAgePlusGroup"
        words = self.entries.required(name).words
        for word in words if len(words) == 1 else self.by_fleet(name):
            if word.whole() not in (0, 1):
                raise word.error(f"{word.whole()} is neither 0 nor 1; write 1 for a plus group")
        reaches = [self.ages[-1] in fleet.ages for fleet in self.fleets]
        plus = [word.whole() == 1 for word in words] + reaches[len(words) :]
        for fleet, flag, is_oldest in zip(self.fleets, plus, reaches, strict=True):
            if is_oldest and flag != plus[0]:
                raise words[0].error(
                    f"{fleet.title} reaches the oldest age, {self.ages[-1]}, and has {flag:d} "
                    f"where the catch has {plus[0]:d}. SAM stops at that too; give a configuration "
                    "with a value for each fleet, and the same for these two"
                )
        return plus
