"""The chance that a fish of each true age is read as each age."""

import math

import numpy as np

from scam.config.base import AtAge, TableFile
from scam.config.compositions import AgeingError
from scam.errors import InputError
from scam.inputs.reading import Reader
from scam.inputs.remarks import Topic
from scam.wording import counted, listed, some

_ROUNDING = 0.03
"""How far from 1 a row of rounded shares may add up."""


def _from_sd(reader: Reader, key: str, source: AtAge) -> np.ndarray:
    ages, by_year = reader.ages, reader.at_age(key, source)
    # An age that is read without error is no missing measurement.
    del reader.ledger.schedules[key]
    if (by_year != by_year[0]).any():
        raise reader.error(
            key,
            "differs between years; give one value for each age, and put the years of another "
            "method under other_age_compositions",
        )
    matrix, between = np.eye(len(ages)), ages[:-1] + 0.5
    for row, age, sd in zip(matrix, ages, by_year[0], strict=True):
        if sd > 0:
            below = [math.erfc((age - edge) / (sd * math.sqrt(2))) / 2 for edge in between]
            row[:] = np.diff([0.0, *below, 1.0])
    return matrix


def _from_table(reader: Reader, key: str, source: TableFile, normalise: bool) -> np.ndarray:
    table = reader.table(key, source.file, source).age_by_age()
    name, values, ages = table.table.name, table.values, reader.ages
    assert table.years is not None
    for what, found in [("rows for true ages", table.years), ("columns for ages read", table.ages)]:
        if not np.array_equal(found, ages):
            raise reader.error(
                key,
                f"{name} has {what} {listed(found)}, but the model has {listed(ages)}; give one "
                "for each of the model's ages, and no others",
            )
    reader.ledger.take(table, ages, np.zeros(values.shape, bool))
    faults = [
        f"{table.where(int(ages[true]), int(ages[read]))}: "
        + ("a blank" if np.isnan(values[true, read]) else f"{values[true, read]:g}")
        + " is not a share of the fish; give a value from 0 to 1"
        for true, read in np.argwhere(~(values >= 0))
    ]
    if faults:
        raise InputError(*faults)
    sums = values.sum(axis=1)
    off, off_by_column = np.abs(sums - 1), np.abs(values.sum(axis=0) - 1)
    turn = "it looks transposed, so give it a row for each true age and a column for each age read"
    if (bad := off > _ROUNDING + 1e-9).any():
        remedy = "give the shares of each true age, which add up to 1"
        if off_by_column.max() <= _ROUNDING:
            remedy = f"its columns do: {turn}"
        raise reader.error(
            key,
            f"{name} does not add up to 1 for true {counted('age', ages[bad])} "
            f"({some([f'{total:.4g}' for total in sums[bad]], 3)}); {remedy}",
        )
    if off.max() > 0.002 and off_by_column.max() < off.max() / 5:
        text = f"its columns add up to 1 more nearly than its rows ({turn})"
        reader.remark(Topic.DOUBTFUL, name, text)
    return values / sums[:, None] if normalise else values


def read_ageing_error(
    reader: Reader, key: str, options: AgeingError, normalise: bool
) -> np.ndarray:
    """(true ages, ages read). A table's rows are rescaled to 1 only with ``normalise``."""
    if options.matrix is not None:
        return _from_table(reader, f"{key}.matrix", options.matrix, normalise)
    assert options.sd is not None
    return _from_sd(reader, f"{key}.sd", options.sd)
