"""Runs of the Beaufort Assessment Model (BAM), from the .rdat that each writes.

The file has a run's data, constraints and results, but does not name its structure. That is found
by trying each known form at BAM's estimates, and keeping the one that returns BAM's own output.
"""

import re
from pathlib import Path

import numpy as np

from scam.errors import InputError
from scam.importers.draft import Draft
from scam.text import decode, read_bytes

_START = re.compile(r"(?:\s+|#[^\n]*)*+(structure\s*\(\s*)?list\s*\(")
_OWN_NAMES = re.compile(r"\b(parm[._]cons|styr|spr[._]brps)\b")


def detect(path: Path) -> bool:
    """Whether this is R's text of a list, with a name that BAM uses. It may be cut short."""
    try:
        text = decode(read_bytes(path), str(path))
    except InputError:
        return False
    return bool(_START.match(text) and _OWN_NAMES.search(text))


def convert(path: Path, draft: Draft) -> None:
    # Imported late, as the check needs JAX and the other formats do not.
    from scam.importers.bam.conversion import convert_run

    # A form that is tried may divide by zero or overflow. It then does not match.
    with np.errstate(all="ignore"):
        convert_run(path, draft)
