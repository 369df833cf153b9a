"""The grid of a state-space model's states, and the processes that move them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scam.config import parameter as kinds
from scam.config.groups import Group, label_of
from scam.config.parameter import Kind
from scam.config.schema import Config
from scam.config.state_space import WITH_RECRUITS
from scam.inputs.stock import Stock
from scam.model.build import f_states
from scam.model.build.fields import Declared, covariate_values, declare_correlations, declare_fields
from scam.model.build.grouping import Grouping
from scam.model.build.parameter_table import TableBuilder
from scam.model.build.processes import Process
from scam.model.structure import (
    COVARIATE,
    F_AT_AGE,
    FIRST_NUMBERS,
    SELECTIVITY,
    STATES,
    SURVIVAL,
    Spread,
    States,
    StateSpace,
)

_HALF_LOG_2PI = math.log(2 * math.pi) / 2


class Random(NamedTuple):
    """A state-space model's structure and data, with its ``fields`` in their places."""

    space: StateSpace
    states: States
    fields: list[Declared]


def _declare_survival(table: TableBuilder, config: Config, stock: Stock) -> np.ndarray:
    """The matrix from ``recruitment.sigma``, followed by the group, to the older ages."""
    assert config.survival is not None
    grouping = Grouping(table, "survival sd", kinds.SD)
    at = grouping.positions("survival.sd", config.survival.sd, stock.ages[1:])[0]
    grouping.use(at)
    matrix, tied = grouping.matrix(at), np.zeros(len(at))
    if (position := grouping.labels.get(WITH_RECRUITS)) is not None:
        if grouping.entries.pop(position).parameter != Group().parameter:
            text = "a group that is shared with recruitment has no settings of its own; move them"
            table.problems.add(f"{table.where('survival.sd')}: {text} to recruitment.sigma")
        matrix, tied = np.delete(matrix, position, axis=1), matrix[:, position]
    grouping.declare()
    return np.column_stack([tied, matrix])


def _placed(fields: list[Declared], before: int, width: int) -> tuple[list[Declared], int]:
    """The fields in columns of their own after the first ``width``, and the grid's whole width.

    Blocks of selectivity that have no year in common take the same columns.
    """
    lanes: list[list[Declared]] = []
    for each in fields:
        rows = set(each.field.rows)
        free = (
            lane
            for lane in lanes
            if all(other.field.kind == SELECTIVITY == each.field.kind for other in lane)
            and all(rows.isdisjoint(other.field.rows) for other in lane)
        )
        if (lane := next(free, None)) is None:
            lanes.append(lane := [])
        lane.append(each)
    columns: dict[str, int] = {}
    for lane in lanes:
        among_numbers = lane[0].field.kind == FIRST_NUMBERS and width
        columns |= {each.field.name: 0 if among_numbers else width for each in lane}
        width += 0 if among_numbers else max(each.field.width for each in lane)
    moved = (
        each.field._replace(
            rows=tuple(row + before for row in each.field.rows), column=columns[each.field.name]
        )
        for each in fields
    )
    return [each._replace(field=field) for each, field in zip(fields, moved, strict=True)], width


def declare_processes(
    table: TableBuilder, config: Config, stock: Stock, blocks_matter: list[bool]
) -> Random:
    """Add the processes' parameters to ``table``, and lay out the grid."""
    survival, to_states, f_form = config.survival, dict[str, np.ndarray](), ""
    f_ages, numbers = np.zeros((0, len(stock.ages))), int(config.has_random_recruits)
    of_recruits = declare_correlations(table, "recruitment", config.recruitment)
    of_survival = declare_correlations(table, "survival", survival)
    if survival is not None:
        to_states["survival sd"], numbers = _declare_survival(table, config, stock), len(stock.ages)
    if config.has_f_states:
        to_states |= f_states.declare_f_processes(table, config, stock)
        f_ages, f = f_states.to_ages(table, config, stock), f_states.f_settings(config)[1]
        f_form = f.correlation if f.form == "random_walk" else f.form
    declared = declare_fields(table, config, stock, blocks_matter)
    ends = [row for each in declared.found for row in each.field.rows]
    before = -min([-config.initial.lead_in_years, *ends])
    fields, width = _placed(declared.found, before, numbers + len(f_ages))
    coupled = bool(survival and survival.with_recruits)
    space = StateSpace(
        rows=before + max([stock.horizon - 1, *ends]) + 1,
        before=before,
        years=stock.horizon,
        width=max(width, 1),
        numbers=numbers,
        survival=survival is not None,
        of_recruits=of_survival if coupled else of_recruits,
        of_survival=of_survival,
        coupled=coupled,
        recruits_walk=config.recruitment.curve == "random_walk",
        f_ages=tuple(map(tuple, (f_ages > 0).tolist())),
        f_form=f_form,
        fields=tuple(each.field for each in fields),
        effects=tuple(declared.effects),
    )
    correction = np.float64(bool(survival and survival.bias_correction))
    covariates = tuple(covariate_values(stock))
    return Random(space, States(f_ages, to_states, np.float64(0), correction, covariates), fields)


