"""Reading everything that a catch-at-age model needs, with all problems reported at once."""

from dataclasses import dataclass, field

import numpy as np

from scam import limits
from scam.config.ages import AgeRange
from scam.config.base import AtAge
from scam.config.compositions import Composition
from scam.config.messages import Origin
from scam.config.parameter import sigma_from_cv
from scam.config.schema import Config
from scam.config.series import Fleet, Totals
from scam.inputs import consistency
from scam.inputs.compositions import read_composition
from scam.inputs.covariates import read_covariate
from scam.inputs.files import Files
from scam.inputs.ledger import Ledger
from scam.inputs.measured import read_measured
from scam.inputs.observation_kinds import read_observations
from scam.inputs.observations import ObservedSeries, SeriesKind, age_range, read_totals
from scam.inputs.reading import Reader
from scam.inputs.remarks import Topic
from scam.inputs.state_space import option_faults
from scam.inputs.stock import Stock
from scam.wording import counted, listed


def _read_size(reader: Reader, stock: Stock, key: str, source: AtAge | None) -> None:
    """Read a weight or a fecundity, which may come from the growth section."""
    if source is None:
        return
    with reader.problems.collect():
        if source.growth is None:
            stock.at_age[key] = reader.at_age(key, source)
        elif reader.config.growth is None:
            raise reader.error(key, "there is no growth section to take it from; add one")
        else:
            stock.from_growth[key] = source


def _read_biology(reader: Reader, stock: Stock) -> None:
    biology = reader.config.life_history
    mortality = biology.natural_mortality
    with reader.problems.collect():
        if mortality.form is None:
            key = "biology.natural_mortality"
            stock.at_age[key] = reader.at_age(key, mortality, most=20.0)
        elif mortality.adult_age not in reader.ages:
            raise reader.error(
                "biology.natural_mortality.adult_age", f"choose one of ages {listed(reader.ages)}"
            )
        elif biology.weight.growth is None:
            reader.at_age("biology.weight", biology.weight, positive=True)
    for key, source in [
        ("biology.maturity", biology.maturity),
        ("biology.female_fraction", biology.female_fraction),
        ("biology.spawning_time.fishing", biology.spawning_time.fishing),
        ("biology.spawning_time.natural", biology.spawning_time.natural),
    ]:
        with reader.problems.collect():
            stock.at_age[key] = reader.at_age(key, source, most=1.0)
    for name in ("weight", "spawning_weight", "january_weight", "fecundity"):
        _read_size(reader, stock, f"biology.{name}", getattr(biology, name))


def _read_series(
    reader: Reader,
    stock: Stock,
    identity: tuple[str, SeriesKind, str],
    options: Totals,
    ages: AgeRange | None,
    composition: tuple[str, Composition | None],
    zero_is_possible: np.ndarray | bool,
) -> None:
    owner, kind, key = identity
    _read_size(reader, stock, f"{key}.weight_at_age", options.weight_at_age)
    totals = observed_ages = None
    if reader.config.has_f_states:
        with reader.problems.collect():
            stock.measured.append(read_measured(reader, identity, options, ages))
            stock.series.append(stock.measured[-1].series)
        return
    with reader.problems.collect():
        totals = read_totals(reader, key, options, zero_is_possible=zero_is_possible)
    with reader.problems.collect():
        parent = key if kind == "index" else f"fleets.{owner}"
        covered = age_range(reader, f"{parent}.ages", ages)
        if composition[1] is not None:
            no_catch = False if totals is None or kind == "index" else totals[0] == 0
            observed_ages = read_composition(reader, composition[0], composition[1], ages, no_catch)
        if totals is not None:
            stock.series.append(
                ObservedSeries(owner, kind, key, options, covered, *totals, observed_ages)
            )


def _read_discards(reader: Reader, stock: Stock, name: str, fleet: Fleet) -> None:
    if fleet.discards is None:
        return
    key = f"fleets.{name}.discards"
    with reader.problems.collect():
        released = reader.at_age(
            f"{key}.proportion_released", fleet.discards.proportion_released, most=1.0
        )
        stock.at_age[f"{key}.proportion_released"] = released
        impossible = (released == 0).all(axis=1) | (fleet.discards.release_mortality == 0)
        for landings in stock.of_kind("landings"):
            if landings.owner == name:
                impossible |= landings.values == 0
        composition = (f"{key}.age_composition", fleet.discards.age_composition)
        identity: tuple[str, SeriesKind, str] = (name, "discards", key)
        _read_series(reader, stock, identity, fleet.discards, fleet.ages, composition, impossible)


