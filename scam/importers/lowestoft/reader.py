"""The two kinds of Lowestoft data file: one quantity by year and age, and the surveys."""

import io
import math
import re
from collections import deque
from dataclasses import dataclass

import numpy as np

from scam import limits
from scam.errors import InputError
from scam.text import check_lines, plain_number
from scam.wording import quoted

_SHAPES = {1: "by year and age", 2: "by age", 3: "one value", 5: "by year"}


@dataclass(frozen=True, eq=False)
class LowestoftMatrix:
    """One quantity. ``values`` is (years, ages) whatever the file's shape, NaN where missing."""

    file: str
    shape: str
    """How the file gave it: by year and age, by age, one value, or by year."""
    years: np.ndarray
    ages: np.ndarray
    values: np.ndarray


@dataclass(frozen=True, eq=False)
class LowestoftSurvey:
    """One survey. ``catch`` is (years, ages), or (years, 1) for an index of spawning biomass."""

    name: str
    years: np.ndarray
    ages: np.ndarray
    """Empty for an index of spawning biomass."""
    start: float
    """As a fraction of the year, like ``end``."""
    end: float
    effort: np.ndarray
    catch: np.ndarray

    @property
    def values(self) -> np.ndarray:
        """The index: catch over effort, NaN where either is missing or there was no effort."""
        return self.catch / np.where(self.effort > 0, self.effort, np.nan)[:, None]


class _Lines:
    """The lines below the title that are not blank, taken in order."""

    def __init__(self, text: str, name: str, notes: list[str]) -> None:
        check_lines(text, name)
        self.name, self.notes, self.number, self.has_commas = name, notes, 1, False
        self.left = deque(
            (i, line)
            for i, line in enumerate(map(str.strip, io.StringIO(text)), 1)
            if line.strip(",")
        )
        self.remark = ""
        self.dated = False
        """Whether each row of the last block gave its own year."""
        # The title is the first line even if blank, unless text follows where numbers should.
        if self.left and (self.left[0][0] == 1 or not _all_numbers(self.left[0][1])):
            self.left.popleft()

    def error(self, field: str, problem: str) -> InputError:
        return InputError(f"{self.name}, line {self.number}, {field}: {problem}")

    def skip_comments(self) -> str:
        comment = ""
        while self.left and self.left[0][1].startswith("#"):
            comment = self.left.popleft()[1]
        return comment

    def words(self, field: str) -> list[str]:
        self.skip_comments()
        if not self.left:
            raise self.error(
                field, "the file ends too soon; check its years and ages, and that it is whole"
            )
        self.number, line = self.left.popleft()
        words, self.remark = _split(line), line.partition("#")[2].strip()
        self.has_commas = self.has_commas or "," in line.partition("#")[0]
        if len(words) > limits.TABLE_COLUMNS:
            raise self.error(field, f"has more than the limit of {limits.TABLE_COLUMNS:,} values")
        return words

    def header(self, field: str, count: int) -> list[float]:
        """The first ``count`` numbers of the next line, which may end with a remark."""
        words = self.words(field)
        values = [plain_number(word) for word in words[: count + 1]]
        numbers = [value for value in values if value is not None]
        if len(numbers) != count or None in values[:count]:
            raise self.error(
                field, f"expected {count} number{'s' * (count > 1)}, not {quoted(' '.join(words))}"
            )
        return numbers

    def span(self, what: str, limit: int, *, or_spawners: bool = False) -> np.ndarray:
        field = f"first and last {what}"
        first, last = self.header(field, 2)
        if or_spawners and first == last == -1:
            return np.arange(0)
        if not (first.is_integer() and last.is_integer() and 0 <= first <= last <= 9999):
            raise self.error(field, f"{first:g} to {last:g} is not a range; give the first first")
        if last - first >= limit:
            raise self.error(field, f"{first:g} to {last:g} is past the limit of {limit:,}")
        return np.arange(int(first), int(last) + 1)

    def row(self, field: str, width: int, wraps: bool) -> list[float]:
        """At least ``width`` values. A row that goes on to the next line must come out exact."""
        words, start = self.words(field), self.number
        count = len(words)
        if words and re.match("(?!nan$)[a-z]{3}", words[0], re.I):
            raise self.error(
                field,
                f"found the text {quoted(' '.join(words))}; check the years above against the "
                "rows, and write -1 for a missing value",
            )
        while wraps and len(words) < width and self.left and _all_numbers(self.left[0][1]):
            words += self.words(field)
        if len(words) < width or (self.number != start and len(words) > width):
            self.number = start
            raise self.error(
                field, f"has {count} of the {width} values needed; write -1 for a missing value"
            )
        values = [
            math.nan if word.upper() in ("NA", "NAN") else plain_number(word) for word in words
        ]
        if None in values:
            raise self.error(
                field,
                f"{quoted(words[values.index(None)])} is not a number; use a decimal point, "
                "and -1 for a missing value",
            )
        return [value for value in values if value is not None]

    def rows(
        self, what: str, years: np.ndarray | None, width: int, steady: bool
    ) -> tuple[list[list[float]], list[int]]:
        """The rows as written, and their lines. ``steady`` rows, if alike, may lack the last.

        No more may be missing: such files often start with decades of like rows, and so one that
        was cut short would pass.
        """
        rows: list[list[float]] = []
        lines, remarks = [], []
        fields = [what] if years is None else [f"{what} for {year}" for year in years]
        for field in fields:
            lacks_last = not self.left and 1 < len(rows) == len(fields) - 1
            if steady and lacks_last and rows.count(rows[0]) == len(rows):
                self.notes.append(
                    f"{self.name} has {len(rows)} rows for {len(fields)} years. They are all "
                    "alike, so the last year is taken to be the same."
                )
                break
            row = self.row(field, width, wraps=width > 2)
            repeats = width == 1 and not self.has_commas and len(set(row)) == 1
            rows.append(row[:1] if repeats else row)
            lines.append(self.number)
            remarks.append(self.remark)
        self.dated = False
        if years is not None and all(re.fullmatch(r"[12]\d{3}", remark) for remark in remarks):
            wrong = [at for at, remark in enumerate(remarks) if int(remark) != years[at]]
            self.dated = not wrong
            if wrong:
                self.notes.append(
                    f"{self.name}, line {lines[wrong[0]]}: the row marked #{remarks[wrong[0]]} is "
                    f"read as {years[wrong[0]]}, by its place. Check the first year and the rows."
                )
        missing = len(fields) - len(rows)
        return rows + rows[-1:] * missing, lines + lines[-1:] * missing

    def block(
        self, what: str, years: np.ndarray | None, width: int, *, steady: bool = False
    ) -> np.ndarray:
        """A row for each year, or a single row, with negative values as NaN."""
        self.has_commas = False
        rows, lines = self.rows(what, years, width, steady)
        lengths = [len(row) for row in rows]
        usual = max(set(lengths), key=lengths.count)
        # Surplus columns are common, but a comma may have split one number in two.
        allowed = width if self.has_commas or width == 1 else usual
        for self.number, length in zip(lines, lengths, strict=True):
            if length != allowed:
                raise self.error(
                    what,
                    f"has {length} values, not {allowed}; check the ages, and use a decimal point",
                )
        values = np.array(rows)
        if years is not None and len(years) > 1 and np.array_equal(values[:, 0], years):
            if usual == width:
                raise self.error(what, "each row starts with its year; put the values there")
            values, self.dated = values[:, 1:], True
            self.notes.append(f"{self.name}, {what}: the column of years is not data.")
        if values.shape[1] > width:
            self.notes.append(
                f"{self.name}, {what}: {values.shape[1] - width} columns past the last age "
                "are not used."
            )
        values = values[:, :width]
        if codes := sorted(set(values[values < 0].tolist()) - {-1}):
            listed = ", ".join(f"{code:g}" for code in codes[:5])
            self.notes.append(f"{self.name}, {what}: negative values ({listed}) count as missing.")
        return np.where(values < 0, np.nan, values)


