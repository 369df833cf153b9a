"""Refits of changed assessments, and from other start values."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from scam.advice.quantities import RUN_POINTS
from scam.cautions import cause_of, rank_of
from scam.errors import InputError
from scam.fitting import warnings
from scam.fitting.comparable import likelihood_basis, parameter_counts
from scam.fitting.problem import Problem, build_problem
from scam.fitting.records import RUN_SERIES, Execution, Run
from scam.fitting.refits.batch import Outcome, Task, failure, run_tasks
from scam.fitting.search import few_threads, finish, fit_problem, search_directly
from scam.fitting.solution import Solution, series_of
from scam.fitting.tables import status
from scam.inputs.assessment import Assessment


def outcome_of(fit: Solution) -> Outcome:
    """A fit as plain arrays, which can be sent between machines and stored."""
    model, table = fit.problem.model, fit.problem.model.parameters
    estimate, se = series_of(fit, RUN_SERIES)
    cautions = [(text, rank_of(text), cause_of(text)) for text in warnings.particular(fit)]
    details: dict[str, Any] = {
        "components": fit.components,
        "notes": model.notes,
        "warnings": cautions,
    }
    details |= {"basis": likelihood_basis(fit.problem), **parameter_counts(fit.problem)}
    return {
        "row": np.array(json.dumps(status.run_row(fit))),
        "details": np.array(json.dumps(details)),
        "years": model.stock.years,
        "estimate": estimate,
        "se": se,
        "parameters": table.natural(fit.optimum.search.vector)[table.present],
        "vector": fit.optimum.search.vector,
    }


def refit(problem: Problem, known: dict[str, float]) -> Outcome:
    return outcome_of(fit_problem(problem, known))


def as_run(outcome: Outcome, run: str, analysis: str) -> Run:
    if "error" in outcome:
        blank = dict.fromkeys(("objective", "terminal_year", *RUN_POINTS), np.nan)
        row = {"converged": False, **blank, "note": str(outcome["error"])}
    else:
        row = json.loads(str(outcome["row"]))
    return Run({"run": run, "analysis": analysis, **row}, outcome)


def refit_variants(
    fit: Solution,
    analysis: str,
    variants: Mapping[str, Mapping[str, Any]],
    execution: Execution,
    build: Callable[[Assessment], Problem] = build_problem,
    near: Mapping[str, Run] | None = None,
) -> tuple[list[Run], dict[str, Problem]]:
    """Refits from ``fit`` with each named set of changes, and the problems that could be built.

    One that is in ``near`` starts from that run, if it has the same parameters.
    """
    outcomes, problems = {}, {}
    for run, changes in variants.items():
        try:
            problems[run] = build(fit.assessment.with_changes(changes))
        except InputError as error:
            outcomes[run] = failure(str(error))
    known = fit.known_values() if fit.converged else {}

    def start(run: str) -> dict[str, float]:
        table = problems[run].model.parameters
        if not near or len(vector := near[run].outcome["vector"]) != len(table.names):
            return known
        return dict(zip(table.names, table.natural(vector).tolist(), strict=True))

    tasks = [Task(refit, problem, (start(run),)) for run, problem in problems.items()]
    outcomes |= zip(problems, run_tasks(analysis, tasks, execution), strict=True)
    return [as_run(outcomes[run], run, analysis) for run in variants], problems


def restart(problem: Problem, centre: np.ndarray, sd: float, seed: list[int]) -> Outcome:
    table = problem.model.parameters
    width = table.upper - table.lower
    scale = np.where(table.log_scale, 1.0, np.minimum(width / 2, 1.0))
    moved = centre + sd * scale * np.random.default_rng(seed).standard_normal(len(centre))
    # Reflected at the bounds, so that starts do not pile up on them.
    moved = np.where(moved < table.lower, 2 * table.lower - moved, moved)
    moved = np.where(moved > table.upper, 2 * table.upper - moved, moved)
    # A state-space model's states are only where the search for their mode begins.
    with few_threads(problem):
        optimum = search_directly(problem, np.where(table.free & ~table.is_state, moved, centre))
        return outcome_of(finish(problem, optimum))


def refit_from_scatter(
    fit: Solution, starts: int, sd: float, seed: int, execution: Execution
) -> list[Run]:
    centre = fit.optimum.search.vector
    tasks = [Task(restart, fit.problem, (centre, sd, [seed, start])) for start in range(starts)]
    outcomes = run_tasks("jitter", tasks, execution)
    return [as_run(outcome, f"jitter {at}", "jitter") for at, outcome in enumerate(outcomes, 1)]
