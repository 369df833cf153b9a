"""Fitting with recruitment integrated out. docs/uncertainty.md has the equations."""

import math

import jax
import numpy as np
from jax import Array

from scam.estimation.convergence import judge
from scam.estimation.laplace import Marginal
from scam.estimation.minimise import Optimum, Plan, minimise
from scam.estimation.newton import newton
from scam.estimation.objective import Box
from scam.fitting import programs
from scam.fitting.problem import Problem
from scam.model.predictions import state
from scam.model.processes import deviations_log_jacobian
from scam.model.structure import Data, Structure

_MOST_HESSIANS = 25


def jacobian_term(structure: Structure, vector: Array, data: Data) -> Array:
    """Makes the integral one over deviations, where the first log recruits are among its own."""
    return -deviations_log_jacobian(structure, state(structure, vector, data))


def jacobian_gradient(structure: Structure, vector: Array, data: Data) -> tuple[Array, Array]:
    return jax.value_and_grad(jacobian_term, argnums=1)(structure, vector, data)


def _constant(problem: Problem, count: int) -> float:
    """What the joint objective has beyond the densities of the ``count`` deviations integrated.

    The integral's (2 pi)^(count / 2) cancels those densities' own, which only ASAP3's form has.
    """
    tied = problem.assessment.config.recruitment.first_year_sigma
    has_2_pi = problem.model.structure.constants == "asap_full"
    return math.log(tied or 1.0) + has_2_pi * count * math.log(2 * math.pi) / 2


def minimise_marginal(
    problem: Problem, start: np.ndarray, box: Box, plan: Plan, best: Optimum | None = None
) -> Optimum:
    """The optimum of the marginal likelihood, or ``best`` if that is lower."""
    model, table = problem.model, problem.model.parameters
    joint = programs.ModelObjective(model.structure, model.data, len(start))
    random, is_sigma = table.random, np.isin(np.arange(len(start)), table.positions("sigma"))
    constant = _constant(problem, random.sum())

    def added(vector: np.ndarray) -> tuple[float, np.ndarray]:
        if not random[table.slices["recruits"].start]:
            return -constant, np.zeros_like(vector)
        value, gradient = joint.run(jacobian_gradient, vector)
        return float(value) - constant, np.asarray(gradient)

    # The penalised fit at sigma's start is cheap, and leaves little but sigma to find.
    near = minimise(joint, start, box.only(~is_sigma), table.names, plan, table.phase).search.vector
    marginal, outer = Marginal(joint, added, box, random), box.only(~random)
    most = min(plan.most_hessians, _MOST_HESSIANS)
    marginal.differenced = outer.free & is_sigma
    near = newton(marginal, near, outer, tolerance=plan.aim, most_hessians=most).vector
    marginal.differenced = outer.free
    # A full Hessian is dear, so this search stops at a tenth of the tolerance.
    last = Plan(10 * plan.tolerance, most, optimiser="newton", search="direct")
    found = minimise(marginal, near, outer, table.names, last, best=best)
    if best is not None and found.search is best.search:
        return found
    search = marginal.with_random_effects(found.search)
    return Optimum(search, judge(search, box, table.names, plan.tolerance), found.routes)
