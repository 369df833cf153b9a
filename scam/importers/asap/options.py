"""An ASAP3 input file as options of the one model. docs/importing.md has the correspondence."""

import math
from typing import Any

import numpy as np

from scam.importers.asap.ages import usable_samples
from scam.importers.asap.differences import note_differences
from scam.importers.asap.objective import SMALL_CATCH, ObjectiveGap
from scam.importers.asap.parameters import fleet_blocks, parameter, selectivity, spread, usable_cv
from scam.importers.asap.reader import AsapFile
from scam.importers.asap.records import AsapFleet, AsapIndex, AsapParameter, AsapSeries
from scam.importers.asap.unobserved import Reach
from scam.importers.asap.unused import note_unused
from scam.importers.asap.weights import usable_weights
from scam.importers.draft import STATUS_COMMENT, Draft, unique_name, without_none
from scam.wording import listed

Options = dict[str, Any]

_COMMENTS: dict[tuple[str, ...], str] = {
    ("biology",): "ASAP3 declares no units: numbers times weight are in the units of the catch.",
    ("fleets",): "A logistic slope is one over ASAP3's width.",
    ("likelihood",): "ASAP3's constant terms, so that the objective can be compared.",
    ("reference_points",): STATUS_COMMENT,
}


def _ages(series: AsapSeries) -> Options | None:
    return None if series.covered.all() else {"first": series.first_age, "last": series.last_age}


