"""What a file or folder is, when it is not one that can be imported."""

import contextlib
import itertools
import re
from pathlib import Path

from scam.errors import InputError
from scam.importers.lowestoft.folder import read_lowestoft
from scam.importers.lowestoft.reader import is_list, looks_like_matrix, looks_like_surveys
from scam.text import decode, plain_number, read_bytes

_START = 20_000
_MOST_TRIED = 50
_ONLY = "`scam import` reads only an ASAP3 input file or a folder of Lowestoft files"
_BY_HAND = "put the data in CSV tables and write a YAML file, as `scam example` shows"
_INPUT = "give the ASAP3 input (.dat) file of that run"
# A pattern for the start of the file, what it is then, and the remedy.
_KINDS = [
    (r'^program *= *"ASAP', "ASAP's output for R (.rdat), not its input", _INPUT),
    (r"^structure\(list\(", "a model's output for R (.rdat)", f"{_ONLY}, so {_BY_HAND}"),
    (r"\A# Number of parameters *=", "a file of estimates (.par), not an input", _INPUT),
    (r"\A\s*index +name +value +std", "a file of standard errors (.std), not an input", _INPUT),
    (r"\AAge Structured Assessment Program", "ASAP's report (.rep), not its input", _INPUT),
    (
        r"^#V3\.\d|Stock[ _]Synthesis|#_StartYr|#_styr|SS_write(dat|ctl|starter)",
        "a Stock Synthesis file",
        f"{_ONLY}, so {_BY_HAND}",
    ),
    (r"\A\s*(VPA/ADAPT|VPA Version)", "a file of the program VPA/ADAPT", f"{_ONLY}, so {_BY_HAND}"),
    (r"\A\s*AGEPRO VERSION", "an AgePro projection file", "give the assessment's ASAP3 input file"),
    (r"^format: *\d", "a YAML file for scam, which needs no import", "give it to `scam run`"),
]


def _start_of(path: Path, data: bytes) -> str:
    return decode(data, str(path))[:_START]


def _asap_version(text: str) -> str | None:
    match = re.search(r"^\s*#+ *ASAP *VERSION *(\d+)", text[:2000], re.I | re.M)
    return match[1] if match else None


def _number_rows(text: str) -> list[list[float | None]]:
    rows = (line.partition("#")[0].split() for line in text.split("\n"))
    return [[plain_number(word) for word in row] for row in rows if row][:20]


def _counts_before_mortality(text: str) -> int | None:
    """How many counts precede the first row of M, if the text starts as ASAP's inputs do."""
    counts: list[float | None] = []
    for row in _number_rows(text):
        if len(counts) >= 3 and len(row) == counts[2] and any(value and value % 1 for value in row):
            return len(counts)
        if not all(value is not None and value.is_integer() for value in row):
            break
        counts += row
    return None


def _kind(path: Path, text: str) -> str | None:
    """What a text that is not an ASAP3 input is, and the remedy, if that can be told."""
    version = _asap_version(text)
    if version == "3":
        return None
    remedy = f"Only version 3 of ASAP is read; write the model as an ASAP3 file, or {_BY_HAND}"
    if version:
        return f"is an ASAP{version} file (version {version}). {remedy}"
    if _counts_before_mortality(text) == 5:
        return (
            "has five counts before natural mortality, as an ASAP4 file does, and not ASAP3's six "
            f"(years, first year, ages, fleets, selectivity blocks, indices). {remedy}"
        )
    for pattern, kind, remedy in _KINDS:
        if re.search(pattern, text, re.M) and _counts_before_mortality(text) != 6:
            return f"is {kind}; {remedy}"
    if looks_like_matrix(text) or looks_like_surveys(text) or is_list(text):
        return f"is one file of a Lowestoft set; give its whole folder, {path.resolve().parent}"
    if path.suffix.lower() in (".yaml", ".yml"):
        return "is a YAML file, which needs no import; if it is scam's, give it to `scam run`"
    if path.suffix.lower() in (".csv", ".tsv") and _counts_before_mortality(text) != 6:
        return f"is a table, and {_ONLY}; name it in a YAML file, as `scam example` shows"
    return None


def file_refusal(path: Path, data: bytes, error: InputError) -> InputError:
    """The true cause of ``error``, which reading ``data`` as an ASAP3 input gave."""
    if path.suffix.lower() in (".xlsx", ".xls", ".xlsm", ".ods"):
        return InputError(
            f"{path} is a workbook, and {_ONLY}; name its sheets in a YAML file, or {_BY_HAND}"
        )
    if path.suffix.lower() in (".rds", ".rdata", ".rda"):
        return InputError(
            f"{path} is an R data file, and {_ONLY}; from R, write Lowestoft files, or {_BY_HAND}"
        )
    if path.suffix.lower() == ".zip":
        return InputError(f"{path} is a zip archive; unpack it, and give the file or folder in it")
    try:
        text = _start_of(path, data)
    except InputError:
        return error
    if kind := _kind(path, text):
        return InputError(f"{path} {kind}")
    if _asap_version(text) == "3":
        return error
    doubt = (
        "The file does not name its version, and only version 3 of ASAP is read"
        if _counts_before_mortality(text) == 6
        else f"The file does not start as an ASAP3 input does, and {_ONLY}"
    )
    return InputError(f"{error}. {doubt}")


def folder_refusal(folder: Path) -> InputError | None:
    """What to give in place of a folder with no Lowestoft files, if its contents show that."""
    paths = sorted(itertools.islice(folder.iterdir(), _MOST_TRIED))
    lead, others = f"{folder} has no Lowestoft files", []
    for path in paths:
        with contextlib.suppress(InputError):
            if path.is_dir():
                read_lowestoft(path)
                return InputError(f"{lead}, but {path} has; give that folder")
            text = _start_of(path, read_bytes(path))
            kind = _kind(path, text)
            if kind is None and (_asap_version(text) or _counts_before_mortality(text) == 6):
                return InputError(f"{lead}, but has an ASAP3 input; give the file itself, {path}")
            if kind and looks_like_matrix(text):
                return InputError(
                    f"{folder} has files in Lowestoft format, such as {path.name}, but their names "
                    "do not say what they hold; name them cn.dat, cw.dat, sw.dat, nm.dat and mo.dat"
                )
            others += [f"{lead}, and {path.name} {kind}"] if kind else []
    return InputError(others[0]) if others else None
