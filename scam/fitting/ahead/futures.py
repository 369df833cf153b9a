"""Each draw's starting stock and recruitment, and its future under a scenario."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from scam.advice.harvest import Harvest
from scam.advice.quantities import by_point_name
from scam.analysis import Draws
from scam.config.analyses.projection import Projection
from scam.errors import InputError
from scam.estimation.runtime import compiled
from scam.fitting.ahead import programs
from scam.fitting.ahead.parameters import OTHER_FIT, Chunk, from_ensemble, from_hessian
from scam.fitting.problem import Problem
from scam.fitting.records import Arrays
from scam.fitting.refits.replicates import CHUNK
from scam.fitting.solution import Solution

_AT_ONCE = 250


def _start_of(chunk: Chunk) -> dict[str, Any]:
    problem, model = chunk.problem, chunk.problem.model
    lag = problem.assessment.config.life_history.fecundity_lag
    years = np.maximum(len(model.stock.years) - lag + np.arange(lag), 0)
    sizes = model.data.biology.sizes[model.structure.spawning_size][years]
    given = (sizes, model.data, problem.settings)
    found = compiled.call_in_chunks(programs.starts, problem.static, CHUNK, [chunk.vectors], *given)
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
    return compiled.joined(draws), compiled.joined(points)


class Futures:
    """Draws of a fit's last stock and coming recruitment: from ``ensemble``, or the Hessian.

    Attributes:
        points: each draw's reference points, by name.
        sigma: the median standard deviation of future recruitment.
        warnings: about the draws.
    """

    def __init__(self, fit: Solution, settings: Projection, ensemble: Draws | None) -> None:
        structure, self.warnings = fit.problem.model.structure, list[str]()
        seed = fit.assessment.config.seed_of(settings)
        first, second = (np.random.default_rng([seed, at]) for at in (0, 1))
        chunks: Iterable[Chunk] = [Chunk(fit.problem, fit.optimum.search.vector[None])]
        if ensemble is not None:
            chunks = from_ensemble(fit, ensemble, settings.draws)
        elif settings.is_random:
            chunks = from_hessian(fit, settings.draws, first, self.warnings)
        self._draws, self.points = starting_draws(chunks, settings, second)
        self._static = (structure.curve, structure.plus_group)
        self.sigma = float(np.median(self._draws["sigma"]))

    def under(self, harvest: Harvest) -> Arrays:
        """Each quantity of ``project``, (draws, years); NaN throughout a draw with no future."""
        by_draw = [self._draws, harvest]
        found = compiled.call_in_chunks(programs.futures, self._static, _AT_ONCE, by_draw)
        good = np.isfinite(sum([*found.values(), *harvest[1:4]])).all(axis=1)
        return {name: np.where(good[:, None], values, np.nan) for name, values in found.items()}
