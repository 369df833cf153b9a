"""The objective: negative log-likelihoods, penalties and priors, by component."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.model import fields, measured, processes
from scam.model.distributions import distribution_of
from scam.model.distributions.base import Sample
from scam.model.groups import natural_values
from scam.model.population import State
from scam.model.predictions import state
from scam.model.structure import COVARIATE, Data, Stack, Structure

_SOFT_MAXIMUM_WEIGHT = 1000.0
_FROM_SCALE = {"log": jnp.exp, "tanh": jnp.tanh}


def _of_stack(stack: Stack, now: State, data: Data) -> Array:
    """The weighted component of each observation in a stack."""
    observed = data.observed[stack.name]
    own = dict(observed.options)
    for name, scale in stack.parameters:
        values = now.groups[stack.group(name)]
        own[name] = _FROM_SCALE[scale](values) if scale else values
    sample = Sample(
        observed.values,
        jnp.where(observed.used[..., None], now.predicted[stack.name], 1.0),
        observed.precision[..., None],
        observed.used,
        {name: values[:, None, None] for name, values in own.items()},
    )
    by_year = distribution_of(stack.distribution).negative_log_density(sample)
    return jnp.sum(observed.weight[:, None] * observed.used * by_year, axis=1)


def _of_stacks(structure: Structure, now: State, data: Data) -> Array:
    found = jnp.concatenate([_of_stack(stack, now, data) for stack in structure.stacks])
    order = np.argsort([at for stack in structure.stacks for at in stack.components])
    return jnp.dot(np.eye(len(order))[order], found) if (np.diff(order) < 0).any() else found


def _f_maximum(now: State, data: Data) -> Array:
    fleet_f = now.rates.fleet_f
    largest = fleet_f * jnp.max(now.rates.selectivity, axis=-1)
    return _SOFT_MAXIMUM_WEIGHT * jnp.sum(jnp.maximum(largest - data.fishing.soft_maximum, 0) ** 2)


def _priors(structure: Structure, data: Data, vector: Array) -> Array:
    total = jnp.zeros(())
    for (distribution, at), (a, b, weight) in zip(structure.priors, data.priors, strict=True):
        positions = np.array(at)
        value = natural_values(vector[positions], np.array(structure.log_scale)[positions])
        value = value * np.array([dict(structure.units).get(position, 1.0) for position in at])
        if distribution == "beta":
            terms = (1 - a) * jnp.log(value) + (1 - b) * jnp.log1p(-value)
        else:
            terms = (((jnp.log(value) if distribution == "lognormal" else value) - a) / b) ** 2 / 2
        total = total + weight @ terms
    return total


def _others(structure: Structure, now: State, data: Data, vector: Array) -> dict[str, Array]:
    """The components that follow those of the fish data, by name."""
    found = {
        name: processes.negative_log_density(name, structure, now, data) for name in data.processes
    }
    for field in structure.fields(COVARIATE):
        errors, log_sd = fields.observation_errors(structure.space, field, now.groups, data)
        weight = data.states.covariates[field.owner].weight
        found[f"{field.name} values"] = weight @ (errors**2 / 2 + log_sd)
    if "priors" in structure.penalties:
        found["priors"] = _priors(structure, data, vector)
    if "F maximum" in structure.penalties:
        found["F maximum"] = _f_maximum(now, data)
    return found


def _of_data(structure: Structure, now: State, data: Data) -> Array:
    function = measured.negative_log_densities if structure.measured else _of_stacks
    return function(structure, now, data)


def components(structure: Structure, now: State, data: Data, vector: Array) -> Array:
    """Each weighted component, in the order of ``Model.components``."""
    others = _others(structure, now, data, vector)
    ordered = jnp.stack([others[name] for name in structure.penalties])
    return jnp.append(_of_data(structure, now, data), ordered) + data.offsets


def two_parts(structure: Structure, now: State, data: Data, vector: Array) -> tuple[Array, Array]:
    """Their sum in two parts: that of what is observed, and that of the processes.

    The first ties together only the states of one year, or nearly so.
    """
    others = _others(structure, now, data, vector)
    of_processes = sum((others.pop(name) for name in data.processes), jnp.sum(data.offsets))
    return sum(others.values(), jnp.sum(_of_data(structure, now, data))), of_processes


def objective(structure: Structure, vector: Array, data: Data) -> Array:
    """The function that a fit minimises, of parameters on the scale of the search."""
    return jnp.sum(components(structure, state(structure, vector, data), data, vector))
