"""A header of several rows, joined into one heading for each column."""

import re
from typing import NamedTuple

from scam.inputs.remarks import Remarks, Topic
from scam.inputs.tables import headers
from scam.inputs.tables.axes import Axis
from scam.inputs.tables.headers import normalise
from scam.inputs.tables.numbers import is_blank, is_number
from scam.inputs.tables.rows import Merged, Row, filled
from scam.inputs.tables.text import SPACE
from scam.wording import counted

_MOST_ROWS = 4
"""Above the row that was taken for the header, and below it."""


class Heading(NamedTuple):
    """What stands over a column, from the top down, and the ``label`` that says what it holds."""

    parts: tuple[str, ...] = ()
    label: str = ""

    def text(self, axis: Axis) -> str:
        is_key = self.label in self.parts and axis.has_key([self.label])
        return self.label if is_key else " ".join(self.parts)

    def names(self) -> set[str]:
        """Each run of its parts, normalised: any of them may be given as ``column``."""
        ends = range(len(self.parts) + 1)
        runs = (" ".join(self.parts[a:b]) for a in ends for b in ends if a < b)
        return {normalise(name) for name in (self.label, *runs)}


def _cell(row: Row, column: int) -> str:
    # pandas fills the blanks of a header in this way.
    return "" if re.fullmatch(r"Unnamed: \d+_level_\d", cell := row.at(column)) else cell


def _first_filled(row: Row) -> int:
    return next((i for i, cell in enumerate(row.cells) if cell), 0)


def _tells_apart(header: list[Row], data: Row) -> bool:
    """Whether these rows give each filled cell of ``data``, but a row name, its own heading."""
    columns = [i for i, cell in enumerate(data.cells) if cell]
    stacks = [tuple(filled([_cell(row, i) for row in header])) for i in columns]
    return all(stacks[1:]) and len(set(stacks)) == len(stacks)


def _continues(axis: Axis, header: list[Row], row: Row, below: list[Row]) -> bool:
    """Whether the row under a header holds units or sub-headings, and so is no row of data."""
    data = next((r for r in below if any(map(is_number, r.cells))), None)
    if data is None:
        return False
    keys = [
        i for i in range(len(data.cells)) if axis.has_key([_cell(r, i) for r in [*header, row]])
    ]
    keys = [i for i in keys if axis.is_label(data.cells[i]) or is_number(data.cells[i])][:1]
    if not keys and axis.is_label(data.cells[_first_filled(data)]):
        keys = [_first_filled(data)]
    if not keys:
        unnamed = not row.cells[0] and sum(map(axis.is_label, header[-1].cells)) > 1
        is_units = unnamed or all(map(headers.is_unit, filled(row.cells)))
        return is_units and not any(is_number(c) or is_blank(c) for c in filled(row.cells))
    if any(map(str.isdigit, own := _cell(row, keys[0]))) or headers.is_plus_group(own):
        return False
    if (not own or axis.has_key([own])) and not _tells_apart(header, data):
        return True
    values = (c for c in filled(row.cells) if is_number(c) or is_blank(c) or headers.holds_year(c))
    return all(not own and headers.is_unit(cell) for cell in values)


def _stands_over(axis: Axis, row: Row, header: list[Row], data: Row) -> bool:
    """Whether the row above a header holds headings too, and so is no title."""
    margin = _first_filled(data)
    width = max(len(r.cells) for r in [*header, data])
    corner = _cell(row, margin)
    names_key = axis.has_key([corner]) and not any(_cell(r, margin) for r in header)
    adjoins = row.number + 1 == header[0].number or names_key
    if not adjoins or any(row.cells[width:]) or any(row.cells[:margin]):
        return False
    if not corner or axis.has_key([corner]):
        return True
    several = len(filled(row.cells)) > 1
    units = all(map(headers.is_unit, filled(header[0].cells[margin + 1 :])))
    return several and (axis.has_key(row.cells) or units or not _tells_apart(header, data))


def header_rows(axis: Axis, rows: list[Row], main: int, separator: str | None) -> tuple[int, int]:
    """The start and end of the header, of which ``rows[main]`` is one row."""
    start, end = main, main + 1
    while end - main <= _MOST_ROWS and end < len(rows):
        below = rows[end + 1 : end + 2 + _MOST_ROWS]
        if not _continues(axis, rows[start:end], rows[end], below):
            break
        end += 1
    # Words separated by spaces do not say which columns they stand over.
    while separator != SPACE and end < len(rows) and 0 < start > main - _MOST_ROWS:
        if not _stands_over(axis, rows[start - 1], rows[start:end], rows[end]):
            break
        start -= 1
    return start, end


