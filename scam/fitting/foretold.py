"""A state-space model's observations, each with its prediction from those before it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scam.fitting.observed import Fitted

# What may be amiss with a residual.
FROM_PRIOR, NOT_NORMAL, NO_MODE = "rests on the prior", "far from normal", "no mode"


class Steps(NamedTuple):
    """Residuals (years, bins); NaN where there is no observation, or no mode.

    Attributes:
        sd: that of the prediction of the log observation.
        note: what is amiss with a residual, or else empty.
    """

    residual: np.ndarray
    sd: np.ndarray
    note: np.ndarray

    @property
    def counts(self) -> np.ndarray:
        """Those far from normal do, as they are mostly outliers, whose loss would flatter a fit."""
        return ~np.isnan(self.residual) & (self.note != FROM_PRIOR)


@dataclass(frozen=True)
class Foretold(Fitted):
    steps: Steps

    @cached_property
    def residuals(self) -> np.ndarray:
        """Those that count."""
        return np.where(self.steps.counts, self.steps.residual, np.nan)
