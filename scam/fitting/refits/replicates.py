"""Refits of one model to many data sets, a chunk at a time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.advice.settings import Settings
from scam.estimation.batch_lbfgs import descend_together
from scam.estimation.minimise import Optimum
from scam.estimation.runtime import compiled
from scam.estimation.runtime.vmap_last import over_columns
from scam.fitting import programs
from scam.fitting.problem import Problem
from scam.fitting.search import find_optimum, parameter_box, search_from, search_plan
from scam.model.structure import Data, Structure

CHUNK = 40


def _drawn_parts(data: Data) -> tuple[Any, ...]:
    """The arrays in which replicates differ."""
    return data.totals.observed, data.compositions.observed, data.centres, data.priors


def _with_parts(data: Data, totals: Array, proportions: Array, centres: Any, priors: Any) -> Data:
    return data._replace(
        totals=data.totals._replace(observed=totals),
        compositions=data.compositions._replace(observed=proportions),
        centres=centres,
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
        return {
            "series": advice.series,
            "points": {k: root.or_nan() for k, root in advice.points.items()},
        }

    return jax.vmap(one)(vectors)


def _filled(rows: Sequence[np.ndarray]) -> np.ndarray:
    """Rows stacked to a whole chunk, so that one compiled program serves every chunk."""
    return np.array([*rows, *[rows[-1]] * (CHUNK - len(rows))])


def advice_for(problem: Problem, vectors: np.ndarray) -> dict[str, Any]:
    """``series`` (draws, Y) and ``points`` (NaN where they do not exist) for rows of parameters."""
    static, parts = (problem.model.structure, problem.choices), []
    for first in range(0, len(vectors), CHUNK):
        chunk = _filled(list(vectors[first : first + CHUNK]))
        parts.append(
            compiled.call(chunk_advice, static, chunk, problem.model.data, problem.settings)
        )
    return jax.tree.map(lambda *pieces: np.concatenate(pieces)[: len(vectors)], *parts)


def with_data(problem: Problem, data: Data, held: dict[int, float] | None = None) -> Problem:
    """``problem`` with other data, and with some parameters held at given values, by position."""
    table = problem.model.parameters
    if held:
        columns = {name: getattr(table, name).copy() for name in ("start", "lower", "upper")}
        for column in columns.values():
            column[list(held)] = list(held.values())
        free = table.free.copy()
        free[list(held)] = False
        table = replace(table, free=free, **columns)
    return replace(problem, model=replace(problem.model, data=data, parameters=table))


def _confirm(problem: Problem, start: np.ndarray) -> Optimum:
    plan = replace(search_plan(problem), search="direct")
    optimum = search_from(problem, start, plan)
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
    if not problems[0].assessment.config.recruitment.is_integrated:
        each = [_drawn_parts(problem.model.data) for problem in problems]
        parts = jax.tree.map(lambda *rows: _filled(rows), *each)
        run = compiled.program(chunk_gradients, model.structure, _filled(starts), parts, model.data)
        fixed = jax.device_put(jax.tree.leaves((parts, model.data)))

        def gradients_at(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            both = np.asarray(run(vectors, *fixed))
            return both[:, -1], both[:, :-1]

        tolerance = search_plan(problems[0]).aim
        starts = list(
            descend_together(
                gradients_at, _filled(starts), parameter_box(table), hessian, tolerance
            )
        )
    return [_confirm(problem, start) for problem, start in zip(problems, starts, strict=False)]
