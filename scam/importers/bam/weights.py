"""Weights at age, all on the scale of BAM's landings, and the units that can be established."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from scam.config.population import COUNTS, GRAMS
from scam.importers.bam.matching import matches
from scam.importers.bam.run import Run

# The label of landings, scam's name for that unit, and the ending of BAM's columns in it.
_MASSES = [
    (r"(1000s?|thousands?)( of)? (lb|pound).*|klb.*", "klb", "klb"),
    (r"(1000s?|thousands?)( of)? (mt|metric ton).*", "kt", "mt"),
    (r"(mt|metric ton).*", "t", "mt"),
]
_NUMBERS = {
    r"numbers?( of)?( fish)?|fish": "ones",
    r"(1000s?|thousands?)( of)? fish": "thousands",
    r"millions?( of)? fish": "millions",
    r"billions?( of)? fish": "billions",
}
# Fulton's condition factor, 100 g / cm^3. It is near 1 for any fish, so it shows a wrong thousand.
_CONDITION = (0.1, 10.0)


@dataclass(frozen=True)
class Weights:
    """Each is (years, ages), in the unit of BAM's landings for one of its unit of numbers.

    Attributes:
        stock: that of the population.
        named: every weight of the file, by its name there.
        scales: what each of those was multiplied by.
        units: scam's ``units``, if they could be established.
    """

    stock: np.ndarray
    named: dict[str, np.ndarray]
    scales: dict[str, float]
    units: dict[str, str] | None

    def in_units(self, values: np.ndarray) -> np.ndarray:
        """Weights as the YAML must give them."""
        if self.units is None:
            return values
        numbers, weight, biomass = (self.units[key] for key in ("numbers", "weight", "biomass"))
        return values * GRAMS[biomass] / COUNTS[numbers] / GRAMS[weight]


def nearest_thousandfold(ratio: Any) -> float:
    return float(1000.0 ** np.round(np.log10(ratio) / 3))


def _landed(run: Run) -> np.ndarray:
    """The mean weight (years, ages) of the fish landed; NaN where there are none."""
    catches = run.by_year_and_age("CLD.est.mats")
    if not {"Lw.total", "Ln.total"} <= catches.keys() or not (catches["Lw.total"] > 0).any():
        raise run.lacks("CLD.est.mats$Lw.total and Ln.total")
    return np.where(catches["Lw.total"] > 0, catches["Lw.total"] / catches["Ln.total"], np.nan)


def _ending(run: Run) -> str:
    endings = (re.fullmatch(r"total\.L\.(klb|mt)", name) for name in run.series)
    return next((found[1] for found in endings if found), "")


def _units(run: Run, landed: np.ndarray) -> dict[str, str] | None:
    """Those of the labels, if the names of columns and the lengths of the fish bear them out."""
    mass, count = (run.info.get(f"units.{key}", "").strip().lower() for key in ("landings", "naa"))
    masses = [
        unit for text, unit, end in _MASSES if re.fullmatch(text, mass) and end == _ending(run)
    ]
    counts = [unit for text, unit in _NUMBERS.items() if re.fullmatch(text, count)]
    per_centimetre = {"mm": 10.0, "cm": 1.0}.get(run.info.get("units.length", ""))
    if not (masses and counts and per_centimetre and "length" in run.at_age):
        return None
    grams = landed * GRAMS[masses[0]] / COUNTS[counts[0]]
    condition = np.nanmedian(100 * grams / (run.at_age["length"] / per_centimetre) ** 3)
    if not _CONDITION[0] < condition < _CONDITION[1]:
        return None
    weight = "lb" if masses[0] == "klb" else "kg"
    return {"numbers": counts[0], "weight": weight, "biomass": masses[0]}


def find_weights(run: Run) -> Weights:
    landed = _landed(run)
    given = run.by_year_and_age("size.age.fishery")
    given |= {name: np.tile(values, (len(run.years), 1)) for name, values in run.at_age.items()}
    given = {
        name: values
        for name, values in given.items()
        if re.search("wgt|weight", name) and (values >= 0).all() and (values * landed > 0).any()
    }
    scales = {name: nearest_thousandfold(np.nanmedian(landed / x)) for name, x in given.items()}
    named = {name: values * scales[name] for name, values in given.items()}
    stock = run.matrix("B.age") / run.numbers
    # BAM's biomass is often in tonnes where its landings are in pounds.
    usual = [given[name] for name in ("wgt.mt", "wgt.klb") if name in given]
    if any(matches(stock, each) for each in usual):
        stock = given.get(f"wgt.{_ending(run)}", stock)
    if not np.isfinite(stock).all():
        raise run.lacks("fish at every age of N.age")
    stock = stock * nearest_thousandfold(np.nanmedian(landed / stock))
    return Weights(stock, named, scales, _units(run, landed))
