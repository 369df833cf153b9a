"""A plus group that moves between years, which Lowestoft files mark only by padding their rows."""

import dataclasses
import itertools

import numpy as np

from scam.importers.draft import Draft
from scam.importers.lowestoft.folder import STEADY
from scam.importers.lowestoft.reader import LowestoftMatrix
from scam.wording import listed

_WEIGHTS = ("catch_weight", "stock_weight")


def earlier_plus_groups(values: np.ndarray) -> np.ndarray:
    """For numbers (years, ages), the column at which each year ends early, or else -1.

    A year ends early if its oldest ages are missing, in two or more years running and from the
    same age. They may be 0 instead, in three or more years running, if the last age with fish
    holds 1% of them: real zeros follow a tail that dwindles, and move on with the year classes.
    """
    ends, oldest = np.full(len(values), -1), values.shape[1] - 1
    for given, years, least in [(~np.isnan(values), 2, 0.0), (values > 0, 3, 0.01)]:
        last = np.where(given.any(axis=1), oldest - given[:, ::-1].argmax(axis=1), oldest)
        for column, run in itertools.groupby(range(len(values)), last.__getitem__):
            rows = list(run)
            if 0 < column < oldest and len(rows) >= years:
                counts = np.nan_to_num(values[rows])
                if np.median(counts[:, column] - least * counts.sum(axis=1)) >= 0:
                    ends[rows] = column
    return ends


def _pooled(
    matrix: LowestoftMatrix, catch: LowestoftMatrix, plus: int, is_weight: bool, draft: Draft
) -> LowestoftMatrix:
    """``matrix`` with the catch's ages from ``plus`` on as one, averaged by the numbers caught."""
    joined = (matrix.ages >= plus) & (matrix.ages <= catch.ages[-1])
    if plus not in matrix.ages:
        return matrix
    numbers = np.zeros((len(matrix.years), joined.sum()))
    numbers[np.isin(matrix.years, catch.years)] = np.nan_to_num(
        catch.values[np.isin(catch.years, matrix.years)][
            :, np.isin(catch.ages, matrix.ages[joined])
        ]
    )
    values = matrix.values[:, joined]
    known = values > 0 if is_weight else ~np.isnan(values)
    text = "The plus group's mean leaves out ages that have no value: {}."
    draft.note_in(text, matrix.file, matrix.years[((numbers > 0) & ~known).any(axis=1)])
    numbers *= known
    total = numbers.sum(axis=1)
    mean = (numbers * np.nan_to_num(values)).sum(axis=1) / np.where(total > 0, total, 1.0)
    pooled, at = matrix.values.copy(), int(plus - matrix.ages[0])
    # Rounding keeps a value that is the same at every age just as it was.
    pooled[:, at] = np.where(total > 0, [float(f"{value:.12g}") for value in mean], values[:, 0])
    kept = ~joined | (matrix.ages == plus)
    return dataclasses.replace(matrix, ages=matrix.ages[kept], values=pooled[:, kept])


def pool_to_one_plus_group(matrices: dict[str, LowestoftMatrix], draft: Draft) -> None:
    """Pool ``matrices``, in place, to the youngest plus group that the catch has in any year."""
    catch = matrices["catch_numbers"]
    ends, by_age = earlier_plus_groups(catch.values), np.nansum(catch.values, axis=0)
    # A row that ends before half of the fish are counted has lost ages, and has not pooled them.
    ends[(np.cumsum(by_age) - by_age)[ends] < by_age.sum() / 2] = -1
    if (ends < 0).all():
        return
    at = int(ends[ends >= 0].min())
    plus = int(catch.ages[at])
    draft.note(
        "The plus group changes between years: the rows of {}, and that age is taken to hold all "
        f"older fish. Every year is pooled to {plus}+. Catches and surveys are added up, and "
        "weights and the rest of the biology are averaged by the numbers caught. If the older ages "
        "are merely unknown, write -1 for the whole of those years and import again.",
        *(
            f"{catch.file} end at age {catch.ages[end]} in {listed(catch.years[ends == end])}"
            for end in np.unique(ends[ends >= 0])
        ),
        summary=f"Ages are pooled to {plus}+, since the catch's plus group changes between years.",
    )
    padding = (ends[:, None] >= 0) & (np.arange(len(catch.ages)) > ends[:, None])
    values = np.where(padding, 0.0, catch.values)
    # One missing age does not make the plus group missing if that age is rarely caught.
    gaps = np.isnan(values[:, at:])
    slight = gaps.any(axis=1) & ~gaps[:, 0] & (gaps @ by_age[at:] < 0.02 * by_age.sum())
    text = "Missing catches at rare ages within the plus group are taken as 0: {}."
    draft.note_in(text, catch.file, catch.years[slight])
    values[slight, at:] = np.nan_to_num(values[slight, at:])
    values[:, at] = values[:, at:].sum(axis=1)
    for name in (name for name in (*_WEIGHTS, *STEADY) if name in matrices):
        matrices[name] = _pooled(matrices[name], catch, plus, name in _WEIGHTS, draft)
    matrices["catch_numbers"] = dataclasses.replace(
        catch, ages=catch.ages[: at + 1], values=values[:, : at + 1]
    )
