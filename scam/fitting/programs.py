"""The functions that a fit compiles. Each takes what is static first, then only arrays."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.advice import per_recruit
from scam.advice.settings import Choices, Settings
from scam.advice.status import Advice, advise
from scam.core.recruitment import expected_recruits
from scam.estimation import derivatives
from scam.estimation.runtime import compiled
from scam.fitting.joint import programs_of
from scam.fitting.problem import Problem
from scam.fitting.state_errors import state_slopes
from scam.model import fields
from scam.model.build.model import Model
from scam.model.likelihood import components, objective
from scam.model.measured import log_sd
from scam.model.population import State
from scam.model.predictions import state
from scam.model.states import f_deviations, survival_deviations
from scam.model.structure import CATCHABILITY, MORTALITY, TOTALS, Data, Structure

Static = tuple[Structure, Choices]
CURVE_POINTS = 121
_SMALL_CELLS = 700
_CALLS_TO_COPY = 4  # Copying the data to the device pays only in a search of more than a step.


def cells(data: Data) -> int:
    """About the size of the model's largest array."""
    if data.measured is not None:
        return data.measured.values.size
    return data.observed[TOTALS].used.size * data.biology.maturity.shape[1]


@compiled.one_kernel
def value_and_gradient(structure: Structure, vector: Array, data: Data) -> Array:
    """The gradient with the value appended, as one array is quicker to fetch than two."""
    value, gradient = jax.value_and_grad(objective, argnums=1)(structure, vector, data)
    return jnp.append(gradient, value)


def hessian(structure: Structure, vector: Array, data: Data) -> Array:
    return derivatives.hessian(lambda at: objective(structure, at, data), vector, cells(data))


@compiled.one_kernel
def predictions(structure: Structure, vector: Array, data: Data) -> dict[str, Array]:
    """Each stack's predictions, and what else working out start values needs to know."""
    now = state(structure, vector, data)
    return {
        **now.predicted,
        "unfished_recruits": jnp.mean(now.population.curve.unfished_recruits),
        "natural_mortality": now.rates.natural,
        "numbers": now.population.numbers,
        "deviations": now.population.deviations,
        "parents": now.population.parents,
    }


@compiled.seldom_run
def first_look(structure: Structure, vector: Array, data: Data) -> dict[str, Array]:
    """The same for a model with F states."""
    now = state(structure, vector, data)
    return {
        "log_predicted": now.log_predicted,
        "natural_mortality": now.rates.natural,
        "parents": now.population.parents,
    }


def as_cohorts(structure: Structure) -> Structure:
    """A state-space model in which the older fish just follow from their recruits."""
    return replace(structure, states=structure.space._replace(survival=False))


def evaluate(static: Static, vector: Array, data: Data, settings: Settings) -> tuple[State, Advice]:
    """The model's state and the advice that follows, for use inside other programs."""
    now = state(static[0], vector, data)
    return now, advise(*static, now, data, settings)


def _curves(structure: Structure, advice: Advice, biomass_factor: Array) -> dict[str, Array]:
    """Equilibrium curves over a range of F that shows every point and year."""
    shown = [advice.points[name] for name in ("f_target", "f_limit", "f_0_1", "f_msy", "f_percent")]
    highest = [jnp.max(jnp.where(found, value, 0.0), initial=0.1) for value, found in shown]
    highest.append(jnp.max(jnp.where(advice.history.used, advice.series["full_f"], 0.0)))
    f = jnp.linspace(0.0, 1.2 * jnp.max(jnp.stack(highest)), CURVE_POINTS)
    steady = per_recruit.equilibrium(advice.schedule, structure.curve, advice.curve, f)
    return {
        "f": f,
        "fpr": per_recruit.fpr(advice.schedule, f),
        "ypr": per_recruit.ypr(advice.schedule, f),
        "recruits": steady.recruits,
        "spawning_output": steady.spawning_output,
        "yield": steady.total_yield * biomass_factor,
    }


def _varying(structure: Structure, now: State, data: Data) -> dict[str, Array]:
    """Whatever deviations and covariates make vary, each (Y, ...)."""
    kinds = {each.kind for each in structure.space.fields} | {
        each.kind for each in structure.effects
    }
    found, years = {}, structure.space.years
    if yearly := now.rates.curves.yearly:
        found["selectivity"] = jnp.stack(yearly, axis=1)
    if MORTALITY in kinds:
        found["natural_mortality"] = now.rates.natural
    if CATCHABILITY in kinds:
        found["catchability"] = jnp.exp(now.log_q.T)
    if effects := fields.effects(structure, now.groups, data):
        found["effects"] = jnp.exp(jnp.stack([own[-years:] for own in effects], axis=1))
    return found


def _lengths(now: State) -> dict[str, Array]:
    """The mean and standard deviation of length, each (curves, Y, A)."""
    shape, curves = now.rates.natural.shape, now.rates.lengths
    return {
        name: jnp.stack([jnp.broadcast_to(getattr(each, name), shape) for each in curves])
        for name in ("mean", "sd")
    }


def _length_selectivity(now: State, data: Data) -> dict[str, Array]:
    """Each block's selectivity at the middles of the cells; NaN unless it is by length."""
    values = now.rates.curves.by_length
    is_flat = jnp.all(values == 1, axis=1, keepdims=True)
    return {"lengths": data.lengths.middles, "values": jnp.where(is_flat, jnp.nan, values)}


