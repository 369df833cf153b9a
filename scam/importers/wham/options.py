"""WHAM's model without random effects, as options of the one model. docs/wham.md explains it."""

from typing import Any

import numpy as np

from scam.errors import InputError
from scam.importers.asap.parameters import curve, fleet_blocks, usable_cv
from scam.importers.asap.reader import AsapFile
from scam.importers.asap.records import AsapFleet, AsapIndex, AsapSelectivity, AsapSeries
from scam.importers.asap.weights import usable_weights
from scam.importers.draft import STATUS_COMMENT, Draft, unique_name, without_none
from scam.importers.wham.ignored import as_wham_reads
from scam.importers.wham.to_try import as_comments

Options = dict[str, Any]

_NO_FISH = 1e-15  # a proportion that counts as none
_NEVER_SEEN = 1e-5  # the sum of an age's proportions, under which it is not selected
_LARGEST_Q = 1000
_AVERAGED_YEARS = 5


def _proportions(series: AsapSeries) -> np.ndarray:
    """Each year's (years, ages); all zero in a year that is not fitted."""
    counts = series.at_age.clip(0)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    is_fitted = (series.sample_size > 0) & (np.sum(shares > _NO_FISH, axis=1) > 1)
    return (
        shares
        * (shares > _NO_FISH)
        * (is_fitted & getattr(series, "fit_composition", True))[:, None]
    )


class _Converter:
    def __init__(self, file: AsapFile, draft: Draft) -> None:
        self.file, self.draft, self.weights = file, draft, usable_weights(file, draft)
        self.blocks: dict[int, Options] = {}

    def weight(self, matrix: int, usual: int | None = None) -> Any:
        values = self.weights[matrix]
        return None if matrix == usual else self.draft.at_age(f"weight_{matrix + 1}", values)

    def totals(self, stem: str, column: str, owner: str, series: AsapSeries) -> Options:
        seen = series.total > 0
        text = "A CV of 0 or less is taken as 100, as in WHAM: {}."
        self.draft.note_years(text, owner, seen & (series.cv <= 0))
        values, cv = (np.where(seen, x, np.nan) for x in (series.total, usable_cv(series.cv)))
        return {"file": self.draft.yearly(stem, **{column: values}, cv=cv)}

    def composition(self, stem: str, owner: str, series: AsapSeries) -> Options | None:
        shares, is_asked = _proportions(series), getattr(series, "fit_composition", True)
        fitted, has_fish = shares.sum(axis=1) > 0, series.at_age.max(axis=1) > 0
        for text, years in {
            "Negative numbers at age are taken as 0: {}.": fitted & (series.at_age < 0).any(axis=1),
            "WHAM fits no ages in a year with fish of fewer than two ages, or with no sample size, "
            "so these are left out: {}.": has_fish & ~fitted & is_asked,
        }.items():
            self.draft.note_years(text, owner, years)
        if has_fish.any() and not is_asked:
            self.draft.note("The ages of {} are switched off, and so are left out.", owner)
        if not fitted.any():
            return None
        values = np.where(fitted[:, None], series.at_age * (shares > 0) + 0.0, np.nan)
        sizes = np.where(fitted, series.sample_size, np.nan)
        file = self.draft.age_table(stem, self.file.ages, values, sample_size=sizes)
        return {"file": file, "drop_unselected": True}

    def selectivity(self, table: AsapSelectivity, seen: np.ndarray, owner: str) -> Options:
        """One block. ``seen`` is the sum of the proportions that are fitted at each age."""
        rows = [row._replace(weight=0.0, phase=min(row.phase, 1)) for row in table.parameters]
        count = len(self.file.ages)
        if table.form != "by_age":
            rows = [row._replace(guess=min(max(row.guess, 0.0), count)) for row in rows]
            block = (
                {"form": table.form, "rescale": True}
                if table.form == "logistic"
                else {"form": table.form}
            )
            return block | curve(rows, count)
        absent = (seen < _NEVER_SEEN) & [row.phase > 0 for row in rows]
        text = "Selectivity is fixed at 0 where no fish are ever seen, as in WHAM: {}."
        self.draft.note_ages(text, owner, self.file.ages[absent])
        values: list[float | Options] = [
            min(max(row.guess, 0.0), 1.0) if row.phase <= 0 else 0.0 if never else {}
            for row, never in zip(rows, absent, strict=True)
        ]
        if not any(values):
            text = (
                "No age has a fixed selectivity above 0 in {}, so the data may not set its level. "
            )
            self.draft.note(text + "If the fit fails, fix the most selected age at 1.", owner)
        return {"form": table.form, "values": values}

    def block(self, number: int) -> Options:
        seen = [(each.blocks == number) @ _proportions(each.catch) for each in self.file.fleets]
        return self.selectivity(
            self.file.blocks[number], np.sum(seen, axis=0), f"block {number + 1}"
        )

    def fleet(self, number: int, fleet: AsapFleet) -> Options:
        stem, catch = f"fleet{number}", fleet.catch
        text = (
            "WHAM leaves out a catch of 0 or less, so F is free for {}, and the data may not "
            "determine it. If there was no fishing, write 0 in that table."
        )
        self.draft.note_years(text, fleet.name, catch.total <= 0, summary=text)
        landings = without_none(
            **self.totals(f"{stem}_landings", "landings", fleet.name, catch),
            weight_at_age=self.weight(catch.weight_matrix, self.file.total_catch_weight_matrix),
            missing_years="estimate" if (catch.total <= 0).any() else None,
        )
        return without_none(
            landings=landings,
            age_composition=self.composition(f"{stem}_ages", fleet.name, catch),
            selectivity=fleet_blocks(fleet, self.file.years, self.blocks, self.block),
        )

    def index(self, number: int, index: AsapIndex) -> Options:
        stem, weight = f"index{number}", None
        composition = self.composition(f"{stem}_ages", index.name, index)
        if composition and index.composition_units == "biomass":
            composition["measure"] = "biomass"
        if index.total_units == "biomass" or (composition and "measure" in composition):
            weight = self.weight(index.weight_matrix, self.file.january_weight_matrix)
        self.draft.note_years(
            "An index of 0 is left out, as in WHAM: {}.", index.name, index.total == 0
        )
        return without_none(
            **self.totals(stem, "index", index.name, index),
            measure=index.total_units,
            weight_at_age=weight,
            timing=(index.month - 1) / 12,
            age_composition=composition,
            selectivity=self.selectivity(
                index.selectivity, _proportions(index).sum(axis=0), index.name
            ),
            catchability_maximum=_LARGEST_Q,
        )

    def biology(self) -> Options:
        file, usual = self.file, self.file.total_catch_weight_matrix
        return without_none(
            natural_mortality=self.draft.at_age("natural_mortality", file.natural_mortality),
            maturity=self.draft.at_age("maturity", file.maturity),
            weight=self.weight(usual),
            spawning_weight=self.weight(file.spawning_weight_matrix, usual),
            january_weight=self.weight(file.january_weight_matrix, usual),
            spawning_time=file.spawning_time,
        )


