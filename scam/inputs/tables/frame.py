"""Finding the header and the data among titles, notes and totals."""

from collections import Counter

from scam import limits
from scam.errors import InputError
from scam.inputs.remarks import Remarks
from scam.inputs.tables import body as body_rows
from scam.inputs.tables import headers
from scam.inputs.tables.axes import Axis
from scam.inputs.tables.header_rows import Heading, header_rows, join_header, over_merged_columns
from scam.inputs.tables.numbers import is_blank, is_number, is_year, whole_number
from scam.inputs.tables.rows import Merged, Row, filled, too_large
from scam.inputs.tables.text import SPACE, is_comment
from scam.inputs.tables.years import Frame, fill_merged, turned

_TITLE_ROWS = 100


def frame(
    axis: Axis, rows: list[Row], separator: str | None, merged: list[Merged], remarks: Remarks
) -> Frame:
    """The headings, and the data rows with one cell for each. A workbook has no separator.

    Every other row is named in ``remarks``.
    """
    name = remarks.name
    rows, comments = _without_comments(axis, body_rows.without_rules(rows, remarks))
    if not rows:
        raise InputError(f"{name} is empty; it needs a header row and rows of data")
    main = _header_index(axis, rows, name, separator)
    if separator == SPACE:
        rows[main] = Row(rows[main].number, _joined(rows[main].cells))
    start, end = header_rows(axis, rows, main, separator)
    body_rows.pass_over(remarks, rows[:start], "above the header")
    headings = join_header(axis, rows[start:end], rows[main], merged, separator, remarks)
    body = body_rows.with_flagged_rows(axis, rows[end:], comments, rows[main], separator, remarks)
    if not body:
        raise InputError(
            f"{name} has no data below its header in row {rows[main].number}; add the rows, "
            "and check that the file is not cut short"
        )
    labels = [heading.label for heading in headings]
    body = body_rows.without_notes(axis, body, labels, rows[start:end], remarks)
    if body and separator and _lacks_corner(axis, labels, body, separator):
        if not any(row.cells[-1] for row in body):
            raise InputError(
                f"{name}, row {body[0].number}: has one more cell than the header, and its last "
                "is blank, so the first may be a row name; give the header a cell for each column"
            )
        headings = [Heading(), *headings]
    if separator is None:
        headings += [Heading()] * (max((len(r.cells) for r in body), default=0) - len(headings))
    if len(headings) * len(body) > limits.TABLE_CELLS:
        raise too_large(name)
    labels = [heading.label for heading in headings]
    if not (across := body_rows.are_series_across(axis, body, labels)):
        body = body_rows.without_totals(axis, body, labels, remarks)
    if not body:
        raise InputError(f"{name} has only totals below its header; add the rows of data")
    body = _squared(body, labels, name, separator)
    fill_merged(axis, body, labels, merged, remarks)
    headings = over_merged_columns(headings, rows[end - 1].number, merged, body)
    used = [i for i, label in enumerate(labels) if label or any(r.cells[i] for r in body)]
    body = [Row(r.number, [r.cells[i] for i in used]) for r in body]
    found = Frame([headings[i] for i in used], body)
    return turned(axis, found, rows[main].number, name, remarks) if across else found


