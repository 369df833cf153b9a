"""The inputs of the sections that fit curves."""

from dataclasses import dataclass

import numpy as np

from scam.classical.inputs.reader import SectionReader
from scam.classical.inputs.records import Rows
from scam.config.classical.curves import Growth, SpawnerFit, StockRecruit, SurplusProduction
from scam.config.population import GRAMS
from scam.errors import InputError
from scam.wording import listed

CURVE_COLUMNS = {
    "length": ("age", "length"),
    "weight": ("length", "weight"),
    "fecundity": ("length", "fecundity"),
}
_MOST_GROUPS = 1000


@dataclass(frozen=True)
class Points:
    """The points of one curve, each with its weight in the fit and the label of its group."""

    x: np.ndarray
    y: np.ndarray
    count: np.ndarray
    groups: np.ndarray | None


def _groups(rows: Rows, by: str | None) -> np.ndarray | None:
    if by == "cohort" and not rows.has("cohort") and rows.has("year"):
        year, age = rows.whole("year"), rows.numbers("age")
        rows.finish()
        return year - np.floor(age).astype(int)
    if by in ("year", "cohort"):
        return rows.whole(by)
    return None if by is None else rows.labels(by)


def _points(reader: SectionReader, name: str) -> Points | None:
    options: Growth = reader.options
    curve = getattr(options, name)
    if getattr(curve, "exponent", None) is not None:
        return None
    rows = reader.yearly_rows(f"{name}.data" if curve.data else "data", curve.data or options.data)
    across, up = CURVE_COLUMNS[name]
    if not curve.model_fields_set and not (rows.has(across) and rows.has(up)):
        return None
    if reader.config.years and not rows.has("year") and rows.has("cohort") and rows.has("age"):
        year = rows.whole("cohort") + np.floor(rows.numbers("age", blanks=True))
        rows.keep(reader.assessed(year) | np.isnan(year), "within `years`")

    def columns() -> tuple[np.ndarray, np.ndarray]:
        x = rows.numbers(across, positive=across == "length", blanks=True)
        return x, rows.numbers(up, positive=True, blanks=True)

    x, y = columns()
    rows.finish()
    both = ~np.isnan(x + y)
    rows.keep(both, f"with both {across} and {up} to fit", f"no {across} or no {up} for that curve")
    if youngest := getattr(curve, "youngest_age", None):
        rows.keep(x[both] >= youngest, "from `youngest_age` on", "younger than `youngest_age`")
    count = rows.numbers("count", positive=True) if rows.has("count") else np.ones(len(rows))
    points = Points(*columns(), count, _groups(rows, curve.by))
    rows.finish()
    if not can_be_fitted(name, points.x):
        needed = "4 rows at 3 different ages" if name == "length" else "3 rows at 2 lengths"
        raise InputError(f"{rows.name} has too few values of {up} to fit; it needs {needed}")
    if points.groups is not None and len(set(points.groups)) > _MOST_GROUPS:
        raise reader.fault(f"{name}.by", f"gives over {_MOST_GROUPS} groups; choose another column")
    return points


def can_be_fitted(curve: str, x: np.ndarray) -> bool:
    parameters = 3 if curve == "length" else 2
    return len(x) > parameters and len(np.unique(x)) >= parameters


def _check_weight_unit(reader: SectionReader) -> None:
    units, biology, unit = reader.config.units, reader.config.biology, reader.options.weight_unit
    if units is None or biology is None or unit not in GRAMS or unit == units.weight:
        return
    sources = [biology.weight, biology.spawning_weight, biology.january_weight]
    if any(source is not None and source.growth == "weight" for source in sources):
        reader.warnings.append(
            f"growth.weight_unit is {unit}, but the model takes those weights as {units.weight}, "
            "unconverted; give the table and units.weight one unit."
        )


def read_growth(reader: SectionReader) -> dict[str, Points]:
    """The points of each curve that is to be fitted."""
    found = {}
    for name in CURVE_COLUMNS:
        with reader.problems.collect():
            if (points := _points(reader, name)) is not None:
                found[name] = points
    reader.problems.raise_if_any()
    if not found:
        raise reader.fault(
            "data", "there is nothing to fit; give a column length, with age, weight or fecundity"
        )
    _check_weight_unit(reader)
    return found


@dataclass(frozen=True)
class SpawnerPoints:
    options: SpawnerFit
    years: np.ndarray
    spawners: np.ndarray
    recruits: np.ndarray


def spawner_fits(options: StockRecruit) -> dict[str, SpawnerFit]:
    """The main fit, under an empty name, and then each variant with what it inherits."""
    main = SpawnerFit(**{key: getattr(options, key) for key in SpawnerFit.model_fields})
    variants = {
        name or "variant": main.model_copy(update=variant.model_dump(exclude_unset=True))
        for name, variant in options.variants.items()
    }
    return {"": main, **variants}


def complete_pairs(reader: SectionReader, source: str, points: SpawnerPoints) -> SpawnerPoints:
    """The year classes of ``source`` that a fit can use."""
    both = (points.spawners > 0) & (points.recruits > 0)
    if both.sum() < 3:
        raise InputError(
            f"{source} has {both.sum()} year classes with both spawners and recruits; a curve "
            "needs at least 3"
        )
    if np.ptp(points.spawners[both]) == 0:
        raise InputError(f"{source} has the same spawners in every year; a curve needs a range")
    if not both.all():
        what = f"year classes {listed(np.sort(points.years[~both]))} of {source}"
        reader.unused.add(what, "a fit lacks their spawners or recruits")
    columns = (points.years, points.spawners, points.recruits)
    return SpawnerPoints(points.options, *(column[both] for column in columns))


