"""How far one set of estimates lies from another, and whether it is biased."""

from typing import Any

import numpy as np


def difference_statistics(
    estimate: np.ndarray, reference: np.ndarray, *, on_log_scale: bool
) -> dict[str, Any]:
    """The measures of Cadrin and Vaughan (1997), for paired estimates of shape (years,).

    The t-test, the sign test and Shapiro and Wilk's test are of the differences, or of the log
    ratios. They are NaN for fewer than three pairs, or where nothing varies. ``years`` counts
    the pairs; a ratio needs a reference that is not 0, and a log needs both values above 0.
    """
    from scipy import stats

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
    tests = [
        stats.ttest_1samp(tested, 0).pvalue,
        stats.binomtest(int((tested > 0).sum()), int((tested != 0).sum())).pvalue,
        stats.shapiro(tested).pvalue,
        stats.skew(difference),
        np.corrcoef(difference, reference)[0, 1],
    ]
    return found | dict(zip(names, tests, strict=True))
