"""The tables beside an .rdat that hold what BAM does not write into it."""

import itertools
from pathlib import Path

import numpy as np

from scam import limits
from scam.config.base import TableOptions
from scam.errors import InputError
from scam.importers.bam.run import Run
from scam.inputs.tables.table import Table, parse_table
from scam.text import read_bytes
from scam.wording import listed

POOLED = "pooled_years.csv"
WAS_READ = "Read from beside the .rdat, and checked against BAM's predictions: {}."
Pools = dict[tuple[str, int], dict[int, float]]
"""By composition and row (from 1), the weight of each year."""


def _comparable(name: str) -> str:
    return name.strip().lower().replace("_", ".")


def _table(run: Run, name: str) -> Table | None:
    """The folder is searched, so that no path is made from the text of the .rdat."""
    beside: list[Path] = sorted(
        itertools.islice(run.path.parent.iterdir(), 50 * limits.FOLDER_FILES)
    )
    path = next((path for path in beside if _comparable(path.name) == _comparable(name)), None)
    return None if path is None else parse_table(read_bytes(path), str(path), TableOptions())


def _whole(table: Table, column: str, allowed: range) -> list[int]:
    values = table.numbers(column)
    for row in np.flatnonzero(~np.isin(values, allowed))[:1]:
        raise InputError(
            f"{table.where(int(row), column)}: give a whole number from {allowed[0]} to "
            f"{allowed[-1]}"
        )
    return values.astype(int).tolist()


def _years(run: Run, table: Table) -> list[int]:
    return _whole(table, "year", range(run.years[0], run.years[-1] + 1))


def pools(run: Run, rows: dict[str, int]) -> Pools:
    """Those of pooled_years.csv, if it is there. ``rows`` counts each composition's rows."""
    if (table := _table(run, POOLED)) is None:
        return {}
    known = {_comparable(name): name for name in rows}
    columns = (
        table.text("composition"),
        _whole(table, "row", range(1, limits.YEARS + 1)),
        _years(run, table),
        table.numbers("weight").tolist(),
    )
    found: Pools = {}
    for at, (written, row, year, weight) in enumerate(zip(*columns, strict=True)):
        if (name := known.get(_comparable(written))) is None:
            raise InputError(f"{table.where(at, 'composition')}: give one of {', '.join(rows)}")
        if row > rows[name]:
            raise InputError(f"{table.where(at, 'row')}: {name} has no row {row}; count from 1")
        if not weight >= 0:
            raise InputError(f"{table.where(at, 'weight')}: give a weight of 0 or more")
        if year in found.get((name, row), {}):
            raise InputError(f"{table.where(at, 'year')}: {year} is in this pool twice; remove one")
        if weight:
            found.setdefault((name, row), {})[year] = weight
    return found


def mean_length_name(series: str) -> str:
    return f"mean_length_{series}.csv"


def mean_lengths(run: Run, series: str) -> np.ndarray | None:
    """Mean length (years, ages), if its file is there. Years that it lacks are NaN."""
    if (table := _table(run, mean_length_name(series))) is None:
        return None
    found = table.by_age()
    if found.years is None or not np.array_equal(found.ages, run.ages):
        raise InputError(
            f"{table.name}: give a row for each year, and a column for each of ages "
            f"{listed(run.ages)}"
        )
    for row, column in np.argwhere(~(found.values > 0))[:1]:
        place = found.where(int(found.years[row]), int(found.ages[column]))
        raise InputError(f"{place}: give a length above 0")
    return run.on_years(found.years, found.values)


def index_years_name(series: str) -> str:
    return f"index_years_{series}.csv"


def index_years(run: Run, series: str, count: int) -> np.ndarray | None:
    """The year of each of an index's ``count`` values, if their file is there."""
    if (table := _table(run, index_years_name(series))) is None:
        return None
    years = _years(run, table)
    if len(years) != count or years != sorted(set(years)):
        raise InputError(f"{table.name}: list {count} years in rising order, one for each value")
    return np.array(years)
