"""Reading an ASAP3 input (.dat) file (Legault and Restrepo 1998; NOAA Fisheries Toolbox)."""

import io
import re
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from scam import limits
from scam.importers.admb import NumberStream, choices
from scam.importers.asap.records import (
    AsapFleet,
    AsapIndex,
    AsapParameter,
    AsapSelectivity,
    AsapSeries,
)
from scam.text import check_lines, decode

_CHECK_VALUE = -23456
_FORMS = {1: "by_age", 2: "logistic", 3: "double_logistic"}
_UNITS = {1: "biomass", 2: "numbers"}
_RULES = {1: "catch", 2: "f_spr", 3: "f_msy", 4: "f_current", 5: "f"}

Record = TypeVar("Record")
Columns = dict[str, Any]
"""Each field's values for all fleets, or all indices, which is how the file gives them."""


class AsapFile:
    """All that bears on an import, in the order of the file. Matrices are (years, ages).

    An ``InputError`` names the first bad field and its line.
    """

    def __init__(self, data: bytes, name: str) -> None:
        text = decode(data, name)
        check_lines(text, name)
        stream = self._stream = NumberStream(text, name, "ASAP version 3 input file")
        n_years = stream.count("number of years", 1, limits.YEARS)
        self.years = stream.integer("first year", 0, 9999) + np.arange(n_years)
        self.ages = 1 + np.arange(stream.count("number of ages", 1, limits.AGES))
        self._n_fleets = stream.count("number of fleets", 1, limits.SERIES)
        self._n_blocks = stream.count("number of selectivity blocks", 1, limits.SERIES)
        self._n_indices = stream.count("number of indices", 0, limits.SERIES)
        fleets, catch, discards, indices = Columns(), Columns(), Columns(), Columns()
        self._read_biology(catch, discards)
        self._read_fleets(fleets, catch, discards)
        self._read_indices(indices)
        phases = _phases(stream)
        self._read_weighting(catch, discards, indices)
        self._read_parameters(phases, fleets, indices)
        self._read_run_settings(fleets)
        self.title = _title(text)
        self.notes: list[str] = []
        """Anything that the reader passed over or supplied, to be shown to the user."""
        fleet_names, index_names = _names(text, stream.lines[-1], self._n_fleets)
        fleets["name"] = self._distinct(fleet_names, "fleet", self._n_fleets)
        indices["name"] = self._distinct(index_names, "index", self._n_indices)
        fleets.update(catch=_records(AsapSeries, catch), discards=_records(AsapSeries, discards))
        self.fleets, self.indices = _records(AsapFleet, fleets), _records(AsapIndex, indices)

    @property
    def used_indices(self) -> list[AsapIndex]:
        return [index for index in self.indices if index.used]

    @property
    def unused_blocks(self) -> list[int]:
        used = np.concatenate([fleet.blocks for fleet in self.fleets])
        return [number for number in range(len(self.blocks)) if number not in used]

    def _matrix(self, field: str, extra_columns: int = 0) -> np.ndarray:
        return self._stream.array(field, len(self.years), len(self.ages) + extra_columns)

    def _age_ranges(self, what: str, count: int) -> tuple[list[int], list[int]]:
        first = self._stream.integers(f"first age {what}", count, 1, len(self.ages))
        last = self._stream.integers(f"last age {what}", count, 1, len(self.ages))
        ends = np.array(last)
        self._stream.require(f"last age {what}", ends, ends >= first, "at least the first age")
        return first, last

    def _selectivities(self, what: str, forms: list[Any]) -> list[AsapSelectivity]:
        """Each table has rows for all three forms, whichever is chosen."""
        found = []
        for i, form in enumerate(forms, 1):
            table = self._stream.array(f"selectivity of {what} {i}", len(self.ages) + 6, 4).tolist()
            rows = {"by_age": table[:-6], "logistic": table[-6:-4], "double_logistic": table[-4:]}
            # ASAP reads the table as real numbers, and truncates the phase.
            parameters = (AsapParameter(row[0], int(row[1]), *row[2:]) for row in rows[form])
            found.append(AsapSelectivity(form, tuple(parameters)))
        return found

    def _read_biology(self, catch: Columns, discards: Columns) -> None:
        stream = self._stream
        self.natural_mortality = self._matrix("natural mortality")
        self.maturity_is_fecundity = stream.flag("fecundity option")
        """If true, spawning output is not multiplied by weight."""
        self.spawning_time = stream.fractions("fraction of the year before spawning", 1).item()
        self.maturity = self._matrix("maturity")
        count = stream.count("number of weight matrices", 1, limits.SERIES)
        self.weight_matrices = [self._matrix(f"weight matrix {i + 1}") for i in range(count)]
        pointers = [
            p - 1 for p in stream.integers("weight pointers", 2 * self._n_fleets + 4, 1, count)
        ]
        catch["weight_matrix"], discards["weight_matrix"] = pointers[:-4:2], pointers[1:-4:2]
        self.total_catch_weight_matrix = pointers[-4]
        self.spawning_weight_matrix, self.january_weight_matrix = pointers[-2:]

    def _read_fleets(self, fleets: Columns, catch: Columns, discards: Columns) -> None:
        stream, count, n_years = self._stream, self._n_fleets, len(self.years)
        numbers = range(1, count + 1)
        fields = (f"selectivity blocks of fleet {i}" for i in numbers)
        blocks = [stream.integers(field, n_years, 1, self._n_blocks) for field in fields]
        fleets["blocks"] = np.array(blocks) - 1
        forms = stream.codes("selectivity form of each block", self._n_blocks, _FORMS)
        self.blocks = self._selectivities("block", forms)
        first, last = self._age_ranges("of each fleet", count)
        (self.mean_f_first_age,), (self.mean_f_last_age,) = self._age_ranges("of mean F", 1)
        weightings = {1: "unweighted", 2: "numbers", 3: "biomass"}
        self.mean_f_weighting = stream.code("weighting of mean F", weightings)
        self.likelihood_constants = stream.flag("likelihood constants flag")
        fleets["release_mortality"] = stream.fractions("release mortality", count).tolist()
        for what, series in (("catch", catch), ("discards", discards)):
            data = np.array([self._matrix(f"{what} of fleet {i}", 1) for i in numbers])
            series["at_age"], series["total"] = data[..., :-1], data[..., -1]
            series["first_age"], series["last_age"] = first, last
        fleets["proportion_released"] = [
            stream.fractions(f"proportion released by fleet {i}", n_years, len(self.ages))
            for i in numbers
        ]

    def _read_indices(self, indices: Columns) -> None:
        """Which codes matter depends on the flags that come last, so the checks come after all."""
        stream, count, lines = self._stream, self._n_indices, {}

        def read(field: str) -> np.ndarray:
            values = np.array(stream.integers(f"{field} of each index", count), dtype=float)
            lines[field] = stream.lines
            return values

        def check(field: str, values: np.ndarray, good: np.ndarray, expected: str) -> list[int]:
            stream.lines, good = lines[field], good | ~used
            if not good.all():
                stream.require(f"{field} of index {np.argmin(good) + 1}", values, good, expected)
            return list(map(int, values))

        total, composition, pointer = map(read, ("total units", "composition units", "weights"))
        indices["month"] = stream.array("month of each index", count).tolist()
        link = read("linked fleet")
        forms = stream.codes("selectivity form of each index", count, _FORMS)
        first, last = read("first age"), read("last age")
        fitted = np.array(stream.flags("fit-composition flag of each index", count), dtype=bool)
        used = np.array(stream.flags("use flag of each index", count), dtype=bool)
        indices.update(used=used.tolist(), fit_composition=fitted.tolist())
        for kind, units, needed in (("total", total, used), ("composition", composition, fitted)):
            good = ~needed | np.isin(units, list(_UNITS))
            codes = check(f"{kind} units", units, good, choices(_UNITS))
            indices[f"{kind}_units"] = map(_UNITS.get, codes)
        matrices, ages = len(self.weight_matrices), len(self.ages)
        weighed = (total == 1) | (fitted & (composition == 1))
        good = ~weighed | ((pointer >= 1) & (pointer <= matrices))
        pointers = check("weights", pointer, good, f"a weight matrix, 1 to {matrices}")
        indices["weight_matrix"] = [number - 1 for number in pointers]
        links = check("linked fleet", link, link <= self._n_fleets, "-1 or the number of a fleet")
        indices["linked_fleet"] = [n - 1 if 0 < n <= self._n_fleets else None for n in links]
        good = (first >= 1) & (first <= ages)
        indices["first_age"] = check("first age", first, good, f"1 to {ages}")
        good = (last >= first) & (last <= ages)
        indices["last_age"] = check("last age", last, good, f"first age to {ages}")
        indices["selectivity"] = self._selectivities("index", forms)
        tables = []
        expected = f"the row's own year, counting from {self.years[0]} to {self.years[-1]}"
        for i, is_used in enumerate(used, 1):
            tables.append(table := self._matrix(f"data of index {i}", 4))
            good = (table[:, 0] == self.years) | (table[:, 1] <= 0) | ~is_used
            stream.require_column(f"year in the data of index {i}", table, 0, good, expected)
        data = np.reshape(tables, (count, len(self.years), ages + 4))
        indices.update(
            total=data[..., 1], cv=data[..., 2], at_age=data[..., 3:-1], sample_size=data[..., -1]
        )

    def _read_weighting(self, catch: Columns, discards: Columns, indices: Columns) -> None:
        stream, removals = self._stream, (("catch", catch), ("discard", discards))
        self.recruitment_cv = stream.array("recruitment CV", len(self.years))
        indices["total_lambda"] = stream.array("lambda of each index", self._n_indices).tolist()
        for what, series in removals:
            lambdas = stream.array(f"lambda of {what} totals", self._n_fleets)
            series["total_lambda"] = lambdas.tolist()
        for key, field in (("cv", "CV"), ("sample_size", "sample size")):
            for what, series in removals:
                series[key] = stream.array(f"{what} {field}", len(self.years), self._n_fleets).T

    def _read_parameters(self, phases: dict[str, int], fleets: Columns, indices: Columns) -> None:
        stream, n_fleets, n_indices = self._stream, self._n_fleets, self._n_indices

        def penalised(group: str, count: int = 1, what: str = "") -> list[AsapParameter]:
            weights = stream.array(f"lambda of {what or group}", count).tolist()
            cvs = stream.array(f"CV of {what or group}", count).tolist()
            return [AsapParameter(0, phases[group], *x) for x in zip(weights, cvs, strict=True)]

        def guessed(rows: list[AsapParameter], what: str) -> list[AsapParameter]:
            guesses = stream.array(f"guess of {what}", len(rows)).tolist()
            return [row._replace(guess=guess) for row, guess in zip(rows, guesses, strict=True)]

        first_f = penalised("first f", n_fleets, "first-year F")
        fleets["f_deviations"] = penalised("f deviations", n_fleets, "F deviations")
        (self.first_numbers,) = penalised("first numbers", 1, "first-year numbers")
        weight = stream.number("lambda of recruitment")
        self.recruitment_deviations = AsapParameter(0, phases["recruitment deviations"], weight)
        catchability = penalised("catchability", n_indices)
        indices["catchability_deviations"] = penalised("catchability deviations", n_indices)
        steepness = penalised("steepness")
        scaler = penalised("scaler", 1, "the stock-recruit scaler")
        targets = {1: "equilibrium", 2: "guesses"}
        self.first_numbers_expected = stream.code("first-year numbers flag", targets)
        """What the penalty pulls the first year's numbers towards."""
        self.first_numbers_guess = stream.array("guess of first-year numbers", len(self.ages))
        fleets["first_f"] = guessed(first_f, "first-year F")
        indices["catchability"] = guessed(catchability, "catchability")
        scalers = {0: "unfished_spawning", 1: "unfished_recruits"}
        self.scaler_type = stream.code("type of stock-recruit scaler", scalers)
        (self.scaler,) = guessed(scaler, "the stock-recruit scaler")
        (self.steepness,) = guessed(steepness, "steepness")
        self.maximum_f = stream.number("maximum F")
        self.ignore_guesses = stream.flag("ignore-guesses flag")

    def _read_run_settings(self, fleets: Columns) -> None:
        """Those of the projection, MCMC and the program AgePro are checked, but not kept."""
        stream, last = self._stream, int(self.years[-1])
        self.has_projection = stream.flag("projection flag")
        directed = stream.integers("directed flag of each fleet", self._n_fleets)
        fleets["directed"] = [flag == 1 for flag in directed]
        final = stream.integer("final year of the projection", 0, last + limits.YEARS)
        table = stream.array("projection table", max(final - last, 0), 5)
        good = np.isin(table[:, 2], list(_RULES)) | (not self.has_projection)
        stream.require_column("rule in the projection table", table, 2, good, choices(_RULES))
        self.has_mcmc = stream.flag("MCMC flag")
        for field in ("year option", "draws", "thinning", "seed"):
            stream.integer(f"MCMC {field}")
        for field in ("recruitment option", "first year", "last year"):
            stream.integer(f"AgePro {field}")
        stream.integer("write-rdat flag")
        if (value := stream.number("check value")) != _CHECK_VALUE:
            raise stream.error(
                "check value",
                f"is {value:.10g}, not {_CHECK_VALUE}; an earlier field has too few or too many "
                "numbers, so check each against the counts at the top of the file",
            )

    def _distinct(self, names: list[str], what: str, count: int) -> list[str]:
        if names and len(names) != count:
            self.notes.append(
                f"The file has {len(names)} {what} names for {count}, so they are numbered instead."
            )
        distinct: list[str] = []
        for i, name in enumerate(names if len(names) == count else [""] * count, 1):
            name = name or f"{what}{i}"
            while name in distinct:
                name = f"{name}_{i}"
            distinct.append(name)
        return distinct


def _records(kind: Callable[..., Record], columns: Columns) -> list[Record]:
    rows = zip(*columns.values(), strict=True)
    return [kind(**dict(zip(columns, row, strict=True))) for row in rows]


def _phases(stream: NumberStream) -> dict[str, int]:
    groups = ["first f", "f deviations", "recruitment deviations", "first numbers"]
    groups += ["catchability", "catchability deviations", "scaler", "steepness"]
    return {group: stream.integer(f"phase of {group}") for group in groups}


def named_version(text: str) -> str | None:
    """The version of ASAP that a comment near the top names."""
    match = re.search(r"^\s*#+ *ASAP *VERSION *(\d+)", text[:2000], re.I | re.M)
    return match[1] if match else None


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
