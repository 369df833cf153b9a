"""Checks that span several keys or tables."""

import numpy as np

from scam.cautions import minor
from scam.config.faults import suggestion
from scam.config.population import COUNTS, GRAMS
from scam.config.schema import Config
from scam.inputs import outliers
from scam.inputs.observations import ObservedSeries, age_range
from scam.inputs.reading import Reader
from scam.inputs.remarks import Topic
from scam.inputs.schedules import spawning_size
from scam.inputs.selectivity_checks import check_selectivity
from scam.inputs.stock import Stock
from scam.inputs.window_checks import check_initial_fleets, check_window
from scam.wording import listed


def recruitment_lag(config: Config) -> int:
    lag = 1 if config.recruitment.curve == "random_walk" else config.recruitment.lag
    return max(config.age_span.first, 1) if lag is None else lag


def estimates_sigma_by_default(config: Config) -> bool:
    return config.survival is not None or config.recruitment.follows_last_year


def check_settings(reader: Reader, stock: Stock) -> None:
    """Check that keys which refer to years, ages and names refer to ones that exist."""
    config, points, fleets = reader.config, reader.config.reference_points, reader.config.fleets
    check_selectivity(reader, stock)
    check_window(reader)
    indices = config.indices.items()
    links = [(f"indices.{name}.fleet_selectivity", one.fleet_selectivity) for name, one in indices]
    links += [("reference_points.fixed_fleets", name) for name in points.fixed_fleets]
    links += [("initial.f_fleets", name) for name in config.initial.f_fleets or []]
    for key, name in links:
        if name is not None and name not in fleets:
            reader.problem(key, f"there is no fleet {name!r}; {suggestion(name, list(fleets))}")
    if set(points.fixed_fleets) == set(fleets):
        reader.problem("reference_points.fixed_fleets", "leave at least one fleet out")
    elif not any(f.landings for name, f in fleets.items() if name not in points.fixed_fleets):
        reader.problem("fleets", "no fleet whose F can change has landings; give one landings")
    if config.initial.f_fleets == []:
        reader.problem("initial.f_fleets", "is empty; for no fishing, set initial.f_multiplier: 0")
    with reader.problems.collect():
        age_range(reader, "mean_f.ages", config.mean_f.ages)
    if (numbers := config.initial.numbers) is not None and len(numbers) != len(reader.ages):
        text = f"has {len(numbers)} values; give one for each of ages {listed(reader.ages)}"
        reader.problem("initial.numbers", text)
    if config.initial.f_age not in (None, *reader.ages):
        reader.problem("initial.f_age", f"choose one of ages {listed(reader.ages)}")
    late = []
    for name in ("percentile_years", "biology_years", "selectivity_years"):
        key, window = f"reference_points.{name}", getattr(points, name)
        if (window.first or 0) > reader.years[-1]:
            late.append(key)
        first, last = window.resolve(reader.years[0], reader.years[-1])
        if last < first:
            reader.problem(key, "ends before years.first; move it")
    if late:
        names = "Each of " * (len(late) > 1) + " and ".join(late)
        reader.warn(f"{names} starts after years.last, so it is moved back to end there.")


def _check_biology(reader: Reader, stock: Stock) -> None:
    config, at_age = reader.config, stock.at_age
    size = spawning_size({*at_age, *stock.from_growth})
    output = at_age["biology.maturity"] * at_age["biology.female_fraction"] * at_age.get(size, 1.0)
    if years := listed(stock.years[output.sum(axis=1) == 0]):
        reader.problem("biology.maturity", f"no age spawns in {years}; check maturity and {size}")
    if recruitment_lag(config) == 0 and output[:, 0].any():
        text = "0 needs recruits that do not spawn; use 1, or make them immature"
        reader.problem("recruitment.lag", text)
    mortality = at_age.get(key := "biology.natural_mortality")
    if mortality is not None and config.age_span.plus and (mortality[:, -1] == 0).any():
        reader.problem(key, "is 0 in the plus group, which never dies; make it positive")


