"""The search for a problem's optimum, and the quantities that follow from it."""

import functools
import re
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np

from scam.estimation.derivatives import shaped_like
from scam.estimation.minimise import Optimum, Plan, is_better, minimise
from scam.estimation.objective import Box
from scam.estimation.precision import Banded
from scam.estimation.runtime import compiled
from scam.estimation.runtime.threads import blas_threads_for
from scam.fitting import programs, start_states
from scam.fitting.laplace import minimise_marginal
from scam.fitting.problem import Problem
from scam.fitting.solution import Solution
from scam.fitting.start import start_values
from scam.fitting.state_errors import add_variances
from scam.model.build.parameter_table import ParameterTable

# A typical F, and a multiplier of the processes' spread that divides the observations'.
_STATE_STARTS = {"usual": (), "steady stock": (0.1, 0.3), "precise data": (0.8, 2.0)}
_RIVAL = 10.0  # An optimum that was sought on purpose is worth a warning if it is this near.


def parameter_box(table: ParameterTable) -> Box:
    return Box(table.lower, table.upper, table.free, table.open_ended)


def few_threads(problem: Problem) -> AbstractContextManager[Any]:
    """A context for the linear algebra of a fit. States do not count, as theirs is by year."""
    return blas_threads_for(np.sum(~problem.model.parameters.is_state))


def search_plan(problem: Problem) -> Plan:
    settings, table = problem.assessment.config.estimation, problem.model.parameters
    domed = any(form.endswith("double_logistic") for form, _ in problem.model.structure.selectivity)
    is_hard = domed or bool((table.phase[table.free] > 1).any())
    search = "thorough" if settings.search == "auto" and is_hard else settings.search
    outer = np.flatnonzero(~table.is_state).tolist()
    saturating = {at: False for at in outer if table.may_vanish[at]}
    saturating |= {at: True for at in outer if re.search(r"selectivity.*slope$", table.names[at])}
    tolerance, most = settings.gradient_tolerance, settings.maximum_iterations
    # As its theta grows, a Dirichlet-multinomial becomes the multinomial.
    thetas = [name for name in table.slices if re.search("dirichlet_multinomial.* theta$", name)]
    plateaus = np.flatnonzero(table.within(*thetas) & table.free).tolist()
    return Plan(tolerance, most, settings.optimiser, search, saturating, plateaus)


@functools.lru_cache(maxsize=1)
def objective_of(problem: Problem) -> programs.ModelObjective:
    model = problem.model
    return programs.ModelObjective(model.structure, model.data, len(model.parameters.names))


def search_from(
    problem: Problem, start: np.ndarray, plan: Plan, best: Optimum | None = None
) -> Optimum:
    """The optimum that ``plan`` reaches from one start, or ``best`` if that is lower."""
    table, box = problem.model.parameters, parameter_box(problem.model.parameters)
    if problem.model.structure.states:
        return minimise_marginal(problem, start, box, plan, best)
    if not table.random.any():
        return minimise(objective_of(problem), start, box, table.names, plan, table.phase, best)
    # The penalised fit at sigma's start is cheap, and leaves little but sigma to find.
    held = box.only(~np.isin(np.arange(len(start)), table.positions("sigma")))
    near = minimise(objective_of(problem), start, held, table.names, plan, table.phase)
    return minimise_marginal(problem, near.search.vector, box, plan, best)


def search_directly(problem: Problem, start: np.ndarray, best: Optimum | None = None) -> Optimum:
    return search_from(problem, start, replace(search_plan(problem), search="direct"), best)


def _default_start(problem: Problem, rough: np.ndarray | None = None) -> np.ndarray:
    model = problem.model
    if rough is not None:
        model = replace(model, parameters=replace(model.parameters, start=rough))
    if model.structure.states:
        return start_states.start_values(model)
    return start_values(model, objective_of(problem))


def needs_other_starts(problem: Problem, optimum: Optimum) -> bool:
    """Whether a search failed, or left a variance or correlation on its bound.

    The objective is flat there on the scale of the search, so it can hide a lower optimum.
    """
    verdict, table = optimum.convergence, problem.model.parameters
    is_flat = table.is_spread[list(verdict.on_bound)].any() and table.random.any()
    return not verdict.converged or bool(is_flat)


