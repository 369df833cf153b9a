"""From parameters to F and M. docs/model.md has the equations."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from scam.core.mortality import boudreau_dickie
from scam.core.per_recruit import spawning_per_recruit
from scam.model import fields
from scam.model.groups import Groups, log_f_states
from scam.model.lengths import LengthAtAge, length_at_age
from scam.model.selectivity import Curves, selectivity_curves, selectivity_of
from scam.model.structure import MORTALITY, Biology, Data, Structure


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
    curve_per_recruit: Array  # (Y,) the same with any fecundity that the curve has of its own
    lengths: tuple[LengthAtAge, ...]


def output_per_fish(biology: Biology, size: Array) -> Array:
    """Spawning output per fish, (Y, A), from eggs or weight per mature female."""
    return biology.female_fraction * biology.maturity * size * biology.spawning_factor


def mortality_before_spawning(shares: Any, fishing: Array | float, natural: Array) -> Array:
    """The part of F and M before spawning, by the shares of a ``Biology`` or a ``Schedule``."""
    return shares.fishing_before_spawning * fishing + shares.natural_before_spawning * natural


def _by_selectivity(
    structure: Structure, groups: Groups, data: Data, known: Curves
) -> tuple[Any, ...]:
    """The fishing part of ``Rates``. F at age is the sum over fleets of f s (1 - r + r d)."""
    fishing, fleets = data.fishing, len(data.fishing.fished)
    selectivity = selectivity_of(structure, data, known, np.arange(fleets))
    log_f = jnp.einsum("kyp,kp->ky", fishing.spread, groups["fishing"].reshape(fleets, -1))
    fleet_f = jnp.exp(log_f) * fishing.fished
    landed = killed = selectivity
    if structure.discarding:
        to_fleets = np.eye(fleets)[:, structure.discarding]
        dying = fishing.released * fishing.release_mortality[:, None, None]
        landed = killed * (1 - jnp.tensordot(to_fleets, fishing.released, 1))
        killed = killed * (1 - jnp.tensordot(to_fleets, fishing.released - dying, 1))
    if structure.discard_fleets:
        landed = landed * ~np.isin(np.arange(fleets), structure.discard_fleets)[:, None, None]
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
    lengths = length_at_age(structure, groups, data)
    if structure.measured:
        fished = _by_states(structure, groups, data)
    else:
        known = selectivity_curves(structure, groups, data, lengths)
        fished = _by_selectivity(structure, groups, data, known)
    output = output_per_fish(biology, biology.sizes[structure.spawning_size])
    before = mortality_before_spawning(biology, 0.0, natural)
    unfished = spawning_per_recruit(natural, output, before, plus_group=structure.plus_group)
    of_curve = unfished
    if structure.curve_size is not None:
        own = output_per_fish(biology, biology.sizes[structure.curve_size])
        of_curve = spawning_per_recruit(natural, own, before, plus_group=structure.plus_group)
    return Rates._make((*fished, natural, output, unfished, of_curve, lengths))
