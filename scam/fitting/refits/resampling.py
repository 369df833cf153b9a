"""New data sets drawn from the model's own error distributions."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from scam.config.analyses.bootstrap import Redraw
from scam.model.build.model import Model
from scam.model.distributions import distribution_of
from scam.model.distributions.base import Sample
from scam.model.structure import Data


def resample(
    model: Model, samples: Sequence[Sample], around: str, generator: np.random.Generator
) -> Data:
    """The data with each of ``samples`` drawn anew, ``around`` its observed or fitted values.

    Likelihood weights play no part, and what is not fitted stays as it is.
    """
    drawn = [sample.predicted if around == "fitted" else sample.observed for sample in samples]
    for stage in ("scatter", "count"):
        for at, (stack, _) in enumerate(model.places):
            if draw := getattr(distribution_of(stack.distribution), stage):
                drawn[at] = draw(generator, samples[at], drawn[at])
    rows: dict[str, list[np.ndarray]] = {}
    for (stack, _), sample, values in zip(model.places, samples, drawn, strict=True):
        rows.setdefault(stack.name, []).append(np.where(sample.used[:, None], values, 1.0))
    stacks = model.data.observed
    observed = {name: stacks[name]._replace(values=np.array(rows[name])) for name in rows}
    return model.data._replace(observed=observed)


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
