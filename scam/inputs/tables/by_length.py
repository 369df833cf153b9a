"""A table's cells arranged by year and length."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from scam import limits
from scam.errors import InputError, Problems
from scam.inputs.remarks import Remarks, Topic
from scam.inputs.tables import length_labels
from scam.inputs.tables.cells import Cells
from scam.inputs.tables.layouts import Layout, by_bin, check_count
from scam.inputs.tables.length_labels import Written, read_length
from scam.inputs.tables.roles import Roles
from scam.wording import quoted


@dataclass(frozen=True, order=True)
class LengthBin:
    """A bin as its label gives it. One number is both ends, and an open end is infinite."""

    low: float
    high: float
    label: str = field(compare=False)
    strict: bool = field(compare=False, default=False)


@dataclass(frozen=True, eq=False)
class LengthTable(Layout):
    """Values of shape (years or 1, bins), for ascending ``bins``.

    ``stated`` is ``lower`` or ``middle``, if a heading says which a bin's number is.
    """

    bins: tuple[LengthBin, ...]
    stated: str | None


def _unmangled(found: dict[str, Written]) -> dict[str, Written]:
    """Undo R's turning of the headings 20-25, 25-30 into X20.25, X25.30."""
    ends = {
        text: one.low.split(".")
        for text, one in found.items()
        if one.prefix and one.form == "number"
    }
    pairs = list(ends.values())
    if len(pairs) < 2 or not all(len(pair) == 2 and "".join(pair).isdigit() for pair in pairs):
        return found
    if not all(int(b[0]) - int(a[1]) in (0, 1) for a, b in itertools.pairwise(pairs)):
        return found
    if not all(int(low) < int(high) for low, high in pairs):
        return found
    return found | {
        text: found[text]._replace(form="range", low=low, high=high)
        for text, (low, high) in ends.items()
    }


@dataclass
class _Lengths:
    """The ``layouts.Bins`` of a table by length."""

    table: Cells
    example: str = "a length such as 20, 20-25 or 60+"
    headings: set[str] = field(default_factory=set)
    """What stands over or before the labels, which may say what their numbers are."""

    def _bin(self, text: str, label: Written, column: int, place: str) -> LengthBin:
        ends = []
        for written, open_end in [(label.low, -math.inf), (label.high, math.inf)]:
            # A label's own comma or point is a decimal mark, unless it could mark thousands.
            if re.fullmatch(r"\d+[.,](\d\d?|\d{4,})", written):
                end: float | str = float(written.replace(",", "."))
            else:
                end = self.table.number(written, column) if written else open_end
            if isinstance(end, str) or math.isnan(end):
                why = end if isinstance(end, str) else "is listed under `missing`; remove it there"
                raise InputError(f"{place}: the length {quoted(text)} {why}")
            ends.append(end)
        low, high = ends[0], ends[0] if label.form == "number" else ends[1]
        if label.form == "range" and low >= high:
            raise InputError(
                f"{place}: {quoted(text)} is no range of lengths; write the shorter first, as in "
                "20-25, or one number such as 22.5"
            )
        return LengthBin(low, high, str(text), label.strict)

    def _bins(self, places: dict[str, tuple[int, str]]) -> dict[str, LengthBin]:
        """The bin of each label, given its column and its place for an error."""
        check_count(self.table, len(places), limits.LENGTH_BINS, "bins of length")
        problems, read, bins = Problems(), {}, {}
        for text, (_, place) in places.items():
            if label := read_length(text):
                read[text] = label
            else:
                problems.add(
                    f"{place}: {quoted(text) if text else 'a blank'} is not a length; write a "
                    "number such as 20, a range such as 20-25, or 60+. A spreadsheet turns some "
                    "ranges into dates, unless their cells are formatted as text"
                )
        for text, label in _unmangled(read).items():
            with problems.collect():
                bins[text] = self._bin(text, label, *places[text])
        units = {label.unit: text for text, label in read.items() if label.unit}
        if len(units) > 1:
            problems.add(
                f"{self.table.name}: the lengths {', '.join(map(quoted, units.values()))} differ "
                "in their unit; give every bin in the same one"
            )
        # Among bare numbers, X1 or L50 is more likely to be something else than a length.
        styles = {label.prefix: text for text, label in read.items() if label.form == "number"}
        if len(styles) > 1:
            problems.add(
                f"{self.table.name}: {' and '.join(map(quoted, styles.values()))} are written "
                "differently; write every length alike, and remove or rename what is not one"
            )
        problems.raise_if_any()
        self.headings |= {label.prefix for label in read.values()}
        return bins

    def across(self, roles: Roles, remarks: Remarks) -> dict[int, LengthBin]:
        table = self.table
        columns = {i: table.labels[i] for i in roles.rest if read_length(table.labels[i])}
        if not columns:
            raise InputError(
                f"{table.name} has no lengths in its columns {table.listed()}; head one column "
                "'length', or head a column for each bin, such as 20, 20-25 or 60+"
            )
        self.headings |= {part for i in columns for part in table.parts[i]}
        if roles.year is not None:
            self.headings |= set(re.split(r"[/\\|]", table.labels[roles.year]))
        place = f"{table.name}, {table.line} "
        bins = self._bins({text: (i, place + table.listed([i])) for i, text in columns.items()})
        return {i: bins[text] for i, text in columns.items()}

    def down(self, column: int, years: Sequence[int | None], remarks: Remarks) -> list[LengthBin]:
        table, cells = self.table, self.table.cells(column)
        self.headings |= set(re.split(r"[/\\|]", table.labels[column]))
        rows: dict[str, int] = {}
        for i, cell in enumerate(cells):
            rows.setdefault(cell, i)
        bins = self._bins({cell: (column, table.where(i, column)) for cell, i in rows.items()})
        return [bins[cell] for cell in cells]

    def order(
        self, labels: list[LengthBin], years: Sequence[int | None] | None
    ) -> dict[LengthBin, int]:
        return {label: at for at, label in enumerate(sorted(set(labels)))}

    def name(self, label: LengthBin) -> str:
        return f"length {quoted(label.label)}"


def arrange(table: Cells, column: str | None, besides: Sequence[str]) -> LengthTable:
    roles, bins = Roles(table, besides), _Lengths(table)
    if roles.bin is not None:
        roles.rest = [
            i for i in roles.rest if not length_labels.heads_upper_edges(table.columns[i])
        ]
    found, order = by_bin(roles, column, bins)
    if absent := found.values.size - len(found.places):
        for at in itertools.product(*map(range, found.values.shape)):
            if at not in found.places:
                found.values[at] = 0.0
        text = f"a length with no row in a year has no fish ({absent:,} of them)"
        found.remarks.add(Topic.READ_AS, text)
    stated = set(map(length_labels.stated_bins, bins.headings)) - {None}
    return LengthTable(
        **vars(found), bins=tuple(order), stated=stated.pop() if len(stated) == 1 else None
    )
