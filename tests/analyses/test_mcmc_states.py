"""The posterior of a state-space model: its density, its priors and its draws."""

import functools
from types import SimpleNamespace

import jax
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import scam
from scam.analyses.mcmc import funnel_warnings, least_mixed
from scam.estimation.band import dense_pattern
from scam.estimation.following import Following, follow, following_at
from scam.estimation.laplace import find_mode
from scam.fitting.posterior.density import log_posterior, sampler_of
from scam.fitting.posterior.priors import priors_table
from scam.fitting.problem import build_problem
from scam.fitting.records import FLAT_SD
from scam.model.likelihood import objective

AT_AGE = "fleets.trawl.fishing_mortality.at_age"


@pytest.mark.slow
def test_the_map_of_the_states_has_the_jacobian_that_it_states():
    """Three blocks of two, of which the last state is padding and the one before it idle."""
    random = np.random.default_rng(1)
    table, changes = random.normal(0, 0.3, (3, 2, 6)), random.normal(0, 0.3, (2, 3, 2, 6))
    for each, diagonal in [(table, 1), (changes, 0)]:
        each[..., 0, 2], each[..., 1, 2], each[..., 1, 3] = diagonal, 0, diagonal
        each[..., 2, :, 4] = each[..., 1, :, :2] = 0  # Nothing depends on the last block.
    live, slopes = np.arange(5) < 4, random.normal(size=(5, 2))
    following = Following(np.zeros(2), table, changes, np.array([[0.7, 0.2]]), slopes, live)
    mapped = jax.jit(functools.partial(follow, following))
    sampled = random.normal(size=7)
    jacobian = jax.jacfwd(lambda at: mapped(at)[0])(sampled)
    expected = np.linalg.slogdet(jacobian[:6, :6])[1] - sampled[6] ** 2 / 2
    assert mapped(sampled)[1] == approx(expected, rel=1e-10)
    assert not jacobian[:, 6].any()


@pytest.mark.slow
def test_the_states_follow_their_standard_deviation():
    """Effects of sd s, each seen with an error of 1, have the mean y w and the variance w.

    Here w = s^2 / (1 + s^2). With a standard error of 1, the sides are 2 from log s.
    """
    seen = np.linspace(-2, 2, 8)
    joint = SimpleNamespace(
        pattern=dense_pattern(8),
        live=np.ones(8, bool),
        gradient=lambda t, x: (
            (x @ x * np.exp(-2 * t[0]) + (x - seen) @ (x - seen)) / 2,
            x * np.exp(-2 * t[0]) + x - seen,
        ),
        curvature=lambda t, x: np.eye(8) * (np.exp(-2 * t[0]) + 1),
        by_outer=lambda t, x: (np.zeros((1, 1)), -2 * x[:, None] * np.exp(-2 * t[0])),
    )
    centre = find_mode(joint, np.log([0.3]), seen)
    following = following_at(centre, np.array([[1.0]]), np.array([True]))
    for sd in 0.3 * np.exp([-2, 0, 2]):
        share = sd**2 / (1 + sd**2)
        states = follow(following, np.append(np.log(sd), np.ones(8)))[0][1:]
        assert np.asarray(states) == approx(seen * share + share**0.5, abs=1e-4)


def test_the_priors_table_has_four_rows_for_all_states(state_space):
    changes = {"survival.sd": {"prior": {"median": 0.1, "sd": 0.5}}}
    changes["indices.survey.errors.variance_link"] = ["ages 1-5"]
    problem = build_problem(state_space.with_changes(changes))
    table, parameters = priors_table(problem).set_index("parameter"), problem.model.parameters
    assert len(table) == np.sum(parameters.free & ~parameters.is_state) + 4
    for name, source, words in [
        ("survival.sd", "stated", "lognormal with median 0.1 and log-scale sd 0.5"),
        ("recruitment.sigma", "implicit", FLAT_SD),
        ("indices.eggs.errors.sd", "implicit", FLAT_SD),
        ("indices.survey.errors.sd", "implicit", "uniform on the log scale"),
        (f"{AT_AGE}.rho", "implicit", "uniform on the correlation"),
        ("numbers[1991]", "implicit", "uniform on the log scale"),
        ("fleets.trawl.fishing_mortality[1992-2020]", "model", "a random walk on the log scale"),
    ]:
        assert list(table.loc[name, ["source", "prior"]]) == [source, words]
    assert table.loc[f"{AT_AGE}.rho", "upper_bound"] == approx(0.9999)


