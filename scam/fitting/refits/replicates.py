"""Refits of one model to many data sets, a chunk at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.advice.quantities import SERIES, by_point_name
from scam.advice.settings import Settings
from scam.estimation.batch_lbfgs import descend_together
from scam.estimation.minimise import Optimum
from scam.estimation.runtime import compiled
from scam.estimation.runtime.vmap_last import over_columns
from scam.fitting import programs
from scam.fitting.problem import Problem, build_problem
from scam.fitting.records import Arrays
from scam.fitting.search import find_optimum, parameter_box, search_directly, search_plan
from scam.fitting.variants import held_at
from scam.model.structure import Data, Structure

CHUNK = 40


def _drawn_parts(data: Data) -> tuple[Any, ...]:
    """The arrays in which replicates differ."""
    values = {name: stack.values for name, stack in data.observed.items()}
    return values, {name: each.centre for name, each in data.processes.items()}, data.priors


def _with_parts(data: Data, values: Any, centres: Any, priors: Any) -> Data:
    return data._replace(
        observed={name: data.observed[name]._replace(values=values[name]) for name in values},
        processes={name: data.processes[name]._replace(centre=centres[name]) for name in centres},
        priors=priors,
    )


def chunk_gradients(structure: Structure, vectors: Array, parts: Any, data: Data) -> Array:
    """``value_and_gradient`` for each row of ``vectors`` and of ``parts``, the drawn arrays."""
    leaves, tree = jax.tree.flatten(parts)

    def one(vector: Array, *own: Array) -> Array:
        replicate = _with_parts(data, *jax.tree.unflatten(tree, own))
        return programs.value_and_gradient(structure, vector, replicate)

    return over_columns(one, *(jnp.moveaxis(rows, 0, -1) for rows in (vectors, *leaves))).T


@compiled.seldom_run
def chunk_advice(
    static: programs.Static, vectors: Array, data: Data, settings: Settings
) -> dict[str, Any]:
    def one(vector: Array) -> dict[str, Any]:
        advice = programs.evaluate(static, vector, data, settings)[1]
        points = {name: root.or_nan() for name, root in advice.points.items()}
        return {"series": advice.series, "points": points}

    return jax.vmap(one)(vectors)


def advice_for(problem: Problem, vectors: np.ndarray) -> dict[str, Any]:
    """``series`` (draws, Y) and ``points`` (NaN where they do not exist) for rows of parameters."""
    given = (problem.model.data, problem.settings)
    return compiled.call_in_chunks(chunk_advice, problem.static, CHUNK, [vectors], *given)


def named_draws(problem: Problem, vectors: np.ndarray, advice: Mapping[str, Any]) -> Arrays:
    """``parameters`` (draws, parameters), each series (draws, years) and each point (draws,)."""
    model = problem.model
    points = by_point_name(problem.assessment.config, advice["points"])
    series = {name: advice["series"][name][:, : len(model.stock.years)].copy() for name in SERIES}
    for name in series.keys() & points.keys():
        series[name][np.isnan(points[name])] = np.nan
        series[f"annual_{name}"] = series.pop(name)
    parameters = model.parameters.natural(vectors)[:, model.parameters.present]
    return {"parameters": parameters, **dict(sorted(series.items())), **points}


def with_data(problem: Problem, data: Data) -> Problem:
    return replace(problem, model=replace(problem.model, data=data))


def holding(problem: Problem, held: dict[int, float]) -> Problem:
    """``problem`` with some parameters held at given values, by position."""
    if not held:
        return problem
    table = problem.model.parameters
    columns = {name: getattr(table, name).copy() for name in ("start", "lower", "upper", "free")}
    for name, column in columns.items():
        column[list(held)] = False if name == "free" else list(held.values())
    return replace(problem, model=replace(problem.model, parameters=replace(table, **columns)))


def changed_inputs(problem: Problem, inputs: Mapping[str, float]) -> Problem:
    """``problem`` with redrawn inputs, built again only if one is not simply a fixed parameter."""
    names = problem.model.parameters.names
    if all(key == "biology.natural_mortality_scale" and inputs[key] > 0 for key in inputs):
        return holding(problem, {names.index(key): np.log(inputs[key]) for key in inputs})
    changes: dict[str, Any] = {}
    for key, value in inputs.items():
        changes |= held_at(problem.assessment, key, value)
    return build_problem(problem.assessment.with_changes(changes))


def _confirm(problem: Problem, start: np.ndarray) -> Optimum:
    optimum = search_directly(problem, start)
    return optimum if optimum.convergence.converged else find_optimum(problem, best=optimum)


def refit_chunk(
    problems: Sequence[Problem], vector: np.ndarray, hessian: np.ndarray
) -> list[Optimum]:
    """The optima of up to ``CHUNK`` problems that differ only in draws and fixed parameters.

    ``vector`` and ``hessian`` are those of a fit near them all. Each optimum is judged on its
    own exact gradient and Hessian.
    """
    model, table = problems[0].model, problems[0].model.parameters
    starts = [np.where(table.free, vector, problem.model.parameters.start) for problem in problems]
    vectors = compiled.rows_of(np.array(starts), 0, CHUNK)
    if not table.random.any():
        each = [_drawn_parts(problem.model.data) for problem in problems]
        parts = compiled.rows_of(jax.tree.map(lambda *rows: np.array(rows), *each), 0, CHUNK)
        run = compiled.program(chunk_gradients, model.structure, vectors, parts, model.data)
        fixed = jax.device_put(jax.tree.leaves((parts, model.data)))

        def gradients_at(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            both = np.asarray(run(vectors, *fixed))
            return both[:, -1], both[:, :-1]

        tolerance = search_plan(problems[0]).aim
        vectors = descend_together(gradients_at, vectors, parameter_box(table), hessian, tolerance)
    return [_confirm(problem, start) for problem, start in zip(problems, vectors, strict=False)]
