"""Refits to data sets that are drawn anew: the work behind the bootstrap and the self-test."""

from typing import Any

import numpy as np
import pandas as pd

from scam.advice.quantities import RUN_POINTS
from scam.config.analyses.bootstrap import Bootstrap
from scam.config.analyses.self_test import SelfTest
from scam.errors import InputError
from scam.estimation.minimise import Optimum
from scam.fitting.observed import samples
from scam.fitting.problem import Problem
from scam.fitting.records import RUN_SERIES, Execution, NewStocks, Replicates
from scam.fitting.refits import randomising, replicates, resampling, state_draws
from scam.fitting.refits.batch import Outcome, Task, failure, run_tasks
from scam.fitting.refits.joint_refit import refit_jointly
from scam.fitting.refits.replicates import CHUNK, named_draws, with_data
from scam.fitting.search import (
    few_threads,
    find_optimum,
    finish,
    needs_other_starts,
    search_directly,
)
from scam.fitting.solution import Solution, series_of
from scam.fitting.tables import status

_STATE_CHUNK = 10  # These are refitted one by one, so a larger task would only be harder to share.
_TRUE = "true "


def _stream(seed: int, number: int) -> np.random.Generator:
    return np.random.default_rng([seed, number, 0])


def _replicate(problem: Problem, base: dict[str, Any], generator: np.random.Generator) -> Problem:
    """``problem`` with new observations, and new centres too if ``base`` has ``priors``."""
    vector = base["vector"].copy()
    if base["priors"] is not None:
        # A stream of their own leaves the observations' random numbers as they are without them.
        (other,) = generator.spawn(1)
        held = randomising.drawn_dispersions(problem.model, vector, base["priors"].errors, other)
        problem = replicates.holding(problem, held)
        problem = with_data(problem, randomising.recentred(problem.model, base["priors"], other))
        vector[list(held)] = list(held.values())
    known = list(samples(problem.model, vector, base["predicted"]))
    return with_data(problem, resampling.resample(problem.model, known, base["around"], generator))


def _refitted(
    problems: list[Problem], base: dict[str, Any], generators: list[np.random.Generator]
) -> tuple[list[Problem], list[Optimum]]:
    """A replicate of each of some problems that differ only in fixed parameters, and its refit."""
    each = zip(problems, generators, strict=True)
    if source := base.get("states"):
        drawn = [state_draws.resampled(problem, source, generator) for problem, generator in each]
        return [own[0] for own in drawn], [refit_jointly(*own) for own in drawn]
    alike = [_replicate(problem, base, generator) for problem, generator in each]
    return alike, replicates.refit_chunk(alike, base["vector"], base["hessian"])


def _with_errors(fit: Solution) -> dict[str, Any]:
    """A fit's reference points and main series, their standard errors, and its note in runs.csv."""
    points, (series, se) = status.point_estimates(fit), series_of(fit, RUN_SERIES)
    names = [*points, *RUN_SERIES]
    found = dict(zip(names, [*points.values(), *series], strict=True))
    found |= zip((f"se {name}" for name in names), [*status.point_errors(fit), *se], strict=True)
    return found | {"note": status.run_row(fit)["note"]}


def _blank(count: int, like: Outcome) -> Outcome:
    """The outcome of so many replicates that gave nothing."""
    blank = {key: np.full((count, *rows.shape[1:]), np.nan) for key, rows in like.items()}
    return blank | {"converged": np.zeros(count, bool)}


def refit_replicates(
    problem: Problem, base: dict[str, Any], inputs: list[dict[str, float]], seed: int, first: int
) -> Outcome:
    """One chunk. Each replicate has its own random stream, from the seed and its number."""
    problems, notes = {}, np.full(len(inputs), "", object)
    for at, values in enumerate(inputs):
        try:
            problems[at] = replicates.changed_inputs(problem, values)
        except InputError as error:
            notes[at] = str(error)
    if not problems:
        raise InputError(notes[0])
    # Replicates that differ only in their observations, centres and fixed parameters go together.
    shared = set(inputs[0]) <= set(problem.model.parameters.names)
    outcome: Outcome = {}
    with few_threads(problem):
        for group in [list(problems)] if shared else [[at] for at in problems]:
            streams = [_stream(seed, first + at) for at in group]
            alike, optima = _refitted([problems[at] for at in group], base, streams)
            if base["errors"]:
                each = [_with_errors(fit) for fit in map(finish, alike, optima)]
                notes[group] = [own.pop("note") for own in each]
                found = {key: np.array([own[key] for own in each]) for key in each[0]}
            else:
                vectors = np.array([optimum.search.vector for optimum in optima])
                # They take the base fit's names, even if a percentage of FPR is redrawn.
                found = named_draws(problem, vectors, replicates.advice_for(alike[0], vectors))
                notes[group] = [optimum.convergence.reason for optimum in optima]
            found["objective"] = np.array([optimum.search.value for optimum in optima])
            found["converged"] = np.array([optimum.convergence.converged for optimum in optima])
            outcome = outcome or _blank(len(inputs), found)
            for key, rows in found.items():
                outcome[key][group] = rows
    return outcome | {"note": notes.astype(str)}


def _refit_stock(stock: state_draws.NewStock) -> dict[str, Any]:
    """A refit from the truth, and then from the usual starts if any fit would go on to them."""
    problem = stock.problem
    optimum = search_directly(problem, stock.truth)
    if needs_other_starts(problem, optimum):
        optimum = find_optimum(problem, best=optimum)
    outer = np.flatnonzero(~problem.model.parameters.is_state)
    return _with_errors(finish(problem, optimum)) | {
        "objective": optimum.search.value,
        "converged": optimum.convergence.converged,
        "on bound": np.isin(outer, optimum.convergence.on_bound) * 1.0,
        "set aside": float(stock.set_aside),
    }


