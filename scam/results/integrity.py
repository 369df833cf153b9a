"""Telling whether saved files are as they were written.

summary.json records a checksum of each file, and a fingerprint of each table's values. Other line
ends change nothing. A table that a spreadsheet has saved again has another checksum, but its
fingerprint differs only by rounding. Folders of release 0.1.0 have no such record, and are judged
by what their files should hold.

Each check raises ``ValueError`` with the damage in words, or returns a doubt in words, or "".
"""

from __future__ import annotations

import csv
import hashlib
import io
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:  # `scam check` imports this file, and should stay quick.
    import pandas as pd

RECORD = "integrity"  # the key in summary.json
_ROUNDING = 5e-6  # of a cell, relative if it is large: a spreadsheet keeps about six digits
_EVERY_YEAR = {"timeseries": "quantity", "fleet_f": "fleet"}
# Rows that every fit of that release has, at or near the end of their table.
_LAST_ROWS = {
    "timeseries": "recruitment_deviation",
    "reference_points": "probability_spawning_below_msy",
}


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def checksum(name: str, data: bytes) -> str:
    """The SHA-256 of a file, whatever its line ends; git and editors change those."""
    is_binary = name.endswith(".nc") or data.startswith(b"PK")
    return _sha256(data if is_binary else data.replace(b"\r", b"").rstrip(b"\n"))


def has_changed(name: str, data: bytes, summary: Mapping[str, Any]) -> bool:
    """Whether a file differs from what the summary records of it, if it records anything."""
    record = summary.get(RECORD)
    if isinstance(record, dict) and name in record.get("files", {}):
        return record["files"][name] != checksum(name, data)
    return name.startswith("inputs/") and not _is_input(name, data, summary)


def _is_input(name: str, data: bytes, summary: Mapping[str, Any]) -> bool:
    sha256 = summary.get("checksums", {}).get(name.removeprefix("inputs/"))
    plain = data.replace(b"\r\n", b"\n")
    return sha256 is None or sha256 in map(_sha256, (data, plain, plain.replace(b"\n", b"\r\n")))


def summary_checksum(summary: Mapping[str, Any]) -> str:
    """Of the summary's contents, however they are laid out, without its own checksum."""
    record = {key: value for key, value in summary[RECORD].items() if key != "summary"}
    return _sha256(json.dumps({**summary, RECORD: record}, sort_keys=True).encode())


def fingerprint(table: pd.DataFrame, text: list[str]) -> dict[str, Any]:
    """A table's rows and columns, a digest of its text, and a weighted sum of its numbers.

    Numbers enter as asinh(x), so that large and small ones both count, and each has a weight of
    its own between 1 and 2, so that their order does.
    """
    numbers = table.drop(columns=text).to_numpy(dtype=float, na_value=np.nan)
    scaled = np.nan_to_num(np.arcsinh(numbers), nan=-7, posinf=1e3, neginf=-1e3).ravel()
    weights = 1 + (np.arange(scaled.size) * 0.6180339887) % 1
    return {
        "rows": len(table),
        "columns": json.dumps(list(map(str, table))),
        "text": _sha256(json.dumps(table[text].fillna("").to_numpy().tolist()).encode())[:16],
        "sum": float(weights @ scaled),
    }


def check_rows(data: bytes) -> None:
    """What any CSV file that scam wrote must satisfy."""
    if not data:
        raise ValueError("it is empty")
    if b"\0" in data:
        raise ValueError("part of it is not text")
    if not data.endswith((b"\n", b"\r")):
        raise ValueError("it ends in the middle of a row")
    rows = [row for row in csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")) if row]
    for at, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ValueError(f"row {at + 1} has {len(row)} cells, and the header {len(rows[0])}")


def check_changed_table(table: pd.DataFrame, text: list[str], recorded: Mapping[str, Any]) -> str:
    """For a table with another checksum, which is of use only if its values are the same."""
    columns = json.loads(recorded["columns"])
    if missing := [name for name in columns if name not in table]:
        raise ValueError(f"it has no column {missing[0]}")
    if len(table) != recorded["rows"]:
        raise ValueError(f"it has {len(table)} rows, and {recorded['rows']} were written")
    found = fingerprint(table[columns], text)
    tolerance = _ROUNDING * np.sqrt(len(table) * len(columns))
    if found["text"] != recorded["text"] or not abs(found["sum"] - recorded["sum"]) <= tolerance:
        raise ValueError("its values, or their order, are not those that were written")
    return "has been saved again by another program; its numbers are the same but for rounding"


def check_unrecorded_table(name: str, table: pd.DataFrame, summary: Mapping[str, Any]) -> None:
    """For a table of release 0.1.0: rows that the summary implies must be there."""
    if (years := summary.get("years")) and name in _EVERY_YEAR:
        counts = table[_EVERY_YEAR[name]].value_counts()
        if counts.empty or (counts != years["last"] - years["first"] + 1).any():
            raise ValueError(f"it lacks some of the years {years['first']} to {years['last']}")
    if name in _LAST_ROWS and _LAST_ROWS[name] not in set(table["quantity"]):
        raise ValueError("its last rows are missing")
    if name == "parameters" and len(table) < summary.get("parameters", 0):
        raise ValueError(f"it has {len(table)} rows for {summary['parameters']} parameters")
    if name in ("runs", "observations", "selectivity", "per_recruit") and table.empty:
        raise ValueError("it has no rows")


def check_input(name: str, data: bytes, summary: Mapping[str, Any]) -> str:
    """For an input that may have been edited: the YAML, or any of release 0.1.0."""
    if _is_input(name, data, summary):
        return ""
    if not data.endswith(b"\n") and not data.startswith(b"PK"):
        raise ValueError("it is cut short")
    return "is not the input that gave these results; it has been changed or damaged"
