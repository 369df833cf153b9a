"""Which parameters a configuration has, and which of them its data leave a part for."""

import numpy as np

from scam.config import parameter as kinds
from scam.config.parameter import Parameter
from scam.config.schema import Config
from scam.inputs.observations import ObservedSeries
from scam.inputs.stock import Stock
from scam.model.build.parameter_table import TableBuilder
from scam.model.build.selectivity_blocks import Block, add_parameters, rough_selectivity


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


def _by_year(key: str, first: int, present: np.ndarray) -> dict[str, bool]:
    return {f"{key}[{year}]": here for year, here in enumerate(present, first)}


def declare_curve_and_mortality(table: TableBuilder, config: Config) -> None:
    """The parameters that every kind of model has."""
    recruitment = config.recruitment
    scale = "spawning_output" if recruitment.unfished_spawning_output else "recruits"
    given = recruitment.unfished_spawning_output or recruitment.unfished_recruits
    has_scale = recruitment.curve != "random_walk" and not recruitment.periods
    table.add("scale", f"recruitment.unfished_{scale}", given, kinds.SCALE, has_scale)
    steepness, is_steep = recruitment.steepness, recruitment.curve in ("beverton_holt", "ricker")
    table.add("steepness", "recruitment.steepness", steepness, kinds.STEEPNESS, is_steep)
    if recruitment.curve == "hockey_stick":
        table.add("breakpoint", "recruitment.breakpoint", recruitment.breakpoint, kinds.SCALE)
    usual = Parameter() if config.is_state_space else Parameter(fixed=kinds.SIGMA.start)
    sigma, kind = recruitment.sigma or usual, kinds.SD if config.is_state_space else kinds.SIGMA
    table.add("sigma", "recruitment.sigma", sigma, kind, recruitment.cv is None)
    scale_of_m = config.life_history.natural_mortality_scale
    table.add("mortality_scale", "biology.natural_mortality_scale", scale_of_m, kinds.MULTIPLIER)


def _declare_population(table: TableBuilder, config: Config, stock: Stock) -> None:
    recruitment, initial = config.recruitment, config.initial
    key = "recruitment.deviations" if by_deviations(config) else "recruitment.recruits"
    kind, lead = kinds.DEVIATION if by_deviations(config) else kinds.SCALE, initial.lead_in_years
    assessed = np.arange(-lead, stock.horizon) < len(stock.years)
    years = _by_year(key, stock.years[0] - lead, assessed)
    table.add_many("recruits", key, years, recruitment.deviations, kind)
    if recruitment.is_integrated:  # A first recruitment that is tied to the curve is not random.
        table.random += list(years)[recruitment.first_year_sigma is not None :]
    declare_curve_and_mortality(table, config)
    if initial.form == "equilibrium":
        table.add("initial", "initial.f_multiplier", initial.f_multiplier, kinds.NON_NEGATIVE)
        return
    for position, age in enumerate(stock.ages[1:], 1):
        given = initial.numbers[position] if initial.numbers else None
        table.add("initial", f"initial.numbers[age {age}]", given, kinds.OLDER_FISH)


def _declare_fishing(table: TableBuilder, config: Config, stock: Stock) -> None:
    every_fleet = stock.padded(years_with_own_f(config, stock), 1, False)
    for (name, fleet), own in zip(config.fleets.items(), every_fleet, strict=True):
        key, settings = f"fleets.{name}.fishing_mortality", fleet.fishing_mortality
        years, first = list(_by_year(key, stock.years[0], own).items()), int(np.argmax(own))
        for part, parameter in [
            (years[:first], settings.every_year),
            (years[first : first + 1], settings.first_year or settings.every_year),
            (years[first + 1 :], settings.every_year),
        ]:
            table.add_many("fishing", key, dict(part), parameter, kinds.FISHING_MORTALITY)


def _fitted_years(series: ObservedSeries) -> np.ndarray:
    return ~np.isnan(series.values) & (series.options.likelihood_weight > 0)


def _declare_selectivity(
    table: TableBuilder, stock: Stock, blocks: list[Block], in_use: np.ndarray
) -> list[str]:
    owners = stock.of_kind("landings") + stock.of_kind("index")
    fitted = [each for each in stock.observations if each.likelihood_weight > 0]
    observed = [
        np.any([_fitted_years(index), *(each.used for each in fitted if each.series is index)], 0)
        for index in stock.of_kind("index")
    ]
    matters, notes = np.array([*stock.fished_years(), *observed]), []
    for number, block in enumerate(blocks):
        served = (in_use == number) & matters
        sampled = np.zeros(len(stock.ages))
        for series, years in zip(owners, served, strict=True):
            if (ages := series.composition) is not None:
                sizes = ages.sample_size * ages.options.likelihood_weight
                sampled += (years * sizes) @ ages.proportions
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
        table.add("catchability", f"{key}.catchability", index.catchability, kinds.SCALE, seen)
        table.add("power", f"{key}.catchability_power", index.catchability_power, kinds.POWER, seen)
        if index.catchability_changes is not None:
            later = stock.padded(fitted & (np.cumsum(fitted) > 1), fill=False)
            steps = _by_year(f"{key}.catchability_changes", stock.years[0], later)
            table.add_many("drift", key, steps, None, kinds.DEVIATION)
        if not seen:
            notes.append(
                f"{key} has no fitted values in these years, so its catchability is left out."
            )
    for each in stock.observations:
        seen = bool(each.used.any() and each.likelihood_weight)
        for name, settings in each.parameters.items():
            table.add(f"{each.stack} {name}", f"{each.key}.{name}", *settings, seen)
    return notes


def declare_parameters(
    table: TableBuilder, config: Config, stock: Stock, blocks: list[Block], in_use: np.ndarray
) -> list[str]:
    """Add every parameter to ``table``, and return notes on those left out."""
    _declare_population(table, config, stock)
    _declare_fishing(table, config, stock)
    notes = _declare_selectivity(table, stock, blocks, in_use)
    return notes + _declare_observation(table, config, stock)
