"""The catch and the surveys as SAM numbers them, each with the years and ages that it declares."""

import re
from dataclasses import dataclass

import numpy as np

from scam.errors import InputError, Problems
from scam.importers.draft import Draft, unique_name
from scam.importers.lowestoft.folder import LowestoftFolder
from scam.wording import quoted

CATCH = "catch"


@dataclass(frozen=True, eq=False)
class SamFleet:
    """The catch or a survey. ``values`` is (years, ages), or (years, 1) for an index of biomass."""

    name: str
    file: str
    years: np.ndarray
    ages: np.ndarray
    """Empty for an index of biomass."""
    values: np.ndarray
    timing: float = 0.0

    @property
    def is_biomass(self) -> bool:
        return not len(self.ages)

    @property
    def title(self) -> str:
        return "the catch" if self.name == CATCH else f"survey {quoted(self.name)}"


def table_stem(row: int) -> str:
    """The name of a fleet's table, by its row in SAM's keys."""
    return f"survey{row}" if row else "catch_at_age"


def refuse_expressions(stock: LowestoftFolder) -> None:
    """SAM runs the R code in such comments as it reads a file, so they can change the data."""
    problems = Problems()
    for file in stock.used.values():
        text = stock.text(file)
        if found := re.search(r"#'[ \t]*@.*", text):
            line = text.count("\n", 0, found.start()) + 1
            problems.add(
                f"{file}, line {line}: {quoted(found[0].strip())} is an R expression, which SAM "
                "runs and scam cannot. Make its change in the file, or in the YAML after the "
                "import, and remove the line"
            )
    problems.raise_if_any()


def read_fleets(stock: LowestoftFolder, draft: Draft) -> list[SamFleet]:
    """The catch, then the surveys in the order of their file, divided by their effort."""
    catch = stock.matrices["catch_numbers"]
    if (catch.values > 0).any(axis=1).sum() < 2:
        raise InputError(f"{catch.file} needs catches in two years or more; check it")
    fleets = {CATCH: SamFleet(CATCH, catch.file, catch.years, catch.ages, catch.values)}
    for survey in stock.surveys:
        name = unique_name(survey.name or "survey", fleets)
        timing = round((survey.start + survey.end) / 2, 12)
        fleets[name] = SamFleet(
            name, stock.used["surveys"], survey.years, survey.ages, survey.values, timing
        )
        if ((survey.effort > 0) & (survey.effort != 1)).any():
            draft.note("As in SAM, a survey's values are divided by its effort: {}.", name)
        lost = ~(survey.effort > 0) & (survey.catch > 0).any(axis=1)
        text = "Survey values whose effort is 0 or missing count as missing: {}."
        draft.note_in(text, name, survey.years[lost])
    return list(fleets.values())
