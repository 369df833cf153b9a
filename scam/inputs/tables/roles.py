"""What each column of a table is for."""

from collections.abc import Sequence

from scam.errors import InputError, Problems
from scam.inputs.remarks import Remarks, Topic
from scam.inputs.tables import headers
from scam.inputs.tables.axes import LENGTHS
from scam.inputs.tables.cells import Cells
from scam.inputs.tables.numbers import is_blank, is_year, whole_number
from scam.inputs.tables.text import is_error_value


class Roles:
    """Which columns hold the years and the ages or lengths, and which are left to hold values."""

    def __init__(self, table: Cells, besides: Sequence[str]) -> None:
        self.table = table
        aside = {i for name in besides for i in table.matches(name)}
        names = ["" if i in aside else name for i, name in enumerate(table.columns)]
        self.year = self._only([i for i, n in enumerate(names) if headers.is_year_name(n)], "years")
        self.bin = self._only(
            [i for i, n in enumerate(names) if table.axis.is_name(n)], f"{table.axis.noun}s"
        )
        self.years_across = {
            i: year for i, h in enumerate(table.labels) if (year := headers.read_year_heading(h))
        }
        # Lengths in millimetres may run on into numbers that look like years.
        others = (h for i, h in enumerate(table.labels) if i not in self.years_across)
        if table.axis is LENGTHS and self.bin is None and any(map(LENGTHS.holds, others)):
            self.years_across = {}
        self._turn_corner()
        taken = self._row_names() | {self.year, self.bin} | aside
        self.rest = [i for i in range(len(names)) if i not in taken]

    def is_text(self, position: int) -> bool:
        """Whether a column holds words alone, such as notes or the stock's name."""
        cells = [cell for cell in set(self.table.cells(position)) if not is_blank(cell)]
        if any(map(is_error_value, cells)):
            return False
        starts = (cell.lstrip("<>=~#+-−.,($ ")[:1] for cell in cells)
        return bool(cells) and all(start.isalpha() or start in ("*", "†") for start in starts)

    def _only(self, positions: list[int], what: str) -> int | None:
        if len(positions) > 1:
            raise InputError(
                f"{self.table.name}: the columns {self.table.listed(positions)} could each hold "
                f"the {what}; rename or remove all but one"
            )
        return positions[0] if positions else None

    def _turn_corner(self) -> None:
        """A corner cell may name what runs across the top, not what runs down the side."""
        all_years = all(is_year(whole_number(label)) for label in set(self.table.cells(0)))
        if self.bin == 0 and self.year is None and all_years:
            self.year, self.bin = 0, None
        elif self.year == 0 and self.bin is None and self.years_across and not all_years:
            self.year, self.bin = None, 0

    def _row_names(self) -> set[int]:
        """The first columns, if they name the rows. R adds one each time that it saves a table."""
        table, found = self.table, []
        for i, label in enumerate(table.labels):
            if not (headers.is_row_names(label) or table.axis.is_corner(table.columns[i])):
                break
            found.append(i)
        taken = set()
        for i in found[::-1]:
            labels = table.cells(i)
            numbers = [whole_number(label) for label in dict.fromkeys(labels)]
            if self.year is None and not self.years_across and any(map(is_year, numbers[:2])):
                self.year = i
            elif self.bin is None and self.years_across:
                self.bin = i
            # A column that is really called x holds data unless it counts the rows.
            counts = None not in numbers and len(numbers) == len(labels)
            if counts or (i == 0 and table.columns[0] != "x"):
                taken.add(i)
        return taken

    def value_column(self, column: str | None, remarks: Remarks) -> int:
        table = self.table
        if column is not None:
            return table.position(column)
        if len(self.rest) == 1:
            return self.rest[0]
        labels = [
            i for i in self.rest if headers.heads_labels(table.columns[i]) and self.is_text(i)
        ]
        if len(left := [i for i in self.rest if i not in labels]) == 1:
            remarks.add(
                Topic.DOUBTFUL,
                f"{table.line} {table.listed(left)} (taken for the values, as there are only words "
                f"in {table.listed(labels)}; set `column` to confirm it)",
            )
            return left[0]
        if not self.rest:
            raise InputError(
                f"{table.name} has no column of values, only {table.listed()}; add one, or set "
                "`column`"
            )
        raise InputError(
            f"{table.name} has several {table.line}s that could hold the values "
            f"({table.listed(self.rest)}); set `column` to the one to use"
        )

    def narrow_to(self, column: str | None) -> str | None:
        """Keep to the columns under a heading such as Females. Gives ``column`` if it is none."""
        group = [] if column is None else [i for i in self.table.under(column) if i in self.rest]
        if len(group) < 2:
            return column
        self.rest = group
        return None

    def refuse_others(self, understood: Sequence[int], expected: str, problems: Problems) -> None:
        table = self.table
        for i in sorted(set(self.rest) - set(understood)):
            if not (headers.is_total(table.columns[i]) or self.is_text(i)):
                problems.add(
                    f"{table.name}, {table.line} {table.listed([i])}: is not understood; "
                    f"remove it, or head it with {expected}"
                )
