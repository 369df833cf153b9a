"""Influence: how far each observation and fixed input moves a management quantity."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from scam.analyses.common.options import settings_for
from scam.analysis import Analysis
from scam.cautions import minor
from scam.fitting.fit import Fit
from scam.fitting.records import FIXED, OBSERVATION, Rows
from scam.wording import some

_COLUMNS = ["quantity", "series", "year", "age", "length", "elasticity"]
_NEGLIGIBLE = 1e-9


def _table(found: Iterable[tuple[str, Rows]]) -> pd.DataFrame:
    columns: dict[str, list] = {name: [] for name in ("quantity", *Rows._fields)}
    for quantity, rows in found:
        for column, values in zip(columns.values(), (quantity, *rows), strict=True):
            column += np.broadcast_to(values, np.shape(rows.elasticity)).ravel().tolist()
    types = dict.fromkeys(columns, "str") | dict.fromkeys(["year", "age"], "Int64")
    table = pd.DataFrame(columns).astype(types | dict.fromkeys(["length", "elasticity"], "float"))
    return table if table["length"].notna().any() else table.drop(columns="length")


def _ranked(values: pd.Series) -> pd.Series:
    """Sizes among which equals stay in their order, whatever the rounding in a fit."""
    return values.abs().round(9)


def _summary(table: pd.DataFrame) -> pd.DataFrame:
    sized = table.assign(size=table["elasticity"].abs().fillna(np.inf))
    groups = sized.groupby(["quantity", "series", "kind"], sort=False)
    summary = groups.agg(total=("elasticity", "sum"), absolute=("size", "sum")).reset_index()
    largest = table.loc[groups["size"].idxmax()].reset_index(drop=True)
    places = largest.filter(["year", "age", "length"])
    summary = summary.assign(largest=largest["elasticity"]).join(places)
    order = np.lexsort((-_ranked(summary["absolute"]), pd.factorize(summary["quantity"])[0]))
    return summary.iloc[order].reset_index(drop=True)


def _brief(summary: pd.DataFrame) -> list[list[str]]:
    """For each quantity, the single observation and the whole fixed input that move it most."""
    found = []
    for quantity, rows in summary.groupby("quantity", sort=False):
        rows = rows[rows["absolute"] > _NEGLIGIBLE]
        if len(seen := rows[rows["kind"] == OBSERVATION]):
            top = seen.loc[seen["largest"].abs().idxmax()]
            age = "" if pd.isna(top["age"]) else f" at age {top['age']}"
            length = "" if pd.isna(top.get("length")) else f" at length {top['length']:g}"
            place = f"{top['series']} in {top['year']}{age}{length}"
            found.append([quantity, place, f"{top['largest']:+.2g}%"])
        if len(fixed := rows[rows["kind"] == FIXED]):
            top = fixed.loc[_ranked(fixed["total"]).idxmax()]
            found.append([quantity, f"{top['series']} as a whole", f"{top['total']:+.2g}%"])
    return [["Quantity", "Responds most to a 1% rise in", "By"], *found] if found else []


def _warnings(fit: Fit, absent: Sequence[str], table: pd.DataFrame) -> Iterator[str]:
    if absent:
        yield f"Zero or not existing in this fit, and so without elasticities: {', '.join(absent)}."
    if bounded := some(fit.summary["on_bound"]):
        yield minor(f"The elasticities hold only while these stay on their bounds: {bounded}.")
    if misread := [each.observation.key for each in fit.observed() if each.observation.misreads]:
        keys = some([f"{key}.ageing_error" for key in misread])
        yield minor(f"Ageing error has no elasticities, so vary it in a sensitivity: {keys}.")
    if len(broken := table["series"][~np.isfinite(table["elasticity"])].unique()):
        yield f"The model has no derivative for some values of {', '.join(broken)}."


def influence(fit: Fit, *, quantities: str | Sequence[str] | None = None) -> Analysis:
    """The elasticity of management quantities to every observation and fixed input, with no refits.

    An elasticity is the percentage by which the quantity would change, after refitting, for each
    1% rise in the input.

    Args:
        fit: the base fit, which must have converged. Its YAML gives the defaults.
        quantities: one or more names from reference_points.csv.

    Tables:
        influence: ``quantity, series, year, age, elasticity``. ``series`` is the input's key in the
            YAML. Each row is one number as it was given, so ``year`` is blank for an input given
            by age alone, and rows may be summed. With length compositions both tables have a
            ``length`` too, which is the middle of a bin.
        influence_summary: ``quantity, series, kind, total, absolute, largest, year, age``, ranked
            by ``absolute`` within each quantity. ``kind`` is ``observation`` or ``fixed input``.
            ``total`` sums the series' elasticities and ``absolute`` their sizes; ``largest`` is
            the single one furthest from zero, at ``year`` and ``age``.
    """
    if quantities is not None and not isinstance(quantities, str):
        quantities = list(quantities)
    asked = list(dict.fromkeys(settings_for(fit, "influence", quantities=quantities).quantities))
    estimates = fit.reference_points.set_index("quantity")["estimate"]
    names = [name for name in asked if estimates[name] > 0]
    table = _table(fit.slopes(names))
    summary = _summary(table)
    tables = {"influence": table.filter(_COLUMNS), "influence_summary": summary}
    warnings = tuple(_warnings(fit, [name for name in asked if name not in names], table))
    return Analysis("influence", tables, (), warnings, brief=_brief(summary))