def _is_last(problem: Problem, plan: Plan, best: Optimum) -> bool:
    return plan.search == "direct" or (
        plan.search == "auto" and not needs_other_starts(problem, best)
    )


def is_truer(new: Optimum, best: Optimum, tolerance: float) -> bool:
    """Whether ``new`` is lower, but a point with no gradient left beats any that has one.

    The Laplace approximation falls without limit where the states' Hessian nears singularity, so a
    search that stalls there has a false low value.
    """
    is_level, was_level = (each.convergence.max_gradient <= tolerance for each in (new, best))
    return is_better(new, best) if is_level == was_level else is_level


def _from_several_starts(problem: Problem, plan: Plan, best: Optimum | None) -> Optimum:
    """A state-space model's routes, which differ in F and in where they first put the variance."""
    reached = {} if best is None else {"an earlier fit": best.search.value}
    for route, settings in _STATE_STARTS.items():
        start = start_states.start_values(problem.model, *settings)
        found = search_from(problem, start, plan)
        reached[route] = found.search.value
        best = found if best is None or is_truer(found, best, plan.tolerance) else best
        if _is_last(problem, plan, best):
            break
    assert best is not None
    return replace(best, routes=reached)


def _a_year_apart(problem: Problem, plan: Plan, best: Optimum) -> Optimum:
    """``best``, or the optimum at which each mode of length is a year older or younger.

    Lengths fit nearly as well either way, and no search passes from the one to the other.
    """
    table = problem.model.parameters
    growth = table.within("growth", "length cv")
    at_zero = table.free & np.char.endswith(table.names, ".age_at_zero") & growth
    if plan.search == "direct" or not at_zero.any():
        return best
    reached, estimates = dict(best.routes), best.search.vector
    for route, years in [("each length a year younger", -1), ("each length a year older", 1)]:
        rough = np.where(growth & table.free, estimates + years * at_zero, table.start)
        if ((rough >= table.lower) & (rough <= table.upper))[at_zero].all():
            found = search_directly(problem, _default_start(problem, rough))
            if found.convergence.converged and found.search.value < best.search.value + _RIVAL:
                reached[route] = found.search.value
            best = found if is_truer(found, best, plan.tolerance) else best
    return replace(best, routes=reached)


def find_optimum(
    problem: Problem, known: Mapping[str, float] | None = None, best: Optimum | None = None
) -> Optimum:
    """Search from the data's start values, or first from ``known`` ones, by name.

    ``best`` is an earlier result, which is returned unless the search does better.
    """
    table, plan = problem.model.parameters, search_plan(problem)
    given = np.array([(known or {}).get(name, np.nan) for name in table.names])
    taken = table.free & ~np.isnan(given)
    # Another kind of model's estimates do not suit states that must start afresh.
    if known and 2 * np.sum(taken & table.is_state) >= np.sum(table.free & table.is_state):
        with np.errstate(divide="ignore", invalid="ignore"):
            given = np.clip(table.searched(given), table.lower, table.upper)
        rest = table.start if np.array_equal(taken, table.free) else _default_start(problem)
        best = search_directly(problem, np.where(taken, given, rest), best)
        if _is_last(problem, plan, best):
            return best
    if problem.model.structure.states:
        best = _from_several_starts(problem, plan, best)
    else:
        best = search_from(problem, _default_start(problem), plan, best)
    return _a_year_apart(problem, plan, best)


def finish(problem: Problem, optimum: Optimum) -> Solution:
    """The fit at an optimum, with its derived quantities and their errors."""
    search, precision = optimum.search, optimum.convergence.precision
    factor = np.zeros(programs.factor_shape(problem.model))
    if precision is not None:
        factor[:, : precision.factor.shape[1]] = precision.factor
    outputs = compiled.call(
        programs.outputs_for(problem.model.data),
        problem.static,
        search.vector,
        factor,
        problem.model.data,
        problem.settings,
    )
    outputs["variance"] = shaped_like(outputs["estimate"], outputs["variance"])
    if isinstance(precision, Banded):
        add_variances(outputs, precision, problem.model.structure.space)
    return Solution(problem, optimum, outputs)


def fit_problem(problem: Problem, known: Mapping[str, float] | None = None) -> Solution:
    programs.compile_ahead(problem)
    with few_threads(problem):
        return finish(problem, find_optimum(problem, known))
