"""What a table is arranged by besides years, which decides what may be a label in it."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from scam.inputs.tables import headers
from scam.inputs.tables.length_labels import is_length_name, read_length, rough_length


@dataclass(frozen=True)
class Axis:
    """Ages or lengths.

    Attributes:
        is_name: whether a normalised heading is that of a column of them.
        holds: whether a cell is the label of one.
        place: the number in such a label.
        is_run: whether the numbers of a row could be the labels of a header.
    """

    noun: str
    is_name: Callable[[str], bool]
    holds: Callable[[str], bool]
    place: Callable[[str], float | None]
    is_run: Callable[[list[float]], bool]

    def is_corner(self, name: str) -> bool:
        """Whether this is a heading such as year/age, which names both directions of a matrix."""
        parts = [part.strip("_") for part in re.split(r"[/\\|]", name)]
        has_year = any(map(headers.is_year_name, parts))
        return len(parts) == 2 and has_year and any(map(self.is_name, parts))

    def is_key_name(self, name: str) -> bool:
        return headers.is_year_name(name) or self.is_name(name) or self.is_corner(name)

    def has_key(self, cells: list[str]) -> bool:
        """Whether one of these cells heads the years, or the ages or lengths."""
        return any(self.is_key_name(headers.normalise(cell)) for cell in cells)

    def is_label(self, cell: str) -> bool:
        return self.holds(cell) or headers.heads_year(cell)


def _age(cell: str) -> float | None:
    return age[0] if (age := headers.read_age(cell)) else None


def _are_consecutive(ages: list[float]) -> bool:
    return sorted(ages) == [min(ages) + step for step in range(len(ages))] if ages else False


def _holds_length(cell: str) -> bool:
    return read_length(cell) is not None


def _are_in_order(lengths: list[float]) -> bool:
    return sorted(set(lengths)) == lengths


AGES = Axis("age", headers.is_age_name, headers.holds_age, _age, _are_consecutive)
LENGTHS = Axis("length", is_length_name, _holds_length, rough_length, _are_in_order)
