"""Intervals, and tests of differences and of residuals. Nothing here knows about fish."""

import math
from typing import Any, NamedTuple

import numpy as np

Z_95 = 1.959963984540054
IMPOSSIBLE = 1e-14  # a predicted proportion that allows no fish
_FEWEST_FOR_RUNS = 6  # fewer residuals can all share a sign by chance, at the 5% level


def difference_statistics(
    estimate: np.ndarray, reference: np.ndarray, *, on_log_scale: bool
) -> dict[str, Any]:
    """The measures of Cadrin and Vaughan (1997), for paired estimates of shape (years,).

    The t-test, the sign test and Shapiro and Wilk's test are of the differences, or of the log
    ratios. They are NaN for fewer than three pairs, or where nothing varies. ``years`` counts
    the pairs; a ratio needs a reference that is not 0, and a log needs both values above 0.
    """
    from scipy import special, stats

    difference = estimate - reference
    positive = (estimate > 0) & (reference > 0)
    logs = np.log(estimate[positive] / reference[positive])
    relative = difference[reference != 0] / reference[reference != 0]
    tested = logs if on_log_scale else difference
    found = {
        "years": len(difference),
        "years_with_ratios": len(relative),
        "years_with_logs": len(logs),
        "mean": difference.mean(),
        "smallest": difference.min(),
        "largest": difference.max(),
        "rms": np.sqrt(np.mean(difference**2)),
        "relative_rms": np.sqrt(np.mean(relative**2)) if relative.size else np.nan,
        "log_rms": np.sqrt(np.mean(logs**2)) if logs.size else np.nan,
        "test_scale": "log" if on_log_scale else "arithmetic",
        "years_tested": len(tested),
    }
    names = ["t_test_p", "sign_test_p", "shapiro_wilk_p", "skewness", "correlation"]
    if len(tested) < 3 or tested.std() < 1e-9 or reference.std() < 1e-9 * abs(reference.mean()):
        return found | dict.fromkeys(names, np.nan)
    # A retrospective calls this 55 times, and scipy.stats' own tests would take as long as a peel.
    t = tested.mean() / tested.std(ddof=1) * math.sqrt(len(tested))
    above, below, centred = (tested > 0).sum(), (tested < 0).sum(), difference - difference.mean()
    tests = [
        2 * special.stdtr(len(tested) - 1, -abs(t)),
        min(2 * special.bdtr(min(above, below), above + below, 0.5), 1.0),
        stats.shapiro(tested).pvalue,
        np.mean(centred**3) / centred.std() ** 3 if centred.any() else np.nan,
        np.corrcoef(difference, reference)[0, 1],
    ]
    return found | dict(zip(names, tests, strict=True))


def interval(
    estimate: np.ndarray, se: np.ndarray, *, positive: Any = True
) -> dict[str, np.ndarray]:
    """The columns ``estimate, se, lower, upper``. Positive quantities are lognormal."""
    logged = np.asarray(positive) & (estimate > 0)
    with np.errstate(over="ignore"):
        spread = np.exp(Z_95 * se / np.where(logged, estimate, np.inf))
        lower = np.where(logged, estimate / spread, estimate - Z_95 * se)
        upper = np.where(logged, estimate * spread, estimate + Z_95 * se)
    return {"estimate": estimate, "se": se, "lower": lower, "upper": upper}


class Runs(NamedTuple):
    runs: float
    expected_runs: float
    runs_p: float


def runs_test(residuals: np.ndarray) -> Runs:
    """The Wald-Wolfowitz test for too few runs of one sign, by its normal approximation.

    Zeros are left out. If all signs agree p is 0.001, as in ss3diags. Too few residuals give NaN.
    """
    signs = np.sign(residuals[residuals != 0])
    if (count := len(signs)) < _FEWEST_FOR_RUNS:
        return Runs(np.nan, np.nan, np.nan)
    runs, pairs = 1 + np.count_nonzero(np.diff(signs)), 2.0 * (signs > 0).sum() * (signs < 0).sum()
    if pairs == 0:
        return Runs(1, 1.0, 0.001)
    expected = 1 + pairs / count
    variance = pairs * (pairs - count) / (count**2 * (count - 1))
    return Runs(int(runs), expected, math.erfc((expected - runs) / math.sqrt(2 * variance)) / 2)


def three_sigma_limit(residuals: np.ndarray) -> float:
    """Three standard deviations, from the mean range of successive residuals without outliers."""
    ranges = np.abs(np.diff(residuals))
    if not ranges.any():
        return np.nan
    return float(3 * ranges[ranges < 3.267 * ranges.mean()].mean() / 1.128)


def pearson(observed: np.ndarray, predicted: np.ndarray, effective_size: np.ndarray) -> np.ndarray:
    """(p - p_hat) / sqrt(p_hat (1 - p_hat) / n), with one n a row; NaN where p_hat is 0 or 1."""
    variance = predicted * (1 - predicted)
    variance = np.where(variance > IMPOSSIBLE, variance, np.nan)
    return (observed - predicted) / np.sqrt(variance / np.reshape(effective_size, (-1, 1)))


class Means(NamedTuple):
    """Each is (years,). ``sd`` is that of one fish, by the predicted proportions."""

    observed: np.ndarray
    predicted: np.ndarray
    sd: np.ndarray


def means(sizes: np.ndarray, observed: np.ndarray, predicted: np.ndarray) -> Means:
    """Mean ages or lengths from proportions (years, bins), which need not add up to exactly 1."""
    seen, shares = (each / each.sum(axis=1, keepdims=True) for each in (observed, predicted))
    mean = shares @ sizes
    variance = np.sum(shares * (sizes - mean[:, None]) ** 2, axis=1)
    return Means(seen @ sizes, mean, np.sqrt(variance))
