"""The objective: negative log-likelihoods, penalties and priors, by component."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.model import measured, processes
from scam.model.distributions import distribution_of
from scam.model.distributions.base import Sample
from scam.model.population import State, natural_values
from scam.model.predictions import state
from scam.model.structure import Data, Stack, Structure

_SOFT_MAXIMUM_WEIGHT = 1000.0


def _of_stack(stack: Stack, now: State, data: Data) -> Array:
    """The weighted component of each observation in a stack."""
    observed = data.observed[stack.name]
    own = dict(observed.options)
    for name, is_log in stack.parameters:
        values = now.groups[stack.group(name)]
        own[name] = jnp.exp(values) if is_log else values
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
        if distribution == "beta":
            terms = (1 - a) * jnp.log(value) + (1 - b) * jnp.log1p(-value)
        else:
            terms = (((jnp.log(value) if distribution == "lognormal" else value) - a) / b) ** 2 / 2
        total = total + weight @ terms
    return total


def components(structure: Structure, now: State, data: Data, vector: Array) -> Array:
    """Each weighted component, in the order of ``Model.components``."""

    def penalty(name: str) -> Array:
        if name in processes.PROCESSES:
            return processes.negative_log_density(name, structure, now, data)
        return _priors(structure, data, vector) if name == "priors" else _f_maximum(now, data)

    of_data = (measured.negative_log_densities if structure.states else _of_stacks)(
        structure, now, data
    )
    return jnp.append(of_data, jnp.stack(list(map(penalty, structure.penalties)))) + data.offsets


def objective(structure: Structure, vector: Array, data: Data) -> Array:
    """The function that a fit minimises, of parameters on the scale of the search."""
    return jnp.sum(components(structure, state(structure, vector, data), data, vector))
