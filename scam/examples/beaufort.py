"""The input file of Vaughan, Shertzer and Smith's (2007) program, as YAML and CSV tables."""

from pathlib import Path
from typing import Any

import numpy as np

from scam import limits
from scam.config.yaml_writer import dump_yaml
from scam.errors import InputError
from scam.importers.admb import NumberStream
from scam.inputs.tables.writer import write_age_table, write_table
from scam.text import decode

ADDRESS = (
    "https://raw.githubusercontent.com/admb-project/admb/admb-13.2/"
    "contrib/admb2r/Example-GM/gm_menhaden.dat"
)
SHA256 = "9f473529c965418c7112ea6ae6736c5453fc3dd4333f124b198218a9e920cebc"

_HEADER = """\
Gulf menhaden: the published run of Vaughan, Shertzer and Smith (2007), Fisheries Research 83,
from the authors' own input file. The settings marked "Published run" are conventions of their
program that the paper's Table 4 leaves out or prints differently."""
_COMMENTS = {
    ("biology", "fecundity_lag"): "Published run: last year's fecundity. Table 4 prints 0.",
    ("recruitment", "sigma"): "The penalty is the sum of squared deviations: sigma = 1 / sqrt(2).",
    ("recruitment", "first_year_sigma"): "Published run: 1000 times the squared first deviation.",
    ("initial",): "Six years of lead-in, from equilibrium under the first year's F.",
    ("fleets",): "Published run: 0.001 is added inside the logarithms, here and in the index.",
    ("likelihood",): "The CV itself is the log-scale standard deviation.",
    ("sensitivities",): "Table 5's models M2 to M6, with the schedules of Table 3.",
    ("retrospective",): "Models M7 to M10.",
}
_SELECTIVITY_CHANGE = 1976
_SMALL = 0.001


class _Numbers(NumberStream):
    """No number of this file is negative, and every fault in it has the same remedy."""

    def error(self, field: str, problem: str, position: int = -1) -> InputError:
        place = f"{self.name}, line {self.lines[position] if self.lines else 1}"
        return InputError(f"{place}: {problem}; check that the file has {self.kind}")

    def cut_short(self, field: str, found: int, size: int) -> InputError:
        return self.error(field, f"the file ends within {field}")

    def value(self, field: str, word: str) -> float:
        try:
            value = float(word)
        except ValueError:
            raise self.error(field, f"{word[:30]!r} in {field} is not a number") from None
        if not 0 <= value < np.inf:
            raise self.error(field, f"{word} is not possible in {field}")
        return value

    def whole(self, field: str, low: int, high: int) -> int:
        if (x := self.number(field)) != int(x) or not low <= x <= high:
            raise self.error(field, f"{field} is {x:g}, not a whole number from {low} to {high}")
        return int(x)

    def years(self, field: str, lowest: int = 0, highest: int = 9999) -> np.ndarray:
        first = self.whole(f"the first year of {field}", lowest, highest)
        last = self.whole(f"the last year of {field}", first, min(highest, first + limits.YEARS))
        return np.arange(first, last + 1)


def _read(numbers: _Numbers, folder: Path) -> dict[str, Any]:
    """Write the file's tables into ``folder``, and return the rest of it."""
    years = numbers.years("the model")
    count = numbers.whole("the number of ages", 2, limits.AGES)
    given = numbers.array("the ages", count)
    if not np.array_equal(given, int(given[0]) + np.arange(count)):
        raise numbers.error("", "the ages are not consecutive whole numbers")
    ages = given.astype(int)
    read: dict[str, Any] = {"years": years, "ages": ages}
    read["mortality"] = numbers.array("natural mortality", count)
    read["curve"] = ["beverton_holt", "ricker"][numbers.whole("the stock-recruit switch", 1, 2) - 1]
    for field in ("weight", "january weight", "fecundity"):
        if field == "fecundity":
            read["maturity"] = numbers.array("maturity", count)
        values = numbers.array(field, len(years), count)
        write_age_table(folder / f"{field.replace(' ', '_')}.csv", years, ages, values, plus=True)
        read[f"mean_{field}"] = numbers.array(f"mean {field}", count)

    def series(field: str, *columns: str) -> dict[str, np.ndarray]:
        span = numbers.years(field, int(years[0]), int(years[-1]))
        return {"year": span} | {c: numbers.array(f"{field}'s {c}", len(span)) for c in columns}

    write_table(folder / "juvenile_index.csv", series("the index", "index", "cv"))
    write_table(folder / "landings.csv", series("the landings", "landings"))
    span, sizes = series("the compositions", "sample_size").values()
    shares = numbers.array("the compositions", len(span), count)
    path = folder / "age_composition.csv"
    write_age_table(path, span, ages, shares, plus=True, sample_size=sizes)
    if numbers.ahead:
        numbers.lines = [numbers.ahead[0]]
        raise numbers.error("", "there are more numbers after the last composition")
    return read


