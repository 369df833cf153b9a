"""The kinds of observation, each as a function that gives those of one series."""

from collections import Counter
from dataclasses import replace

from scam.config.parameter import SD_SCALE, Parameter
from scam.inputs.observations import Observation, ObservedSeries
from scam.inputs.proportions import lengths, of_ages, other_ages
from scam.inputs.reading import Reader
from scam.inputs.stock import Stock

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


def _age_composition(reader: Reader, stock: Stock, series: ObservedSeries) -> Observation | None:
    return of_ages(reader, stock, series, series.composition) if series.composition else None


def _kept_apart(observations: list[Observation]) -> list[Observation]:
    """With a series at most once in each stack."""
    seen: Counter[tuple[str, str]] = Counter()
    apart = []
    for each in observations:
        seen[place := (each.stack, each.series.key)] += 1
        further = (f"sample {seen[place]}",) * (seen[place] > 1)
        apart.append(replace(each, variant=each.variant + further))
    return apart


_KINDS = (_total, _age_composition)


def read_observations(reader: Reader, stock: Stock) -> list[Observation]:
    """Every observation, kind by kind, and then in the order of the series."""
    found: list[Observation | None] = []
    for read in _KINDS:
        for series in stock.series:
            with reader.problems.collect():
                found.append(read(reader, stock, series))
    for read_several in (other_ages, lengths):
        found += (each for series in stock.series for each in read_several(reader, stock, series))
    reader.problems.raise_if_any()
    observations = [each for each in found if each is not None]
    kinds = list(dict.fromkeys(each.kind for each in observations))
    keys = [series.key for series in stock.series]
    observations.sort(key=lambda each: (kinds.index(each.kind), keys.index(each.series.key)))
    for label, count in Counter(each.label for each in observations).items():
        if count > 1:
            key = [each.key for each in observations if each.label == label][-1]
            raise reader.error(key, f"two sets of data would be called {label!r}; rename this one")
    return _kept_apart(observations)
