"""Lowestoft files with a configuration of SAM, the R package stockassessment, as SAM's model."""

import os
from pathlib import Path

from scam.errors import InputError
from scam.importers.draft import Draft
from scam.importers.lowestoft.folder import LowestoftFolder
from scam.importers.sam.config_file import read_config_file
from scam.importers.sam.configuration import Configuration
from scam.importers.sam.defaults import default_entries, refuse_other_fleets
from scam.importers.sam.document import write_model
from scam.importers.sam.fleets import read_fleets, refuse_expressions
from scam.importers.sam.supported import refuse_unsupported

DEFAULT = "default"


def convert(path: Path, sam: str | os.PathLike[str], draft: Draft) -> None:
    """Write the model that ``sam``, a configuration file or "default", gives the folder's data."""
    stock = LowestoftFolder(path).read()
    refuse_expressions(stock)
    fleets = read_fleets(stock, draft)
    if sam == DEFAULT:
        refuse_other_fleets(stock)
        file, entries = None, default_entries(fleets, draft)
    else:
        if not os.fspath(sam):
            raise InputError(f"--sam is empty; give SAM's configuration file, or {DEFAULT}")
        file = Path(sam)
        if not os.path.lexists(file) and os.path.lexists(path / file):
            file = path / file
        entries = read_config_file(file)
    refuse_unsupported(entries)
    write_model(stock, Configuration(entries, fleets), file, draft)
