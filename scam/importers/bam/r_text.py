"""R's text form of data, as ADMB2R and ``dput`` write it. It is parsed and never evaluated."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np

from scam import limits
from scam.errors import InputError
from scam.text import check_lines

# Each of these takes far longer than a number in a run of numbers. Real files have under 50,000.
_MOST_ITEMS = 1_000_000
_MOST_IN_RANGES = 5 * limits.TABLE_CELLS
_GAP = re.compile(r"(?:\s+|#[^\n]*)*+")
_QUOTED = r""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*+`"""
# Windows' C libraries print a failed number as -nan(ind) or 1.#QNAN.
_FAILED = r"[-+]?(?:nan\(ind\)|1\.#[\w+]++)"
_WORD = re.compile(rf"""{_QUOTED}|{_FAILED}|[^\s(),="'`#]++""", re.S)
# Nearly all of a file is runs of numbers, which are read at once.
_RUN = re.compile(r"[-+0-9.eEL,\sNA]*+\)")
_NUMBER = re.compile(r"[-+]?(?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d++)?L?", re.ASCII)
_RANGE = re.compile(r"(-?\d{1,9})L?:(-?\d{1,9})L?", re.ASCII)
_NOT_FINITE = re.compile(rf"NA(_real_|_integer_|_character_)?|(?i:[-+]?(nan|inf))|{_FAILED}")
_LOGICAL = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0}
_EMPTY = {"numeric", "integer", "character", "logical", "double"}


@dataclass(frozen=True)
class RValue:
    """A vector of numbers or of text, or a list of other values, with R's attributes.

    A matrix keeps its numbers by column, as R does. What is not a finite number is NaN.
    """

    items: Any
    names: tuple[str, ...] = ()
    shape: tuple[int, ...] = ()
    labels: tuple[tuple[str, ...], ...] = ()
    row_names: tuple[str, ...] = field(default=(), repr=False)

    @property
    def is_list(self) -> bool:
        return isinstance(self.items, list)

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.items, np.ndarray)

    def texts(self) -> tuple[str, ...]:
        if self.is_numeric:
            return tuple(f"{number:.15g}" for number in self.items)
        return () if self.is_list else self.items


def parse(text: str, name: str) -> RValue:
    """The one value that ``text`` holds. A fault is an ``InputError`` that names its line."""
    check_lines(text, name)
    parser = _Parser(text, name)
    value = parser.value(depth=0)
    if parser.peek():
        parser.fail("has more text after the end of the data")
    return value


