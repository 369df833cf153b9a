"""What the separable VPA and its retrospective comparison share."""

from typing import Any

import jax
import numpy as np

from scam.classical.inputs.catches import Catches
from scam.classical.inputs.reader import SectionReader, widened
from scam.classical.kernels import separable
from scam.classical.kernels.cohort import BARANOV, Starts
from scam.classical.methods.cohort_starts import cohorts
from scam.classical.methods.common import call
from scam.classical.methods.population import Solution, solve, spawners
from scam.config.classical.cohorts import SeparableVpa, Vpa
from scam.core.per_recruit import spawning_per_recruit
from scam.wording import some

RULES = ("catch_curve", "chapman_robson", "log_catch_ratio")


def _total_mortalities(cohort: jax.Array, earlier: jax.Array, later: jax.Array) -> tuple:
    ratio = separable.log_catch_ratio(earlier, later)
    return separable.catch_curve(cohort), separable.chapman_robson(cohort), ratio


def terminal_f_by_rule(catches: Catches, reference: int) -> dict[str, np.ndarray]:
    """Each rule's F with each year as the last, (years,); NaN where the catches give none.

    The catch curves follow the cohort at the oldest true age back to the reference age.
    """
    ages = np.arange(reference, len(catches.true_ages))
    rows = np.arange(len(catches.years))[:, None] + ages - ages[-1]
    cohort = np.where(rows >= 0, catches.annual[rows.clip(0), ages], 0.0)
    cohort_m = catches.m[rows.clip(0), ages].mean(axis=1)
    # Without a plus group, the oldest age has no catch a year later to be compared with.
    earlier = slice(reference, None if catches.plus else -1)
    before, before_m = (np.roll(x[:, earlier], 1, axis=0) for x in (catches.annual, catches.m))
    curve, robson, ratio = call(
        _total_mortalities, cohort, before, catches.annual[:, reference + 1 :]
    )
    ratio[0] = np.nan
    usable = (rows[:, 0] >= 0) & ((cohort > 0).sum(axis=1) >= 2)
    curve, robson = (np.where(usable, z - cohort_m, np.nan) for z in (curve, robson))
    found = zip(RULES, (curve, robson, ratio - before_m.mean(axis=1)), strict=True)
    return {rule: np.where(np.isfinite(f), f, np.nan) for rule, f in found}


def following_vpa(
    reader: SectionReader, catches: Catches, last_year_f: np.ndarray, reference: int
) -> Solution:
    """The backward VPA from the last year's F by true age, and earlier cohorts' own F."""
    options: SeparableVpa = reader.options
    shape = (len(catches.years), len(catches.true_ages))
    cells, f = np.zeros(shape, bool), np.zeros(shape)
    ended = []
    for _, path, caught in cohorts(catches):
        if caught:
            cells[caught[-1]] = True
            f[caught[-1]] = last_year_f[caught[-1][1]]
            if path[-1][0] < shape[0] - 1 and options.oldest_f == "catch_curve":
                ended.append((caught[-1], [cell for cell in path if cell[1] >= reference]))
            elif path[-1][0] < shape[0] - 1:
                f[caught[-1]] = options.oldest_f
    if ended:
        _own_catch_curves(reader, catches, ended, f)
    defaults = Vpa.model_construct()
    return solve(reader, catches, Starts(*jax.device_put((cells, f))), BARANOV, defaults)


def _own_catch_curves(reader: SectionReader, catches: Catches, ended: list, f: np.ndarray) -> None:
    curves, m = np.zeros((len(ended), len(catches.true_ages))), np.zeros(len(ended))
    for i, (_, path) in enumerate(ended):
        m[i] = np.mean([catches.m[cell] for cell in path])
        for cell in path:
            curves[i, cell[1]] = catches.annual[cell]
    values = call(separable.catch_curve, curves) - m
    measured = np.flatnonzero((curves > 0).sum(axis=1) >= 2)
    # A cohort that the table cuts short says too little to refuse on.
    spans = np.array([len(path) for _, path in ended])
    corner = spans < spans.max()
    measured = measured[~(corner & (values <= 0))[measured]]
    if rising := [
        f"the catch curve of {catches.cohort(*ended[i][0])} gives F = {values[i]:.3g}; check "
        "its catches and M, or set oldest_f to a number"
        for i in measured[values[measured] <= 0]
    ]:
        raise reader.fault("oldest_f", *rising)
    if not measured.size:
        raise reader.fault("oldest_f", "no cohort has two catches for a curve; set it to a number")
    borrowing = [i for i in range(len(ended)) if i not in measured and spans[i] > 1]
    if borrowing:
        reader.warnings.append(
            "For want of a usable catch curve, the nearest cohort's F starts "
            f"{some([catches.cohort(*ended[i][0]) for i in borrowing], 4)}."
        )
    for i, (cell, _) in enumerate(ended):
        f[cell] = values[measured[np.abs(measured - i).argmin()]]


def management_quantities(
    catches: Catches, numbers: np.ndarray, f: np.ndarray
) -> dict[str, np.ndarray]:
    """Each year's recruits, and where there is biology its spawning biomass and %MSP."""
    found = {"recruits": numbers[:, catches.recruit_index]}
    if (spawning := catches.spawning) is None:
        return found
    if spawning.biomass is not None:
        found["spawning_biomass"] = spawners(catches, spawning.biomass, numbers, f)
    # An age with no catch in the year, and so perhaps no estimate, had no F.
    f = widened(np.where(np.isnan(f) & (catches.annual == 0), 0.0, f), spawning.m)[0]
    both = np.stack([f, np.zeros_like(f)])
    z, before = both + spawning.m, both * spawning.f_before + spawning.m * spawning.m_before
    # Per recruit the ages stay apart, as an unfished plus group is older than the one caught.
    fished, unfished = call(
        spawning_per_recruit, z, spawning.own_year_output, before, plus_group=catches.plus
    )
    return found | {"percent_msp": 100 * fished / unfished}


def past_threshold(quantity: str, values: Any, threshold: float) -> Any:
    return values > threshold if quantity == "full_f" else values < threshold
