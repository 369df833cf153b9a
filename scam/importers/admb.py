"""The input file of an ADMB program, such as ASAP or BAM: one stream of numbers, with comments."""

import io
import math
import re
from collections.abc import Iterator, Mapping

import numpy as np

from scam import limits
from scam.errors import InputError
from scam.text import plain_number
from scam.wording import quoted


def words(text: str) -> Iterator[tuple[int, str]]:
    """Each word outside a comment, with its line."""
    for number, line in enumerate(io.StringIO(text), 1):
        for word in re.finditer(r"\S+", line.partition("#")[0]):
            yield number, word[0]


class NumberStream:
    """Hands out the numbers in order. Every request names its field, for the error messages.

    ``kind`` is what the file should be, and ``lines`` the line of each number read last.
    """

    def __init__(self, text: str, name: str, kind: str) -> None:
        self.name, self.kind = name, kind
        self.lines: list[int] = []
        self._words = words(text)
        self.ahead = next(self._words, None)
        self._count = 0
        self._out_of_step = ""

    def error(self, field: str, problem: str, position: int = -1) -> InputError:
        """An error at one number of the field read last."""
        line = f", line {self.lines[position]}" if self.lines else ""
        return InputError(f"{self.name}{line}, {field}: {problem}{self._out_of_step}")

    def cut_short(self, field: str, found: int, size: int) -> InputError:
        text = f"the file ends after {found} of the {size} numbers needed"
        return self.error(field, f"{text}; check that it is a whole {self.kind}")

    def value(self, field: str, word: str) -> float:
        if (value := plain_number(word)) is None:
            raise self.error(
                field,
                f"{quoted(word)} is not a number; write numbers with a decimal point and "
                "spaces between them, and start a comment with #",
            )
        return value

    def array(self, field: str, *shape: int) -> np.ndarray:
        size = math.prod(shape)
        self._count += size
        if self._count > limits.TABLE_CELLS:
            raise self.error(
                field,
                f"the dimensions call for more than the limit of {limits.TABLE_CELLS:,} numbers; "
                "check the counts at the top of the file",
            )
        values, before, self.lines = np.empty(size), self.lines[-1:], []
        for i in range(size):
            if self.ahead is None:
                self.lines = self.lines or before
                raise self.cut_short(field, i, size)
            (line, word), self.ahead = self.ahead, next(self._words, None)
            self.lines.append(line)
            values[i] = self.value(field, word)
        # One lost number shifts all the rest, so the fault shows far from its cause.
        mid_line = self.ahead and size and self.ahead[0] == self.lines[-1]
        if len(shape) > 1 and mid_line and not self._out_of_step:
            self._out_of_step = (
                f". A number may be missing or extra in or before {field} (lines "
                f"{self.lines[0]} to {self.lines[-1]}), which ends in the middle of a line"
            )
        return values.reshape(shape)

    def number(self, field: str) -> float:
        return float(self.array(field, 1)[0])

    def require(self, field: str, values: np.ndarray, good: np.ndarray, expected: str) -> None:
        """Refuse the first of the ``values`` just read that is not ``good``."""
        if not good.all():
            i = int(np.argmin(good.ravel()))
            raise self.error(field, f"is {values.ravel()[i]:.10g}; it must be {expected}", i)

    def require_column(
        self, field: str, table: np.ndarray, column: int, good: np.ndarray, expected: str
    ) -> None:
        others = np.arange(table.shape[1]) != column
        self.require(field, table, good[:, None] | others, expected)

    def fractions(self, field: str, *shape: int) -> np.ndarray:
        values = self.array(field, *shape)
        self.require(field, values, (values >= 0) & (values <= 1), "0 to 1")
        return values

    def integers(
        self, field: str, count: int, low: int | None = None, high: int | None = None
    ) -> list[int]:
        values = self.array(field, count)
        self.require(field, values, values == np.round(values), "a whole number")
        if low is not None and high is not None:
            self.require(field, values, (values >= low) & (values <= high), f"{low} to {high}")
        return [int(value) for value in values]

    def integer(self, field: str, low: int | None = None, high: int | None = None) -> int:
        return self.integers(field, 1, low, high)[0]

    def count(self, field: str, low: int, limit: int) -> int:
        value = self.integer(field)
        if not low <= value <= limit:
            raise self.error(field, f"is {value:.10g}; it must be from {low} to the limit, {limit}")
        return value

    def codes(self, field: str, count: int, meanings: Mapping[int, str]) -> list[str]:
        values = self.array(field, count)
        self.require(field, values, np.isin(values, list(meanings)), choices(meanings))
        return [meanings[int(value)] for value in values]

    def code(self, field: str, meanings: Mapping[int, str]) -> str:
        return self.codes(field, 1, meanings)[0]

    def flags(self, field: str, count: int) -> list[bool]:
        return [word == "yes" for word in self.codes(field, count, {0: "no", 1: "yes"})]

    def flag(self, field: str) -> bool:
        return self.flags(field, 1)[0]


def choices(meanings: Mapping[int, str]) -> str:
    return " or ".join(f"{code} ({text})" for code, text in meanings.items()).replace("_", " ")
