"""BAM's priors: their values, and which of those listed the run applied."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaln

from scam.importers.bam.matching import rounded
from scam.importers.bam.run import Constraint, Run

_LOGNORMAL, _NORMAL, _BETA = 2, 3, 4
_TOLERANCE = 2e-4
_MOST_COMBINATIONS = 20_000


def has_prior(own: Constraint) -> bool:
    return own.prior_type in (_LOGNORMAL, _NORMAL, _BETA)


def _variance(own: Constraint) -> np.float64:
    """A negative variance stands for a CV."""
    given = np.float64(own.prior_variance)
    if given >= 0:
        return given
    if own.prior_type == _LOGNORMAL:
        return np.log1p(given**2)
    return (given * own.prior_mean) ** 2 if own.prior_mean else -given


def terms(own: Constraint) -> tuple[float, float]:
    """The prior at the estimate: the part that depends on it, and the constant that BAM adds."""
    value, mean, variance = np.float64(own.estimate), own.prior_mean, _variance(own)
    if own.prior_type == _BETA:
        size = mean * (1 - mean) / variance - 1
        a, b = mean * size, (1 - mean) * size
        return float((1 - a) * np.log(value) + (1 - b) * np.log1p(-value)), float(betaln(a, b))
    gap = np.log(value / mean) if own.prior_type == _LOGNORMAL else value - mean
    return float(gap**2 / variance / 2), float(np.log(variance) / 2)


def settings(own: Constraint, factor: float | None) -> dict[str, Any] | None:
    """The prior on x, or with ``factor`` on ``factor`` exp(x); None if scam has no such prior."""
    sd = rounded(math.sqrt(_variance(own)))
    if factor is not None:
        median = rounded(factor * np.exp(own.prior_mean))
        return {"median": median, "sd": sd} if own.prior_type == _NORMAL else None
    if own.prior_type == _LOGNORMAL:
        return {"median": own.prior_mean, "sd": sd}
    name = "beta" if own.prior_type == _BETA else "normal"
    return {"distribution": name, "mean": own.prior_mean, "sd": sd}


@dataclass(frozen=True)
class Applied:
    """The estimated parameters whose priors count, and those that are listed but do not.

    ``total`` is ``lk.priors`` worked out anew, with the priors of fixed parameters that it holds.
    Without a match it has those of the estimated parameters alone.
    """

    names: frozenset[str]
    left_out: tuple[str, ...]
    total: float
    is_matched: bool


def repeats(run: Run) -> set[str]:
    """Estimated parameters that are a copy of an earlier column, under another name."""
    seen: dict[tuple[float, ...], str] = {}
    moved = [own for own in run.constraints.values() if own.is_free and own.estimate != own.start]
    inside = [own for own in moved if own.lower < own.estimate < own.upper]
    return {own.name for own in inside if seen.setdefault(own[1:], own.name) != own.name}


def _sums(values: list[float], count: int) -> np.ndarray:
    if math.comb(len(values), count) > _MOST_COMBINATIONS:
        return np.zeros(0)
    return np.array([sum(chosen) for chosen in itertools.combinations(values, count)])


def applied_priors(run: Run) -> Applied:
    """The simplest reading that returns ``lk.priors``.

    Templates differ in which fixed parameters they count, which changes no estimate.
    """
    copies = repeats(run)
    listed = [own for own in run.constraints.values() if has_prior(own) and own.name not in copies]
    free = {own.name: sum(terms(own)) for own in listed if own.is_free}
    fixed = [sum(terms(own)) for own in listed if not own.is_free]
    fixed = [value for value in fixed if math.isfinite(value)]
    if impossible := [name for name, value in free.items() if not math.isfinite(value)]:
        raise run.fault(f"the prior of {impossible[0]} in parm.cons is not a possible one")
    wanted, whole = run.like.get("lk.priors", 0.0), sum(free.values())
    if wanted == 0:
        return Applied(frozenset(), tuple(free), 0.0, True)
    for changes, dropped in [(0, 0), (1, 0), (2, 0), (0, 1), (3, 0), (1, 1), (0, 2)]:
        some = _sums(fixed, changes)
        constants = np.concatenate([some, sum(fixed) - some])
        choices = itertools.islice(itertools.combinations(free, dropped), _MOST_COMBINATIONS)
        for left_out in choices:
            totals = whole - sum(free[name] for name in left_out) + constants
            for total in totals[np.abs(totals - wanted) < _TOLERANCE][:1]:
                return Applied(frozenset(free) - set(left_out), left_out, float(total), True)
    return Applied(frozenset(free), (), whole, False)
