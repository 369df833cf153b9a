"""Refits to data sets that are drawn anew: the work behind the bootstrap and the self-test."""

from typing import Any

import numpy as np
import pandas as pd

from scam.advice.quantities import RUN_POINTS
from scam.config.analyses.bootstrap import Bootstrap
from scam.errors import InputError
from scam.estimation.runtime.threads import blas_threads_for
from scam.fitting.observed import samples
from scam.fitting.problem import Problem
from scam.fitting.records import RUN_SERIES, Execution, Replicates
from scam.fitting.refits import randomising, replicates, resampling
from scam.fitting.refits.batch import Outcome, Task, run_tasks
from scam.fitting.refits.replicates import CHUNK, named_draws, with_data
from scam.fitting.search import finish
from scam.fitting.solution import Solution, series_of
from scam.fitting.tables import status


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
            changed = replicates.changed_inputs(problem, values)
        except InputError as error:
            notes[at] = str(error)
            continue
        problems[at] = _replicate(changed, base, np.random.default_rng([seed, first + at, 0]))
    if not problems:
        raise InputError(notes[0])
    # Replicates that differ only in their observations, centres and fixed parameters go together.
    shared = set(inputs[0]) <= set(problem.model.parameters.names)
    outcome: Outcome = {}
    with blas_threads_for(len(base["vector"])):
        for group in [list(problems)] if shared else [[at] for at in problems]:
            alike = [problems[at] for at in group]
            optima = replicates.refit_chunk(alike, base["vector"], base["hessian"])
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


def refit_simulated(
    fit: Solution, analysis: str, settings: Bootstrap, execution: Execution, with_errors: bool
) -> Replicates:
    model, search = fit.problem.model, fit.optimum.search
    seed = fit.assessment.config.seed_of(settings)
    inputs = [
        {
            key: resampling.draw_input(how, np.random.default_rng([seed, at, stream]))
            for stream, (key, how) in enumerate(settings.redraw.items(), 1)
        }
        for at in range(settings.replicates)
    ]
    data_only, fitted = settings.resample == "data_only", settings.around == "fitted"
    base = {
        "vector": search.vector,
        "hessian": search.hessian,
        "predicted": fit.outputs["predicted"],
        "around": settings.around,
        "priors": None if data_only else randomising.basis(fit, fitted),
        "errors": with_errors,
    }
    chunks = {first: inputs[first : first + CHUNK] for first in range(0, len(inputs), CHUNK)}
    tasks = [
        Task(refit_replicates, fit.problem, (base, chunk, seed, first), len(chunk))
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
    return Replicates(
        pd.DataFrame(runs),
        {name: rows[good] for name, rows in found.items() if not name.startswith("se ")},
        {name[3:]: rows[good] for name, rows in found.items() if name.startswith("se ")},
        {key: np.array([values[key] for values in inputs])[good] for key in settings.redraw},
        randomising.sources(model),
        [model.parameters.names[at] for at in randomising.priors_without_centre(model)],
    )
