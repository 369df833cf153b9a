"""Length at age: the run's growth curves, and mean lengths that are supplied beside it."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from scam.importers.bam.matching import matches
from scam.importers.bam.run import Constraint, Run
from scam.importers.bam.work import Work

_ROLES = {"Linf": "asymptotic_length", "K": "growth_rate", "t0": "age_at_zero"}


@dataclass(frozen=True, eq=False)
class Lengths:
    """Normal lengths about ``mean`` (years, ages). Supplied means have no ``growth``."""

    name: str
    mean: np.ndarray
    cv: Constraint
    growth: tuple[Constraint, ...] = ()
    time_of_year: float = 0.5

    def below(self, length: Any) -> np.ndarray:
        """Phi((length - L) / sd) - Phi(-L / sd), (years, ages, lengths)."""
        cv = np.float64(self.cv.estimate)
        return ndtr((np.atleast_1d(length) / self.mean[..., None] - 1) / cv) - ndtr(-1 / cv)

    def in_bins(self, middles: np.ndarray) -> np.ndarray:
        """The share of each age in each bin, (years, ages, bins)."""
        below = self.below(np.concatenate([[0], (middles[1:] + middles[:-1]) / 2, [np.inf]]))
        return np.diff(below) / below[..., -1:]


def length_cvs(run: Run) -> dict[str, Constraint]:
    """Each CV of length, by the suffix of its name."""
    found = {}
    for name, own in run.constraints.items():
        if re.match(r"len\.cv\b", name):
            found["".join(f".{word}" for word in name.split(".")[2:] if word != "val")] = own
    return found


def growth_curves(run: Run) -> list[Lengths]:
    """L = Linf (1 - exp(-K (a + time - t0))), for each suffix that has all four parameters."""
    found, time = [], 0.5
    for suffix, cv in sorted(length_cvs(run).items(), key=lambda item: item[0] != ""):
        growth = tuple(filter(None, (run.constraint(f"{role}{suffix}") for role in _ROLES)))
        if len(growth) < len(_ROLES):
            continue
        size, rate, zero = (each.estimate for each in growth)
        means = {t: size * -np.expm1(-rate * (run.ages + t - zero)) for t in (0.5, 0.0)}
        if not suffix and matches(means[0.0], run.at_age.get("length", np.nan)):
            time = 0.0
        mean = np.tile(means[time], (len(run.years), 1))
        found.append(Lengths(f"growth{suffix.replace('.', '_')}", mean, cv, growth, time))
    return found


def length_section(work: Work, used: list[Lengths]) -> dict[str, Any]:
    section: dict[str, Any] = {}
    for curve in dict.fromkeys(used):
        key, settings = f"length_at_age.{curve.name}", section.setdefault(curve.name, {})
        for role, own in zip(_ROLES.values(), curve.growth, strict=False):
            settings[role] = work.parameter(f"{key}.{role}", own, positive=role != "age_at_zero")
        if not curve.growth:
            # Only the years of the composition are needed, but scam takes a value for every year.
            known = np.flatnonzero(~np.isnan(curve.mean[:, 0]))
            nearest = known[np.abs(np.arange(len(curve.mean))[:, None] - known).argmin(axis=1)]
            settings["mean"] = work.at_age("mean_length", curve.mean[nearest])
        elif curve.time_of_year != 0.5:
            settings["time_of_year"] = curve.time_of_year
        settings["cv"] = work.parameter(f"{key}.cv", curve.cv, positive=True)
    return section
