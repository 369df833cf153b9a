"""Whether the data scatter about a fit as their stated precision says they should."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from scam.cautions import Caution
from scam.fitting.observed import Fitted
from scam.inputs.measured import Measured
from scam.wording import listed, named

CAUSE = "scatter"
# Scatter draws a warning when it is both beyond chance and large enough to matter.
_LEVEL, _RATIO = 0.01, 1.25


def spread(residuals: np.ndarray) -> tuple[float, float]:
    """The root mean square of standard normal residuals, and the chance of one so large."""
    squares = float(residuals @ residuals)
    return (squares / len(residuals)) ** 0.5, float(special.chdtrc(len(residuals), squares))


def more_than_stated(scattered: dict[str, float]) -> str:
    return "far " * bool(max(scattered.values()) >= 2) + "more than their stated precision allows"


def scattered_series(data: Sequence[Fitted]) -> dict[str, float]:
    """The data that are less precise than stated, even after any down-weighting.

    Each label has its residuals' standard deviation.
    """
    found = {}
    for each in data:
        residuals = each.residuals[~np.isnan(each.residuals)]
        sd, chance = spread(residuals) if len(residuals) else (0.0, 1.0)
        if chance < _LEVEL and sd * min(each.observation.likelihood_weight, 1) ** 0.5 > _RATIO:
            found[each.observation.label] = sd
    return found


def missed_catches(data: Sequence[Fitted]) -> dict[str, np.ndarray]:
    """The landings that the fit misses by over 5 standard deviations, with the years."""
    return {
        each.observation.label: each.years[far]
        for each in data
        if (each.observation.kind, each.observation.series.kind) == ("total", "landings")
        and (far := np.abs(each.residuals[:, 0]) > 5).any()
    }


def _whose(each: Fitted) -> str:
    return f"{each.observation.owner} {each.observation.series.shown}"


def impossible_fish(data: Sequence[Fitted]) -> Iterator[str]:
    found = [
        f"{_whose(each)} has fish of age {listed(each.ages[ruled_out])}"
        for each in data
        if each.ages is not None and (ruled_out := each.impossible.any(axis=0)).any()
    ]
    if found:
        yield f"{', and '.join(found)} where the model allows none; check selectivity and ages."
    found = [
        f"{_whose(each)} has fish of length {named(bins, each.observation.bin_labels, 4)}"
        for each in data
        if each.has_lengths and len(bins := np.flatnonzero(each.impossible.any(axis=0)))
    ]
    if found:
        yield (
            f"{', and '.join(found)} where the model allows none; check length_at_age, its cv and "
            "the unit of length, or pool the outer bins."
        )


def warnings(data: Sequence[Fitted]) -> Iterator[Caution]:
    missed = missed_catches(data)  # These have a warning of their own.
    if scattered := {key: sd for key, sd in scattered_series(data).items() if key not in missed}:
        each = ", ".join(f"{label} ({sd:.1f} times)" for label, sd in scattered.items())
        remedy = "Raise the CVs, lower the sample sizes (see reweighting) or mend the model."
        if all(isinstance(one.observation, Measured) for one in data):
            remedy = "Estimate their errors, with an sd of their own, or mend the model."
        yield Caution(
            f"Some data scatter about the fit {more_than_stated(scattered)}, so the standard "
            f"errors are probably too small: {each}. {remedy}",
            cause=CAUSE,
        )
