"""Fits of the toy state-space stock. All share one compiled model."""

import numpy as np
import pytest
import sam_cases
import state_space_stock as toy
from pytest import approx

import scam
from scam.estimation.convergence import Convergence
from scam.estimation.laplace import Marginal
from scam.estimation.minimise import Optimum
from scam.estimation.objective import Search
from scam.fitting.joint import parted
from scam.fitting.laplace import joint_of, mode_at
from scam.fitting.search import is_truer
from scam.fitting.solution import precision

F = "fleets.trawl.fishing_mortality.at_age"
CATCH = "fleets.trawl.landings"


def row(fit, name):
    return fit.parameters.set_index("parameter").loc[name]


def test_the_parameters_that_made_the_data_are_found(state_space_fit):
    assert state_space_fit.converged
    assert sum(state_space_fit.components.values()) == approx(state_space_fit.objective)
    for name, truth in {
        "recruitment.sigma": toy.RECRUITMENT_SD,
        "survival.sd": toy.SURVIVAL_SD,
        f"{F}.sd": toy.F_SD,
        f"{F}.rho": toy.F_RHO,
        f"{CATCH}.errors.sd": toy.CATCH_SD,
        "indices.survey.errors.distance": toy.SURVEY_DISTANCE,
        "indices.eggs.catchability": toy.EGGS_Q,
    }.items():
        found = row(state_space_fit, name)
        assert abs(found["estimate"] - truth) < 3 * found["se"], name
    assert row(state_space_fit, f"{F}.rho")["upper"] < 0.9999
    assert state_space_fit.summary["parameters"] == len(state_space_fit.covariance) == 13


def test_the_gradient_is_the_slope_of_the_marginal_objective(state_space_fit):
    problem, table = state_space_fit.problem, state_space_fit.problem.model.parameters
    outer = table.free & ~table.is_state
    moves = np.random.default_rng(0).standard_normal((2, len(outer))) * outer
    vector = state_space_fit.optimum.search.vector + 0.2 * moves[0]
    ahead, behind = (mode_at(problem, vector + way * moves[1]).value for way in (1e-5, -1e-5))
    direction = parted(joint_of(problem).integral, moves[1])[0]
    assert mode_at(problem, vector).gradient @ direction == approx(
        (ahead - behind) / 2e-5, rel=1e-6
    )


@pytest.mark.parametrize("name", ["survival.sd", f"{F}.rho"])
def test_a_profile_has_the_curvature_of_the_standard_error(state_space_fit, name):
    found = row(state_space_fit, name)
    grid = [float(found["estimate"] + way * 0.02 * found["se"]) for way in (-1, 1)]
    profile = scam.profiles(state_space_fit, {name: grid}, progress=False)
    rises = profile["runs"]["objective"] - state_space_fit.objective
    assert rises.sum() == approx(0.02**2, rel=0.01) and profile.warnings == ()


@pytest.mark.slow
def test_the_errors_by_year_are_those_of_a_dense_covariance(state_space):
    """The covariance comes from solves alone, and the slopes from a derivative for each state."""
    changes = {"recruitment": {"curve": "ricker", "steepness": 0.7, "lag": 2}, "years.last": 2016}
    fit = scam.fit(state_space.with_changes(changes))
    for name, rows in fit.timeseries.groupby("quantity"):
        if name in ("recruitment_deviation", "f_over_limit", "spawning_over_limit", "landings"):
            se = fit.delta_method(lambda advice, name=name: advice.series[name])[1]
            assert rows["se"].to_numpy() == approx(se, rel=1e-7), name
    se = fit.delta_method(lambda advice: advice.points["f_over_limit"].value)[1]
    assert fit.reference_points.set_index("quantity")["se"]["f_over_limit"] == approx(se, rel=1e-7)
    every = np.eye(len(fit.optimum.search.vector))
    assert precision(fit).errors ** 2 == approx(precision(fit).solve(every).diagonal())


def refit_with(monkeypatch, folder, seed, **truth):
    for name, value in truth.items():
        monkeypatch.setattr(toy, name, value)
    return scam.fit(toy.write_stock(folder, files=toy.tables(toy.simulate(seed))))


@pytest.mark.parametrize(
    ("truth", "name", "words"),
    [
        ({"SURVIVAL_SD": 0.0}, "survival.sd", "ran to zero: the data show no such variation"),
        ({"F_RHO": 1.0}, f"{F}.rho", "F keeps one pattern by age"),
        ({"CATCH_SD": 0.0}, f"{CATCH}.errors.sd", "follows those observations exactly"),
    ],
)
def test_a_spread_that_is_truly_at_its_limit_is_named(monkeypatch, tmp_path, truth, name, words):
    """The estimate is at the limit in about half of such stocks."""
    fits = [refit_with(monkeypatch, tmp_path, seed, **truth) for seed in range(1, 6)]
    assert all(fit.converged for fit in fits), [fit.summary["reason"] for fit in fits]
    bounded = [fit for fit in fits if name in fit.summary["on_bound"]]
    assert bounded
    for fit in bounded:
        (warning,) = (text for text in fit.warnings if name in text)
        assert words in warning


@pytest.mark.slow
def test_an_index_that_alone_reaches_the_last_year_is_left_out_with_that_year(tmp_path):
    files = toy.tables(toy.simulate())
    files["eggs.csv"] = files["eggs.csv"][:-1]
    fit = scam.fit(toy.write_stock(tmp_path, files=files))
    found = scam.sensitivities(fit, {"drop": {"leave_out": "each_index"}}, progress=False)
    runs = found["runs"].set_index("run")
    assert runs["converged"].all()
    assert runs["terminal_year"].to_dict() == {"drop: survey": 2019, "drop: eggs": 2020}
    assert "do not end in 2020" in found.lines[0] and "drop: survey (2019)" in found.lines[0]


