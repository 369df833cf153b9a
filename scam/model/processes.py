"""The innovations of the random processes, and their one density.

``model/build/processes.py`` says which a model has, and how widely each varies.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.core.recruitment import expected_recruits
from scam.core.survivorship import survivorship
from scam.model import fields, recruits
from scam.model.population import State
from scam.model.states import f_process, survival_process
from scam.model.structure import EARLY_RECRUITS, F_AT_AGE, LATE_RECRUITS, SURVIVAL, Data, Structure


def _log_expected_numbers(structure: Structure, now: State, data: Data) -> Array:
    """What the penalty on the first year's log numbers expects of them, (A,)."""
    if structure.initial_penalty != "equilibrium":
        return jnp.log(data.deviations.initial_centre)
    total = now.rates.fishing[0] + now.rates.natural[0]
    alive = survivorship(total, plus_group=structure.plus_group)
    return now.population.log_expected[0] + jnp.log(alive)


def _recruitment(structure: Structure, now: State, data: Data) -> tuple[Array, Array]:
    settings, stock = data.deviations, now.population
    weight = data.processes["recruitment"].weight
    innovations, log_sd = stock.deviations, jnp.log(stock.sigma)
    if (scatter := recruits.correlated_scatter(structure, now.groups)) is not None:
        first = structure.recruits.first or structure.first_recruits_apart
        scaled, log_sd = fields.standardised(scatter, innovations[:, None], first=int(first))
        innovations, log_sd = scaled[:, 0] * stock.sigma, log_sd[:, 0]
    if structure.recruits.corrected_centre:
        innovations = innovations + stock.sigma**2 / 2
    terms = weight * settings.normalised * log_sd
    if structure.constants == "asap_full":
        terms = terms + settings.log_weight * stock.log_expected
    other = jnp.sum(jnp.where(settings.used > 0, terms, 0.0))
    if structure.sum_to_zero:
        # Only departures from their mean act on the stock. This pins the mean, at no cost.
        inside = settings.used if settings.window is None else settings.window.inside
        other = other + (now.groups["recruits"] @ inside) ** 2 / 2
    return innovations, other


def _deviations_again(structure: Structure, now: State, data: Data) -> tuple[Array, float]:
    return now.population.deviations, 0.0


def _initial_numbers(structure: Structure, now: State, data: Data) -> tuple[Array, Array | float]:
    if structure.initial == "on_curve":
        return now.groups["initial deviations"][None], 0.0
    expected = _log_expected_numbers(structure, now, data)
    is_asaps = structure.constants.startswith("asap")
    other = data.deviations.initial_log_weight * jnp.sum(expected) if is_asaps else 0.0
    return (jnp.log(now.population.numbers[0]) - expected)[None], other


def _f_changes(structure: Structure, now: State, data: Data) -> tuple[Array, float]:
    return jnp.einsum("kyp,kp->ky", data.fishing.changes, now.rates.log_f), 0.0


def _catchability_changes(structure: Structure, now: State, data: Data) -> tuple[Array, float]:
    return now.groups["drift"].reshape(len(structure.drifting_indices), -1), 0.0


# Each gives its innovations, and any further term of its component.
_PROCESSES: dict[str, Callable[[Structure, State, Data], tuple[Array, Array | float]]] = {
    "recruitment": _recruitment,
    EARLY_RECRUITS: _deviations_again,
    LATE_RECRUITS: _deviations_again,
    "initial numbers": _initial_numbers,
    "F changes": _f_changes,
    "catchability changes": _catchability_changes,
    SURVIVAL: survival_process,
    F_AT_AGE: f_process,
}


def innovations_of(
    name: str, structure: Structure, now: State, data: Data
) -> tuple[Array, Array | float]:
    """A process's innovations, in the shape of its ``Spread``, and any other term."""
    if name in _PROCESSES:
        return _PROCESSES[name](structure, now, data)
    (field,) = (field for field in structure.space.fields if field.name == name)
    innovations, log_sd = fields.innovations(structure.space, field, now.groups)
    return innovations, jnp.sum(data.processes[name].weight * log_sd)


def by_state(structure: Structure, now: State, data: Data) -> Array:
    """The standard normal innovation behind each state, as a grid; 0 where there is none."""
    space = structure.space
    found = jnp.zeros((space.rows, space.width))

    def of(name: str) -> Array:
        return innovations_of(name, structure, now, data)[0]

    if space.numbers:
        rows = slice(space.before - structure.lead_in_years, space.in_years.stop)
        found = found.at[rows, 0].set(of("recruitment") / now.population.sigma)
    if space.survival:
        found = found.at[space.in_years, 1 : space.numbers].set(of(SURVIVAL))
    if space.f_ages:
        found = found.at[space.in_years, space.f_columns].set(of(F_AT_AGE))
    for field in space.fields:
        found = found.at[np.array(field.rows), field.columns].set(of(field.name))
    return found


def negative_log_density(name: str, structure: Structure, now: State, data: Data) -> Array:
    """The sum of w (x - c)^2 / (2 sigma^2) over a process's innovations x, with its other term."""
    innovations, other = innovations_of(name, structure, now, data)
    centre, sigma, weight = data.processes[name]
    sigma = now.population.sigma if name == "recruitment" else sigma
    squares = jnp.where(weight > 0, (innovations - centre) / sigma, 0.0) ** 2
    return jnp.sum(weight * squares) / 2 + other


def first_recruits_are_own_parents(structure: Structure) -> bool:
    """Whether the first log recruits are a parameter that also moves their expected value."""
    in_equilibrium = structure.initial == "equilibrium" and not structure.first_recruits_apart
    return in_equilibrium and not structure.by_deviations and structure.curve != "mean"


def deviations_log_jacobian(structure: Structure, now: State) -> Array:
    """log |d deviations / d recruitment parameters|.

    Log recruits depend on earlier years alone, so the matrix is triangular with ones on its
    diagonal. The exception is a first year in equilibrium, whose parents are in proportion to its
    own recruits: its entry is 1 less the elasticity of the curve there.
    """
    if not first_recruits_are_own_parents(structure):
        return jnp.zeros(())
    curve = jax.tree.map(lambda part: part[0], now.population.of_parents)
    parents = now.population.parents[0]
    recruits, change = jax.jvp(
        lambda output: expected_recruits(structure.curve, output, curve), (parents,), (parents,)
    )
    return jnp.log1p(-change / recruits)
