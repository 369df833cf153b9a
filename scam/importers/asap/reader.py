"""Reading an ASAP3 input (.dat) file (Legault and Restrepo 1998; NOAA Fisheries Toolbox).

The file gives each field for all fleets, or all indices, before the next field. The reader follows
that order, gathering the fields of each record in a dict.
"""

import dataclasses
import io
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from scam import limits
from scam.importers.admb import NumberStream, choices
from scam.importers.asap.fields import (
    AsapFile,
    AsapFleet,
    AsapIndex,
    AsapMcmc,
    AsapPhases,
    AsapProjection,
    AsapProjectionYear,
    AsapRecruitment,
    AsapRemovals,
    AsapSelectivity,
    Penalty,
    SelectivityParameter,
)
from scam.text import check_lines, decode

__all__ = ["AsapFile", "read_asap"]

_CHECK_VALUE = -23456
_FORMS: dict[int, Any] = {1: "by_age", 2: "logistic", 3: "double_logistic"}
_UNITS = {1: "biomass", 2: "numbers"}
_RULES: dict[int, Any] = {1: "catch", 2: "f_spr", 3: "f_msy", 4: "f_current", 5: "f"}
_AGEPRO: dict[int, Any] = {1: "curve", 2: "geometric_mean"}

Records = list[dict[str, Any]]


def read_asap(data: bytes, name: str) -> AsapFile:
    """Every field of the file. An ``InputError`` names the first bad field and its line."""
    text = decode(data, name)
    check_lines(text, name)
    reader = _Reader(NumberStream(text, name))
    reader.biology()
    reader.fleet_settings()
    reader.fleet_data()
    reader.index_data(reader.index_settings())
    reader.weighting()
    reader.penalties()
    reader.guesses()
    reader.projection()
    reader.run_settings()
    return reader.finish(text)


def _give(records: Records, key: str, values: Iterable[Any]) -> None:
    for record, value in zip(records, values, strict=True):
        record[key] = value


