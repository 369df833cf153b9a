"""From parameters to selectivity, F and M. docs/model.md has the equations."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.config.selectivity import CURVES, group_name
from scam.core import selectivity as curves
from scam.core.mortality import boudreau_dickie
from scam.core.per_recruit import spawning_per_recruit
from scam.model import fields
from scam.model.groups import Groups, log_f_states, natural_values
from scam.model.structure import MORTALITY, SELECTIVITY, Biology, Data, Field, Structure


class Curves(NamedTuple):
    """Selectivity at age."""

    blocks: Array  # (blocks, A), without any deviations
    yearly: tuple[Array, ...]  # (Y, A) for each block that has them


class Rates(NamedTuple):
    """Mortality and life history over the Y years of the data. Shapes are as in ``structure``."""

    curves: Curves
    selectivity: Array  # (K, Y, A) of the fleets
    log_f: Array  # (K, Y), meaningless in years of zero catch
    fleet_f: Array  # (K, Y) fully selected
    landed: Array  # (K, Y, A) landed F per unit of fleet_f
    killed: Array  # (K, Y, A) the same with dead discards
    fishing: Array  # (Y, A) total F
    natural: Array  # (Y, A)
    output_per_fish: Array  # (Y, A) spawning output, with the year's own fecundity
    unfished_per_recruit: Array  # (Y,) phi0, with the year's own biology


def _at_age(structure: Structure, form: str, rescale: bool, values: Array, count: int) -> Array:
    """Selectivity (rows, A), from rows of a form's parameters."""
    if form == "by_age":
        return values
    ages = structure.first_age + np.arange(count, dtype=float)[None, :]
    log_curve = getattr(curves, f"log_{form}")(ages, *jnp.split(values, values.shape[1], axis=1))
    return curves.scaled_to_maximum(log_curve) if rescale else jnp.exp(log_curve)


def _varied(
    structure: Structure, field: Field, form: str, values: Array, groups: Groups, count: int
) -> Array:
    """A block's parameters in each year, with deviations on the logit of their range.

    That is 0 to 1 by age. An age at half selection lies between the year before the first age and
    the last, and one over a slope between 0 and the number of ages, as in WHAM.
    """
    to_parameters = np.eye(len(values))[list(field.targets)]
    if field.width == 1:
        to_parameters = to_parameters.sum(axis=0, keepdims=True)
    shifts, values = fields.by_year(structure.space, field, groups) @ to_parameters, values[None]
    if form == "by_age":
        return values * jnp.exp(fields.log_gain(values, shifts))
    is_slope, least = (
        np.array([[name.endswith("slope") for name in CURVES[form]]]),
        structure.first_age - 1,
    )
    span = jnp.where(is_slope, 1 / jnp.where(is_slope, values, 1.0), values - least)
    gain = fields.log_gain(span / count, shifts)
    return jnp.where(is_slope, values * jnp.exp(-gain), least + span * jnp.exp(gain))


def _curves(structure: Structure, groups: Groups, count: int) -> Curves:
    found, yearly = list[Array](), dict[int, Array]()
    for form, rescale in structure.selectivity:
        name, first = group_name(form, rescale), sum(map(len, found))
        values = groups[name]
        if (is_log := structure.is_log(name)).any():
            values = natural_values(values, is_log)
        values = values.reshape(-1, count if form == "by_age" else len(CURVES[form]))
        found.append(_at_age(structure, form, rescale, values, count))
        for field in structure.fields(SELECTIVITY):
            if 0 <= (row := field.owner - first) < len(values):
                varied = _varied(structure, field, form, values[row], groups, count)
                yearly[field.owner] = _at_age(structure, form, rescale, varied, count)
    stacked = jnp.concatenate(found)
    for block, age in structure.pooled_blocks:
        stacked = stacked.at[block, age + 1 :].set(stacked[block, age])
        if block in yearly:
            yearly[block] = yearly[block].at[:, age + 1 :].set(yearly[block][:, age, None])
    return Curves(stacked, tuple(yearly[field.owner] for field in structure.fields(SELECTIVITY)))