def _check_against_vpa(reader: SectionReader, options: StockRecruit) -> None:
    vpa, biology = reader.config.vpa, reader.config.biology
    if vpa is None:
        raise reader.fault("data", "is required where there is no vpa section; add it")
    if vpa.maturity is None and biology is None:
        raise reader.fault("data", "the VPA has no spawners; give it maturity and weight")
    source = biology if vpa.maturity is None and biology is not None else vpa
    measure = "biomass" if source.fecundity is None else "eggs"
    if "measure" not in options.model_fields_set:
        raise reader.fault(
            "measure", f"is required; the VPA's spawners are {measure}, so write that"
        )
    # Weights of 1 are the way to have a VPA count mature fish.
    counted = source.fecundity is None and source.weight is not None and source.weight.value == 1
    allowed = [measure, *["numbers"] * counted]
    fits = spawner_fits(options)
    if wrong := [
        name or "the main fit" for name, fit in fits.items() if fit.measure not in allowed
    ]:
        reader.warnings.append(
            f"The VPA's spawners are {measure}, whatever stock_recruit's measure says in "
            f"{', '.join(wrong)}; write `measure: {measure}`."
        )
    for key in ("spawners", "recruits"):
        if any(getattr(fit, key) != key for fit in fits.values()):
            reader.unused.add(f"`{key}`", "it names a column, and there is no data", matters=True)


def read_stock_recruit(reader: SectionReader) -> dict[str, SpawnerPoints] | None:
    """Each fit's points, or None where they are to come from the VPA."""
    options: StockRecruit = reader.options
    if options.data is None:
        _check_against_vpa(reader, options)
        return None
    rows = reader.yearly_rows("data", options.data)
    years = rows.whole("year") if rows.has("year") else np.arange(1, len(rows) + 1)
    rows.distinct(year=years)
    found = {
        name: SpawnerPoints(
            fit,
            years,
            rows.numbers(fit.spawners, positive=True, blanks=True),
            rows.numbers(fit.recruits, positive=True, blanks=True),
        )
        for name, fit in spawner_fits(options).items()
    }
    rows.finish()
    if reader.config.years is not None and not rows.has("year"):
        reader.basis.append(f"{rows.name} has no years, so `years` does not limit it.")
    return {name: complete_pairs(reader, rows.name, each) for name, each in found.items()}


@dataclass(frozen=True)
class CatchAndEffort:
    """By year. ``effort`` and ``index`` are NaN where they are not known."""

    years: np.ndarray
    catch: np.ndarray
    effort: np.ndarray
    index: np.ndarray
    averaging_years: np.ndarray

    @property
    def averaged(self) -> np.ndarray:
        """Which years have a catch rate, and an effort in every year of their average."""
        place = np.arange(len(self.years))
        last_gap = np.maximum.accumulate(np.where(np.isnan(self.effort), place, -1))
        return (place - last_gap >= self.averaging_years) & (self.effort > 0) & (self.catch > 0)


def read_surplus_production(reader: SectionReader) -> CatchAndEffort:
    options: SurplusProduction = reader.options
    rows = reader.yearly_rows("data", options.data)
    rows.sort(rows.whole("year"))
    years, catch = rows.whole("year"), rows.numbers("catch")
    rows.distinct(year=years)
    has_index = rows.has("index")
    index = rows.numbers("index", positive=True, blanks=True) if has_index else None
    if index is not None and not rows.has("effort"):
        effort = np.where(catch == 0, 0.0, catch / index)
    else:
        effort = rows.numbers("effort", blanks=True)
        rows.refuse((effort == 0) & (catch > 0), "effort", "took a catch; correct it or blank it")
    if index is None:
        rows.refuse(
            (effort > 0) & (catch == 0), "effort", "took no catch; blank it to leave it out"
        )
        index = catch / np.where(effort > 0, effort, np.nan)
    averaging = np.full(len(rows), options.averaging_years)
    averaged = "equilibrium" in options.methods
    if (
        averaged
        and "averaging_years" not in options.model_fields_set
        and rows.has("averaging_years")
    ):
        averaging = rows.whole("averaging_years", positive=True)
    rows.finish()
    reader.refuse_gaps(rows.name, years)
    if np.isfinite(index).sum() < 6 or not catch.any():
        raise InputError(
            f"{rows.name} has {np.isfinite(index).sum()} years with a catch rate; a production "
            "model needs at least 6, and some catch"
        )
    data = CatchAndEffort(years, catch, effort, index, averaging)
    _name_years_not_fitted(reader, rows, data)
    return data


def _name_years_not_fitted(reader: SectionReader, rows: Rows, data: CatchAndEffort) -> None:
    methods = reader.options.methods
    if rows.has("index") and rows.has("effort") and len(set(methods)) == 1:
        spare = "effort" if "dynamic" in methods else "index"
        reader.unused.add(f"the {spare} in {rows.name}", f"the {methods[0]} fit takes the other")
    for method, lost, why in [
        ("dynamic", np.isnan(data.index), "no catch rate; the catch still counts"),
        ("equilibrium", ~data.averaged, "no catch, or no effort in a year of the average"),
    ]:
        if method in methods and lost.any():
            reader.unused.add(f"{listed(data.years[lost])} as points of the {method} fit", why)
    count = data.averaged.sum()
    if "equilibrium" in methods and count < 4:
        shorter = "shorten averaging_years, or " * bool(data.averaging_years.max() > 1)
        raise reader.fault(
            "methods",
            f"{count} years have a catch and an averaged effort, and Fox's approximation needs at "
            f"least 4; {shorter}write `methods: [dynamic]`",
        )
