"""An assessment: a checked configuration with the files that it names."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scam.config.messages import Origin, validate
from scam.config.overrides import apply_changes, to_document
from scam.config.schema import FORMAT, Config
from scam.config.yaml_text import parse_yaml
from scam.errors import InputError
from scam.inputs.description import describe
from scam.inputs.files import Files
from scam.inputs.stock import Stock
from scam.inputs.stock_reader import read_stock
from scam.text import read_bytes


@dataclass(frozen=True, repr=False, eq=False)
class Assessment:
    """Everything that a run needs. It never changes: ``with_changes`` gives a variant.

    Attributes:
        config: the YAML, checked and with its defaults.
        files: the tables that it names.
        stock: the catch-at-age model's data as arrays; None in a file with no fleets.
    """

    config: Config
    files: Files
    origin: Origin
    stock: Stock | None

    @property
    def source(self) -> str:
        """The YAML file's name."""
        return self.origin.name

    def with_changes(self, changes: Mapping[str, Any]) -> Assessment:
        """A variant with each dotted key set to its value, or removed where that is None."""
        if not changes:
            return self
        document = apply_changes(to_document(self.config), changes, self.config, self.source)
        origin = replace(self.origin, changed=(*self.origin.changed, *changes))
        return from_document(document, self.files, origin)

    def __repr__(self) -> str:
        return describe(self.config, self.stock)


def from_document(document: Any, files: Files, origin: Origin) -> Assessment:
    """Check a parsed YAML document and the tables of its catch-at-age model."""
    config = _checked(document, origin)
    return Assessment(
        config, files, origin, read_stock(config, files, origin) if config.fleets else None
    )


def _checked(document: Any, origin: Origin) -> Config:
    if not isinstance(document, dict):
        raise InputError(
            f"{origin.name}: this is not an assessment's YAML, which starts with `format: "
            f"{FORMAT}`; "
            "`scam example` writes one to start from, and `scam import` converts other formats"
        )
    version = document.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{origin.where('format')}: format {version} is newer than this release reads; "
            "upgrade scam"
        )
    return validate(Config, document, origin)


def read_assessment(
    path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None
) -> Assessment:
    """Read a YAML file, or a folder's config.yaml, with any ``changes`` by dotted key."""
    path = Path(path)
    if (path / "config.yaml").is_file():
        path = path / "config.yaml"
    document, lines = parse_yaml(read_bytes(path), str(path))
    origin = Origin(str(path), lines)
    if changes:
        try:
            config = _checked(document, origin)
        except InputError:
            # The changes may be what mends the file.
            if not isinstance(document, dict):
                raise
            document = apply_changes(document, changes, None, origin.name)
        else:
            document = apply_changes(to_document(config), changes, config, origin.name)
        origin = replace(origin, changed=tuple(changes))
    return from_document(document, Files(path.resolve().parent), origin)
