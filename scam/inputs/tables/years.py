"""Years as people write them: across the top, as seasons, with a footnote's mark, or merged."""

import re
from typing import NamedTuple

from scam.errors import InputError
from scam.inputs.remarks import Remarks, Topic
from scam.inputs.tables import headers
from scam.inputs.tables.axes import Axis
from scam.inputs.tables.header_rows import Heading
from scam.inputs.tables.numbers import is_number
from scam.inputs.tables.rows import Merged, Row, filled
from scam.wording import counted, quoted, some


class Frame(NamedTuple):
    """Headings, and rows with a cell for each.

    If the file has its years across the top, it is turned on its side, and ``file_rows`` has the
    file's row for each column.
    """

    headings: list[Heading]
    rows: list[Row]
    file_rows: list[int] | None = None


def fill_merged(
    axis: Axis, body: list[Row], labels: list[str], merged: list[Merged], remarks: Remarks
) -> None:
    """Give each row the year or age that is merged over it. A merged value is named instead."""
    by_number = {row.number: at for at, row in enumerate(body)}
    corners = {(m.top, m.left): m for m in merged if m.top in by_number and m.left < len(labels)}
    free, values = [0] * len(labels), []
    for (top, left), span in sorted(corners.items()):
        cell, at = body[by_number[top]].cells[left], by_number[top] + 1
        if axis.has_key([labels[left]]) or headers.holds_year(cell) and left == 0:
            at = max(at, free[left])
            while at < len(body) and body[at].number <= span.bottom:
                body[at].cells[left] = cell
                at = free[left] = at + 1
        elif is_number(cell):
            values.append(top)
    if values:
        remarks.add(
            Topic.DOUBTFUL,
            f"{counted('row', values)} (a merged cell gives its value to its first row and column, "
            "and leaves the others blank)",
        )


def turned(axis: Axis, frame: Frame, header_row: int, name: str, remarks: Remarks) -> Frame:
    """A table with years across the top and a series in each row, as one with a row a year."""
    years: dict[int, str] = {}
    for i, heading in enumerate(frame.headings):
        if headers.read_year_label(heading.label):
            years[i] = heading.label
        elif year := headers.read_year_heading(heading.label):
            years[i] = str(year)
    if len(set(years.values())) < len(years):
        twice = next(year for year in years.values() if list(years.values()).count(year) > 1)
        raise InputError(f"{name}, row {header_row}: two columns are both for {twice}; keep one")
    for i, heading in enumerate(frame.headings):
        if i in years or i < min(years):
            continue
        has_numbers = any(is_number(row.cells[i]) for row in frame.rows)
        if has_numbers and not headers.is_summary_row(heading.label):
            raise InputError(
                f"{name}, column {quoted(heading.text(axis))}: is not understood; remove it, or "
                "head it with a year"
            )
        reason = "a summary" if has_numbers else "text"
        remarks.add(Topic.UNUSED, f"column {quoted(heading.text(axis))} ({reason})")
    headings = [Heading(("year",), "year")]
    for row in frame.rows:
        parts = tuple(filled(row.cells[: min(years)])) or ("value",)
        label = next(filter(axis.holds, parts), " ".join(parts))
        headings.append(Heading(parts, label))
    rows = [Row(header_row, [year, *(r.cells[i] for r in frame.rows)]) for i, year in years.items()]
    return Frame(headings, rows, [header_row, *(row.number for row in frame.rows)])


def _plain(labels: list[str], season_year: str | None, remarks: Remarks) -> list[str]:
    """Labels such as 2020* and 2011/12 as bare years; any others as they are."""
    read = {label: headers.read_year_label(label) for label in dict.fromkeys(labels)}
    seasons = [label for label, year in read.items() if year and year[1]]
    # Among single years, 2011/12 may be two years together, so it is left to be refused.
    all_seasons = len(seasons) == sum(map(headers.holds_year, read))
    plain = {
        label: str(year[0] + (year[1] and season_year == "last"))
        for label, year in read.items()
        if year and not label.isdigit() and (all_seasons or not year[1])
    }
    if seasons and all_seasons and season_year is None:
        remarks.add(Topic.SEASONS, f"{quoted(seasons[0])} to {quoted(seasons[-1])}")
    marked = [label for label in plain if label not in seasons]
    # Words in brackets may say that the row is for part of the year.
    worded = [label for label in marked if re.search(r"[(\[](?!prel|prov|est)\w\w", label, re.I)]
    for topic, found in [(Topic.DOUBTFUL, worded), (Topic.READ_AS, [*{*marked} - {*worded}])]:
        if found:
            remarks.add(topic, some([f"{quoted(x)} is {plain[x]}" for x in sorted(found)], 3))
    return [plain.get(label, label) for label in labels]


def plain_years(axis: Axis, frame: Frame, season_year: str | None, remarks: Remarks) -> Frame:
    """The frame with bare years in its column of years, and in its headings."""
    names = [headers.normalise(heading.label) for heading in frame.headings]
    labels = _plain([heading.label for heading in frame.headings], season_year, remarks)
    for i, name in enumerate(names):
        cells = [row.cells[i] for row in frame.rows]
        unnamed = not any(map(headers.is_year_name, map(headers.normalise, labels)))
        if unnamed and headers.may_name_years(name) and all(map(headers.holds_year, set(cells))):
            remarks.add(Topic.READ_AS, f"column {quoted(labels[i])} gives the years")
            labels[i] = "year"
        if axis.has_key([labels[i]]) or (unnamed and headers.is_row_names(labels[i])):
            for row, cell in zip(frame.rows, _plain(cells, season_year, remarks), strict=True):
                row.cells[i] = cell
    pairs = zip(frame.headings, labels, strict=True)
    return frame._replace(headings=[heading._replace(label=label) for heading, label in pairs])
