"""Selectivity blocks: which years and series each serves, and its parameters."""

from dataclasses import dataclass, replace

import numpy as np

from scam.config.parameter import PROPORTION, SLOPE, Kind, Parameter
from scam.config.schema import Config
from scam.config.selectivity import CURVES, SelectivityBlock, group_name
from scam.config.series import AgeRange
from scam.inputs.consistency import selectivity_owners
from scam.inputs.stock import Stock
from scam.model.build.parameter_table import TableBuilder


@dataclass(frozen=True)
class Block:
    """A block with parameters of its own, under its dotted key."""

    key: str
    settings: SelectivityBlock
    ages: AgeRange | None

    @property
    def group(self) -> tuple[str, bool]:
        return str(self.settings.form), self.settings.rescale


def find_blocks(config: Config, stock: Stock) -> tuple[list[Block], np.ndarray]:
    """The blocks, sorted by form, and which one each fleet and index uses in each year.

    The second is (fleets + indices, years). It is ``len(blocks)`` for no selectivity.
    """
    if config.is_state_space:
        return [], np.zeros((len(stock.series), len(stock.years)), int)
    owners = list(selectivity_owners(config))
    blocks = [
        Block(f"{key}.{position}", settings, ages)
        for key, listed, ages in owners
        for position, settings in enumerate(listed)
        if settings.form is not None
    ]
    blocks.sort(key=lambda block: block.group)
    by_key = {block.key: number for number, block in enumerate(blocks)}
    by_name = {block.settings.name: number for number, block in enumerate(blocks)}
    in_use = {}
    for key, listed, _ in owners:
        in_use[key] = np.zeros(len(stock.years), int)
        for position, settings in enumerate(listed):
            first = settings.first_year if position else stock.years[0]
            shared = settings.same_as
            number = by_key[f"{key}.{position}"] if shared is None else by_name[shared]
            in_use[key][stock.years >= first] = number
    rows = [in_use[f"fleets.{name}.selectivity"] for name in config.fleets]
    for name, index in config.indices.items():
        if index.fleet_selectivity is not None:
            rows.append(in_use[f"fleets.{index.fleet_selectivity}.selectivity"])
        else:
            everyone = np.full(len(stock.years), len(blocks))
            rows.append(in_use.get(f"indices.{name}.selectivity", everyone))
    return blocks, np.array(rows)


def _by_age_values(block: Block, ages: np.ndarray) -> list[Parameter]:
    settings = block.settings
    if settings.values is not None and len(settings.values) == len(ages):
        return settings.values
    first, last = (block.ages.first, block.ages.last) if block.ages else (ages[0], ages[-1])
    covered = settings.values or [
        Parameter(fixed=1.0) if age in (settings.fully_selected or []) else Parameter()
        for age in range(first, last + 1)
    ]
    nobody = Parameter(fixed=0.0)
    return [nobody] * (first - ages[0]) + covered + [nobody] * (ages[-1] - last)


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


def add_parameters(
    table: TableBuilder, block: Block, ages: np.ndarray, rough: np.ndarray, present: bool
) -> None:
    """Add a block's parameters, starting near the ``rough`` selectivity at each age."""
    group = group_name(*block.group)
    if block.settings.form == "by_age":
        for age, start, parameter in zip(
            ages, np.clip(rough, 0.005, 0.9), _by_age_values(block, ages), strict=True
        ):
            name = f"{block.key}.values[age {age}]"
            table.add(group, name, parameter, replace(PROPORTION, start=start), present)
        return
    an_age = Kind((ages[0] - 2.0, ages[-1] + 2.0))
    starts = {**_logistic_through(ages, rough), "falling_age_50": float(ages[-1])}
    for name in CURVES[str(block.settings.form)]:
        kind = replace(SLOPE if name.endswith("slope") else an_age, start=starts.get(name, 1.0))
        table.add(group, f"{block.key}.{name}", getattr(block.settings, name), kind, present)
