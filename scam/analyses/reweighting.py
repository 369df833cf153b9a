"""Francis's (2011) reweighting of age and length compositions, method TA1.8."""

import json
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from scam.analyses.common.options import settings_for
from scam.analyses.common.runs import failure_warnings, run_timeseries, runs_table
from scam.analysis import Analysis, estimates_table
from scam.config.overrides import look_up
from scam.fitting.fit import Fit
from scam.fitting.fit import fit as fit_model
from scam.statistics import means

_SETTLED = 0.01
_RESAMPLES = 1000
_MULTIPLIER = ".sample_size_multiplier"
LEAST_SAMPLES = 8
"""The weight on v degrees of freedom is v / chi-square(v), whose variance is finite from v = 5.
The residuals' mean takes one more, and a selectivity curve fitted to them takes two."""
LARGEST_SIZE = 1e4
"""A multiplier runs away if it raises the mean sample size past this, which puts a year's mean age
within a hundredth of the ages' standard deviation."""


def mean_age_residuals(
    ages: np.ndarray, observed: np.ndarray, predicted: np.ndarray, sample_size: np.ndarray
) -> np.ndarray:
    """(observed - predicted mean age or length) / its standard error, from (years, bins)."""
    found = means(ages, observed, predicted)
    return (found.observed - found.predicted) / found.sd * np.sqrt(sample_size)


def francis_weight(residuals: np.ndarray) -> np.ndarray:
    """The multiplier of the sample sizes: one over the residuals' variance along the last axis."""
    with np.errstate(divide="ignore"):
        return 1 / np.var(residuals, axis=-1, ddof=1)


class _Samples(NamedTuple):
    """A composition's residuals of mean age or length, at this multiplier and mean sample size."""

    residuals: np.ndarray
    multiplier: float
    mean_size: float

    @property
    def weight(self) -> float:
        return float(francis_weight(self.residuals)) if len(self.residuals) > 1 else np.nan

    @property
    def is_overstated(self) -> bool:
        """Whether the residuals scatter more than the sample sizes allow, at p < 0.01."""
        degrees = len(self.residuals) - 1
        return bool(degrees > 0 and degrees / self.weight > stats.chi2.ppf(0.99, degrees))

    @property
    def runs_away(self) -> bool:
        return not (self.weight <= 1 + _SETTLED or self.weight * self.mean_size <= LARGEST_SIZE)


def _samples(fit: Fit) -> dict[str, _Samples]:
    """Each multinomial composition that is fitted, by its dotted key."""
    found = {}
    for each in fit.observed():
        key, sample = each.observation.key, each.sample
        size = sample.precision[:, 0] * each.observation.likelihood_weight
        # Any other distribution estimates its own scatter.
        is_multinomial = each.observation.distribution == "multinomial"
        if is_multinomial and each.is_binned and len(each.sizes) > 1 and size.any():
            residuals = mean_age_residuals(each.sizes, sample.observed, sample.predicted, size)
            multiplier = look_up(fit.assessment.config, key + _MULTIPLIER)
            found[key] = _Samples(residuals, multiplier, float(size.mean()))
    return found


def _iterate(
    fit: Fit, keys: list[str], most: int
) -> tuple[Fit, list[dict[str, _Samples]], list[str]]:
    """Reweight ``keys`` alone: the last fit, each fit's samples, and any keys that ran away."""
    history = [_samples(fit)]
    while True:
        now = history[-1]
        if away := [key for key in keys if now[key].runs_away]:
            return fit, history, away
        if len(history) > most or not _unsettled(now, keys):
            return fit, history, []
        wanted = {key: now[key].multiplier * now[key].weight for key in keys}
        changes = {key + _MULTIPLIER: value for key, value in wanted.items()}
        fit = fit_model(fit.assessment.with_changes(changes), start=fit)
        if not fit.converged:
            # The search can fail on the way up, before the sample size is past its limit.
            rises = {key: wanted[key] / history[0][key].multiplier for key in keys}
            highest = max(rises, key=rises.__getitem__)
            return fit, history, [highest] if rises[highest] > 10 else []
        history.append(_samples(fit))


def _unsettled(samples: dict[str, _Samples], keys: list[str]) -> list[str]:
    return [key for key in keys if abs(samples[key].weight - 1) > _SETTLED]