def _split(line: str) -> list[str]:
    """Values are separated by white space, or by commas, as Fortran allows."""
    line = line.partition("#")[0].strip(", \t")
    words = line.split(maxsplit=limits.TABLE_COLUMNS)
    if len(words) == 1:
        return line.split(",", limits.TABLE_COLUMNS)
    return [word.removesuffix(",") for word in words]


def _all_numbers(line: str) -> bool:
    words = _split(line)
    return bool(words) and all(w.upper() == "NA" or plain_number(w) is not None for w in words)


def _pass_over_surplus(lines: _Lines, block: np.ndarray, years: np.ndarray, code: int) -> None:
    """Name the rows after the last one needed, or refuse them if the reading is in doubt."""
    surplus = [(number, line) for number, line in lines.left if _all_numbers(line)]
    if not surplus:
        return
    lines.number, total = surplus[0][0], len(block) + len(surplus)
    span = f"{years[0]}-{years[-1]}"
    expected = f"the {len(years)} years {span}" if code in (1, 5) else f"shape code {code}"
    first = block[0].tolist()
    alike = (block == block[0]).all() and all(
        [plain_number(word) for word in _split(line)[: len(first)]] == first for _, line in surplus
    )
    if alike or lines.dated:
        why = "They are all alike" if alike else "Each row gives its year"
        lines.notes.append(
            f"{lines.name} has {total} rows for {expected}. {why}, so those from line "
            f"{lines.number} on are passed over."
        )
        return
    remedy = "the first or last year" if code in (1, 5) else "the shape code"
    raise lines.error(
        "values",
        f"there are more rows than the header allows, {total} for {expected}, and they are not "
        f"all alike; correct {remedy}, or remove the rows that do not belong",
    )


