"""The projection step on stocks small enough to work by hand."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from scam.advice.harvest import Harvest, Start, project, rule_share
from scam.advice.per_recruit import Schedule
from scam.analyses.projection.risk import risk_target
from scam.core.recruitment import RecruitmentCurve
from scam.model.dynamics import Recruitment

YEARS = 150
ONES = np.ones(3)
compiled_project = jax.jit(project, static_argnums=1)


def future(amount, *, by_catch=False, numbers=(0, 0, 0), lag=1, steepness=1.0, **conditions):
    """Ages 1-3+ with M = 0.2 and R0 = 1, all selected and of weight 1; only age 1 is immature."""
    usual = Schedule(0.2 * ONES, np.array([0.0, 1, 1]), ONES, ONES)
    schedule = Schedule(**{**vars(usual), **conditions})
    start = Start(np.array(numbers, float), 1.0, np.ones(lag), np.zeros((0, 3)), ONES)
    each = np.ones(YEARS)
    harvest = Harvest(by_catch & (each > 0), amount * each, 0 * each, 0 * each, 5.0)
    curve = RecruitmentCurve(1.0, steepness, 4.0)
    found = compiled_project(
        schedule, "beverton_holt", curve, start, Recruitment(each, 0 * each), harvest
    )
    return jax.tree.map(np.asarray, found)


def test_the_plus_group_fills_to_its_equilibrium():
    found = future(0.0, numbers=(0, 1, 0))
    assert found["biomass"][-1] == pytest.approx(1 + 0.8187 + 3.6979, abs=1e-4)


def test_spawning_comes_after_its_share_of_mortality():
    timing = {"fishing_before_spawning": 0.25, "natural_before_spawning": 0.25}
    found = future(0.3, numbers=(0, 1000, 0), **timing)
    assert found["spawning_output"][0] == pytest.approx(882.50, abs=0.005)


@pytest.mark.parametrize("f", [1e-7, 0.01, 0.3, 1.5, 4.9])
def test_f_from_a_catch_is_the_f_that_gave_it(f):
    catch = 1001 * f / (f + 0.2) * -np.expm1(-f - 0.2)
    found = future(catch, by_catch=True, numbers=(0, 600, 400))
    assert found["f"][0] == pytest.approx(f, rel=1e-8)
    assert found["catch"][0] == pytest.approx(catch, rel=1e-8)
    assert not found["short"][0]


def test_twice_the_biomass_is_capped_and_marked():
    found = future(2002.0, by_catch=True, numbers=(0, 600, 400))
    assert found["short"].all() and (found["f"] == 5).all()
    assert found["catch"][0] == pytest.approx(1001 * 5 / 5.2 * (1 - np.exp(-5.2)))
    assert (found["biomass"] > 0).all()


def test_no_catch_needs_no_f():
    found = future(0.0, by_catch=True, numbers=(0, 600, 400))
    assert (found["f"] == 0).all() and not found["short"].any()


def test_with_no_lag_the_catch_includes_recruits_of_the_same_year():
    spawners = 2 * np.exp(-0.5 * 0.6)
    recruits = 4 * 0.6 * spawners / (4 * 0.4 + 2 * spawners)
    catch = (2 + recruits) * 0.6 / 0.8 * (1 - np.exp(-0.8))
    found = future(
        catch, by_catch=True, numbers=(0, 1, 1), lag=0, steepness=0.6, fishing_before_spawning=0.5
    )
    assert [found["f"][0], found["recruits"][0]] == pytest.approx([0.6, recruits], rel=1e-8)


def test_the_control_rule_is_a_ramp():
    spawning = jnp.array([0.0, 20, 35, 80, 200])
    assert jax.jit(rule_share)(spawning, 80.0, 20.0).tolist() == [0, 0, 0.25, 1, 1]
    assert jax.jit(rule_share)(spawning, 35.0, 35.0).tolist() == [0, 0, 1, 1, 1]


@pytest.mark.parametrize("implementation", [0.0, 0.15])
def test_the_risk_target_of_two_lognormals_has_a_closed_form(implementation):
    limits = 1.3 * np.exp(0.2 * stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000))
    expected = 1.3 * np.exp(-1.2815516 * np.hypot(0.2, implementation))
    found = risk_target(np.append(limits, np.nan), 0.1, implementation)
    assert found == pytest.approx(expected, rel=1e-4)
