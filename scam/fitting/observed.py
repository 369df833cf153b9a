"""Each observation beside its prediction, with its residuals."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from scam.fitting.solution import Solution
from scam.inputs.observations import Observation
from scam.model.build.model import Model
from scam.model.distributions import distribution_of, lognormal
from scam.model.distributions.base import Sample
from scam.statistics import IMPOSSIBLE
from scam.wording import listed


def samples(
    model: Model, vector: np.ndarray, predicted: Mapping[str, np.ndarray]
) -> Iterator[Sample]:
    """Each observation in every year of the model's arrays, with its parameters at ``vector``."""
    values, slices = model.parameters.natural(vector), model.parameters.slices
    for stack, row in model.places:
        observed = model.data.observed[stack.name]
        own = {name: numbers[row] for name, numbers in observed.options.items()}
        own |= {name: values[slices[stack.group(name)]][row] for name, _ in stack.parameters}
        used = observed.used[row]
        expected = np.where(used[:, None], predicted[stack.name][row], 1.0)
        yield Sample(observed.values[row], expected, observed.precision[row, :, None], used, own)


@dataclass(frozen=True)
class Fitted:
    """An observation in the ``years`` and at the ``ages`` fitted. Arrays are (years, bins).

    ``ages`` is None for lengths, and for one value a year. ``seed`` is for residuals that are
    randomised.
    """

    observation: Observation
    years: np.ndarray
    ages: np.ndarray | None
    sample: Sample
    seed: list[int]

    @cached_property
    def residuals(self) -> np.ndarray:
        """Standard normal if the model is right; those of proportions are one step ahead."""
        generator, sample = np.random.default_rng(self.seed), self.sample
        if not self.observation.normalised:
            sample = sample._replace(observed=sample.observed / sample.observed.sum(1)[:, None])
        return distribution_of(self.observation.distribution).residuals(generator, sample)

    @property
    def has_lengths(self) -> bool:
        return self.observation.edges is not None

    @property
    def is_binned(self) -> bool:
        """Whether it has a value for each age or length."""
        return self.ages is not None or self.has_lengths

    @property
    def sizes(self) -> np.ndarray:
        """Its ages, or the middles of its bins of length."""
        return np.asarray(self.observation.middles if self.has_lengths else self.ages)

    @property
    def pooled(self) -> np.ndarray:
        """For each year's row, the years that it is of; empty if that is its own alone."""
        texts, pooling = np.full(len(self.years), "", object), self.observation.pooling
        if pooling is not None:
            for at, row in enumerate(np.flatnonzero(self.observation.used)):
                if pooling[row, row] < 1:
                    texts[at] = listed(self.years[at] - row + np.flatnonzero(pooling[row]))
        return texts

    @property
    def sigma(self) -> np.ndarray:
        """The log-scale standard deviation of a total, (years, 1)."""
        return lognormal.sigma(self.sample)

    @property
    def pearson(self) -> np.ndarray:
        of_sample = distribution_of(self.observation.distribution).pearson
        return of_sample(self.sample) if of_sample else np.full_like(self.residuals, np.nan)

    @property
    def plus(self) -> np.ndarray:
        """Which of its ages, if any, gathers the older ones."""
        covered = self.observation.ages
        return np.asarray(covered is not None and covered.plus & (self.ages == covered.last))

    @property
    def impossible(self) -> np.ndarray:
        """Where fish were seen at an age or a length that the model rules out."""
        return (self.sample.observed > 0) & (self.sample.predicted <= IMPOSSIBLE)


def _measured(fit: Solution) -> Iterator[Fitted]:
    """Those of a model with F states. A missing cell is NaN, and each cell has its own sd."""
    stock, plain = fit.problem.model.stock, {"constant": 0.0, "bias_correction": 0.0}
    for each, columns in zip(stock.measured, stock.measured_columns, strict=True):
        years = np.flatnonzero(each.used)
        predicted = fit.outputs["estimate"]["measured"][years, columns]
        sd = fit.outputs["measured_sd"][years, columns]
        sample = Sample(each.values[years], predicted, sd, each.used[years], plain)
        yield Fitted(each, stock.years[years], each.bin_ages, sample, [])


def fitted(fit: Solution, seed: int | None = None) -> list[Fitted]:
    model, stock, found = fit.problem.model, fit.problem.model.stock, list[Fitted]()
    config = fit.assessment.config
    seed = config.seed_of(config.residuals) if seed is None else seed
    every = samples(model, fit.optimum.search.vector, fit.outputs["predicted"])
    for observation, whole in zip(stock.observations, every, strict=True):
        observed, predicted, precision, used, own = whole
        years, bins = np.flatnonzero(used), observation.fitted_bins(stock.ages)
        ages = None if observation.ages is None else stock.ages[bins]
        cells = np.ix_(years, bins)
        sample = Sample(observed[cells], predicted[cells], precision[years], used[years], own)
        stream = sum(earlier.is_binned for earlier in found)
        found.append(Fitted(observation, stock.years[years], ages, sample, [seed, stream]))
    return [*found, *_measured(fit)]


def _by_bin(data: Sequence[Fitted], names: list[str], cells: Callable[..., tuple]) -> pd.DataFrame:
    names, parts = ["series", "kind", "year", *names], []
    for each in data:
        arrays = np.broadcast_arrays(each.years[:, None], each.sizes, *cells(each))
        columns = [each.observation.owner, each.observation.series.shown, *map(np.ravel, arrays)]
        parts.append(pd.DataFrame(dict(zip(names, columns, strict=True))))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=names)


def by_age(data: Sequence[Fitted], names: list[str], cells: Callable[..., tuple]) -> pd.DataFrame:
    """A row for each year and age of each composition, with its ``cells`` under these ``names``."""
    return _by_bin([each for each in data if each.ages is not None], ["age", *names], cells)


def by_length(
    data: Sequence[Fitted], names: list[str], cells: Callable[..., tuple]
) -> pd.DataFrame:
    """The same for each year and bin of length."""
    return _by_bin([each for each in data if each.has_lengths], ["length", *names], cells)
