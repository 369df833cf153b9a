"""The targets and limits that status is judged by, and whether they protect the stock."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from scam.cautions import Caution
from scam.config.fitting import PLACEHOLDERS
from scam.config.schema import Config
from scam.fitting.basis import JUDGING_POINTS, short_definitions

# The share of unfished spawning under which a point is implausibly lax; see docs/model.md.
LEAST_SHARE = {"f_target": 0.25, "f_limit": 0.2, "spawning_target": 0.2, "spawning_limit": 0.1}
LAX = "lax points"
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Yardstick:
    """A target or a limit. It is a part of summary.json, under ``basis``.

    Attributes:
        definition: in a few words.
        share: of unfished spawning that it leaves, per recruit for an F; None if not known.
        placeholder: it is still as an import wrote it.
        collapses: the fitted stock-recruit curve cannot sustain this F.
        lax: it collapses the stock, or leaves under ``LEAST_SHARE``.
    """

    definition: str
    share: float | None
    placeholder: bool = False
    collapses: bool = False
    lax: bool = False

    @property
    def qualifier(self) -> str:
        """The word, if any, that must go before "target" or "limit"."""
        return "lax " if self.lax else "placeholder " * self.placeholder


def _yardstick(
    name: str, definition: str, share: float, placeholder: bool = False, collapses: bool = False
) -> Yardstick:
    lax = collapses or share < LEAST_SHARE[name] - _ROUNDING
    known = float(share) if math.isfinite(share) else None
    return Yardstick(definition, known, placeholder, bool(collapses), bool(lax))


def basis(
    config: Config, value: Mapping[str, float], unfished: float, curves: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """Each target and limit as the fields of a ``Yardstick``.

    Args:
        value: the reference points by name.
        unfished: spawning output with no fishing, at the recruitment of ``spawning_target``.
        curves: equilibrium ``recruits`` on a grid of ``f`` that covers the points.
    """
    definitions, found = short_definitions(config), {}
    for name in JUDGING_POINTS:
        is_f = name.startswith("f_")
        share = value[name.replace("f_", "fpr_")] if is_f else value[name] / (unfished or math.nan)
        placeholder = config.reference_points.is_placeholder(name)
        collapses = is_f and np.interp(value[name], curves["f"], curves["recruits"]) == 0
        found[name] = asdict(_yardstick(name, definitions[name], share, placeholder, collapses))
    return found


def yardsticks(summary: Mapping[str, Any], points: pd.DataFrame) -> dict[str, Yardstick]:
    """The targets and limits of a summary.json, or from the table if it was saved without them."""
    if "basis" in summary:
        return {name: Yardstick(**fields) for name, fields in summary["basis"].items()}
    rows = points.set_index("quantity")
    value, unfished = rows["estimate"], math.nan
    if rows["note"]["spawning_target"] == "spawning_msy":
        unfished = value["unfished_spawning"]
    elif len(percents := value.filter(regex=r"^spawning_.*_percent$")):
        label = percents.index[0].removeprefix("spawning_").removesuffix("_percent")
        unfished = percents.iloc[0] * 100 / float(label.replace("_", "."))
    shares = [value["fpr_target"], value["fpr_limit"]]
    shares += [value[name] / (unfished or math.nan) for name in JUDGING_POINTS[2:]]
    return {
        name: _yardstick(name, str(rows["note"][name]), share)
        for name, share in zip(JUDGING_POINTS, shares, strict=True)
    }


def share_text(share: float) -> str:
    """A share as a percentage, with the digits to show that it is under a threshold."""
    rounds_up = any(share < least - _ROUNDING <= round(share, 2) for least in LEAST_SHARE.values())
    return f"{math.floor(share * 1000) / 10:g}%" if rounds_up or share < 0.01 else f"{share:.0%}"


def _lax_points(lax: Mapping[str, Yardstick], value: Mapping[str, float]) -> Iterator[str]:
    """A clause on the lax points of F, and one on those of spawning output."""
    for key, subject, verbs, whole in [
        ("f_", "F", ("leaves", "leave"), "unfished spawning per recruit"),
        ("spawning_", "spawning", ("is", "are"), "unfished spawning"),
    ]:
        if not (names := [name for name in lax if name.startswith(key)]):
            continue
        levels = " and ".join(name.removeprefix(key) for name in names)
        shares = " and ".join(share_text(lax[name].share or 0.0) for name in names)
        text = f"the {subject} {levels} {verbs[len(names) - 1]} {shares} of {whole}"
        collapsing = [name for name in names if lax[name].collapses]
        past_peak = [name for name in names if key == "f_" and value[name] > value["f_max"]]
        if beyond := collapsing or past_peak:
            which = "both are" if beyond[1:] else f"the {beyond[0].removeprefix(key)} is"
            what = "more than the fitted stock-recruit curve can sustain" * bool(collapsing)
            text += f", and {which} {what or 'above Fmax'}"
        yield text


def _against_convention(value: Mapping[str, float]) -> str:
    f, spawning = (value.get(f"{key}_40_percent", math.nan) for key in ("f", "spawning"))
    if not (f > 0 and spawning > 0):
        return ""
    return (
        f" In the last year F is {value['f_terminal'] / f:.0%} of F40%, and spawning output "
        f"{value['spawning_terminal'] / spawning:.0%} of its value at F40%."
    )


def _remedy(lax: Mapping[str, Yardstick], value: Mapping[str, float]) -> str:
    if any(point.collapses for point in lax.values()):
        return "Choose stricter points in reference_points, and check recruitment.steepness."
    if list(lax) == ["spawning_limit"]:
        return "Raise reference_points.spawning_limit_fraction, or choose a higher target."
    conventional = ", ".join(f"{key}: {name}" for key, name in PLACEHOLDERS.items())
    listing = ", with 40 in fpr_percent" * ("f_40_percent" not in value)
    return f"Choose stricter points in reference_points, such as {conventional}{listing}."


def status_warnings(
    sticks: Mapping[str, Yardstick], value: Mapping[str, float]
) -> Iterator[Caution]:
    """What makes the stated status misleading, given the reference points by name."""
    if lax := {name: point for name, point in sticks.items() if point.lax}:
        each = "; ".join(_lax_points(lax, value))
        yield Caution(
            f"The status and any catch advice rest on implausibly lax reference points: {each}."
            f"{_against_convention(value)} {_remedy(lax, value)}",
            "status",
            LAX,
        )
    if value["f_target"] > value["f_limit"] * (1 + _ROUNDING):
        yield Caution(
            "f_target is above f_limit, so fishing at the target is overfishing; check "
            "reference_points. A higher percentile of FPR is a lower F.",
            "status",
        )
