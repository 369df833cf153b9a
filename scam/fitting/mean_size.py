"""The mean age or length of a composition's fish in each year, beside the model's."""

import numpy as np

from scam.config.compositions import FAMILIES
from scam.fitting.observed import Fitted
from scam.model.distributions import distribution_of, zeros
from scam.statistics import Means, means

_DRAWS = 400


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
