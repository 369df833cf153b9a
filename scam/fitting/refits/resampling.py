"""New data sets drawn from the model's own error distributions."""

import math
from statistics import NormalDist

import numpy as np

from scam.config.analyses.bootstrap import Redraw
from scam.model.build.model import Model
from scam.model.structure import Data


def resample(
    model: Model,
    totals: np.ndarray,
    proportions: np.ndarray,
    theta: np.ndarray,
    generator: np.random.Generator,
) -> Data:
    """The data with new observations around ``totals`` (S, Y) and ``proportions`` (C, Y, A).

    Totals get the lognormal error of the likelihood, with its constant and bias correction.
    Compositions are multinomial samples of the stated size, rounded; a Dirichlet-multinomial one
    first draws its probabilities, with its entry of ``theta``. Likelihood weights play no part,
    and what is missing or zero stays so.
    """
    series, ages = model.data.totals, model.data.compositions
    error = (
        series.sigma * generator.standard_normal(totals.shape)
        - series.bias_correction * series.sigma**2 / 2
    )
    constant = series.constant[:, None]
    observed = np.where(
        series.weight > 0, (totals + constant) * np.exp(error) - constant, series.observed
    )
    sampled = ages.sample_size > 0
    shares = np.where(sampled[..., None], proportions, 1.0)
    for row, concentration in zip(model.structure.dirichlet, theta, strict=True):
        for year in np.flatnonzero(sampled[row]):
            possible = shares[row, year] > 0
            alpha = concentration * ages.sample_size[row, year] * shares[row, year, possible]
            shares[row, year, possible] = generator.dirichlet(alpha)
    fish = np.maximum(np.round(ages.sample_size), 1).astype(np.int64)
    counts = generator.multinomial(fish, shares / shares.sum(axis=-1, keepdims=True))
    return model.data._replace(
        totals=series._replace(observed=observed),
        compositions=ages._replace(observed=counts / fish[..., None] * sampled[..., None]),
    )


def draw_input(redraw: Redraw, generator: np.random.Generator) -> float:
    """One value of a fixed input, by the inverse of its distribution function."""
    chance = generator.random()
    if redraw.uniform is not None:
        return redraw.uniform[0] + chance * (redraw.uniform[1] - redraw.uniform[0])
    centre, sd = redraw.normal or redraw.lognormal or (0.0, 1.0)
    low, high = redraw.bounds or (-math.inf, math.inf)
    if redraw.lognormal is not None:
        centre, low, high = (math.log(x) if x > 0 else -math.inf for x in (centre, low, high))
    normal = NormalDist(centre, sd)
    chance = normal.cdf(low) + chance * (normal.cdf(high) - normal.cdf(low))
    value = min(max(normal.inv_cdf(min(max(chance, 1e-16), 1 - 1e-16)), low), high)
    return value if redraw.lognormal is None else math.exp(value)
