"""Reading a folder of Lowestoft (ICES) files: which file holds which quantity."""

import dataclasses
import itertools
import re
from pathlib import Path
from typing import Self

import numpy as np

from scam import limits
from scam.errors import InputError, Problems
from scam.importers.lowestoft.reader import (
    LowestoftMatrix,
    LowestoftSurvey,
    has_numbers,
    is_file_name,
    is_list,
    list_entries,
    looks_like_surveys,
    parse_matrix,
    parse_surveys,
)
from scam.text import decode, read_bytes

# Parts come before their sums, which are checked against them or made from them.
_WORDS = {
    "landed_numbers": ("ln", "lanum"),
    "discard_numbers": ("dn", "disnum", "dinum"),
    "landed_weight": ("lw", "weland", "wela"),
    "discard_weight": ("dw", "wedis", "wedi"),
    "catch_numbers": ("cn", "canum"),
    "catch_weight": ("cw", "weca"),
    "stock_weight": ("sw", "west"),
    "natural_mortality": ("nm", "natmor"),
    "maturity": ("mo", "matprop"),
    "landed_fraction": ("lf",),
    "f_before_spawning": ("pf", "fprop"),
    "m_before_spawning": ("pm", "mprop"),
    "total_landings": ("la", "laton"),
    "total_discards": ("diston", "diton"),
    "total_catch": ("caton",),
    "surveys": ("survey", "surveys", "fleet", "fleets", "tun", "tuning"),
}
_QUANTITIES = {word: quantity for quantity, words in _WORDS.items() for word in words}
_REQUIRED = ("catch_numbers", "catch_weight", "stock_weight", "natural_mortality", "maturity")
# The standard order of a list file, which is also the number on each file's second line.
_LIST_ORDER = ("total_landings", *_REQUIRED, "f_before_spawning", "m_before_spawning")
STEADY = ("natural_mortality", "maturity", "f_before_spawning", "m_before_spawning")
_MODELLED = (*_REQUIRED, *STEADY, "surveys")
_ENDINGS = {"", "dat", "txt", "low", "prn", "vpa", "idx", "ind", "inx", "lst", "asc", *_QUANTITIES}


def _quantity(name: str) -> tuple[str, int] | None:
    """The quantity that a file's name speaks of, and a rank: 0 is the plainest name."""
    stem, _, ending = name.lower().rpartition(".")
    stem = stem if stem and ending not in _QUANTITIES else name.lower()
    words = re.findall("[a-z]+", stem)
    found = [word for word in words if word in _QUANTITIES]
    # "west" is also a common part of a stock's name.
    if found := [word for word in found if word != "west"] or found:
        return _QUANTITIES[found[-1]], 0 if stem.endswith(found[-1]) else 1
    joined = [word for word in _QUANTITIES if stem.endswith(word)]
    return (_QUANTITIES[max(joined, key=len)], 2) if joined else None


