"""Telling a note under a table from a row of data that is badly written."""

import re

from scam.inputs.tables.axes import Axis
from scam.inputs.tables.headers import holds_year, is_summary_row, without_flag
from scam.inputs.tables.numbers import is_blank, is_number
from scam.inputs.tables.rows import Row, filled

_WORD = r"(sources?|notes?|nb)\b"
_NOTE_WORD = re.compile(_WORD, re.I)
_NOTE_MARK = re.compile(rf"{_WORD}|[*†‡¹²³⁴⁵]|\(?(\d\d?|[a-z])[)/](\s|$)", re.I)
_OPENING_YEAR = re.compile(rf"\W*(?:{_WORD}\W*)?(?P<year>[12]\d{{3}})(?!\d)", re.I)
_SEPARATORS = {
    ";": "semicolons",
    r"\t": "tabs",
    r"\|": "bars",
    ",": "commas",
    ":": "colons",
    r"\s+": "spaces",
}


def values_in(cells: list[str]) -> list[str]:
    """The numbers that cannot be years."""
    return [cell for cell in cells if is_number(cell) and not holds_year(cell)]


def opening_year(text: str) -> str | None:
    """The year with which a label or a note starts."""
    return match["year"] if (match := _OPENING_YEAR.match(text)) else None


class Shape:
    """What a table's rows of data are like: their ``keys`` columns of years or ages, and width."""

    def __init__(self, axis: Axis, body: list[Row], keys: list[int], width: int) -> None:
        self.axis, self.keys, self.width = axis, keys, width
        self.calendar = any(holds_year(row.at(i)) for row in body[:2] for i in keys)
        self._first = filled(body[0].cells)
        self._has_named_rows = not self._is_keyed(body[0])
        labels = {row.at(i): row.number for row in body[::-1] for i in keys}
        self._first_rows: dict[str, int] = {}
        for label, number in labels.items():
            if holds_year(label) and (year := opening_year(label)):
                self._first_rows[year] = min(number, self._first_rows.get(year, number))

    def _is_keyed(self, row: Row) -> bool:
        labels = [row.at(i) for i in self.keys]
        if self.calendar:
            return any(map(holds_year, labels))
        return any(self.axis.holds(label) or is_number(label) for label in labels)

    def _comes_above(self, year: str | None, row: Row) -> bool:
        return self._first_rows.get(year or "", row.number) < row.number

    def other_separator(self, row: Row) -> str | None:
        """The name of the separator, if this is a row of data that the table's does not split."""
        cells = filled(row.cells)
        if not re.search(r"[;|,:\s]", cells[0]) or self._is_keyed(row):
            return None
        if _NOTE_WORD.match(cells[0]):
            return None
        is_key = cells[0] in [row.at(i) for i in self.keys]
        for pattern, name in _SEPARATORS.items():
            # "2020 total", 12:30 and 1,5 are single cells, in a row that has others.
            is_whole = (len(cells) > 1 and name != "commas") or not is_key
            in_a_cell = name in ("commas", "colons", "spaces") and is_whole
            stays_whole = in_a_cell and (len(cells) > 1 or is_number(cells[0]))
            if stays_whole or not re.search(pattern, cells[0]):
                continue
            parts = [p.strip(' "') for cell in cells for p in re.split(pattern, cell)]
            fits, values = len(parts) == self.width, len(values_in(parts))
            numbers = sum(is_number(p) or is_blank(p) or holds_year(p) for p in parts)
            if self._is_keyed(Row(row.number, parts)):
                # "* 2019, 2020" and "1 2020 preliminary" are footnotes.
                is_footnote = not values and (_NOTE_MARK.match(cells[0]) or not self.calendar)
                is_prose = name == "spaces" and not fits and 2 * numbers <= len(parts)
                if (values or numbers > 1) and not is_footnote and not is_prose:
                    return name
            elif fits and self._has_named_rows and 2 * numbers > len(parts) and values:
                return None if is_summary_row(parts[0]) or _NOTE_MARK.match(cells[0]) else name
        return None

    def is_note(self, row: Row) -> bool:
        cells = filled(row.cells)
        labels = [row.at(i) for i in self.keys]
        others = [cell for i, cell in enumerate(row.cells) if cell and i not in self.keys]
        has_values = any(is_number(without_flag(cell)) or is_blank(cell) for cell in others)
        is_marked = bool(_NOTE_MARK.match(cells[0]))
        if cells[0] in labels and _NOTE_WORD.match(cells[0]) and not values_in(others):
            return True
        if any(map(holds_year, labels)):
            # "*2020 provisional" has no values, and "2020*, provisional" explains a row above.
            if has_values or not holds_year(cells[0]) or any(map(is_number, labels)):
                return False
            return is_marked or self._comes_above(opening_year(cells[0]), row)
        if not cells[0].endswith(")") and any(
            self.axis.holds(one) or is_number(one) for one in labels
        ):
            # Among calendar years, a small number before words is the number of a footnote.
            return self.calendar and len(cells[0]) < 3 and bool(others) and not has_values
        if len(row.cells) == self.width and has_values:
            values = len(values_in(others))
            if _NOTE_WORD.match(cells[0]):
                return not (values and opening_year(cells[0]))
            # A sentence that lists years is split at its commas.
            lists_years = is_marked and not values and not opening_year(cells[0])
            if values > 1 or (re.search(r"\d(?![)/])", " ".join(labels)) and not lists_years):
                return False
        return is_marked or not (has_values or is_blank(cells[0]))

    def may_be_data(self, note: Row) -> bool:
        """Whether a note may be a row that has lost its year, or is written in another way."""
        if len(note.cells) == self.width and values_in(note.cells[1:]):
            return True
        text = " ".join(filled(note.cells))
        numbers = len(re.findall(r"\d+(?:\.\d+)?", text))
        if year := opening_year(text):
            return self.calendar and numbers > 1 and not self._comes_above(year, note)
        # It starts as a row does, and has as many numbers.
        start = re.escape(self._first[0]) if self._first[0][0].isalpha() else r"\d++(?![)/]\s)"
        has_all = numbers >= max(2, sum(map(is_number, self._first)))
        return has_all and bool(re.match(rf"[*†‡'\"]*{start}", text))
