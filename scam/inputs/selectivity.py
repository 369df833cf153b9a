"""Selectivity blocks: which years and series each serves."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scam.config.ages import AgeRange
from scam.config.parameter import Parameter
from scam.config.schema import Config
from scam.config.selectivity import BY_LENGTH, SelectivityBlock


@dataclass(frozen=True)
class Block:
    """A block with parameters of its own, under its dotted key."""

    key: str
    settings: SelectivityBlock
    ages: AgeRange | None

    @property
    def group(self) -> tuple[str, bool]:
        return str(self.settings.form), self.settings.rescale

    def by_age(self, ages: np.ndarray) -> list[Parameter]:
        """The parameter at each of the model's ``ages``, for the form by_age."""
        settings = self.settings
        if settings.values is not None and len(settings.values) == len(ages):
            return settings.values
        first, last = (self.ages.first, self.ages.last) if self.ages else (ages[0], ages[-1])
        covered = settings.values or [
            Parameter(fixed=1.0) if age in (settings.fully_selected or []) else Parameter()
            for age in range(first, last + 1)
        ]
        nobody = Parameter(fixed=0.0)
        return [nobody] * (first - ages[0]) + covered + [nobody] * (ages[-1] - last)


def length_curve_of(config: Config, block: SelectivityBlock) -> int | None:
    """The position in ``length_at_age`` of the curve that a block by length uses."""
    if block.form not in BY_LENGTH:
        return None
    return list(config.length_at_age).index(block.length_at_age) if block.length_at_age else 0


def selectivity_owners(
    config: Config,
) -> Iterator[tuple[str, list[SelectivityBlock], AgeRange | None]]:
    """The dotted key, the blocks and the ages of each fleet and index with its own selectivity."""
    if config.has_f_states:
        return
    for name, fleet in config.fleets.items():
        yield f"fleets.{name}.selectivity", fleet.selectivity, None
    for name, index in config.indices.items():
        if index.selectivity is not None:
            yield f"indices.{name}.selectivity", index.selectivity, index.ages


def find_blocks(config: Config, years: np.ndarray) -> tuple[list[Block], np.ndarray]:
    """The blocks, sorted by form, and which one each fleet and index uses in each of ``years``.

    The second is (fleets + indices, years). It is ``len(blocks)`` for no selectivity.
    """
    if config.has_f_states:
        return [], np.zeros((len(config.fleets) + len(config.indices), len(years)), int)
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
        in_use[key] = np.zeros(len(years), int)
        for position, settings in enumerate(listed):
            first = settings.first_year if position else years[0]
            shared = settings.same_as
            number = by_key[f"{key}.{position}"] if shared is None else by_name[shared]
            in_use[key][years >= first] = number
    rows = [in_use[f"fleets.{name}.selectivity"] for name in config.fleets]
    for name, index in config.indices.items():
        if index.fleet_selectivity is not None:
            rows.append(in_use[f"fleets.{index.fleet_selectivity}.selectivity"])
        else:
            everyone = np.full(len(years), len(blocks))
            rows.append(in_use.get(f"indices.{name}.selectivity", everyone))
    return blocks, np.array(rows)


def unselected(config: Config, years: np.ndarray, ages: np.ndarray, owner: int) -> np.ndarray:
    """Where selectivity by age is fixed at 0, (years, ages), for a row of ``find_blocks``."""
    blocks, in_use = find_blocks(config, years)
    zero = np.zeros((len(blocks) + 1, len(ages)), bool)
    for row, block in zip(zero, blocks, strict=False):
        if block.settings.form == "by_age":
            row[:] = [parameter.fixed == 0 for parameter in block.by_age(ages)]
    return zero[in_use[owner]]