def selectivity_of(structure: Structure, data: Data, known: Curves, owners: np.ndarray) -> Array:
    """Selectivity (owners, Y, A), for some rows of ``Fishing.blocks``."""
    membership, blocks = data.fishing.blocks[owners], known.blocks
    varying = structure.fields(SELECTIVITY)
    if varying:
        blocks = (
            blocks * ~np.isin(np.arange(len(blocks)), [each.owner for each in varying])[:, None]
        )
    found = membership[..., :-1] @ blocks + membership[..., -1:]
    for field, curve in zip(varying, known.yearly, strict=True):
        if np.isin(owners, field.users).any():
            found = found + membership[..., field.owner, None] * curve[None]
    return found


def output_per_fish(biology: Biology, size: Array) -> Array:
    """Spawning output per fish, (Y, A), from eggs or weight per mature female."""
    return biology.female_fraction * biology.maturity * size * biology.spawning_factor


def mortality_before_spawning(shares: Any, fishing: Array | float, natural: Array) -> Array:
    """The part of F and M before spawning, by the shares of a ``Biology`` or a ``Schedule``."""
    return shares.fishing_before_spawning * fishing + shares.natural_before_spawning * natural


def _by_selectivity(structure: Structure, groups: Groups, data: Data) -> tuple[Any, ...]:
    """The fishing part of ``Rates``. F at age is the sum over fleets of f s (1 - r + r d)."""
    fishing, fleets = data.fishing, len(data.fishing.fished)
    known = _curves(structure, groups, data.biology.maturity.shape[1])
    selectivity = selectivity_of(structure, data, known, np.arange(fleets))
    log_f = jnp.einsum("kyp,kp->ky", fishing.spread, groups["fishing"].reshape(fleets, -1))
    fleet_f = jnp.exp(log_f) * fishing.fished
    landed = killed = selectivity
    if structure.discarding:
        to_fleets = np.eye(fleets)[:, structure.discarding]
        dying = fishing.released * fishing.release_mortality[:, None, None]
        landed = killed * (1 - jnp.tensordot(to_fleets, fishing.released, 1))
        killed = killed * (1 - jnp.tensordot(to_fleets, fishing.released - dying, 1))
    total_f = jnp.sum(fleet_f[..., None] * killed, axis=0)
    return known, selectivity, log_f, fleet_f, landed, killed, total_f


def _by_states(structure: Structure, groups: Groups, data: Data) -> tuple[Any, ...]:
    """The same for one fleet with its own F at each age. Its selectivity peaks at 1 each year."""
    at_age = jnp.exp(log_f_states(structure.space, groups)) @ data.states.f_ages
    fleet_f = jnp.max(at_age, axis=1)[None]
    selectivity, none = at_age[None] / fleet_f[..., None], Curves(at_age[:0], ())
    return none, selectivity, jnp.log(fleet_f), fleet_f, selectivity, selectivity, at_age


def usual_mortality(structure: Structure, groups: Groups, biology: Biology) -> Array:
    """M (Y, A), without any deviations or covariates."""
    natural = biology.natural_mortality
    if (adult := structure.allometric_age) is not None:
        weight = biology.sizes[0]
        natural = boudreau_dickie(weight, weight[:, adult, None], natural, biology.exponent)
    return natural * jnp.exp(groups["mortality_scale"][0])


def rates(structure: Structure, groups: Groups, data: Data) -> Rates:
    """Selectivity, F and M."""
    biology, natural = data.biology, usual_mortality(structure, groups, data.biology)
    shifts = [fields.by_year(structure.space, each, groups) for each in structure.fields(MORTALITY)]
    acting = zip(structure.effects, fields.effects(structure, groups, data), strict=True)
    shifts += [own[:, None] for effect, own in acting if effect.kind == MORTALITY]
    if shifts:
        natural = natural * jnp.exp(sum(shifts[1:], shifts[0]))
    fished = (_by_states if structure.measured else _by_selectivity)(structure, groups, data)
    output = output_per_fish(biology, biology.sizes[structure.spawning_size])
    before = mortality_before_spawning(biology, 0.0, natural)
    unfished = spawning_per_recruit(natural, output, before, plus_group=structure.plus_group)
    return Rates._make((*fished, natural, output, unfished))
