"""The ``yield_per_recruit`` section."""

import jax
import numpy as np
import pandas as pd
from jax import Array

from scam.analysis import Analysis, estimates_table
from scam.classical.inputs.reader import SectionReader
from scam.classical.inputs.schedules import Steps
from scam.classical.inputs.yield_per_recruit import entry_ages
from scam.classical.kernels import seasonal
from scam.classical.methods.common import amount, call, long_table, row
from scam.config.classical.yields import LifeInSteps, YieldPerRecruit


def f_multiples(options: LifeInSteps) -> np.ndarray:
    return np.unique(options.f_multiples or np.arange(31) / 10).astype(float)


def _calculate(
    schedule: seasonal.Schedule, multiple: float, entry: float, multiples: Array, entries: Array
) -> tuple:
    def over_multiples(age: Array) -> Array:
        return jax.vmap(lambda x: seasonal.yield_per_recruit(schedule, x, age))(multiples)

    fished = schedule.fished(multiple, entry)
    targets = seasonal.yield_per_recruit_targets(schedule.fished(1.0, entry))
    alive = fished.alive()
    return fished.f, alive, fished.yields(alive), jax.lax.map(over_multiples, entries), targets


def analyse(reader: SectionReader, steps: Steps) -> Analysis:
    options: YieldPerRecruit = reader.options
    unit, units = options.unit, reader.config.units
    if units is not None and options.schedule is None and options.weight is None:
        if unit not in ("", units.weight):
            reader.unused.add(f"`unit: {unit}`", f"the model's weights are in {units.weight}")
        unit = units.weight
    entry = float(steps.age[0] if options.age_at_entry is None else options.age_at_entry)
    multiples, entries = f_multiples(options), entry_ages(steps)
    schedule, multiple = seasonal.Schedule(*jax.device_put(steps)), float(options.f_multiple)
    found = call(_calculate, schedule, multiple, entry, multiples, entries)
    f, alive, yields, grid, (best, tenth) = found
    by_step = {"age": steps.age, "weight": steps.weight, "f": f, "natural_mortality": steps.m}
    by_step |= {"numbers": alive, "biomass": alive * steps.weight, "yield": yields}
    case = f"F x {options.f_multiple:g}, entry at age {entry:g}"
    rows = [row("yield_per_recruit", yields.sum(), unit=unit, case=case)]
    lines = [f"Yield per recruit at age {steps.age[0]:g} is {amount(yields.sum(), unit)} ({case})."]
    if tenth.found and tenth.value > 0:
        rows.append(row("f_multiple_f01", tenth.value))
        lines.append(f"F0.1 is at an F multiple of {tenth.value:.3g}.")
    if best.found:
        rows.append(row("f_multiple_max", best.value))
        lines.append(f"Yield per recruit peaks at an F multiple of {best.value:.3g}.")
    else:
        lines.append("Yield per recruit has no peak: it does not fall as F rises.")
    tables = {
        "yield_per_recruit": pd.DataFrame(by_step).assign(unit=unit),
        "yield_per_recruit_isopleths": long_table(
            {"age_at_entry": entries, "f_multiple": multiples}, yield_per_recruit=grid, unit=unit
        ),
        "estimates": estimates_table("yield_per_recruit", rows),
    }
    return Analysis("yield_per_recruit", tables, tuple(lines))
