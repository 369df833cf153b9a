"""Pieces that several sections share."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from scam.advice.quantities import RUN_POINTS
from scam.fitting.overview import spawning_name
from scam.report.blocks import Block, Formats, Table, Text, decimals, frame_table, number, span
from scam.report.layout import Panel
from scam.report.lookup import distinct, has, quantity_name, runs_of
from scam.results.container import Results
from scam.wording import is_numeric

Blocks = Iterator[Block]
_IN_WORDS = {
    "^full_f": "fully selected F",
    "^mean_f": "mean F",
    "^spawning_output": "spawning output",
    "times spawning_target": "times the target",
}


def main_series(results: Results) -> list[str]:
    """F on the scale of the reference points, spawning output and recruits."""
    return [results.summary["f_scale"], "spawning_output", "recruits"]


def by_quantity(
    plot: Callable[..., Any], results: Results, quantities: Sequence[str], **options: Any
) -> list[Panel]:
    return [partial(plot, results, quantity=name, **options) for name in quantities]


def by_series(
    plot: Callable[..., Any], results: Results, rows: pd.DataFrame, **options: Any
) -> list[Panel]:
    return [
        partial(plot, results, series=series, kind=kind, **options)
        for series, kind in distinct(rows, "series", "kind")
    ]


def warning_blocks(grave: Sequence[str], lesser: Sequence[str], title: str = "") -> Blocks:
    """The warnings that could change the advice, and then the rest, folded away."""
    if grave:
        yield Text(grave, "warning", title)
    if lesser:
        yield Text(lesser, "notes", f"{len(lesser)} minor note{'s' * (len(lesser) > 1)}")


def brief_table(results: Results, analysis: str, caption: str = "In brief.") -> Blocks:
    """The table that the terminal shows, for an analysis whose own tables do not have it."""
    if rows := results.summary.get("briefs", {}).get(analysis):
        numeric = [is_numeric(column) for column in zip(*rows, strict=True)]
        yield Table(caption, rows[0], rows[1:], numeric)


def stored(results: Results, name: str, caption: str, **options: Any) -> Blocks:
    """One of the results' tables as it stands, if they have it."""
    if has(results, name):
        yield frame_table(caption, results[name], **options)


def estimates(results: Results, analysis: str) -> Blocks:
    rows = runs_of(results, analysis, "estimates")
    if len(rows):
        rows = rows.assign(quantity=rows["quantity"].str.replace("_", " "))
        yield frame_table("Estimates.", rows[["quantity", "case", "estimate", "se", "unit"]])


def points_table(results: Results, caption: str, rows: pd.DataFrame, folded: bool = False) -> Table:
    """Rows like those of reference_points.csv."""
    units = results.summary["units"]
    shown = {
        "quantity": [quantity_name(results, name) for name in rows["quantity"]],
        "estimate": rows["estimate"].to_numpy(),
        "se": rows["se"].to_numpy(),
        "95% interval": list(map(span, rows["lower"], rows["upper"])),
        "unit": [units.get(name, "") for name in rows["quantity"]],
        **({"draws": rows["draws"].to_numpy()} if "draws" in rows else {}),
        "note": rows["note"].fillna("").replace(_IN_WORDS, regex=True).to_numpy(),
    }
    formats: Formats = {"estimate": number, "se": number, "95% interval": str}
    return frame_table(caption, pd.DataFrame(shown), formats, folded=folded)


def runs_table(results: Results, analysis: str) -> Blocks:
    """The base fit and each refit of an analysis. A failed one has no numbers."""
    rows = pd.concat([runs_of(results, "fit"), runs_of(results, analysis)], ignore_index=True)
    good, spawning = rows["converged"].astype(bool), spawning_name(results.summary)
    names = {
        name: name.replace("f_", "F ").replace("spawning_", f"{spawning} ") for name in RUN_POINTS
    }
    numbers = rows[["objective", *RUN_POINTS]].where(good).rename(columns=names)
    notes = rows["note"].fillna("").astype(str)
    shown = pd.concat([rows["run"], numbers, notes.where(good, "failed")], axis=1)
    unit = results.summary["units"]["spawning_output"]
    caption = "Each run's reference points and terminal estimates. F is per year"
    caption += f", and {spawning.lower()} in {unit}." if unit else "."
    formats: Formats = {
        "objective": partial(decimals, places=2),
        **dict.fromkeys(names.values(), number),
    }
    yield frame_table(caption, shown, formats, marked=~good)
    yield from failures(results, analysis)


def failures(results: Results, analysis: str) -> Blocks:
    rows = runs_of(results, analysis)
    if len(rows) and len(failed := rows[~rows["converged"]]):
        yield frame_table("Why refits failed.", failed[["run", "note"]], folded=True)
