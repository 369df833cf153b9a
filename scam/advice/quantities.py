"""The names of the series and reference points that a fit reports, with their units. No JAX."""

from collections import defaultdict
from typing import Any

import numpy as np

from scam.advice.settings import percent_labels
from scam.config.schema import Config

SERIES = (
    "full_f",
    "mean_f",
    "recruits",
    "spawning_output",
    "biomass",
    "landings",
    "fpr",
    "recruitment_deviation",
    "f_over_limit",
    "spawning_over_limit",
)
_JUDGED = ("f", "spawning")
RUN_POINTS = tuple(f"{name}_{end}" for name in _JUDGED for end in ("target", "limit", "terminal"))
RATIOS = tuple(f"{name}_over_{level}" for level in ("target", "limit", "msy") for name in _JUDGED)
_OTHER_POINTS = (
    "fpr_target",
    "fpr_limit",
    "f_percent",
    "spawning_percent",
    "f_0_1",
    "f_max",
    "f_msy",
    "msy",
    "spawning_msy",
    "recruits_msy",
    "unfished_spawning",
)


def by_point_name(config: Config, points: dict[str, Any]) -> dict[str, Any]:
    """Values by reference point in the order of the table, with each percentage under its own name.

    Percentages run along the last axis of ``f_percent`` and ``spawning_percent``.
    """
    named = {}
    for key in (*RUN_POINTS, *RATIOS, *_OTHER_POINTS):
        if key.endswith("_percent"):
            for at, label in enumerate(percent_labels(config)):
                named[key.replace("percent", label)] = points[key][..., at]
        else:
            named[key] = points[key]
    return named


def units_of(config: Config) -> dict[str, str]:
    """The unit of each series and reference point."""
    declared = config.units
    numbers = biomass = spawning = weight = ""
    if declared is not None:
        numbers = "fish" if declared.numbers == "ones" else f"{declared.numbers[:-1]} fish"
        eggs = "eggs" if declared.eggs == "ones" else f"{declared.eggs[:-1]} eggs"
        biomass, weight = declared.biomass, declared.weight
        spawning = (declared.spawning_output or eggs) if config.life_history.fecundity else biomass
    found = {"numbers": numbers, "weight": weight, "ypr": weight, "yield": biomass}
    for name in (*SERIES, *point_names(config)):
        if "_over_" in name or name.startswith("fpr") or name == "recruitment_deviation":
            found[name] = ""
        elif "spawning" in name:
            found[name] = spawning
        elif name.startswith("f_") or name.endswith("_f"):
            found[name] = "per year"
        else:
            found[name] = numbers if name.startswith("recruits") else biomass
    return found


def probability_name(ratio: str) -> str:
    """The name of the probability that a status ratio is on the wrong side of 1."""
    return "probability_" + ratio.replace("over", "above" if ratio.startswith("f_") else "below")


def point_names(config: Config) -> list[str]:
    """The estimates in reference_points.csv."""
    blank = np.zeros(len(config.reference_points.fpr_percent))
    return list(by_point_name(config, defaultdict(lambda: blank)))
