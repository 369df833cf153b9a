"""The kinds of observation, each as a function that gives a series' ``Observation`` or None."""

import numpy as np

from scam.inputs.observations import Observation, ObservedSeries
from scam.inputs.reading import Reader
from scam.inputs.stock import Stock

_ASAP_FLOOR = 1e-15  # what ASAP3 adds to a predicted proportion


def _total(reader: Reader, stock: Stock, series: ObservedSeries) -> Observation:
    options, values = series.options, series.values
    is_index, measure = series.kind == "index", getattr(options, "measure", "")
    # A zero is fitted only where the model could predict otherwise and a constant makes it finite.
    zeros = (values == 0) & (options.constant > 0) & (series.sigma > 0)
    if not is_index:
        zeros &= stock.fished_years()[list(reader.config.fleets).index(series.owner)]
    return Observation(
        series,
        series.key,
        kind="total",
        distribution="lognormal",
        noun="",
        values=values[:, None],
        used=((values > 0) | zeros) & (options.likelihood_weight > 0),
        precision=series.sigma,
        to_bins=series.ages.counts(stock.ages)[:, None],
        by_weight=measure in ("weight", "biomass"),
        likelihood_weight=options.likelihood_weight,
        options={
            "constant": options.constant,
            "bias_correction": reader.config.likelihood.bias_correction,
        },
        unit="" if is_index else measure.replace("weight", "biomass"),
    )


def _age_composition(reader: Reader, stock: Stock, series: ObservedSeries) -> Observation | None:
    if (found := series.composition) is None:
        return None
    options, ages, family = found.options, stock.ages[:, None], found.options.family
    floor = 0.0 if reader.config.likelihood.constants == "none" else _ASAP_FLOOR
    return Observation(
        series,
        found.key,
        kind="age_composition",
        distribution=options.likelihood,
        noun="ages",
        values=found.proportions,
        used=found.sample_size > 0,
        precision=found.sample_size,
        to_bins=found.ages.counts(ages) & (np.minimum(ages, found.ages.last) == stock.ages),
        by_weight=options.measure == "biomass",
        likelihood_weight=options.likelihood_weight,
        options={"floor": floor} | {key: getattr(options, key) for key in family.options},
        parameters={key: (getattr(options, key), kind) for key, kind in family.parameters.items()},
        ages=found.ages,
    )


_KINDS = (_total, _age_composition)


def read_observations(reader: Reader, stock: Stock) -> list[Observation]:
    found = (read(reader, stock, series) for read in _KINDS for series in stock.series)
    return [observation for observation in found if observation is not None]
