"""How often a run's template added each prior, where ``lk.priors`` does not show it.

BAM's estimates are the minimum of its own objective. If it counted a prior m times, then the
gradient there of an objective that counts it once is (1 - m) times that prior's own gradient.
"""

from pathlib import Path

import numpy as np

from scam.fitting.problem import build_problem
from scam.fitting.search import objective_of
from scam.importers.bam.check import at_estimates
from scam.importers.bam.work import Work
from scam.inputs.assessment import read_assessment

_LEAST_PULL = 0.02  # BAM stops at gradients of up to about 0.01.
_WHOLE = 0.02  # how near to a whole number a count must be
_ON_BOUND = 1e-3
_MISCOUNTED = (
    "The run has a flaw: its estimates are those of an objective that does not count each listed "
    "prior once. To reproduce it, each of these has its count as its `likelihood_weight`: {}."
)


def _counts(work: Work, config: Path) -> dict[str, float]:
    """By scam's name, for each prior that pulls hard enough to be seen."""
    assessment = read_assessment(config)
    problem = build_problem(assessment)
    table, vector = problem.model.parameters, at_estimates(work, problem)
    objective = objective_of(problem)
    gradient, hessian = objective.gradient(vector)[1], objective.hessian(vector)
    doubled = {f"{key}.prior.likelihood_weight": 2 for key in work.prior_settings}
    pull = objective_of(build_problem(assessment.with_changes(doubled))).gradient(vector)[1]
    pull = pull - gradient
    moves = table.free & (np.minimum(vector - table.lower, table.upper - vector) > _ON_BOUND)
    others = moves & ~np.isin(table.names, list(work.prior_settings))
    # Rounding the estimates leaves far larger gradients, which one Newton step takes out.
    step = np.linalg.lstsq(hessian[np.ix_(others, others)], gradient[others], rcond=1e-12)[0]
    left = gradient - hessian[:, others] @ step
    seen = np.flatnonzero(moves & ~others & (np.abs(pull) > _LEAST_PULL))
    return {table.names[at]: float(1 - left[at] / pull[at]) for at in seen}


def recount_priors(work: Work, config: Path) -> None:
    """Weight the priors that ``config`` has once, and that the run left out or repeated."""
    own_names = {key: name for name, key in work.placed.items()}
    for key, count in _counts(work, config).items():
        if (whole := round(count)) in (0, 2, 3) and abs(count - whole) < _WHOLE:
            work.prior_settings[key]["likelihood_weight"] = whole
            work.draft.note(_MISCOUNTED, f"{own_names[key]}, {whole} times")
