"""A fit converges where there is a best fit, and otherwise gives the true reason."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from scam import classical
from scam.classical.kernels.curves import fit_growth, fit_recruitment
from scam.classical.methods.common import call
from scam.errors import InputError

CATCH = np.fromstring(
    """60 95 130 164 199 234 269 304 338 373 408 407 406 405 405 404 403 402 401 400 400
    399 398 394 390 387 383 379 376 372 368 364 361 357 353 349 346 342 338 335""",
    sep=" ",
)
INDEX = np.fromstring(
    """12 12.91 12.98 11.41 10.7 8.86 8.44 8.68 7.01 6.9 7.62 8.25 8.5 7.69 6.77 6.33 6.84
    6.06 5.73 4.83 5.45 5.88 5.1 5.5 4.41 4.98 4.94 4.35 5.35 4.98 4.75 4.33 3.58 3.4
    3.69 3.25 3.14 3.04 3.22 3.33""",
    sep=" ",
)


def schaefer(catch, index):
    data = {"year": 1981 + np.arange(len(catch)), "catch": catch, "index": index}
    return classical.surplus_production(data, models=["schaefer"], methods=["dynamic"])


def test_large_residuals_do_not_hide_a_best_fit():
    """Gauss and Newton's steps alone overshoot here. The values are from a profile over r."""
    found = schaefer(CATCH, INDEX)["surplus_production"].set_index("quantity")["estimate"]
    assert_allclose(found[["r", "capacity", "msy"]], [0.466, 3063, 356.7], rtol=5e-4)


@pytest.mark.parametrize(
    ("index", "reason"),
    [
        (np.exp(0.01 * np.arange(40)), "K grows without limit"),
        (1 - (np.cumsum(CATCH) - CATCH) ** 1.3 / np.sum(CATCH) ** 1.3 / 2, "r runs to 0"),
    ],
)
def test_a_run_away_names_its_parameter(index, reason):
    result = schaefer(CATCH, index)
    assert result.estimates.empty
    assert reason in result.warnings[0]


def test_recruitment_fits_agree_with_scipy():
    generator, interior = np.random.default_rng(3), 0
    for _ in range(150):
        spawners = np.exp(generator.normal(0, 0.7, 15))
        recruits = 3 * spawners / (1 + spawners) * np.exp(generator.normal(0, 1, 15))
        fit = call(fit_recruitment, spawners, recruits, False, False)
        # R = S / (c + d S) has the flat line, where a and b run away, at the finite c = 0.
        best = optimize.least_squares(
            lambda x, s=spawners, r=recruits: r - s / (x[0] + x[1] * s),
            np.array([1, fit.estimates[1]]) / fit.estimates[0],
            method="lm",
            xtol=1e-14,
            ftol=1e-14,
        )
        assert fit.converged == (best.x[0] > 0)
        if fit.converged:
            interior += 1
            assert 13 * fit.sd**2 == pytest.approx(2 * best.cost, rel=1e-9)
    assert 100 < interior < 150


def test_growth_that_is_over_by_the_second_age_has_no_rate():
    generator, age = np.random.default_rng(1), np.arange(1.0, 9)
    for _ in range(50):
        # The second age is the longest, so a higher K always fits better.
        length = np.array([50, 120, *generator.uniform(95, 105, 6)])
        assert not call(fit_growth, age, length, np.ones(8)).converged
    with pytest.raises(InputError, match="K has no limit"):
        classical.growth({"age": age, "length": length})
