"""What a distribution of observations must provide."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from jax import Array
from numpy.random import Generator

from scam.model.structure import Values

# Keeps the logarithm finite where fish are seen at an age that the model rules out. It is added,
# not imposed as a floor, under which a search would see no way back.
SMALLEST_PROPORTION = 1e-60


class Sample(NamedTuple):
    """Observations beside their predictions. In a year that is not ``used`` every number is 1.

    The density gets a stack of them, with one more axis in front of each array.
    """

    observed: Values  # (years, bins)
    predicted: Values  # (years, bins)
    precision: Values  # (years, 1) a standard deviation or a sample size
    used: Values  # (years,)
    own: Mapping[str, Values]  # each of the distribution's options and parameters, by its key


@dataclass(frozen=True)
class Distribution:
    """The density, in JAX; the rest is NumPy, so that a seed's draws do not depend on JAX.

    Attributes:
        negative_log_density: for each year.
        residuals: (years, bins), standard normal and independent; NaN where a bin tells nothing.
        scatter: new values (years, bins) around the third argument, which is the sample's own
            ``observed`` or ``predicted``. By default they are that argument.
        count: a second stage of drawing, from what ``scatter`` gave.
        pearson: for proportions, their Pearson residuals.
        variances: (power, noise) of each parameter p for which the data measure a variance like
            p^power + noise. The bootstrap draws that sum as lognormal; by default, p itself.
    """

    negative_log_density: Callable[[Sample], Array]
    residuals: Callable[[Generator, Sample], np.ndarray]
    scatter: Callable[[Generator, Sample, np.ndarray], np.ndarray] | None = None
    count: Callable[[Generator, Sample, np.ndarray], np.ndarray] | None = None
    pearson: Callable[[Sample], np.ndarray] | None = None
    variances: Mapping[str, tuple[float, float]] = field(default_factory=dict)
