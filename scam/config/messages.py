"""Validation, with errors that name the file, the line, the key and the remedy."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from scam.config.base import Section
from scam.config.faults import Faults, sections_in, suggestion
from scam.config.forms import KeyPath, fields_by_key
from scam.errors import InputError

__all__ = ["Origin", "fields_by_key", "sections_in", "suggestion", "validate"]

_Section = TypeVar("_Section", bound=Section)


@dataclass(frozen=True)
class Origin:
    """Where a configuration came from."""

    name: str
    lines: Mapping[KeyPath, int] = field(default_factory=dict)
    changed: tuple[str, ...] = ()

    def where(self, key: str | KeyPath) -> str:
        """The place of a key, such as "config.yaml, line 7, years.last"."""
        dotted = key if isinstance(key, str) else ".".join(map(str, key))
        if not dotted:
            return self.name
        if any(f"{dotted}.".startswith(f"{changed}.") for changed in self.changed):
            return f"{self.name} with changes, {dotted}"
        lines = {".".join(map(str, path)): line for path, line in self.lines.items()}
        known = dotted
        while known and known not in lines:
            known = known.rpartition(".")[0]
        return f"{self.name}, line {lines[known]}, {dotted}" if known else f"{self.name}, {dotted}"


def validate(root: type[_Section], document: Any, origin: Origin) -> _Section:
    """``document`` as a checked section, or an ``InputError`` with every problem in it."""
    faults = Faults(root, document)
    checked, problems = faults.checked, faults.explain()
    if checked is None or problems:
        raise InputError(*(f"{origin.where(path)}: {text}" for path, text in problems.items()))
    return checked
