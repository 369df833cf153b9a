"""A sheet of an xlsx workbook as rows of cells."""

import io
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import iterparse

from scam import limits
from scam.errors import InputError
from scam.inputs.tables.numbers import Stored, is_number
from scam.inputs.tables.rows import Merged, Row, filled_rows, too_large

_EXCEL_ROWS = 1_048_576
_MOST_OPENINGS = 4
_COVER_CELLS = 20_000


class Formula(str):
    """A formula whose result was not saved with it."""


class Sheet(NamedTuple):
    """A sheet's rows that are not blank, and the titles of the workbook's ``others``.

    Hidden rows and columns are numbered from 1.
    """

    title: str
    others: list[str]
    rows: list[Row]
    merged: list[Merged]
    hidden_rows: set[int]
    hidden_columns: set[int]


def read_sheet(data: bytes, name: str, sheet: str | None) -> Sheet:
    """The sheet named, or the only sheet with numbers."""
    try:
        stale = _check_archive(data, name)
        with warnings.catch_warnings():
            # These are about styles and extensions, which play no part here.
            warnings.simplefilter("ignore")
            formulas = _open(data, results=False)
            title = _choose_sheet(formulas, name, sheet)
            values = _open(data, results=True)
            rows = filled_rows(_rows(values[title], formulas[title], name, stale), name)
            others = [p.title for p in values.worksheets if p.title != title and _has_cells(p)]
            return Sheet(title, others, rows, *_appearance(values[title]))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one exception for a damaged file
        raise InputError(
            f"{name} is not an xlsx workbook, or is damaged or cut short "
            f"({type(error).__name__}); save it again as xlsx or CSV"
        ) from None


class _Archive(zipfile.ZipFile):
    """Refuses to go over one part again and again, as it must if many sheets share it."""

    def __init__(self, data: bytes) -> None:
        super().__init__(io.BytesIO(data))
        self.openings: Counter[Any] = Counter()

    def open(self, name: Any, *arguments: Any, **options: Any) -> Any:
        self.openings[name] += 1
        if self.openings[name] > _MOST_OPENINGS:
            raise zipfile.BadZipFile
        return super().open(name, *arguments, **options)


def _open(data: bytes, *, results: bool) -> Any:
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
    reader.archive = _Archive(data)
    reader.read()
    return reader.wb


def _check_archive(data: bytes, name: str) -> bool:
    """Refuse what would fill the memory once unpacked, before openpyxl sees it.

    Returns whether the workbook asks for its formulas to be worked out afresh.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        too_much = sum(part.file_size for part in parts) > limits.WORKBOOK_BYTES
        elements, stale = 0, False
        for part in [] if too_much else parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            with archive.open(part) as file:
                content = file.read(part.file_size).replace(b"\0", b"")
            if b"<!ENTITY" in content:
                raise InputError(f"{name} defines XML entities; save it again as xlsx or CSV")
            stale = stale or b'fullCalcOnLoad="1"' in content
            elements += content.count(b"<") - content.count(b"</")
    if too_much or elements > limits.WORKBOOK_ELEMENTS:
        raise InputError(
            f"{name} unpacks to more than the limit of {limits.WORKBOOK_BYTES:,} bytes or "
            f"{limits.WORKBOOK_ELEMENTS:,} XML elements; save the table alone, as xlsx or CSV"
        )
    return stale


def _choose_sheet(workbook: Any, name: str, sheet: str | None) -> str:
    titles = [page.title for page in workbook.worksheets]
    listed = ", ".join(map(repr, titles[:30]))
    if sheet is not None:
        for title in titles:
            if title.strip().casefold() == sheet.strip().casefold():
                return str(sheet if sheet in titles else title)
        raise InputError(f"{name} has no sheet {sheet!r}; set `sheet` to one of {listed}")
    pages = workbook.worksheets
    used = (
        titles if len(pages) > limits.SERIES else [p.title for p in pages if _may_hold_numbers(p)]
    )
    if len(used) > 1:
        raise InputError(f"{name} has several sheets; set `sheet` to one of {listed}")
    return str((used or titles)[0])


def _may_hold_numbers(page: Any) -> bool:
    """False only for a short sheet of text, such as a cover note."""
    page.reset_dimensions()
    count = 0
    for row in page.iter_rows(values_only=True):
        count += 1 + len(row)
        cells = (str(value).strip() for value in row if value is not None)
        if count > _COVER_CELLS or any(is_number(c) or c.startswith("=") for c in cells):
            return True
    return False


def _has_cells(page: Any) -> bool:
    with page._get_source() as source:
        return any(part.tag.endswith(("}v", "}is", "}f")) for _, part in iterparse(source))


def _appearance(page: Any) -> tuple[list[Merged], set[int], set[int]]:
    """The merged cells, hidden rows and hidden columns, which openpyxl's quick mode leaves out."""
    from openpyxl.utils import range_boundaries

    merged: list[Merged] = []
    rows: set[int] = set()
    columns: set[int] = set()
    with page._get_source() as source:
        for _, part in iterparse(source):
            tag, hidden = part.tag.rpartition("}")[2], part.get("hidden") in ("1", "true")
            if tag == "mergeCell" and None not in (edges := range_boundaries(part.get("ref"))):
                left, top, right, bottom = edges
                merged.append(Merged(top, bottom, left - 1, right - 1))
            elif tag == "row" and hidden:
                rows.add(int(part.get("r", 0)))
            elif tag == "col" and hidden:
                last = min(int(part.get("max", 0)), limits.TABLE_COLUMNS)
                columns.update(range(max(int(part.get("min", 1)), 1), last + 1))
            part.clear()
    return merged, rows, columns


def _cells(page: Any, name: str) -> Iterator[Any]:
    # The size that a sheet declares is often wrong.
    page.reset_dimensions()
    count = 0
    for number, cells in enumerate(page.iter_rows(), 1):
        count += len(cells)
        if count > limits.TABLE_CELLS or number > _EXCEL_ROWS:
            raise too_large(name)
        yield cells


def _rows(values: Any, formulas: Any, name: str, stale: bool) -> Iterator[Row]:
    pairs = zip(_cells(values, name), _cells(formulas, name), strict=True)
    for number, (saved, typed) in enumerate(pairs, 1):
        cells = [_text(one, other, stale) for one, other in zip(saved, typed, strict=True)]
        while cells and not cells[-1]:
            cells.pop()
        yield Row(number, cells)


def _text(saved: Any, typed: Any, stale: bool) -> str:
    # A formula that gave empty text is saved with the type "str". Some programs that cannot
    # calculate save 0 as every result, and mark the workbook as stale.
    unsaved = (saved.value is None and saved.data_type != "str") or (stale and saved.value == 0)
    if typed.data_type == "f" and unsaved:
        return Formula(typed.value if isinstance(typed.value, str) else "=")
    if saved.value is None:
        return ""
    if type(saved.value) in (int, float):
        return Stored(repr(saved.value).removesuffix(".0"))
    return str(saved.value).strip()
