"""Refits from scattered start values, to see whether the base fit found the best optimum."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from scam.analysis import Analysis, estimates_table
from scam.estimation.minimise import SAME_OPTIMUM
from scam.estimation.runtime.threads import blas_threads_for
from scam.fitting.fit import Fit
from scam.fitting.problem import Problem
from scam.fitting.refits import runs as refits
from scam.fitting.refits.batch import Execution, Outcome, Task, run_tasks
from scam.fitting.search import finish, search_from, search_plan


def _scattered(problem: Problem, centre: np.ndarray, sd: float, seed: list[int]) -> np.ndarray:
    table = problem.model.parameters
    width = table.upper - table.lower
    scale = np.where(table.log_scale, 1.0, np.minimum(width / 2, 1.0))
    moved = centre + sd * scale * np.random.default_rng(seed).standard_normal(len(centre))
    # Reflected at the bounds, so that starts do not pile up on them.
    moved = np.where(moved < table.lower, 2 * table.lower - moved, moved)
    moved = np.where(moved > table.upper, 2 * table.upper - moved, moved)
    return np.where(table.free, moved, centre)


def refit_from_scatter(problem: Problem, centre: np.ndarray, sd: float, seed: list[int]) -> Outcome:
    plan = replace(search_plan(problem), search="direct")
    with blas_threads_for(len(centre)):
        optimum = search_from(problem, _scattered(problem, centre, sd, seed), plan)
        return refits.outcome_of(finish(problem, optimum))


def jitter(
    fit: Fit,
    *,
    starts: int | None = None,
    sd: float | None = None,
    seed: int | None = None,
    **execution: Unpack[Execution],
) -> Analysis:
    """Refit from ``starts`` points scattered around the estimates.

    Tables: ``runs``, ``estimates``, and ``jitter`` with each objective's distance from the best.
    """
    config = refits.with_options(fit, "jitter", starts=starts, sd=sd, seed=seed).config
    settings = config.jitter
    assert settings is not None
    seed = config.seed if settings.seed is None else settings.seed
    tasks = [
        Task(
            refit_from_scatter, fit.problem, (fit.optimum.search.vector, settings.sd, [seed, start])
        )
        for start in range(settings.starts)
    ]
    outcomes = run_tasks("jitter", tasks, execution)
    done = [
        refits.as_refit(outcome, f"jitter {at}", "jitter") for at, outcome in enumerate(outcomes, 1)
    ]
    runs = refits.runs_table(done)
    lowest = float(np.fmin.reduce([fit.objective, *runs["objective"]]))
    best = min(
        [*runs["objective"][runs["converged"]], *[fit.objective] * fit.converged], default=lowest
    )
    table = runs[["run", "converged", "objective"]].assign(above_best=runs["objective"] - best)
    reached = int((table["converged"] & (table["above_best"] < SAME_OPTIMUM)).sum())
    warnings = refits.failure_warnings([refit.row for refit in done])
    if fit.objective - lowest > SAME_OPTIMUM:
        winner = runs["run"][runs["objective"].idxmin()]
        warnings += (
            f"The base fit is not the best optimum: {winner} is lower by "
            f"{fit.objective - lowest:.4g}. Set estimation.search: thorough, or copy "
            "jitter_best.csv beside the YAML and name it in estimation.start_from.",
        )
    parameters = fit.problem.model.parameters
    vectors = [refit.outcome["vector"] for refit in done if refit.row["objective"] == lowest]
    values = parameters.natural(vectors[0] if vectors else fit.optimum.search.vector)
    rows = [
        {"quantity": "reached_best", "estimate": reached, "case": f"of {settings.starts} starts"},
        {"quantity": "best_objective", "estimate": best},
        {"quantity": "base_above_best", "estimate": fit.objective - best},
    ]
    tables = {
        "runs": runs,
        "jitter": table,
        "jitter_best": fit.parameters[["parameter"]].assign(estimate=values[parameters.present]),
        "estimates": estimates_table("jitter", rows),
    }
    line = f"{reached} of {settings.starts} starts reached the best optimum, {best:.3f}."
    return Analysis("jitter", tables, (line,), warnings)
