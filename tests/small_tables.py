"""Tables written in a line of text, or as a workbook, and what the reader says of them."""

import io

import openpyxl

from scam.cautions import rank_of
from scam.config.base import TableOptions
from scam.inputs.tables.table import parse_table


def table(content, **options):
    """A table from text with a bar for each line break, or from a workbook's bytes."""
    data = content.replace("|", "\n").encode() if isinstance(content, str) else content
    return parse_table(data, "t", TableOptions(**options))


def workbook(rows, *merged, hidden_row=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    if hidden_row:
        book.active.row_dimensions[hidden_row].hidden = True
    book.save(file := io.BytesIO())
    return file.getvalue()


def said(read):
    return [(rank_of(text), text) for text in read.remarks.warnings("the model")]
