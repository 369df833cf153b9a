"""What a section was given and does not use, each with the reason."""

import difflib
from collections.abc import Collection, Sequence

from scam.cautions import minor
from scam.classical.inputs.records import Rows
from scam.inputs.tables.headers import normalise
from scam.inputs.tables.table import Table


class Unused:
    """Gathers what a section leaves out, so that it takes at most two warnings."""

    def __init__(self) -> None:
        self.records: list[Rows] = []
        self._parts: dict[str, bool] = {}

    def add(self, what: str, why: str, *, matters: bool = False) -> None:
        """``matters`` if the user may have counted on it, and it could change the result."""
        self._parts[f"{what} ({why})"] = matters

    def columns_read(self) -> set[tuple[Table, int]]:
        return {(rows.table, position) for rows in self.records for position in rows.read}

    def spare_columns(self) -> set[tuple[Table, int]]:
        return {
            (rows.table, position)
            for rows in self.records
            for position in range(len(rows.table.columns))
            if any(rows.table.cells(position))
        } - self.columns_read()

    def add_records(self, read_elsewhere: Collection[tuple[Table, int]]) -> None:
        """Add the rows and columns that reading left, less columns that another section reads."""
        spare = self.spare_columns().difference(read_elsewhere)
        for table in dict.fromkeys(rows.table for rows in self.records):
            views = [rows for rows in self.records if rows.table == table]
            for rows in views:
                for what, why, matters in rows.left_out:
                    self.add(f"{what} of {table.name}", why, matters=matters)
            self._add_columns(table, views, sorted(at for owner, at in spare if owner == table))

    def _add_columns(self, table: Table, views: Sequence[Rows], spare: list[int]) -> None:
        sought = {name for rows in views for name in rows.sought}
        absent = sorted(name for name in sought if not any(rows.has(name) for rows in views))
        for name in sorted({name for rows in views for name in rows.renamed} - sought):
            self.add(f"`columns: {name}`", "no column of that name is read", matters=True)
        plain = []
        for position in spare:
            heading = normalise(table.headings[position])
            near = difflib.get_close_matches(heading, absent, n=1, cutoff=0.75)
            if near := near or [name for name in absent if name in heading.split("_")]:
                why = f"if it is the {near[0]}, rename it or name it under `columns`"
                self.add(f"column {table.listed([position])} of {table.name}", why, matters=True)
            else:
                plain.append(position)
        if plain:
            what = f"column{'s' * (len(plain) > 1)} {table.listed(plain)} of {table.name}"
            self.add(what, "not needed with these settings")

    def warnings(self) -> list[str]:
        grave, slight = (
            "; ".join(part for part, matters in self._parts.items() if matters == wanted)
            for wanted in (True, False)
        )
        found = [f"Left out: {grave}."] * bool(grave)
        return found + [minor(f"Not used: {slight}.")] * bool(slight)
