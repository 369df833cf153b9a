"""BAM's benchmarks as ``reference_points``, and those of them that can be compared."""

import re
from typing import Any

import numpy as np

from scam.config.fitting import percent_label
from scam.importers.bam.biology import Spawning
from scam.importers.bam.fleets import Fleet
from scam.importers.bam.matching import counts_to_try, geometric_mean, matches, rounded
from scam.importers.bam.recruitment import has_mean_curve, mean_multiplier
from scam.importers.bam.run import Run
from scam.importers.bam.weights import Weights
from scam.importers.bam.work import Work
from scam.importers.draft import without_none

_BEYOND = 0.02  # several steps of BAM's coarsest grid of F
_MOST_YEARS = 10
_AT_END = (
    "BAM searches a grid of F, and these are at its end, so they are not solutions: {}. scam "
    "solves for each point, and will give another value or say that there is none."
)


def _equilibrium(run: Run, spawning: Spawning, weights: Weights, f: float) -> tuple[float, float]:
    """The spawning potential ratio at ``f``, and the yield in proportion, by BAM's own arrays."""
    vectors = run.by_year_and_age("sel.age")
    landed = next((x for name, x in weights.named.items() if "wgted.L" in name), None)
    if landed is None or not {"sel.v.wgted.tot", "sel.v.wgted.L"} <= vectors.keys():
        raise run.lacks("sel.v.wgted.tot, sel.v.wgted.L and the mean weight of landings")
    total = run.age_values("M") + np.outer([0.0, f], vectors["sel.v.wgted.tot"][0])
    alive = np.exp(total - np.cumsum(total, axis=1))
    alive[:, -1] /= -np.expm1(-total[:, -1])
    unfished, fished = (alive * np.exp(-spawning.time * total)) @ spawning.per_recruit
    caught = alive[1] * f * vectors["sel.v.wgted.L"][0] * -np.expm1(-total[1]) / total[1]
    recruits, ratio = 1.0, fished / unfished
    if not has_mean_curve(run):
        steepness = run.constraints["steep"].estimate
        recruits = 4 * steepness * mean_multiplier(run) - (1 - steepness) / ratio
    return float(ratio), float(recruits * caught @ landed[-1])


def _percents(run: Run) -> dict[str, float]:
    """BAM's name for each F of a spawning potential ratio, with its percentage."""
    found = {name: float(name[1:]) for name in run.parms if re.fullmatch(r"F[1-9]\d", name)}
    if "Fproxy" in run.parms and 0.01 <= run.parms.get("SPR.proxy.level", 0) < 1:
        found["Fproxy"] = rounded(100 * run.parms["SPR.proxy.level"])
    return found


def solved_points(work: Work, spawning: Spawning, weights: Weights) -> dict[str, str]:
    """scam's name for each F benchmark, by BAM's, but for those that end its grid."""
    run, solved = work.run, {}
    for name, percent in {"Fmsy": 0.0, **_percents(run)}.items():
        if not (f := run.parms.get(name, 0.0)) > 0:
            continue
        here, beyond = (_equilibrium(run, spawning, weights, each) for each in (f, f + _BEYOND))
        if beyond[0] > percent / 100 if percent else beyond[1] > here[1]:
            work.draft.note(_AT_END, f"{name} = {f:g}")
        else:
            solved[name] = percent_label(percent) if percent else "msy"
    return solved


def _spawning_name(point: str) -> str:
    return "SSBmsy" if point == "Fmsy" else f"SSB.{point}"


def comparable(run: Run, solved: dict[str, str], settings: dict[str, Any]) -> list[tuple[str, str]]:
    """BAM's name and scam's for each benchmark that the two should agree on."""
    pairs = [(point, f"f_{label}") for point, label in solved.items()]
    pairs += [
        (_spawning_name(point), f"spawning_{label}")
        for point, label in solved.items()
        if point == "Fmsy" or "percent_recruits" in settings
    ]
    pairs += [(name, "msy") for name in ("msy.klb", "msy.mt") if "Fmsy" in solved]
    return [pair for pair in pairs if run.parms.get(pair[0], 0) > 0]


