"""Which files in a results folder are scam's. All the others are the user's."""

import contextlib
import json
import re
from pathlib import Path
from typing import Any

from scam.errors import InputError
from scam.text import read_bytes

SUMMARY = "summary.json"
REPORT = "report.html"
REMEDY = "restore it from a copy, or run again"
# Without its list of files, a run could not tell which of them it may replace.
SUMMARY_REMEDY = "restore it from a copy, or run again into a new folder with -o"
_PAGE_MARK = re.compile(rb"run on \d{4}-\d\d-\d\d.{1,12}scam \d")


def _is_whole(summary: dict[str, Any]) -> bool:
    expected = {"files": list, "text_columns": dict, "warnings": list, "name": str}
    return (
        all(isinstance(summary.get(key), kind) for key, kind in expected.items())
        and "converged" in summary
        and all(isinstance(columns, list) for columns in summary["text_columns"].values())
    )


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    if not path.is_file():
        raise InputError(f"{folder}: there is no summary.json; name a folder that `scam run` wrote")
    data = read_bytes(path)
    try:
        summary = json.loads(data)
    except (ValueError, RecursionError):
        summary = None
    if not isinstance(summary, dict) or not isinstance(summary.get("format"), int):
        raise InputError(f"{path}: this is damaged, or was not written by scam; {SUMMARY_REMEDY}")
    if summary["format"] == 1 and not _is_whole(summary):
        raise InputError(f"{path}: parts of it are missing; {SUMMARY_REMEDY}")
    return summary


def _stays_inside(name: str) -> bool:
    return all(part.strip(". ") for part in name.split("/")) and not re.search(r"[\\:\0]", name)


def listed_files(folder: Path) -> list[str]:
    """summary.json, and then the files that it lists; none if the folder holds no results."""
    with contextlib.suppress(InputError):
        listed = read_summary(folder).get("files")
        if isinstance(listed, list):
            return list(dict.fromkeys([SUMMARY, *filter(_stays_inside, map(str, listed))]))
    return []


def own_files(folder: Path, summary_in: Path | None = None) -> list[str]:
    """The files in ``folder`` that scam wrote. It writes no links, nor anything through one."""
    names = listed_files(summary_in or folder)
    if names and REPORT not in names and (folder / REPORT).is_file():
        with contextlib.suppress(OSError):  # `scam report` may have added the page.
            names += [REPORT] * bool(_PAGE_MARK.search((folder / REPORT).read_bytes()))
    root = folder.resolve()
    return [
        name for name in names if (root / name).is_file() and (root / name).resolve() == root / name
    ]
