"""Length at age, and the lengths of a series' fish. docs/lengths.md has the equations."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.core.growth import between_lengths, von_bertalanffy
from scam.model.groups import Groups
from scam.model.structure import Data, Structure


class LengthAtAge(NamedTuple):
    """One curve. Its first axis is Y, or 1 if it is the same in every year."""

    mean: Array  # (Y, A)
    sd: Array  # (Y, A)
    key: Array  # (Y, A, cells) the share of each age in each cell of length


def length_at_age(structure: Structure, groups: Groups, data: Data) -> tuple[LengthAtAge, ...]:
    """Each curve's lengths: normal with a constant CV, and cut off at 0."""
    grid, found = data.lengths, []
    ages = structure.first_age + np.arange(data.biology.maturity.shape[1])
    for at, is_given in enumerate(structure.length_curves):
        mean = grid.means[at]
        if not is_given:
            log_size, log_rate, age_at_zero = groups["growth"][3 * at : 3 * at + 3]
            times = ages[None] + grid.times[at]
            mean = von_bertalanffy(times, jnp.exp(log_size), jnp.exp(log_rate), age_at_zero)
        cv = jnp.exp(groups["length cv"][at])
        shares, positive = between_lengths(grid.edges, mean, cv * mean), above_zero(1.0, cv)
        found.append(LengthAtAge(mean, cv * mean, shares / positive))
    return tuple(found)


def above_zero(mean: Array | float, sd: Array) -> Array:
    """The share of a normal length that is positive."""
    return between_lengths(np.zeros(1), mean, sd)[..., 0]


def in_cells(fish: Array, key: Array, selectivity: Array | None) -> Array:
    """The ``fish`` at age, (Y, A), by cell of length, (Y, cells).

    A ``selectivity`` by length, (Y, cells), takes the longer or the shorter fish of each age.
    """

    def product(subscripts: str, values: Array) -> Array:
        if len(key) > 1:
            return jnp.einsum(f"yac,{subscripts}", key, values)
        return jnp.einsum(f"ac,{subscripts}", key[0], values)

    if selectivity is None:
        return product("ya->yc", fish)
    return product("ya->yc", fish / (product("yc->ya", selectivity) + 1e-60)) * selectivity
