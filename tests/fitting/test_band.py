"""The banded algebra and the Laplace approximation, against dense algebra and exact answers."""

import numpy as np
import pytest
from pytest import approx

from scam.estimation.band import dense_pattern, sparse_pattern
from scam.estimation.laplace import Marginal, find_mode
from scam.estimation.minimise import Plan, minimise
from scam.estimation.objective import Box
from scam.estimation.precision import Banded
from scam.estimation.scoring import approach

YEARS, STATES = 7, 3


def banded(lags):
    """A pattern in which each state meets its own year and one earlier, with its matrix."""
    generator, size = np.random.default_rng(0), YEARS * STATES
    year, lag = np.arange(size) // STATES, np.tile(lags, YEARS)
    meets = (year[:, None] == year) | (np.maximum(year - lag, 0)[:, None] == year)
    matrix = generator.normal(size=(size, size)) * meets
    matrix += matrix.T + 30 * np.eye(size)
    columns = np.where(meets | meets.T, np.arange(size)[:, None], -1)
    entries = np.where(columns >= 0, matrix, 1e6)  # What is idle may hold anything.
    return sparse_pattern(columns, STATES * min(max(lags), YEARS)), entries, matrix


@pytest.mark.parametrize("lags", [(1, 1, 1), (0, 1, 1), (3, 1, 1), (9, 1, 1)])
@pytest.mark.parametrize("years_live", [YEARS, 4])
def test_a_band_does_what_the_dense_matrix_does(lags, years_live):
    pattern, entries, matrix = banded(lags)
    live = np.arange(len(matrix)) < years_live * STATES
    matrix = np.where(np.outer(live, live), matrix, np.eye(len(matrix)))
    factor, inverse = pattern.restrict(live).factor(entries), np.linalg.inv(matrix)
    assert factor.half_log_det == approx(np.linalg.slogdet(matrix)[1] / 2)
    assert factor.solve(np.eye(len(matrix))) == approx(inverse)
    root = factor.scatter(np.eye(len(matrix)))
    assert root @ root.T == approx(inverse)
    assert factor.entries(pattern.rows, pattern.columns) == approx(
        inverse[pattern.rows, pattern.columns]
    )
    change = 1e-6 * np.random.default_rng(1).normal(size=entries.shape)
    rise = pattern.factor(entries + change).half_log_det - factor.half_log_det
    assert np.sum(pattern.log_det_slopes(factor) * change) == approx(rise, rel=1e-4)


def test_a_matrix_that_is_not_positive_definite_has_no_factor():
    pattern, entries, matrix = banded((1, 1, 1))
    least = np.linalg.eigvalsh(matrix)[0]
    assert pattern.factor(entries, -0.99 * least) is not None
    assert pattern.factor(entries, -1.01 * least) is None
    assert pattern.factor(entries * np.nan) is None


class GroupMeans:
    """y ~ N(u, 1) and u ~ N(mean, sigma^2), with (mean, log sigma) outer. Derivatives by hand."""

    def __init__(self, y):
        self.y, self.pattern, self.live = y, dense_pattern(len(y)), np.ones(len(y), bool)

    def gradient(self, outer, u):
        d, precision = u - outer[0], np.exp(-2 * outer[1])
        return np.sum((self.y - u) ** 2 + precision * d**2) / 2 + len(u) * outer[1], (
            u - self.y + precision * d
        )

    def curvature(self, outer, u):
        return np.eye(len(u)) * (1 + np.exp(-2 * outer[1]))

    def slopes(self, outer, u, weights, shift):
        d, precision = u - outer[0], np.exp(-2 * outer[1])
        own = [-precision * d.sum(), len(u) - precision * (d @ d + 2 * np.trace(weights))]
        inner = self.gradient(outer, u)[1] - self.curvature(outer, u) @ shift
        return 0.0, own - shift @ self.by_outer(outer, u)[1], inner

    def by_outer(self, outer, u):
        d, precision = u - outer[0], np.exp(-2 * outer[1])
        own = precision * np.array([[len(u), 2 * d.sum()], [2 * d.sum(), 2 * d @ d]])
        return own, -precision * np.column_stack([np.ones(len(u)), 2 * d])


def test_a_normal_model_has_its_exact_marginal_estimates_and_errors():
    y = np.array([-3.0, -1.0, 0.5, 2.0, 2.5, 5.0])
    n, variance = len(y), y.var()  # Marginally y ~ N(mean, 1 + sigma^2).
    box = Box(np.full(2, -20.0), np.full(2, 20.0), np.ones(2, bool))
    marginal = Marginal(GroupMeans(y), box, np.zeros(n))
    near = approach(marginal, np.zeros(2), box, np.array([False, True]), 1e-7, 30)
    assert near == approx([y.mean(), np.log(variance - 1) / 2], abs=1e-6)
    found = minimise(marginal, near, box, "ab", Plan())
    assert found.search.value == approx(n * (np.log(variance) + 1) / 2)
    mode, root = marginal.mode(found.search.vector), found.convergence.precision.factor
    assert mode.inner == approx(y.mean() + (y - y.mean()) * (1 - 1 / variance), abs=1e-6)
    # The variance's own is 2 v^2 / n. Each u adds those of its mode to its conditional variance.
    of_u = 1 - 1 / variance + 1 / (n * variance) + 2 * (y - y.mean()) ** 2 / (n * variance**2)
    expected = [variance / n, variance**2 / (2 * n * (variance - 1) ** 2), *of_u]
    precision = Banded(np.vstack([root, mode.follows @ root]), mode.factor, mode.joint.live)
    assert precision.errors**2 == approx(expected, rel=1e-4)
    assert precision.errors_of(np.eye(n + 2)) ** 2 == approx(expected, rel=1e-4)
    draws = precision.draw(np.random.default_rng(0), 40_000)
    assert np.cov(draws.T) == approx(precision.solve(np.eye(n + 2)), abs=0.03)


def test_a_joint_objective_without_a_minimum_has_no_mode():
    class Saddle(GroupMeans):
        def gradient(self, outer, u):
            return -u @ u / 2, -u

        def curvature(self, outer, u):
            return -np.eye(len(u))

    assert find_mode(Saddle(np.zeros(3)), np.zeros(2), np.ones(3)) is None
    assert find_mode(Saddle(np.zeros(3)), np.zeros(2), np.zeros(3)) is None


def test_a_minimum_on_a_corner_is_no_mode_but_can_be_asked_for():
    class Corner(GroupMeans):
        """(u - 0.2)^2 / 2 + |u| / 2, which is least at 0."""

        def gradient(self, outer, u):
            return float(np.sum((u - 0.2) ** 2 + np.abs(u)) / 2), u - 0.2 + np.copysign(0.5, u)

        def curvature(self, outer, u):
            return np.eye(1)

    joint, outer, start = Corner(np.zeros(1)), np.zeros(2), np.ones(1)
    assert find_mode(joint, outer, start) is None
    corner = find_mode(joint, outer, start, or_corner=True)
    assert abs(corner.inner[0]) < 0.05 and corner.decrement > 0.05
