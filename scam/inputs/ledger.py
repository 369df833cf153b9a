"""An account of what has been used of each table, so that the rest can be named."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from scam.config.base import Span
from scam.inputs import outliers
from scam.inputs.remarks import Remarks, Topic
from scam.inputs.schedules import Schedule, name_zeros
from scam.inputs.tables import headers
from scam.inputs.tables.by_age import AgeTable
from scam.inputs.tables.layouts import Cell, Layout
from scam.inputs.tables.numbers import is_number
from scam.inputs.tables.table import Table
from scam.wording import counted, quoted, some

_MOST_CELLS = 3
_FAR_YEARS = 10


@dataclass
class Ledger:
    """The tables that one reader has opened, and its warnings.

    Attributes:
        user: who the tables are read for, as a warning names it.
        complete: whether to name unused years, and the unused columns of tables of records.
            The classical sections do that themselves, since they know the reasons.
        others: warnings that are whole sentences already.
        schedules: the inputs by age that were read, by dotted key.
        unrelated: tables whose rows are different quantities, and so are not neighbours.
    """

    user: str = "this section"
    complete: bool = False
    remarks: Remarks = field(default_factory=Remarks)
    others: list[str] = field(default_factory=list)
    schedules: dict[str, Schedule] = field(default_factory=dict)
    unrelated: set[Table] = field(default_factory=set)
    _opened: dict[Table, tuple[str, Table]] = field(default_factory=dict)
    _taken: dict[Layout, tuple[set[int], np.ndarray]] = field(default_factory=dict)
    _written: list[str] = field(default_factory=list)

    def open(self, file: str, table: Table) -> Table:
        """The table, in a form that records what this reader asks of it."""
        if table not in self._opened:
            self._opened[table] = file, table.afresh()
        return self._opened[table][1]

    def take(self, layout: Layout, years: np.ndarray, odd: np.ndarray) -> None:
        """Record that ``years`` of a layout are used, and which of its cells look ``odd``."""
        used, marked = self._taken.get(layout, (set(), odd))
        self._taken[layout] = used | set(years.tolist()), odd | marked

    def warnings(self, span: Span | None) -> list[str]:
        """``others``, with the account brought up to date in it. ``span`` is the file's years."""
        self.others[:] = [warning for warning in self.others if warning not in self._written]
        remarks = Remarks()
        remarks.update(self.remarks)
        name_zeros(self.schedules, remarks)
        # A table that is opened with two sets of options is still one table.
        by_name: dict[tuple[str, *tuple[str, ...]], list[Table]] = {}
        sheets: dict[str, set[str]] = {}
        for file, table in self._opened.values():
            by_name.setdefault((file, *table.sheets[:1]), []).append(table)
            sheets.setdefault(file, set()).update(table.sheets[:1])
        for (file, *_), tables in by_name.items():
            self._account_for(tables, span, remarks)
            if idle := [quoted(title) for title in tables[0].sheets if title not in sheets[file]]:
                text = f"sheet{'s' * (len(idle) > 1)} {some(idle, 8)} (not asked for)"
                remarks.add(Topic.UNUSED, text, file)
        self._written = remarks.warnings(self.user)
        self.others += self._written
        return self.others

    def _account_for(self, tables: list[Table], span: Span | None, remarks: Remarks) -> None:
        within = None if span is None else set(range(span.first, span.last + 1))
        columns: set[int] = set()
        odd: set[Cell] = set()
        present: set[int] = set()
        used: set[int] = set()
        for table in tables:
            remarks.update(table.remarks)
            columns |= table.usage.numbers | table.usage.text
            for layout in table.usage.layouts:
                held = set() if layout.years is None else set(layout.years.tolist())
                if layout in self._taken:
                    years, marked = self._taken[layout]
                else:
                    years, marked = within or held, _judge_numbers(layout, within or held, remarks)
                odd |= _odd_cells(layout, years, marked)
                columns, present, used = columns | layout.used, present | held, used | years
                remarks.update(layout.remarks)
                _name_stray_years(layout, years, remarks)
            _name_mixed_headings(table, remarks)
            if table not in self.unrelated:
                odd |= _odd_records(table, span)
        table = tables[0]
        fresh = [c for c in sorted(odd) if not any(table.where(*c) in w for w in self.others)]
        _name_cells(table, fresh, remarks)
        if self.complete or not any(one.usage.numbers or one.usage.text for one in tables):
            _name_idle_columns(table, columns, remarks)
        _name_unheaded(table, columns, remarks)
        if self.complete and present - used:
            text = f"{counted('year', present - used)} (outside `years`)"
            remarks.add(Topic.UNUSED, text, table.name)
        flags = [
            cell
            for column in sorted(columns - table.usage.text)
            for cell in table.once(("flags", column), partial(_flagged, table, column))
        ]
        if flags:
            text = f"{some(flags, _MOST_CELLS)} without the footnote's mark"
            remarks.add(Topic.READ_AS, text, table.name)


