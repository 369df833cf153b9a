"""The inputs of the ``catchability`` section."""

import numpy as np

from scam.classical.inputs.reader import SectionReader, within
from scam.config.classical.cohorts import Catchability

_ANNUAL_KEYS = {"natural_mortality", "season_start", "reference_year"}
_PERIOD_KEYS = {"fit_periods", "least_periods", "alpha"}


def _check_settings(reader: SectionReader, options: Catchability, by_period: bool) -> None:
    vpa = reader.config.vpa
    if idle := sorted(options.model_fields_set & (_ANNUAL_KEYS if by_period else _PERIOD_KEYS)):
        kind = "with" if by_period else "without"
        raise reader.fault(idle[0], f"has no effect on a table {kind} periods; remove it")
    if options.abundance == "table":
        if not by_period and options.natural_mortality is None:
            raise reader.fault("natural_mortality", "is required for q by year; add it")
    elif vpa is None:
        raise reader.fault("abundance", "there is no vpa section to take it from; add one")
    elif by_period and not (vpa.periods or (vpa.seasons and vpa.seasons.share_of == "catch")):
        raise reader.fault("abundance", "effort is by period but the VPA is not; add vpa.periods")


def read(reader: SectionReader) -> dict[str, np.ndarray]:
    """The columns that are present, of year, period, age, effort, catch, numbers and survivors."""
    options: Catchability = reader.options
    rows = reader.yearly_rows("data", options.data)
    _check_settings(reader, options, rows.has("period"))
    own = options.abundance == "table"
    if own and options.ages is not None:
        if not rows.has("age"):
            raise reader.fault("ages", f"{rows.name} has no column age; add one, or remove this")
        rows.keep(within(options.ages, rows.whole("age")), "within `ages`")
    keys = ["year", *(key for key in ("period", "age")[: 1 + own] if rows.has(key))]
    columns = {key: rows.whole(key) for key in keys}
    rows.distinct(**columns)
    effort = columns["effort"] = rows.numbers("effort", blanks=True)
    if own:
        catch = columns["catch"] = rows.numbers("catch")
        columns["numbers"] = rows.numbers("numbers", positive=True, blanks=True)
        rows.refuse((effort == 0) & (catch > 0), "effort", "took a catch; correct it or blank it")
        if "period" in columns and rows.has("survivors"):
            columns["survivors"] = rows.numbers("survivors", blanks=True)
    if own and "age" in columns and "period" not in columns:
        _, first, group = np.unique(columns["year"], return_index=True, return_inverse=True)
        differs = ~np.isclose(effort, effort[first][group], equal_nan=True)
        rows.refuse(
            differs, "effort", "differs between the year's ages; give each the year's total"
        )
    rows.finish()
    reader.state_own_mortality()
    return columns
