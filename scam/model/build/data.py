"""The model's ``Data``, from a configuration and its stock."""

import numpy as np

from scam.config.parameter import Prior
from scam.config.schema import Config
from scam.config.series import AgeRange
from scam.inputs.stock import Stock
from scam.model.build.declare import fished_years, years_with_own_f
from scam.model.build.parameter_table import ParameterTable
from scam.model.structure import (
    Biology,
    Compositions,
    Deviations,
    Fishing,
    Penalised,
    Structure,
    Totals,
)


def pad_years(
    values: np.ndarray, stock: Stock, axis: int = 0, fill: float | None = None
) -> np.ndarray:
    """Extend the year axis to the stock's horizon, with ``fill`` or by repeating the last year."""
    extra = stock.horizon - values.shape[axis]
    if extra == 0:
        return values
    last = np.take(values, [-1] * extra, axis=axis)
    return np.concatenate([values, last if fill is None else np.full_like(last, fill)], axis=axis)


def _stack(rows: list, *shape: int) -> np.ndarray:
    return np.array(rows, float).reshape(len(rows), *shape)


def age_mask(ages: np.ndarray, covered: AgeRange | None) -> np.ndarray:
    """1 for each age that a range counts, with the older ones if it ends in a plus group."""
    if covered is None:
        return np.ones(len(ages))
    return ((ages >= covered.first) & ((ages <= covered.last) | covered.plus)).astype(float)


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
        pad_years(at_age.get("biology.natural_mortality", adult), stock),
        np.float64(mortality.exponent),
        pad_years(at_age["biology.maturity"], stock),
        pad_years(at_age["biology.female_fraction"], stock),
        pad_years(np.array([at_age[key] for key in size_keys]), stock, axis=1),
        pad_years(at_age["biology.spawning_time.fishing"], stock),
        pad_years(at_age["biology.spawning_time.natural"], stock),
        np.maximum(years - biology.fecundity_lag, 0),
        np.broadcast_to(unfished_year[config.recruitment.unfished_biology], years.shape),
        np.float64(biomass_factor),
        np.float64(units.egg_factor if units and biology.fecundity else biomass_factor),
    )


def deviation_arrays(config: Config, stock: Stock) -> Deviations:
    recruitment, initial = config.recruitment, config.initial
    lead = initial.lead_in_years
    given = stock.recruitment_sigma
    sigma = np.zeros(stock.horizon) if given is None else pad_years(given, stock)
    sigma = np.concatenate([np.full(lead, sigma[0]), sigma])
    sigma[0] = recruitment.first_year_sigma or sigma[0]
    penalty = initial.penalty
    centres = [number.fixed or number.start or 1.0 for number in initial.numbers or []]
    weight = np.float64(recruitment.likelihood_weight * recruitment.has_deviations)
    return Deviations(
        (np.arange(lead + stock.horizon) < lead + len(stock.years)).astype(float),
        sigma,
        np.float64(recruitment.bias_correction and recruitment.has_deviations),
        weight,
        np.float64(recruitment.is_integrated),
        weight,
        np.float64(penalty.likelihood_weight / penalty.sigma**2 if penalty else 0.0),
        np.array(centres) if centres else np.ones(len(stock.ages)),
        np.float64(penalty.likelihood_weight if penalty else 0.0),
    )


def _interpolation(own: np.ndarray, horizon: int) -> np.ndarray:
    """The matrix that fills each year from the nearest years that have their own F."""
    known = np.flatnonzero(own) if own.any() else np.array([0])
    years = np.arange(horizon)
    place = np.interp(years, known, np.arange(len(known)))
    below = np.floor(place).astype(int)
    spread = np.zeros((horizon, horizon))
    spread[years, known[below]] = 1 - (place - below)
    spread[years, known[np.minimum(below + 1, len(known) - 1)]] += place - below
    return spread