def _sensitivities(ages: np.ndarray) -> dict[str, Any]:
    def by_age(*values: float) -> list[float]:
        return [values[min(age, len(values) - 1)] for age in ages]

    return {
        "ricker": {"recruitment.curve": "ricker"},
        "high_m": {"biology.natural_mortality": by_age(3.06, 2.23, 1.84, 1.6)},
        "low_m": {"biology.natural_mortality": by_age(1.34, 0.97, 0.81, 0.7)},
        "constant_m": {"biology.natural_mortality": 1.1},
        "gradual_maturity": {"biology.maturity": by_age(0.0, 0.2, 1.0)},
    }


def _document(read: dict[str, Any]) -> dict[str, Any]:
    first, last, ages = int(read["years"][0]), int(read["years"][-1]), read["ages"]
    starts = [first, _SELECTIVITY_CHANGE] if first < _SELECTIVITY_CHANGE <= last else [first]
    logistic = {"form": "logistic", "age_50": {"bounds": [1, 3]}, "slope": {"bounds": [0.1, 10]}}
    return {
        "format": 1,
        "name": "Gulf menhaden (Vaughan, Shertzer and Smith 2007)",
        "years": {"first": first, "last": last},
        "ages": {"first": int(ages[0]), "last": int(ages[-1])},
        "units": {"numbers": "billions", "weight": "g", "biomass": "kt", "eggs": "trillions"},
        "biology": {
            "natural_mortality": read["mortality"].tolist(),
            "maturity": read["maturity"].tolist(),
            "female_fraction": 0.5,
            "weight": "data/weight.csv",
            "january_weight": "data/january_weight.csv",
            "fecundity": "data/fecundity.csv",
            "fecundity_lag": 1,
        },
        "recruitment": {
            "curve": read["curve"],
            "steepness": {"bounds": [0.21, 0.99]},
            "lag": 1,
            "sigma": 0.5**0.5,
            "first_year_sigma": 0.0005**0.5,
        },
        "initial": {"form": "equilibrium", "lead_in_years": 6},
        "fleets": {
            "reduction": {
                "landings": {"file": "data/landings.csv", "cv": 0.04, "constant": _SMALL},
                "age_composition": {"file": "data/age_composition.csv", "constant": _SMALL},
                "selectivity": [{"from": year, **logistic} for year in starts],
            }
        },
        "indices": {
            "juveniles": {
                "file": "data/juvenile_index.csv",
                "ages": [int(ages[0])],
                "constant": _SMALL,
            }
        },
        "likelihood": {"lognormal_sigma": "cv"},
        "reference_points": {
            "target_percentile": 75,
            "limit_percentile": 50,
            "spawning_limit_fraction": 0.5,
            "fpr_percent": [45, 55],
            "weight": read["mean_weight"].tolist(),
            "fecundity": read["mean_fecundity"].tolist(),
        },
        "sensitivities": _sensitivities(ages),
        "retrospective": {"peels": min(4, max(last - first - 1, 1))},
    }


def convert(data: bytes, name: str, folder: Path, is_original: bool) -> None:
    """Write config.yaml and data/*.csv into ``folder``, from the bytes of the authors' file."""
    text = "\n".join(decode(data, name).splitlines())
    numbers = _Numbers(text, name, "the layout of gm_menhaden.dat")
    (folder / "data").mkdir(parents=True, exist_ok=True)
    document = _document(_read(numbers, folder / "data"))
    if not is_original:
        document["description"] = "Made from a file that differs from the authors' published input."
    text = dump_yaml(document, header=_HEADER, comments=_COMMENTS)
    (folder / "config.yaml").write_text(text, encoding="utf-8")
