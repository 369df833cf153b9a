"""Fitting with the random effects integrated out. docs/state-space.md has the equations."""

import functools
import math
from dataclasses import replace

import numpy as np

from scam.estimation.convergence import Convergence, judge
from scam.estimation.laplace import Marginal, Mode, find_mode
from scam.estimation.minimise import Optimum, Plan, minimise
from scam.estimation.objective import Box, Search
from scam.estimation.precision import Banded, Precision
from scam.estimation.scoring import approach
from scam.fitting.joint import ModelJoint, joined, parted
from scam.fitting.problem import Problem
from scam.model.joint import Integral
from scam.wording import named

_MOST_HESSIANS = 25
_NO_MODE = "the random effects have no mode where the search ended"


@functools.lru_cache(maxsize=1)
def joint_of(problem: Problem) -> ModelJoint:
    return ModelJoint(problem.model)


def mode_at(problem: Problem, vector: np.ndarray) -> Mode | None:
    """The mode for the outer parameters of ``vector``, searched for from its inner ones."""
    joint = joint_of(problem)
    return find_mode(joint, *parted(joint.integral, vector))


def outer_box(integral: Integral, box: Box) -> Box:
    """The part of ``box`` for the parameters that are not integrated out."""
    columns = np.broadcast_arrays(box.lower, box.upper, box.free, box.open_ended)
    return Box(*(parted(integral, column)[0] for column in columns))


def newton_only(plan: Plan) -> Plan:
    """``plan`` for an objective whose every value needs a mode, so that few Hessians are taken."""
    most = min(plan.most_hessians, _MOST_HESSIANS)
    return replace(plan, most_hessians=most, optimiser="newton", search="direct")


def _constant(problem: Problem) -> float:
    """What the joint objective has beyond the densities that are integrated.

    The integral has a factor of (2 pi)^(1 / 2) for each random effect. The densities of recruits
    alone leave out their own, which it would cancel, unless they take ASAP3's form.
    """
    structure = problem.model.structure
    tied = None if structure.states else problem.assessment.config.recruitment.first_year_sigma
    has_2_pi = structure.constants == "asap_full" or structure.states is not None
    count = int(problem.model.parameters.random.sum())
    return math.log(tied or 1.0) + has_2_pi * count * math.log(2 * math.pi) / 2


def _joint_precision(integral: Integral, mode: Mode, marginal: np.ndarray) -> np.ndarray:
    """The dense matrix whose inverse is the covariance of TMB's ``sdreport``.

    The random effects vary about their mode, and the mode varies with the other parameters.
    """
    mixed, inner = mode.by_outer[1], mode.joint.curvature(mode.outer, mode.inner)
    matrix = np.block([[marginal - mixed.T @ mode.follows, mixed.T], [mixed, inner]])
    order = joined(integral, np.arange(len(marginal)), len(marginal) + np.arange(len(inner)))
    return matrix[np.ix_(order, order)]


def _with_states(problem: Problem, found: Search, mode: Mode, box: Box, plan: Plan) -> Convergence:
    """The verdict on a state-space model's outer parameters, which are the first of its vector."""
    verdict = judge(found, box, problem.model.parameters.names, plan.tolerance)
    if verdict.precision is None:
        return verdict
    root = verdict.precision.factor
    moves, live = np.vstack([root, mode.follows @ root]), mode.joint.live
    if problem.model.structure.space.survival:
        return replace(verdict, precision=Banded(moves, mode.factor, live))
    own = np.pad(mode.factor.scatter(np.diag(live * 1.0)), ((len(root), 0), (0, 0)))
    return replace(verdict, precision=Precision(np.hstack([moves, own])))


def _within_bounds(verdict: Convergence, problem: Problem, vector: np.ndarray) -> Convergence:
    """The mode is sought without bounds, as the integral is over all values."""
    table = problem.model.parameters
    outside = np.flatnonzero(table.random & ((vector < table.lower) | (vector > table.upper)))
    if not len(outside):
        return verdict
    reason = f"the mode of {named(outside, table.names, 4)} is outside its bounds"
    return replace(verdict, reason=reason, at_fault=tuple(outside.tolist()), precision=None)


def minimise_marginal(
    problem: Problem, start: np.ndarray, box: Box, plan: Plan, best: Optimum | None = None
) -> Optimum:
    """The optimum of the marginal likelihood, or ``best`` if that is lower.

    For a state-space model, the search's Hessian is that of the outer parameters alone.
    """
    table, joint, constant = problem.model.parameters, joint_of(problem), _constant(problem)
    integral, bounds, plan = joint.integral, outer_box(joint.integral, box), newton_only(plan)
    (outer, inner), is_spread = parted(integral, start), parted(integral, table.is_spread)[0]
    marginal = Marginal(joint, bounds, inner, -constant)
    near = approach(marginal, outer, bounds, is_spread, plan.tolerance / 10, 4 * plan.most_hessians)
    # A Hessian is dear, so this search too stops at a tenth of the tolerance.
    places = parted(integral, np.arange(len(start)))[0].tolist()
    saturating = {places.index(at): way for at, way in plan.saturating.items()}
    last = replace(plan, tolerance=10 * plan.tolerance, saturating=saturating)
    names = table.names[: integral.start] + table.names[integral.stop :]
    found = minimise(marginal, near, bounds, names, last, best=best)
    if best is not None and found.search is best.search:
        return found
    search = found.search
    if (mode := marginal.mode(search.vector)) is None:
        size = len(outer) if problem.model.structure.states else len(start)
        if corner := marginal.mode(search.vector, or_corner=True):
            start = joined(integral, corner.outer, corner.inner)
        failed = Search(start, np.nan, start * np.nan, np.full((size, size), np.nan))
        return Optimum(failed, Convergence(np.nan, _NO_MODE, (), (), None), found.routes)
    whole = replace(
        search,
        vector=joined(integral, search.vector, mode.inner),
        gradient=joined(integral, search.gradient, mode.joint_gradient),
    )
    if problem.model.structure.states:
        verdict = _with_states(problem, search, mode, bounds, plan)
    else:
        whole = replace(whole, hessian=_joint_precision(integral, mode, search.hessian))
        verdict = judge(whole, box, table.names, plan.tolerance)
    return Optimum(whole, _within_bounds(verdict, problem, whole.vector), found.routes)
