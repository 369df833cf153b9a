"""Draws of a fit's parameters, series and reference points: their summaries and their storage."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from scam.advice.quantities import RATIOS, probability_name
from scam.analysis import Draws
from scam.fitting.fit import Fit
from scam.wording import significant


def years_of(fit: Fit) -> np.ndarray:
    span = fit.assessment.config.year_span
    return np.arange(span.first, span.last + 1)


def summary_columns(values: np.ndarray) -> dict[str, np.ndarray]:
    """The median, standard deviation and 95% interval along the first axis, ignoring NaN."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A point may exist in no draw.
        lower, median, upper = np.nanpercentile(values, [2.5, 50, 97.5], axis=0)
        se = np.nanstd(values, axis=0, ddof=1)
    return {"estimate": median, "se": se, "lower": lower, "upper": upper}


def by_year(years: np.ndarray, series: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """The summary of each series' draws (draws, years), by ``year`` and ``quantity``."""
    parts = []
    for name, values in series.items():
        columns = summary_columns(values) | {"draws": np.isfinite(values).sum(axis=0)}
        parts.append(pd.DataFrame({"year": years, "quantity": name, **columns}))
    return pd.concat(parts, ignore_index=True)


def by_quantity(points: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """The summary of each single number's draws, with a ``note`` if some have none."""
    values = np.array(list(points.values())).T
    total, counts = len(values), np.isfinite(values).sum(axis=0)
    notes = [f"does not exist in {n} of {total} draws" if n else "" for n in total - counts]
    columns = summary_columns(values) | {"note": notes, "draws": counts}
    return pd.DataFrame({"quantity": list(points), **columns})


def summarise(fit: Fit, draws: Mapping[str, np.ndarray], prefix: str) -> dict[str, pd.DataFrame]:
    """``<prefix>_timeseries`` and ``<prefix>_reference_points``: medians, 95% intervals.

    The column ``draws`` counts the values behind each row: those in which the quantity exists.
    """
    series, points = dict[str, np.ndarray](), dict[str, np.ndarray]()
    for name, values in draws.items():
        if name != "parameters":
            kind = points if values.ndim == 1 else series
            kind[name.removeprefix("annual_")] = np.where(np.isfinite(values), values, np.nan)
    table, chances = by_quantity(points), []
    for ratio in RATIOS:
        known = pd.Series(points[ratio]).dropna()
        chances.append((known > 1 if ratio.startswith("f_") else known < 1).mean())
    risks = table.set_index("quantity").loc[list(RATIOS), ["note", "draws"]]
    risks = risks.assign(quantity=list(map(probability_name, RATIOS)), estimate=chances)
    return {
        f"{prefix}_timeseries": by_year(years_of(fit), series),
        f"{prefix}_reference_points": pd.concat([table, risks], ignore_index=True),
    }


def status_line(table: pd.DataFrame) -> str:
    """The status ratios of a table from ``summarise``, as a sentence."""
    rows, parts = table.set_index("quantity"), []
    for ratio, label, side in [
        ("f_over_limit", "F / limit", "above"),
        ("spawning_over_limit", "Spawning output / limit", "below"),
    ]:
        middle, low, high = map(significant, rows.loc[ratio, ["estimate", "lower", "upper"]])
        chance = rows["estimate"][probability_name(ratio)]
        if not np.isnan(chance):
            count = rows["draws"][ratio]
            share = {0.0: "none", 1.0: "all"}.get(chance) or round(chance * count)
            absent = f" that have it; it {note}" if (note := rows["note"][ratio]) else ""
            parts.append(
                f"{label} is {middle} (95%: {low} to {high}), {side} 1 in {share} of the "
                f"{count} draws{absent}."
            )
        else:
            parts.append(f"{label} {rows['note'][ratio]}.")
    return " ".join(parts)


def in_arviz_layout(
    fit: Fit, draws: Mapping[str, np.ndarray], statistics: Mapping[str, np.ndarray], chains: int = 1
) -> Draws:
    """Draws, one chain after another, as ``posterior`` and ``sample_stats``."""

    def shaped(name: str, values: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
        last = () if values.ndim == 1 else ("parameter",) if name == "parameters" else ("year",)
        return ("chain", "draw", *last), values.reshape(chains, -1, *values.shape[1:])

    groups = {
        group: {name: shaped(name, values) for name, values in each.items()}
        for group, each in [("posterior", draws), ("sample_stats", statistics)]
    }
    names = fit.parameters["parameter"].to_numpy(str)
    return Draws(groups, {"year": years_of(fit), "parameter": names})
