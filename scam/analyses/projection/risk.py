"""The risk-based target: what to aim at, so that a limit is passed with a chosen probability."""

import numpy as np
from scipy import optimize, special


def risk_target(limits: np.ndarray, probability: float, sigma: float) -> float:
    """The median m of a lognormal X, of log-scale ``sigma``, with Pr(X > L) = ``probability``.

    ``limits`` are draws of the limit L, which is independent of X, so m solves
    mean(Phi(log(m / L) / sigma)) = probability. Draws that are not finite are left out, and
    without any the target is NaN.
    """
    limits = limits[np.isfinite(limits)]
    if not len(limits):
        return np.nan
    if sigma == 0:
        return float(np.quantile(limits, probability))
    logs = np.log(np.maximum(limits, 1e-300))
    shift = sigma * special.ndtri(probability)
    root = optimize.brentq(
        lambda at: special.ndtr((at - logs) / sigma).mean() - probability,
        logs.min() + shift - 1,
        logs.max() + shift + 1,
    )
    return float(np.exp(root))