class _Parser:
    def __init__(self, text: str, name: str) -> None:
        self.text, self.name = text, name
        self.at = self.items = self.in_ranges = 0

    def fail(self, fault: str, at: int | None = None) -> NoReturn:
        if at is None and not self.peek():
            fault, at = "ends before its data do, so it was cut short", len(self.text.rstrip())
        line = self.text.count("\n", 0, self.at if at is None else at) + 1
        raise InputError(f"{self.name}, line {line}: {fault}; write the file again from its run")

    def peek(self) -> str:
        gap: Any = _GAP.match(self.text, self.at)
        self.at = gap.end()
        return self.text[self.at : self.at + 1]

    def word(self) -> str:
        self.items += 1
        if self.items > _MOST_ITEMS:
            self.fail(f"has more than the limit of {_MOST_ITEMS:,} items")
        sign = self.peek()
        if not (found := _WORD.match(self.text, self.at)):
            unclosed = sign and sign in "\"'`"
            self.fail("has a quote that is never closed" if unclosed else f"has a stray {sign!r}")
        self.at = found.end()
        return found[0]

    def value(self, depth: int, word: str | None = None) -> RValue:
        word = self.word() if word is None else word
        start = self.at - 1
        if self.peek() == "(" and word[0] not in "\"'":
            if depth >= limits.YAML_DEPTH:
                self.fail(f"is nested more than {limits.YAML_DEPTH} deep")
            self.at += 1
            return self.call(word, depth + 1, start)
        if word[0] in "\"'":
            return RValue((re.sub(r"\\(.)", r"\1", word[1:-1]),))
        if word == "NULL":
            return RValue([])
        if span := _RANGE.fullmatch(word):
            first, last = int(span[1]), int(span[2])
            self.in_ranges += abs(last - first) + 1
            if self.in_ranges > _MOST_IN_RANGES:
                self.fail(f"has ranges of more than {_MOST_IN_RANGES:,} numbers", start)
            return RValue(np.linspace(first, last, abs(last - first) + 1).round())
        if _NUMBER.fullmatch(word):
            return _numbers(np.array([float(word.removesuffix("L"))]))
        if word not in _LOGICAL and not _NOT_FINITE.fullmatch(word):
            fault = f"has {word[:40]!r} where a number or quoted text belongs"
            self.fail(fault, start if self.peek() else None)
        return RValue(np.array([_LOGICAL.get(word, math.nan)]))

    def run_of_numbers(self) -> RValue | None:
        """The rest of a ``c(...)``, if it has nothing but plain numbers."""
        if not (run := _RUN.match(self.text, self.at)):
            return None
        cells = run[0][:-1].replace("NA", "nan").replace("L,", ",").removesuffix("L").split(",")
        try:
            numbers = np.array(cells, dtype=float)
        except ValueError:
            return None
        self.at = run.end()
        return _numbers(numbers)

    def arguments(self, depth: int) -> list[tuple[str, RValue]]:
        found: list[tuple[str, RValue]] = []
        while self.peek() != ")":
            if found:
                if self.peek() != ",":
                    self.fail("lacks a comma or a closing bracket")
                self.at += 1
            word = self.word()
            if self.peek() == "=":
                self.at += 1
                found.append((word.strip("\"'`"), self.value(depth)))
            else:
                found.append(("", self.value(depth, word)))
        self.at += 1
        return found

    def call(self, function: str, depth: int, start: int) -> RValue:
        if function == "c" and (numbers := self.run_of_numbers()):
            return numbers
        if function not in {"c", "list", "structure", *_EMPTY}:
            self.fail(f"calls {function[:40]}(), which is not data, and no R code is run", start)
        arguments = self.arguments(depth)
        if function in _EMPTY:
            if [value.texts() for _, value in arguments] not in ([], [("0",)]):
                self.fail(f"calls {function}() with a length, which is not data", start)
            return RValue(np.zeros(0))
        if function == "structure":
            return self.structure(arguments, start)
        names = tuple(name for name, _ in arguments) if any(n for n, _ in arguments) else ()
        values = [value for _, value in arguments]
        if function == "list" or any(value.is_list and value.items for value in values):
            return RValue(values, names)
        if all(value.is_numeric for value in values):
            return RValue(np.concatenate([np.zeros(0), *(v.items for v in values)]), names)
        return RValue(tuple(text for value in values for text in value.texts()), names)

    def structure(self, arguments: list[tuple[str, RValue]], start: int) -> RValue:
        if not arguments:
            self.fail("has a structure() with nothing in it", start)
        value = arguments[0][1]
        given = {name.lstrip(".").lower(): each for name, each in arguments[1:]}
        count = len(value.items)
        if "names" in given:
            value = replace(value, names=given["names"].texts())
            if len(value.names) != count:
                self.fail(f"has {count} values, but {len(value.names)} names for them", start)
        if "dim" in given:
            sizes = given["dim"].items if given["dim"].is_numeric else np.array([-1.0])
            whole = 0 < len(sizes) < 10 and all(0 <= n <= count and n % 1 == 0 for n in sizes)
            if not whole or math.prod(sizes) != count:
                sides = " by ".join(given["dim"].texts()[:9])[:60]
                self.fail(f"has {count} values for a matrix of {sides}", start)
            value = replace(value, shape=tuple(int(size) for size in sizes))
        if "dimnames" in given and given["dimnames"].is_list:
            value = replace(value, labels=tuple(each.texts() for each in given["dimnames"].items))
            sides_named = zip(value.labels, value.shape, strict=False)
            if any(labels and len(labels) != size for labels, size in sides_named):
                self.fail("has a matrix with too many or too few row or column names", start)
        if "row.names" in given and len(given["row.names"].items) <= limits.YEARS:
            value = replace(value, row_names=given["row.names"].texts())
        return value


def _numbers(values: np.ndarray) -> RValue:
    return RValue(np.where(np.isfinite(values), values, np.nan))