def refit_new_stocks(
    problem: Problem, base: dict[str, Any], inputs: list[dict[str, float]], seed: int, first: int
) -> Outcome:
    """One chunk of a state-space model's self-test, with each stock's truth beside its refit."""
    streams = (_stream(seed, first + at) for at in range(len(inputs)))
    with few_threads(problem):
        drawn = [state_draws.new_stock(problem, base["vector"], stream) for stream in streams]
        stocks = {at: stock for at, stock in enumerate(drawn) if stock is not None}
        each = [_refit_stock(stock) for stock in stocks.values()]
    if not stocks:
        return failure(state_draws.NONE_NEAR)
    notes = np.full(len(inputs), state_draws.NONE_NEAR, object)
    notes[list(stocks)] = [own.pop("note") for own in each]
    found = {key: np.array([own[key] for own in each]) for key in each[0]}
    vectors = np.array([stock.truth for stock in stocks.values()])
    truths = named_draws(problem, vectors, replicates.advice_for(problem, vectors))
    found |= {_TRUE + name: rows for name, rows in truths.items() if name in found}
    outcome = _blank(len(inputs), found)
    for key, rows in found.items():
        outcome[key][list(stocks)] = rows
    return outcome | {"note": notes.astype(str)}


def _gathered(tasks: list[Task], outcomes: list[Outcome]) -> Outcome:
    """All chunks as one, with NaN for those that failed whole."""
    least = dict.fromkeys(("objective", *RUN_POINTS), np.zeros(0))
    like = next((outcome for outcome in outcomes if "error" not in outcome), least)
    parts = [
        _blank(task.fits, like) | {"note": np.full(task.fits, outcome["error"])}
        if "error" in outcome
        else outcome
        for task, outcome in zip(tasks, outcomes, strict=True)
    ]
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def _base(fit: Solution, settings: Bootstrap, is_test: bool) -> dict[str, Any]:
    """What the replicates need of the fit."""
    model, search = fit.problem.model, fit.optimum.search
    base = {
        "vector": search.vector,
        "hessian": search.hessian,
        "around": settings.around,
        "errors": is_test,
    }
    data_only, fitted = settings.resample == "data_only", settings.around == "fitted"
    if not model.structure.states:
        priors = None if data_only else randomising.basis(fit, fitted)
        return base | {"predicted": fit.outputs["predicted"], "priors": priors}
    if is_test:
        return base
    with few_threads(fit.problem):
        return base | {"states": state_draws.source_of(fit, settings.around, data_only)}


def _taken(found: Outcome, prefix: str, good: np.ndarray) -> Outcome:
    """Remove the arrays whose names have ``prefix``, and return their ``good`` rows without it."""
    names = [name for name in found if name.startswith(prefix)]
    return {name.removeprefix(prefix): found.pop(name)[good] for name in names}


def _new_stocks(problem: Problem, found: Outcome, good: np.ndarray) -> NewStocks:
    """Remove from ``found`` what it has about them. It has nothing if every chunk failed."""
    table = problem.model.parameters
    names = np.array(table.names)[~table.is_state]
    on_bound = found.pop("on bound", np.zeros((len(good), len(names))))[good] > 0
    set_aside = int(np.nansum(found.pop("set aside", 0)))
    return NewStocks(_taken(found, _TRUE, good), set_aside, pd.DataFrame(on_bound, columns=names))


def refit_simulated(
    fit: Solution, analysis: str, given: Bootstrap | SelfTest, execution: Execution
) -> Replicates:
    model, is_test = fit.problem.model, isinstance(given, SelfTest)
    settings = (
        given
        if isinstance(given, Bootstrap)
        else Bootstrap(**given.model_dump(), resample="data_only", around="fitted")
    )
    seed, base = fit.assessment.config.seed_of(settings), _base(fit, settings, is_test)
    inputs = [
        {
            key: resampling.draw_input(how, np.random.default_rng([seed, at, stream]))
            for stream, (key, how) in enumerate(settings.redraw.items(), 1)
        }
        for at in range(settings.replicates)
    ]
    size = _STATE_CHUNK if model.structure.states else CHUNK
    are_new = is_test and model.structure.states is not None
    work = refit_new_stocks if are_new else refit_replicates
    chunks = {first: inputs[first : first + size] for first in range(0, len(inputs), size)}
    tasks = [
        Task(work, fit.problem, (base, chunk, seed, first), len(chunk))
        for first, chunk in chunks.items()
    ]
    found = _gathered(tasks, run_tasks(analysis, tasks, execution))
    runs = {
        "run": [f"replicate {at + 1}" for at in range(len(inputs))],
        "analysis": analysis,
        "converged": (good := found.pop("converged")),
        "objective": found.pop("objective"),
        "terminal_year": model.stock.years[-1],
        **{name: found[name] for name in RUN_POINTS},
        "note": found.pop("note"),
    }
    stocks = _new_stocks(fit.problem, found, good) if are_new else None
    errors = _taken(found, "se ", good)
    return Replicates(
        pd.DataFrame(runs),
        {name: rows[good] for name, rows in found.items()},
        errors,
        {key: np.array([values[key] for values in inputs])[good] for key in settings.redraw},
        randomising.sources(model),
        [model.parameters.names[at] for at in randomising.priors_without_centre(model)],
        stocks,
    )
