"""Likelihood profiles: the objective and its components with one number held at several values."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from scam.analyses.common.options import with_section
from scam.analyses.common.runs import failure_warnings, runs_table
from scam.analyses.validation import check
from scam.analysis import Analysis, estimates_table
from scam.errors import InputError
from scam.fitting.fit import Fit
from scam.fitting.records import Execution, Run
from scam.fitting.variants import held_at
from scam.limits import SAME_OPTIMUM

_PRECISIONS = (
    "cv",
    "sd",
    "sample_size",
    "sample_size_multiplier",
    "likelihood_weight",
    "first_year_sigma",
    "constant",
)


def _rows(held: tuple[str, float], refit: Run) -> list[dict[str, Any]]:
    parts, total = refit.details["components"], refit.row["objective"]
    parts = {"total": total, "total without priors": total - parts.get("priors", 0.0), **parts}
    point = {"key": held[0], "value": held[1], "converged": refit.converged}
    return [{**point, "component": name, "objective": part} for name, part in parts.items()]


def _changes_precision(fit: Fit, key: str) -> bool:
    config = fit.assessment.config
    if config.has_f_states:  # Its densities keep all their terms.
        return key.endswith(".likelihood_weight")
    if key == "recruitment.sigma":
        return not config.has_random_recruits
    if (
        key.startswith("covariates.")
        or key in ("survival.sd", "initial.sd")
        or "_deviations." in key
        or ".deviations." in key
    ):
        return False  # The densities of random effects keep theirs too.
    return key.rpartition(".")[2] in _PRECISIONS


def profiles(
    fit: Fit, values: Mapping[str, Any] | None = None, **execution: Unpack[Execution]
) -> Analysis:
    """Refit with one parameter or input held at each of several values.

    Args:
        fit: the base fit. Its YAML gives the defaults.
        values: the list of values for each dotted key.
        **execution: ``workers`` or ``scheduler``, ``checkpoints`` and ``progress``.

    Tables: ``runs``, ``estimates``, and ``profiles``, in which ``change`` is a component's rise
    above its own lowest value among the points that converged.
    """
    assessment = with_section(fit, "profiles", values)
    if not assessment.config.profiles:
        raise InputError(
            f"{assessment.origin.where('profiles')}: there is nothing to profile; name a key and "
            "its values, such as recruitment.steepness: [0.5, 0.7, 0.9]"
        )
    check(assessment, "profiles")
    points = {
        f"{key} = {value:.12g}": (key, value)
        for key, profile in assessment.config.profiles.items()
        for value in profile.grid()
    }
    variants = {run: held_at(assessment, *point) for run, point in points.items()}
    done = fit.refit("profiles", variants, execution)
    runs, parts = runs_table(done), map(_rows, points.values(), done)
    table = pd.DataFrame([row for part in parts for row in part])
    good = table["objective"].where(table["converged"])
    table["change"] = good - good.groupby([table["key"], table["component"]]).transform("min")
    brief, rows, warnings = [], [], failure_warnings(runs)
    estimated = set(fit.parameters["parameter"][fit.parameters["status"] != "fixed"])
    totals = table[table["converged"] & (table["component"] == "total")]
    for key, curve in totals.groupby("key", sort=False):
        if _changes_precision(fit, key):
            warnings += (
                f"{key} sets how much a term of the objective counts, so the totals of its "
                "profile cannot be compared. For sigma, set recruitment.random_effects: true.",
            )
            continue
        best = curve.loc[curve["change"].idxmin()]
        at_end = best["value"] in (curve["value"].min(), curve["value"].max())
        lowest = f"{best['value']:g}{', the end of the range' * at_end}"
        brief.append([key, f"{len(curve)}", lowest, f"{np.max(curve['change']):.3g}"])
        rows.append({"quantity": "lowest_at", "estimate": best["value"], "case": key})
        if key in estimated and best["objective"] < fit.objective - SAME_OPTIMUM:
            warnings += (
                f"With {key} at {best['value']:g} the objective is below the base fit's; "
                "check its bounds, and run a jitter.",
            )
    tables = {"runs": runs, "profiles": table, "estimates": estimates_table("profiles", rows)}
    header = ["Key", "Points", "Lowest at", "Largest rise in the objective"]
    return Analysis("profiles", tables, (), warnings, brief=[header, *brief] if brief else ())
