"""Other tools' files, converted to a YAML file and CSV tables."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from scam.errors import InputError
from scam.fitting.problem import build_problem
from scam.folders import folder_contents, write_new_files
from scam.importers.asap.convert import convert_asap
from scam.importers.asap.reader import read_asap
from scam.importers.draft import Draft
from scam.importers.lowestoft.convert import convert_lowestoft
from scam.importers.lowestoft.folder import NoLowestoftFilesError, read_lowestoft
from scam.importers.recognition import file_refusal, folder_refusal
from scam.inputs.assessment import read_assessment
from scam.text import read_bytes


@dataclass(frozen=True)
class Imported:
    """The new YAML file, and every choice made or thing left out. Its header has them too."""

    config: Path
    notes: tuple[str, ...]


def _convert_folder(source: Path, draft: Draft) -> None:
    try:
        stock = read_lowestoft(source)
    except NoLowestoftFilesError as error:
        raise folder_refusal(source) or InputError(*error.problems) from None
    convert_lowestoft(stock, source.resolve().name, draft)


def _convert_file(source: Path, draft: Draft) -> None:
    data = read_bytes(source)
    try:
        file = read_asap(data, str(source))
    except InputError as error:
        raise file_refusal(source, data, error) from None
    convert_asap(file, source.name, draft)


def import_stock(source: str | os.PathLike[str], folder: str | os.PathLike[str]) -> Imported:
    """Convert an ASAP3 .dat file, or a folder of Lowestoft files, into ``folder``."""
    source, folder = Path(source), Path(folder)
    with tempfile.TemporaryDirectory() as scratch:
        draft = Draft(Path(scratch))
        (_convert_folder if source.is_dir() else _convert_file)(source, draft)
        config = write_new_files(folder, folder_contents(Path(scratch))) / "config.yaml"
    try:
        build_problem(read_assessment(config))
    except InputError as error:
        first = f"{source} was converted, but some of its values must be corrected in {folder}"
        raise InputError(first, *error.problems) from None
    return Imported(config, tuple(draft.notes))
