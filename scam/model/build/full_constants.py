"""The terms of each observation's log density that no parameter changes, and the fit leaves out."""

import math

import numpy as np

from scam.inputs.observations import Observation

_log_gamma = np.vectorize(math.lgamma, otypes=[float])


def full_constant(observation: Observation) -> float:
    """What makes its component the whole negative log density. A total's is that of its log."""
    used = observation.used
    values, precision = observation.values[used], observation.precision[used]
    by_year = np.zeros(len(values))
    if observation.distribution == "lognormal":
        by_year = np.log(precision * math.sqrt(2 * math.pi))
    elif observation.distribution == "multinomial":
        counts = precision[:, None] * values
        by_age = _log_gamma(counts + 1) - counts * np.log(np.where(values > 0, values, 1.0))
        by_year = by_age.sum(axis=1) - _log_gamma(precision + 1)
    elif observation.distribution == "logistic_normal":
        # WHAM takes the Jacobian from the proportions as they were before any age was dropped.
        by_year = (values > 0).sum(axis=1) * np.log((observation.kept * used)[used])
    return float(observation.likelihood_weight * by_year.sum())
