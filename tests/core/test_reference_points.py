"""The reference points as JAX functions, on cases with closed forms."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from pytest import approx
from scipy.optimize import brentq, minimize_scalar
from stocks import AGES, MATURITY, WEIGHT, per_recruit

from scam import advice
from scam.advice.per_recruit import search
from scam.advice.percentiles import percentile
from scam.core.recruitment import RecruitmentCurve

SELECTED = 1 / (1 + np.exp(-2 * (AGES - 2.0)))
TOY = advice.Schedule(np.full(6, 0.2), MATURITY * WEIGHT, SELECTED, WEIGHT, np.zeros(6))


def spawning(f):
    return per_recruit(0.2 + f * SELECTED) @ (MATURITY * WEIGHT)


def yield_per_recruit(f):
    z = 0.2 + f * SELECTED
    return per_recruit(z) @ (WEIGHT * f * SELECTED / z * (1 - np.exp(-z)))


def peak(function):
    options = {"xatol": 1e-10}
    return minimize_scalar(
        lambda f: -function(f), bounds=(0, 1), method="bounded", options=options
    ).x


@jax.jit
def points(schedule):
    curve = RecruitmentCurve(100.0, 0.6, spawning(0.0))
    return search(schedule, [0.4], ("f_0_1", "f_max", "f_msy"), "beverton_holt", curve).or_nan()


def test_points_agree_with_scipy():
    def slope(f):
        return (yield_per_recruit(f + 1e-6) - yield_per_recruit(f - 1e-6)) / 2e-6

    def sustained(f):
        return yield_per_recruit(f) * (2.4 - 0.4 * spawning(0) / spawning(f))

    expected = [
        brentq(lambda f: spawning(f) / spawning(0) - 0.4, 0, 5),
        brentq(lambda f: slope(f) - 0.1 * slope(0), 0, 5),
        peak(yield_per_recruit),
        peak(sustained),
    ]
    assert points(TOY) == approx(expected, rel=1e-6)


def test_points_that_do_not_exist_are_nan():
    # With one weight and full selection, yield per recruit is F / (F + M): it has no peak.
    flat = points(replace(TOY, selectivity=np.ones(6), landed_weight=np.ones(6)))
    assert np.isnan(flat).tolist() == [False, False, True, False]
    assert flat[1] == approx(0.2 * (np.sqrt(10) - 1))
    assert np.isnan(points(replace(TOY, fixed_f=0.5 * SELECTED))[0])
    assert np.isnan(points(replace(TOY, selectivity=np.zeros(6)))).all()


def test_a_peak_counts_though_yield_rises_again_at_an_absurd_f():
    """Nine tenths of the recruits die naturally, unless they are caught first."""
    natural, selected = np.array([2.3, *[0.2] * 5]), np.array([0.05, *[1.0] * 5])
    weight = np.array([1.0, 1, 2, 3, 4, 5])

    def by_hand(f):
        z = natural + f * selected
        return per_recruit(z) @ (weight * f * selected / z * (1 - np.exp(-z)))

    assert by_hand(20) > by_hand(expected := peak(by_hand)) > by_hand(1)
    schedule = advice.Schedule(natural, weight, selected, weight)
    assert advice.f_max(schedule).or_nan() == approx(expected, rel=1e-6)


def test_a_point_can_be_jitted_mapped_and_differentiated():
    # For the same stock F0.1 = (sqrt(10) - 1) M, so its derivative is that constant.
    def f_0_1(m):
        return advice.f_0_1(
            advice.Schedule(jnp.full(3, m), jnp.ones(3), jnp.ones(3), jnp.ones(3))
        ).value

    value, slope = jax.jit(jax.vmap(jax.value_and_grad(f_0_1)))(jnp.array([0.1, 0.4]))
    assert value == approx((np.sqrt(10) - 1) * np.array([0.1, 0.4]), rel=1e-10)
    assert slope == approx(np.sqrt(10) - 1, rel=1e-8)


def test_percentiles_are_numpys_over_the_years_used():
    values = np.array([5.0, 1.0, np.nan, 3.0, 3.0, 9.0, -4.0])
    used = np.array([1, 1, 0, 1, 1, 1, 0], bool)
    percents = np.array([0, 10, 50, 75, 80, 100.0])
    assert jax.jit(percentile)(values, used, percents) == approx(
        np.percentile(values[used], percents)
    )