class _Reader:
    def __init__(self, stream: NumberStream) -> None:
        self.stream = stream
        self.n_years = stream.count("number of years", 1, limits.YEARS)
        self.years = stream.integer("first year", 0, 9999) + np.arange(self.n_years)
        self.n_ages = stream.count("number of ages", 1, limits.AGES)
        self.n_fleets = stream.count("number of fleets", 1, limits.SERIES)
        self.n_blocks = stream.count("number of selectivity blocks", 1, limits.SERIES)
        self.n_indices = stream.count("number of indices", 0, limits.SERIES)
        self.file: dict[str, Any] = {"years": self.years, "ages": np.arange(1, self.n_ages + 1)}
        self.recruitment: dict[str, Any] = {}
        self.fleets: Records = [{} for _ in range(self.n_fleets)]
        self.catch: Records = [{} for _ in range(self.n_fleets)]
        self.discards: Records = [{} for _ in range(self.n_fleets)]
        self.indices: Records = [{} for _ in range(self.n_indices)]

    def matrix(self, field: str, extra_columns: int = 0) -> np.ndarray:
        return self.stream.array(field, self.n_years, self.n_ages + extra_columns)

    def each(self, records: Records, key: str, field: str) -> None:
        _give(records, key, self.stream.array(field, len(records)).tolist())

    def fraction(self, field: str, *shape: int) -> np.ndarray:
        values = self.stream.array(field, *shape)
        self.stream.require(field, values, (values >= 0) & (values <= 1), "0 to 1")
        return values

    def age_ranges(self, what: str, count: int) -> tuple[list[int], list[int]]:
        first = self.stream.integers(f"first age {what}", count, 1, self.n_ages)
        last = self.stream.integers(f"last age {what}", count, 1, self.n_ages)
        ends = np.array(last)
        self.stream.require(f"last age {what}", ends, ends >= first, "at least the first age")
        return first, last

    def selectivity(self, field: str, form: Any) -> AsapSelectivity:
        ages = self.n_ages
        table = self.stream.array(field, ages + 6, 4)
        # ASAP reads the table as real numbers, and truncates the phase.
        rows = tuple(
            SelectivityParameter(guess, int(phase), Penalty(weight, cv))
            for guess, phase, weight, cv in table.tolist()
        )
        return AsapSelectivity(form, rows[:ages], rows[ages : ages + 2], rows[ages + 2 :])

    def biology(self) -> None:
        stream, file = self.stream, self.file
        file["natural_mortality"] = self.matrix("natural mortality")
        file["maturity_is_fecundity"] = stream.flag("fecundity option")
        file["spawning_time"] = self.fraction("fraction of the year before spawning", 1).item()
        file["maturity"] = self.matrix("maturity")
        count = stream.count("number of weight matrices", 1, limits.SERIES)
        file["weight_matrices"] = tuple(self.matrix(f"weight matrix {i + 1}") for i in range(count))
        pointers = [
            p - 1 for p in stream.integers("weight pointers", 2 * self.n_fleets + 4, 1, count)
        ]
        _give(self.catch, "weight_matrix", pointers[:-4:2])
        _give(self.discards, "weight_matrix", pointers[1:-4:2])
        uses = ("total_catch", "total_discard", "spawning", "january")
        file.update({f"{use}_weight_matrix": p for use, p in zip(uses, pointers[-4:], strict=True)})

    def fleet_settings(self) -> None:
        stream, file = self.stream, self.file
        for i, fleet in enumerate(self.fleets, 1):
            field = f"selectivity blocks of fleet {i}"
            fleet["blocks"] = np.array(stream.integers(field, self.n_years, 1, self.n_blocks)) - 1
        forms = stream.codes("selectivity form of each block", self.n_blocks, _FORMS)
        file["blocks"] = tuple(
            self.selectivity(f"selectivity of block {i}", form) for i, form in enumerate(forms, 1)
        )
        first, last = self.age_ranges("of each fleet", self.n_fleets)
        _give(self.fleets, "first_age", first)
        _give(self.fleets, "last_age", last)
        (file["mean_f_first_age"],), (file["mean_f_last_age"],) = self.age_ranges("of mean F", 1)
        weightings = {1: "unweighted", 2: "numbers", 3: "biomass"}
        file["mean_f_weighting"] = stream.code("weighting of mean F", weightings)
        file["likelihood_constants"] = stream.flag("likelihood constants flag")
        mortality = self.fraction("release mortality", self.n_fleets)
        _give(self.fleets, "release_mortality", mortality.tolist())

    def fleet_data(self) -> None:
        for what, records in (("catch", self.catch), ("discards", self.discards)):
            for i, record in enumerate(records, 1):
                table = self.matrix(f"{what} of fleet {i}", 1)
                record.update(at_age=table[:, :-1], total=table[:, -1])
        for i, fleet in enumerate(self.fleets, 1):
            field = f"proportion released by fleet {i}"
            fleet["proportion_released"] = self.fraction(field, self.n_years, self.n_ages)

    def index_settings(self) -> list[Any]:
        """Read the ten vectors, and return the selectivity forms.

        Which codes matter depends on the flags that come last, so the checks follow the reading.
        """
        stream, count, lines = self.stream, self.n_indices, {}

        def read(field: str) -> np.ndarray:
            values = np.array(stream.integers(f"{field} of each index", count), dtype=float)
            lines[field] = stream.lines
            return values

        def check(field: str, values: np.ndarray, good: np.ndarray, expected: str) -> None:
            stream.lines = lines[field]
            if not good.all():
                stream.require(f"{field} of index {np.argmin(good) + 1}", values, good, expected)

        total, composition, pointer = map(read, ("total units", "composition units", "weights"))
        self.each(self.indices, "month", "month of each index")
        link = read("linked fleet")
        forms = stream.codes("selectivity form of each index", count, _FORMS)
        first, last = read("first age"), read("last age")
        fitted = np.array(stream.flags("fit-composition flag of each index", count), dtype=bool)
        used = np.array(stream.flags("use flag of each index", count), dtype=bool)
        matrices, ages = len(self.file["weight_matrices"]), self.n_ages
        points = (pointer >= 1) & (pointer <= matrices)
        weighed = used & ((total == 1) | (fitted & (composition == 1)))
        known = np.isin(composition, list(_UNITS))
        check("total units", total, ~used | np.isin(total, list(_UNITS)), choices(_UNITS))
        check("composition units", composition, ~(used & fitted) | known, choices(_UNITS))
        check("weights", pointer, ~weighed | points, f"a weight matrix, 1 to {matrices}")
        check("linked fleet", link, ~used | (link <= self.n_fleets), "-1 or the number of a fleet")
        check("first age", first, ~used | ((first >= 1) & (first <= ages)), f"1 to {ages}")
        check("last age", last, ~used | ((last >= first) & (last <= ages)), f"first age to {ages}")
        for i, index in enumerate(self.indices):
            index.update(
                used=bool(used[i]),
                fit_composition=bool(fitted[i]),
                total_units=_UNITS.get(int(total[i])),
                composition_units=_UNITS.get(int(composition[i])),
                weight_matrix=int(pointer[i]) - 1 if points[i] else None,
                linked_fleet=int(link[i]) - 1 if 0 < link[i] <= self.n_fleets else None,
                first_age=int(first[i]),
                last_age=int(last[i]),
            )
        return forms

    def index_data(self, forms: list[Any]) -> None:
        for i, (index, form) in enumerate(zip(self.indices, forms, strict=True), 1):
            index["selectivity"] = self.selectivity(f"selectivity of index {i}", form)
        for i, index in enumerate(self.indices, 1):
            table = self.matrix(f"data of index {i}", 4)
            years, values, cv = table[:, :3].T
            good = np.ones(table.shape, dtype=bool)
            good[:, 0] = (years == self.years) | (values <= 0) | (not index["used"])
            expected = f"the row's own year, counting from {self.years[0]} to {self.years[-1]}"
            self.stream.require(f"year in the data of index {i}", table, good, expected)
            index.update(
                years=years, values=values, cv=cv, at_age=table[:, 3:-1], sample_size=table[:, -1]
            )

    def weighting(self) -> None:
        stream = self.stream
        groups = (field.name.replace("_", " ") for field in dataclasses.fields(AsapPhases))
        self.file["phases"] = AsapPhases(*(stream.integer(f"phase of {g}") for g in groups))
        self.recruitment["cv"] = stream.array("recruitment CV", self.n_years)
        self.each(self.indices, "total_lambda", "lambda of each index")
        removals = (("catch", self.catch), ("discard", self.discards))
        for what, records in removals:
            self.each(records, "total_lambda", f"lambda of {what} totals")
        for key, field in (("cv", "CV"), ("sample_size", "sample size")):
            for what, records in removals:
                _give(records, key, stream.array(f"{what} {field}", self.n_years, self.n_fleets).T)

    def penalty(self, what: str, count: int = 1) -> list[Penalty]:
        weights = self.stream.array(f"lambda of {what}", count).tolist()
        cvs = self.stream.array(f"CV of {what}", count).tolist()
        return [Penalty(*pair) for pair in zip(weights, cvs, strict=True)]

    def penalties(self) -> None:
        _give(self.fleets, "first_f_penalty", self.penalty("first-year F", self.n_fleets))
        _give(self.fleets, "f_deviations_penalty", self.penalty("F deviations", self.n_fleets))
        (self.file["first_numbers_penalty"],) = self.penalty("first-year numbers")
        self.recruitment["deviations_lambda"] = self.stream.number("lambda of recruitment")
        for key in ("catchability", "catchability_deviations"):
            penalties = self.penalty(key.replace("_", " "), self.n_indices)
            _give(self.indices, f"{key}_penalty", penalties)
        (self.recruitment["steepness_penalty"],) = self.penalty("steepness")
        (self.recruitment["scaler_penalty"],) = self.penalty("the stock-recruit scaler")

    def guesses(self) -> None:
        stream, file = self.stream, self.file
        expected = {1: "equilibrium", 2: "guesses"}
        file["first_numbers_expected"] = stream.code("first-year numbers flag", expected)
        file["first_numbers_guess"] = stream.array("guess of first-year numbers", self.n_ages)
        self.each(self.fleets, "first_f_guess", "guess of first-year F")
        self.each(self.indices, "catchability_guess", "guess of catchability")
        scalers = {0: "unfished_spawning", 1: "unfished_recruits"}
        self.recruitment["scaler"] = stream.code("type of stock-recruit scaler", scalers)
        self.recruitment["scaler_guess"] = stream.number("guess of the stock-recruit scaler")
        self.recruitment["steepness_guess"] = stream.number("guess of steepness")
        file["maximum_f"] = stream.number("maximum F")
        file["ignore_guesses"] = stream.flag("ignore-guesses flag")

    def projection(self) -> None:
        stream, last = self.stream, int(self.years[-1])
        enabled = stream.flag("projection flag")
        directed = stream.integers("directed flag of each fleet", self.n_fleets)
        _give(self.fleets, "directed", [flag == 1 for flag in directed])
        final = stream.integer("final year of the projection", 0, last + limits.YEARS)
        table = stream.array("projection table", max(final - last, 0), 5)
        good = np.ones(table.shape, dtype=bool)
        good[:, 2] = np.isin(table[:, 2], list(_RULES)) | (not enabled)
        stream.require("rule in the projection table", table, good, choices(_RULES))
        years = tuple(
            AsapProjectionYear(int(year), recruits, _RULES.get(rule), target, multiplier)
            for year, recruits, rule, target, multiplier in table.tolist()
        )
        self.file["projection"] = AsapProjection(enabled, final, years)

    def run_settings(self) -> None:
        stream = self.stream
        self.file["mcmc"] = AsapMcmc(
            enabled=stream.flag("MCMC flag"),
            numbers_in_year_after_last=stream.integer("MCMC year option") == 1,
            draws=stream.integer("MCMC draws"),
            thinning=stream.integer("MCMC thinning"),
            seed=stream.integer("MCMC seed"),
            agepro_recruitment=_AGEPRO.get(stream.integer("AgePro recruitment option")),
            agepro_first_year=stream.integer("AgePro first year"),
            agepro_last_year=stream.integer("AgePro last year"),
        )
        self.file["write_rdat"] = stream.integer("write-rdat flag") == 1
        if (value := stream.number("check value")) != _CHECK_VALUE:
            raise stream.error(
                "check value",
                f"is {value:.10g}, not {_CHECK_VALUE}; an earlier field has too few or too many "
                "numbers, so check each against the counts at the top of the file",
            )

    def finish(self, text: str) -> AsapFile:
        fleet_names, index_names = _names(text, self.stream.lines[-1], self.n_fleets)
        notes = []
        for what, records, names in (
            ("fleet", self.fleets, fleet_names),
            ("index", self.indices, index_names),
        ):
            if names and len(names) != len(records):
                notes.append(
                    f"The file has {len(names)} {what} names for {len(records)}, so they are "
                    "numbered instead."
                )
            names = names if len(names) == len(records) else [""] * len(records)
            _give(records, "name", _distinct(names, what))
        _give(self.fleets, "catch", (AsapRemovals(**record) for record in self.catch))
        _give(self.fleets, "discards", (AsapRemovals(**record) for record in self.discards))
        return AsapFile(
            title=_title(text),
            fleets=tuple(AsapFleet(**record) for record in self.fleets),
            indices=tuple(AsapIndex(**record) for record in self.indices),
            recruitment=AsapRecruitment(**self.recruitment),
            notes=tuple(notes),
            **self.file,
        )