class _Converter:
    def __init__(self, file: AsapFile, draft: Draft) -> None:
        self.file, self.draft = file, draft
        self.weights = usable_weights(file, draft)
        self.reach, self.gap = Reach(file), ObjectiveGap(file)
        self.blocks: dict[int, Options] = {}
        self.matrices: set[int] = set()
        self.fleets: Options = {}

    def weight(self, matrix: int, usual: int | None = None) -> Any:
        self.matrices.add(matrix)
        values = self.weights[matrix]
        return None if matrix == usual else self.draft.at_age(f"weight_{matrix + 1}", values)

    def totals(self, stem: str, column: str, series: AsapSeries, seen: np.ndarray) -> Options:
        """``seen`` marks the years whose total is written."""
        values, cv = (np.where(seen, x, np.nan) for x in (series.total, usable_cv(series.cv)))
        one_cv = float(cv[seen][0]) if len(set(cv[seen])) == 1 else None
        file = self.draft.yearly(stem, **{column: values}, **({} if one_cv else {"cv": cv}))
        weight = None if series.total_lambda == 1 else series.total_lambda
        return without_none(file=file, cv=one_cv, likelihood_weight=weight)

    def composition(
        self, stem: str, owner: str, series: AsapSeries, released: np.ndarray | bool = True
    ) -> Options | None:
        released = np.broadcast_to(released, series.at_age.shape)
        values, size, excess = usable_samples(owner, series, released, self.draft)
        self.gap.add_ages(owner, excess)
        if not size.any():
            return None
        ages = self.file.ages[series.covered]
        return {"file": self.draft.age_table(stem, ages, values, sample_size=size)}

    def removals(self, stem: str, kind: str, series: AsapSeries, seen: np.ndarray) -> Options:
        weight = self.weight(series.weight_matrix, self.file.total_catch_weight_matrix)
        totals = self.totals(f"{stem}_{kind}", kind, series, seen)
        return without_none(**totals, constant=SMALL_CATCH, weight_at_age=weight)

    def discards(self, stem: str, fleet: AsapFleet) -> Options | None:
        discards, released = fleet.discards, fleet.proportion_released
        possible = (released > 0).any(axis=1)
        lost = (discards.total > 0) & ~possible
        self.draft.note_years(
            "The discards of {} are left out. No fish are released then, so they have no effect "
            "on ASAP3's estimates either.",
            fleet.name,
            lost,
        )
        seen = (discards.total >= 0) & ~lost & possible.any()
        self.gap.add_discards(fleet, np.where(seen, discards.total, np.nan))
        owner = f"the discards of {fleet.name}"
        composition = self.composition(f"{stem}_discard_ages", owner, discards, released > 0)
        if not possible.any():
            return None
        return without_none(
            **self.removals(stem, "discards", discards, seen),
            proportion_released=self.draft.at_age(f"{stem}_released", released),
            release_mortality=fleet.release_mortality,
            age_composition=composition,
        )

    def block(self, number: int) -> Options:
        table, matters = self.file.blocks[number], self.reach.block_ages(number)
        if table.form == "by_age":
            # A fleet's fixed selectivity kills fish even at ages that no data reach.
            matters |= [row.phase <= 0 for row in table.parameters]
        return selectivity(table, matters, f"block {number + 1}", self.draft)

    def fishing_mortality(self, fleet: AsapFleet) -> Options:
        first, later = fleet.first_f, fleet.f_deviations
        is_given = not (first.is_free or fleet.idle_years[0])
        return without_none(
            first_year=parameter(first, start=False) if is_given else None,
            constant=True if later.phase <= 0 else None,
            changes=spread(later) if later.is_penalised else None,
            soft_maximum=self.file.maximum_f if self.file.maximum_f > 0 else None,
        )

    def fleet(self, number: int, fleet: AsapFleet) -> Options:
        stem, catch = f"fleet{number}", fleet.catch
        return without_none(
            landings=self.removals(stem, "landings", catch, catch.total >= 0),
            age_composition=self.composition(f"{stem}_ages", fleet.name, catch),
            ages=_ages(catch),
            discards=self.discards(stem, fleet),
            selectivity=fleet_blocks(fleet, self.file.years, self.blocks, self.block),
            fishing_mortality=self.fishing_mortality(fleet) or None,
        )

    def index_selectivity(self, index: AsapIndex) -> Options:
        if index.linked_fleet is not None:
            return {"fleet_selectivity": list(self.fleets)[index.linked_fleet]}
        scale_only = index.catchability.is_free and index.first_age == index.last_age
        block = selectivity(
            index.selectivity, index.covered, index.name, self.draft, scale_only=scale_only
        )
        return {"selectivity": block}

    def index(self, number: int, index: AsapIndex) -> Options:
        stem, drift = f"index{number}", index.catchability_deviations
        composition = weight = None
        if index.fit_composition:
            composition = self.composition(f"{stem}_ages", index.name, index)
        if composition and index.composition_units == "biomass":
            composition["measure"] = "biomass"
        if index.total_units == "biomass" or (composition and "measure" in composition):
            weight = self.weight(index.weight_matrix, self.file.january_weight_matrix)
        if index.month != -1 and not 1 <= index.month <= 13:
            self.draft.note(
                "A month outside the year is kept as ASAP3 reads it; check that it was not meant "
                "as a fraction of the year: {}.",
                f"{index.name} ({index.month:g})",
            )
        self.gap.add_index(index, has_ages=composition is not None)
        return without_none(
            **self.totals(stem, "index", index, index.total > 0),
            measure=index.total_units,
            weight_at_age=weight,
            ages=_ages(index),
            timing="average" if index.month == -1 else (index.month - 1) / 12,
            age_composition=composition,
            **self.index_selectivity(index),
            catchability=parameter(index.catchability, start=False),
            catchability_changes=spread(drift) if drift.phase > 0 else None,
        )

    def biology(self) -> Options:
        file, usual = self.file, self.file.total_catch_weight_matrix
        maturity = self.draft.at_age("maturity", file.maturity)
        is_eggs = file.maturity_is_fecundity
        return without_none(
            natural_mortality=self.draft.at_age("natural_mortality", file.natural_mortality),
            maturity=1 if is_eggs else maturity,
            fecundity=maturity if is_eggs else None,
            weight=self.weight(usual),
            spawning_weight=None if is_eggs else self.weight(file.spawning_weight_matrix, usual),
            january_weight=self.weight(file.january_weight_matrix, usual),
            spawning_time=file.spawning_time,
        )

    def recruitment(self) -> Options:
        file, is_flat, steepness = self.file, self.reach.flat_recruitment, self.file.steepness
        if self.reach.idle_steepness:
            steepness = steepness._replace(phase=0)
            self.draft.note(
                "With a lambda of 0 on recruitment no data bear on steepness, so it is fixed at "
                "its guess. ASAP3's ends wherever its search drifts, so F_MSY and MSY will differ.",
                summary="F_MSY and MSY rest on a guess of steepness, and differ from ASAP3's.",
            )
        cvs, deviations = usable_cv(file.recruitment_cv), file.recruitment_deviations
        cv = float(cvs[0]) if len(set(cvs)) == 1 else None
        scale = file.scaler_type.replace("spawning", "spawning_output")
        return without_none(
            curve="mean" if is_flat else "beverton_holt",
            **{scale: parameter(file.scaler, start=False)},
            steepness=None if is_flat else parameter(steepness, [0.20001, 1]),
            unfished_biology="last_year",
            lag=1,
            cv=cv or {"file": self.draft.yearly("recruitment_cv", cv=cvs)},
            likelihood_weight=deviations.weight,
            sum_to_zero=True,
            deviations=parameter(AsapParameter(0, deviations.phase), start=False),
        )

    def initial(self) -> Options:
        file, phase = self.file, self.file.first_numbers.phase
        penalty = numbers = None
        if file.first_numbers.is_penalised:
            toward = "equilibrium" if file.first_numbers_expected == "equilibrium" else "start"
            penalty = {"toward": toward, **spread(file.first_numbers)}
        guesses = np.maximum(file.first_numbers_guess, math.ulp(1)).tolist()
        if phase <= 0 or (penalty and penalty["toward"] == "start"):
            numbers = [parameter(AsapParameter(guess, phase)) for guess in guesses]
        elif (idle := self.reach.idle_first_ages).any():
            numbers = [guess if fixed else {} for guess, fixed in zip(guesses, idle, strict=True)]
            text = (
                f"No data bear on the numbers at age {listed(file.ages[idle])} in "
                f"{file.years[0]}, so they are fixed at the file's guesses"
            )
            if self.reach.flat_recruitment:
                text += ", where ASAP3 leaves them. SSB and biomass rest in part on those guesses."
            else:
                text += ". ASAP3's may drift from them, so SSB and biomass may differ."
            self.draft.note(text, summary=text)
        return without_none(form="free", numbers=numbers, penalty=penalty)

    def idle_recruits(self) -> dict[str, int] | None:
        years = self.file.years[self.reach.idle_recruits]
        if not len(years):
            return None
        text = (
            f"No data and no penalty bear on the recruits of {listed(years)}, so they are put on "
            "the stock-recruit curve. ASAP3's end wherever its search drifts, so recruits will "
            "differ, as will biomass, SSB and MSY so far as they rest on the youngest fish."
        )
        self.draft.note(text, summary=text)
        return {f"recruitment.deviations[{year}]": 0 for year in years}

    def reference_points(self) -> Options:
        file, usual = self.file, self.file.total_catch_weight_matrix
        fixed = [
            name for name, fleet in zip(self.fleets, file.fleets, strict=True) if not fleet.directed
        ]
        own_weights = any(fleet.catch.weight_matrix != usual for fleet in file.fleets)
        return without_none(
            **self.draft.placeholder_points(),
            yield_ages="all" if any(_ages(fleet.catch) for fleet in file.fleets) else None,
            f_scale="mean_f",
            fpr_percent=[30, 40],
            weight=self.weight(usual) if own_weights else None,
            fixed_fleets=fixed if 0 < len(fixed) < len(self.fleets) else None,
        )