def _spread(axis: Axis, grid: list[list[str]], level: int, breaks: set[int]) -> list[str]:
    """A row of the header, with each heading repeated over the sub-headings that it may span.

    Text does not say where a heading's span begins, so every column that may be under one is
    put under it: the heading is then refused as a `column`, and never taken for one of its parts.
    """
    cells = list(grid[level])
    under = [filled([row[i] for row in grid[level + 1 :]]) for i in range(len(cells))]
    # A column with nothing under this row, and that of the years, belong to no group.
    grouped = [
        bool(below) and (any(map(axis.is_label, below)) or not axis.has_key([cell, *below]))
        for cell, below in zip(cells, under, strict=True)
    ]
    groups: list[list[int]] = []
    for i in (i for i in range(len(cells)) if grouped[i]):
        if not groups or groups[-1][-1] != i - 1 or i in breaks:
            groups.append([])
        groups[-1].append(i)
    for group in groups:
        from_right = not cells[group[0]] and bool(cells[group[-1]])
        order = group[::-1] if from_right else group
        heading = next((cells[i] for i in order if cells[i]), "")
        for i in order:
            heading = cells[i] = cells[i] or heading
    return cells


def _spanned(axis: Axis, rows: list[Row], merged: list[Merged]) -> list[list[str]]:
    width = max(len(row.cells) for row in rows)
    grid = [[_cell(row, i) for i in range(width)] for row in rows]
    breaks: set[int] = set()
    for level, row in enumerate(rows[:-1]):
        spans = {m.left: m for m in merged if m.top == row.number and m.left < min(m.right, width)}
        for span in spans.values():
            for i in range(span.left, min(span.right + 1, width)):
                grid[level][i] = grid[level][span.left]
            breaks |= {span.left, span.right + 1}
        if not all(map(headers.is_unit, filled(grid[level]))):
            grid[level] = _spread(axis, grid, level, breaks)
        breaks |= {i for i in range(1, width) if grid[level][i] != grid[level][i - 1]}
    return grid


def _labels(axis: Axis, grid: list[list[str]], main: int) -> list[str]:
    """For each column, the part of its heading that gives its age or year, or that names a key."""
    labels = [""] * len(grid[0])
    runs = [row for row in grid if len(set(filter(axis.is_label, row))) > 1]
    for row in runs[::-1] or [grid[main]]:
        labels = [old or cell * axis.is_label(cell) for old, cell in zip(labels, row, strict=True)]
    keys = [
        (i, cell)
        for row in [grid[main], *grid]
        for i, cell in enumerate(row)
        if axis.has_key([cell]) and row.count(cell) == 1
    ]
    # "yr" or "years" may be the unit of another heading, so it has the last claim.
    units = [key for key in keys if normalise(key[1]) in ("yr", "yrs", "years")]
    taken = set()
    for i, cell in [*(key for key in keys if key not in units), *sorted(units)]:
        kind = headers.is_year_name(normalise(cell)), headers.is_age_name(normalise(cell))
        if not labels[i] and kind not in taken:
            labels[i] = cell
            taken.add(kind)
    for i in range(len(labels)):
        totals = (row[i] for row in grid if headers.is_total(normalise(row[i])))
        labels[i] = labels[i] or next(totals, "")
    return labels


def over_merged_columns(
    headings: list[Heading], row: int, merged: list[Merged], body: list[Row]
) -> list[Heading]:
    """Give a heading merged in the header's last ``row`` to each column of numbers under it.

    It is then refused as a `column`, and never taken for the first of them.
    """
    headings = list(headings)
    for span in (m for m in merged if m.top <= row <= m.bottom):
        for i in range(span.left + 1, min(span.right + 1, len(headings))):
            if any(is_number(one.cells[i]) for one in body):
                headings[i] = headings[span.left]
    return headings


def join_header(
    axis: Axis,
    rows: list[Row],
    main: Row,
    merged: list[Merged],
    separator: str | None,
    remarks: Remarks,
) -> list[Heading]:
    """One heading for each column, from the header's ``rows``."""
    if separator == SPACE:
        for row in (row for row in rows if len(row.cells) != len(main.cells)):
            remarks.add(Topic.UNUSED, f"row {row.number} (words under the header)")
        rows = [row for row in rows if len(row.cells) == len(main.cells)]
    if len(rows) == 1:
        return [Heading((cell,) if cell else (), cell) for cell in main.cells]
    grid = _spanned(axis, rows, merged)
    has_units = any(map(headers.is_unit, (cell for row in rows for cell in row.cells)))
    remarks.add(
        Topic.READ_AS,
        f"{counted('row', (row.number for row in rows))} are joined into one header"
        + " (its units are not applied)" * has_units,
    )
    if all(is_number(cell) and headers.is_unit(cell) for cell in filled(rows[-1].cells)):
        remarks.add(Topic.DOUBTFUL, f"row {rows[-1].number} (taken for units, as it has no year)")
    joined = []
    for i, label in enumerate(_labels(axis, grid, rows.index(main))):
        parts = tuple({normalise(row[i]): row[i] for row in grid if row[i]}.values())
        joined.append(Heading(parts, label or " ".join(parts)))
    return joined
