"""Numbers as cells, and the tables that several sections have."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from scam.advice.quantities import RUN_POINTS
from scam.report.blocks import Blocks, Table
from scam.report.view import View
from scam.wording import counted, is_numeric, percent, significant

MISSING = "\N{EN DASH}"
_MOST_ROWS = 300
_WHOLE = ("year", "age", "lag", "count", "points", "years", "draws", "replicates", "iteration")
_HEADINGS = {"se": "SE", "f": "F", "z": "Z", "rms": "RMS", "rmse": "RMSE", "mase": "MASE"}
_HEADINGS |= {"sd": "SD", "p": "p", "b": "b", "ess": "ESS", "c": "C", "msp": "MSP", "t": "t"}
_IN_WORDS = {
    "^full_f": "fully selected F",
    "^mean_f": "mean F",
    "^spawning_output": "spawning output",
    "times spawning_target": "times the target",
}
Formats = Mapping[str, Callable[[Any], str]]


def number(value: Any, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return MISSING
    return significant(float(value), digits).replace("-", "\N{MINUS SIGN}")


def decimals(value: Any, places: int = 3) -> str:
    if value is None or not abs(value) < 1e12:
        return number(value)
    return f"{value:z,.{places}f}".replace("-", "\N{MINUS SIGN}")


def chance(value: float) -> str:
    return MISSING if math.isnan(value) else percent(value)


def share(value: float) -> str:
    """A share of some draws, which can be exactly none or all of them."""
    return f"{value:.0%}" if value in (0, 1) else chance(value)


def span(lower: float, upper: float) -> str:
    return MISSING if math.isnan(lower + upper) else f"{number(lower)} to {number(upper)}"


def _cell(column: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if column == "p_value" or column.endswith("_p"):
        return "under 0.001" if value < 0.001 else decimals(value)
    if column.rpartition("_")[2] in _WHOLE and float(value).is_integer():
        return str(int(value))
    return f"{int(value):,}" if float(value).is_integer() and abs(value) < 1e12 else number(value)


def _heading(column: str) -> str:
    words = [_HEADINGS.get(word, word) for word in column.split("_")]
    text = " ".join(words)
    return text if len(words[0]) == 1 else text[:1].upper() + text[1:]


def frame_table(
    caption: str,
    frame: pd.DataFrame,
    formats: Formats | None = None,
    *,
    folded: bool = False,
    marked: Any = (),
) -> Table:
    """A table to three significant digits, without its blank columns.

    ``formats`` words the cells of some columns, which are then set as numbers. ``marked`` is a
    mask of the rows.
    """
    formats = formats or {}
    if len(frame) > _MOST_ROWS:
        caption += f" The first {_MOST_ROWS} of {len(frame):,} rows; the CSV file has them all."
    frame = frame.head(_MOST_ROWS)
    cells = {
        name: [formats[name](cell) if name in formats else _cell(name, cell) for cell in column]
        for name, column in frame.items()
    }
    cells = {name: column for name, column in cells.items() if set(column) - {"", MISSING}}
    numeric = [name in formats or frame[name].dtype.kind in "iuf" for name in cells]
    rows = list(zip(*cells.values(), strict=True))
    marks = np.flatnonzero(marked).tolist()
    return Table(caption, [_heading(name) for name in cells], rows, numeric, folded, marks)


def brief_table(results: View, analysis: str, caption: str = "In brief.") -> Blocks:
    """The table that the terminal shows, for an analysis whose own tables do not have it."""
    if rows := results.summary.get("briefs", {}).get(analysis):
        numeric = [is_numeric(column) for column in zip(*rows, strict=True)]
        yield Table(caption, rows[0], rows[1:], numeric)


def stored(results: View, name: str, caption: str, **options: Any) -> Blocks:
    """One of the results' tables as it stands, if they have it."""
    if results.has(name):
        yield frame_table(caption, results[name], **options)


def estimates(results: View, analysis: str) -> Blocks:
    rows = results.runs_of(analysis, "estimates")
    if len(rows):
        rows = rows.assign(quantity=rows["quantity"].str.replace("_", " "))
        yield frame_table("Estimates.", rows[["quantity", "case", "estimate", "se", "unit"]])


def points_table(results: View, caption: str, rows: pd.DataFrame, folded: bool = False) -> Table:
    """Rows like those of reference_points.csv."""
    units = results.summary["units"]
    shown = {
        "quantity": [results.name_of(name) for name in rows["quantity"]],
        "estimate": rows["estimate"].to_numpy(),
        "se": rows["se"].to_numpy(),
        "95% interval": list(map(span, rows["lower"], rows["upper"])),
        "unit": [units.get(name, "") for name in rows["quantity"]],
        **({"draws": rows["draws"].to_numpy()} if "draws" in rows else {}),
        "note": rows["note"].fillna("").replace(_IN_WORDS, regex=True).to_numpy(),
    }
    formats: Formats = {"estimate": number, "se": number, "95% interval": str}
    return frame_table(caption, pd.DataFrame(shown), formats, folded=folded)


def ages_together(rows: pd.DataFrame, *alike: str) -> pd.DataFrame:
    """One row for the ages that are ``alike`` in some columns, with them in words as ``ages``."""
    groups = rows.groupby(list(alike), sort=False, dropna=False)
    ages = groups["age"].transform(lambda own: counted("age", own) if own.notna().all() else "")
    return rows.assign(ages=ages).drop_duplicates(list(alike), ignore_index=True)


def spreads_table(caption: str, labels: pd.DataFrame, rows: pd.DataFrame, folded: bool) -> Table:
    """Standard deviations after their ``labels``. Those on a bound or at fault are marked."""
    shown = labels.assign(
        sd=rows["estimate"],
        **{"95% interval": list(map(span, rows["lower"], rows["upper"]))},
        status=rows["status"],
    )
    troubled = rows["status"].str.contains("bound|fault")
    formats: Formats = {"sd": number, "95% interval": str}
    return frame_table(caption, shown, formats, folded=folded, marked=troubled)


def runs_table(results: View, analysis: str) -> Blocks:
    """The base fit and each refit of an analysis. A failed one has no numbers."""
    rows = pd.concat([results.runs_of("fit"), results.runs_of(analysis)], ignore_index=True)
    good, spawning = rows["converged"].astype(bool), results.name_of("spawning_output")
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


def failures(results: View, analysis: str) -> Blocks:
    rows = results.runs_of(analysis)
    if len(rows) and len(failed := rows[~rows["converged"]]):
        yield frame_table("Why refits failed.", failed[["run", "note"]], folded=True)
