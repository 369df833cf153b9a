"""The inputs of the ``surplus_production`` section."""

from dataclasses import dataclass

import numpy as np

from scam.classical.inputs.reader import SectionReader
from scam.classical.inputs.records import Rows
from scam.config.classical.curves import SurplusProduction
from scam.errors import InputError
from scam.wording import listed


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


def read(reader: SectionReader) -> CatchAndEffort:
    options: SurplusProduction = reader.options
    rows = reader.yearly_rows("data", options.data)
    rows.sort(rows.whole("year"))
    years, catch = rows.whole("year"), rows.numbers("catch")
    rows.distinct(year=years)
    index = rows.numbers("index", positive=True, blanks=True) if rows.has("index") else None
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
    sought = "equilibrium" in options.methods and "averaging_years" not in options.model_fields_set
    if sought and rows.has("averaging_years"):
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
