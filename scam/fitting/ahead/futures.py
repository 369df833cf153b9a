"""Each draw's starting stock and recruitment, and its future under a scenario."""

from collections.abc import Iterable, Mapping
from typing import Any

import jax
import numpy as np

from scam.advice.harvest import Harvest
from scam.advice.quantities import by_point_name
from scam.config.analyses.projection import Projection, Scenario
from scam.errors import InputError
from scam.estimation.runtime import compiled
from scam.fitting.ahead import programs
from scam.fitting.ahead.parameters import OTHER_FIT, Chunk
from scam.fitting.problem import Problem
from scam.fitting.refits.replicates import CHUNK

_AT_ONCE = 250
Arrays = dict[str, np.ndarray]


def _rows(tree: Any, first: int, size: int) -> Any:
    """``size`` rows from ``first``, the last one repeated, so that one compiled program serves."""
    return jax.tree.map(lambda x: x[np.minimum(first + np.arange(size), len(x) - 1)], tree)


def _joined(parts: list[Any]) -> Any:
    return jax.tree.map(lambda *pieces: np.concatenate(pieces), *parts)


def _start_of(chunk: Chunk) -> dict[str, Any]:
    problem, model = chunk.problem, chunk.problem.model
    lag = problem.assessment.config.life_history.fecundity_lag
    years = np.maximum(len(model.stock.years) - lag + np.arange(lag), 0)
    found = compiled.call(
        programs.starts,
        (model.structure, problem.choices),
        _rows(chunk.vectors, 0, CHUNK),
        model.data.biology.sizes[model.structure.spawning_size][years],
        model.data,
        problem.settings,
    )
    found = _rows(found, 0, len(chunk.vectors))
    known = chunk.spawning_terminal
    if known is not None and not np.allclose(found["start"]["spawning_output"], known, 1e-6, 0):
        raise InputError(OTHER_FIT)
    return found


def _recruitment(
    problem: Problem, found: dict[str, Any], settings: Projection, generator: np.random.Generator
) -> Arrays:
    """The parts of ``Recruitment``, each (draws, years). Without draws, their mean."""
    years, shape = problem.model.stock.years, (len(found["sigma"]), settings.years)
    if settings.recruitment == "curve":
        sigma = found["sigma"][:, None] * settings.is_random
        correction = problem.assessment.config.recruitment.bias_correction * sigma**2 / 2
        factor = np.exp(sigma * generator.standard_normal(shape) - correction)
        return {"factor": factor, "given": np.zeros(shape)}
    first, last = settings.recruitment_years.resolve(years[0], years[-1])
    whole = settings.recruitment == "resampled"
    past = found["recruits" if whole else "ratios"][:, first - years[0] : last - years[0] + 1]
    if not settings.is_random:
        past = past.mean(axis=1, keepdims=True)
    drawn = np.take_along_axis(past, generator.integers(past.shape[1], size=shape), axis=1)
    return {"factor": drawn * (not whole), "given": drawn * whole}


def starting_draws(
    chunks: Iterable[Chunk], settings: Projection, generator: np.random.Generator
) -> tuple[dict[str, Any], Arrays]:
    """What ``programs.futures`` needs of each draw, and each draw's reference points by name."""
    draws, points = [], []
    for chunk in chunks:
        config, found = chunk.problem.assessment.config, _start_of(chunk)
        if settings.recruitment_sigma is not None:
            found["sigma"] = np.full(len(chunk.vectors), settings.recruitment_sigma)
        elif not config.recruitment.has_deviations:
            found["sigma"] = np.zeros(len(chunk.vectors))
        recruitment = _recruitment(chunk.problem, found, settings, generator)
        kept = {key: found[key] for key in ("start", "schedule", "curve", "sigma")}
        draws.append({**kept, "recruitment": recruitment})
        points.append(by_point_name(config, found["points"]))
    return _joined(draws), _joined(points)


def harvest_of(
    scenario: Scenario, settings: Projection, points: Mapping[str, np.ndarray]
) -> Harvest:
    """What a scenario asks in each draw and year; NaN where it needs a point that does not exist.

    ``points`` are by draw, or by draw and year.
    """
    count, interim = settings.futures, len(settings.interim_catch)
    shape = (count, settings.years)

    def value(given: float | str) -> np.ndarray:
        known = points[given].reshape(count, -1) if isinstance(given, str) else given
        return np.broadcast_to(known, shape)

    amount, asked = np.empty(shape), scenario.rates or list(scenario.catch or [])
    amount[:, :interim] = settings.interim_catch
    for year in range(interim, settings.years):
        given = asked[min(year - interim, len(asked) - 1)]
        amount[:, year] = scenario.multiplier * value(given)[:, year]
    by_catch = (np.arange(settings.years) < interim) | (scenario.catch is not None)
    rule = scenario.rule
    return Harvest(
        np.broadcast_to(by_catch, shape),
        amount,
        value(rule.trigger if rule else 0.0),
        value(rule.cutoff if rule else 0.0),
        np.full(count, settings.largest_f),
    )


def is_defined(harvest: Harvest) -> np.ndarray:
    """The draws that have every reference point that the scenario names."""
    return np.isfinite(harvest.amount + harvest.trigger + harvest.cutoff).all(axis=1)


def futures_of(problem: Problem, draws: dict[str, Any], harvest: Harvest) -> Arrays:
    """Each quantity of ``project``, (draws, years); NaN throughout a draw that has no future."""
    structure, count = problem.model.structure, len(harvest.amount)
    static = (structure.curve, structure.plus_group)
    parts = [
        compiled.call(programs.futures, static, *_rows((draws, harvest), first, _AT_ONCE))
        for first in range(0, count, _AT_ONCE)
    ]
    found = _rows(_joined(parts), 0, count)
    good = is_defined(harvest) & np.isfinite(sum(found.values())).all(axis=1)
    return {name: np.where(good[:, None], values, np.nan) for name, values in found.items()}
