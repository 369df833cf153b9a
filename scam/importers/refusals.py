"""What a file or folder is, when it is not one that can be imported."""

import contextlib
import itertools
import re
from pathlib import Path

from scam.errors import InputError, Problems
from scam.importers import bam
from scam.importers.admb import words
from scam.importers.asap.reader import AsapFile, named_version
from scam.importers.lowestoft.folder import LowestoftFolder
from scam.importers.lowestoft.reader import is_list, looks_like_matrix, looks_like_surveys
from scam.text import decode, plain_number, read_bytes

_START = 20_000
_MOST_TRIED = 50
_ONLY = "`scam import` reads only an ASAP3 input file, Lowestoft files or the .rdat of a BAM run"
_BY_HAND = "put the data in CSV tables and write a YAML file, as `scam example` shows"
_INPUT = "give the ASAP3 input (.dat) file of that run"
_RDAT = "give the .rdat file that its run wrote"
# A pattern for the start of the file, what it is then, and the remedy.
_KINDS = [
    (r'^program *= *"ASAP', "ASAP's output for R (.rdat), not its input", _INPUT),
    (
        r"^structure\(list\(",
        "a model's output for R (.rdat), but not BAM's",
        f"{_ONLY}, so {_BY_HAND}",
    ),
    (r"Beaufort Assessment Model|\bBAM\b", "an input or template of BAM", _RDAT),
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


def _counts_before_mortality(text: str) -> int | None:
    """How many counts precede the first row of M, if the text starts as ASAP's inputs do."""
    counts: list[float | None] = []
    for _, line in itertools.islice(itertools.groupby(words(text), lambda word: word[0]), 20):
        row = [plain_number(word) for _, word in line]
        if len(counts) >= 3 and len(row) == counts[2] and any(value and value % 1 for value in row):
            return len(counts)
        if not all(value is not None and value.is_integer() for value in row):
            break
        counts += row
    return None


def _kind(path: Path, text: str) -> str | None:
    """What a text that is not an ASAP3 input is, and the remedy, if that can be told."""
    version = named_version(text)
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


def _file_refusal(path: Path) -> str:
    data = read_bytes(path)
    if path.suffix.lower() in (".xlsx", ".xls", ".xlsm", ".ods"):
        return f"{path} is a workbook, and {_ONLY}; name its sheets in a YAML file, or {_BY_HAND}"
    if path.suffix.lower() in (".rds", ".rdata", ".rda"):
        remedy = f"from R, write a BAM run with dput(), or write Lowestoft files, or {_BY_HAND}"
        return f"{path} is an R data file, and {_ONLY}; {remedy}"
    if path.suffix.lower() == ".zip":
        return f"{path} is a zip archive; unpack it, and give the file or folder in it"
    text = decode(data, str(path))[:_START]
    if kind := _kind(path, text):
        return f"{path} {kind}"
    if bam.detect(run := path.with_suffix(".rdat")):
        return f"{path} is not the output of a BAM run; give {run}"
    # It may be a damaged ASAP3 input, so the first fault in reading it as one is named.
    with (problems := Problems()).collect():
        AsapFile(data, str(path))
    fault = "".join(problems.found)
    if named_version(text) == "3":
        return fault
    if _counts_before_mortality(text) == 6:
        return f"{fault}. The file does not name its version, and only version 3 of ASAP is read"
    return f"{fault}. The file does not start as an ASAP3 input does, and {_ONLY}"


def _folder_refusal(folder: Path) -> str:
    lead, other = f"{folder} has no Lowestoft files", ""
    for path in sorted(itertools.islice(folder.iterdir(), _MOST_TRIED)):
        with contextlib.suppress(InputError):
            if path.is_dir():
                LowestoftFolder(path).read()
                return f"{lead}, but {path} has; give that folder"
            if bam.detect(path):
                return f"{lead}, but has a run of BAM; give the file itself, {path}"
            text = decode(read_bytes(path), str(path))[:_START]
            kind = _kind(path, text)
            if kind is None and (named_version(text) or _counts_before_mortality(text) == 6):
                return f"{lead}, but has an ASAP3 input; give the file itself, {path}"
            if kind and looks_like_matrix(text):
                return (
                    f"{folder} has files in Lowestoft format, such as {path.name}, but their names "
                    "do not say what they hold; name them cn.dat, cw.dat, sw.dat, nm.dat and mo.dat"
                )
            if kind and not other:
                other = f"{lead}, and {path.name} {kind}"
    return other or (
        f"{lead}, which have names like cn.dat or CANUM.txt; name the folder that holds them, or "
        "an ASAP3 input file"
    )


def refusal(source: Path) -> InputError:
    """For a source that no format detects: what it is, and what to give in its place."""
    return InputError(_folder_refusal(source) if source.is_dir() else _file_refusal(source))
