"""The observations of a model with F states: their predictions, spread and correlations.

The equations are those of Berg and Nielsen (2016); docs/state-space.md has them. Arrays are
(Y, B), with a column for each age of each series, or for its total.
"""

import math
from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import solve_triangular

from scam.core.catch import mean_survival
from scam.core.survivorship import survivors
from scam.model.groups import Groups, log_f_states
from scam.model.population import State
from scam.model.structure import Cell, Data, Structure


def _cells(structure: Structure) -> list[tuple[int, Cell]]:
    """Each column's series and cell. The catch is series 0."""
    return [(at, cell) for at, columns in enumerate(structure.measured) for cell in columns.cells]


def _log_sum(now: State, data: Data, cell: Cell, timing: Array) -> Array:
    """The log of a cell that sums several ages, or weighs them, (Y,)."""
    if cell.kind == "spawning_output":
        return jnp.log(now.population.spawning_output)
    numbers, fishing = now.population.numbers, now.rates.fishing
    total, ages = fishing + now.rates.natural, np.arange(numbers.shape[1])
    if cell.kind in ("catch", "average"):
        fish = numbers * mean_survival(total) * (fishing if cell.kind == "catch" else 1.0)
    elif cell.kind == "fishable_biomass":
        fish = survivors(numbers, total / 2) * fishing / jnp.sum(fishing, axis=1, keepdims=True)
    else:
        fish = survivors(numbers, timing * total)
    if cell.weight is not None:
        fish = fish * (data.biology.sizes[cell.weight] * data.biology.biomass_factor)
    return jnp.log(fish @ ((ages >= cell.first) & (ages <= cell.last)).astype(float))


def _log_fish(structure: Structure, now: State, data: Data) -> Array:
    """The log catch or abundance behind each cell. Those of one age are sums of logs."""
    cells, log_numbers = _cells(structure), now.population.log_numbers
    log_f = log_f_states(structure.space, now.groups)
    timing = jnp.pad(data.indices.timing, (1, 0))[np.array([series for series, _ in cells])]

    def picking(*kinds: str) -> np.ndarray:
        """The matrix (A, B) that gives the cells of one age, and of these kinds, that age."""
        chosen = [cell.first if cell.is_one_age and cell.kind in kinds else -1 for _, cell in cells]
        return (np.arange(log_numbers.shape[1])[:, None] == np.array([chosen])).astype(float)

    total = now.rates.fishing + now.rates.natural
    found = log_numbers @ picking("average", "at_time") - total @ (
        picking("at_time") * timing[None]
    )
    log_mean = jnp.log(mean_survival(total))
    if picking("average").any():
        found = found + log_mean @ picking("average")
    # The catch's cells come first, in the order of their ages.
    if len(caught := np.flatnonzero(picking("catch").any(axis=1))):
        log_catch = (log_numbers + log_f @ data.states.f_ages + log_mean)[
            :, caught[0] : caught[-1] + 1
        ]
        found = found + jnp.pad(log_catch, ((0, 0), (0, len(cells) - len(caught))))
    if summed := [at for at, (_, cell) in enumerate(cells) if not cell.is_one_age]:
        sums = [_log_sum(now, data, cells[at][1], timing[at]) for at in summed]
        found = found + jnp.stack(sums, axis=1) @ np.eye(len(cells))[summed]
    return found


def _by_cell(data: Data, name: str, values: Array) -> Array:
    """Each cell's value from a group of parameters, or 0; (1, B), or (Y, B) if it is by year."""
    return jnp.atleast_2d(data.measured.to_cells[name] @ values)


def log_predictions(structure: Structure, now: State, data: Data) -> Array:
    """log q + power log(fish), less the log multiplier of a catch."""
    groups, found = now.groups, _log_fish(structure, now, data)
    if len(groups["power"]):
        found = found * (1 + _by_cell(data, "power", groups["power"] - 1))
    if len(groups["catch multiplier"]):
        found = found - _by_cell(data, "catch multiplier", groups["catch multiplier"])
    if now.log_q.shape[1] > 1:
        series = np.array([at for at, _ in _cells(structure)])
        found = found + now.log_q.T @ np.eye(len(structure.measured))[1:, series]
    return found + _by_cell(data, "catchability", groups["catchability"])


