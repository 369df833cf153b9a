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
        return {
            "estimate": median,
            "se": np.nanstd(values, axis=0, ddof=1),
            "lower": lower,
            "upper": upper,
        }


def _existing(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)


def _count(values: np.ndarray) -> np.ndarray:
    return np.isfinite(values).sum(axis=0)


def summarise(fit: Fit, draws: Mapping[str, np.ndarray], prefix: str) -> dict[str, pd.DataFrame]:
    """``<prefix>_timeseries`` and ``<prefix>_reference_points``: medians, 95% intervals.

    The column ``draws`` counts the values behind each row: those in which the quantity exists.
    """
    years = years_of(fit)
    draws = {name: _existing(values) for name, values in draws.items()}
    series = [
        pd.DataFrame(
            {
                "year": years,
                "quantity": name.removeprefix("annual_"),
                **summary_columns(values),
                "draws": _count(values),
            }
        )
        for name, values in draws.items()
        if values.ndim == 2 and name != "parameters"
    ]
    points = {name: values for name, values in draws.items() if values.ndim == 1}
    absent = {name: int(np.isnan(values).sum()) for name, values in points.items()}
    notes = {
        name: f"does not exist in {n} of {len(points[name])} draws" if n else ""
        for name, n in absent.items()
    }
    table = pd.DataFrame(
        {
            "quantity": list(points),
            **summary_columns(np.array(list(points.values())).T),
            "note": list(notes.values()),
            "draws": [_count(values) for values in points.values()],
        }
    )
    chances = []
    for ratio in RATIOS:
        known = points[ratio][~np.isnan(points[ratio])]
        beyond = known > 1 if ratio.startswith("f_") else known < 1
        chance = beyond.mean() if len(known) else np.nan
        chances.append(
            {
                "quantity": probability_name(ratio),
                "estimate": chance,
                "note": notes[ratio],
                "draws": len(known),
            }
        )
    return {
        f"{prefix}_timeseries": pd.concat(series, ignore_index=True),
        f"{prefix}_reference_points": pd.concat([table, pd.DataFrame(chances)], ignore_index=True),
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

    groups = {"posterior": draws, "sample_stats": statistics}
    return Draws(
        {
            group: {name: shaped(name, values) for name, values in each.items()}
            for group, each in groups.items()
        },
        {
            "year": years_of(fit),
            "parameter": fit.parameters["parameter"].to_numpy(str),
        },
    )