def _name_stray_years(layout: Layout, used: set[int], remarks: Remarks) -> None:
    """Name a year that is not ``used``, and stands where the table lacks one that is."""
    if layout.years is None or len(layout.years) < 3 or used >= set(layout.years.tolist()):
        return
    cells = sorted(layout.places.items(), key=lambda item: item[1])
    order = list(dict.fromkeys(int(layout.years[at]) for (at, _), _ in cells))
    step, lacking = (1 if np.median(np.diff(order)) > 0 else -1), used - set(order)
    for at, year in enumerate(order):
        beside = [(at - 1, step), (at + 1, -step)]
        due = [order[i] + by for i, by in beside if 0 <= i < len(order)]
        is_far = np.sort(np.abs(layout.years - year))[1] > _FAR_YEARS
        fills_gap = len(due) == 2 and due[0] == due[1]
        if year not in used and (is_far or fills_gap) and (gaps := lacking.intersection(due)):
            text = f"year {year} (perhaps a slip for {min(gaps)}, which has no row)"
            remarks.add(Topic.LEFT_OUT, text, layout.table.name)


def _name_mixed_headings(table: Table, remarks: Remarks) -> None:
    """Name columns such as "Trawl catch" and "Gillnet effort", if found as catch and effort."""
    uppers = [table.upper(i) for i in range(len(table.columns))]
    grouped = sorted(i for i in table.usage.by_part if uppers.count(uppers[i]) > 1)
    if len({uppers[i] for i in grouped}) > 1:
        text = (
            f"{table.line}s {table.listed(grouped)} (read together, though under different "
            "headings; name them in full to confirm it)"
        )
        remarks.add(Topic.DOUBTFUL, text, table.name)


def _name_unheaded(table: Table, used: set[int], remarks: Remarks) -> None:
    """Name a column whose heading may be meant for the unheaded numbers beside it too."""
    for i in sorted(used):
        if i + 1 in used or i + 1 == len(table.columns) or table.headings[i + 1]:
            continue
        if 2 * sum(map(is_number, table.cells(i + 1))) > len(table):
            text = (
                f"{table.line} {table.listed([i])} (read without the numbers next to it, which "
                "have no heading; give them one)"
            )
            remarks.add(Topic.DOUBTFUL, text, table.name)


def _flagged(table: Table, column: int) -> list[str]:
    cells = enumerate(table.cells(column))
    return [table.cell_name(i, column) for i, cell in cells if headers.without_flag(cell) != cell]


def name_moving_plus_group(table: AgeTable, rows: np.ndarray, last: int, remarks: Remarks) -> None:
    """Name ages under ``last`` that seem to be the plus group in some of the table's ``rows``."""
    assert table.years is not None
    found = table.table.once(("plus", table), lambda: outliers.early_plus_groups(table.values))
    for column, years in found.items():
        if (age := table.ages[column]) < last and (years & rows).any():
            text = f"age {age} in {counted('year', table.years[years & rows])} (no older fish)"
            remarks.add(Topic.MOVING_PLUS_GROUP, text, table.table.name)


