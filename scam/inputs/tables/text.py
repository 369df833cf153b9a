"""A text table split into rows of cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from scam import limits
from scam.errors import InputError
from scam.inputs.tables.numbers import is_blank, is_number
from scam.inputs.tables.rows import Row, filled_rows, too_large
from scam.text import check_lines

SPACE = " "
_SAMPLE_ROWS = 200
_WORD = re.compile(r'"([^"]*)"(?![^ \t])|([^ \t]+)')
# A spreadsheet's error in any language, such as #DIV/0!, #¡REF! or #N/D, or a column too narrow.
_ERROR_VALUE = re.compile(
    r"#([^\sa-z,;|]+[!?]|[^\sa-z,;|]{1,2}/[^\sa-z,;|]|NV|NOM\?|N\.?B)(?![^\s,;|])"
)


def is_error_value(cell: str) -> bool:
    return bool(_ERROR_VALUE.match(cell))


def is_comment(text: str) -> bool:
    """Whether a line, or its first cell, is marked as a comment."""
    return text.startswith("#") and not is_error_value(text)


def split_text(text: str, name: str) -> tuple[list[Row], str]:
    """The rows that are not blank, and the separator."""
    check_lines(text, name)
    if sum(map(text.count, ",;\t|")) > 4 * limits.TABLE_CELLS:
        raise too_large(name)
    if declared := re.match(r'"?sep=([,;\t|])"?[,;\t]*(?=\n)', text, re.I):
        text, separator = text[declared.end() :], declared[1]
    else:
        separator = _separator(text)
    return filled_rows(_rows(text, separator, name), name), separator


def _rows(text: str, separator: str, name: str) -> Iterator[Row]:
    if separator == SPACE:
        for number, line in enumerate(io.StringIO(text), 1):
            words = itertools.islice(_WORD.finditer(line.strip()), limits.TABLE_COLUMNS + 1)
            yield Row(number, [(word[2] or word[1]).strip() for word in words])
        return
    number = 1

    def lines() -> Iterator[str]:
        for line_number, line in enumerate(io.StringIO(text), 1):
            # A quote in a comment must not swallow the lines after it.
            if line_number == number and is_comment(line):
                yield line.replace('"', "")
            else:
                yield re.sub(rf'(?<!")" +(?=[{separator}]|$)', '"', line)

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            yield Row(number, [cell.strip() for cell in cells])
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number}: a cell is too long, or its quotes do not match ({error}); "
            "mend the quotes, and check that the file is not cut short"
        ) from None


def _separator(text: str) -> str:
    """The separator that gives the most rows of several cells, at least one of them a number."""
    # csv.Sniffer finds none in a small table that has title rows, or a line of spaces.
    lines = (line[:20_000] for line in io.StringIO(text) if line.strip() and not is_comment(line))
    sample = list(itertools.islice(lines, _SAMPLE_ROWS))
    split = {
        separator: [next(csv.reader([line], delimiter=separator))[:50] for line in sample]
        for separator in "\t;|,"
    }
    split[SPACE] = [line.replace('"', "").split()[:50] for line in sample]
    several, some, only, even = {}, {}, {}, {}
    for separator, rows in split.items():
        even[separator] = len({len(row) for row in rows}) == 1 and len(rows[0]) > 1
        rows = [[cell.strip() for cell in row] for row in rows if len(row) > 1]
        several[separator] = len(rows)
        some[separator] = sum(any(map(is_number, row)) for row in rows)
        only[separator] = sum(all(is_number(c) or is_blank(c) for c in row) for row in rows)
    # A separator of its own outranks a comma, which may be a decimal mark, and a comma outranks
    # a space, which may be in a title.
    best = max("\t;|", key=some.__getitem__)
    if even[","] and not even[best] and several[best] < len(sample) and only[","] >= only[SPACE]:
        return ","
    if 2 * some[best] > max(some[","], only[SPACE]):
        return best
    if some[","] and only[","] >= only[SPACE]:
        return ","
    if only[SPACE] or 2 * some[SPACE] >= max(len(sample) - 1, 1):
        return SPACE
    return max(",\t;", key=several.__getitem__)
