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
from scam.fitting.ahead import processes, programs
from scam.fitting.ahead.parameters import OTHER_FIT, Chunk, from_ensemble, from_hessian
from scam.fitting.basis import resampled_years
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


def _correlated(
    found: dict[str, Any], noise: np.ndarray, is_random: bool, is_mean: bool
) -> np.ndarray:
    """The multipliers (draws, years) of penalised deviations that carry on from the last one.

    Without draws they are the median, or the mean if the curve ``is_mean``.
    """
    rho, sigma, ago = found["memory"]["rho"], found["sigma"], found["memory"]["years_ago"]
    variance, kept = sigma**2 / (1 - rho**2), rho**ago
    now, logs = found["memory"]["deviation"] * kept, []
    for year, own in enumerate(noise.T):
        kept = kept * rho
        # The first draw also stands for the years since the last deviation.
        sd = sigma if year else np.sqrt(variance * (1 - kept**2))
        now = rho * now + is_random * sd * own
        logs.append(now - is_mean * variance / 2 * (1 if is_random else kept**2))
    return np.exp(logs).T


def _recruitment(
    problem: Problem, found: dict[str, Any], settings: Projection, generator: np.random.Generator
) -> Arrays:
    """The parts of ``Recruitment``, each (draws, years). Without draws, their mean."""
    config, years = problem.assessment.config, problem.model.stock.years
    shape, whole = (len(found["sigma"]), settings.years), settings.recruitment == "resampled"
    walks = config.recruitment.curve == "random_walk" and not whole
    # Where a multiplier gives the mean, the curve of the future is that of the mean.
    is_mean = config.recruitment.bias_correction or config.recruitment.mean_multiplier is not None
    if settings.recruitment == "curve" and found["memory"] is not None:
        drawn = _correlated(found, generator.standard_normal(shape), settings.is_random, is_mean)
    elif settings.recruitment == "curve":
        is_drawn_here = settings.is_random and not processes.draws_recruits(problem.model.structure)
        sigma = found["sigma"][:, None] * is_drawn_here
        correction = is_mean * sigma**2 / 2
        drawn = np.exp(sigma * generator.standard_normal(shape) - correction)
    else:
        past = found["recruits" if whole else "ratios"]
        past = past[:, resampled_years(config, settings) - years[0]]
        if walks:
            # The fitted walk has no trend, and that of a few years would compound without end.
            past = past / np.exp(np.log(past).mean(axis=1, keepdims=True))
        if not settings.is_random:
            past = np.ones((shape[0], 1)) if walks else past.mean(axis=1, keepdims=True)
        drawn = np.take_along_axis(past, generator.integers(past.shape[1], size=shape), axis=1)
    if walks:
        with np.errstate(over="ignore"):  # Such a draw is counted among those with no future.
            drawn = found["recruits"][:, len(years) - 1, None] * np.cumprod(drawn, axis=1)
    parts = (np.zeros(shape), drawn) if whole or walks else (drawn, np.zeros(shape))
    return dict(zip(("factor", "given"), parts, strict=True))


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
        kept = {key: found[key] for key in ("start", "schedule", "curve", "sigma", "origin")}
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
        self.warnings = list[str]()
        seed = fit.assessment.config.seed_of(settings)
        first, second = (np.random.default_rng([seed, at]) for at in (0, 1))
        chunks: Iterable[Chunk] = [Chunk(fit.problem, fit.optimum.search.vector[None])]
        if ensemble is not None:
            chunks = from_ensemble(fit, ensemble, settings.draws)
        elif settings.is_random:
            chunks = from_hessian(fit, settings.draws, first, self.warnings)
        self._draws, self.points = starting_draws(chunks, settings, second)
        self._problem, self._settings, self._seed = fit.problem, settings, seed
        self.sigma = float(np.median(self._draws["sigma"]))

    def _varied(self, draws: dict[str, Any], generator: np.random.Generator) -> dict[str, Any]:
        """``draws`` with their process error, which would be too large to keep for all at once."""
        model, settings = self._problem.model, self._settings
        own = {key: draws[key] for key in ("origin", "curve", "sigma")}
        noise = processes.noise_for(model, settings, len(draws["sigma"]), generator)
        given = (
            processes.given_values(model, settings),
            np.float64(settings.is_random),
            model.data,
        )
        found = compiled.call(processes.variation, self._problem.static, own, noise, *given)
        start, recruitment = draws["start"], draws["recruitment"]
        if "unborn" in found:
            start = start | {"unborn": found.pop("unborn")}
        if (factor := found.pop("recruits", None)) is not None and settings.recruitment == "curve":
            with np.errstate(over="ignore"):
                walked = recruitment["given"] * np.cumprod(factor, axis=1)
            recruitment = {
                "factor": recruitment["factor"] * factor,
                "given": walked if model.structure.space.recruits_walk else recruitment["given"],
            }
        return draws | {"start": start, "recruitment": recruitment, "variation": found}

    def under(self, harvest: Harvest) -> Arrays:
        """Each quantity of ``project``, (draws, years); NaN throughout a draw with no future."""
        structure, count, parts = self._problem.model.structure, len(harvest.amount), []
        static = (structure.curve, structure.plus_group)
        generator = np.random.default_rng([self._seed, 3])  # anew, so that scenarios share draws
        for first in range(0, count, _AT_ONCE):
            draws, asked = compiled.rows_of((self._draws, harvest), first, _AT_ONCE)
            draws = self._varied(draws, generator) if structure.states else draws
            parts.append(compiled.call(programs.futures, static, draws | {"origin": None}, asked))
        found = compiled.rows_of(compiled.joined(parts), 0, count)
        good = np.isfinite(sum([*found.values(), *harvest[1:4]])).all(axis=1)
        return {name: np.where(good[:, None], values, np.nan) for name, values in found.items()}
