"""The targets and limits that status is judged by, and whether they protect the stock."""

import math
from collections.abc import Container, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from scam.cautions import Caution
from scam.config.fitting import PLACEHOLDERS
from scam.fitting.basis import JUDGING_POINTS

# The share of unfished spawning under which a point is implausibly lax; see docs/model.md.
LEAST_SHARE = {"f_target": 0.25, "f_limit": 0.2, "spawning_target": 0.2, "spawning_limit": 0.1}
LAX = "lax points"
_MUCH_LOWER = 0.75
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Yardstick:
    """A target or a limit. It is a part of summary.json, under ``basis``.

    Attributes:
        definition: in a few words.
        share: of unfished spawning that it leaves at constant recruitment; None if not known.
        curve_share: the same under the fitted stock-recruit curve, where that is much less.
        placeholder: it is still as an import wrote it.
        lax: one of the shares is under ``LEAST_SHARE``.
    """

    definition: str
    share: float | None
    curve_share: float | None = None
    placeholder: bool = False
    lax: bool = False

    @property
    def qualifier(self) -> str:
        """The word, if any, that must go before "target" or "limit"."""
        return "lax " if self.lax else "placeholder " * self.placeholder


def basis(
    definitions: Mapping[str, str],
    value: Mapping[str, float],
    unfished: float,
    curves: Any,
    placeholders: Container[str] = (),
) -> dict[str, dict[str, Any]]:
    """Each target and limit as the fields of a ``Yardstick``.

    Args:
        value: the reference points by name.
        unfished: spawning output with no fishing, at the recruitment of ``spawning_target``.
        curves: equilibrium ``spawning_output`` on a grid of ``f`` that covers the points.
    """
    found = {}
    for name in JUDGING_POINTS:
        share, sustained = value[name] / (unfished or math.nan), value[name]
        if name.startswith("f_"):
            share = value[name.replace("f_", "fpr_")]
            sustained = float(np.interp(value[name], curves["f"], curves["spawning_output"]))
        on_curve = sustained / (value["unfished_spawning"] or math.nan)
        least = LEAST_SHARE[name.replace("f_", "spawning_")] - _ROUNDING
        is_lax = share < LEAST_SHARE[name] - _ROUNDING
        is_telling = on_curve < _MUCH_LOWER * share or (on_curve < least and not is_lax)
        point = Yardstick(
            definitions[name],
            float(share) if math.isfinite(share) else None,
            float(on_curve) if is_telling else None,
            name in placeholders,
            bool(is_lax or on_curve < least),
        )
        found[name] = asdict(point)
    return found


def yardsticks(stored: Mapping[str, Mapping[str, Any]]) -> dict[str, Yardstick]:
    """The targets and limits, from what ``basis`` gave."""
    return {name: Yardstick(**fields) for name, fields in stored.items()}


def with_basis(summary: dict[str, Any], tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """A summary.json, with its basis worked out from the tables if it was saved without one."""
    if "basis" in summary or "reference_points" not in tables:
        return summary
    rows = tables["reference_points"].set_index("quantity")
    value, unfished = rows["estimate"].to_dict(), math.nan
    if rows["note"]["spawning_target"] == "spawning_msy":
        unfished = value["unfished_spawning"]
    elif len(percents := rows["estimate"].filter(regex=r"^spawning_.*_percent$")):
        label = percents.index[0].removeprefix("spawning_").removesuffix("_percent")
        unfished = percents.iloc[0] * 100 / float(label.replace("_", "."))
    found = basis(rows["note"].to_dict(), value, unfished, tables["per_recruit"])
    judged = status_warnings(yardsticks(found), value) if summary["converged"] else ()
    lax = [text for text in judged if text.cause == LAX]
    return summary | {"basis": found, "warnings": [*lax, *summary["warnings"]]}


def share_text(share: float) -> str:
    """A share as a percentage, with the digits to show that it is under a threshold."""
    rounds_up = any(share < least - _ROUNDING <= round(share, 2) for least in LEAST_SHARE.values())
    return (
        f"{math.floor(share * 1000) / 10:g}%" if rounds_up or 0 < share < 0.01 else f"{share:.0%}"
    )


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
        if None in (lax[name].share for name in names):
            text = f"the {subject} {levels} {verbs[len(names) - 1]} little of {whole}"
        lower = {name: share for name in names if (share := lax[name].curve_share) is not None}
        if lower:
            which = f" for the {next(iter(lower)).removeprefix(key)}" * (len(lower) < len(names))
            shares = " and ".join(map(share_text, lower.values()))
            text += f" ({shares}{which} under the fitted stock-recruit curve)"
        if beyond := [name for name in names if key == "f_" and value[name] > value["f_max"]]:
            which = "both are" if beyond[1:] else f"the {beyond[0].removeprefix(key)} is"
            text += f", and {which} above Fmax"
        yield text


def _against_convention(value: Mapping[str, float]) -> str:
    f, spawning = (value.get(f"{key}_40_percent", math.nan) for key in ("f", "spawning"))
    if not (f > 0 and spawning > 0):
        return ""
    return (
        f" Current F is {value['f_terminal'] / f:.0%} of F40%, and spawning output "
        f"{value['spawning_terminal'] / spawning:.0%} of its value at F40%."
    )


def _remedy(lax: Mapping[str, Yardstick], value: Mapping[str, float]) -> str:
    if list(lax) == ["spawning_limit"]:
        return "Raise reference_points.spawning_limit_fraction, or choose a higher target."
    if any((point.share or 0) >= LEAST_SHARE[name] - _ROUNDING for name, point in lax.items()):
        return (
            "Check recruitment.steepness, or a hockey stick's breakpoint. If you trust the curve, "
            "choose points that follow it, such as f_msy and spawning_msy."
        )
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
    if value["spawning_limit"] > value["spawning_target"]:
        yield Caution(
            "spawning_limit is above spawning_target. reference_points.spawning_limit_fraction is "
            "the limit as a fraction of the target, such as 0.5.",
            "status",
        )
