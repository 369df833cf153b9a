"""Which rows under a header are data. Each of the others is named, with the reason."""

import re

from scam.errors import InputError
from scam.inputs.remarks import Remarks, Topic
from scam.inputs.tables import headers
from scam.inputs.tables.axes import Axis
from scam.inputs.tables.headers import heads_year, holds_year, normalise
from scam.inputs.tables.notes import Shape, values_in
from scam.inputs.tables.numbers import is_number
from scam.inputs.tables.rows import Row, filled
from scam.inputs.tables.text import SPACE
from scam.wording import counted, quoted

_MOST_QUOTED = 3
_RULE = re.compile(r"[-=_:]{3,}|")


def _looks_like_data(row: Row) -> bool:
    """Whether a row has a value beside a year or an age, or is mostly values."""
    cells = filled([cell.lstrip("# ") for cell in row.cells])
    values = values_in(cells)
    numbers = sum(is_number(cell) or holds_year(cell) for cell in cells)
    return numbers > 1 and (2 * numbers > len(cells) or (bool(values) and holds_year(cells[0])))


def _name(remarks: Remarks, topic: Topic, rows: list[Row], reason: str) -> None:
    if len(rows) > _MOST_QUOTED:
        remarks.add(topic, f"{counted('row', (row.number for row in rows))} ({reason})")
        return
    for row in rows:
        remarks.add(topic, f"row {row.number} ({reason}: {quoted(' '.join(filled(row.cells)))})")


def pass_over(remarks: Remarks, rows: list[Row], reason: str) -> None:
    """Name rows that are not read. It is harmless unless they look like data."""
    _name(remarks, Topic.LEFT_OUT, [row for row in rows if _looks_like_data(row)], reason)
    _name(remarks, Topic.UNUSED, [row for row in rows if not _looks_like_data(row)], reason)


def with_flagged_rows(
    axis: Axis,
    body: list[Row],
    comments: list[Row],
    header: Row,
    separator: str | None,
    remarks: Remarks,
) -> list[Row]:
    """The body, with the rows whose # is not on their year or age but in a cell before it."""
    keys = [i for i, cell in enumerate(header.cells) if axis.has_key([cell])]

    def is_data(row: Row) -> bool:
        if row.number < header.number or not keys or keys[0] == 0:
            return False
        if separator == SPACE and (row.cells[0] == "#" or len(row.cells) != len(header.cells)):
            return False
        keyed = all(holds_year(row.at(i)) or axis.holds(row.at(i)) for i in keys)
        return keyed and any(is_number(c) for i, c in enumerate(row.cells) if i not in keys)

    flagged = [row for row in comments if is_data(row)]
    pass_over(remarks, [row for row in comments if not is_data(row)], "a comment")
    if flagged:
        remarks.add(
            Topic.DOUBTFUL,
            f"{counted('row', (row.number for row in flagged))} (read as data in spite of the #, "
            "which is in another column than the year or age; delete a row to leave it out)",
        )
    return sorted(body + flagged)


def _key_columns(axis: Axis, body: list[Row], labels: list[str]) -> list[int]:
    """The columns headed as years or ages, or else the first if it starts with such a label."""
    if keys := [i for i, label in enumerate(labels) if axis.has_key([label])]:
        return keys
    first = next(i for i, cell in enumerate(body[0].cells) if cell)
    label = body[0].cells[first]
    return [first] if is_number(label) or holds_year(label) or axis.holds(label) else []


def _refuse_other_separators(body: list[Row], shape: Shape, name: str) -> None:
    problems = [
        f"{name}, row {row.number}: {quoted(filled(row.cells)[0])} has several values in one "
        f"cell, with {separator} between them; separate them as in the header, with no quotes "
        "round the row"
        for row in body
        if (separator := shape.other_separator(row))
    ]
    if problems:
        raise InputError(*problems)


def without_rules(rows: list[Row], remarks: Remarks) -> list[Row]:
    """Drop rows that only draw a line."""
    kept, ruled = list[Row](), list[Row]()
    for row in rows:
        is_ruled = all(_RULE.fullmatch(cell) for cell in row.cells)
        (ruled if is_ruled else kept).append(row)
    _name(remarks, Topic.UNUSED, ruled, "a ruled line")
    return kept


