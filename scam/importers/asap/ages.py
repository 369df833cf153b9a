"""ASAP3's age compositions: which of their cells are fitted, and why the others are not."""

import numpy as np

from scam.importers.asap.records import AsapIndex, AsapSeries
from scam.importers.draft import Draft
from scam.model.build.asap_constants import multinomial_constant

# Negative entries that come to fewer fish than this, in a year's sample, cannot move a fit.
_NEGLIGIBLE_FISH = 0.01
_DIFFERS = (
    "SSB, F and reference points differ from ASAP3's, which fits negative numbers in the age "
    "compositions as data."
)


def _shares(values: np.ndarray) -> np.ndarray:
    sums = values.sum(axis=1, keepdims=True)
    return values / np.where(sums > 0, sums, 1.0)


def _note_negatives(owner: str, series: AsapSeries, wanted: np.ndarray, draft: Draft) -> np.ndarray:
    """Name the negative numbers, and return the years in which they distort ASAP3's fit.

    ASAP3 divides each year by its sum, negative entries included. It skips a year of a catch
    whose sum is exactly 0, and a year of an index whose sum is 0 or less.
    """
    values, size = series.at_age[:, series.covered], series.sample_size
    sums, negative = values.sum(axis=1), -np.minimum(values, 0).sum(axis=1)
    theirs = wanted & (sums > 0 if isinstance(series, AsapIndex) else sums != 0)
    mixed = theirs & (size > 0) & (sums > 0) & (negative > 0)
    slight = mixed & (size * negative < _NEGLIGIBLE_FISH * sums)
    unusable = theirs & ((size < 0) | (sums < 0))
    for years, text, summary in [
        (
            slight,
            "A negative number at age is taken as 0 for {}. It is so small beside the other ages "
            "that it acts as 0 in ASAP3 too.",
            "A negative number at age in the ASAP3 file is taken as 0 ({}).",
        ),
        (
            mixed & ~slight,
            "A negative number at age is taken as 0 for {}. ASAP3 fits it as a negative "
            "proportion, so SSB, F, reference points and the objective will differ. If it means "
            "that the age is missing, leave the whole year blank in the table.",
            _DIFFERS,
        ),
        (
            unusable,
            "The ages of {} are left blank, since their sum or their sample size is negative. "
            "ASAP3 fits those numbers as data, so SSB, F, reference points and the objective will "
            "differ.",
            _DIFFERS,
        ),
        (
            wanted & ~theirs & (size > 0),
            "The ages of {} have a sample size, but add up to 0 or less. They are left blank, and "
            "ASAP3 skips them too.",
            "",
        ),
    ]:
        draft.note_years(text, owner, years, summary=summary)
    return (mixed & ~slight) | unusable


def _note_unfitted(
    owner: str, series: AsapSeries, wanted: np.ndarray, released: np.ndarray, draft: Draft
) -> None:
    """Name the fish at age that neither program fits."""
    fish, covered, has_total = series.at_age > 0, series.covered, series.total > 0
    aged = fish[:, covered].any(axis=1) & (covered.sum() > 1)
    draft.note_years(
        "The ages of {} have no sample size, and are left out, as in ASAP3.",
        owner,
        aged & has_total & (series.sample_size == 0) & released.any(axis=1),
    )
    draft.note_years(
        "The ages of {} have no total above 0 beside them, and are left out, as in ASAP3.",
        owner,
        aged & ~has_total,
    )
    draft.note_ages(
        "Fish outside a series' own range of ages are left out, not pooled, as in ASAP3: {}.",
        owner,
        draft.ages[fish[wanted].any(axis=0) & ~covered],
    )
    draft.note_years(
        "The ages of {} include some that are never released. Those are left out, as in ASAP3, "
        "and the sample size is lowered by their share.",
        owner,
        wanted & (fish & ~released)[:, covered].any(axis=1),
    )


def usable_samples(
    owner: str, series: AsapSeries, released: np.ndarray, draft: Draft
) -> tuple[np.ndarray, np.ndarray, float]:
    """The values at the covered ages, NaN in years that are not fitted, and the sample sizes.

    The third result is how far scam's multinomial constants for them exceed ASAP3's. It fits ages
    only beside a total above 0, and discards only where fish are ``released``, (years, ages).
    """
    covered, given, has_total = series.covered, series.at_age[:, series.covered], series.total > 0
    wanted = has_total & (series.sample_size != 0) & released.any(axis=1)
    distorted = np.zeros(len(given), bool)
    if covered.sum() > 1:
        distorted = _note_negatives(owner, series, wanted, draft)
    _note_unfitted(owner, series, wanted, released, draft)
    has_ages = has_total & (given.sum(axis=1) > 0)
    whole = np.maximum(given, 0) * has_ages[:, None]
    # ASAP3 skips ages that are never released after normalising, as a smaller sample would.
    values = whole * released[:, covered]
    share = values.sum(axis=1) / np.where(has_ages, whole.sum(axis=1), 1.0)
    stated = np.maximum(series.sample_size, 0)
    size = stated * share * (covered.sum() > 1)
    # ASAP3 has a constant for every sample size, except in the years that an index lacks.
    counted = stated * (has_total if isinstance(series, AsapIndex) else 1)
    excess = multinomial_constant(size * ~distorted, _shares(values)) - multinomial_constant(
        counted * ~distorted, _shares(whole)
    )
    return np.where(size[:, None] > 0, values, np.nan), size + 0.0, excess
