"""Residuals of compositions, and tests of a run of residuals. NumPy and SciPy alone."""

import numpy as np
from scipy import special

IMPOSSIBLE = 1e-14  # a predicted proportion that allows no fish
_LARGEST_SUM = 20_000  # beyond so many fish, the beta-binomial is taken from its beta limit


def pearson(
    observed: np.ndarray, predicted: np.ndarray, sample_size: np.ndarray, theta: float | None = None
) -> np.ndarray:
    """(p - p_hat) / sqrt(p_hat (1 - p_hat) / n), (years, ages); NaN where p_hat is 0 or 1.

    With ``theta``, n is the Dirichlet-multinomial's effective size, (1 + theta n) / (1 + theta).
    """
    size = sample_size if theta is None else (1 + theta * sample_size) / (1 + theta)
    variance = predicted * (1 - predicted)
    variance = np.where(variance > IMPOSSIBLE, variance, np.nan)
    return (observed - predicted) / np.sqrt(variance / size[:, None])


def whole_fish(observed: np.ndarray, sample_size: np.ndarray) -> np.ndarray:
    """Counts that add up to the rounded sample size; the largest remainders are rounded up."""
    fish = np.maximum(np.round(sample_size), 1)[:, None]
    counts, remainders = np.divmod(observed * fish, 1)
    rank = np.argsort(np.argsort(-remainders, axis=1, kind="stable"), axis=1)
    return counts + (rank < fish - counts.sum(axis=1, keepdims=True))


def _fewer_than(
    count: np.ndarray, fish: np.ndarray, own: np.ndarray, rest: np.ndarray, overdispersed: bool
) -> np.ndarray:
    """Pr(X < count) among ``fish``, for shares (or concentrations) ``own`` against ``rest``."""
    share = own / (own + rest)
    if not overdispersed:
        inside = special.betaincc(np.maximum(count, 1), np.maximum(fish - count + 1, 1), share)
        return np.where(count < 1, 0.0, np.where(count > fish, 1.0, inside))
    from scipy import stats  # Half a second to import, which a multinomial fit need not pay.

    # The beta with the same mean and variance.
    size = np.maximum(fish * (1 + own + rest) / (fish + own + rest) - 1, 1e-300)
    chance = special.betainc(size * share, size * rest / (own + rest), count / (fish + 1))
    if (few := fish <= _LARGEST_SUM).any():
        chance[few] = stats.betabinom.cdf(count[few] - 1, fish[few], own[few], rest[few])
    return chance


def one_step_ahead(
    observed: np.ndarray,
    predicted: np.ndarray,
    sample_size: np.ndarray,
    generator: np.random.Generator,
    theta: float | None = None,
) -> np.ndarray:
    """Randomised quantile residuals of each age given the younger ones, (years, ages).

    Given the fish that are left, an age's count is binomial, or with ``theta`` beta-binomial.
    The residual is Phi^-1(u), with u uniform between the distribution
    function just below the count and at it. It is NaN where the count tells nothing: at the last
    possible age, at an impossible one, and once no fish are left.
    """
    possible = predicted > IMPOSSIBLE
    counts = whole_fish(observed, sample_size) * possible
    shares = predicted * possible * (1.0 if theta is None else theta * sample_size[:, None])
    left, onward = (np.cumsum(x[:, ::-1], axis=1)[:, ::-1] for x in (counts, shares))
    older = np.pad(onward[:, 1:], ((0, 0), (0, 1)))
    tells = possible & (older > 0) & (left > 0)
    count, fish, own, rest = counts[tells], left[tells], shares[tells], older[tells]

    def tail(count: np.ndarray, own: np.ndarray, rest: np.ndarray, part: np.ndarray) -> np.ndarray:
        below, through = (
            _fewer_than(count + n, fish, own, rest, theta is not None) for n in (0, 1)
        )
        return np.maximum(below + part * (through - below), 1e-300)

    # Each tail is summed from its own end, as 1 - u would round to 0 beyond 8 standard deviations.
    part = generator.random(counts.shape)[tells]
    lower, upper = tail(count, own, rest, part), tail(fish - count, rest, own, 1 - part)
    residuals = np.full(counts.shape, np.nan)
    residuals[tells] = np.sign(upper - lower) * special.ndtri(np.minimum(lower, upper))
    return residuals