def declare_states(table: TableBuilder, config: Config, stock: Stock, random: Random) -> None:
    """Add the grid, row by row, as the last group of ``table``."""
    space, cells = random.space, dict[tuple[int, int], tuple[str, bool, Kind]]()
    columns = [("numbers", f"age {age}") for age in stock.ages[: space.numbers]]
    if space.f_ages:
        key = f_states.f_settings(config)[0]
        columns += [(key, label_of(ages)) for ages in f_states.f_ages(config, stock)]
    apart = config.has_free_first_recruits and not space.f_ages
    for at in range(apart - config.initial.lead_in_years, stock.horizon):
        for column, (name, ages) in enumerate(columns):
            named = f"{name}[{stock.years[0] + at}, {ages}]"
            cells[space.before + at, column] = named, at < len(stock.years), kinds.STATE
    for each in random.fields:
        for row, names, present in zip(each.field.rows, each.names, each.present, strict=True):
            for column, name in enumerate(names, each.field.column):
                cells[row, column] = name, present, each.kind
    every = [
        cells.get(cell, (f"{STATES}{list(cell)}", False, kinds.LINEAR_STATE))
        for cell in np.ndindex(space.rows, space.width)
    ]
    for name in sorted(table.singled_out.keys() & {name for name, _, _ in every}):
        text = "is a random effect, which takes no settings; remove it"
        table.problems.add(f"{table.where(f'parameters.{name}')}: {text}")
    table.add_each(STATES, every)
    table.random += [name for name, _, _ in every]


def state_processes(stock: Stock, random: Random) -> Iterator[Process]:
    """Their innovations are standardised, so each has a sigma of 1."""

    def process(name: str, words: str, rows: np.ndarray, count: int, label: str = "") -> Process:
        ones = np.ones((len(rows), count))
        return Process(name, words, Spread(0 * ones, ones, rows[:, None] * ones), {}, label=label)

    space, years = random.space, np.arange(stock.horizon)
    later = (years > 0) & (years < len(stock.years))
    if space.survival:
        yield process(SURVIVAL, "the deviations of survival", later, space.numbers - 1)
    if space.f_ages:
        yield process(F_AT_AGE, "the changes in F at age", later, len(space.f_ages))
    for field, key, label, _, present, _ in random.fields:
        words = {FIRST_NUMBERS: "the first year's numbers", COVARIATE: f"the process of {key}"}
        yield process(field.name, words.get(field.kind, key), present, field.width, label)


def constants(stock: Stock, random: Random, processes: tuple[Process, ...]) -> dict[str, float]:
    """The terms that no parameter changes, in each density of states and of covariates."""
    names = {SURVIVAL, F_AT_AGE, *(field.name for field in random.space.fields)}
    names |= {"recruitment"} if random.space.numbers else set()
    found = {p.name: p.spread.weight.sum() * _HALF_LOG_2PI for p in processes if p.name in names}
    if random.space.f_form == "separable":
        # The Jacobian of level and pattern, which SAM counts in the first year too.
        found[F_AT_AGE] += len(stock.years) * math.log(len(random.space.f_ages))
    for field, each in zip(random.space.of_kind(COVARIATE), stock.covariates, strict=True):
        found[f"{field.name} values"] = each.seen.sum() * (_HALF_LOG_2PI + math.log(each.unit))
    return found
