"""A configuration and its stock, put together as a model to be fitted. NumPy only."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from scam import limits
from scam.cautions import minor
from scam.config.messages import Origin
from scam.config.schema import Config
from scam.config.selectivity import LENGTH_CURVES
from scam.errors import InputError
from scam.inputs.consistency import recruitment_lag
from scam.inputs.observations import ObservedSeries
from scam.inputs.selectivity import Block, find_blocks
from scam.inputs.stock import Stock
from scam.model.build import data as arrays
from scam.model.build import f_states, states
from scam.model.build.asap_constants import asap_offsets
from scam.model.build.declare import (
    by_deviations,
    declare_curve_and_mortality,
    declare_parameters,
    years_that_matter,
)
from scam.model.build.fields import Declared
from scam.model.build.full_constants import full_constant
from scam.model.build.grouping import check_labels
from scam.model.build.lengths import length_grid
from scam.model.build.measured import columns_of, declare_measured
from scam.model.build.parameter_table import ParameterTable, TableBuilder
from scam.model.build.processes import Process, find_processes
from scam.model.build.selectivity_blocks import block_shapes, pooled_ages
from scam.model.build.stacks import as_stack, observed_arrays, stacked
from scam.model.structure import (
    COVARIATE,
    Data,
    Measurements,
    Recruits,
    Stack,
    StateSpace,
    Structure,
)
from scam.wording import some

_MOST_CELLS = 5_000_000
_MOST_DENSE_CELLS = 4_000_000


@dataclass(frozen=True)
class Model:
    """All that the objective needs, with the labels of its parts.

    Attributes:
        components: the name of each likelihood component.
        size_keys: the dotted key of each array in ``data.biology.sizes``.
        blocks, blocks_in_use: the selectivity blocks, and which serves each fleet and index in
            each year.
        fields: the fields of ``structure.states``, with their names.
        notes: what was left out, or looks doubtful, before any fitting.
    """

    structure: Structure
    data: Data
    parameters: ParameterTable
    stock: Stock
    components: tuple[str, ...]
    size_keys: tuple[str, ...]
    blocks: tuple[Block, ...]
    blocks_in_use: np.ndarray
    processes: tuple[Process, ...]
    fields: tuple[Declared, ...]
    notes: tuple[str, ...]

    @property
    def places(self) -> list[tuple[Stack, int]]:
        """The stack of each of ``stock.observations``, and its row there."""
        rows = [(stack, row) for stack in self.structure.stacks for row in range(len(stack.series))]
        return sorted(rows, key=lambda place: place[0].components[place[1]])


def _size_keys(stock: Stock) -> list[str]:
    """The weights and fecundity that the model reads, starting with ``biology.weight``."""
    own = [key for key in stock.at_age if not key.startswith("reference_points.")]
    sizes = [key for key in own if "weight" in key.rpartition(".")[2] or key.endswith("fecundity")]
    return sorted(sizes, key=lambda key: key != "biology.weight")


def _where(conditions: Iterable[object]) -> tuple[int, ...]:
    return tuple(at for at, holds in enumerate(conditions) if holds)


def _selected_by_length(stock: Stock, blocks: list[Block], in_use: np.ndarray) -> set[str]:
    """The keys of the series whose selectivity is a function of length in any year."""
    chosen = _where(block.settings.form in LENGTH_CURVES for block in blocks)
    owners = stock.of_kind("landings") + stock.of_kind("index")
    found = [own for own, row in zip(owners, in_use, strict=True) if np.isin(row, chosen).any()]
    fleets = {series.owner for series in found if series.kind == "landings"}
    found += [series for series in stock.of_kind("discards") if series.owner in fleets]
    return {series.key for series in found}


def _recruits(config: Config) -> Recruits:
    own, start = config.recruitment, config.year_span.first - config.initial.lead_in_years
    return Recruits(
        first=config.deviation_span[0] - start if config.has_window else None,
        has_mean=own.mean_multiplier is not None,
        lognormal_mean=own.mean_multiplier == "lognormal",
        recent_mean=own.recent_mean is not None,
        corrected_centre=own.penalty_centre == "bias_corrected",
    )


def _structure(
    config: Config,
    stock: Stock,
    table: ParameterTable,
    blocks: list[Block],
    by_length: set[str],
    sizes: list[str],
    processes: tuple[Process, ...],
    space: StateSpace | None,
) -> Structure:
    def first_of(*keys: str) -> int:
        return next((sizes.index(key) for key in keys if key in sizes), 0)

    def weight_of(series: ObservedSeries) -> int:
        usual = ["biology.january_weight"] if series.kind == "index" else []
        if getattr(series.options, "measure", None) == "fishable_biomass":
            usual = [f"{stock.series[0].key}.weight_at_age"]
        return first_of(f"{series.key}.weight_at_age", *usual)

    recruitment, initial = config.recruitment, config.initial
    adult_age = config.life_history.natural_mortality.adult_age
    fleets, indices = list(config.fleets.values()), list(config.indices.values())
    penalties = [process.name for process in processes] + ["priors"] * bool(table.priors)
    if any(fleet.fishing_mortality.soft_maximum for fleet in fleets):
        before = sum(name not in ("catchability changes", "priors") for name in penalties)
        penalties.insert(before, "F maximum")
    penalties += [f"{field.name} values" for field in (space.of_kind(COVARIATE) if space else [])]
    return Structure(
        first_age=int(stock.ages[0]),
        plus_group=config.age_span.plus,
        lead_in_years=initial.lead_in_years,
        groups=table.groups,
        log_scale=tuple(table.log_scale.tolist()),
        units=tuple((at, float(table.unit[at])) for at in table.priors if table.unit[at] != 1),
        allometric_age=None if adult_age is None else int(adult_age - stock.ages[0]),
        spawning_size=first_of("biology.fecundity", "biology.spawning_weight"),
        january_weight=first_of("biology.january_weight"),
        curve="mean" if recruitment.curve in ("random_walk", "free") else recruitment.curve,
        scaled_by_output=recruitment.unfished_spawning_output is not None,
        by_coefficients=recruitment.by_coefficients,
        free_recruits=recruitment.curve == "free",
        lag=recruitment_lag(config),
        by_deviations=by_deviations(config),
        sum_to_zero=recruitment.sum_to_zero,
        initial="flat" if config.has_f_states else initial.form,
        first_recruits_apart=config.has_free_first_recruits,
        initial_f=initial.f is not None,
        initial_f_age=None if initial.f_age is None else int(initial.f_age - stock.ages[0]),
        initial_penalty=initial.penalty.toward if initial.penalty else None,
        selectivity=tuple(dict.fromkeys(block.group for block in blocks)),
        pooled_blocks=pooled_ages(blocks, stock.ages),
        discarding=_where(fleet.discards for fleet in fleets),
        fleet_weights=tuple(map(weight_of, stock.of_kind("landings"))),
        spawning_indices=_where(index.measure == "spawning_output" for index in indices),
        drifting_indices=_where(index.catchability_changes for index in indices),
        stacks=tuple(
            as_stack(members, stock, weight_of, by_length) for members in stacked(stock).values()
        ),
        penalties=tuple(penalties),
        priors=tuple((name, at) for name, (at, _) in arrays.prior_arrays(table).items()),
        constants=config.likelihood.constants,
        states=space,
        measured=columns_of(stock, weight_of),
        shapes=block_shapes(config, blocks),
        length_curves=tuple(curve.mean is not None for curve in config.length_at_age.values()),
        discard_fleets=_where(fleet.dead_discards for fleet in fleets),
        recruits=_recruits(config),
        curve_size=first_of("recruitment.fecundity") if recruitment.fecundity else None,
        starts_under_initial_f=initial.within_first_year == "initial_f",
    )


def _start_notes(table: ParameterTable, starts: dict[str, float]) -> list[str]:
    """The start values that are doubtful or unused. A start cannot change a converged fit."""
    near = [table.names[at] for at in np.flatnonzero(table.near_bound(table.start) & table.given)]
    free = {table.names[at] for at in np.flatnonzero(table.free)}
    cases = {
        "Started on or near a bound": near,
        "Passed over in estimation.start_from, as this model does not estimate them": [
            name for name in starts if name not in free
        ],
    }
    return [minor(f"{what}: {some(names, 5)}.") for what, names in cases.items() if names]


def _prior_notes(table: ParameterTable) -> list[str]:
    held = [table.names[at] for at in table.priors if table.present[at] and not table.free[at]]
    if not held:
        return []
    others = f" The same is true of {some(held[1:], 5)}." * (len(held) > 1)
    return [f"{held[0]} has a prior but is fixed; to estimate it, remove its fixed value.{others}"]


def _refuse_if_too_large(stock: Stock, origin: Origin, parameters: int) -> None:
    cells = len(stock.series) * stock.horizon * len(stock.ages)
    if parameters > limits.PARAMETERS or cells > _MOST_CELLS:
        raise InputError(
            f"{origin.name}: the model has {parameters} parameters or more and {cells} cells of "
            f"series, year and age, over the limits of {limits.PARAMETERS} and {_MOST_CELLS}; "
            "use fewer years, fleets or selectivity blocks"
        )


def _refuse_if_too_dense(stock: Stock, origin: Origin, random: states.Random) -> None:
    """Without random survival, each random effect needs a pass through the whole model."""
    space = random.space
    count = space.years * space.numbers + sum(len(f.rows) * f.width for f in space.fields)
    most = _MOST_DENSE_CELLS // (len(stock.series) * stock.horizon * len(stock.ages))
    if not space.survival and count > max(most, space.years):
        raise InputError(
            f"{origin.name}: the model has {count} random effects, and without survival there is "
            f"room for {most}; add `survival: {{}}`, which has no such limit, or share deviations"
        )


def _declared(
    config: Config, stock: Stock, origin: Origin, blocks: list[Block], in_use: np.ndarray
) -> tuple[ParameterTable, states.Random | None, Measurements | None, list[str]]:
    """The parameters, the random effects, any observations by cell, and notes."""
    builder = TableBuilder(origin.where, config.parameters, stock.starts)
    random = measurements = None
    if config.has_f_states:
        declare_curve_and_mortality(builder, config)
        random = states.declare_processes(builder, config, stock, [])
        measurements, notes = declare_measured(builder, stock, random.states.f_ages.any(axis=0))
        notes += f_states.uncaught_notes(config, stock)
    else:
        notes = declare_parameters(builder, config, stock, blocks, in_use)
        if config.is_state_space:
            serving = in_use[years_that_matter(stock)]
            matter = [number in serving for number in range(len(blocks))]
            random = states.declare_processes(builder, config, stock, matter)
    if random:
        _refuse_if_too_dense(stock, origin, random)
        states.declare_states(builder, config, stock, random)
        notes += check_labels(builder)
    return builder.finish(), random, measurements, notes


def _labels(stock: Stock, processes: tuple[Process, ...]) -> dict[str, str]:
    """The components that have a label other than their name."""
    found = {process.name: process.label for process in processes if process.label}
    for at, covariate in enumerate(stock.covariates):
        found[f"{COVARIATE} {at} values"] = f"{covariate.name} observations"
    return found


def assemble(config: Config, stock: Stock, origin: Origin) -> Model:
    """The model of ``config``. Inputs from the growth section must be in ``stock.at_age``."""
    _refuse_if_too_large(stock, origin, (len(config.fleets) + 1) * stock.horizon)
    blocks, in_use = find_blocks(config, stock.years)
    table, random, measurements, notes = _declared(config, stock, origin, blocks, in_use)
    _refuse_if_too_large(stock, origin, int(np.sum(~table.is_state)))
    sizes, processes = _size_keys(stock), find_processes(config, stock, table)
    processes += tuple(states.state_processes(stock, random)) if random else ()
    space = random.space if random else None
    grid, by_length = length_grid(config, stock, blocks), _selected_by_length(stock, blocks, in_use)
    structure = _structure(config, stock, table, blocks, by_length, sizes, processes, space)
    observed = (*stock.observations, *stock.measured)
    components = (*(each.label for each in observed), *structure.penalties)
    spreads, offsets = {process.name: process.spread for process in processes}, dict[str, float]()
    if structure.constants == "full":
        offsets = {each.label: full_constant(each) for each in stock.observations}
    elif structure.constants != "none":
        offsets = asap_offsets(config, stock, table, spreads["recruitment"])
    offsets |= states.constants(stock, random, processes) if random else {}
    data = Data(
        arrays.biology_arrays(config, stock, sizes),
        arrays.deviation_arrays(config, stock),
        arrays.fishing_arrays(config, stock, in_use, len(blocks)),
        arrays.index_arrays(config),
        {name: observed_arrays(members, stock, grid) for name, members in stacked(stock).items()},
        spreads,
        tuple(rows for _, rows in arrays.prior_arrays(table).values()),
        np.array([offsets.get(name, 0.0) for name in components], float),
        random.states if random else None,
        measurements,
        grid,
    )
    labels = _labels(stock, processes)
    return Model(
        structure,
        data,
        table,
        stock,
        tuple(labels.get(name, name) for name in components),
        tuple(sizes),
        tuple(blocks),
        in_use,
        processes,
        tuple(random.fields) if random else (),
        (*notes, *_start_notes(table, stock.starts), *_prior_notes(table)),
    )
