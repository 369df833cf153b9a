"""What a VPA's fish add to spawning output, from its own biology or the model's."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from scam.classical.inputs.reader import SectionReader, age_label, widened
from scam.wording import listed


@dataclass(frozen=True)
class Spawning:
    """What a fish adds to spawning output and biomass, and the shares of F and M before spawning.

    Each is (years, ages), and the ages run on through a plus group as far as the catch or any
    part of the biology does. ``output`` is eggs where there is a fecundity, and otherwise biomass.
    ``own_year_output`` is without the model's ``fecundity_lag``, for spawning per recruit.
    """

    output: np.ndarray
    own_year_output: np.ndarray
    biomass: np.ndarray | None
    f_before: np.ndarray
    m_before: np.ndarray
    m: np.ndarray
    unit: str
    biomass_unit: str
    in_eggs: bool


def _unlike_the_model(reader: SectionReader) -> list[str]:
    """The model's settings that a section with its own maturity neither takes nor replaces."""
    options, biology, units = reader.options, reader.config.biology, reader.config.units
    if biology is None:
        return []
    time = biology.spawning_time
    differs = {
        "female_fraction": biology.female_fraction.value != 1,
        "spawning_time": (time.fishing.value, time.natural.value) != (0, 0),
        "fecundity": biology.fecundity is not None and options.weight is None,
    }
    found = [key for key in differs if differs[key] and key not in options.model_fields_set]
    if options.weight is None and options.fecundity is None:
        found += ["spawning_weight"] * (biology.spawning_weight is not None)
        found += ["fecundity_lag"] * bool(biology.fecundity_lag)
        found += ["conversion of units"] * bool(units and not np.isclose(units.biomass_factor, 1))
    return found


def _own(reader: SectionReader, by_age: Callable[..., np.ndarray], m: np.ndarray) -> Spawning:
    """``by_age`` gives the values under a key, with any older ages within a plus group."""
    options = reader.options
    in_eggs = options.fecundity is not None
    names = ["weight"] * (options.weight is not None or not in_eggs) + ["fecundity"] * in_eggs
    m, mature, *sizes = widened(m, by_age("maturity", most=1.0), *map(by_age, names))
    outputs = [mature * options.female_fraction * size for size in sizes]
    if unlike := _unlike_the_model(reader):
        reader.warnings.append(
            f"{reader.key} has its own maturity, so its spawning output goes without the model's "
            f"{', '.join(unlike)}, and the two differ. Remove its maturity to follow the model, "
            "or give it its own weight, female_fraction and spawning_time."
        )
    before, unit = np.full(m.shape, options.spawning_time), options.spawning_unit
    biomass = outputs[0] if "weight" in names else None
    return Spawning(outputs[-1], outputs[-1], biomass, before, before, m, unit, unit, in_eggs)


def _as_model(
    reader: SectionReader, from_model: Callable[..., np.ndarray], years: np.ndarray, m: np.ndarray
) -> Spawning:
    """Spawning as the model has it, so that the two can be drawn together."""
    biology, units = reader.config.life_history, reader.config.units
    if units is not None and reader.options.unit != units.numbers:
        raise reader.fault(
            "unit",
            f"spawning output follows the model, whose numbers are in {units.numbers}; write "
            f"`unit: {units.numbers}`, with a `catch_scale` if the catch is in another unit",
        )
    in_eggs = biology.fecundity is not None
    weight = "weight" if biology.spawning_weight is None else "spawning_weight"
    size = "fecundity" if in_eggs else weight
    earlier = np.maximum(years - biology.fecundity_lag, reader.config.year_span.first)
    names = ["maturity", "female_fraction", "spawning_time.fishing", "spawning_time.natural"]
    m, mature, female, f_before, m_before, weights, sizes, lagged = widened(
        m, *(from_model(name, years) for name in [*names, weight, size]), from_model(size, earlier)
    )
    to_mass, mass = (units.biomass_factor, units.biomass) if units else (1.0, "")
    factor, unit = to_mass, mass
    if in_eggs and units:
        factor, unit = units.egg_factor, f"{units.eggs[:-1]} eggs".removeprefix("one ")
    output, own_year = (mature * female * values * factor for values in (lagged, sizes))
    biomass = mature * female * weights * to_mass if in_eggs else output
    return Spawning(output, own_year, biomass, f_before, m_before, m, unit, mass, in_eggs)


def _basis(reader: SectionReader, spawning: Spawning, ages: np.ndarray, plus: bool) -> str:
    options, model = reader.options, reader.config.ages
    text = f"Spawning output is the {'eggs' if spawning.in_eggs else 'mature biomass'} of ages "
    text += age_label(ages[0], ages[-1], plus)
    if model and (model.first, model.last, model.plus) != (ages[0], ages[-1], plus):
        text += f" (the model has {age_label(model.first, model.last, model.plus)})"
    if options.maturity is None:
        return f"{text}, by the model's biology."
    return (
        f"{text}, by this section's maturity, with a female fraction of "
        f"{options.female_fraction:g} and a spawning time of {options.spawning_time:g}."
    )


def read_spawning(
    reader: SectionReader,
    years: np.ndarray,
    ages: np.ndarray,
    plus: bool,
    catch_ages: np.ndarray,
    m: np.ndarray,
) -> Spawning | None:
    """None without a maturity. ``m`` runs through the plus group, to the last of ``catch_ages``."""
    if reader.options.maturity is not None:
        by_age = partial(reader.by_age, years=years, ages=ages, plus=plus, catch_ages=catch_ages)
        spawning = _own(reader, by_age, m)
    elif reader.model_covers(ages):
        spawning = _as_model(reader, partial(reader.from_model, ages=ages, plus=plus), years, m)
    else:
        if reader.config.biology is not None:
            reader.basis.append(
                f"There is no spawning output, as the model's biology lacks some of ages "
                f"{listed(ages)}; set `ages`, or give this section maturity and weight."
            )
        elif (span := reader.config.ages) and (span.first, span.last) != (ages[0], ages[-1]):
            reader.basis.append(
                f"Its ages follow {reader.key}.ages or the catch, not the file's `ages`."
            )
        return None
    reader.basis.append(_basis(reader, spawning, ages, plus))
    return spawning