def _status(work: Work, solved: dict[str, str]) -> dict[str, Any]:
    """The point of which the minimum stock size threshold is 0.75, or 1 - M."""
    parms = work.run.parms
    fractions = [0.75, 1 - parms.get("M.constant", np.nan), 0.5]
    fractions += [value for name, value in parms.items() if name.startswith("smsy2msst")]
    # A run whose Fmsy is no solution may have based `msst` on it, beside one for its proxy.
    thresholds = [(point, "msst") for point in solved]
    thresholds += [(point, f"msst.{point}") for point in solved if "msst" in parms]
    for point, threshold in thresholds:
        for fraction in fractions:
            size = parms.get(_spawning_name(point), np.nan)
            if matches(fraction * size, parms.get(threshold, np.nan)):
                work.draft.note(
                    f"Status is judged by {point}, since the run's {threshold} is {fraction:.4g} "
                    f"times {_spawning_name(point)}. scam calls that threshold spawning_limit. "
                    "BAM names no separate target F, so f_target is the same as f_limit."
                )
                return {
                    **dict.fromkeys(["f_limit", "f_target"], f"f_{solved[point]}"),
                    "spawning_target": f"spawning_{solved[point]}",
                    "spawning_limit_fraction": rounded(fraction),
                }
    return work.draft.placeholder_points()


def _recruits(work: Work) -> dict[str, Any]:
    """Those behind spawning output at a percentage: B R0, or the mean of a span of years."""
    run = work.run
    if not (names := [f"R.{name}" for name in _percents(run) if f"R.{name}" in run.parms]):
        return {}
    wanted = run.parms[names[0]]
    if matches(mean_multiplier(run) * np.exp(run.constraints["log.R0"].estimate), wanted):
        return {"percent_recruits": "unfished"}
    sums, (first, last) = np.cumsum([0, *run.numbers[:, 0]]), np.triu_indices(len(run.years))
    gaps = np.abs((sums[last + 1] - sums[first]) / (last - first + 1) / wanted - 1)
    fitting = np.flatnonzero(gaps < 1e-6)
    if not len(fitting):
        work.draft.note(
            f"{names[0]} is neither unfished recruitment nor the mean of a span of years. Spawning "
            "output at a percentage of SPR takes the median recruitment, and so is not BAM's.",
            summary="Spawning output at a percentage of SPR is not BAM's.",
        )
        return {}
    best = fitting[np.argmin(gaps[fitting])]
    ends = {"first": run.years[first[best]], "last": run.years[last[best]]}
    span = {key: int(year) for key, year in ends.items() if year not in run.years[[0, -1]]}
    if first[best] == last[best]:
        span = {key: int(year) for key, year in ends.items()}
    return {"percent_recruits": "mean", "percentile_years": span or None}


def _share_years(run: Run, fleets: list[Fleet]) -> int:
    """The number of last years whose F weights the fleets. The check of the points tests it."""
    wanted = run.by_year_and_age("sel.age").get("sel.v.wgted.tot", np.full((1, 1), np.nan))[0]
    for count in counts_to_try(min(_MOST_YEARS, len(run.years))):
        total = sum(geometric_mean(k.f[-count:]) * np.nan_to_num(k.selectivity[-1]) for k in fleets)
        if matches(total / np.max(total), wanted, 1e-3):
            return count
    return 3


def _current_years(work: Work) -> int:
    run, full = work.run, work.run.year_values("F.full")
    for name in ("Fend.mean", "Fcurrent"):
        for count in counts_to_try(min(_MOST_YEARS, len(full))):
            if matches(geometric_mean(full[-count:]), run.parms.get(name, np.nan)):
                return count
    work.draft.note(
        "The run does not show which years its current F is of. Status takes the geometric mean "
        "of the last three, as is usual in BAM; see `reference_points.current_f_years`."
    )
    return 3


def points_section(
    work: Work, solved: dict[str, str], fleets: list[Fleet], spawning: Spawning, weights: Weights
) -> dict[str, Any]:
    run, status = work.run, _status(work, solved)
    percents = {*_percents(run).values(), *([40.0] if "placeholders" in status else [])}
    landed = next((x[-1] for name, x in weights.named.items() if "wgted.L" in name), None)
    own = [weights.stock if k.weight is None else k.weight for k in fleets if k.is_landed]
    differs = landed is not None and not all(matches(each[-1], landed) for each in own)
    return without_none(
        fleet_share_years=_share_years(run, fleets),
        current_f_years=_current_years(work),
        fpr_percent=sorted(percents) or None,
        **_recruits(work),
        weight=rounded(weights.in_units(landed)) if differs and landed is not None else None,
        fecundity=rounded(spawning.per_recruit) if spawning.varies else None,
        **status,
    )