class LowestoftFolder:
    """A stock's files. docs/tables.md gives the rules by which ``read`` chooses among them.

    Attributes:
        matrices: by quantity. Each keeps its own years and ages, which often differ. A total (in
            weight) is repeated across the ages of its matrix. Zeros are left as zeros.
        used: the file read for each quantity.
        ignored: every other file in the folder, with the reason.
        notes: each choice made and anything passed over, to be shown to the user.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.used: dict[str, str] = {}
        self.notes: list[str] = []
        self.matrices: dict[str, LowestoftMatrix] = {}
        self.surveys: tuple[LowestoftSurvey, ...] = ()
        self.without_numbers: dict[str, str] = {}
        self.candidates: dict[str, dict[str, int]] = {quantity: {} for quantity in _WORDS}
        self.listed: set[str] = set()
        self.bytes_read = 0
        self._texts: dict[str, str] = {}
        try:
            paths = sorted(itertools.islice(folder.iterdir(), limits.FOLDER_FILES + 1))
        except OSError as error:
            raise InputError(
                f"{folder} cannot be read as a folder ({error.strerror}); name the folder that "
                "holds the Lowestoft files"
            ) from None
        if len(paths) > limits.FOLDER_FILES:
            raise self.too_large()
        self.ignored = {p.name: "not recognised as a Lowestoft file" for p in paths}
        names = [
            path.name
            for path in paths
            if path.suffix.lower()[1:] in _ENDINGS
            and path.name[0] not in ".~"
            and not path.is_dir()
        ]
        lists = [name for name in names if self.classify(name)]
        for name in lists:
            self.follow_list(name, {other.lower(): other for other in names})

    def has_stock(self) -> bool:
        return any(self.candidates[quantity] for quantity in (*_REQUIRED, "landed_numbers"))

    def read(self) -> Self:
        problems = Problems()
        for quantity in _WORDS:
            with problems.collect():
                (self.read_one if self.is_needed(quantity) else self.read_if_possible)(quantity)
        if self.is_catch_in_parts() and not problems.found:
            with problems.collect():
                self.add_catch_from_parts()
        for quantity in _REQUIRED:
            made = problems.found and quantity.startswith("catch") and self.is_catch_in_parts()
            if not (quantity in self.matrices or self.candidates[quantity] or made):
                short, long = _WORDS[quantity]
                empty = self.without_numbers.get(quantity)
                problems.add(
                    f"{self.folder} has no file of {quantity.replace('_', ' ')}"
                    + (f" ({empty} has no rows of numbers)" if empty else "")
                    + f"; add one in Lowestoft format, named like {short}.dat or {long.upper()}.txt"
                )
        problems.raise_if_any()
        return self

    def too_large(self) -> InputError:
        return InputError(
            f"{self.folder} is past the limit of {limits.FOLDER_FILES:,} files or "
            f"{limits.FILE_BYTES:,} bytes of data; copy the stock's files to a folder of their own"
        )

    def text(self, name: str) -> str:
        if name not in self._texts:
            data = read_bytes(self.folder / name)
            self.bytes_read += len(data)
            if self.bytes_read > limits.FILE_BYTES:
                raise self.too_large()
            self._texts[name] = decode(data, name)
        return self._texts[name]

    def classify(self, name: str) -> bool:
        """Enter a file as a candidate for its quantity, or return True if it is a list file."""
        named = _quantity(name)
        is_plain = named is not None and named[1] < 2
        try:
            text = self.text(name)
        except InputError as error:
            if self.bytes_read > limits.FILE_BYTES:
                raise
            self.ignored[name] = f"it cannot be read ({error})"
            if named and is_plain:
                self.candidates[named[0]][name] = named[1]
            return False
        if named and is_plain and not is_list(text):
            if has_numbers(text):
                self.candidates[named[0]][name] = named[1]
            else:
                self.ignored[name] = "it has no rows of numbers"
                self.without_numbers[named[0]] = name
        elif looks_like_surveys(text):
            self.candidates["surveys"][name] = 2
        elif is_list(text):
            return True
        elif named and re.match(r".*\n\s*\d+[ \t,]+\d", text[:2000]):
            self.candidates[named[0]][name] = named[1]
        return False

    def follow_list(self, name: str, present: dict[str, str]) -> None:
        """Note the files that a list names. Only their names count, never the paths before them."""
        self.ignored[name] = "a list of files, used only to choose between them"
        entries = list_entries(self.text(name))
        self.listed |= {present[entry] for entry in entries if entry in present}
        absent = [e for e in entries if is_file_name(e) and e not in map(str.lower, self.ignored)]
        if absent:
            self.notes.append(
                f"{name} names files that are not in the folder: {', '.join(absent)}."
            )
        known = {file for files in self.candidates.values() for file in files}
        for place, (quantity, entry) in enumerate(zip(_LIST_ORDER, entries, strict=False), 1):
            file = present.get(entry)
            # Neither the place in the list nor the identifier can be trusted alone.
            if file and file not in known:
                identifier = re.match(r".*\n\s*\d+[ \t,]+(\d+)\b", self.text(file)[:2000])
                if identifier and identifier[1] == str(place):
                    self.candidates[quantity][file] = 0

    def choose(self, quantity: str) -> str | None:
        ranks = self.candidates[quantity]
        names, what = list(ranks), quantity.replace("_", " ")
        rules = {
            "a list file names it": lambda name: name in self.listed,
            "its name is the plainest": lambda name: ranks[name] == min(ranks[n] for n in names),
            "it equals the landings plus the discards": lambda name: (
                quantity == "catch_numbers" and self.is_sum_of_parts(name)
            ),
            "no other can be read": lambda name: self.is_readable(name, quantity),
            "the others are copies of it": lambda name: (
                name == names[0] and len({self.text(other) for other in names}) == 1
            ),
        }
        for reason, rule in rules.items():
            if len(names) > 1 and len(names := list(filter(rule, names)) or names) == 1:
                others = [name for name in ranks if name != names[0]]
                self.notes.append(
                    f"For {what}, {names[0]} was chosen over {', '.join(others)} because {reason}."
                )
                self.ignored |= dict.fromkeys(others, f"{names[0]} was chosen for {what}")
        if len(names) > 1:
            raise InputError(
                f"{self.folder}: {', '.join(names)} could each be the file of {what}; "
                "move all but one out of the folder"
            )
        if not names:
            return None
        self.used[quantity] = names[0]
        del self.ignored[names[0]]
        return names[0]

    def is_readable(self, name: str, quantity: str) -> bool:
        try:
            (parse_surveys if quantity == "surveys" else parse_matrix)(self.text(name), name, [])
        except InputError:
            return False
        return True

    def is_catch_in_parts(self) -> bool:
        return bool(self.candidates["landed_numbers"] and not self.candidates["catch_numbers"])

    def is_needed(self, quantity: str) -> bool:
        """Whether the first model rests on a quantity, so that a fault in its file must stop it."""
        part, _, measure = quantity.partition("_")
        if part in ("landed", "discard") and self.is_catch_in_parts():
            return measure == "numbers" or (
                measure == "weight" and not self.candidates["catch_weight"]
            )
        return quantity in _MODELLED

    def read_one(self, quantity: str) -> None:
        if (name := self.choose(quantity)) is None:
            return
        if quantity == "surveys":
            self.surveys = parse_surveys(self.text(name), name, self.notes)
        else:
            steady = quantity in STEADY
            self.matrices[quantity] = parse_matrix(self.text(name), name, self.notes, steady=steady)

    def read_if_possible(self, quantity: str) -> None:
        """Read a file that the first model does not use. Its faults are only named."""
        notes = list(self.notes)
        try:
            self.read_one(quantity)
        except InputError as error:
            cause = error.problems[0].rpartition("; ")[0] or error.problems[0]
            reason = f"the first model has no use for {quantity.replace('_', ' ')}, and cannot read"
            chosen = self.used.pop(quantity, None)
            for name in [chosen] if chosen else self.candidates[quantity]:
                self.ignored[name] = f"{reason} it ({cause})"
        self.notes = notes

    def parts(self, suffix: str) -> list[LowestoftMatrix]:
        """The landed and discarded parts there are, if they match the landed numbers in shape."""
        landed = self.matrices.get("landed_numbers")
        keys = (f"landed_{suffix}", f"discard_{suffix}")
        parts = [self.matrices[key] for key in keys if key in self.matrices]
        return parts if landed and all(_same_cells(part, landed) for part in parts) else []

    def is_sum_of_parts(self, name: str) -> bool:
        parts = self.parts("numbers")
        if not parts or not self.is_readable(name, "catch_numbers"):
            return False
        whole, total = parse_matrix(self.text(name), name, []), sum(part.values for part in parts)
        return _same_cells(whole, parts[0]) and np.allclose(whole.values, total, equal_nan=True)

    def add_catch_from_parts(self) -> None:
        """Where the catch is given only as landings and discards, add them up."""
        numbers, weights = self.parts("numbers"), self.parts("weight")
        if not numbers:
            raise InputError(
                f"{self.used['landed_numbers']} and {self.used['discard_numbers']} have different "
                "years or ages, so they cannot be added up to the catch; make them match, or add a "
                "file of catch numbers named like cn.dat"
            )

        def add(what: str, parts: list[LowestoftMatrix], values: np.ndarray, how: str) -> None:
            file = " and ".join(part.file for part in parts)
            self.matrices[f"catch_{what}"] = dataclasses.replace(parts[0], file=file, values=values)
            self.notes.append(f"With no file of catch {what}, {how} {file} is used.")

        counts = np.array([part.values for part in numbers])
        total = counts.sum(axis=0)
        add("numbers", numbers, total, "the sum of")
        if "catch_weight" not in self.matrices and len(weights) == len(numbers):
            mass = np.where(counts > 0, counts * [part.values for part in weights], 0).sum(axis=0)
            mean = np.divide(mass, total, out=weights[0].values.copy(), where=total > 0)
            add("weight", weights, mean, "the mean, weighted by numbers, of")


def _same_cells(one: LowestoftMatrix, other: LowestoftMatrix) -> bool:
    return np.array_equal(one.years, other.years) and np.array_equal(one.ages, other.ages)
