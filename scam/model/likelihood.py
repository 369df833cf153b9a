"""The objective: negative log-likelihoods, penalties and priors, by component."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.core.survivorship import survivorship
from scam.model import distributions
from scam.model.build.model import penalty_names
from scam.model.population import natural_values
from scam.model.predictions import State, state
from scam.model.structure import Data, Penalised, Structure

_SOFT_MAXIMUM_WEIGHT = 1000.0
_ASAP_SMALLEST = 1e-15


def total_residuals(now: State, data: Data) -> Array:
    """Standardised residuals of landings, discards and indices, (S, Y); zero where not fitted."""
    totals = data.totals
    used = totals.weight > 0
    residuals = distributions.lognormal_residual(
        totals.observed,
        jnp.where(used, now.totals, 1.0),
        totals.sigma,
        totals.constant[:, None],
        totals.bias_correction,
    )
    return jnp.where(used, residuals, 0.0)


def _compositions(structure: Structure, now: State, data: Data) -> Array:
    settings = data.compositions
    constant = (settings.constant[:, None] * settings.bins)[:, None]
    smallest = (
        distributions.SMALLEST_PROPORTION if structure.constants == "none" else _ASAP_SMALLEST
    )
    by_year = distributions.multinomial(
        settings.observed, now.compositions, settings.sample_size, constant, smallest
    )
    if (rows := np.array(structure.dirichlet, int)).size:
        overdispersed = distributions.dirichlet_multinomial(
            settings.observed[rows],
            now.compositions[rows],
            settings.sample_size[rows],
            jnp.exp(now.groups["theta"])[:, None],
        )
        by_year = by_year.at[rows].set(overdispersed)
    return settings.weight * jnp.sum(by_year, axis=1)


def _log_expected_numbers(structure: Structure, now: State, data: Data) -> Array:
    """What the penalty on the first year's log numbers expects of them, (A,)."""
    if structure.initial_penalty != "equilibrium":
        return jnp.log(data.deviations.initial_centre)
    total = now.rates.fishing[0] + now.rates.natural[0]
    alive = survivorship(total, plus_group=structure.plus_group)
    return now.population.log_expected[0] + jnp.log(alive)


def departures(structure: Structure, now: State, data: Data) -> Penalised:
    """How far each term of the normal penalties is from its centre."""
    centres, stock = data.centres, now.population
    found = centres._replace(
        recruitment=stock.deviations, drift=now.groups["drift"].reshape(centres.drift.shape)
    )
    if structure.initial_penalty:
        expected = _log_expected_numbers(structure, now, data)
        found = found._replace(initial=jnp.log(stock.numbers[0]) - expected)
    if structure.f_changes:
        changes = jnp.einsum("kyp,kp->ky", data.fishing.changes, now.rates.log_f)
        found = found._replace(f_changes=changes)
    return Penalised(*(value - centre for value, centre in zip(found, centres, strict=True)))


def _recruitment(structure: Structure, now: State, data: Data, vector: Array) -> Array:
    settings, stock = data.deviations, now.population
    standardised = departures(structure, now, data).recruitment / stock.sigma
    terms = settings.weight * (standardised**2 / 2 + settings.normalised * jnp.log(stock.sigma))
    if structure.constants == "asap_full":
        terms = terms + settings.log_weight * stock.log_expected
    total = jnp.sum(jnp.where(settings.used > 0, terms, 0.0))
    if structure.sum_to_zero:
        # Only departures from their mean act on the stock. This pins the mean, at no cost.
        total = total + (now.groups["recruits"] @ settings.used) ** 2 / 2
    return total


def _initial_numbers(structure: Structure, now: State, data: Data, vector: Array) -> Array:
    settings = data.deviations
    penalty = (
        settings.initial_precision * jnp.sum(departures(structure, now, data).initial ** 2) / 2
    )
    if structure.constants == "none":
        return penalty
    expected = _log_expected_numbers(structure, now, data)
    return penalty + settings.initial_log_weight * jnp.sum(expected)


def _f_changes(structure: Structure, now: State, data: Data, vector: Array) -> Array:
    return jnp.sum(departures(structure, now, data).f_changes ** 2) / 2


def _f_maximum(structure: Structure, now: State, data: Data, vector: Array) -> Array:
    fleet_f = now.rates.fleet_f
    largest = fleet_f * jnp.max(now.rates.selectivity, axis=-1)
    return _SOFT_MAXIMUM_WEIGHT * jnp.sum(jnp.maximum(largest - data.fishing.soft_maximum, 0) ** 2)


def _catchability_changes(structure: Structure, now: State, data: Data, vector: Array) -> Array:
    steps = departures(structure, now, data).drift
    return data.totals.drift_precision @ jnp.sum(steps**2, axis=1) / 2


def _priors(structure: Structure, now: State, data: Data, vector: Array) -> Array:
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


_PENALTIES = {
    "recruitment": _recruitment,
    "initial numbers": _initial_numbers,
    "F changes": _f_changes,
    "F maximum": _f_maximum,
    "catchability changes": _catchability_changes,
    "priors": _priors,
}


def components(structure: Structure, now: State, data: Data, vector: Array) -> Array:
    """Each weighted component, in the order of ``Model.components``."""
    totals = jnp.sum(data.totals.weight * total_residuals(now, data) ** 2, axis=1) / 2
    penalties = [
        _PENALTIES[name](structure, now, data, vector) for name in penalty_names(structure)
    ]
    parts = [totals, _compositions(structure, now, data), jnp.stack(penalties)]
    return jnp.concatenate(parts) + data.offsets


def objective(structure: Structure, vector: Array, data: Data) -> Array:
    """The function that a fit minimises, of parameters on the scale of the search."""
    return jnp.sum(components(structure, state(structure, vector, data), data, vector))
