"""The entries of SAM's configuration file, as rows of words that know their lines."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from scam import limits
from scam.errors import InputError
from scam.text import check_lines, decode, plain_number, read_bytes
from scam.wording import quoted

NONE = -1
"""The key of something that has no parameter. The file has -1 or NA for it."""
_LARGEST = 1_000_000


@dataclass(frozen=True)
class Word:
    """One value of an entry. ``place`` is its file, line and entry, for messages."""

    text: str
    place: str

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")

    @property
    def number(self) -> float | None:
        return plain_number(self.text)

    @property
    def is_none(self) -> bool:
        return self.text == "NA" or self.number == NONE

    def whole(self) -> int:
        number = self.number
        if number is None or not number.is_integer() or abs(number) > _LARGEST:
            raise self.error(
                f"{quoted(self.text)} is not a whole number below a million; correct it, and "
                "separate values with blanks"
            )
        return int(number)

    def key(self) -> int:
        """SAM's own header says that any negative number means no parameter."""
        return NONE if self.is_none else max(self.whole(), NONE)


@dataclass(frozen=True)
class Entry:
    """What follows one ``$name``: a row of words for each line."""

    place: str
    rows: list[list[Word]] = field(default_factory=list)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")

    @property
    def words(self) -> list[Word]:
        return [word for row in self.rows for word in row]

    def exactly(self, count: int, why: str = "") -> list[Word]:
        if len(words := self.words) != count:
            raise self.error(
                f"needs {count} value{'s' * (count != 1)}{why}, and has {len(words)}; correct "
                "the lines below its name"
            )
        return words


@dataclass(frozen=True)
class Entries:
    """A whole configuration. ``source`` names it in messages."""

    source: str
    by_name: dict[str, Entry]

    def optional(self, name: str) -> Entry:
        """The entry, or an empty one: older versions of SAM wrote fewer."""
        return self.by_name.get(name, Entry(f"{self.source}, ${name}"))

    def required(self, name: str) -> Entry:
        if name not in self.by_name:
            raise InputError(
                f"{self.source} has no ${name}; give the whole file, as SAM's saveConf writes it"
            )
        return self.by_name[name]


def parse_config(text: str, source: str) -> Entries:
    check_lines(text, source)
    entries: dict[str, Entry] = {}
    name, count = "", 0
    for number, whole_line in enumerate(text.split("\n"), 1):
        line, place = whole_line.partition("#")[0].strip(), f"{source}, line {number}"
        if opening := re.match(r"\$([\w.]{1,60})", line):
            if (name := opening[1]) in entries:
                raise InputError(f"{place}: ${name} is given twice; remove one")
            entries[name] = Entry(f"{place}, ${name}")
        elif line and not name:
            raise InputError(
                f"{place}: found {quoted(line)} before any entry such as $minAge; give SAM's "
                "configuration as its saveConf writes it, which is usually named model.cfg"
            )
        elif line:
            words = line.split(maxsplit=limits.TABLE_CELLS)
            if (count := count + len(words)) > limits.TABLE_CELLS:
                raise InputError(
                    f"{place}: past the limit of {limits.TABLE_CELLS:,} values; check that it is "
                    "the right file"
                )
            place += f", ${name}"
            entries[name].rows.append([Word(word.strip("\"'"), place) for word in words])
    return Entries(source, entries)


def read_config_file(path: Path) -> Entries:
    if path.suffix.lower() in (".rds", ".rdata", ".rda"):
        raise InputError(
            f"{path} is an R data file; in R, write its configuration with "
            'saveConf(fit$conf, "model.cfg"), and give that file'
        )
    return parse_config(decode(read_bytes(path), str(path)), str(path))
