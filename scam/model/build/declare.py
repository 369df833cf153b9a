"""Which parameters a configuration has, and which of them its data leave a part for."""

from dataclasses import replace

import numpy as np

from scam.config import parameter as kinds
from scam.config.parameter import Parameter
from scam.config.schema import Config
from scam.inputs.consistency import estimates_sigma_by_default
from scam.inputs.observation_kinds import UNSCALED
from scam.inputs.observations import ObservedSeries
from scam.inputs.selectivity import Block
from scam.inputs.stock import Stock
from scam.model.build.parameter_table import TableBuilder
from scam.model.build.selectivity_blocks import add_parameters, rough_selectivity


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
        if fleet.catch.missing_years == "interpolate":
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
    by_steepness = not recruitment.by_coefficients
    has_scale = recruitment.curve not in ("random_walk", "free") and not recruitment.periods
    key = f"recruitment.unfished_{scale}"
    table.add("scale", key, given, kinds.SCALE, has_scale and by_steepness)
    is_steep = recruitment.curve in ("beverton_holt", "ricker") and by_steepness
    table.add(
        "steepness", "recruitment.steepness", recruitment.steepness, kinds.STEEPNESS, is_steep
    )
    for name in () if by_steepness else ("alpha", "beta"):
        table.add("coefficients", f"recruitment.{name}", getattr(recruitment, name), kinds.SCALE)
    if recruitment.curve == "hockey_stick":
        table.add("breakpoint", "recruitment.breakpoint", recruitment.breakpoint, kinds.SCALE)
    usual = Parameter(fixed=None if estimates_sigma_by_default(config) else kinds.SIGMA.start)
    sigma, kind = recruitment.sigma or usual, kinds.SD if config.survival else kinds.SIGMA
    has_sigma = recruitment.cv is None and recruitment.curve != "free"
    table.add("sigma", "recruitment.sigma", sigma, kind, has_sigma)
    scale_of_m = config.life_history.natural_mortality_scale
    table.add("mortality_scale", "biology.natural_mortality_scale", scale_of_m, kinds.MULTIPLIER)


def _declare_recruits(table: TableBuilder, config: Config, stock: Stock) -> None:
    recruitment, lead = config.recruitment, config.initial.lead_in_years
    key = "recruitment.deviations" if by_deviations(config) else "recruitment.recruits"
    kind = kinds.DEVIATION if by_deviations(config) else kinds.SCALE
    assessed = np.arange(-lead, stock.horizon) < len(stock.years)
    assessed[0] = not config.has_free_first_recruits
    years = _by_year(key, stock.years[0] - lead, assessed)
    table.add_many("recruits", key, years, recruitment.deviations, kind)
    if recruitment.is_integrated:  # A first recruitment that is tied to the curve is not random.
        table.random += list(years)[recruitment.first_year_sigma is not None :]


def _declare_population(table: TableBuilder, config: Config, stock: Stock) -> None:
    initial = config.initial
    if not (config.is_state_space and config.has_random_recruits):  # or else they are states
        _declare_recruits(table, config, stock)
    declare_curve_and_mortality(table, config)
    if initial.form == "random":
        return
    if config.has_free_first_recruits:
        given = initial.recruits
        if given in (None, Parameter()) and initial.numbers and initial.penalty is None:
            given = initial.numbers[0]
        table.add("first recruits", "initial.recruits", given, kinds.SCALE)
    if initial.f is not None:
        table.add("initial", "initial.f", initial.f, replace(kinds.NON_NEGATIVE, start=0.3))
        return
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


def years_that_matter(stock: Stock) -> np.ndarray:
    """Where any data bear on selectivity, (fleets + indices, years)."""
    fitted = [each for each in stock.observations if each.likelihood_weight > 0]
    observed = [
        np.any([_fitted_years(index), *(each.used for each in fitted if each.series is index)], 0)
        for index in stock.of_kind("index")
    ]
    return np.array([*stock.fished_years(), *observed])


def _declare_selectivity(
    table: TableBuilder, config: Config, stock: Stock, blocks: list[Block], in_use: np.ndarray
) -> list[str]:
    owners = stock.of_kind("landings") + stock.of_kind("index")
    matters, notes = years_that_matter(stock), []
    for number, block in enumerate(blocks):
        served = (in_use == number) & matters
        sampled = np.zeros(len(stock.ages))
        for series, years in zip(owners, served, strict=True):
            if (ages := series.composition) is not None:
                sizes = ages.sample_size * ages.options.likelihood_weight
                sampled += (years * sizes) @ ages.proportions
        rough, logs = rough_selectivity(sampled), config.is_state_space
        add_parameters(table, block, stock.ages, rough, bool(served.any()), logs)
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
        least, most = kinds.SCALE.default_bounds
        kind = replace(kinds.SCALE, default_bounds=(least, index.catchability_maximum or most))
        table.add("catchability", f"{key}.catchability", index.catchability, kind, seen)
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
        for name, (given, kind) in each.parameters.items():
            present = seen and given is not UNSCALED
            table.add(f"{each.stack} {name}", f"{each.key}.{name}", given, kind, present)
    return notes


def declare_parameters(
    table: TableBuilder, config: Config, stock: Stock, blocks: list[Block], in_use: np.ndarray
) -> list[str]:
    """Add every parameter to ``table``, and return notes on those left out."""
    _declare_population(table, config, stock)
    _declare_fishing(table, config, stock)
    notes = _declare_selectivity(table, config, stock, blocks, in_use)
    return notes + _declare_observation(table, config, stock)