def write_options(file: AsapFile, name: str, draft: Draft) -> None:
    """Write the YAML and tables that reproduce ASAP3's fit to ``file``."""
    draft.years, draft.ages = file.years, file.ages
    note_differences(file, draft)
    for note in file.notes:
        draft.note(note)
    converter = _Converter(file, draft)
    sections = {
        "biology": converter.biology(),
        "recruitment": converter.recruitment(),
        "initial": converter.initial(),
    }
    for number, fleet in enumerate(file.fleets, 1):
        converter.fleets[unique_name(fleet.name, converter.fleets)] = converter.fleet(number, fleet)
    indices: Options = {}
    for number, index in enumerate(file.indices, 1):
        if index.used:
            indices[unique_name(index.name, indices)] = converter.index(number, index)
    weighting = "none" if file.mean_f_weighting == "unweighted" else file.mean_f_weighting
    sections |= {
        "fleets": converter.fleets,
        "indices": indices,
        **without_none(parameters=converter.idle_recruits()),
        "likelihood": {"constants": "asap_full" if file.likelihood_constants else "asap"},
        "estimation": {"search": "thorough"},
        "mean_f": {
            "ages": {"first": file.mean_f_first_age, "last": file.mean_f_last_age},
            "weighting": weighting,
        },
        "reference_points": converter.reference_points(),
    }
    converter.gap.note(draft)
    note_unused(file, converter.matrices, draft)
    draft.finish(file.title or name, f"Converted from the ASAP3 file {name}.", sections, _COMMENTS)
