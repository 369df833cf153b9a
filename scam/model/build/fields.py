"""The random effects of selectivity, M, catchability, covariates and the first year.

Each is a ``Field``. Its rows here count from the first year, until the grid is laid out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from scam.config import parameter as kinds
from scam.config.deviations import DeviationsAtAge, YearlyDeviations
from scam.config.parameter import Kind, Parameter
from scam.config.schema import Config
from scam.inputs.covariates import ObservedCovariate
from scam.inputs.selectivity import find_blocks
from scam.inputs.stock import Stock
from scam.model.build.parameter_table import TableBuilder
from scam.model.build.selectivity_blocks import varying_parameters
from scam.model.structure import (
    CATCHABILITY,
    COVARIATE,
    FIRST_NUMBERS,
    MORTALITY,
    SELECTIVITY,
    Correlations,
    CovariateValues,
    Effect,
    Field,
)

_CORRELATION = replace(kinds.correlation(), start=0.0)


class Declared(NamedTuple):
    """A field, with what the user sees of it.

    Attributes:
        label: its component of the objective.
        names: those of its states, (rows, columns).
        present: (rows,) which have a part in the years assessed.
        kind: that of its states.
    """

    field: Field
    key: str
    label: str
    names: list[list[str]]
    present: np.ndarray
    kind: Kind = kinds.LINEAR_STATE


def declare_correlations(
    table: TableBuilder, key: str, settings: object, present: bool = True
) -> Correlations:
    """Add whichever of the two correlations a section has."""
    found = {}
    for along in Correlations._fields:
        if (given := getattr(settings, name := f"{along}_correlation", None)) is not None:
            found[along] = len(table.group("correlations"))
            table.add("correlations", f"{key}.{name}", given, _CORRELATION, present)
    return Correlations(**found)


@dataclass
class Fields:
    """Gathers the fields, and adds their parameters to ``table``."""

    table: TableBuilder
    config: Config
    stock: Stock
    found: list[Declared] = field(default_factory=list)
    effects: list[Effect] = field(default_factory=list)

    def _deviations(
        self,
        key: str,
        label: str,
        settings: YearlyDeviations,
        start: Field,
        columns: list[str],
        matters: bool = True,
    ) -> None:
        """Add deviations in the years of ``start``, which lacks only its width and correlations."""
        rows, shared = np.array(start.rows), getattr(settings, "shared", True)
        present = (rows < len(self.stock.years)) & matters
        if len(columns) < 2 and getattr(settings, "age_correlation", None):
            text = "only one value varies, so it has no neighbours; remove it"
            self.table.problems.add(f"{self.table.where(f'{key}.age_correlation')}: {text}")
        self.table.add("deviation sd", f"{key}.sd", settings.sd, kinds.SD, any(present))
        correlations = declare_correlations(self.table, key, settings, any(present))
        endings = [""] if shared else [f", {column}" for column in columns]
        names = [[f"{key}[{year}{end}]" for end in endings] for year in self.stock.all_years[rows]]
        whole = start._replace(width=len(endings), correlations=correlations)
        self.found.append(Declared(whole, key, f"{label} deviations", names, present))

    def _every_year(self, kind: str, owner: int) -> Field:
        return Field(kind, owner, tuple(range(self.stock.horizon)), 0, 1, Correlations())

    def add_selectivity(self, matters: list[bool]) -> None:
        """``matters`` says whether any data bear on each block."""
        blocks, in_use = find_blocks(self.config, self.stock.all_years)
        for number, block in enumerate(blocks):
            rows = np.flatnonzero((in_use == number).any(axis=0))
            if (settings := block.settings.deviations) is None:
                continue
            key, varying = f"{block.key}.deviations", varying_parameters(block, self.stock.ages)
            if not (varying and len(rows)):
                text = "every parameter is fixed at an end of its range; free one, or remove this"
                text = text if len(rows) else "its block starts after the data end; remove it"
                self.table.problems.add(f"{self.table.where(key)}: {text}")
                continue
            start = self._every_year(SELECTIVITY, number)._replace(
                rows=tuple(rows.tolist()),
                targets=tuple(varying),
                by_age=block.settings.form == "by_age",
                users=tuple(np.flatnonzero((in_use == number).any(axis=1)).tolist()),
            )
            self._deviations(key, block.key, settings, start, [*varying.values()], matters[number])

    def add_mortality(self) -> None:
        settings: DeviationsAtAge | None = self.config.life_history.natural_mortality_deviations
        if settings is not None:
            ages, key = self.stock.ages, "biology.natural_mortality_deviations"
            start = self._every_year(MORTALITY, 0)._replace(
                targets=tuple(range(len(ages))), by_age=True
            )
            self._deviations(key, MORTALITY, settings, start, [f"age {age}" for age in ages])

    def _is_fitted(self, index: str) -> bool:
        every = (*self.stock.observations, *self.stock.measured)
        return any(each.key == f"indices.{index}" and each.used.any() for each in every)

    def add_catchability(self) -> None:
        for number, (name, index) in enumerate(self.config.indices.items()):
            if settings := index.catchability_deviations:
                key, start = (
                    f"indices.{name}.catchability_deviations",
                    self._every_year(CATCHABILITY, number),
                )
                self._deviations(
                    key, f"{name} catchability", settings, start, [], self._is_fitted(name)
                )

    def _level(self, name: str, given: Parameter | None, kind: Kind) -> int:
        self.table.add("levels", name, given, kind)
        return len(self.table.group("levels")) - 1

    def add_first_numbers(self) -> None:
        initial, stock = self.config.initial, self.stock
        if initial.form != "random":
            return
        self.table.add("deviation sd", "initial.sd", initial.sd, replace(kinds.SD, start=1.0))
        correlations = declare_correlations(self.table, "initial", initial)
        level = self._level("initial.median", initial.median, kinds.SCALE)
        names = [[f"numbers[{stock.years[0]}, age {age}]" for age in stock.ages]]
        whole = Field(FIRST_NUMBERS, 0, (0,), 0, len(stock.ages), correlations, level)
        if self.config.survival is None:
            # The older fish take the rows of the years in which they were recruits.
            names, rows = [[name] for name in names[0][::-1]], range(1 - len(stock.ages), 1)
            along = Correlations(year=correlations.age)
            whole = whole._replace(rows=tuple(rows), width=1, correlations=along)
        present = np.ones(len(names), bool)
        self.found.append(Declared(whole, "initial", "first year", names, present, kinds.STATE))

    def _add_effects(self, number: int, covariate: ObservedCovariate) -> int:
        """Add them, and return how many rows after its own year each value is put.

        That sets it beside the states that it meets, which keeps the Hessian's band narrow.
        """
        options, indices = covariate.options, list(self.config.indices)
        lags = [max(e.lag - (key == "recruitment"), 0) for key, e in options.effects.items()]
        offset = min(lags, default=0)
        kind = Kind((-20 / covariate.unit, 20 / covariate.unit), start=0.0, unit=1 / covariate.unit)
        for key, effect in options.effects.items():
            what, _, index = key.partition(".")
            name, present = f"{covariate.key}.{key}.slope", not index or self._is_fitted(index)
            self.table.add("effects", name, effect.slope, kind, present)
            what = getattr(effect, "form", what.replace("_", " "))
            at = indices.index(index) if index else None
            self.effects.append(Effect(what, number, effect.lag - offset, at))
        return offset

    def add_covariate(self, number: int, covariate: ObservedCovariate) -> None:
        options, key, unit = covariate.options, covariate.key, covariate.unit
        seen, walks = covariate.values[covariate.seen], options.process == "random_walk"
        scatter = float(np.std(np.diff(seen) if walks else seen)) or unit
        sd = replace(kinds.SD, default_bounds=(unit / 1000, 30 * unit), start=scatter, unit=unit)
        state = replace(kinds.LINEAR_STATE, default_bounds=(-1e9 * unit, 1e9 * unit), unit=unit)
        given = Parameter(fixed=unit) if isinstance(options.sd, str) else options.sd
        half = replace(sd, start=scatter / 2)
        self.table.add("covariate sd", f"{key}.sd", given, half, not isinstance(options.sd, str))
        self.table.add("deviation sd", f"{key}.process_sd", options.process_sd, sd)
        ends = tuple(unit * (round(seen.mean() / unit) + side) for side in (-1000, 1000))
        start = float(seen[0] if walks else seen.mean())
        centre = replace(state, default_bounds=(ends[0], ends[1]), start=start)
        level = self._level(f"{key}.level", options.level, centre)
        correlations = declare_correlations(self.table, key, None if walks else options)
        rows = covariate.years - self.stock.years[0] + self._add_effects(number, covariate)
        whole = Field(COVARIATE, number, tuple(rows.tolist()), 0, 1, correlations, level, walks)
        present = (covariate.years <= covariate.last) & (np.arange(len(rows)) >= walks)
        names = [[f"{key}[{year}]"] for year in covariate.years]
        self.found.append(Declared(whole, key, f"{covariate.name} process", names, present, state))


def declare_fields(
    table: TableBuilder, config: Config, stock: Stock, blocks_matter: list[bool]
) -> Fields:
    fields = Fields(table, config, stock)
    fields.add_first_numbers()
    fields.add_selectivity(blocks_matter)
    fields.add_mortality()
    fields.add_catchability()
    for number, covariate in enumerate(stock.covariates):
        fields.add_covariate(number, covariate)
    return fields


def covariate_values(stock: Stock) -> Iterator[CovariateValues]:
    for each in stock.covariates:
        log_sd = np.nan_to_num(np.log(each.sd / each.unit))
        values, centre = np.nan_to_num(each.values / each.unit), each.options.centre / each.unit
        yield CovariateValues(values, each.seen * 1.0, log_sd, np.float64(centre))
