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
from scam.model.build.lengths import declare_lengths, rough_lengths, sliced_ages
from scam.model.build.parameter_table import TableBuilder
from scam.model.build.selectivity_blocks import (
    add_parameters,
    block_shapes,
    lent_names,
    rough_selectivity,
    with_their_sources,
)
from scam.model.structure import Window


def by_deviations(config: Config) -> bool:
    """Whether the parameters are the deviations themselves.

    Otherwise they are log recruits and the deviations are derived: the optimum is the same, and
    it is found several times faster, but the deviations cannot be constrained.
    """
    recruitment = config.recruitment
    return recruitment.sum_to_zero or recruitment.deviations is not None or config.has_window


def deviation_window(config: Config, stock: Stock) -> Window:
    """The years with recruitment deviations, of those that start with the lead-in."""
    recruitment, lead = config.recruitment, config.initial.lead_in_years
    years = stock.years[0] + np.arange(-lead, stock.horizon)
    first, last = config.deviation_span
    inside = (years >= first) & (years <= last)
    recent = inside & (years > last - (recruitment.recent_mean or 0))
    return Window(
        inside * 1.0, (years < first) * 1.0, (years > last) * 1.0, recent / max(recent.sum(), 1)
    )


def years_with_deviations(config: Config, stock: Stock) -> np.ndarray:
    """Those of the window, but for a first year whose recruits are a parameter apart."""
    inside = deviation_window(config, stock).inside > 0
    inside[0] &= not config.has_free_first_recruits
    return inside


def years_with_own_f(config: Config, stock: Stock) -> np.ndarray:
    """Where F is a parameter, (fleets, years)."""
    own = stock.fished_years()
    for row, series in zip(own, stock.of_kind("landings"), strict=True):
        fleet = config.fleets[series.owner]
        if fleet.catch.missing_years == "interpolate":
            row &= ~np.isnan(series.values)
        if fleet.fishing_mortality.before_data:
            row &= np.cumsum(series.values > 0) > 0
        if fleet.fishing_mortality.constant:
            row &= np.cumsum(row) == 1
    return own


def first_fitted(own: np.ndarray, count: int) -> np.ndarray:
    """Equal weights on the first so many years that are marked, along the last axis."""
    chosen = own & (np.cumsum(own, axis=-1) <= count)
    return chosen / np.maximum(chosen.sum(axis=-1, keepdims=True), 1)


def initial_weights(config: Config, stock: Stock) -> np.ndarray:
    """The weight of each log F in its fleet's F before the first year, (fleets, years)."""
    initial = config.initial
    chosen = np.isin(list(config.fleets), initial.f_fleets or list(config.fleets))
    return first_fitted(years_with_own_f(config, stock) & chosen[:, None], initial.f_years or 0)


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
    assessed = years_with_deviations(config, stock)
    years = _by_year(key, stock.years[0] - lead, assessed)
    table.add_many("recruits", key, years, recruitment.deviations, kind)
    if recruitment.is_integrated:  # A first recruitment that is tied to the curve is not random.
        table.random += list(years)[recruitment.first_year_sigma is not None :]
    if recruitment.early_multiplier is not None:
        given, is_late = recruitment.early_multiplier, not assessed[0]
        key = "recruitment.early_multiplier"
        table.add("early multiplier", key, given, kinds.MULTIPLIER, is_late)
    if recruitment.has_penalised_correlation:
        key, kind = "recruitment.year_correlation", replace(kinds.correlation(), start=0.2)
        table.add("year correlation", key, recruitment.year_correlation, kind)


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
    if initial.deviations is not None:
        ages = {f"initial.deviations[age {age}]": True for age in stock.ages[1:]}
        key = "initial.deviations"
        table.add_many("initial deviations", key, ages, initial.deviations, kinds.DEVIATION)
    if initial.f is not None:
        table.add("initial", "initial.f", initial.f, replace(kinds.NON_NEGATIVE, start=0.3))
        return
    if initial.is_equilibrium:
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
    sampled = {series.key: np.zeros(len(stock.years), bool) for series in stock.series}
    for each in fitted:
        sampled[each.series.key] |= each.sampled
    fleets = [sampled[series.key] for series in stock.of_kind("landings")] | stock.fished_years()
    indices = [_fitted_years(index) | sampled[index.key] for index in stock.of_kind("index")]
    return np.array([*fleets, *indices])


def _sampled_ages(config: Config, stock: Stock, series: ObservedSeries) -> np.ndarray:
    """A series' sampled fish, (years, ages): those aged, or else roughly from their lengths."""
    if (ages := series.composition) is None:
        return sliced_ages(config, stock, series.key)
    return (ages.sample_size * ages.options.likelihood_weight)[:, None] * ages.proportions


def _declare_selectivity(
    table: TableBuilder, config: Config, stock: Stock, blocks: list[Block], in_use: np.ndarray
) -> list[str]:
    owners = stock.of_kind("landings") + stock.of_kind("index")
    matters, notes, shapes = years_that_matter(stock), [], block_shapes(config, blocks)
    early = matters.copy()
    # The first year's selectivity also shapes the F before it.
    early[: len(config.fleets), 0] |= initial_weights(config, stock).any(axis=1)
    served = with_their_sources(shapes, np.isin(np.arange(len(blocks)), in_use[early]))
    lent, lengths = lent_names(blocks, served), rough_lengths(config, stock)
    fish = [_sampled_ages(config, stock, series) for series in owners]
    for number, (block, shape) in enumerate(zip(blocks, shapes, strict=True)):
        years = (in_use == number) & matters
        rough = rough_selectivity(np.einsum("ky,kya->a", years, fish))
        present = bool(served[number]) or lent.get(block.settings.name, False)
        own = None if shape.curve is None else lengths[shape.curve]
        add_parameters(table, block, stock.ages, rough, own, present, config.is_state_space)
        if not present:
            notes.append(f"{block.key} has no years with data, so its parameters are left out.")
    serving = [block for block, is_served in zip(blocks, served, strict=True) if is_served]
    return notes + declare_lengths(table, config, stock, serving)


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
