"""The parameters of selectivity blocks."""

from dataclasses import replace

import numpy as np

from scam.config.parameter import LOG_PROPORTION, PROPORTION, SLOPE, Kind
from scam.config.selectivity import CURVES, group_name
from scam.inputs.selectivity import Block
from scam.model.build.parameter_table import TableBuilder


def pooled_ages(blocks: list[Block], ages: np.ndarray) -> tuple[tuple[int, int], ...]:
    """The blocks whose older ages all take one age's value, each with that age's position.

    This holds for an index that is selected by age and ends in a plus group of its own.
    """
    return tuple(
        (number, int(block.ages.last - ages[0]))
        for number, block in enumerate(blocks)
        if block.settings.form == "by_age"
        and block.ages
        and block.ages.plus
        and len(block.settings.values or []) != len(ages)
    )


def rough_selectivity(sampled: np.ndarray) -> np.ndarray:
    """A flat-topped curve from the summed age compositions, (ages,), by a catch curve.

    The descending limb gives Z. Undoing that decay on the ascending limb leaves selectivity.
    """
    positions = np.arange(len(sampled))
    if np.count_nonzero(sampled) < 2:
        return 0.4 ** np.maximum(len(sampled) // 3 - positions, 0)
    full = min(int(sampled.argmax()) + 1, len(sampled) - 1)
    pair = sampled[full : min(full + 2, len(sampled) - 1)]
    z = np.clip(np.log(pair[0] / pair[1]), 0.2, 2.5) if len(pair) == 2 and pair.all() else 0.5
    rising = np.maximum.accumulate(
        (sampled * np.exp(z * np.minimum(positions - full, 0)))[: full + 1]
    )
    return np.concatenate([rising / rising[-1], np.ones(len(sampled) - full - 1)])


def _logistic_through(ages: np.ndarray, rough: np.ndarray) -> dict[str, float]:
    """The logistic through the two ages on either side of half selection."""
    above = max(int(np.argmax(rough >= 0.5)), 1)
    low, high = np.clip(rough[above - 1 : above + 1], 0.01, 0.97)
    logit = np.log(low / (1 - low))
    slope = max(np.log(high / (1 - high)) - logit, 1.0)
    return {"age_50": ages[above - 1] - np.clip(logit / slope, -1.0, 0.5), "slope": slope}


def _curve_kinds(block: Block, ages: np.ndarray) -> dict[str, Kind]:
    """Those of a curve's parameters. With deviations they must keep within the logit's range."""
    slope, an_age = SLOPE, Kind((ages[0] - 2.0, ages[-1] + 2.0))
    if block.settings.deviations:
        least, ends = 1 / len(ages), (ages[0] - 1.0, float(ages[-1]))
        slope = replace(
            slope, default_bounds=(least, SLOPE.default_bounds[1]), domain=(least, np.inf)
        )
        an_age = Kind(ends, domain=ends)
    names = CURVES[str(block.settings.form)]
    return {name: slope if name.endswith("slope") else an_age for name in names}


def varying_parameters(block: Block, ages: np.ndarray) -> dict[int, str]:
    """By position, the names of those that deviations move: all but any fixed at an end."""
    if block.settings.form == "by_age":
        each = zip(ages, block.by_age(ages), strict=True)
        return {at: f"age {age}" for at, (age, own) in enumerate(each) if own.fixed not in (0, 1)}
    return {
        at: name
        for at, (name, kind) in enumerate(_curve_kinds(block, ages).items())
        if getattr(getattr(block.settings, name), "fixed", None) not in kind.domain
    }


def add_parameters(
    table: TableBuilder,
    block: Block,
    ages: np.ndarray,
    rough: np.ndarray,
    present: bool,
    logs: bool,
) -> None:
    """Add a block's parameters, starting near the ``rough`` selectivity at each age.

    With ``logs``, values by age are searched for on the log scale.
    """
    group = group_name(*block.group)
    if block.settings.form == "by_age":
        kind, starts = LOG_PROPORTION if logs else PROPORTION, np.clip(rough, 0.005, 0.9)
        for age, start, parameter in zip(ages, starts, block.by_age(ages), strict=True):
            name = f"{block.key}.values[age {age}]"
            table.add(group, name, parameter, replace(kind, start=start), present)
        return
    known = {**_logistic_through(ages, rough), "falling_age_50": float(ages[-1])}
    for name, kind in _curve_kinds(block, ages).items():
        kind = replace(kind, start=known.get(name, 1.0))
        table.add(group, f"{block.key}.{name}", getattr(block.settings, name), kind, present)