@pytest.fixture(scope="module")
def posterior(state_space_fit):
    return scam.mcmc(state_space_fit, draws=400, warmup=200)


@pytest.mark.slow
def test_the_density_is_the_joint_likelihood_times_the_priors_stated(state_space_fit, posterior):
    model, priors = state_space_fit.problem.model, posterior["mcmc_priors"]
    table, given = model.parameters, sampler_of(state_space_fit, 1, print).evaluate.args[1:4]
    on_own_scale = priors["parameter"][priors["prior"].str.match("uniform on the (sta|cor)")]
    uniform, gaps = np.isin(table.names, on_own_scale), []
    assert uniform.sum() == 7

    @jax.jit
    def joint(vector):
        return log_posterior(*given, vector) + objective(model.structure, vector, model.data)

    for shift in np.random.default_rng(1).normal(0, 0.2, (4, len(table.names))):
        vector = state_space_fit.optimum.search.vector + shift * table.free
        slopes = (table.natural(vector + 1e-6) - table.natural(vector - 1e-6)) / 2e-6
        gaps.append(joint(vector) - np.log(slopes[uniform]).sum())
    assert np.ptp(gaps) < 1e-6


@pytest.mark.slow
def test_the_draws_agree_with_the_laplace_fit(state_space_fit, posterior):
    """The survey's distance is left out, as the data do not limit it from above."""
    for name, keys, chosen in [
        ("parameters", ["parameter"], "parameter != 'indices.survey.errors.distance'"),
        ("timeseries", ["year", "quantity"], "quantity in ['spawning_output', 'recruits']"),
    ]:
        both = posterior[f"mcmc_{name}"].merge(state_space_fit.tables[name], on=keys).query(chosen)
        assert len(both) > 10
        assert (abs(both["estimate_x"] - both["estimate_y"]) < 0.6 * both["se_y"]).all()
        assert (both["se_x"] / both["se_y"]).to_numpy() == approx(1, abs=0.25)
    diagnostics = posterior["mcmc_diagnostics"]
    assert diagnostics["r_hat"].max() < 1.03 and diagnostics["ess_bulk"].min() > 200
    assert (diagnostics["kind"] == "state").sum() == 10


@pytest.mark.slow
def test_projections_start_from_the_posteriors_own_states(state_space_fit, posterior):
    options = {"years": 1, "draws": 1600, "recruitment_sigma": 0, "scenarios": {"a": {"f": 0}}}
    found = scam.projection(state_space_fit, ensemble=posterior, **options)
    last = posterior.draws.groups["posterior"]["recruits"][1][..., -1].ravel()
    assert found.draws.groups["posterior"]["recruits"][1].ravel() == approx(last)


def test_the_states_whose_chains_differ_or_drift_are_the_ones_judged():
    values = np.random.default_rng(1).standard_normal((400, 300))
    values[:100, 17] += 1
    values[:, 250] += np.tile(np.linspace(0, 2, 100), 4)
    assert list(least_mixed(values, 4, 2)) == [17, 250]


def test_a_standard_deviation_that_nears_zero_is_named_with_a_remedy():
    priors = pd.DataFrame({"parameter": list("abc"), "prior": [FLAT_SD, FLAT_SD, "uniform"]})
    ends = pd.DataFrame({"lower": [0.1, 0.004, 0.004], "upper": 0.2})
    (warning,) = funnel_warnings(priors, ends)
    assert "let b come near zero" in warning and "lognormal prior" in warning
    assert not list(funnel_warnings(priors[:1], ends[:1]))
