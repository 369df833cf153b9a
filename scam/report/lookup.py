"""Finding tables, series and labels in results."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from scam.errors import InputError
from scam.fitting.overview import spawning_name
from scam.fitting.yardsticks import with_basis
from scam.results.container import Results

if TYPE_CHECKING:
    from scam.fitting.fit import Fit

Source: TypeAlias = "Results | Fit"

_NAMES = {
    "full_f": "Fully selected F",
    "mean_f": "Mean F",
    "recruit_f": "F on recruits",
    "spawning_biomass": "Spawning biomass",
    "fpr": "Fecundity potential ratio",
    "ypr": "Yield per recruit",
    "percent_msp": "Spawning potential",
    "msy": "MSY",
    "f_msy": "F at MSY",
    "recruits_msy": "Recruits at MSY",
    "f_0_1": "F0.1",
    "fpr_target": "FPR at the F target",
    "fpr_limit": "FPR at the F limit",
}


def as_results(source: Source) -> Results:
    if isinstance(source, Results):
        return replace(source, summary=with_basis(source.summary, source.tables))
    if not hasattr(source, "optimum"):
        raise InputError(
            f"figures are drawn from results or a fit, not {type(source).__name__}; join a "
            "fit and its analyses with scam.Results.of(fit, analysis)"
        )
    return Results.of(source)


def has(results: Results, name: str) -> bool:
    return len(results.tables.get(name, ())) > 0


def table(results: Results, name: str) -> pd.DataFrame:
    if not has(results, name):
        raise InputError(
            f"these results have no rows of {name!r} to draw; run the analysis that makes them, "
            "and join it to the fit with scam.Results.of(fit, analysis)"
        )
    return results[name]


def choose(rows: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    """The rows with each column's wanted value, which by default is the first that they have."""
    for column, value in wanted.items():
        known = list(rows[column].unique())
        if value is not None and value not in known:
            raise InputError(
                f"there is no {column} {value!r} to draw; choose from {', '.join(map(str, known))}"
            )
        rows = rows[rows[column] == (known[0] if value is None else value)]
    return rows


def pick_series(source: Source, name: str, series: str | None, kind: str | None) -> pd.DataFrame:
    """One fleet's or index's rows of a table; by default the first of that ``kind``."""
    rows = table(as_results(source), name)
    return choose(rows if kind is None else choose(rows, kind=kind), series=series, kind=kind)


def distinct(rows: pd.DataFrame, *columns: str) -> list[tuple[Any, ...]]:
    return list(rows[list(columns)].drop_duplicates().itertuples(index=False, name=None))


def annual(results: Results, quantity: str, name: str = "timeseries") -> pd.DataFrame:
    return choose(table(results, name), quantity=quantity)


def points(results: Results, name: str = "reference_points") -> dict[str, float]:
    """Each reference point's estimate; NaN where it does not exist."""
    rows = table(results, name)
    return dict(zip(rows["quantity"], rows["estimate"], strict=True))


def runs_of(results: Results, analysis: str, name: str = "runs") -> pd.DataFrame:
    rows = results.tables.get(name, pd.DataFrame(columns=["analysis"]))
    return rows[rows["analysis"] == analysis]


def estimate(results: Results, analysis: str, quantity: str) -> float:
    """One number of estimates.csv, or NaN."""
    rows = runs_of(results, analysis, "estimates")
    return next(iter(rows["estimate"][rows["quantity"] == quantity]), math.nan)


def judged_f(results: Results) -> np.ndarray | None:
    """Annual F as the reference points measure it: on their scale, and of the directed fleets."""
    value = points(results)
    if (results.timeseries["quantity"] == "f_over_limit").any():
        return annual(results, "f_over_limit")["estimate"].to_numpy() * value["f_limit"]
    total = annual(results, results.summary["f_scale"])["estimate"].to_numpy()
    return total if np.isclose(total[-1], value["f_terminal"]) else None


def first_text(cells: Iterable[Any]) -> str:
    """The first of a column of units, which may be blank."""
    return next((cell for cell in cells if isinstance(cell, str)), "")


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def series_name(rows: pd.DataFrame) -> str:
    """The name of the one series in ``rows``. A fleet and an index may share a name."""
    return f"{rows['series'].iloc[0]} {rows['kind'].iloc[0]}"


def quantity_name(results: Results, quantity: str) -> str:
    """A series or reference point in words."""
    if quantity in _NAMES:
        return _NAMES[quantity]
    subject, _, rest = quantity.partition("_")
    if "years" not in results.summary or subject not in ("f", "spawning", "unfished"):
        return quantity.replace("_", " ").capitalize()
    spawning = spawning_name(results.summary)
    if subject == "unfished":
        return f"Unfished {spawning.lower()}"
    if rest.endswith("_percent"):
        rest = f"at {rest.removesuffix('_percent').replace('_', '.')}% FPR"
    words = {
        "output": "",
        "terminal": f"in {results.summary['years']['last']}",
        "msy": "at MSY",
        "over_msy": "/ value at MSY",
    }
    rest = words.get(rest, rest.replace("over_", "/ "))
    return f"{'F' if subject == 'f' else spawning} {rest}".strip()


def quantity_label(results: Results, quantity: str) -> str:
    unit = results.summary.get("units", {}).get(quantity, "")
    return with_unit(quantity_name(results, quantity), unit)
