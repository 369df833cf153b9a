"""The inputs of the ``separable_vpa`` section."""

from scam.classical.inputs.catches import Catches, age_index, read_catches
from scam.classical.inputs.reader import SectionReader
from scam.config.classical.cohorts import SeparableVpa
from scam.errors import InputError


def read(reader: SectionReader) -> Catches:
    options: SeparableVpa = reader.options
    catches = read_catches(reader)
    years, ages = catches.years, catches.true_ages
    if len(ages) < 3 or len(years) < 3:
        raise InputError(
            f"{options.catch.file} gives {len(years)} years and {len(ages)} true ages; "
            "a separable VPA needs at least three of each"
        )
    reference = age_index(reader, "reference_age", options.reference_age, ages[:-1])
    if len(years) < len(ages) - reference:
        raise reader.fault(
            "reference_age",
            f"{len(years)} years cannot follow a cohort from there to age {ages[-1]}; raise it",
        )
    if (options.window or 0) > len(years):
        raise reader.fault("window", f"there are only {len(years)} years of catch; shorten it")
    if (comparison := options.retrospective) is not None:
        needs = {
            "shorten `windows`": years[0] + max(comparison.windows) - 1,
            "shorten `window`": years[0] + (options.window or 0) - 1,
            "raise `reference_age`": years[0] + len(ages) - reference - 1,
            "lower `first_year`": comparison.first_year or 0,
        }
        if remedies := [remedy for remedy, first in needs.items() if years[-1] - first < 3]:
            remedy = " and ".join(remedies) if len(years) >= 6 else "it needs six years of catch"
            raise reader.fault(
                "retrospective",
                f"fewer than three terminal years lie from {max(needs.values())} to "
                f"{years[-1] - 1}; {remedy}",
            )
    limits, spawning = options.thresholds, catches.spawning
    if limits and limits.percent_msp and spawning is None:
        raise reader.fault("thresholds.percent_msp", "needs maturity and weight; add them")
    if limits and limits.spawning_biomass and (spawning is None or spawning.biomass is None):
        needed = "maturity and weight; add them" if spawning is None else "weight; add it"
        raise reader.fault("thresholds.spawning_biomass", f"needs {needed}")
    if spawning is not None and catches.plus and not spawning.m[:, -1].all():
        raise reader.fault("natural_mortality", "is 0 in the plus group; give a value above 0")
    return catches
