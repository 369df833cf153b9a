"""A series' compositions by age and by length, each as an ``Observation``."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from scam.config.ages import AgeRange
from scam.config.compositions import Proportions, Sampled
from scam.inputs.ageing_error import read_ageing_error
from scam.inputs.compositions import read_composition
from scam.inputs.length_compositions import curves_by_year, read_lengths
from scam.inputs.observations import Observation, ObservedAges, ObservedSeries
from scam.inputs.reading import Reader
from scam.inputs.remarks import Topic
from scam.inputs.selectivity import unselected
from scam.inputs.stock import Stock
from scam.wording import counted

_ASAP_FLOOR = 1e-15  # what ASAP3 adds to a predicted proportion
_SELDOM_READ = 1e-3  # the chance of one reading of a true age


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


def _likelihood(reader: Reader, options: Proportions, sample_size: np.ndarray) -> dict[str, Any]:
    """The fields of an ``Observation`` that are alike for all proportions."""
    family = options.family
    floor = _ASAP_FLOOR if reader.config.likelihood.constants.startswith("asap") else 0.0
    given = {key: kind for key, kind in family.optional.items() if getattr(options, key)}
    kinds, sizes = family.parameters | given, sample_size[sample_size > 0]
    if family.size_power and len(sizes):
        theta, scale = kinds["theta"], float(np.median(sizes) ** family.size_power)
        low, high = theta.default_bounds
        kinds["theta"] = replace(
            theta, start=theta.start * scale, default_bounds=(low * scale, high * scale)
        )
    pooled = {"pooled": 1.0} if options.zeros == "pooled" else {}
    return {
        "distribution": options.likelihood,
        "precision": sample_size,
        "by_weight": options.measure == "biomass",
        "likelihood_weight": options.likelihood_weight,
        "options": {"floor": floor, **pooled} | {k: getattr(options, k) for k in family.options},
        "parameters": {k: (getattr(options, k), kind) for k, kind in kinds.items()},
        "normalised": options.normalise,
        "variant": (*given, *pooled),
    }


def of_ages(
    reader: Reader, stock: Stock, series: ObservedSeries, found: ObservedAges, name: str = ""
) -> Observation:
    options, ages = found.options, stock.ages[:, None]
    values, kept = found.proportions, np.ones(len(stock.years))
    if options.drop_unselected:
        values = _selected_only(reader, stock, series, options.file, values)
        kept = values.sum(axis=1)
    to_bins = found.ages.counts(ages) & (np.minimum(ages, found.ages.last) == stock.ages)
    in_total = None
    if error := options.ageing_error:
        read_as = read_ageing_error(reader, f"{found.key}.ageing_error", error, options.normalise)
        counts = series.ages.counts(stock.ages)
        to_bins = counts[:, None] * read_as @ to_bins
        unreached = ~counts & (to_bins.max(axis=0) < _SELDOM_READ) & (values > 0).any(axis=0)
        if unreached.any():
            reader.warn(
                f"{found.key} has fish of {counted('age', stock.ages[unreached])}, but its series "
                "counts no age that would be read so. Widen the series' `ages`, or narrow the "
                "composition's."
            )
        if error.matrix is not None and not options.normalise:
            in_total = counts * (1 - read_as @ ~found.ages.counts(stock.ages))
    return Observation(
        series,
        found.key,
        kind="age_composition",
        noun="ages",
        values=values / np.where(kept > 0, kept, 1.0)[:, None],
        used=(found.sample_size > 0) & (kept > 0),
        to_bins=to_bins,
        ages=found.ages,
        kept=kept,
        name=name,
        pooling=found.pooling,
        counted=in_total,
        misreads=error is not None,
        **_likelihood(reader, options, found.sample_size),
    )


def _settings(reader: Reader, series: ObservedSeries) -> tuple[str, Sampled, AgeRange | None]:
    """The key and the section that hold a series' compositions, and the ages given for it."""
    if series.kind == "index":
        index = reader.config.indices[series.owner]
        return series.key, index, index.ages
    fleet = reader.config.fleets[series.owner]
    if series.kind == "discards" and fleet.discards:
        return series.key, fleet.discards, fleet.ages
    return f"fleets.{series.owner}", fleet, fleet.ages


def _no_catch(series: ObservedSeries) -> np.ndarray:
    return (series.values == 0) & (series.kind != "index")


def other_ages(reader: Reader, stock: Stock, series: ObservedSeries) -> Iterator[Observation]:
    key, settings, ages = _settings(reader, series)
    for name, options in settings.other_age_compositions.items():
        with reader.problems.collect():
            own = f"{key}.other_age_compositions.{name}"
            found = read_composition(reader, own, options, ages, _no_catch(series))
            yield of_ages(reader, stock, series, found, name)


def lengths(reader: Reader, stock: Stock, series: ObservedSeries) -> Iterator[Observation]:
    parent, settings, _ = _settings(reader, series)
    for key, name, options in settings.lengths(parent):
        curves = None
        with reader.problems.collect():
            curves = curves_by_year(reader, key, options.length_at_age)
        with reader.problems.collect():
            found = read_lengths(reader, key, options, _no_catch(series))
            shared = _likelihood(reader, options, found.sample_size)
            shared["variant"] += (f"{len(found.bin_labels)} bins",)
            yield Observation(
                series,
                key,
                kind="length_composition",
                noun="lengths",
                values=found.proportions,
                used=found.sample_size > 0,
                to_bins=series.ages.counts(stock.ages)[:, None],
                name=name,
                edges=found.edges,
                bin_labels=found.bin_labels,
                middles=found.middles,
                curves=curves,
                pooling=found.pooling,
                **shared,
            )