def _read_recruitment_sigma(reader: Reader) -> np.ndarray | None:
    cv = reader.config.recruitment.cv
    if cv is None:
        return None
    if isinstance(cv, float | int):
        return np.full(len(reader.years), sigma_from_cv(cv))
    column = reader.yearly(reader.table("recruitment.cv.file", cv.file, cv), cv.column)
    reader.refuse(column, ~(column.values > 0), "is no CV for recruitment; give a value above 0")
    return sigma_from_cv(column.values)


def _read_starts(reader: Reader) -> dict[str, float]:
    if (source := reader.config.estimation.start_from) is None:
        return {}
    table = reader.table("estimation.start_from", source.file, source)
    names, values = table.text("parameter"), table.numbers("estimate")
    reader.ledger.unrelated.add(table)
    rows = {name: row for row, name in enumerate(names) if not np.isnan(values[row])}
    others = sorted(set(range(len(table))) - set(rows.values()))
    for reason, blank in [("no estimate", True), ("a later row has the same parameter", False)]:
        if numbers := [table.row_numbers[i] for i in others if np.isnan(values[i]) == blank]:
            reader.remark(Topic.UNUSED, table.name, f"{counted('row', numbers)} ({reason})")
    return {name: float(values[row]) for name, row in rows.items()}


def read_stock(config: Config, files: Files, origin: Origin) -> Stock:
    """Read and check everything that the model needs, reporting all problems at once."""
    reader = Reader(config, files, origin, ledger=Ledger("the model", complete=True))
    stock = Stock(reader.years, reader.ages, len(reader.years))
    for fault in option_faults(config):
        reader.problem(*fault)
    reader.problems.raise_if_any()
    _read_biology(reader, stock)
    for name, fleet in config.fleets.items():
        key = f"fleets.{name}"
        composition = (f"{key}.age_composition", fleet.age_composition)
        identity: tuple[str, SeriesKind, str] = (name, "landings", f"{key}.{fleet.catch_key}")
        _read_series(reader, stock, identity, fleet.catch, fleet.ages, composition, True)
    for name, fleet in config.fleets.items():
        _read_discards(reader, stock, name, fleet)
    for name, index in config.indices.items():
        key = f"indices.{name}"
        composition = (f"{key}.age_composition", index.age_composition)
        _read_series(reader, stock, (name, "index", key), index, index.ages, composition, False)
    for name in ("weight", "fecundity"):
        _read_size(
            reader, stock, f"reference_points.{name}", getattr(config.reference_points, name)
        )
    _read_size(reader, stock, "recruitment.fecundity", config.recruitment.fecundity)
    for name, curve in config.length_at_age.items():
        if curve.mean is not None:
            with reader.problems.collect():
                key = f"length_at_age.{name}.mean"
                stock.at_age[key] = reader.at_age(key, curve.mean, positive=True)
    with reader.problems.collect():
        stock.recruitment_sigma = _read_recruitment_sigma(reader)
    with reader.problems.collect():
        stock.starts = _read_starts(reader)
    consistency.check_settings(reader, stock)
    reader.problems.raise_if_any()
    ending = stock.series if config.has_f_states else stock.of_kind("landings")
    last = max(reader.years[-1], *(series.last_row for series in ending))
    stock.horizon = int(min(last - reader.years[0] + 1, len(reader.years) + 100, limits.YEARS))
    stock.observations = [] if config.has_f_states else read_observations(reader, stock)
    for name in config.covariates:
        with reader.problems.collect():
            stock.covariates.append(read_covariate(reader, name, stock.horizon))
    consistency.check_data(reader, stock)
    reader.problems.raise_if_any()
    stock.warnings = reader.warnings
    return stock


@dataclass(frozen=True)
class LifeHistory:
    """Inputs of shape (years, ages); None where a formula or the growth section supplies one."""

    natural_mortality: np.ndarray | None
    weight: np.ndarray | None
    maturity: np.ndarray
    at_age: dict[str, np.ndarray]
    warnings: list[str] = field(default_factory=list)


def read_biology(config: Config, files: Files, origin: Origin) -> LifeHistory:
    """The ``biology`` section alone, for methods other than the catch-at-age model."""
    ledger = Ledger("biology", complete=True)
    reader = Reader(config, files, origin, ledger=ledger)
    stock = Stock(reader.years, reader.ages, len(reader.years))
    _read_biology(reader, stock)
    reader.problems.raise_if_any()
    mortality = stock.at_age.get("biology.natural_mortality")
    scale = config.life_history.natural_mortality_scale.fixed
    return LifeHistory(
        None if mortality is None or scale is None else mortality * scale,
        stock.at_age.get("biology.weight"),
        stock.at_age["biology.maturity"],
        stock.at_age,
        reader.warnings,
    )
