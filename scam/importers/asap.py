"""An ASAP3 input file as options of the one model. docs/importing.md has the correspondence."""

import math
from typing import Any

import numpy as np

from scam.importers.asap_parameters import parameter, selectivity, spread, usable_cv
from scam.importers.draft import STATUS_COMMENT, Draft, unique_name, without_none
from scam.inputs.asap_fields import AsapFile, AsapFleet, AsapIndex, AsapRemovals
from scam.inputs.reading import listed

_SMALL_CATCH = 1e-5
_COMMENTS: dict[tuple[str, ...], str] = {
    ("biology",): "ASAP3 declares no units: numbers times weight are in the units of the catch.",
    ("fleets",): "A logistic slope is one over ASAP3's width.",
    ("likelihood",): "ASAP3's constant terms, so that the objective can be compared.",
    ("reference_points",): STATUS_COMMENT,
}


class _Converter:
    def __init__(self, file: AsapFile, draft: Draft) -> None:
        self.file, self.draft, self.phases = file, draft, file.phases
        self.blocks: dict[int, dict[str, Any]] = {}
        self.matrices: set[int] = set()
        self.fleets: dict[str, Any] = {}

    def note(self, text: str) -> None:
        self.draft.notes.append(text)

    def weight(self, matrix: int, usual: int | None = None) -> Any:
        self.matrices.add(matrix)
        values = self.file.weight_matrices[matrix]
        return None if matrix == usual else self.draft.at_age(f"weight_{matrix + 1}", values)

    def ages(self, first: int, last: int) -> tuple[np.ndarray, dict[str, int] | None]:
        covered = (self.file.ages >= first) & (self.file.ages <= last)
        return covered, None if covered.all() else {"first": first, "last": last}

    def totals(
        self, stem: str, column: str, values: np.ndarray, cv: np.ndarray, weight: float
    ) -> dict[str, Any]:
        cv, seen = usable_cv(cv), ~np.isnan(values)
        one_cv = float(cv[seen][0]) if len(set(cv[seen])) == 1 else None
        columns = {column: values} if one_cv else {column: values, "cv": cv}
        file = self.draft.yearly(stem, **columns)
        return without_none(file=file, cv=one_cv, likelihood_weight=None if weight == 1 else weight)

    def composition(
        self, stem: str, owner: str, values: np.ndarray, size: np.ndarray, covered: np.ndarray
    ) -> dict[str, Any] | None:
        values = values[:, covered]
        usable = (values >= 0).all(axis=1) & (values > 0).any(axis=1)
        if (lost := (size > 0) & ~usable).any():
            self.note(
                f"{owner}: the ages of {listed(self.file.years[lost])} have a sample size, but "
                "are all zero or negative, and are left blank."
            )
        sampled = (size > 0) & usable
        if not sampled.any() or covered.sum() < 2:
            return None
        kept = np.where(sampled[:, None], values, np.nan)
        return {
            "file": self.draft.composition(
                stem, self.file.ages[covered], kept, sample_size=size * sampled + 0.0
            )
        }

    def removals(
        self, stem: str, column: str, removals: AsapRemovals, total: np.ndarray
    ) -> dict[str, Any]:
        weight = self.weight(removals.weight_matrix, self.file.total_catch_weight_matrix)
        totals = self.totals(stem, column, total, removals.cv, removals.total_lambda)
        return {**totals, "constant": _SMALL_CATCH, **without_none(weight_at_age=weight)}

    def discards(self, stem: str, fleet: AsapFleet, covered: np.ndarray) -> dict[str, Any] | None:
        discards, released = fleet.discards, fleet.proportion_released
        possible = (released > 0).any(axis=1)
        if (lost := (discards.total > 0) & ~possible).any():
            self.note(
                f"{fleet.name}: the discards of {listed(self.file.years[lost])} are left out. No "
                "fish are released then, so they have no effect in ASAP3 either."
            )
        if not possible.any():
            return None
        total = np.where((discards.total < 0) | lost, np.nan, discards.total)
        # ASAP3 skips ages that are never released, after normalising; this does the same.
        at_age, whole = discards.at_age * (released > 0), discards.at_age[:, covered].sum(axis=1)
        share = at_age[:, covered].sum(axis=1) / np.where(whole > 0, whole, 1.0)
        size = discards.sample_size * (total > 0) * np.where(whole > 0, share, 1.0)
        return without_none(
            **self.removals(f"{stem}_discards", "discards", discards, total),
            proportion_released=self.draft.at_age(f"{stem}_released", released),
            release_mortality=fleet.release_mortality,
            age_composition=self.composition(
                f"{stem}_discard_ages", f"{fleet.name} discards", at_age, size, covered
            ),
        )

    def fleet_blocks(self, fleet: AsapFleet) -> list[dict[str, Any]]:
        blocks = []
        for at in np.flatnonzero(np.diff(fleet.blocks, prepend=-1)):
            number, block = int(fleet.blocks[at]), {"from": int(self.file.years[at])}
            if number in self.blocks:
                block["same_as"] = self.blocks[number].setdefault("name", f"block {number + 1}")
            else:
                everyone = np.ones(len(self.file.ages), bool)
                block |= selectivity(self.file.blocks[number], everyone, fleet.name, self.draft)
                self.blocks[number] = block
            blocks.append(block)
        return blocks

    def fishing_mortality(self, fleet: AsapFleet) -> dict[str, Any]:
        first, later = self.phases.first_f, self.phases.f_deviations
        penalised = later > 0 and fleet.f_deviations_penalty.weight > 0
        first_year = None
        if first <= 0 or fleet.first_f_penalty.weight:
            first_year = parameter(fleet.first_f_guess, first, fleet.first_f_penalty, start=False)
        if (idle := fleet.catch.total == 0).any():
            self.note(
                f"{fleet.name}: F is exactly 0 in {listed(self.file.years[idle])}, when the catch "
                "is zero. ASAP3 estimates a tiny F there instead, so its objective differs."
            )
            if penalised or (idle[0] and first_year is not None):
                self.note(
                    f"{fleet.name}: the penalties and guess of F skip those years, so the "
                    "fit may differ from ASAP3's."
                )
            first_year = None if idle[0] else first_year
        return without_none(
            first_year=first_year,
            constant=True if later <= 0 else None,
            changes=spread(fleet.f_deviations_penalty) if penalised else None,
            soft_maximum=self.file.maximum_f if self.file.maximum_f > 0 else None,
        )

    def fleet(self, number: int, fleet: AsapFleet) -> dict[str, Any]:
        stem, catch = f"fleet{number}", fleet.catch
        covered, ages = self.ages(fleet.first_age, fleet.last_age)
        if (negative := catch.total < 0).any():
            self.note(
                f"{fleet.name}: the negative catch of {listed(self.file.years[negative])} "
                "is taken as missing."
            )
        size = catch.sample_size * (catch.total > 0)
        return without_none(
            landings=self.removals(
                f"{stem}_landings", "landings", catch, np.where(negative, np.nan, catch.total)
            ),
            age_composition=self.composition(
                f"{stem}_ages", fleet.name, catch.at_age, size, covered
            ),
            ages=ages,
            discards=self.discards(stem, fleet, covered),
            selectivity=self.fleet_blocks(fleet),
            fishing_mortality=self.fishing_mortality(fleet) or None,
        )

    def index(self, number: int, index: AsapIndex) -> dict[str, Any]:
        stem, seen = f"index{number}", index.values > 0
        covered, ages = self.ages(index.first_age, index.last_age)
        composition = weight = None
        if index.fit_composition:
            composition = self.composition(
                f"{stem}_ages", index.name, index.at_age, index.sample_size * seen, covered
            )
        elif (index.sample_size * seen > 0).any():
            self.note(f"{index.name}: its ages are switched off in the file, and are left out.")
        weighed = composition is not None and index.composition_units == "biomass"
        if composition is not None and weighed:
            composition["measure"] = "biomass"
        if (weighed or index.total_units == "biomass") and index.weight_matrix is not None:
            weight = self.weight(index.weight_matrix, self.file.january_weight_matrix)
        if index.month != -1 and not 1 <= index.month <= 13:
            self.note(
                f"{index.name}: month {index.month:g} is outside the year. It is kept as ASAP3 "
                "reads it; check that it was not meant as a fraction of the year."
            )
        linked, drift = index.linked_fleet, index.catchability_deviations_penalty
        return without_none(
            **self.totals(
                stem, "index", np.where(seen, index.values, np.nan), index.cv, index.total_lambda
            ),
            measure=index.total_units,
            weight_at_age=weight,
            ages=ages,
            timing="average" if index.month == -1 else (index.month - 1) / 12,
            age_composition=composition,
            fleet_selectivity=None if linked is None else list(self.fleets)[linked],
            selectivity=selectivity(index.selectivity, covered, index.name, self.draft)
            if linked is None
            else None,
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
        is_flat = phases.steepness <= 0 and given.steepness_guess == 1
        cv = usable_cv(given.cv)
        scale = (
            "unfished_recruits"
            if given.scaler == "unfished_recruits"
            else "unfished_spawning_output"
        )
        steepness = parameter(
            given.steepness_guess, phases.steepness, given.steepness_penalty, [0.20001, 1]
        )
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
        if phase <= 0 or (penalty and penalty["toward"] == "start"):
            numbers = [
                parameter(max(guess, math.ulp(1)), phase)
                for guess in file.first_numbers_guess.tolist()
            ]
        return without_none(form="free", numbers=numbers, penalty=penalty)

    def reference_points(self) -> dict[str, Any]:
        file, usual = self.file, self.file.total_catch_weight_matrix
        fixed = [
            name for name, fleet in zip(self.fleets, file.fleets, strict=True) if not fleet.directed
        ]
        if len(fixed) == len(self.fleets):
            self.note(
                "The file marks no fleet as directed; all count as directed in the "
                "reference points."
            )
            fixed = []
        own_weights = any(fleet.catch.weight_matrix != usual for fleet in file.fleets)
        some_ages = any(self.ages(fleet.first_age, fleet.last_age)[1] for fleet in file.fleets)
        return without_none(
            **self.draft.placeholder_points(),
            yield_ages="all" if some_ages else None,
            f_scale="mean_f",
            fpr_percent=[30, 40],
            weight=self.weight(usual) if own_weights else None,
            fixed_fleets=fixed or None,
        )

    def note_the_rest(self) -> None:
        file = self.file
        unused = {
            "Indices that the file switches off": [
                index.name for index in file.indices if not index.used
            ],
            "Selectivity blocks that no fleet uses": [
                str(n + 1) for n in range(len(file.blocks)) if n not in self.blocks
            ],
            "Weight matrices that the fit does not use": [
                str(n + 1) for n in range(len(file.weight_matrices)) if n not in self.matrices
            ],
        }
        for what, names in unused.items():
            if names:
                self.note(f"{what} are left out: {', '.join(names)}.")
        for enabled, section in [
            (file.projection.enabled, "projection"),
            (file.mcmc.enabled, "mcmc"),
        ]:
            if enabled:
                self.note(
                    f"The file's {section} settings are not carried over; add a "
                    f"`{section}` section."
                )
        if file.ignore_guesses:
            self.note(
                "The file tells ASAP3 to ignore its guesses; here fixed values and priors "
                "still use them."
            )
        self.note(
            "Guesses, phases and ASAP3's wide bounds for F, and guesses for catchability, the "
            "stock-recruit scale and first-year numbers, are left out unless they fix a value or "
            "centre a penalty: the search starts from the data."
        )


def convert_asap(file: AsapFile, name: str, draft: Draft) -> None:
    """Write the YAML and tables that reproduce ASAP3's fit to ``file``."""
    draft.years, draft.ages = file.years, file.ages
    draft.notes += file.notes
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
        "likelihood": {"constants": "asap_full" if file.likelihood_constants else "asap"},
        "estimation": {"search": "thorough"},
        "mean_f": {
            "ages": {"first": file.mean_f_first_age, "last": file.mean_f_last_age},
            "weighting": weighting,
        },
        "reference_points": converter.reference_points(),
    }
    converter.note_the_rest()
    draft.finish(file.title or name, f"Converted from the ASAP3 file {name}.", sections, _COMMENTS)
