"""The terms of ASAP3's objective that no parameter changes, so that objectives can be compared."""

import math

import numpy as np

from scam.config.parameter import SIGMA, Penalty, Prior
from scam.config.schema import Config
from scam.inputs.observations import ObservedAges, ObservedSeries
from scam.inputs.stock import Stock
from scam.model.build.parameter_table import ParameterTable
from scam.model.structure import Spread

_HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)


def totals_constant(values: np.ndarray, sigma: np.ndarray, full: bool, *, discards: bool) -> float:
    """The sum of log sigma, and if ``full`` of log(sqrt(2 pi) value), over years with a value."""
    positive = values[values > 0]
    if discards:
        positive = positive[-1:]  # ASAP3 overwrites this sum in each year.
    total = np.nansum(np.log(sigma[~np.isnan(values)]))
    return float(total + full * np.sum(_HALF_LOG_2PI + np.log(positive)))


def multinomial_constant(sample_size: np.ndarray, proportions: np.ndarray) -> float:
    """Minus the log multinomial coefficient, summed over years; shapes (years,), (years, ages).

    ASAP3 rounds the count at each age to the nearest fish, but the sample size down.
    """
    counts = np.floor(sample_size[:, None] * proportions + 0.5)
    return sum(math.lgamma(count + 1) for count in counts.flat) - sum(
        math.lgamma(size + 1) for size in np.floor(sample_size)
    )


def penalty_constant(sigma: float, full: bool, centre: float = 1.0) -> float:
    """log sigma, and if ``full`` log(sqrt(2 pi) centre)."""
    return math.log(sigma) + full * (_HALF_LOG_2PI + math.log(centre))


def _of_totals(series: ObservedSeries, full: bool) -> float:
    total = totals_constant(series.values, series.sigma, full, discards=series.kind == "discards")
    return series.options.likelihood_weight * total


def _of_composition(ages: ObservedAges, full: bool) -> float:
    if ages.options.likelihood != "multinomial":
        return 0.0
    counts = ages.sample_size[:, None] * ages.proportions
    total = -np.sum(counts * np.log(np.where(counts > 0, ages.proportions, 1.0)))
    if full:
        total += multinomial_constant(ages.sample_size, ages.proportions)
    return float(ages.options.likelihood_weight * total)


def _of_prior(name: str, prior: Prior, full: bool) -> float:
    centre = prior.median or 1.0
    if name.endswith("slope"):
        centre = 1 / centre  # ASAP3's parameter is the width.
    return prior.likelihood_weight * penalty_constant(prior.sigma, full, centre)


def asap_offsets(
    config: Config, stock: Stock, table: ParameterTable, recruitment: Spread
) -> dict[str, float]:
    """What to add to each component, by its name."""
    full = config.likelihood.constants == "asap_full"

    def once(*penalties: Penalty | None) -> float:
        return sum(
            penalty.likelihood_weight * penalty_constant(penalty.sigma, full)
            for penalty in penalties
            if penalty is not None
        )

    offsets = {series.label: _of_totals(series, full) for series in stock.series}
    for series in stock.series:
        if series.composition is not None:
            offsets[f"{series.label} ages"] = _of_composition(series.composition, full)
    usual = config.recruitment.sigma.fixed if config.recruitment.sigma else SIGMA.start
    log_sigma = np.log(np.where(recruitment.sigma > 0, recruitment.sigma, usual or 1.0))
    log_sigma *= not config.has_log_sigma  # The objective itself then has this term.
    offsets["recruitment"] = recruitment.weight @ (log_sigma + full * _HALF_LOG_2PI)
    offsets["initial numbers"] = once(config.initial.penalty)
    offsets["F changes"] = once(*(f.fishing_mortality.changes for f in config.fleets.values()))
    walks = (index.catchability_changes for index in config.indices.values())
    offsets["catchability changes"] = once(*walks)
    offsets["priors"] = sum(
        _of_prior(table.names[position], prior, full)
        for position, prior in table.priors.items()
        if table.present[position]
    )
    return offsets
