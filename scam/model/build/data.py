"""The model's ``Data``, from a configuration and its stock."""

import numpy as np

from scam.config.parameter import Prior
from scam.config.schema import Config
from scam.inputs.stock import Stock
from scam.model.build.declare import (
    deviation_window,
    first_fitted,
    initial_weights,
    years_with_own_f,
)
from scam.model.build.parameter_table import ParameterTable
from scam.model.structure import Biology, Deviations, Fishing, Indices


def biology_arrays(config: Config, stock: Stock, size_keys: list[str]) -> Biology:
    biology, units, at_age = config.life_history, config.units, stock.at_age
    mortality = biology.natural_mortality
    adult = np.full((len(stock.years), len(stock.ages)), mortality.adult_value or 0.0)
    years = np.arange(stock.horizon)
    unfished_year: dict[str, np.ndarray | int] = {
        "annual": years,
        "first_year": 0,
        "last_year": len(stock.years) - 1,
    }
    biomass_factor = units.biomass_factor if units else 1.0
    return Biology(
        stock.padded(at_age.get("biology.natural_mortality", adult)),
        np.float64(mortality.exponent),
        stock.padded(at_age["biology.maturity"]),
        stock.padded(at_age["biology.female_fraction"]),
        stock.padded(np.array([at_age[key] for key in size_keys]), axis=1),
        stock.padded(at_age["biology.spawning_time.fishing"]),
        stock.padded(at_age["biology.spawning_time.natural"]),
        np.maximum(years - biology.fecundity_lag, 0),
        np.broadcast_to(unfished_year[config.recruitment.unfished_biology], years.shape),
        np.float64(biomass_factor),
        np.float64(units.egg_factor if units and biology.fecundity else biomass_factor),
    )


def deviation_arrays(config: Config, stock: Stock) -> Deviations:
    recruitment, initial = config.recruitment, config.initial
    lead = initial.lead_in_years
    centres = [number.fixed or number.start or 1.0 for number in initial.numbers or []]
    given = recruitment.mean_multiplier
    return Deviations(
        (np.arange(lead + stock.horizon) < lead + len(stock.years)).astype(float),
        np.float64(recruitment.bias_correction and recruitment.has_deviations),
        np.float64(config.has_log_sigma),
        np.float64(recruitment.density_weight),
        np.array(centres) if centres else np.ones(len(stock.ages)),
        np.float64(initial.penalty.likelihood_weight if initial.penalty else 0.0),
        deviation_window(config, stock) if config.has_window else None,
        np.log(given) if isinstance(given, float | int) else None,
    )


def _interpolation(own: np.ndarray, horizon: int, before_data: int | str | None) -> np.ndarray:
    """The matrix that fills each year from the nearest years that have their own F.

    With ``before_data``, the years before the first take the mean of the first so many.
    """
    known = np.flatnonzero(own) if own.any() else np.array([0])
    years = np.arange(horizon)
    place = np.interp(years, known, np.arange(len(known)))
    below = np.floor(place).astype(int)
    spread = np.zeros((horizon, horizon))
    spread[years, known[below]] = 1 - (place - below)
    spread[years, known[np.minimum(below + 1, len(known) - 1)]] += place - below
    if before_data and own.any():
        count = before_data if isinstance(before_data, int) else len(own)
        spread[: known[0], : len(own)] = first_fitted(own, count)
    return spread


def _differences(fished: np.ndarray, horizon: int) -> np.ndarray:
    differences = np.zeros((len(fished), horizon, horizon))
    for matrix, years in zip(differences, map(np.flatnonzero, fished), strict=True):
        matrix[years[1:], years[1:]], matrix[years[1:], years[:-1]] = 1.0, -1.0
    return differences


def fishing_arrays(config: Config, stock: Stock, in_use: np.ndarray, blocks: int) -> Fishing:
    fished = stock.fished_years()
    fleets = config.fleets.values()
    released = [stock.at_age[f"{s.key}.proportion_released"] for s in stock.of_kind("discards")]
    has_changes = any(fleet.fishing_mortality.changes for fleet in fleets)
    maxima = np.array([fleet.fishing_mortality.soft_maximum or np.inf for fleet in fleets])
    maxima_by_year = stock.padded(np.where(fished, maxima[:, None], np.inf), 1, np.inf)
    by_year = years_with_own_f(config, stock)[: 0 if config.has_f_states else None]
    early = (fleet.fishing_mortality.before_data for fleet in fleets)
    first_years = stock.padded(initial_weights(config, stock), 1, 0.0)
    return Fishing(
        np.array([_interpolation(own, stock.horizon, next(early)) for own in by_year]),
        stock.padded(fished.astype(float), axis=1),
        np.eye(blocks + 1)[stock.padded(in_use, axis=1)],
        np.array([series.ages.counts(stock.ages) for series in stock.of_kind("landings")], float),
        stock.padded(np.reshape(released, (-1, len(stock.years), len(stock.ages))), axis=1),
        np.array([fleet.discards.release_mortality for fleet in fleets if fleet.discards], float),
        _differences(fished, stock.horizon) if has_changes else np.zeros(0),
        maxima_by_year if np.isfinite(maxima).any() else np.zeros(0),
        first_years if config.initial.f_years else None,
    )


def index_arrays(config: Config) -> Indices:
    timings = [index.timing for index in config.indices.values()]
    return Indices(
        np.array([0.0 if timing == "average" else timing for timing in timings], float),
        np.array([timing == "average" for timing in timings], bool),
        np.array([1 / (each.catchability_maximum or np.inf) for each in config.indices.values()]),
    )


def _prior_numbers(prior: Prior) -> tuple[float, float]:
    mean = prior.mean or 0.0
    if prior.distribution == "beta":
        size = mean * (1 - mean) / prior.sigma**2 - 1
        return mean * size, (1 - mean) * size
    return (np.log(prior.median) if prior.median else mean), prior.sigma


def prior_arrays(table: ParameterTable) -> dict[str, tuple[tuple[int, ...], np.ndarray]]:
    """For each distribution: the parameters under it, and rows of its two numbers and weight."""
    found: dict[str, tuple[tuple[int, ...], np.ndarray]] = {}
    for distribution in sorted({prior.distribution for prior in table.priors.values()}):
        priors = {at: p for at, p in table.priors.items() if p.distribution == distribution}
        rows = [
            (*_prior_numbers(prior), prior.likelihood_weight * table.present[at])
            for at, prior in priors.items()
        ]
        found[distribution] = (tuple(priors), np.array(rows).T)
    return found
