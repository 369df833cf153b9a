"""Tables with a row for each record."""

from collections.abc import Iterable

import numpy as np

from scam.config.classical.base import RecordFile
from scam.errors import InputError, Problems
from scam.inputs.tables import headers
from scam.inputs.tables.table import Table
from scam.wording import listed, quoted

_SYNONYMS = {"year": headers.is_year_name, "age": headers.is_age_name}


class Rows:
    """Some rows of a table, with its columns under the names that a section expects.

    Faults in cells are collected in ``problems``; call ``finish`` before using the values.
    ``sought``, ``read`` and ``left_out`` record the names asked for, the positions of the columns
    used, and the rows dropped, with the reason and whether it matters.
    """

    def __init__(self, table: Table, source: RecordFile) -> None:
        self.table = table
        self.name = table.name
        self.renamed = source.columns
        self.kept = np.arange(len(table))
        self.problems = Problems()
        self.sought: set[str] = set()
        self.read: set[int] = set()
        self.left_out: list[tuple[str, str, bool]] = []
        for heading in self.renamed.values():
            table.position(heading)

    def __len__(self) -> int:
        return len(self.kept)

    def _heading(self, column: str) -> str:
        if column in self.renamed or self.table.has(column):
            return self.renamed.get(column, column)
        same = _SYNONYMS.get(column, column.__eq__)
        # A unit in brackets, as in "catch (t)", is no part of the name.
        found = [
            heading
            for heading in self.table.headings
            if same(headers.normalise(heading.replace("[", "(").partition("(")[0]))
        ]
        return found[0] if len(found) == 1 else column

    def has(self, column: str) -> bool:
        self.sought.add(column)
        return self.table.has(self._heading(column))

    def refuse(self, bad: np.ndarray, column: str, text: str) -> None:
        """Record a problem for each ``bad`` row, quoting its cell."""
        heading = self._heading(column)
        cells = self.table.text(heading) if np.any(bad) else []
        for row in self.kept[np.flatnonzero(bad)].tolist():
            cell = quoted(cells[row]) if cells[row] else "a blank"
            self.problems.add(f"{self.table.where(row, heading)}: {cell} {text}")

    def _require(self, column: str) -> str:
        self.sought.add(column)
        try:
            self.read.add(self.table.position(self._heading(column)))
        except InputError as error:
            remedy = "" if self.has(column) else "; add it, or name yours under `columns`"
            raise InputError(*self.problems.found, f"{error}{remedy}") from None
        return self._heading(column)

    def numbers(
        self, column: str, *, positive: bool = False, blanks: bool = False, whole: bool = False
    ) -> np.ndarray:
        """A column of values from 0 (or above it), NaN where ``blanks`` are allowed."""
        heading = self._require(column)
        values = np.ones(len(self))
        with self.problems.collect():
            values = self.table.numbers(heading)[self.kept]
        good = values > 0 if positive else values >= 0
        if whole:
            good &= (values == np.round(values)) & (values < 1e6)
        wanted = f"{'a whole number' if whole else 'a value'} {'above' if positive else 'from'} 0"
        self.refuse(~good & ~(np.isnan(values) & blanks), column, f"is not possible; give {wanted}")
        return values

    def optional(self, column: str, absent: float, **limits: bool) -> np.ndarray:
        """As ``numbers``, with ``absent`` in every row where there is no such column."""
        return self.numbers(column, **limits) if self.has(column) else np.full(len(self), absent)

    def whole(self, column: str, *, positive: bool = False) -> np.ndarray:
        """A column of years, ages or counts, which must be sound before anything else is read."""
        values = self.numbers(column, positive=positive, whole=True)
        self.finish()
        return values.astype(int)

    def labels(self, column: str) -> np.ndarray:
        labels = np.array(self.table.text(self._require(column)), object)[self.kept]
        self.refuse(labels == "", column, f"names no {column}; fill it in")
        return labels

    def note(self, which: np.ndarray, why: str, *, matters: bool = False) -> None:
        """Record that the rows ``which`` play no part, and why."""
        if which.any():
            numbers = sorted(self.table.row_numbers[row] for row in self.kept[which])
            self.left_out.append((f"row{'s' * (len(numbers) > 1)} {listed(numbers)}", why, matters))

    def keep(self, wanted: np.ndarray, what: str, why: str = "", *, matters: bool = False) -> None:
        """Keep the ``wanted`` rows, which are those ``what``, such as "within `years`"."""
        if not wanted.any():
            raise InputError(f"{self.name} has no rows {what}; check the table and that setting")
        self.note(~wanted, why or f"not {what}", matters=matters)
        self.kept = self.kept[wanted]

    def sort(self, key: np.ndarray) -> None:
        self.kept = self.kept[np.argsort(key, kind="stable")]

    def distinct(self, **keys: Iterable[object]) -> None:
        """Refuse two rows with the same value in each of these columns."""
        first: dict[tuple[object, ...], int] = {}
        for row, key in zip(self.kept.tolist(), zip(*keys.values(), strict=True), strict=True):
            if first.setdefault(key, row) != row:
                here, there = (self.table.row_numbers[i] for i in (row, first[key]))
                what = ", ".join(f"{name} {value}" for name, value in zip(keys, key, strict=True))
                self.problems.add(
                    f"{self.name}, row {here}: {what} is already in row {there}; keep one"
                )

    def finish(self) -> None:
        self.problems.raise_if_any()
