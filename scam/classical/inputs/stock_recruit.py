"""The inputs of the ``stock_recruit`` section."""

from functools import partial
from typing import NamedTuple

import numpy as np

from scam.classical.inputs.reader import SectionReader
from scam.config.classical.curves import SpawnerFit, StockRecruit
from scam.errors import InputError
from scam.wording import listed


class SpawnerPoints(NamedTuple):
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
    return SpawnerPoints(points.options, *(column[both] for column in points[1:]))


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
    if wrong := [name or "the main fit" for name in fits if fits[name].measure not in allowed]:
        reader.warnings.append(
            f"The VPA's spawners are {measure}, whatever stock_recruit's measure says in "
            f"{', '.join(wrong)}; write `measure: {measure}`."
        )
    for key in ("spawners", "recruits"):
        if any(getattr(fit, key) != key for fit in fits.values()):
            reader.unused.add(f"`{key}`", "it names a column, and there is no data", matters=True)


def read(reader: SectionReader) -> dict[str, SpawnerPoints] | None:
    """Each fit's points, or None where they are to come from the VPA."""
    options: StockRecruit = reader.options
    if options.data is None:
        _check_against_vpa(reader, options)
        return None
    rows = reader.yearly_rows("data", options.data)
    years = rows.whole("year") if rows.has("year") else np.arange(1, len(rows) + 1)
    rows.distinct(year=years)
    column = partial(rows.numbers, positive=True, blanks=True)
    found = {
        name: SpawnerPoints(fit, years, column(fit.spawners), column(fit.recruits))
        for name, fit in spawner_fits(options).items()
    }
    rows.finish()
    if reader.config.years is not None and not rows.has("year"):
        reader.basis.append(f"{rows.name} has no years, so `years` does not limit it.")
    return {name: complete_pairs(reader, rows.name, each) for name, each in found.items()}
