"""Refits from scattered start values, to see whether the base fit found the best optimum."""

from typing import Unpack

import numpy as np

from scam.analyses.common.options import settings_for
from scam.analyses.common.runs import failure_warnings, runs_table
from scam.analysis import Analysis, estimates_table
from scam.config.analyses.jitter import Jitter
from scam.fitting.fit import Fit
from scam.fitting.records import Execution
from scam.limits import SAME_OPTIMUM


def jitter(
    fit: Fit,
    *,
    starts: int | None = None,
    sd: float | None = None,
    seed: int | None = None,
    **execution: Unpack[Execution],
) -> Analysis:
    """Refit from points scattered around the estimates, to look for a better optimum.

    Args:
        fit: the base fit. Its YAML gives the defaults.
        starts, sd, seed: how many points, their scatter (on the log scale), and its seed.
        **execution: ``workers`` or ``scheduler``, ``checkpoints`` and ``progress``.

    Tables: ``runs``, ``estimates``, and ``jitter`` with each objective's distance from the best.
    """
    settings: Jitter = settings_for(fit, "jitter", starts=starts, sd=sd, seed=seed)
    seed = fit.assessment.config.seed_of(settings)
    done = fit.restart(settings.starts, settings.sd, seed, execution)
    runs = runs_table(done)
    lowest = float(np.fmin.reduce([fit.objective, *runs["objective"]]))
    converged = [*runs["objective"][runs["converged"]], *[fit.objective] * fit.converged]
    best = min(converged, default=lowest)
    table = runs[["run", "converged", "objective"]].assign(above_best=runs["objective"] - best)
    reached = int((table["converged"] & (table["above_best"] < SAME_OPTIMUM)).sum())
    warnings = failure_warnings(runs)
    if fit.objective - lowest > SAME_OPTIMUM:
        winner = runs["run"][runs["objective"].idxmin()]
        warnings += (
            f"The base fit is not the best optimum: {winner} is lower by "
            f"{fit.objective - lowest:.4g}. Set estimation.search: thorough, or copy "
            "jitter_best.csv beside the YAML and name it in estimation.start_from.",
        )
    winners = (run.outcome["parameters"] for run in done if run.row["objective"] == lowest)
    values = next(winners, fit.parameters["estimate"])
    rows = [
        {"quantity": "reached_best", "estimate": reached, "case": f"of {settings.starts} starts"},
        {"quantity": "best_objective", "estimate": best},
        {"quantity": "base_above_best", "estimate": fit.objective - best},
    ]
    tables = {
        "runs": runs,
        "jitter": table,
        "jitter_best": fit.parameters[["parameter"]].assign(estimate=values),
        "estimates": estimates_table("jitter", rows),
    }
    line = f"{reached} of {settings.starts} starts reached the best optimum, {best:.3f}."
    return Analysis("jitter", tables, (line,), warnings)