def _check_landings(reader: Reader, stock: Stock) -> None:
    landings = stock.of_kind("landings")
    if not any((series.values > 0).any() for series in landings):
        text = f"there are no landings in {listed(stock.years)}; check years and the tables"
        reader.problem("fleets", text)
    elif (end := max(series.last_row for series in stock.series)) < stock.years[-1]:
        reader.problem("years.last", f"the data end in {end}; set it to {end} or earlier")
    gaps: dict[str, list[str]] = {}
    # A state-space model's F in such years comes from its process.
    for series in () if reader.config.has_f_states else landings:
        if not (years := listed(stock.years[np.isnan(series.values)])):
            continue
        if not (series.values > 0).any():
            text = f"is missing in {years}, with no landings in other years to go by"
            reader.problem(series.key, f"{text}; enter 0 for years without fishing")
        fleet = reader.config.fleets[series.owner]
        rule, blank = fleet.catch.missing_years, np.isnan(series.values)
        if fleet.fishing_mortality.before_data:  # The user has said what the first years have.
            years = listed(stock.years[blank & (np.cumsum(series.values > 0) > 0)])
            if not years:
                continue
        how = "follows the nearest years' F" if rule == "interpolate" else "rests on the other data"
        gaps.setdefault(how, []).append(f"{series.label} are missing in {years}")
    for how, places in gaps.items():
        text = f"{', and '.join(places)}, so F there {how}. Enter 0 for a year without fishing."
        reader.warn(text)


def _check_released(reader: Reader, stock: Stock) -> None:
    for series in stock.series:
        released = stock.at_age.get(f"fleets.{series.owner}.discards.proportion_released")
        if series.kind == "index" or released is None:
            continue
        share = released if series.kind == "discards" else 1 - released
        if years := listed(stock.years[(share == 0).all(axis=1) & (series.values > 0)]):
            text = f"is above 0 in {years}, which proportion_released rules out"
            reader.problem(series.key, f"{text}; correct one of them")
        if series.kind == "landings" and series.options.constant == 0:
            discarded = next(s.values for s in stock.of_kind("discards") if s.owner == series.owner)
            if (bad := (series.values == 0) & (discarded > 0) & share.any(axis=1)).any():
                text = f"is 0 in {listed(stock.years[bad])}, while fish are discarded"
                remedy = "set proportion_released to 1 at every age in those years"
                reader.problem(series.key, f"{text}; {remedy}")


def _thousandfold(ratio: float) -> bool:
    """Whether a ratio that should be near 1 is instead near 1,000, 1/1,000 or a power of them."""
    power = np.log10(ratio) / 3
    return bool(abs(power) > 0.5 and abs(power - round(power)) < 0.15)


def _warn_of_catch_units(reader: Reader, stock: Stock, series: ObservedSeries) -> None:
    """Compare a catch with the sum of products of its numbers and weights at age."""
    units, ages = reader.config.units, series.composition
    weight = stock.at_age.get(f"{series.key}.weight_at_age", stock.at_age.get("biology.weight"))
    if units is None or ages is None or weight is None or ages.options.measure != "numbers":
        return
    both = (ages.sample_size > 0) & (series.values > 0)
    sums = ages.row_sums[both]
    are_shares = both.sum() < 2 or sums.max() < 1.1 * sums.min()
    if are_shares or np.allclose(sums, ages.sample_size[both], rtol=0.05):
        return
    total = sums * COUNTS[ages.options.numbers or units.numbers] / COUNTS[units.numbers]
    if getattr(series.options, "measure", None) == "weight":
        total = total * (ages.proportions * weight).sum(axis=1)[both] * units.biomass_factor
    ratio = float(np.median(total / series.values[both]))
    if ratio > 0 and _thousandfold(ratio):
        reader.warn(
            f"The catch at age in {ages.options.file} adds up to {ratio:.3g} times {series.key}, "
            f"so units look wrong by a factor of 1,000 or its power. Check units, or if only that "
            f"table has other units, set {ages.key}.numbers."
        )


