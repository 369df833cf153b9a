"""Refits of changed assessments, and from other start values."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from scam.advice.quantities import RUN_POINTS
from scam.cautions import cause_of, rank_of
from scam.errors import InputError
from scam.estimation.runtime.threads import blas_threads_for
from scam.fitting import warnings
from scam.fitting.problem import Problem, build_problem
from scam.fitting.records import RUN_SERIES, Execution, Run
from scam.fitting.refits.batch import Outcome, Task, failure, run_tasks
from scam.fitting.search import finish, fit_problem, search_from, search_plan
from scam.fitting.solution import Solution, errors
from scam.fitting.tables import status


def outcome_of(fit: Solution) -> Outcome:
    """A fit as plain arrays, which can be sent between machines and stored."""
    model, table = fit.problem.model, fit.problem.model.parameters
    years = len(model.stock.years)
    estimate, variance = (
        np.array([fit.outputs[part]["series"][name][:years] for name in RUN_SERIES])
        for part in ("estimate", "variance")
    )
    return {
        "row": np.array(json.dumps(status.run_row(fit, "", ""))),
        "details": np.array(
            json.dumps(
                {
                    "components": fit.components,
                    "notes": model.notes,
                    "warnings": [(w, rank_of(w), cause_of(w)) for w in warnings.particular(fit)],
                }
            )
        ),
        "years": model.stock.years,
        "estimate": estimate,
        "se": errors(fit, variance),
        "parameters": table.natural(fit.optimum.search.vector)[table.present],
        "vector": fit.optimum.search.vector,
    }


def refit(problem: Problem, known: dict[str, float]) -> Outcome:
    return outcome_of(fit_problem(problem, known))


def as_run(outcome: Outcome, run: str, analysis: str) -> Run:
    if "error" in outcome:
        blank = dict.fromkeys(("objective", "terminal_year", *RUN_POINTS), np.nan)
        row = {
            "run": run,
            "analysis": analysis,
            "converged": False,
            **blank,
            "note": str(outcome["error"]),
        }
        return Run(row, outcome)
    return Run({**json.loads(str(outcome["row"])), "run": run, "analysis": analysis}, outcome)


def refit_variants(
    fit: Solution, analysis: str, variants: Mapping[str, Mapping[str, Any]], execution: Execution
) -> list[Run]:
    """Refit with each named set of changes, starting from ``fit``. Failures are only marked."""
    outcomes: dict[str, Outcome] = {}
    tasks: dict[str, Task] = {}
    known = fit.known_values() if fit.converged else {}
    for run, changes in variants.items():
        try:
            tasks[run] = Task(refit, build_problem(fit.assessment.with_changes(changes)), (known,))
        except InputError as error:
            outcomes[run] = failure(str(error))
    outcomes |= zip(tasks, run_tasks(analysis, list(tasks.values()), execution), strict=True)
    return [as_run(outcomes[run], run, analysis) for run in variants]


def _scattered(problem: Problem, centre: np.ndarray, sd: float, seed: list[int]) -> np.ndarray:
    table = problem.model.parameters
    width = table.upper - table.lower
    scale = np.where(table.log_scale, 1.0, np.minimum(width / 2, 1.0))
    moved = centre + sd * scale * np.random.default_rng(seed).standard_normal(len(centre))
    # Reflected at the bounds, so that starts do not pile up on them.
    moved = np.where(moved < table.lower, 2 * table.lower - moved, moved)
    moved = np.where(moved > table.upper, 2 * table.upper - moved, moved)
    return np.where(table.free, moved, centre)


def restart(problem: Problem, centre: np.ndarray, sd: float, seed: list[int]) -> Outcome:
    plan = replace(search_plan(problem), search="direct")
    with blas_threads_for(len(centre)):
        optimum = search_from(problem, _scattered(problem, centre, sd, seed), plan)
        return outcome_of(finish(problem, optimum))


def refit_from_scatter(
    fit: Solution, starts: int, sd: float, seed: int, execution: Execution
) -> list[Run]:
    centre = fit.optimum.search.vector
    tasks = [Task(restart, fit.problem, (centre, sd, [seed, start])) for start in range(starts)]
    outcomes = run_tasks("jitter", tasks, execution)
    return [as_run(outcome, f"jitter {at}", "jitter") for at, outcome in enumerate(outcomes, 1)]
