"""The tables and notes of an assessment that is being converted."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from scam.config.fitting import PLACEHOLDERS
from scam.config.yaml_text import dump_yaml
from scam.inputs.tables.writer import write_age_table, write_table
from scam.wording import listed

STATUS_COMMENT = (
    "F40% and its spawning output are placeholders: the source names no target or limit.\n"
    "Change f_target, f_limit and spawning_target to this stock's own points (such as f_msy\n"
    "and spawning_msy), or delete `placeholders: true` to adopt these."
)


def without_none(**settings: Any) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value is not None}


def unique_name(name: str, taken: Mapping[str, Any]) -> str:
    candidate, copies = name, 1
    while candidate in taken:
        copies += 1
        candidate = f"{name} ({copies})"
    return candidate


@dataclass
class Draft:
    """Writes into ``folder``. Tables get fixed names, never ones made from the source's text."""

    folder: Path
    years: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    ages: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    _places: dict[str, list[str]] = field(default_factory=dict)
    _summaries: dict[str, str] = field(default_factory=dict)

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
        if chosen.any():
            self.note(text, f"{owner} in {listed(self.years[chosen])}", summary=summary)

    def note_outside(self, owner: str, years: np.ndarray, values: np.ndarray) -> None:
        """Name the rows of ``values``, one for each of ``years``, that ``on_years`` drops."""
        outside = ~np.isin(years, self.years) & ~np.isnan(values).all(axis=1)
        if outside.any():
            self.note(
                "Values outside the years of the catch are left out: {}.",
                f"{owner} in {listed(years[outside])}",
            )

    def on_years(self, years: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The rows of ``values`` for the assessment's years, with NaN for absent ones."""
        placed = np.full((len(self.years), *values.shape[1:]), np.nan)
        inside = np.isin(years, self.years)
        placed[years[inside] - self.years[0]] = values[inside]
        return placed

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
        path, name = self._path(stem)
        write_age_table(path, self.years, self.ages, values, plus=True)
        return name

    def yearly(self, stem: str, **columns: np.ndarray) -> str:
        path, name = self._path(stem)
        write_table(path, {"year": self.years, **columns})
        return name

    def composition(
        self, stem: str, ages: np.ndarray, values: np.ndarray, **extra: np.ndarray
    ) -> str:
        path, name = self._path(stem)
        write_age_table(
            path, self.years, ages, values, plus=bool(ages[-1] == self.ages[-1]), extra=extra
        )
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
        document = {
            "format": 1,
            "name": name,
            **without_none(description=" ".join(dict.fromkeys(summaries)) or None),
            **{key: {"first": int(span[0]), "last": int(span[-1])} for key, span in spans.items()},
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