def log_sd(groups: Groups, data: Data, log_predicted: Array) -> Array:
    """The log of each cell's standard deviation."""
    measured, own = data.measured, _by_cell(data, "observation sd", groups["observation sd"])
    found = measured.estimated * own + measured.given_log_sd
    if len(groups["extra sd"]):
        found = found + _by_cell(data, "extra sd", groups["extra sd"])
    if not len(groups["variance link"]):
        return found
    slope = _by_cell(data, "variance link", jnp.expm1(groups["variance link"]))
    variance = jax.nn.softplus(own + slope * log_predicted)
    return jnp.where(measured.linked > 0, jnp.log(variance) / 2, found)


def _unstructured(structure: Structure, groups: Groups) -> Iterator[tuple[slice, Array]]:
    """The columns of each series with unstructured correlations, and those correlations."""
    first = taken = 0
    for columns in structure.measured:
        count = len(columns.cells)
        if columns.correlation == "unstructured":
            below, pairs = np.tril_indices(count, -1), count * (count - 1) // 2
            root = jnp.eye(count).at[below].set(groups["loadings"][taken : taken + pairs])
            root, taken = root / jnp.linalg.norm(root, axis=1, keepdims=True), taken + pairs
            yield slice(first, first + count), root @ root.T
        first += count


def _shifted(values: Array, columns: int) -> Array:
    return jnp.pad(values[:, : values.shape[1] - columns], ((0, 0), (columns, 0)))


def whitened(
    structure: Structure, groups: Groups, data: Data, scaled: Array
) -> tuple[Array, Array]:
    """Each standardised error given the younger ages' of its year, and that log conditional sd.

    ``scaled`` has unit variances. Cells that are missing are passed over, which is the same as
    deleting their rows and columns from the correlations.
    """
    measured, size = data.measured, scaled.shape[1]
    found, log_spread = scaled, jnp.zeros(scaled.shape)
    if len(measured.previous):
        gaps = _by_cell(data, "distance", jnp.exp(groups["distance"]))
        rho, expected, distance = jnp.zeros(scaled.shape), jnp.zeros(scaled.shape), 0 * gaps
        for back, chosen in enumerate(measured.previous):
            distance = distance + _shifted(gaps, back)
            own = chosen * 0.5**distance
            rho, expected = rho + own, expected + own * _shifted(scaled, back + 1)
        log_spread = jnp.log1p(-(rho**2)) / 2
        found = (scaled - expected) * jnp.exp(-log_spread)
    for (columns, correlation), (patterns, of_year) in zip(
        _unstructured(structure, groups), measured.patterns, strict=True
    ):
        identity, placing = np.eye(len(correlation)), np.eye(size)[columns]
        both = patterns[:, :, None] * patterns[:, None, :]
        root = jnp.linalg.cholesky(jnp.where(both > 0, correlation[None], identity[None]))
        inverse = solve_triangular(root, jnp.broadcast_to(identity, root.shape), lower=True)
        change = jnp.einsum("pij,yj->ypi", inverse - identity[None], scaled[:, columns])
        found = found + jnp.sum(of_year[..., None] * change, axis=1) @ placing
        log_spread = log_spread + of_year @ jnp.log(jnp.diagonal(root, 0, 1, 2)) @ placing
    return found, log_spread


def negative_log_densities(structure: Structure, now: State, data: Data) -> Array:
    """The weighted component of each series, with 2 pi and with no Jacobian for the logs."""
    measured, predicted = data.measured, now.log_predicted
    spread = log_sd(now.groups, data, predicted)
    scaled = (jnp.log(measured.values) - predicted) * jnp.exp(-spread)
    errors, conditional = whitened(structure, now.groups, data, scaled)
    terms = errors**2 / 2 + (spread + conditional + math.log(2 * math.pi) / 2)
    series = np.eye(len(structure.measured))[[at for at, _ in _cells(structure)]]
    return jnp.sum(measured.weight * terms, axis=0) @ series


def of_missing_cells(now: State, data: Data) -> Array:
    """The summed log sd of the missing cells whose variance follows their prediction.

    SAM integrates such cells out beside the states, so this term shapes its mode and Hessian
    although it is no part of the likelihood.
    """
    if not len(now.groups.get("variance link", ())):
        return jnp.zeros(())
    return jnp.sum(data.measured.missing * log_sd(now.groups, data, now.log_predicted))