def _differences(config: Config, fished: np.ndarray, horizon: int) -> np.ndarray:
    penalties = [fleet.fishing_mortality.changes for fleet in config.fleets.values()]
    if not any(penalties):
        return np.zeros(0)
    differences = np.zeros((len(penalties), horizon, horizon))
    for matrix, penalty, row in zip(differences, penalties, fished, strict=True):
        if penalty is not None:
            years, scale = np.flatnonzero(row), np.sqrt(penalty.likelihood_weight) / penalty.sigma
            matrix[years[1:], years[1:]], matrix[years[1:], years[:-1]] = scale, -scale
    return differences


def fishing_arrays(config: Config, stock: Stock, in_use: np.ndarray, blocks: int) -> Fishing:
    fished = fished_years(stock)
    fleets = config.fleets.values()
    released = [stock.at_age[f"{s.key}.proportion_released"] for s in stock.of_kind("discards")]
    maxima = np.array([fleet.fishing_mortality.soft_maximum or np.inf for fleet in fleets])
    maxima_by_year = pad_years(np.where(fished, maxima[:, None], np.inf), stock, 1, np.inf)
    return Fishing(
        np.array([_interpolation(own, stock.horizon) for own in years_with_own_f(config, stock)]),
        pad_years(fished.astype(float), stock, axis=1),
        np.eye(blocks + 1)[pad_years(in_use, stock, axis=1)],
        pad_years(_stack(released, len(stock.years), len(stock.ages)), stock, axis=1),
        np.array([fleet.discards.release_mortality for fleet in fleets if fleet.discards], float),
        _differences(config, fished, stock.horizon),
        maxima_by_year if np.isfinite(maxima).any() else np.zeros(0),
    )


def total_arrays(config: Config, stock: Stock) -> Totals:
    values = np.array([series.values for series in stock.series])
    sigma = np.array([series.sigma for series in stock.series])
    constant = np.array([series.options.constant for series in stock.series])
    weight = np.array([series.options.likelihood_weight for series in stock.series])
    # A zero is fitted only where the model could predict otherwise and a constant makes it finite.
    fished = dict(zip(config.fleets, fished_years(stock), strict=True))
    always = np.ones(len(stock.years), bool)
    possible = np.array([always if s.kind == "index" else fished[s.owner] for s in stock.series])
    used = (values > 0) | ((values == 0) & (constant[:, None] > 0) & possible & (sigma > 0))
    indices = config.indices.values()
    drifts = [index.catchability_changes for index in indices if index.catchability_changes]
    return Totals(
        pad_years(np.where(used, values, 1.0), stock, 1, 1.0),
        pad_years(np.where(used, sigma, 1.0), stock, 1, 1.0),
        pad_years(used * weight[:, None], stock, 1, 0.0),
        constant,
        np.float64(config.likelihood.bias_correction),
        np.array([age_mask(stock.ages, series.ages) for series in stock.series]),
        np.array([0.0 if index.timing == "average" else index.timing for index in indices], float),
        np.array([index.timing == "average" for index in indices], bool),
        np.array([drift.likelihood_weight / drift.sigma**2 for drift in drifts], float),
    )


def composition_arrays(stock: Stock) -> Compositions:
    present = [series.composition for series in stock.series if series.composition is not None]
    years, ages = len(stock.years), stock.ages
    return Compositions(
        pad_years(_stack([c.proportions for c in present], years, len(ages)), stock, 1, 0.0),
        pad_years(_stack([c.sample_size for c in present], years), stock, 1, 0.0),
        _stack([c.options.likelihood_weight for c in present]),
        _stack([c.options.constant for c in present]),
        _stack([(ages >= c.ages.first) & (ages <= c.ages.last) for c in present], len(ages)),
        _stack([(ages > c.ages.last) & c.ages.plus for c in present], len(ages)),
        _stack([ages == c.ages.last for c in present], len(ages)),
    )


def zero_centres(structure: Structure, stock: Stock) -> Penalised:
    return Penalised(
        np.zeros(structure.lead_in_years + stock.horizon),
        np.zeros(len(stock.ages) if structure.initial_penalty else 0),
        np.zeros((len(structure.fleet_weights) if structure.f_changes else 0, stock.horizon)),
        np.zeros((len(structure.drifting_indices), stock.horizon)),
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
