"""The inputs of the ``equilibrium`` section."""

from dataclasses import dataclass

import numpy as np

from scam.classical.inputs.reader import SectionReader, widened
from scam.classical.inputs.schedules import Biology, Steps, read_life
from scam.config.classical.base import given
from scam.config.classical.yields import Equilibrium
from scam.wording import listed


@dataclass(frozen=True)
class Population:
    """Steps over whole ``ages``, with each age's spawners per fish and any first-year numbers.

    ``first_numbers`` may end at an earlier age, which then holds all the older fish.
    """

    steps: Steps
    ages: np.ndarray
    output: np.ndarray
    first_numbers: np.ndarray | None


def _spawners_per_fish(reader: SectionReader, steps: Steps, biology: Biology) -> np.ndarray:
    options: Equilibrium = reader.options
    config, ages = reader.config, biology.ages
    output = biology.by_name["maturity"]
    if options.spawners == "biomass":
        output = output * steps.weight[np.isin(steps.age, ages)]
    elif options.spawners == "eggs":
        output = output * biology.by_name["fecundity"]
    fitted, vpa = config.stock_recruit, config.vpa
    from_vpa = options.recruitment is None and fitted is not None and fitted.data is None
    # A curve fitted to a VPA that follows the model takes spawners as the model counts them.
    as_model = from_vpa and vpa is not None and vpa.maturity is None and options.maturity is None
    female: float | np.ndarray = options.female_fraction
    share = f"a female fraction of {options.female_fraction:g}"
    if as_model and "female_fraction" not in options.model_fields_set:
        last_year = np.array([config.year_span.last])
        given_ages, plus = biology.given_ages, biology.plus
        values = reader.from_model("female_fraction", last_year, given_ages, plus=plus)
        female = widened(values, ages[None])[0][0, : len(ages)]
        share = "the model's female fraction"
    model_weights = options.spawners == "biomass" and not given(options, "schedule", "weight")
    if as_model and model_weights and config.units is not None:
        output = output * config.units.biomass_factor
    measure = "eggs" if options.spawners == "eggs" else f"mature {options.spawners}"
    text = f"Spawners are {measure} at the start of the year, with {share}"
    if config.biology is not None:
        text += "; the model's spawning output follows its own biology"
    reader.basis.append(f"{text}.")
    return output * female


def read(reader: SectionReader) -> Population:
    options: Equilibrium = reader.options
    steps, biology, end = read_life(reader, ["maturity", *given(options, "fecundity")])
    ages = biology.ages
    if not np.isin(ages, steps.age).all() or end != ages[-1] + 1:
        raise reader.fault(
            "schedule",
            f"needs a row at each whole age {listed(np.append(ages, ages[-1] + 1))}, and none "
            "beyond; add them, or set `ages`",
        )
    output = _spawners_per_fish(reader, steps, biology)
    if not output.any():
        raise reader.fault("maturity", "no age spawns; check it, female_fraction and the sizes")
    if ages[0] == 0 and output[0] > 0:
        raise reader.fault(
            "maturity", "must be 0 at age 0, or fish are their own parents; correct it"
        )
    fitted = reader.config.stock_recruit
    if options.recruitment is None and (fitted is None or fitted.measure != options.spawners):
        raise reader.fault(
            "recruitment", f"add it, or a stock_recruit section with measure: {options.spawners}"
        )
    numbers = None
    if options.projection.numbers is not None:
        numbers = biology.read("projection.numbers")[0]
        if len(numbers) > len(ages):
            numbers = np.append(numbers[: len(ages) - 1], numbers[len(ages) - 1 :].sum())
    return Population(steps, ages, output, numbers)