def _table(history: list[dict[str, _Samples]], held: dict[str, str], seed: int) -> pd.DataFrame:
    generator = np.random.default_rng(seed)
    rows: list[dict[str, Any]] = []
    for iteration, samples in enumerate(history, 1):
        for key, (residuals, used, _) in samples.items():
            weight, lower, upper = 1.0, np.nan, np.nan
            if key not in held:
                weight = samples[key].weight
                draws = francis_weight(generator.choice(residuals, (_RESAMPLES, len(residuals))))
                lower, upper = np.percentile(draws, [2.5, 97.5], method="nearest")
            rows.append(
                {"iteration": iteration, "key": key + _MULTIPLIER, "used": used}
                | {"multiplier": used * weight, "lower": used * lower, "upper": used * upper}
                | {"samples": len(residuals), "held": held.get(key, "")}
            )
    return pd.DataFrame(rows)


def _too_few(few: dict[str, _Samples]) -> str:
    lowered = "lowered roughly, as its scatter is too wide to be chance"
    named = []
    for key, each in few.items():
        fate = lowered if each.is_overstated else "held at its weight"
        named.append(f"{key} has {len(each.residuals)}, and is {fate}")
    return (
        f"Too few samples for Francis's method: {'; '.join(named)}. No weight is raised on fewer "
        f"than {LEAST_SAMPLES}, as the model can fit their scatter away."
    )


def _as_yaml(key: str, value: float) -> str:
    plain = re.fullmatch(r"[\w.()/+ -]+", key)
    return f"{key if plain else json.dumps(key, ensure_ascii=False)}: {value:.4g}"


def reweighting(fit: Fit, *, iterations: int | None = None) -> Analysis:
    """Multiply each composition's sample sizes by Francis's weight and refit, until they settle.

    A composition with too few samples, or whose multiplier runs away, is held at its weight while
    the others are reweighted. The base fit is left as it is. ``reweighting`` has each iteration's
    multipliers, with 95% intervals from resampled residuals; ``runs`` and ``run_timeseries`` have
    the last fit.

    Args:
        fit: the base fit, which must have converged. Its YAML gives the defaults.
        iterations: the most refits.
    """
    most = settings_for(fit, "reweighting", iterations=iterations).iterations
    if not (base := _samples(fit)):
        text = "Nothing was reweighted, as no multinomial composition of several ages is fitted."
        return Analysis("reweighting", warnings=(text,))
    few = {key: each for key, each in base.items() if len(each.residuals) < LEAST_SAMPLES}
    # Lowering a weight cannot feed on itself, so clear evidence for it is still followed.
    held = {key: "too few samples" for key, each in few.items() if not each.is_overstated}
    while True:
        # A run-away distorts the others' residuals, so they start again without it.
        keys = [key for key in base if key not in held]
        last, history, away = _iterate(fit, keys, most)
        if not away:
            break
        held |= dict.fromkeys(away, "runs away")

    run = last.as_run("reweighted", "reweighting")
    warnings = [*failure_warnings(runs_table([run])), *([_too_few(few)] if few else [])]
    if ran := [f"{key} ({len(base[key].residuals)} samples)" for key in held if key not in few]:
        warnings.append(
            f"The multiplier runs away, so the weight is held as it is: {', '.join(ran)}. The "
            "model can fit those mean ages or lengths almost exactly, as when there are too few "
            "samples for the parameters that rest on them."
        )
    if last.converged and (moving := _unsettled(history[-1], keys)):
        warnings.append(
            f"The multipliers of {', '.join(moving)} had not settled to within 1%; raise "
            "reweighting.iterations."
        )
    used = {key + _MULTIPLIER: history[-1][key].multiplier for key in keys if last.converged}
    estimates = [
        {"quantity": "sample_size_multiplier", "estimate": value, "case": key}
        for key, value in used.items()
    ]
    tables = {
        "reweighting": _table(history, held, fit.assessment.config.seed),
        "runs": runs_table([run]),
        "run_timeseries": run_timeseries([run]),
        "estimates": estimates_table("reweighting", estimates),
    }
    settings = (_as_yaml(key, value) for key, value in used.items())
    lines = ("To adopt the weights, set:", *settings) if used else ("No weight is changed.",)
    return Analysis("reweighting", tables, lines, tuple(warnings))
