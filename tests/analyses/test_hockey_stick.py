"""A hockey stick's reference points, errors and projections, worked by hand in both models."""

from types import SimpleNamespace

import numpy as np
import pytest
import state_space_stock
import stocks
from pytest import approx
from scipy import optimize

import scam
from scam.fitting.basis import hockey_stick_fault

pytestmark = pytest.mark.slow
AT_MSY = ["f_msy", "msy", "spawning_msy", "recruits_msy"]


def fitted(assessment, breakpoint_):
    recruitment = {"curve": "hockey_stick", "breakpoint": breakpoint_}
    return scam.fit(
        assessment.with_changes({"recruitment": None}).with_changes({"recruitment": recruitment})
    )


def ordinary(values):
    age_50, slope = (values[f"fleets.trawl.selectivity.0.{key}"] for key in ("age_50", "slope"))
    pattern = 1 / (1 + np.exp(-slope * (stocks.AGES - age_50)))
    return SimpleNamespace(pattern=pattern, m=stocks.M, w=stocks.WEIGHT, mature=stocks.MATURITY)


def with_states(values):
    biology = state_space_stock.at_age(state_space_stock.AGES)
    pattern = values.filter(like="fishing_mortality[2020").to_numpy()[[0, 1, 2, 3, 3]]
    m = state_space_stock.M
    return SimpleNamespace(pattern=pattern, m=m, w=biology.weight, mature=biology.maturity)


# In the first of each, yield per recruit peaks before the stock falls to the breakpoint.
@pytest.fixture(
    scope="module",
    params=[
        ("toy", ordinary, 500),
        ("toy", ordinary, {}),
        ("state_space", with_states, 500),
        ("state_space", with_states, 4000),
    ],
    ids=["ordinary peak", "ordinary edge", "state-space peak", "state-space edge"],
)
def case(request):
    name, stock_of, given = request.param
    fit = fitted(request.getfixturevalue(name), given)
    assert fit.converged
    values = fit.parameters.set_index("parameter")["estimate"]
    return SimpleNamespace(fit=fit, values=values, stock_of=stock_of, at_edge=given != 500)


def curve_of(values):
    return values["recruitment.unfished_recruits"], values["recruitment.breakpoint"]


def at_msy(stock_of, values):
    stock, (level, breakpoint_) = stock_of(values), curve_of(values)

    def steady(f):
        z = (at_age := f * stock.pattern / stock.pattern.max()) + stock.m
        fish = level * stocks.per_recruit(z)
        catch = fish * at_age / z * (1 - np.exp(-z)) @ stock.w
        return catch, fish * np.exp(-0.25 * z) @ (stock.mature * stock.w)

    peak = optimize.brentq(lambda f: steady(f + 1e-20j)[0].imag, 0.01, 5, xtol=1e-14)
    f = min(peak, optimize.brentq(lambda f: steady(f)[1] - breakpoint_, 0, 50, xtol=1e-14))
    return np.array([f, *steady(f), level]), f < peak


def test_msy_is_at_the_peak_or_at_the_edge(case):
    expected, at_edge = at_msy(case.stock_of, case.values)
    points = case.fit.reference_points.set_index("quantity")
    assert at_edge == case.at_edge
    assert points.loc[AT_MSY, "estimate"].to_numpy() == approx(expected, rel=1e-8)
    assert "recruitment.breakpoint" in points["note"]["f_msy"]


def test_its_errors_are_those_of_the_delta_method(case):
    table, values = case.fit.problem.model.parameters, case.values
    slopes = np.zeros((len(AT_MSY), len(table.names)))
    for name in values.filter(regex=r"unfished_rec|breakpoint|trawl.selectivity|\[2020, ").index:
        up, down = (
            at_msy(case.stock_of, values.mask(values.index == name, values * share))[0]
            for share in (1 + 1e-5, 1 - 1e-5)
        )
        at = table.names.index(name)
        slopes[:, at] = (up - down) / 2e-5 / (1 if table.log_scale[at] else values[name])
    expected = case.fit.optimum.convergence.precision.errors_of(slopes)
    found = case.fit.reference_points.set_index("quantity").loc[AT_MSY, "se"]
    assert found.to_numpy() == approx(expected, rel=1e-4, abs=1e-5)


def test_projected_recruits_follow_both_limbs(case):
    level, breakpoint_ = curve_of(case.values)
    scenarios = {"only": {"f": [0] * 30 + [3]}}
    found = scam.projection(case.fit, uncertainty="none", years=40, scenarios=scenarios)
    found = found["projection_timeseries"].pivot(
        index="year", columns="quantity", values="estimate"
    )
    last = case.fit.reference_points.set_index("quantity")["estimate"]["spawning_terminal"]
    parents = np.append(last, found["spawning_output"].iloc[:-1])
    assert parents.min() < breakpoint_ < parents.max()
    assert found["recruits"].to_numpy() == approx(level * np.minimum(parents / breakpoint_, 1))


def test_each_draw_has_its_own_stick_and_lognormal_deviations(case):
    options = {"years": 40, "draws": 250, "scenarios": {"only": {"f": 0}}}
    flat, noisy = (
        scam.projection(case.fit, recruitment_sigma=sigma, **options).draws.groups["posterior"]
        for sigma in (0, 0.1)
    )
    levels, recruits = (np.log(each["recruits"][1][0, :, 0, -1]) for each in (flat, noisy))
    row = case.fit.parameters.set_index("parameter").loc["recruitment.unfished_recruits"]
    assert levels.std() == approx(row["se"] / row["estimate"], rel=0.15)
    assert (recruits - levels).std() == approx(0.1, rel=0.15)


def test_a_breakpoint_below_every_year_is_named_as_the_cause(toy):
    fit = fitted(toy, {"start": 100, "bounds": [10, 200]})
    assert not fit.converged
    assert "Every year's spawning output is above recruitment.breakpoint" in fit.warnings[0]


def test_a_search_that_stops_on_the_corner_names_the_year():
    parents = np.array([900, 1001, 1500])
    assert "of 2002 is on the hockey stick's corner" in hockey_stick_fault(1000, parents, 2001)
    assert "is below recruitment.breakpoint" in hockey_stick_fault(2000, parents, 2001)
    assert hockey_stick_fault(1200, parents, 2001) == ""
