"""ASAP3 input files."""

from pathlib import Path

from scam.errors import InputError
from scam.importers.asap.options import write_options
from scam.importers.asap.reader import AsapFile, named_version
from scam.importers.draft import Draft
from scam.text import decode, read_bytes


def detect(path: Path) -> bool:
    """Whether this is a .dat file that names version 3, or any file that reads as one does."""
    try:
        data = read_bytes(path)
        if path.suffix.lower() != ".dat" or named_version(decode(data, str(path))) != "3":
            AsapFile(data, str(path))
    except InputError:
        return False
    return True


def convert(path: Path, draft: Draft) -> None:
    write_options(AsapFile(read_bytes(path), str(path)), path.name, draft)
