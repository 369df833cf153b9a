"""The stock-recruit curve, the window of deviations and their penalties."""

import math
from typing import Any

import numpy as np
from scipy.special import expit

from scam.importers.bam.biology import Spawning
from scam.importers.bam.matching import is_component, matches, rounded
from scam.importers.bam.run import Constraint, Run
from scam.importers.bam.work import Term, Work
from scam.importers.draft import without_none

# w times the sum of squares is a normal penalty with this sd and the weight w.
SQUARES_SD = math.sqrt(0.5)


def needed(run: Run, *names: str) -> Constraint:
    if (own := run.constraint(*names)) is None:
        raise run.lacks(f"parm.cons${names[0]}")
    return own


def has_mean_curve(run: Run) -> bool:
    return "Mean.R0" in run.parms


def mean_multiplier(run: Run) -> float:
    """B, the mean of recruitment over its median."""
    return run.parm("Mean.biascorr" if has_mean_curve(run) else "BH.biascorr")


def _penalty(work: Work, deviations: np.ndarray, sigma: Constraint) -> dict[str, Any]:
    """The keys for w [sum (d + b sigma^2 / 2)^2 / (2 sigma^2) + n log sigma], b being 1 or 0."""
    (name, wanted), weight = work.component("lk.SRfit"), work.weight("w.R")
    sd, count = np.float64(sigma.estimate), len(deviations)
    for centre, shift in [("bias_corrected", sd**2 / 2), (None, 0.0)]:
        squares = np.sum((deviations + shift) ** 2) / (2 * sd**2)
        for constant in (0.0, count * math.log(2 * math.pi) / 2):
            if is_component(squares + count * np.log(sd) + constant, wanted):
                constant += 0.0 if sigma.is_free else count * np.log(sd)
                work.terms.append(Term(name, ("recruitment",), weight * wanted, weight * constant))
                return {
                    "penalty_centre": centre,
                    "likelihood_weight": None if weight == 1 else weight,
                }
    raise work.run.fault(
        f"{name} is {wanted:g}, which no normal penalty on log.rec.dev with rec.sigma gives, so "
        "the run's recruitment cannot be imported"
    )


def _end_penalty(work: Work, end: str, deviations: np.ndarray) -> dict[str, Any] | None:
    """``deviations`` start from the ``end`` that is penalised, early or late."""
    name, wanted = work.component("lk.SRearly" if end == "early" else "lk.SRend")
    weight = work.weight("w.R.init" if end == "early" else "w.R.end")
    if not wanted * weight:
        return None
    count = int(np.argmin(np.abs(np.cumsum(deviations**2) - wanted))) + 1
    if not matches(np.sum(deviations[:count] ** 2), wanted):
        raise work.run.fault(
            f"{name} is {wanted:g}, which is not the sum of squares of any {end} values of "
            "log.rec.dev. Set its weight to 0 in BAM, and import that run"
        )
    work.terms.append(Term(name, (f"{end} recruitment",), weight * wanted))
    return without_none(
        years=count, sd=SQUARES_SD, likelihood_weight=None if weight == 1 else weight
    )


def _early_multiplier(work: Work, has_early_years: bool) -> Any:
    """2 / (1 + exp(-x)), where the run has such an x."""
    if (own := work.run.constraint("logistic.earlyrec.mult")) is None or not has_early_years:
        return None
    if own.name in work.priors.names:
        raise work.run.fault(f"a prior on {own.name} cannot be imported; remove it in BAM")
    return work.mapped("recruitment.early_multiplier", own, lambda x: 2 * expit(x), None)


def _recent_mean(run: Run, window: np.ndarray) -> int | None:
    """How many of the window's last recruits are averaged for the years after it."""
    if window[-1] or not run.parms.get("rec.mu.end", 0) > 0:
        return None
    recent = run.numbers[window, 0][::-1]
    for count in range(1, len(recent) + 1):
        if matches(recent[:count].mean(), run.numbers[-1, 0]):
            return count
    raise run.fault(
        "the recruits after the last deviation (rec.mu.end) are not the mean of those of any last "
        "years before it, so they cannot be imported"
    )


def _span(run: Run, years: np.ndarray) -> dict[str, int] | None:
    first = None if years[0] == run.years[0] else int(years[0])
    return without_none(first=first, all_but_last=int(run.years[-1] - years[-1]) or None) or None


def _deviations(work: Work, sigma: Constraint) -> dict[str, Any]:
    run = work.run
    by_year = run.by_year("parm.tvec").get("log.rec.dev")
    search = run.columns("parm.tvec.cons").get("log.rec.dev", np.zeros(0))
    if by_year is None or len(search) != 3:
        raise run.lacks("log.rec.dev in parm.tvec and parm.tvec.cons")
    window = ~np.isnan(by_year)
    deviations, years = by_year[window], run.years[window]
    if not search[2] > 0 and not deviations.any():
        # The window still says in which years the curve is multiplied.
        span = _span(run, years) if len(years) and mean_multiplier(run) != 1 else None
        for name in ("lk.SRfit", "lk.SRearly", "lk.SRend"):
            work.component(name)
        value = work.weight("w.R") * work.component("lk.SRfit")[1]
        work.terms += [Term("lk.SRfit", (), value, value)] * bool(value)
        return {"deviations": 0, "deviation_years": span}
    if (
        not search[2] > 0
        or not len(years)
        or any(np.diff(years) != 1)
        or abs(deviations.mean()) > 1e-4
    ):
        raise run.fault(
            "log.rec.dev can be imported only where it is estimated over one run of years and "
            "sums to zero, or is zero in every year"
        )
    work.by_year("recruitment.deviations", window, by_year)
    return {
        "deviation_years": _span(run, years),
        "sum_to_zero": True,
        **_penalty(work, deviations, sigma),
        "early_penalty": _end_penalty(work, "early", deviations),
        "late_penalty": _end_penalty(work, "late", deviations[::-1]),
        "early_multiplier": _early_multiplier(work, not window[0]),
        "recent_mean": _recent_mean(run, window),
    }


def recruitment_section(work: Work, spawning: Spawning) -> dict[str, Any]:
    run, is_mean = work.run, has_mean_curve(work.run)
    sigma, multiplier = needed(run, "rec.sigma", "R.sigma"), mean_multiplier(run)
    is_lognormal = matches(np.exp(np.float64(sigma.estimate) ** 2 / 2), multiplier)
    return without_none(
        curve="mean" if is_mean else "beverton_holt",
        unfished_recruits=work.from_log("recruitment.unfished_recruits", needed(run, "log.R0")),
        steepness=None if is_mean else _steepness(work),
        lag=None if is_mean else min(int(run.ages[0]), 1),
        fecundity=rounded(spawning.per_recruit) if spawning.varies else None,
        sigma=work.parameter("recruitment.sigma", sigma, positive=True),
        random_effects=False,
        mean_multiplier="lognormal" if is_lognormal else None if multiplier == 1 else multiplier,
        **_deviations(work, sigma),
    )


def _steepness(work: Work) -> Any:
    """At 0.2 no fishing is sustainable, so scam's lowest is just above it."""
    own = needed(work.run, "steep")
    return work.mapped("recruitment.steepness", own, lambda h: min(max(h, 0.2001), 1.0), None)
