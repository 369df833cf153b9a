"""Folders of Lowestoft (ICES) files."""

from pathlib import Path

from scam.importers.draft import Draft
from scam.importers.lowestoft.first_model import write_first_model
from scam.importers.lowestoft.folder import LowestoftFolder


def detect(path: Path) -> bool:
    """Whether this is a folder with any of the files that a stock needs."""
    return path.is_dir() and LowestoftFolder(path).has_stock()


def convert(path: Path, draft: Draft) -> None:
    write_first_model(LowestoftFolder(path).read(), path.resolve().name, draft)
