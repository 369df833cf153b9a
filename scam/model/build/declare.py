"""Which parameters a configuration has, and which of them its data leave a part for."""

import numpy as np

from scam.config import parameter as kinds
from scam.config.parameter import Parameter
from scam.config.schema import Config
from scam.inputs.observations import ObservedSeries
from scam.inputs.stock import Stock
from scam.model.build.parameter_table import TableBuilder
from scam.model.build.selectivity_blocks import Block, add_parameters, rough_selectivity

DEFAULT_SIGMA = 0.6


def by_deviations(config: Config) -> bool:
    """Whether the parameters are the deviations themselves.

    Otherwise they are log recruits and the deviations are derived: the optimum is the same, and
    it is found several times faster, but the deviations cannot be constrained.
    """
    return config.recruitment.sum_to_zero or config.recruitment.deviations is not None


def years_with_own_f(config: Config, stock: Stock) -> np.ndarray:
    """Where F is a parameter, (fleets, years)."""
    own = stock.fished_years()
    for row, series in zip(own, stock.of_kind("landings"), strict=True):
        fleet = config.fleets[series.owner]
        if fleet.landings.missing_years == "interpolate":
            row &= ~np.isnan(series.values)
        if fleet.fishing_mortality.constant:
            row &= np.cumsum(row) == 1
    return own


def _declare_population(table: TableBuilder, config: Config, stock: Stock) -> None:
    recruitment, initial = config.recruitment, config.initial
    years = range(stock.years[0] - initial.lead_in_years, stock.years[0] + stock.horizon)
    assessed = [year <= stock.years[-1] for year in years]
    key = "recruitment.deviations" if by_deviations(config) else "recruitment.recruits"
    kind, start = (kinds.DEVIATION, 0.0) if by_deviations(config) else (kinds.SCALE, 1.0)
    names = [f"{key}[{year}]" for year in years]
    table.add_many("recruits", key, names, recruitment.deviations, kind, start, assessed)
    if recruitment.is_integrated:  # A first recruitment that is tied to the curve is not random.
        table.random += names[recruitment.first_year_sigma is not None :]
    scale = (
        "unfished_spawning_output" if recruitment.unfished_spawning_output else "unfished_recruits"
    )
    table.add("scale", f"recruitment.{scale}", getattr(recruitment, scale), kinds.SCALE, 1.0)
    has_curve = recruitment.curve != "mean"
    steepness = recruitment.steepness
    table.add(
        "steepness", "recruitment.steepness", steepness, kinds.STEEPNESS, 0.7, present=has_curve
    )
    sigma = recruitment.sigma or Parameter(fixed=DEFAULT_SIGMA)
    by_sigma = recruitment.cv is None
    table.add("sigma", "recruitment.sigma", sigma, kinds.SIGMA, DEFAULT_SIGMA, present=by_sigma)
    scale_of_m = config.life_history.natural_mortality_scale
    table.add(
        "mortality_scale", "biology.natural_mortality_scale", scale_of_m, kinds.MULTIPLIER, 1.0
    )
    if initial.form == "equilibrium":
        table.add("initial", "initial.f_multiplier", initial.f_multiplier, kinds.NON_NEGATIVE, 1.0)
        return
    for position in range(1, len(stock.ages)):
        given = initial.numbers[position] if initial.numbers else None
        table.add(
            "initial", f"initial.numbers[age {stock.ages[position]}]", given, kinds.OLDER_FISH, 1.0
        )


def _declare_fishing(table: TableBuilder, config: Config, stock: Stock) -> None:
    years = range(stock.years[0], stock.years[0] + stock.horizon)
    for (name, fleet), own in zip(
        config.fleets.items(), years_with_own_f(config, stock), strict=True
    ):
        key, settings = f"fleets.{name}.fishing_mortality", fleet.fishing_mortality
        names, present = [f"{key}[{year}]" for year in years], stock.padded(own, fill=False)
        first = int(np.argmax(own))
        for part, parameter in [
            (slice(0, first), settings.every_year),
            (slice(first, first + 1), settings.first_year or settings.every_year),
            (slice(first + 1, None), settings.every_year),
        ]:
            table.add_many(
                "fishing", key, names[part], parameter, kinds.FISHING_MORTALITY, 0.2, present[part]
            )


def _sample_sizes(series: ObservedSeries) -> np.ndarray:
    ages = series.composition
    if ages is None:
        return np.zeros(len(series.values))
    return ages.sample_size * ages.options.likelihood_weight


def _fitted_years(series: ObservedSeries) -> np.ndarray:
    return ~np.isnan(series.values) & (series.options.likelihood_weight > 0)


def _declare_selectivity(
    table: TableBuilder, stock: Stock, blocks: list[Block], in_use: np.ndarray
) -> list[str]:
    owners = stock.of_kind("landings") + stock.of_kind("index")
    observed = [_fitted_years(s) | (_sample_sizes(s) > 0) for s in stock.of_kind("index")]
    matters = np.array([*stock.fished_years(), *observed])
    notes = []
    for number, block in enumerate(blocks):
        served = (in_use == number) & matters
        sampled = np.zeros(len(stock.ages))
        for series, years in zip(owners, served, strict=True):
            if series.composition is not None:
                sampled += (years * _sample_sizes(series)) @ series.composition.proportions
        add_parameters(table, block, stock.ages, rough_selectivity(sampled), bool(served.any()))
        if not served.any():
            notes.append(f"{block.key} has no years with data, so its parameters are left out.")
    return notes


def _declare_observation(table: TableBuilder, config: Config, stock: Stock) -> list[str]:
    notes = []
    for group in ("catchability", "power", "drift"):
        table.group(group)
    for series in stock.of_kind("index"):
        index, key = config.indices[series.owner], series.key
        fitted = _fitted_years(series)
        seen = bool(fitted.any())
        table.add(
            "catchability",
            f"{key}.catchability",
            index.catchability,
            kinds.SCALE,
            1.0,
            present=seen,
        )
        power = index.catchability_power
        table.add("power", f"{key}.catchability_power", power, kinds.POWER, 1.0, present=seen)
        if index.catchability_changes is not None:
            years = range(stock.years[0], stock.years[0] + stock.horizon)
            names = [f"{key}.catchability_changes[{year}]" for year in years]
            later = stock.padded(fitted & (np.cumsum(fitted) > 1), fill=False)
            table.add_many("drift", key, names, None, kinds.DEVIATION, 0.0, later)
        if not seen:
            notes.append(
                f"{key} has no fitted values in these years, so its catchability is left out."
            )
    for each in stock.observations:
        seen = bool(each.used.any() and each.likelihood_weight)
        for name, settings in each.parameters.items():
            table.add(f"{each.stack} {name}", f"{each.key}.{name}", *settings, present=seen)
    return notes


def declare_parameters(
    table: TableBuilder, config: Config, stock: Stock, blocks: list[Block], in_use: np.ndarray
) -> list[str]:
    """Add every parameter to ``table``, and return notes on those left out."""
    _declare_population(table, config, stock)
    _declare_fishing(table, config, stock)
    notes = _declare_selectivity(table, stock, blocks, in_use)
    return notes + _declare_observation(table, config, stock)
