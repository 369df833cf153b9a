"""The kinds of observation, each as a function that gives a series' ``Observation`` or None."""

from dataclasses import replace

import numpy as np

from scam.config.parameter import SD_SCALE, Parameter
from scam.inputs.observations import Observation, ObservedSeries
from scam.inputs.reading import Reader
from scam.inputs.remarks import Topic
from scam.inputs.selectivity import unselected
from scam.inputs.stock import Stock
from scam.wording import counted

_ASAP_FLOOR = 1e-15  # what ASAP3 adds to a predicted proportion
UNSCALED = Parameter(fixed=1.0)


def _total(reader: Reader, stock: Stock, series: ObservedSeries) -> Observation:
    options, values = series.options, series.values
    is_index, measure = series.kind == "index", getattr(options, "measure", "")
    # A zero is fitted only where the model could predict otherwise and a constant makes it finite.
    zeros = (values == 0) & (options.constant > 0) & (series.sigma > 0)
    if not is_index:
        zeros &= stock.fished_years()[list(reader.config.fleets).index(series.owner)]
    # All totals are one stack, so each has a place for a parameter that any has.
    scale = {"sd_scale": (options.sd_scale or UNSCALED, SD_SCALE)}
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
        parameters=dict(scale) if any(each.options.sd_scale for each in stock.series) else {},
        unit="" if is_index else measure.replace("weight", "biomass"),
    )


def _selected_only(
    reader: Reader, stock: Stock, series: ObservedSeries, name: str, proportions: np.ndarray
) -> np.ndarray:
    """``proportions`` without the fish at ages whose selectivity is fixed at 0."""
    config = reader.config
    owner = list(config.indices if series.kind == "index" else config.fleets).index(series.owner)
    owner += len(config.fleets) * (series.kind == "index")
    dropped = proportions * unselected(config, stock.years, stock.ages, owner)
    if dropped.any():
        ages, share = stock.ages[dropped.any(axis=0)], 100 * dropped.sum() / proportions.sum()
        text = f"{counted('age', ages)} (its selectivity is fixed at 0; {share:.3g}% of its fish)"
        reader.remark(Topic.UNUSED, name, text)
    return proportions - dropped


def _age_composition(reader: Reader, stock: Stock, series: ObservedSeries) -> Observation | None:
    if (found := series.composition) is None:
        return None
    options, ages, family = found.options, stock.ages[:, None], found.options.family
    floor = _ASAP_FLOOR if reader.config.likelihood.constants.startswith("asap") else 0.0
    values, kept = found.proportions, np.ones(len(stock.years))
    if options.drop_unselected:
        values = _selected_only(reader, stock, series, options.file, values)
        kept = values.sum(axis=1)
    given = {key: kind for key, kind in family.optional.items() if getattr(options, key)}
    kinds, sizes = family.parameters | given, found.sample_size[found.sample_size > 0]
    if family.size_power and len(sizes):
        theta, scale = kinds["theta"], float(np.median(sizes) ** family.size_power)
        low, high = theta.default_bounds
        kinds["theta"] = replace(
            theta, start=theta.start * scale, default_bounds=(low * scale, high * scale)
        )
    pooled = {"pooled": 1.0} if options.zeros == "pooled" else {}
    return Observation(
        series,
        found.key,
        kind="age_composition",
        distribution=options.likelihood,
        noun="ages",
        values=values / np.where(kept > 0, kept, 1.0)[:, None],
        used=(found.sample_size > 0) & (kept > 0),
        precision=found.sample_size,
        to_bins=found.ages.counts(ages) & (np.minimum(ages, found.ages.last) == stock.ages),
        by_weight=options.measure == "biomass",
        likelihood_weight=options.likelihood_weight,
        options={"floor": floor, **pooled} | {key: getattr(options, key) for key in family.options},
        parameters={k: (getattr(options, k), kind) for k, kind in kinds.items()},
        ages=found.ages,
        variant=(*given, *pooled),
        kept=kept,
    )


_KINDS = (_total, _age_composition)


def read_observations(reader: Reader, stock: Stock) -> list[Observation]:
    found = (read(reader, stock, series) for read in _KINDS for series in stock.series)
    return [observation for observation in found if observation is not None]
