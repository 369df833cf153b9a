"""From the population to the observations that it predicts."""

from importlib import import_module

import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.core.catch import baranov_catch
from scam.core.survivorship import survivors
from scam.model.catchability import log_catchability
from scam.model.groups import Groups, split
from scam.model.lengths import in_cells
from scam.model.measured import log_predictions
from scam.model.population import State, population
from scam.model.rates import rates
from scam.model.selectivity import selectivity_of
from scam.model.structure import Data, Stack, Structure


def _owners(structure: Structure, data: Data) -> np.ndarray:
    """The row of ``Fishing.blocks`` that each series has."""
    fleets, indices = len(data.fishing.fished), len(data.indices.timing)
    return np.array([*range(fleets), *structure.discarding, *range(fleets, fleets + indices)])


def _selected(structure: Structure, data: Data, now: State, series: np.ndarray) -> Array:
    """The fish at age behind some series, (series, Y, A), per unit of F or of catchability.

    Leaving F out keeps the ages of a catch defined even where F is zero.
    """
    fishing, mortality, fleets = data.fishing, now.rates, len(now.rates.fleet_f)
    catches, owners = fleets + len(structure.discarding), _owners(structure, data)
    numbers = now.population.numbers[structure.lead_in_years :]
    selectivity = selectivity_of(structure, data, mortality.curves, owners[series])
    if structure.discarding:
        is_landed = (series[:, None] == np.array([structure.discarding])).astype(float)
        is_discarded = (series[:, None] == np.arange(fleets, catches)[None]).astype(float)
        kept = (1 - is_discarded.sum(axis=1))[:, None, None] - jnp.tensordot(
            is_landed, fishing.released, 1
        )
        dying = jnp.tensordot(is_discarded * fishing.release_mortality[None], fishing.released, 1)
        selectivity = selectivity * (kept + dying)
    total = mortality.fishing + mortality.natural
    mean_numbers = baranov_catch(numbers, 1.0, total)[None]
    if (series < catches).all():
        return selectivity * mean_numbers
    timing = jnp.pad(data.indices.timing, (catches, 0))[series, None, None]
    averaged = jnp.pad(data.indices.averaged, (catches, 0), constant_values=True)[series]
    if (first := now.population.first_total) is not None:
        total = jnp.concatenate([first[None], total[1:]])
    at_the_time = survivors(numbers[None], timing * total[None])
    return selectivity * jnp.where(averaged[:, None, None], mean_numbers, at_the_time)


def _by_length(
    structure: Structure, now: State, data: Data, stack: Stack, row: int, fish: Array
) -> Array:
    """One length composition's ``fish`` (Y, A), in its bins."""
    observed, selectivity = data.observed[stack.name], None
    if stack.selected[row]:
        membership = data.fishing.blocks[_owners(structure, data)[stack.series[row]]]
        selectivity = membership[:, :-1] @ now.rates.curves.by_length + membership[:, -1:]
    parts = [
        in_cells(fish, now.rates.lengths[curve].key, selectivity)
        * (observed.curves[row, :, curve, None] if len(stack.curves[row]) > 1 else 1.0)
        for curve in stack.curves[row]
    ]
    return sum(parts[1:], parts[0]) @ observed.from_cells[row]


def _summed(
    structure: Structure, now: State, data: Data, stack: Stack, rows: list[int], fish: Array
) -> Array:
    """The ``fish`` of some of a stack's rows, weighed and summed into bins."""
    to_bins = data.observed[stack.name].to_bins[np.array(rows)]
    sizes = data.biology.sizes * data.biology.biomass_factor
    weights: Array | float = 1.0
    if any(stack.weights[row] is not None for row in rows):
        chosen = (stack.weights[row] for row in rows)
        weights = jnp.stack([jnp.ones_like(sizes[0]) if at is None else sizes[at] for at in chosen])
    if stack.curves:
        each = zip(rows, fish * (weights * to_bins[:, None, :, 0]), strict=True)
        return jnp.stack([_by_length(structure, now, data, stack, *own) for own in each])
    if not stack.mixes_ages:
        return fish * (weights * jnp.sum(to_bins, axis=1)[:, None])
    if to_bins.shape[2] == 1:
        return jnp.sum(fish * (weights * to_bins[:, None, :, 0]), axis=-1, keepdims=True)
    return jnp.einsum("nya,nab->nyb", fish * weights, to_bins)


def _predicted(structure: Structure, now: State, data: Data) -> dict[str, Array]:
    # Series that serve the same stacks are computed together and apart from the rest, as slicing
    # large arrays slows the Hessian.
    alike: dict[tuple[Stack, ...], list[int]] = {}
    for series in structure.stacks[0].series:
        served = tuple(stack for stack in structure.stacks if series in stack.series)
        alike.setdefault(served, []).append(series)
    sums = dict[Stack, Array]()
    for stacks, members in alike.items():
        fish = _selected(structure, data, now, np.array(members))
        for stack in stacks:
            rows, count = [stack.series.index(series) for series in members], len(stack.series)
            part = _summed(structure, now, data, stack, rows, fish)
            if len(rows) < count:
                part = jnp.tensordot(np.eye(count)[:, rows], part, 1)
            sums[stack] = sums[stack] + part if stack in sums else part
    kinds = {stack: import_module(f"scam.model.observations.{stack.kind}") for stack in sums}
    found = {stack.name: kinds[stack].predict(structure, now, sums[stack]) for stack in sums}
    pools = {name: each.pooling for name, each in data.observed.items() if each.pooling is not None}
    return found | {name: pooling @ found[name] for name, pooling in pools.items()}


def state_of(structure: Structure, groups: Groups, data: Data) -> State:
    """The population and its predictions, for parameters on the scale of the search."""
    mortality = rates(structure, groups, data)
    stock = population(structure, groups, data, mortality)
    now = State(groups, mortality, stock, log_catchability(structure, groups, data), {})
    if structure.measured:
        return now._replace(log_predicted=log_predictions(structure, now, data))
    return now._replace(predicted=_predicted(structure, now, data))


def state(structure: Structure, vector: Array, data: Data) -> State:
    """The same, from the whole vector."""
    return state_of(structure, split(structure, vector), data)