def odd_numbers_at_age(table: AgeTable) -> np.ndarray:
    return table.table.once(("odd", table), lambda: outliers.far_in_numbers_at_age(table.values))


def _judge_numbers(layout: Layout, years: set[int], remarks: Remarks) -> np.ndarray:
    """The odd cells of a table that was read directly, as a VPA's catch at age is."""
    if not isinstance(layout, AgeTable):
        return outliers.far_from_other_rows(layout.values)[:, None]
    if layout.years is not None:
        name_moving_plus_group(layout, np.isin(layout.years, list(years)), layout.ages[-1], remarks)
    return odd_numbers_at_age(layout)


def misread_cells(layout: Layout) -> np.ndarray:
    """The values, (years, ages), that would suit their neighbours with the other decimal mark."""
    return layout.table.once(("misread", layout), lambda: _misread(layout))


def _misread(layout: Layout) -> np.ndarray:
    values = layout.values.reshape(len(layout.values), -1)
    grid, others = layout.places, np.full(values.shape, np.nan)
    readings = {j: layout.table.other_readings(j) for j in {j for _, j in grid.values()}}
    for at, (row, column) in grid.items():
        others[at] = readings[column][row]
    return outliers.misread(values, others)


def _odd_cells(layout: Layout, years: set[int], odd: np.ndarray) -> set[Cell]:
    """The table's cells that are ``odd``, or that were perhaps misread, in these years."""
    misread = misread_cells(layout)
    # Where many cells of an age were misread, the sound ones are those that look odd.
    odd = misread | (odd & ~misread.any(axis=0))
    if not odd.any():
        return set()
    if layout.years is not None:
        odd = odd & np.isin(layout.years, list(years))[:, None]
    return {cell for at, cell in layout.places.items() if odd[at]}


def _odd_rows(table: Table, column: int) -> np.ndarray:
    values, others = table.converted(column), table.other_readings(column)
    odd = outliers.misread(values[:, None], others[:, None])[:, 0]
    return odd if odd.any() else outliers.far_from_other_rows(values)


def _odd_records(table: Table, span: Span | None) -> set[Cell]:
    """The odd cells in the columns that were read one by one, each against the rows near it."""
    columns, in_use = sorted(table.usage.numbers), np.full(len(table), True)
    for column in columns:
        if span is not None and headers.is_year_name(table.columns[column]):
            years = table.converted(column)
            in_use = (years >= span.first) & (years <= span.last)
    odd = {j: in_use & table.once(("rows", j), partial(_odd_rows, table, j)) for j in columns}
    return {(row, column) for column in columns for row in np.flatnonzero(odd[column]).tolist()}


def _name_cells(table: Table, cells: list[Cell], remarks: Remarks) -> None:
    shown = []
    for row, column in cells[:_MOST_CELLS]:
        value = f"{table.converted(column)[row]:g}"
        if not np.isnan(table.other_readings(column)[row]):
            value = f"{quoted(table.cells(column)[row])}, read as {value}"
        shown.append(f"{table.cell_name(row, column)} ({value})")
    if rest := cells[_MOST_CELLS:]:
        columns = table.listed(sorted({column for _, column in rest}))
        shown.append(f"and {len(rest):,} more in {columns}")
    for text in shown:
        remarks.add(Topic.THOUSANDFOLD, text, table.name)


def _name_idle_columns(table: Table, used: set[int], remarks: Remarks) -> None:
    reasons: dict[str, list[int]] = {}
    for i in (i for i in range(len(table.columns)) if i not in used):
        is_first = all(map(headers.is_row_names, table.labels[: i + 1]))
        names_rows = is_first and table.cells(i) == [str(n + 1) for n in range(len(table))]
        reasons.setdefault("row names" if names_rows else "not asked for", []).append(i)
    for reason, columns in reasons.items():
        text = f"{table.line}{'s' * (len(columns) > 1)} {table.listed(columns)} ({reason})"
        remarks.add(Topic.UNUSED, text, table.name)
