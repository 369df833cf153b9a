"""The tables and notes of an assessment that is being converted."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from scam.config.fitting import PLACEHOLDERS
from scam.config.yaml_writer import dump_yaml
from scam.inputs.reading import Grid
from scam.inputs.tables.writer import write_age_table, write_table
from scam.wording import listed

STATUS_COMMENT = (
    "F40% and its spawning output are placeholders: the source names no target or limit.\n"
    "Change f_target, f_limit and spawning_target to this stock's own points (such as f_msy\n"
    "and spawning_msy), or delete `placeholders: true` to adopt these."
)
UNITS_COMMENT = """The files declare no units. If they are the usual ones, add
units: {numbers: thousands, weight: kg, biomass: t}"""


def without_none(**settings: Any) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value is not None}


def unique_name(name: str, taken: Mapping[str, Any]) -> str:
    candidate, copies = name, 1
    while candidate in taken:
        copies += 1
        candidate = f"{name} ({copies})"
    return candidate


class Draft(Grid):
    """Writes into ``folder``, once it has been given its ``years`` and ``ages``.

    Tables get fixed names, never ones made from the source's text. A format that checks its
    result against the source's own leaves the outcome in ``agreement``, as lines of text.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.plus = True
        self.agreement: list[str] = []
        self._places: dict[str, list[str]] = {}
        self._summaries: dict[str, str] = {}

    def note(self, text: str, *places: str, summary: str = "") -> None:
        """Tell the user something. Notes with the same ``text`` become one.

        Their ``places`` are listed where the text has ``{}``. A ``summary`` is for what a reader
        of the results must know too: it goes into the description, and its note comes first.
        """
        self._places.setdefault(text, []).extend(places)
        if summary:
            self._summaries[text] = summary

    def note_years(self, text: str, owner: str, chosen: np.ndarray, *, summary: str = "") -> None:
        """A note on the years of one series that the mask ``chosen`` marks, if it marks any."""
        self.note_in(text, owner, self.years[chosen], summary=summary)

    def note_in(self, text: str, owner: str, years: np.ndarray, *, summary: str = "") -> None:
        """A note on these years, if there are any. They need not be the assessment's."""
        if len(years):
            self.note(text, f"{owner} in {listed(years)}", summary=summary)

    def note_ages(self, text: str, owner: str, ages: np.ndarray) -> None:
        if len(ages):
            self.note(text, f"{owner} at age {listed(ages)}")

    def note_cells(self, text: str, owner: str, cells: np.ndarray) -> None:
        """A note on the cells that a mask of (years, ages) marks, if it marks any."""
        ages = listed(self.ages[cells.any(axis=0)])
        self.note_in(text, f"{owner} at age {ages}", self.years[cells.any(axis=1)])

    def note_outside(self, owner: str, years: np.ndarray, values: np.ndarray) -> None:
        """Name the rows of ``values``, one for each of ``years``, that ``on_years`` drops."""
        outside = years[~np.isin(years, self.years) & ~np.isnan(values).all(axis=1)]
        self.note_in("Values outside the years of the catch are left out: {}.", owner, outside)

    def _filled(self, text: str, key: str) -> str:
        places = dict.fromkeys(self._places[key])
        return text.replace("{}", "; ".join(places)) if places else text

    @property
    def notes(self) -> list[str]:
        order = sorted(self._places, key=lambda text: text not in self._summaries)
        return [self._filled(text, text) for text in order]

    def _path(self, stem: str) -> tuple[Path, str]:
        (self.folder / "data").mkdir(exist_ok=True)
        return self.folder / "data" / f"{stem}.csv", f"data/{stem}.csv"

    def at_age(self, stem: str, values: np.ndarray) -> float | list[float] | str:
        """Values (years, ages) in the shortest form that the YAML has for them."""
        if (values == values[0]).all():
            return float(values[0, 0]) if (values == values[0, 0]).all() else values[0].tolist()
        return self.age_table(stem, self.ages, values)

    def table(self, stem: str, columns: Mapping[str, np.ndarray]) -> str:
        path, name = self._path(stem)
        write_table(path, columns)
        return name

    def yearly(self, stem: str, years: np.ndarray | None = None, **columns: np.ndarray) -> str:
        return self.table(stem, {"year": self.years if years is None else years, **columns})

    def age_table(
        self, stem: str, ages: np.ndarray, values: np.ndarray, **extra: np.ndarray
    ) -> str:
        plus = self.plus and ages[-1] == self.ages[-1]
        return self.part_table(stem, self.years, ages, values, plus, **extra)

    def part_table(
        self,
        stem: str,
        years: np.ndarray,
        ages: np.ndarray,
        values: np.ndarray,
        plus: bool,
        **extra: np.ndarray,
    ) -> str:
        """A table by age with years and a plus group of its own."""
        path, name = self._path(stem)
        write_age_table(path, years, ages, values, plus, **extra)
        return name

    def placeholder_points(self) -> dict[str, Any]:
        """Conventional points for a source that names none, as keys of ``reference_points``."""
        self.note(
            "The source names no target or limit, so F40% and its spawning output stand in as "
            "placeholders. Under `reference_points`, change them to this stock's own, or delete "
            "`placeholders: true` to adopt them."
        )
        return {**PLACEHOLDERS, "placeholders": True}

    def finish(
        self,
        name: str,
        origin: str,
        sections: dict[str, Any],
        comments: Mapping[tuple[str, ...], str],
    ) -> None:
        """Write config.yaml, with the notes as its header and their summaries as description."""
        summaries = [self._filled(text, key) for key, text in self._summaries.items()]
        spans = {"years": self.years, "ages": self.ages}
        ends = {key: {"first": int(span[0]), "last": int(span[-1])} for key, span in spans.items()}
        if not self.plus:
            ends["ages"]["plus"] = False
        document = {
            "format": 1,
            "name": name,
            **without_none(description=" ".join(dict.fromkeys(summaries)) or None),
            **ends,
            **sections,
        }
        notes = [
            textwrap.fill(
                note, 96, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
            )
            for note in self.notes
        ]
        header = "\n".join([textwrap.fill(origin, 96), *notes])
        text = dump_yaml(document, header=header, comments=comments)
        (self.folder / "config.yaml").write_text(text, encoding="utf-8")
