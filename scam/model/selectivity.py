"""From parameters to selectivity at age. docs/model.md has the equations."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, nn

from scam.config.selectivity import BY_LENGTH, CURVES, PARAMETERS, group_name
from scam.core import selectivity as curves
from scam.core.growth import between_lengths
from scam.model import fields
from scam.model.groups import Groups, natural_values
from scam.model.lengths import LengthAtAge
from scam.model.structure import AT_AGES, SELECTIVITY, Data, Field, Shape, Structure


class Curves(NamedTuple):
    """Selectivity."""

    blocks: Array  # (blocks, A), without any deviations
    yearly: tuple[Array, ...]  # (Y, A) for each block that has them
    by_length: Any = None  # (blocks, cells), if any is a function of length; 1 for the others


def _log_curve(form: str, places: Any, values: Array) -> Array:
    """(rows, places), from rows of a form's parameters. The places are ages or lengths."""
    function = getattr(curves, f"log_{form.removeprefix('length_')}")
    return function(places[None], *jnp.split(values, values.shape[1], axis=1))


def _at_age(structure: Structure, form: str, rescale: bool, values: Array, count: int) -> Array:
    """Selectivity (rows, A), from rows of a form's parameters."""
    if form == "by_age":
        return values
    log_curve = _log_curve(form, structure.first_age + np.arange(count, dtype=float), values)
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


def _parameters(structure: Structure, groups: Groups, count: int) -> list[Array]:
    """For each group of blocks, a row of natural values for each block, with those it borrows."""
    found = []
    for form, rescale in structure.selectivity:
        if form == "envelope":
            found.append(jnp.zeros((sum(bool(each.envelope) for each in structure.shapes), 0)))
            continue
        values = groups[name := group_name(form, rescale)]
        if (is_log := structure.is_log(name)).any():
            values = natural_values(values, is_log)
        found.append(values.reshape(-1, count if form == "by_age" else len(PARAMETERS[form])))
    rows = [(group, row) for group, values in enumerate(found) for row in range(len(values))]
    for (group, row), shape in zip(rows, structure.shapes, strict=True):
        for own, block, other in shape.borrowed:
            lent = found[rows[block][0]][rows[block][1], other]
            found[group] = jnp.where(_cell(found[group], row, own), lent, found[group])
    return found


def _cell(values: Array, row: int, columns: Any) -> np.ndarray:
    marked = np.zeros(values.shape, bool)
    marked[row, columns] = True
    return marked


def _by_length(
    form: str, values: Array, lengths: list[LengthAtAge], data: Data
) -> Iterator[tuple[Array, Array]]:
    """Each block's selectivity at age, (A,), and within an age by cell of length, (cells,)."""
    for row, own in zip(values, lengths, strict=True):
        if form == "size_limit":
            below = between_lengths(jnp.append(0.0, row), own.mean[0], own.sd[0])[:, 0]
            yield below, jnp.ones_like(data.lengths.middles)
        else:
            curve = jnp.exp(_log_curve(form, data.lengths.middles, row[None]))[0]
            yield own.key[0] @ curve, curve


def _reshaped(at_age: Array, shapes: tuple[Shape, ...], rescale: bool, groups: Groups) -> Array:
    """Rows of selectivity with their own values at some ages, then flat tops, then rescaled."""
    for row, shape in enumerate(shapes):
        for place, first, last, is_logit in shape.at_ages:
            value = nn.sigmoid(groups[AT_AGES][place]) if is_logit else groups[AT_AGES][place]
            at_age = jnp.where(_cell(at_age, row, slice(first, last + 1)), value, at_age)
        if (age := shape.flat_from) is not None:
            at_age = jnp.where(_cell(at_age, row, slice(age, None)), at_age[row, age], at_age)
    return at_age / (jnp.max(at_age, axis=1, keepdims=True) + 1e-100) if rescale else at_age


def selectivity_curves(
    structure: Structure, groups: Groups, data: Data, lengths: tuple[LengthAtAge, ...]
) -> Curves:
    """Every block of selectivity."""
    found, yearly, by_length = list[Array](), dict[int, Array](), dict[int, Array]()
    count = data.biology.maturity.shape[1]
    every = _parameters(structure, groups, count)
    for (form, rescale), values in zip(structure.selectivity, every, strict=True):
        first = sum(map(len, found))
        shapes = structure.shapes[first : first + len(values)]
        is_plain = not any(each.at_ages or each.flat_from is not None for each in shapes)
        if form == "envelope":
            found.append(jnp.zeros((len(values), count)))
        elif form in BY_LENGTH:
            own = [lengths[each.curve or 0] for each in shapes]
            at_age, within = zip(*_by_length(form, values, own, data), strict=True)
            by_length |= {} if form == "size_limit" else dict(enumerate(within, first))
            found.append(_reshaped(jnp.stack(at_age), shapes, rescale, groups))
        else:
            plain = _at_age(structure, form, rescale and is_plain, values, count)
            found.append(plain if is_plain else _reshaped(plain, shapes, rescale, groups))
        for field in structure.fields(SELECTIVITY):
            if 0 <= (row := field.owner - first) < len(values):
                varied = _varied(structure, field, form, values[row], groups, count)
                yearly[field.owner] = _at_age(structure, form, rescale, varied, count)
    stacked = jnp.concatenate(found)
    for block, age in structure.pooled_blocks:
        stacked = stacked.at[block, age + 1 :].set(stacked[block, age])
        if block in yearly:
            yearly[block] = yearly[block].at[:, age + 1 :].set(yearly[block][:, age, None])
    for block, shape in enumerate(structure.shapes):
        if shape.envelope:
            largest = jnp.max(jnp.stack([stacked[other] for other in shape.envelope]), axis=0)
            stacked = jnp.where(_cell(stacked, block, slice(None)), largest[None], stacked)
    varying = tuple(yearly[field.owner] for field in structure.fields(SELECTIVITY))
    if not by_length:
        return Curves(stacked, varying)
    flat = jnp.ones_like(data.lengths.middles)
    return Curves(
        stacked, varying, jnp.stack([by_length.get(b, flat) for b in range(len(stacked))])
    )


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