def without_notes(
    axis: Axis, body: list[Row], labels: list[str], header: list[Row], remarks: Remarks
) -> list[Row]:
    """Drop the header where it is repeated, and notes under the table."""
    repeats = [row.cells for row in header if axis.has_key(row.cells)]
    _name(remarks, Topic.UNUSED, [r for r in body if r.cells in repeats], "the header again")
    if not (kept := [row for row in body if row.cells not in repeats]):
        return kept
    first = kept[0].cells
    keys = _key_columns(axis, kept, labels)
    # R's write.table gives row names no heading, which moves each column one to the right.
    if len(first) == len(labels) + 1 and axis.has_key(labels):
        keys = sorted({*keys, *(i + 1 for i in keys)})
    if not keys and not any(map(heads_year, labels)):
        return kept
    shape = Shape(axis, kept, keys, max(len(first), len(labels)))
    _refuse_other_separators(kept, shape, remarks.name)
    notes: dict[Topic, list[Row]] = {Topic.LEFT_OUT: [], Topic.UNUSED: []}
    summaries: list[Row] = []
    while len(kept) > 1:
        row = kept[-1]
        has_values = any(map(is_number, row.cells))
        if has_values and any(headers.is_summary_row(row.at(i)) for i in keys):
            summaries.append(kept.pop())
        elif shape.is_note(row):
            notes[Topic.LEFT_OUT if shape.may_be_data(row) else Topic.UNUSED].append(kept.pop())
        else:
            break
    for topic, rows in notes.items():
        _name(remarks, topic, rows[::-1], "a note under the table")
    return kept + summaries[::-1]


def are_series_across(axis: Axis, body: list[Row], labels: list[str]) -> bool:
    """Whether years run across the top, and the rows are named by something other than ages."""
    sides = [i for i, label in enumerate(labels) if not heads_year(label)]
    if not body or len(labels) - len(sides) < 2:
        return False
    first_year = next(i for i, label in enumerate(labels) if heads_year(label))
    # R's row names, before a column that tells the rows apart in words, are not ages.
    if sides[:2] == [0, 1] and headers.is_row_names(labels[0]):
        names = {row.at(1) for row in body}
        sides = sides[len(names) == len(body) and not any(map(holds_year, names)) :]
    for i in sides:
        cells = filled(row.at(i) for row in body if not headers.is_summary_row(row.at(i)))
        labelled = all(axis.holds(cell) or is_number(cell) or holds_year(cell) for cell in cells)
        if cells and labelled and (i < first_year or axis.has_key([labels[i]])):
            return False
    return True


def _years_in(row: Row, keys: list[int]) -> list[str]:
    """The years of a row's label. Those in brackets after a year only explain it."""
    labels = (re.sub(r"(?<=\d{4})\s*[(\[].*", "", row.at(i)) for i in keys)
    return [year for label in labels for year in re.findall(r"\b[12]\d{3}\b", label)]


def without_totals(axis: Axis, body: list[Row], labels: list[str], remarks: Remarks) -> list[Row]:
    """Drop rows whose year or age is a word such as Total or Mean."""
    if not body:
        return body
    keys = _key_columns(axis, body, labels)
    years = [i for i in keys if headers.is_year_name(normalise(labels[i]))] if len(keys) > 1 else []
    # FLR gives a series with no ages the age "all". With one row a year, that sums up no others.
    if years and len({row.at(years[0]) for row in body}) == len(body):
        keys = years
    # With a blank year, the label may stand among the row names instead.
    numbered = not body[0].cells[0] or is_number(body[0].cells[0])
    summaries = {
        label
        for label in {row.at(i) for row in body for i in {0, *keys}}
        if headers.is_summary_row(label) and not holds_year(label) and not axis.holds(label)
    }

    def is_total(row: Row) -> bool:
        return any((row.at(i) or (row.cells[0] if numbered else "")) in summaries for i in keys)

    kept, totals = [r for r in body if not is_total(r)], [r for r in body if is_total(r)]
    present = {year for row in kept for year in _years_in(row, keys)} if totals else set()
    alone = {
        row.number
        for row in totals
        if len(own := _years_in(row, keys)) == 1 and own[0] not in present
    }
    only = "a total, and the only row of its year"
    _name(remarks, Topic.LEFT_OUT, [row for row in totals if row.number in alone], only)
    _name(remarks, Topic.UNUSED, [r for r in totals if r.number not in alone], "a summary")
    return kept
