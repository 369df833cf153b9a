"""A projection's futures, summarised over the draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from scam.advice.harvest import Harvest
from scam.analyses.common.ensembles import by_year
from scam.analysis import Draws
from scam.fitting.basis import JUDGING_POINTS

QUANTITIES = ("catch", "f", "full_f", "spawning_output", "biomass", "recruits")
_DECIDING = ("catch", "f", "spawning_output")
# A future that sits on a reference point has not crossed it, whatever the rounding.
_MARGIN = 1e-9
Arrays = Mapping[str, np.ndarray]


def _share(happens: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The share of the ``known`` draws in which something happens, by year; NaN without any."""
    return happens[known].mean(axis=0) if known.any() else np.full(happens.shape[1], np.nan)


def timeseries(name: str, years: np.ndarray, futures: Arrays) -> pd.DataFrame:
    table = by_year(years, {key: futures[key] for key in QUANTITIES}).drop(columns="draws")
    table.insert(0, "scenario", name)
    return table


def decisions(
    series: pd.DataFrame, harvest: Harvest, futures: Arrays, points: Arrays
) -> pd.DataFrame:
    """One scenario's rows of the decision table. Each draw is held against its own points."""
    columns: dict[str, Any] = {}
    for key in _DECIDING:
        rows = series[series["quantity"] == key].reset_index()
        columns |= {"scenario": rows["scenario"], "year": rows["year"], key: rows["estimate"]}
        columns |= {f"{key}_{end}": rows[end] for end in ("lower", "upper")}
    good = ~np.isnan(futures["f"][:, 0])
    for level in ("limit", "target"):
        f, spawning = points[f"f_{level}"], points[f"spawning_{level}"]
        above = futures["f"] > f[:, None] * (1 + _MARGIN)
        below = futures["spawning_output"] < spawning[:, None] * (1 - _MARGIN)
        columns[f"probability_f_above_{level}"] = _share(above, good & ~np.isnan(f))
        known = good & ~np.isnan(spawning)
        columns[f"probability_spawning_below_{level}"] = _share(below, known)
        if level == "limit":
            ever = np.logical_or.accumulate(below, axis=1)
            columns["probability_spawning_ever_below_limit"] = _share(ever, known)
    by_catch = harvest.by_catch[0]
    columns["requested_catch"] = np.where(by_catch, harvest.amount[0], np.nan)
    columns["probability_catch_short"] = np.where(by_catch, _share(futures["short"], good), np.nan)
    return pd.DataFrame({**columns, "draws": good.sum()})


def in_arviz_layout(years: np.ndarray, futures: Mapping[str, Arrays], points: Arrays) -> Draws:
    """Every future by scenario and year, with each draw's targets and limits."""
    variables: dict[str, Any] = {}
    for key in QUANTITIES:
        stacked = np.stack([each[key] for each in futures.values()], axis=1)
        variables[key] = (("chain", "draw", "scenario", "year"), stacked[None])
    for name in JUDGING_POINTS:
        variables[name] = (("chain", "draw"), points[name][None])
    return Draws({"posterior": variables}, {"scenario": np.array(list(futures)), "year": years})