def _without_comments(axis: Axis, rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The rows and the comments. A comment may be the only header, as numpy writes it."""
    kept: list[Row] = []
    comments: list[Row] = []
    begun = False
    for row in rows:
        if is_comment(row.cells[0]):
            comments.append(row)
            continue
        if not begun and comments and _is_data(axis, row.cells):
            first = comments[-1].cells[0].lstrip("# ")
            cells = [first, *comments[-1].cells[1:]]
            cells = cells[1:] if not first and len(cells) > len(row.cells) else cells
            is_next = not kept or kept[-1].number < comments[-1].number
            if is_next and axis.has_key(cells) and len(cells) == len(row.cells):
                kept.append(Row(comments.pop().number, cells))
        kept.append(row)
        is_title = len(kept) < _TITLE_ROWS and len(filled(row.cells)) == 1
        begun = begun or not is_title
    return kept, comments


def _is_data(axis: Axis, cells: list[str]) -> bool:
    present = filled(cells)
    numbers = sum(is_number(cell) or is_blank(cell) for cell in present)
    if not present or axis.has_key(present) or len(cells) < 2:
        return False
    dated = numbers > 0 and any(headers.read_year_label(c) and not is_number(c) for c in present)
    return is_number(present[0]) or 2 * numbers > len(present) or dated


def _labels_only(axis: Axis, cells: list[str]) -> bool:
    """Whether the row's numbers are a run of ages, lengths or years, as in a header."""
    cells = [str(year[0]) if (year := headers.read_year_label(c)) else c for c in filled(cells)]
    cells = [cell for cell in cells if is_number(cell) or axis.place(cell) is not None]
    places = [place for place in map(axis.place, cells) if place is not None]
    is_run = len(places) == len(cells) and axis.is_run(places)
    return len(cells) > 1 and (is_run or all(map(headers.read_year_heading, cells)))


def _heads(axis: Axis, above: list[str], cells: list[str], separator: str | None) -> bool:
    """Whether ``above`` has a heading for each of ``cells``, but for a row name."""
    if len(cells) == len(above) + 1 and axis.has_key(above) and all(above):
        return separator is not None
    if len(above) == 1 and len(cells) == 2 and headers.read_year_heading(above[0]):
        return True
    if separator == SPACE:
        return len(_joined(above)) == len(cells)
    return all(i < len(above) and above[i] for i, cell in enumerate(cells) if cell and i)


def _header_index(axis: Axis, rows: list[Row], name: str, separator: str | None) -> int:
    top = [row.cells for row in rows[:_TITLE_ROWS]]
    counts = [sum(map(is_number, cells)) for cells in top]
    named = [len(filled(cells)) > 1 and axis.has_key(cells) for cells in top]
    wordy = [
        not count or _labels_only(axis, cells) for count, cells in zip(counts, top, strict=True)
    ]
    # A line with one number, above a header that names the year or the age, is a title.
    titles = next((i for i in range(len(top)) if named[i] and wordy[i]), 0)
    numeric = (i for i, cells in enumerate(top) if _is_data(axis, cells))
    data = next((i for i in numeric if i >= titles or counts[i] > 1), None)
    above = range(len(top) if data is None else data)
    if data is not None and _labels_only(axis, top[data]):
        headed = any(_heads(axis, top[i], top[data], separator) for i in above[-2:])
        if not headed:
            return data
    if not above:
        raise InputError(
            f"{name}, row {rows[0].number}: the table starts with numbers; add a header row "
            "that names the columns, such as year, value"
        )
    if separator == SPACE and data is not None:
        return next((i for i in above[::-1] if named[i] or _labels_only(axis, top[i])), data - 1)
    # Titles are narrower than the table. Among full rows, the header has no numbers but labels.
    width = Counter(len(filled(cells[1:])) for cells in top[data or 0 :]).most_common(1)[0][0]

    def likeness(i: int) -> tuple[int, ...]:
        full = min(len(filled(top[i][1:])) + (named[i] and wordy[i]), max(width, 1))
        is_units = all(map(headers.is_bracketed, filled(top[i])))
        return full, wordy[i], named[i], not is_units, -i if data is None else i

    return max(above, key=likeness)


def _joined(words: list[str]) -> list[str]:
    """Undo the splitting of ``Age 1`` and ``catch (t)`` in a file separated by spaces."""
    joined: list[str] = []
    several = sum(word.lower() == "age" for word in words) > 1
    for word in words:
        is_age = several and joined and joined[-1].lower() == "age" and word[:1].isdigit()
        if is_age or (joined and word.startswith("(")):
            joined[-1] += " " + word
        else:
            joined.append(word)
    return joined


def _lacks_corner(axis: Axis, headings: list[str], body: list[Row], separator: str) -> bool:
    """Whether each row starts with a row name that has no heading, as R's write.table has it.

    A number split at its comma also makes a row one cell too long, so the columns must still
    look like what their headings say.
    """
    if any(len(row.cells) != len(headings) + 1 for row in body):
        return False
    if len({row.cells[0] for row in body}) < len(body):
        return False
    counted = all(row.cells[0] == str(i) for i, row in enumerate(body, 1))
    ends_blank = not any(row.cells[-1] for row in body)
    counted = counted and (separator != "," or ends_blank)
    for i, heading in enumerate(headings):
        if axis.has_key([heading]):
            cells = (row.cells[i + 1] for row in body)
            labels = [cell for cell in cells if not headers.is_summary_row(cell)]
            years = all(map(headers.holds_year, labels))
            if years and not is_year(whole_number(body[0].cells[i])):
                return True
            return (years and not ends_blank) or (counted and None not in map(axis.place, labels))
    if is_year(whole_number(body[0].cells[0])) and axis.place(headings[0]) is not None:
        return separator != "," or len(body) > 1 or ends_blank
    if _labels_only(axis, headings) and (len(body) > 1 or not ends_blank):
        return separator != "," or len(body) > 1
    return separator != "," and not ends_blank


def _squared(body: list[Row], headings: list[str], name: str, separator: str | None) -> list[Row]:
    width = len(headings)
    named = max((i for i, heading in enumerate(headings) if heading), default=0) + 1
    # Empty cells at the end are harmless only if every row has them: in one row alone they may
    # have been pushed there by a number that was split at its comma.
    usual = max(width, min((len(row.cells) for row in body), default=0))
    problems = []
    for number, cells in body if separator else []:
        if len(cells) < named:
            remedy = "write NA for each missing value, and check that the file is not cut short"
        elif any(cells[width:]) or (
            separator == "," and (len(cells) > usual or any(map(is_number, cells[named:])))
        ):
            remedy = "give each column a heading, and put quotes round a cell with a separator"
        else:
            continue
        problems.append(
            f"{name}, row {number}: has {len(cells)} cells but the header has {named}; {remedy}"
        )
    if problems:
        raise InputError(*problems)
    return [Row(number, (cells + [""] * width)[:width]) for number, cells in body]
