"""SAM's model as a YAML file."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from scam.errors import Problems
from scam.importers.draft import STATUS_COMMENT, UNITS_COMMENT, Draft
from scam.importers.lowestoft.folder import LowestoftFolder
from scam.importers.sam import processes
from scam.importers.sam.biology import RECENT_YEARS, biology, catch_weights
from scam.importers.sam.cells import catch_multipliers
from scam.importers.sam.config_file import NONE
from scam.importers.sam.configuration import Configuration
from scam.importers.sam.fleets import CATCH
from scam.importers.sam.script import remind
from scam.importers.sam.series import Series
from scam.wording import listed, some

_COMMENTS: dict[tuple[str, ...], str] = {
    ("biology",): UNITS_COMMENT,
    ("fleets",): "Each item of a list such as [age 1, ages 2-6] is one estimated parameter.",
    ("fleets", CATCH, "fishing_mortality"): "Each item of `ages` has an F of its own.",
    ("reference_points",): STATUS_COMMENT,
    ("reference_points", "biology_years"): "These years are those of SAM's forecasts.",
}


def _fleet(stock: LowestoftFolder, series: Series, draft: Draft) -> dict[str, Any]:
    sam, fitted = series.sam, np.zeros(len(draft.years), bool)
    for fleet, measure in zip(sam.fleets, series.measures, strict=True):
        if measure == "fishable_biomass":
            fitted |= draft.on_years(fleet.years, fleet.values)[:, 0] > 0
    weights = catch_weights(stock.matrices["catch_weight"], sam.states != NONE, fitted, draft)
    text = "As in SAM, the catch is left out where $keyLogFsta is -1, and F there is 0: {}."
    draft.note_ages(text, sam.fleets[0].file, sam.uncaught)
    landings = series.table(0)
    landings["weight_at_age"] = draft.at_age("catch_weight", weights)
    if multipliers := catch_multipliers(sam, draft):
        landings["multiplier"] = multipliers
    return {
        "ages": series.ages(0),
        "landings": {**landings, "errors": series.errors(0)},
        "fishing_mortality": {"at_age": processes.fishing_mortality(sam, draft)},
    }


def _indices(series: Series, draft: Draft) -> dict[str, Any]:
    indices = {}
    for row, survey in enumerate(series.fleets[1:], 1):
        if (survey.values > 0).any():
            indices[survey.name] = series.index(row)
        else:
            draft.note("A survey with no value above 0 is left out: {}.", survey.name)
    if not indices:
        draft.note("There is no survey, so the last years will be poorly determined.")
    return indices


def _note_files(stock: LowestoftFolder, file: Path | None, draft: Draft) -> None:
    for note in stock.notes:
        draft.note(note)
    modelled = " and ".join(
        matrix.file
        for name, matrix in stock.matrices.items()
        if not name.startswith(("landed", "discard", "total"))
    ).split(" and ")
    if parts := [f for name, f in stock.used.items() if name != "surveys" and f not in modelled]:
        draft.note(
            f"These files do not enter SAM's likelihood, and are not used: {', '.join(parts)}. "
            "All of the catch counts as yield."
        )
    others = [
        name
        for name in sorted(stock.ignored)
        if not (file and os.path.realpath(file) == os.path.realpath(stock.folder / name))
    ]
    for name in (name for name in others if name.lower().endswith(".cfg")):
        draft.note(
            f"{name} in the data folder is not used, since --sam names "
            f"{'another file' if file else 'the defaults'}."
        )
    if others := [name for name in others if not name.lower().endswith(".cfg")]:
        draft.note(f"The folder's other files are not used: {some(others, 30)}.")


def write_model(
    stock: LowestoftFolder, sam: Configuration, file: Path | None, draft: Draft
) -> None:
    """Write the YAML and its tables. ``file`` is the configuration's, if it is not the default."""
    draft.years, draft.ages, draft.plus = sam.years, sam.ages, sam.plus[0]
    problems = Problems()
    sections: dict[str, Any] = {}
    with problems.collect():
        sections["biology"] = biology(stock.matrices, draft)
    with problems.collect():
        sections["recruitment"] = processes.recruitment(sam, draft)
        comments = _COMMENTS | remind(sam, sections["recruitment"]["curve"], draft)
    with problems.collect():
        sections["survival"] = processes.survival(sam)
    with problems.collect():
        series = Series(sam, draft)
        sections["fleets"] = {CATCH: _fleet(stock, series, draft)}
        sections["indices"] = _indices(series, draft)
    with problems.collect():
        sections["mean_f"] = processes.mean_f(sam)
    problems.raise_if_any()
    sections["reference_points"] = {
        **draft.placeholder_points(),
        "f_scale": "mean_f",
        "biology_years": {"recent": RECENT_YEARS},
        "selectivity_years": {"recent": 1},
    }
    if len(uncaught := np.setdiff1d(sam.years, sam.fleets[0].years)):
        draft.note(
            f"As in SAM, the model covers {listed(uncaught)}, which only surveys reach. F there "
            "follows from its process, with no catch to inform it."
        )
    _note_files(stock, file, draft)
    folder = stock.folder.resolve()
    # SAM's users keep the files in a folder called data, within the stock's own.
    name = (folder.name == "data" and folder.parent.name) or folder.name
    settings = f"the configuration {file.name}" if file else "its default configuration"
    origin = f"SAM's state-space model for the Lowestoft files in {name}, with {settings}."
    draft.finish(name, origin, sections, comments)
