"""The mean age or length of a composition's fish in each year, beside the model's."""

from typing import NamedTuple

import numpy as np

from scam.config.compositions import FAMILIES
from scam.fitting.observed import Fitted
from scam.model.distributions import distribution_of, zeros

_DRAWS = 400


class Means(NamedTuple):
    """Each is (years,). ``sd`` is that of one fish, by the predicted proportions."""

    observed: np.ndarray
    predicted: np.ndarray
    sd: np.ndarray


def means(sizes: np.ndarray, observed: np.ndarray, predicted: np.ndarray) -> Means:
    """From proportions (years, bins), which need not add up to exactly 1."""
    seen, shares = (each / each.sum(axis=1, keepdims=True) for each in (observed, predicted))
    mean = shares @ sizes
    variance = np.sum(shares * (sizes - mean[:, None]) ** 2, axis=1)
    return Means(seen @ sizes, mean, np.sqrt(variance))


def with_errors(each: Fitted) -> tuple[Means, np.ndarray]:
    """Its means, and the standard error of each sample's, under its own distribution."""
    sample, name, sizes = each.sample, each.observation.distribution, each.sizes
    distribution = distribution_of(name)
    predicted = sample.predicted if FAMILIES[name].fits_zeros else zeros.shares(sample)
    found = means(sizes, sample.observed, predicted)
    if distribution.count and distribution.pearson:
        # All of a sample in one of two equal bins has a Pearson residual of the root of its
        # effective size.
        halves = np.full((len(each.years), 2), 0.5)
        lopsided = sample._replace(observed=halves * [2, 0], predicted=halves)
        return found, found.sd / distribution.pearson(lopsided)[:, 0]
    assert distribution.scatter is not None
    generator = np.random.default_rng(each.seed)
    drawn = [distribution.scatter(generator, sample, predicted) @ sizes for _ in range(_DRAWS)]
    return found, np.std(drawn, axis=0, ddof=1)