@pytest.mark.slow
def test_a_refit_leaves_a_variance_of_zero_if_a_fresh_fit_would(reference, tmp_path):
    """From the base fit's estimates alone, the search ends at an optimum that is 2.8 higher."""
    catch, ages = "fleets.catch", ["age 2", "age 3", "age 4", "ages 5-6"]
    cod = sam_cases.assessment("ns_cod", tmp_path).with_changes(
        {
            f"{catch}.fishing_mortality.at_age": {"form": "separable", "ages": ages},
            f"{catch}.fishing_mortality.at_age.sd": None,
            f"{catch}.fishing_mortality.at_age.correlation": None,
            f"{catch}.ages.first": 2,
            f"{catch}.landings.multiplier": None,
            f"{catch}.landings.errors.sd": ["age 2", "ages 3-6"],
        }
    )
    base, precise = scam.fit(cod), {f"{catch}.landings.errors.sd": 0.05}
    assert base.summary["on_bound"] == [f"{catch}.fishing_mortality.at_age.pattern.sd"]
    (refitted,) = scam.sensitivities(base, {"x": precise}, progress=False)["runs"]["objective"]
    assert refitted == approx(scam.fit(cod.with_changes(precise)).objective, abs=1e-5)


@pytest.mark.slow
def test_a_curve_that_never_levels_off_is_named_and_can_be_fixed(reference, tmp_path):
    curve = {"curve": "beverton_holt", "unfished_biology": "last_year"}
    cod = sam_cases.assessment("ns_cod", tmp_path).with_changes({"recruitment": curve})
    fit = scam.fit(cod)
    assert not fit.converged and "Recruitment rises in a straight line" in fit.warnings[0]
    assert scam.fit(cod.with_changes({"recruitment.unfished_recruits": 1e7})).converged


def test_an_f_that_leaves_no_fish_is_named(state_space_fit, tmp_path):
    stock = toy.simulate()
    stock.survey[-1] *= 1e-4
    fits = state_space_fit, scam.fit(toy.write_stock(tmp_path, files=toy.tables(stock)))
    said = [any("F at some age is above 10" in text for text in fit.warnings) for fit in fits]
    assert said == [False, True]


def test_a_search_that_stops_short_withholds_its_errors(state_space):
    short = {"maximum_iterations": 1, "gradient_tolerance": 1e-14, "search": "direct"}
    fit = scam.fit(state_space.with_changes({"estimation": short}))
    assert not fit.converged and "the gradient is" in fit.summary["reason"]
    assert fit.timeseries["se"].isna().all() and fit.covariance.isna().all(axis=None)


def test_a_model_with_no_mode_fails_and_says_so(state_space, monkeypatch):
    monkeypatch.setattr(Marginal, "mode", lambda *_, **__: None)
    fit = scam.fit(state_space)
    assert not fit.converged and "no mode" in fit.warnings[0]


def test_a_peel_cuts_each_series_own_end(state_space_fit):
    peeled = scam.retrospective(state_space_fit, peels=2, progress=False)["runs"]["objective"]
    by_years = scam.retrospective(state_space_fit, peels=2, cut="years", progress=False)
    # The catch ends in 2019, and the surveys in 2020.
    for objective, catch in [(peeled[1], 2017), (by_years["runs"]["objective"][1], 2018)]:
        ends = {"years.last": 2018, f"{CATCH}.last_year": catch}
        assert objective == approx(
            scam.fit(state_space_fit.assessment.with_changes(ends)).objective
        )
    assert abs(peeled[1] - by_years["runs"]["objective"][1]) > 0.01


@pytest.mark.slow
def test_a_peel_is_the_fit_of_tables_that_end_there(state_space, tmp_path):
    files = {name: rows[:26] for name, rows in toy.tables(toy.simulate()).items()}
    short = scam.fit(toy.write_stock(tmp_path, toy.config_for(toy.YEARS[:25]), files))
    peel = scam.fit(state_space.with_changes({"years.last": 2015}))
    assert peel.objective == approx(short.objective, abs=1e-8)
    for column in ("estimate", "se"):
        assert peel.timeseries[column].tolist() == approx(
            short.timeseries[column].tolist(), rel=1e-4, abs=1e-9
        )


@pytest.mark.slow
def test_influence_is_the_slope_of_a_refit(state_space_fit, tmp_path):
    table = scam.influence(state_space_fit, quantities="spawning_terminal")["influence"]
    cell = table.query("series == 'indices.survey' and year == 2019 and age == 2")["elasticity"]
    logs = []
    for factor in (1.01, 1 / 1.01):
        stock = toy.simulate()
        stock.survey[28, 1] *= factor
        points = scam.fit(toy.write_stock(tmp_path, files=toy.tables(stock))).reference_points
        logs.append(np.log(points.set_index("quantity")["estimate"]["spawning_terminal"]))
    assert cell.item() == approx((logs[0] - logs[1]) / (2 * np.log(1.01)), rel=1e-3)


def test_a_search_that_stalls_lower_does_not_displace_a_minimum():
    def ended(value, gradient):
        nothing = np.zeros(0)
        return Optimum(
            Search(nothing, value, nothing, nothing), Convergence(gradient, "", (), (), None), {}
        )

    minimum, stalled = ended(10.0, 1e-6), ended(6.4, 7e6)
    assert is_truer(minimum, stalled, 1e-4) and not is_truer(stalled, minimum, 1e-4)
    assert not is_truer(ended(6.4, np.nan), minimum, 1e-4) and is_truer(
        ended(9.0, 1e-6), minimum, 1e-4
    )
