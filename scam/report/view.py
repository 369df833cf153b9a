"""Results as the report sees them: their rows, series and labels, looked up by name."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from scam.errors import InputError
from scam.fitting.overview import spawning_name
from scam.fitting.yardsticks import with_basis
from scam.results.container import Record

if TYPE_CHECKING:
    from scam.fitting.fit import Fit

Source: TypeAlias = "Record | Fit"

_NAMES = {
    "full_f": "Fully selected F",
    "mean_f": "Mean F",
    "recruit_f": "F on recruits",
    "spawning_biomass": "Spawning biomass",
    "fpr": "Fecundity potential ratio",
    "yield": "Equilibrium yield",
    "ypr": "Yield per recruit",
    "percent_msp": "Spawning potential",
    "msy": "MSY",
    "f_msy": "F at MSY",
    "recruits_msy": "Recruits at MSY",
    "f_0_1": "F0.1",
    "fpr_target": "FPR at the F target",
    "fpr_limit": "FPR at the F limit",
}


class View(Record):
    """Results to be drawn. Asking for what they lack raises ``InputError``, with the choices."""

    def has(self, name: str) -> bool:
        return len(self.tables.get(name, ())) > 0

    def rows(self, name: str, **wanted: Any) -> pd.DataFrame:
        """A table, or the rows of it that ``choose`` gives."""
        if not self.has(name):
            raise InputError(
                f"these results have no rows of {name!r} to draw. Not every model has them; if "
                "an analysis makes them, run it and join it with scam.Results.of(fit, analysis)"
            )
        return choose(self[name], **wanted)

    def series(self, name: str, series: str | None, kind: str | None) -> pd.DataFrame:
        """One fleet's or index's rows of a table; by default the first of that ``kind``."""
        rows = self.rows(name) if kind is None else self.rows(name, kind=kind)
        return choose(rows, series=series, kind=kind)

    def annual(self, quantity: str, name: str = "timeseries") -> pd.DataFrame:
        return self.rows(name, quantity=quantity)

    def runs_of(self, analysis: str, name: str = "runs") -> pd.DataFrame:
        rows = self.tables.get(name, pd.DataFrame(columns=["analysis"]))
        return rows[rows["analysis"] == analysis]

    def estimate(self, analysis: str, quantity: str) -> float:
        """One number of estimates.csv, or NaN."""
        rows = self.runs_of(analysis, "estimates")
        return next(iter(rows["estimate"][rows["quantity"] == quantity]), math.nan)

    def drawn(self, analysis: str, quantity: str) -> np.ndarray:
        """The draws of one reference point, with NaN where it does not exist."""
        return np.ravel(self.draws[analysis].groups["posterior"][quantity][1])

    @cached_property
    def points(self) -> dict[str, float]:
        """Each reference point's estimate; NaN where it does not exist."""
        rows = self.rows("reference_points")
        return dict(zip(rows["quantity"], rows["estimate"], strict=True))

    @cached_property
    def judged_f(self) -> np.ndarray | None:
        """Annual F as the reference points measure it: on their scale, of the directed fleets."""
        value = self.points
        if (self.timeseries["quantity"] == "f_over_limit").any():
            return self.annual("f_over_limit")["estimate"].to_numpy() * value["f_limit"]
        total = self.annual(self.summary["f_scale"])["estimate"].to_numpy()
        return total if np.isclose(total[-1], value["f_terminal"]) else None

    @property
    def state_space(self) -> dict[str, Any]:
        """What summary.json says of a state-space model; empty for any other."""
        return self.summary.get("state_space", {})

    @property
    def recruitment_form(self) -> str:
        """The curve, or what stands in its place; empty in older results."""
        return self.summary.get("recruitment") or self.state_space.get("recruitment", "")

    @property
    def main_series(self) -> list[str]:
        """F on the scale of the reference points, spawning output and recruits."""
        return [self.summary["f_scale"], "spawning_output", "recruits"]

    def name_of(self, quantity: str) -> str:
        """A series or reference point in words."""
        if quantity in _NAMES:
            return _NAMES[quantity]
        subject, _, rest = quantity.partition("_")
        if "years" not in self.summary or subject not in ("f", "spawning", "unfished"):
            return quantity.replace("_", " ").capitalize()
        spawning = spawning_name(self.summary)
        if subject == "unfished":
            return f"Unfished {spawning.lower()}"
        if rest.endswith("_percent"):
            rest = f"at {rest.removesuffix('_percent').replace('_', '.')}% FPR"
        words = {
            "output": "",
            "terminal": f"in {self.summary['years']['last']}",
            "msy": "at MSY",
            "over_msy": "/ value at MSY",
        }
        rest = words.get(rest, rest.replace("over_", "/ "))
        return f"{'F' if subject == 'f' else spawning} {rest}".strip()

    def label_of(self, quantity: str) -> str:
        return with_unit(self.name_of(quantity), self.summary.get("units", {}).get(quantity, ""))


def view(source: Source) -> View:
    if isinstance(source, View):
        return source
    if isinstance(source, Record):
        summary = with_basis(source.summary, source.tables)
        return View(summary, source.tables, source.arrays, source.draws, source.inputs)
    if not hasattr(source, "optimum"):
        raise InputError(
            f"figures are drawn from results or a fit, not {type(source).__name__}; join a "
            "fit and its analyses with scam.Results.of(fit, analysis)"
        )
    return View.of(source)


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


def distinct(rows: pd.DataFrame, *columns: str) -> list[tuple[Any, ...]]:
    return list(rows[list(columns)].drop_duplicates().itertuples(index=False, name=None))


def first_text(cells: Iterable[Any]) -> str:
    """The first of a column of units, which may be blank."""
    return next((cell for cell in cells if isinstance(cell, str)), "")


def with_unit(name: str, unit: str | pd.Series) -> str:
    """``name`` with its unit, or with that of a column of them."""
    unit = first_text(unit) if isinstance(unit, pd.Series) else unit
    return f"{name} ({unit})" if unit else name


def series_name(rows: pd.DataFrame) -> str:
    """The name of the one series in ``rows``. A fleet and an index may share a name."""
    return f"{rows['series'].iloc[0]} {rows['kind'].iloc[0]}"
