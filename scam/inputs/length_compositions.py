"""Length compositions, with the curve of length at age that each year follows."""

from dataclasses import dataclass

import numpy as np

from scam.config.compositions import LengthComposition
from scam.config.lengths import CurveFrom
from scam.inputs.length_bins import bin_edges, bin_middles
from scam.inputs.reading import Reader
from scam.inputs.samples import read_samples, side_columns
from scam.inputs.tables.axes import LENGTHS
from scam.wording import quoted, some


@dataclass(frozen=True)
class ObservedLengths:
    """``proportions`` is (years, bins), and zero in years without a sample, as is ``sample_size``.

    The rest are as in ``Observation``.
    """

    proportions: np.ndarray
    sample_size: np.ndarray
    pooling: np.ndarray | None
    edges: np.ndarray
    middles: np.ndarray
    bin_labels: tuple[str, ...]


def curves_by_year(reader: Reader, key: str, entries: list[CurveFrom] | None) -> np.ndarray:
    """The position in ``length_at_age`` of each year's curve, (years,)."""
    names, curves = list(reader.config.length_at_age), np.zeros(len(reader.years), int)
    choices = some(list(map(quoted, names)))
    if not names:
        raise reader.error(
            key, "lengths are predicted from length at age; add a curve under length_at_age"
        )
    if entries is None:
        if len(names) > 1:
            raise reader.error(
                key, f"there are several curves; set length_at_age to one of {choices}"
            )
        return curves
    key, starts = f"{key}.length_at_age", [entry.first_year for entry in entries]
    dated = [year for year in starts if year is not None]
    if None in starts[1:] or dated != sorted(set(dated)):
        raise reader.error(
            key, "give each entry after the first a later `from` than the one before"
        )
    if starts[0] is not None and starts[0] > reader.years[0]:
        raise reader.error(
            key, f"has no curve before {starts[0]}; remove the first entry's `from`, or add one"
        )
    for entry in entries:
        if entry.curve not in names:
            raise reader.error(
                key, f"there is no curve {quoted(entry.curve)}; choose from {choices}"
            )
        curves[reader.years >= (entry.first_year or 0)] = names.index(entry.curve)
    return curves


def read_lengths(
    reader: Reader, key: str, options: LengthComposition, no_catch: np.ndarray | bool
) -> ObservedLengths:
    source = reader.table(f"{key}.file", options.file, options, LENGTHS)
    table = source.by_length(options.column, besides=side_columns(options))
    if table.years is None:
        raise reader.error(key, f"{options.file} has no years; add a year column")
    edges, labels = bin_edges(reader, key, table, options.bins), [b.label for b in table.bins]
    read = np.ones(len(labels), bool)
    rows = read_samples(reader, key, options, (source, table), read, no_catch)
    rows.refuse_bad_cells(rows.whole, [f"length {quoted(label)}" for label in labels])
    rows.take(np.zeros(table.values.shape, bool))
    rows.account_for_years()
    proportions = rows.proportions(np.where(rows.sampled[:, None], rows.whole, 0.0), read)
    middles = bin_middles(table, edges, options.bins)
    return ObservedLengths(
        proportions, rows.sample_size, rows.pooling, edges, middles, tuple(labels)
    )