def _title(text: str) -> str:
    """The comment that follows the line with ASAP's version."""
    match = re.match(r"\s*# *ASAP VERSION.*\n\s*#(.*)", text, re.I)
    title = match[1].strip() if match else ""
    return "" if title.lower() == "number of years" else title


def _names(text: str, check_line: int, n_fleets: int) -> tuple[list[str], list[str]]:
    """Names of fleets and indices: ``#$name`` lines anywhere, or bare lines after the data."""
    marked: list[str] = []
    bare: list[str] = []
    indices_from: tuple[int, int] | None = None
    for number, line in enumerate(map(str.strip, io.StringIO(text)), 1):
        if line.startswith("#$"):
            marked.append(line[2:].strip())
        elif re.match(r"#+ *(survey|index) names", line, re.I):
            indices_from = len(marked), len(bare)
        elif number > check_line and line and not line.startswith("#"):
            bare.append(line)
    split = indices_from[0 if marked else 1] if indices_from else n_fleets
    return (marked or bare)[:split], (marked or bare)[split:]


def _distinct(names: list[str], what: str) -> list[str]:
    distinct: list[str] = []
    for i, name in enumerate(names, 1):
        name = name or f"{what}{i}"
        while name in distinct:
            name = f"{name}_{i}"
        distinct.append(name)
    return distinct