@compiled.seldom_run
def outputs(
    static: Static, vector: Array, factor: Array, data: Data, settings: Settings
) -> dict[str, Any]:
    """Everything that a fit reports, with variances from the covariance ``factor``."""
    structure = static[0]

    def estimates(at: Array) -> tuple[dict[str, Any], tuple[State, Advice]]:
        now, advice = evaluate(static, at, data, settings)
        return {
            "series": advice.series,
            "points": {name: point.value for name, point in advice.points.items()},
            "numbers": now.population.numbers[structure.lead_in_years :],
            "fishing_mortality": now.rates.fishing,
            "fleet_f": now.rates.fleet_f,
            "selectivity": now.rates.curves.blocks,
            "yearly": {s.name: now.predicted[s.name] for s in structure.stacks if not s.is_binned},
            **({"measured": jnp.exp(now.log_predicted)} if structure.measured else {}),
            **({"varying": _varying(structure, now, data)} if structure.states else {}),
            **({"lengths": _lengths(now)} if structure.length_curves else {}),
        }, (now, advice)

    values, linear, (now, advice) = jax.linearize(estimates, vector, has_aux=True)
    schedule = {key: value for key, value in vars(advice.schedule).items() if key != "plus_group"}
    most = jnp.max(now.population.spawning_output * data.deviations.used)
    spawners = 1.1 * most * np.linspace(1e-6, 1.0, CURVE_POINTS)
    of_states: dict[str, Any] = {}
    if structure.states and structure.states.survival:
        of_states["state_slopes"] = state_slopes(structure, linear, len(vector))
        of_states["survival_deviations"] = survival_deviations(structure, now, data)
    if structure.measured:
        of_states["measured_sd"] = jnp.exp(log_sd(now.groups, data, now.log_predicted))
        of_states["f_deviations"] = f_deviations(structure, now, data)
    if now.rates.curves.by_length is not None:
        of_states["length_selectivity"] = _length_selectivity(now, data)
    return {
        **of_states,
        "estimate": values,
        "variance": derivatives.delta_variances(linear, factor, cells(data)),
        "found": {name: point.found for name, point in advice.points.items()},
        "components": components(structure, now, data, vector),
        "predicted": now.predicted,
        "natural_mortality": now.rates.natural,
        "parents": now.population.parents[structure.lead_in_years :],
        "expected_recruits": jnp.exp(now.population.log_expected[structure.lead_in_years :]),
        "recruitment_curve": {
            "spawning_output": spawners,
            "recruits": expected_recruits(structure.curve, spawners, advice.curve),
        },
        "schedule": schedule,
        "unfished_per_recruit": per_recruit.unfished_per_recruit(advice.schedule),
        "history": advice.history._asdict(),
        "curve": advice.curve._asdict(),
        "curves": _curves(structure, advice, data.biology.biomass_factor),
    }


def optimised_outputs(static: Static, *arguments: Any) -> dict[str, Any]:
    return outputs(static, *arguments)


def outputs_for(data: Data) -> Any:
    """``outputs``, optimised for a penalised model so small that it is a quarter of each fit."""
    return optimised_outputs if cells(data) <= _SMALL_CELLS and not data.states else outputs


def factor_shape(model: Model) -> tuple[int, int]:
    """That of the covariance factor which ``outputs`` takes. Banded states have no columns."""
    table, space = model.parameters, model.structure.states
    return len(table.names), len(table.names) - int(
        table.is_state.sum() if space and space.survival else 0
    )


def compile_ahead(problem: Problem) -> None:
    """Compile what a fit needs, side by side, unless this process has done so already."""
    model, structure = problem.model, problem.model.structure
    arguments = (structure, np.zeros(len(model.parameters.names)), model.data)
    own = [(each, structure) for each in (hessian, value_and_gradient, predictions)]
    if structure.states:
        own = [
            (first_look, structure) if structure.measured else (predictions, as_cohorts(structure))
        ]
    factor = np.broadcast_to(np.float64(0), factor_shape(model))
    compiled.prepare(
        *(programs_of(model) if model.parameters.random.any() or structure.states else ()),
        *((*each, *arguments[1:]) for each in own),
        (
            outputs_for(model.data),
            problem.static,
            arguments[1],
            factor,
            model.data,
            problem.settings,
        ),
    )


class ModelObjective:
    """A model's objective for given data, compiled."""

    def __init__(self, structure: Structure, data: Data, size: int) -> None:
        self._arguments = (structure, np.zeros(size), data)
        self._leaves = jax.tree.leaves(data)
        self._calls = 0
        self._programs: dict[Any, Any] = {}

    def run(self, function: Any, vector: np.ndarray) -> Any:
        if function not in self._programs:
            self._programs[function] = compiled.program(function, *self._arguments)
        self._calls += 1
        if self._calls == _CALLS_TO_COPY:
            self._leaves = jax.device_put(self._leaves)
        return self._programs[function](vector, *self._leaves)

    def gradient(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        both = np.asarray(self.run(value_and_gradient, vector))
        return float(both[-1]), both[:-1]

    def hessian(self, vector: np.ndarray) -> np.ndarray:
        return np.asarray(self.run(hessian, vector))

    def predictions(self, vector: np.ndarray) -> dict[str, np.ndarray]:
        return {name: np.asarray(part) for name, part in self.run(predictions, vector).items()}
