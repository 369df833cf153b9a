"""Rows of a composition that are of several years, laid onto the years that are assessed."""

from dataclasses import dataclass

import numpy as np

from scam.config.compositions import Pool
from scam.inputs.reading import Reader
from scam.inputs.remarks import Topic
from scam.wording import counted


@dataclass(frozen=True)
class Pooling:
    """Each array has a row for each of the assessment's years.

    Attributes:
        rows: the year of the table's row that is fitted there.
        weights: (years, years), those of the years from which the row is predicted.
        share: the part of the row's weight that lies in the assessment's years.
        is_pooled: whether the row is one of ``pooled_years``.
    """

    rows: np.ndarray
    weights: np.ndarray
    share: np.ndarray
    is_pooled: np.ndarray


def place_pools(
    reader: Reader, key: str, pools: list[Pool], present: np.ndarray, taken: np.ndarray
) -> Pooling:
    """``present`` are the table's years with fish, and ``taken``, (years,), those with a sample."""
    years, count, key = reader.years, len(reader.years), f"{key}.pooled_years"
    found = Pooling(years.copy(), np.eye(count), np.ones(count), np.zeros(count, bool))
    own = [pool.year for pool in pools]
    if twice := {year for year in own if own.count(year) > 1}:
        raise reader.error(key, f"has two entries for {counted('year', twice)}; keep one")
    if idle := set(own) - set(present.tolist()):
        text = f"{counted('year', idle)} (no row of the table has fish then, so nothing is pooled)"
        reader.remark(Topic.DOUBTFUL, key, text)
    free = ~taken & ~np.isin(years, own)
    for pool in (pool for pool in pools if pool.year not in idle):
        given = np.array(pool.weights or [1.0] * len(pool.members))
        weights = np.nan_to_num(reader.on_years(np.array(pool.members), given / given.sum()))
        places, row = np.flatnonzero(years == pool.year), f"the row for {pool.year}"
        if not weights.any():
            found.share[places] = 0.0
            if len(places):
                reader.remark(Topic.LEFT_OUT, key, f"{row} (all its years are outside `years`)")
            continue
        if not len(places):
            places = np.flatnonzero(free & (weights > 0))
            if not len(places):
                why = "it is outside `years`, and each of its years inside has a row of its own"
                reader.remark(Topic.LEFT_OUT, key, f"{row} ({why})")
                continue
        at = places[np.abs(years[places] - pool.year).argmin()]
        free[at], found.is_pooled[at], found.rows[at] = False, True, pool.year
        found.weights[at] = weights / weights.sum()
        if years[at] != pool.year:
            reader.remark(Topic.READ_AS, key, f"{row} is shown in {years[at]}")
        if np.count_nonzero(weights) < len(pool.members):
            found.share[at] = weights.sum()
            left, share = counted("year", years[weights > 0]), f"{100 * weights.sum():.3g}%"
            text = f"{row} is predicted from {left} alone, with {share} of its sample size"
            reader.remark(Topic.READ_AS, key, text)
    return found
