"""From derivatives by the model's arrays to elasticities by the numbers that the user gave.

Each row stands for one such number, so the rows of any set sum to the elasticity of scaling that
set. A number that serves several years or ages gathers the effects of them all.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from scam.config.base import AtAge
from scam.config.overrides import look_up
from scam.fitting.problem import Problem
from scam.fitting.records import FIXED, OBSERVATION, Rows
from scam.fitting.search import few_threads
from scam.fitting.slopes.implicit import log_slopes
from scam.fitting.solution import Solution

Slopes = Mapping[str, np.ndarray]


def _observations(problem: Problem, slopes: Slopes) -> Iterator[Rows]:
    model, stock = problem.model, problem.model.stock
    placed = zip(stock.observations, model.places, strict=True)
    for observation, (stack, row) in sorted(placed, key=lambda p: p[1][0].series[p[1][1]]):
        year = np.flatnonzero(observation.used)
        values, slope = observation.values[year], slopes[f"observed.{stack.name}.values"][row, year]
        if not observation.is_binned:
            yield Rows(observation.key, OBSERVATION, (values * slope)[:, 0], stock.years[year])
            continue
        if observation.normalised:
            # Raising one cell lowers every other share in its year.
            slope = slope - np.sum(values * slope, axis=1, keepdims=True)
        bins = observation.fitted_bins(stock.ages)
        rows = Rows(
            observation.key, OBSERVATION, (values * slope)[:, bins], stock.years[year, None]
        )
        if observation.middles is None:
            yield rows._replace(age=stock.ages[bins])
        else:
            yield rows._replace(length=observation.middles)


def _measured(problem: Problem, slopes: Slopes) -> Iterator[Rows]:
    stock, years = problem.model.stock, problem.model.stock.years
    for each, columns in zip(stock.measured, stock.measured_columns, strict=True):
        slope = slopes["measured.values"][: len(years), columns]
        year, at = np.nonzero(each.seen)
        age = np.nan if each.bin_ages is None else each.bin_ages[at]
        yield Rows(each.key, OBSERVATION, (each.values * slope)[year, at], years[year], age)


def _covariates(problem: Problem, slopes: Slopes) -> Iterator[Rows]:
    for at, each in enumerate(problem.model.stock.covariates):
        elasticity = slopes[f"states.covariates.{at}.values"] * each.values / each.unit
        yield Rows(each.key, OBSERVATION, elasticity[each.seen], each.years[each.seen])


def _from_table(problem: Problem, key: str, source: AtAge, slope: np.ndarray) -> Rows:
    stock = problem.model.stock
    values = stock.at_age[key]
    table = problem.assessment.files.table(str(source.file), source).by_age(source.column)
    if table.years is None:
        return Rows(key, FIXED, np.sum(slope * values, axis=0), age=stock.ages)
    given = np.isin(stock.years, table.years[~np.isnan(table.values).all(axis=1)])
    gathered = slope[given]
    if source.missing_years == "mean":
        gathered += slope[~given].sum(axis=0) / given.sum()
    else:
        nearest = np.abs(stock.years[~given, None] - stock.years[given]).argmin(axis=1)
        np.add.at(gathered, nearest, slope[~given])
    return Rows(key, FIXED, gathered * values[given], stock.years[given, None], stock.ages)


def _at_age(problem: Problem, key: str, slope: np.ndarray) -> Rows:
    """The rows of an input that the model holds by year and age."""
    stock, source = problem.model.stock, look_up(problem.assessment.config, key)
    slope = slope[: len(stock.years)]
    if source.file is not None:
        return _from_table(problem, key, source, slope)
    elasticity = slope * stock.at_age[key]
    if source.growth is not None:
        return Rows(key, FIXED, elasticity, stock.years[:, None], stock.ages)
    if source.values is not None:
        return Rows(key, FIXED, elasticity.sum(axis=0), age=stock.ages)
    return Rows(key, FIXED, elasticity.sum())


def _schedules(problem: Problem, slopes: Slopes) -> Iterator[Rows]:
    model, stock = problem.model, problem.model.stock
    discards = [f"{series.key}.proportion_released" for series in stock.of_kind("discards")]
    by_key = {
        "biology.natural_mortality": slopes["biology.natural_mortality"],
        "biology.maturity": slopes["biology.maturity"],
        **dict(zip(model.size_keys, slopes["biology.sizes"], strict=True)),
        "biology.female_fraction": slopes["biology.female_fraction"],
        "biology.spawning_time.fishing": slopes["biology.fishing_before_spawning"],
        "biology.spawning_time.natural": slopes["biology.natural_before_spawning"],
        **dict(zip(discards, slopes["fishing.released"], strict=True)),
        "reference_points.weight": slopes["settings.weight"],
        "reference_points.fecundity": slopes["settings.fecundity"],
    }
    for key, slope in by_key.items():
        if key in stock.at_age and stock.at_age[key].any():
            yield _at_age(problem, key, slope)


def _lengths(problem: Problem, slopes: Slopes) -> Iterator[Rows]:
    """Given mean lengths, and the time of year at which a growth curve is read."""
    stock = problem.model.stock
    for at, (name, curve) in enumerate(problem.assessment.config.length_at_age.items()):
        key, slope = f"length_at_age.{name}.mean", slopes[f"lengths.means.{at}"]
        if curve.mean is None:
            if time := curve.time_of_year:
                own = time * slopes["lengths.times"][at]
                yield Rows(f"length_at_age.{name}.time_of_year", FIXED, own)
        elif len(slope) == 1:
            yield Rows(key, FIXED, slope[0] * stock.at_age[key][0], age=stock.ages)
        else:
            yield _at_age(problem, key, slope)


def _single_numbers(problem: Problem, slopes: Slopes) -> Iterator[Rows]:
    model, data = problem.model, problem.model.data
    if model.structure.allometric_age is not None:
        for name, field in [("adult_value", "natural_mortality"), ("exponent", "exponent")]:
            elasticity = np.sum(slopes[f"biology.{field}"] * getattr(data.biology, field))
            yield Rows(f"biology.natural_mortality.{name}", FIXED, elasticity)
    for kind, values, field in [
        ("discards", data.fishing.release_mortality, "fishing.release_mortality"),
        ("index", data.indices.timing, "indices.timing"),
    ]:
        owners = [series.key for series in model.stock.series if series.kind == kind]
        for key, value, slope in zip(owners, values, slopes[field], strict=True):
            if value:
                yield Rows(f"{key}.{field.partition('.')[2]}", FIXED, value * slope)


def _recruitment_cv(problem: Problem, slopes: Slopes) -> Iterator[Rows]:
    stock, recruitment = problem.model.stock, problem.assessment.config.recruitment
    if (sigma := stock.recruitment_sigma) is None:
        return
    lead = problem.model.structure.lead_in_years
    slope = slopes["processes.recruitment.sigma"].copy()
    slope[0] *= recruitment.first_year_sigma is None
    slope[lead] += slope[:lead].sum()
    # sigma^2 = log(1 + CV^2), so d sigma / d log CV = (1 - exp(-sigma^2)) / sigma.
    elasticity = slope[lead : lead + len(sigma)] * -np.expm1(-(sigma**2)) / sigma
    if isinstance(recruitment.cv, float | int):
        yield Rows("recruitment.cv", FIXED, elasticity.sum())
    else:
        yield Rows("recruitment.cv", FIXED, elasticity, stock.years)


def _fixed_parameters(problem: Problem, slopes: Slopes) -> Iterator[Rows]:
    table = problem.model.parameters
    multiple = np.where(
        table.log_scale, 1.0, table.natural(table.start) / table.stretch(table.start)
    )
    listed = table.present & ~table.free & (multiple != 0)
    # The scale of M would count the rows of M itself a second time.
    listed[table.slices["mortality_scale"]] = False
    for at in np.flatnonzero(listed):
        name, label = table.names[at], {}
        if parts := re.fullmatch(r"(.*)\[(age )?(-?\d+)\]", name, re.DOTALL):
            name, label = parts[1], {"age" if parts[2] else "year": int(parts[3])}
        yield Rows(name, FIXED, slopes["vector"][at] * multiple[at], **label)


def elasticities(fit: Solution, quantities: Sequence[str]) -> Iterator[tuple[str, Rows]]:
    """Each quantity's rows, from the derivatives of its logarithm."""
    with few_threads(fit.problem):
        found = list(log_slopes(fit, quantities))
    kinds = (
        _observations,
        _measured,
        _covariates,
        _schedules,
        _lengths,
        _fixed_parameters,
        _recruitment_cv,
        _single_numbers,
    )
    for name, slopes in zip(quantities, found, strict=True):
        yield from ((name, rows) for kind in kinds for rows in kind(fit.problem, slopes))