def _refuse_months(file: AsapFile, name: str) -> None:
    if odd := [f"{i.name} ({i.month:g})" for i in file.used_indices if not 1 <= i.month <= 13]:
        raise InputError(
            f"{name}: the month of {', '.join(odd)} has no meaning in WHAM, where 1 is the start "
            "of January and there is no average over the year; give a month from 1 to 13, or "
            "import without --wham"
        )


def write_options(given: AsapFile, name: str, draft: Draft) -> None:
    """Write the YAML and tables of WHAM's default model for the file ``given``."""
    _refuse_months(given, name)
    draft.years, draft.ages = given.years, given.ages
    for note in given.notes:
        draft.note(note)
    converter, fleets, indices = (
        _Converter(file := as_wham_reads(given, draft), draft),
        Options(),
        Options(),
    )
    for number, fleet in enumerate(file.fleets, 1):
        fleets[unique_name(fleet.name, fleets)] = converter.fleet(number, fleet)
    for number, index in enumerate(file.indices, 1):
        indices[unique_name(index.name, indices)] = converter.index(number, index)
    recent = {"recent": _AVERAGED_YEARS}
    sections = {
        "biology": converter.biology(),
        "recruitment": {"curve": "free"},
        "initial": {"form": "free", "recruits": {}},
        "fleets": fleets,
        "indices": indices,
        "likelihood": {"constants": "full"},
        "mean_f": {"ages": {"first": file.mean_f_first_age, "last": file.mean_f_last_age}},
        "reference_points": {
            **draft.placeholder_points(),
            "biology_years": recent,
            "selectivity_years": recent,
        },
    }
    comments = as_comments(sections) | {("reference_points",): STATUS_COMMENT}
    origin = f"Converted from the ASAP3 file {name}, as WHAM reads it, with no random effects yet."
    draft.finish(file.title or name, origin, sections, comments)