def _warn_of_units(reader: Reader, stock: Stock) -> None:
    weights = {key: values for key, values in stock.at_age.items() if "weight" in key}
    usual = weights.get("biology.weight", np.zeros((1, 1)))
    # Medians, since a single cell in another unit has a warning of its own.
    ratios = {
        key: float(np.median(values[both] / usual[both]))
        for key, values in weights.items()
        if usual.any() and (both := (values > 0) & (usual > 0)).any()
    }
    if odd := [f"{key} is about {r:.3g} times" for key, r in ratios.items() if _thousandfold(r)]:
        reader.warn(
            f"{' and '.join(odd)} biology.weight, so units look wrong by a factor of 1,000 or its "
            "power; give every weight in the same unit."
        )
    units, heaviest = reader.config.units, np.median(usual, axis=0).max()
    if units and units.spawning_output and reader.config.spawning_measure == "biomass":
        text = "units.spawning_output is not used, as without biology.fecundity that is biomass."
        reader.warn(minor(text))
    if units and heaviest > 0 and not 1 <= heaviest * GRAMS[units.weight] <= 2e6:
        reader.warn(
            f"The heaviest age in biology.weight weighs {heaviest:g} {units.weight}; check "
            "units.weight."
        )
    for series in stock.series:
        if series.kind != "index":
            _warn_of_catch_units(reader, stock, series)


def _warn_of_initial_numbers(reader: Reader) -> None:
    """Look at the first year's numbers that bear on the result, and not only on the search."""
    initial = reader.config.initial
    centres = initial.penalty is not None and initial.penalty.toward == "start"
    given = [p.fixed or (p.start if centres else None) or np.nan for p in initial.numbers or []]
    for at in np.flatnonzero(outliers.far_from_other_rows(np.array(given))):
        text = f"age {reader.ages[at]} ({given[at]:g})"
        reader.remark(Topic.THOUSANDFOLD, "initial.numbers", text)


def _mark_weighed_fish(reader: Reader, stock: Stock) -> None:
    """Tell each table of weights where a composition has fish, and where an index needs it."""
    schedules = reader.ledger.schedules
    for series in stock.series:
        ages, is_index = series.composition, series.kind == "index"
        own = f"{series.key}.weight_at_age"
        key = own if is_index or series.options.weight_at_age else "biology.weight"
        if key not in schedules:
            continue
        fish = np.zeros(schedules[key].values.shape, bool) if ages is None else ages.proportions > 0
        schedules[key].observed = schedules[key].observed | fish
        # An index's weights serve nothing else, while a fleet's give reference points too.
        if is_index:
            covered, sampled = series.ages.counts(stock.ages), fish.any(axis=1)
            seen = ~np.isnan(series.values) | sampled
            schedules[key].in_use = seen[:, None] & (covered | fish.any(axis=0))


def check_data(reader: Reader, stock: Stock) -> None:
    """Check the tables against each other, once each has been read."""
    _check_biology(reader, stock)
    _check_landings(reader, stock)
    _check_released(reader, stock)
    check_initial_fleets(reader, stock)
    _warn_of_units(reader, stock)
    _warn_of_initial_numbers(reader)
    _mark_weighed_fish(reader, stock)
    recruitment = reader.config.recruitment
    has_sigma = recruitment.sigma or recruitment.cv or estimates_sigma_by_default(reader.config)
    if recruitment.estimates_sigma and not reader.config.is_integrated:
        reader.warn(
            minor(
                "recruitment.sigma is a plain parameter of a penalised fit, as in BAM. That "
                "underestimates it where the data say little of the deviations, and it may run "
                "to its lower bound."
            )
        )
    if not has_sigma and recruitment.has_deviations and recruitment.curve != "free":
        reader.warn("recruitment.sigma is not given, so it is taken to be 0.6.")
