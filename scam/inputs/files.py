"""The files that an assessment reads, each read once and then held in memory."""

import hashlib
from pathlib import Path

from scam.config.base import TableOptions
from scam.inputs.tables.axes import AGES, Axis
from scam.inputs.tables.table import Table, parse_table
from scam.text import read_bytes


class Files:
    """Files by their name in the YAML, relative to ``folder``.

    Holding the bytes means that a result, its checksums and its saved inputs always describe the
    same data, and that a copy sent to another machine needs no disk.
    """

    def __init__(self, folder: Path, contents: dict[str, bytes] | None = None) -> None:
        self.folder = folder
        self.contents = dict(contents or {})
        self._tables: dict[tuple[object, ...], Table] = {}

    def read(self, name: str) -> bytes:
        if name not in self.contents:
            # A YAML written on Windows may use backslashes.
            self.contents[name] = read_bytes(self.folder / name.replace("\\", "/"))
        return self.contents[name]

    def table(self, name: str, options: TableOptions, axis: Axis = AGES) -> Table:
        """The parsed table in the file ``name``."""
        key = (
            name,
            axis.noun,
            *(repr(getattr(options, option)) for option in TableOptions.model_fields),
        )
        if key not in self._tables:
            self._tables[key] = parse_table(self.read(name), name, options, axis)
        return self._tables[key]

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_tables": {}}

    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each file read so far."""
        return {name: hashlib.sha256(data).hexdigest() for name, data in self.contents.items()}
