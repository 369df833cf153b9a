"""An ASAP3 input file as options of the one model. docs/importing.md has the correspondence."""

import math
from typing import Any

import numpy as np

from scam.importers.asap.ages import Samples, usable_samples
from scam.importers.asap.differences import note_differences
from scam.importers.asap.fields import AsapFile, AsapFleet, AsapIndex, AsapRemovals
from scam.importers.asap.objective import SMALL_CATCH, ObjectiveGap
from scam.importers.asap.parameters import parameter, selectivity, spread, usable_cv
from scam.importers.asap.unobserved import Reach, covered_ages, idle_years
from scam.importers.asap.unused import note_unused
from scam.importers.asap.weights import usable_weights
from scam.importers.draft import STATUS_COMMENT, Draft, unique_name, without_none
from scam.wording import listed

_COMMENTS: dict[tuple[str, ...], str] = {
    ("biology",): "ASAP3 declares no units: numbers times weight are in the units of the catch.",
    ("fleets",): "A logistic slope is one over ASAP3's width.",
    ("likelihood",): "ASAP3's constant terms, so that the objective can be compared.",
    ("reference_points",): STATUS_COMMENT,
}


class _Converter:
    def __init__(self, file: AsapFile, draft: Draft) -> None:
        self.file, self.draft, self.phases = file, draft, file.phases
        self.weights = usable_weights(file, draft)
        self.reach, self.gap = Reach(file), ObjectiveGap(file)
        self.blocks: dict[int, dict[str, Any]] = {}
        self.matrices: set[int] = set()
        self.fleets: dict[str, Any] = {}

    def weight(self, matrix: int, usual: int | None = None) -> Any:
        self.matrices.add(matrix)
        values = self.weights[matrix]
        return None if matrix == usual else self.draft.at_age(f"weight_{matrix + 1}", values)

    def ages(self, series: AsapFleet | AsapIndex) -> dict[str, int] | None:
        everyone = covered_ages(self.file, series).all()
        return None if everyone else {"first": series.first_age, "last": series.last_age}

    def totals(
        self, stem: str, column: str, values: np.ndarray, cv: np.ndarray, weight: float
    ) -> dict[str, Any]:
        cv, seen = usable_cv(cv), ~np.isnan(values)
        one_cv = float(cv[seen][0]) if len(set(cv[seen])) == 1 else None
        columns = {column: values} if one_cv else {column: values, "cv": np.where(seen, cv, np.nan)}
        file = self.draft.yearly(stem, **columns)
        return without_none(file=file, cv=one_cv, likelihood_weight=None if weight == 1 else weight)

    def composition(self, stem: str, samples: Samples) -> dict[str, Any] | None:
        values, size, excess = usable_samples(samples, self.draft)
        self.gap.add_ages(samples.owner, excess)
        if not size.any():
            return None
        ages = self.file.ages[samples.covered]
        return {"file": self.draft.composition(stem, ages, values, sample_size=size)}

    def removals(
        self, stem: str, column: str, removals: AsapRemovals, total: np.ndarray
    ) -> dict[str, Any]:
        weight = self.weight(removals.weight_matrix, self.file.total_catch_weight_matrix)
        totals = self.totals(stem, column, total, removals.cv, removals.total_lambda)
        return {**totals, "constant": SMALL_CATCH, **without_none(weight_at_age=weight)}

    def discards(self, stem: str, fleet: AsapFleet) -> dict[str, Any] | None:
        discards, released = fleet.discards, fleet.proportion_released
        possible = (released > 0).any(axis=1)
        lost = (discards.total > 0) & ~possible
        self.draft.note_years(
            "The discards of {} are left out. No fish are released then, so they have no effect "
            "on ASAP3's estimates either.",
            fleet.name,
            lost,
        )
        total = np.where((discards.total < 0) | lost | (not possible.any()), np.nan, discards.total)
        self.gap.add_discards(fleet, total)
        samples = Samples(
            f"the discards of {fleet.name}",
            discards.at_age,
            discards.sample_size,
            discards.total > 0,
            covered_ages(self.file, fleet),
            released=released > 0,
        )
        composition = self.composition(f"{stem}_discard_ages", samples)
        if not possible.any():
            return None
        return without_none(
            **self.removals(f"{stem}_discards", "discards", discards, total),
            proportion_released=self.draft.at_age(f"{stem}_released", released),
            release_mortality=fleet.release_mortality,
            age_composition=composition,
        )

    def fleet_blocks(self, fleet: AsapFleet) -> list[dict[str, Any]]:
        blocks = []
        for at in np.flatnonzero(np.diff(fleet.blocks, prepend=-1)):
            number, block = int(fleet.blocks[at]), {"from": int(self.file.years[at])}
            if number in self.blocks:
                block["same_as"] = self.blocks[number].setdefault("name", f"block {number + 1}")
            else:
                table = self.file.blocks[number]
                # A fleet's fixed selectivity kills fish even at ages that no data reach.
                matters = self.reach.block_ages(number) | [row.phase <= 0 for row in table.by_age]
                block |= selectivity(table, matters, f"block {number + 1}", self.draft)
                self.blocks[number] = block
            blocks.append(block)
        return blocks

    def fishing_mortality(self, fleet: AsapFleet) -> dict[str, Any]:
        first, later = self.phases.first_f, self.phases.f_deviations
        penalised = later > 0 and fleet.f_deviations_penalty.weight != 0
        first_year = None
        if (first <= 0 or fleet.first_f_penalty.weight) and not idle_years(fleet)[0]:
            first_year = parameter(fleet.first_f_guess, first, fleet.first_f_penalty, start=False)
        return without_none(
            first_year=first_year,
            constant=True if later <= 0 else None,
            changes=spread(fleet.f_deviations_penalty) if penalised else None,
            soft_maximum=self.file.maximum_f if self.file.maximum_f > 0 else None,
        )

    def fleet(self, number: int, fleet: AsapFleet) -> dict[str, Any]:
        stem, catch = f"fleet{number}", fleet.catch
        total = np.where(catch.total < 0, np.nan, catch.total)
        covered = covered_ages(self.file, fleet)
        samples = Samples(fleet.name, catch.at_age, catch.sample_size, total > 0, covered)
        return without_none(
            landings=self.removals(f"{stem}_landings", "landings", catch, total),
            age_composition=self.composition(f"{stem}_ages", samples),
            ages=self.ages(fleet),
            discards=self.discards(stem, fleet),
            selectivity=self.fleet_blocks(fleet),
            fishing_mortality=self.fishing_mortality(fleet) or None,
        )

    def index_selectivity(self, index: AsapIndex) -> dict[str, Any]:
        if index.linked_fleet is not None:
            return {"fleet_selectivity": list(self.fleets)[index.linked_fleet]}
        covered = covered_ages(self.file, index)
        free_scale = self.phases.catchability > 0 and not index.catchability_penalty.weight
        scale_only = free_scale and index.first_age == index.last_age
        block = selectivity(
            index.selectivity, covered, index.name, self.draft, scale_only=scale_only
        )
        return {"selectivity": block}

    def index(self, number: int, index: AsapIndex) -> dict[str, Any]:
        stem, seen = f"index{number}", index.values > 0
        composition = weight = None
        if index.fit_composition:
            covered = covered_ages(self.file, index)
            samples = Samples(
                index.name, index.at_age, index.sample_size, seen, covered, is_index=True
            )
            composition = self.composition(f"{stem}_ages", samples)
        weighed = composition is not None and index.composition_units == "biomass"
        if composition is not None and weighed:
            composition["measure"] = "biomass"
        if (weighed or index.total_units == "biomass") and index.weight_matrix is not None:
            weight = self.weight(index.weight_matrix, self.file.january_weight_matrix)
        if index.month != -1 and not 1 <= index.month <= 13:
            self.draft.note(
                "A month outside the year is kept as ASAP3 reads it; check that it was not meant "
                "as a fraction of the year: {}.",
                f"{index.name} ({index.month:g})",
            )
        self.gap.add_index(index, has_ages=composition is not None)
        drift = index.catchability_deviations_penalty
        return without_none(
            **self.totals(
                stem, "index", np.where(seen, index.values, np.nan), index.cv, index.total_lambda
            ),
            measure=index.total_units,
            weight_at_age=weight,
            ages=self.ages(index),
            timing="average" if index.month == -1 else (index.month - 1) / 12,
            age_composition=composition,
            **self.index_selectivity(index),
            catchability=parameter(
                index.catchability_guess,
                self.phases.catchability,
                index.catchability_penalty,
                start=False,
            ),
            catchability_changes=spread(drift) if self.phases.catchability_deviations > 0 else None,
        )

    def biology(self) -> dict[str, Any]:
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

    def recruitment(self) -> dict[str, Any]:
        given, phases = self.file.recruitment, self.phases
        is_flat, phase = self.reach.flat_recruitment, phases.steepness
        if self.reach.idle_steepness:
            phase = 0
            self.draft.note(
                "With a lambda of 0 on recruitment no data bear on steepness, so it is fixed at "
                "its guess. ASAP3's ends wherever its search drifts, so F_MSY and MSY will differ.",
                summary="F_MSY and MSY rest on a guess of steepness, and differ from ASAP3's.",
            )
        cv = usable_cv(given.cv)
        scale = (
            "unfished_recruits"
            if given.scaler == "unfished_recruits"
            else "unfished_spawning_output"
        )
        steepness = parameter(given.steepness_guess, phase, given.steepness_penalty, [0.20001, 1])
        return without_none(
            curve="mean" if is_flat else "beverton_holt",
            **{
                scale: parameter(
                    given.scaler_guess, phases.scaler, given.scaler_penalty, start=False
                )
            },
            steepness=None if is_flat else steepness,
            unfished_biology="last_year",
            lag=1,
            cv=float(cv[0])
            if len(set(cv)) == 1
            else {"file": self.draft.yearly("recruitment_cv", cv=cv)},
            likelihood_weight=given.deviations_lambda,
            sum_to_zero=True,
            deviations=parameter(0, phases.recruitment_deviations, start=False),
        )

    def initial(self) -> dict[str, Any]:
        file, phase = self.file, self.phases.first_numbers
        penalty = numbers = None
        if phase > 0 and file.first_numbers_penalty.weight:
            toward = "equilibrium" if file.first_numbers_expected == "equilibrium" else "start"
            penalty = {"toward": toward, **spread(file.first_numbers_penalty)}
        guesses = np.maximum(file.first_numbers_guess, math.ulp(1)).tolist()
        if phase <= 0 or (penalty and penalty["toward"] == "start"):
            numbers = [parameter(guess, phase) for guess in guesses]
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

    def reference_points(self) -> dict[str, Any]:
        file, usual = self.file, self.file.total_catch_weight_matrix
        fixed = [
            name for name, fleet in zip(self.fleets, file.fleets, strict=True) if not fleet.directed
        ]
        own_weights = any(fleet.catch.weight_matrix != usual for fleet in file.fleets)
        return without_none(
            **self.draft.placeholder_points(),
            yield_ages="all" if any(map(self.ages, file.fleets)) else None,
            f_scale="mean_f",
            fpr_percent=[30, 40],
            weight=self.weight(usual) if own_weights else None,
            fixed_fleets=fixed if 0 < len(fixed) < len(self.fleets) else None,
        )


def convert_asap(file: AsapFile, name: str, draft: Draft) -> None:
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
    indices: dict[str, Any] = {}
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
