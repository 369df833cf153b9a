"""What two fits must have in common before their likelihoods can be compared."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from scam.config.schema import Config
from scam.fitting.problem import Problem
from scam.model.structure import F_AT_AGE, SURVIVAL


def _digest(parts: Iterable[Any]) -> str:
    """The same for equal parts in any order. Numbers count to 12 digits."""

    def text(part: Any) -> str:
        if isinstance(part, tuple):
            return repr([text(each) for each in part])
        if isinstance(part, np.ndarray):
            return " ".join(f"{value:.12g}" for value in part.ravel().tolist())
        return repr(part)

    return hashlib.sha256(repr(sorted(map(text, parts))).encode()).hexdigest()[:16]


def _fish_data(problem: Problem) -> Iterator[tuple[Any, ...]]:
    stock = problem.model.stock
    for each in (*stock.observations, *stock.measured):
        if each.used.any() and each.likelihood_weight:
            # The spread of a cell is part of its model, as its density keeps every term.
            precision = None if stock.measured else each.precision[each.used]
            weights = float(each.likelihood_weight), float(each.options.get("constant", 0))
            yield stock.years[each.used], each.values[each.used], precision, weights


def _penalties(problem: Problem) -> Iterator[tuple[Any, ...]]:
    config, model, table = problem.assessment.config, problem.model, problem.model.parameters
    random = {SURVIVAL, F_AT_AGE, *(each.field.name for each in model.fields)}
    random |= {"recruitment"} if config.has_random_recruits else set()
    for name, _, (_, sigma, weight), _, at, *_ in model.processes:
        if name not in random and weight.any():
            own = sigma if at is None else np.where(sigma > 0, sigma, np.exp(table.start[at]))
            yield name, own[weight > 0], weight[weight > 0]
    yield from ((table.names[at], prior) for at, prior in table.priors.items() if table.present[at])
    if config.has_log_sigma and not config.has_random_recruits:
        yield ("the log of sigma",)
    if tie := config.recruitment.first_year_sigma:
        yield tie, config.is_state_space
    if penalty := config.initial.penalty:
        yield penalty.toward, model.data.deviations.initial_centre * (penalty.toward == "start")
    yield tuple(fleet.fishing_mortality.soft_maximum for fleet in config.fleets.values())


def _kind(config: Config) -> str:
    if config.has_random_recruits:
        return "integrated"
    if not config.recruitment.density_weight:
        return "unpenalised recruits"
    return "partly integrated" if config.is_integrated else "penalised"


def likelihood_basis(problem: Problem) -> dict[str, str]:
    """Digests that must be equal, each under what to say if it is not; and the ``kind`` of fit."""
    config, stock = problem.assessment.config, problem.model.stock
    families = {
        (each.key, each.distribution, "pooled" in each.variant)
        for each in stock.observations
        if each.is_binned and each.used.any()
    }
    covariates = [(each.years[each.seen], each.values[each.seen]) for each in stock.covariates]
    return {
        "other data or weights": _digest(_fish_data(problem)),
        "other covariate data": _digest(covariates),
        "another composition family": _digest(families),
        "kind": _kind(config),
        "other penalties or priors": _digest(_penalties(problem)),
        "other constants": config.likelihood.constants,
    }


def parameter_counts(problem: Problem) -> dict[str, int]:
    """The ``parameters`` that are estimated, and the ``random_effects`` that are integrated out."""
    table = problem.model.parameters
    tied = problem.model.structure.sum_to_zero and (table.free & table.within("recruits")).any()
    count = int(np.sum(table.free & ~table.random)) - bool(tied)
    return {"parameters": count, "random_effects": int(table.random.sum())}
