"""The parts of BAM that are refused, where a run uses them."""

import re

import numpy as np

from scam.importers.bam.run import Run

_REMEDY = "which cannot be imported. Run BAM without it, and import that run"


def _is_in_use(run: Run, *names: str) -> bool:
    """Whether a parameter is estimated, or else fixed away from zero."""
    own = run.constraint(*names)
    return bool(own and (own.is_free or own.estimate)) or bool(run.parms.get(names[0]))


def _multiplies_q(run: Run, pattern: str) -> bool:
    """Templates that have no such multiplier write it as 0 or 1."""
    named = (values for name, values in run.series.items() if re.fullmatch(pattern, name))
    return any(not np.isin(values[~np.isnan(values)], (0, 1)).all() for values in named)


def refuse_unsupported(run: Run) -> None:
    curve = " ".join([run.info.get("rec.model", ""), *run.parms]).lower()
    in_use = {
        "autocorrelation of recruitment (R.autocorr)": _is_in_use(run, "R.autocorr"),
        "a Ricker curve": "ricker" in curve,
        "a trend in catchability (q.rate)": _multiplies_q(run, r"q\..*\.rate\.mult"),
        "density dependence in catchability (q.DD.mult)": _multiplies_q(run, r"q\.DD\.mult"),
        "a penalty on high F (lk.fullF)": run.like.get("lk.fullF"),
        "a penalty that tunes F (lk.Ftune)": run.like.get("lk.Ftune"),
    }
    if found := [feature for feature, is_used in in_use.items() if is_used]:
        raise run.fault(f"the run uses {' and '.join(found)}, {_REMEDY}")


def refuse_unaccounted(run: Run, accounted: set[str]) -> None:
    sums = {"lk.total", "lk.unwgt.data", "lk.unwgt"}
    others = [name for name, value in run.like.items() if name.startswith("lk.") and value != 0]
    if others := [name for name in others if name not in accounted | sums]:
        raise run.fault(f"the objective has a term of no known form ({others[0]}), {_REMEDY}")