def parse_matrix(
    text: str, name: str, notes: list[str], *, steady: bool = False
) -> LowestoftMatrix:
    """A file of one quantity. Whatever is passed over is added to ``notes``.

    A ``steady`` quantity is one that is often the same in every year, as M and maturity are.
    """
    lines = _Lines(text, name, notes)
    lines.header("the two identifiers", 2)
    years, ages = lines.span("year", limits.YEARS), lines.span("age", limits.AGES)
    (code,) = lines.header("shape code", 1)
    if code not in _SHAPES:
        known = ", ".join(f"{code} ({shape})" for code, shape in _SHAPES.items())
        raise lines.error("shape code", f"is {code:g}; it must be one of {known}")
    width = len(ages) if code < 3 else 1
    block = lines.block("values", years if code in (1, 5) else None, width, steady=steady)
    _pass_over_surplus(lines, block, years, int(code))
    if remarks := [n for n, line in lines.left if line[0] != "#" and not _all_numbers(line)]:
        notes.append(f"{name}: the text from line {remarks[0]} on is not used.")
    values = np.broadcast_to(block, (len(years), len(ages))).copy()
    return LowestoftMatrix(name, _SHAPES[int(code)], years, ages, values)


def parse_surveys(text: str, name: str, notes: list[str]) -> tuple[LowestoftSurvey, ...]:
    """The surveys up to the end of the file, since the count at its top is often wrong."""
    lines = _Lines(text, name, notes)
    (count,) = lines.header("100 plus the number of surveys", 1)
    surveys: list[LowestoftSurvey] = []
    cells = 0
    while (title := _survey_name(lines, first=not surveys)) is not None:
        while title in [survey.name for survey in surveys]:
            title = f"{title}_{len(surveys) + 1}"
        surveys.append(_survey(lines, title))
        cells += surveys[-1].catch.size
        if len(surveys) > limits.SERIES or cells > limits.TABLE_CELLS:
            raise lines.error(
                "surveys",
                f"past the limit of {limits.SERIES} surveys or {limits.TABLE_CELLS:,} values",
            )
    if count != 100 + len(surveys):
        notes.append(
            f"{name}: the count at the top is {count:g}, not 100 plus the {len(surveys)} surveys "
            "that the file holds. All of them were read; check that none is lost."
        )
    return tuple(surveys)


def _survey_name(lines: _Lines, first: bool) -> str | None:
    comment = lines.skip_comments()
    if not lines.left:
        if first:
            raise lines.error("survey name", "the file ends before any survey; check it is whole")
        return None
    lines.number, line = lines.left[0]
    if _all_numbers(line) and len(_split(line)) > 1:
        if comment:
            return comment.lstrip("# ")
        raise lines.error(
            "survey name", "found numbers; check the years of the survey above against its rows"
        )
    lines.left.popleft()
    return " ".join(line.strip('",').split())[:200]


def _survey(lines: _Lines, name: str) -> LowestoftSurvey:
    what = f"survey {quoted(name)}"
    years = lines.span(f"year of {what}", limits.YEARS)
    field = f"two flags and timing of {what}"
    _, _, start, end = lines.header(field, 4)
    if not 0 <= start <= end <= 1:
        raise lines.error(
            field, f"{start:g} to {end:g} is not a part of the year; give fractions from 0 to 1"
        )
    ages = lines.span(f"age of {what}", limits.AGES, or_spawners=True)
    block = lines.block(f"effort and values of {what}", years, 1 + max(len(ages), 1))
    return LowestoftSurvey(name, years, ages, start, end, effort=block[:, 0], catch=block[:, 1:])


def _layout(text: str) -> str:
    """For each of the first lines below the title, its count of numbers, or t for text."""
    lines = [line for line in text[:5000].split("\n")[1:] if line.strip()]
    return "".join(str(min(len(_split(x)), 9)) if _all_numbers(x) else "t" for x in lines)


def looks_like_surveys(text: str) -> bool:
    """Whether the text starts as a survey file does: a count, a name, years, then timing."""
    return bool(re.match("t?1t24", _layout(text)))


def looks_like_matrix(text: str) -> bool:
    """Whether the text starts with a title, two identifiers, years, ages and a shape code."""
    return not _all_numbers(text[:5000].partition("\n")[0]) and _layout(text).startswith("2221")


def has_numbers(text: str) -> bool:
    """Whether any of the first lines starts with two numbers or is one, as prose does not."""
    return any(_all_numbers(" ".join(line.split()[:2])) for line in text[:5000].split("\n"))


def list_entries(text: str) -> list[str]:
    """The file names, in lower case, that follow a list file's title and sex code."""
    lines = [line.strip().strip('"') for line in text[:20_000].split("\n")[1:] if line.strip()]
    if not lines or not lines[0].isdigit():
        return []
    return [re.split(r"[/\\]", line)[-1].lower() for line in lines[1:]]


def is_file_name(entry: str) -> bool:
    return bool(re.search(r"\.[a-z]{2,3}$", entry))


def is_list(text: str) -> bool:
    """Whether the text is a list file, which names the other files of a stock."""
    return sum(map(is_file_name, list_entries(text))) >= 5
