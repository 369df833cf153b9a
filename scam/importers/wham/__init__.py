"""An ASAP3 input file, read as the Woods Hole Assessment Model reads it (Stock and Miller 2021)."""

from pathlib import Path

from scam.importers.asap.reader import AsapFile
from scam.importers.draft import Draft
from scam.importers.wham.options import write_options
from scam.text import read_bytes


def convert(path: Path, draft: Draft) -> None:
    write_options(AsapFile(read_bytes(path), str(path)), path.name, draft)
