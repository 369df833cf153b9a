import functools

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import scam
from scam.analyses.mcmc import mixing, sampling_warnings
from scam.estimation import sampling
from scam.estimation.objective import Box, Search
from scam.fitting.posterior.density import Target, log_posterior
from scam.fitting.posterior.priors import prior_powers, priors_table
from scam.fitting.problem import build_problem
from scam.fitting.search import objective_of

SHARES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def assert_follows(draws, distribution):
    """Within four standard errors for 2,000 independent draws."""
    below = np.mean(draws.reshape(-1, 1) < distribution.ppf(SHARES), axis=0)
    np.testing.assert_array_less(np.abs(below - SHARES), 4 * np.sqrt(SHARES * (1 - SHARES) / 2000))


def test_the_sampler_draws_known_densities_within_their_bounds():
    precision = np.linalg.inv([[1e4, 0.99], [0.99, 1e-4]])

    def log_density(x):
        pair = x[:2] @ precision @ x[:2] / 2
        return -pair - 50 * x[2] - x[3] ** 2 / 2 + jnp.log(x[5]) + 4 * jnp.log1p(-x[5])

    def evaluate(frame, position):
        return jax.value_and_grad(sampling.density_of_position(log_density, frame))(position)

    mode = np.array([0, 0, 0, 1, 3, 0.2, 7])
    hessian = np.diag([0, 0, 0, 1, 0, 31.25, 0])
    hessian[:2, :2] = precision
    lower, upper = np.array([-1e6, -1, 0, 1, 2, 0, 7.0]), np.array([1e6, 1, 9, 2, 5, 1, 7.0])
    search = Search(mode, 0.0, np.array([0, 0, 50, 1, 0, 0, 0]), hessian)
    frame = sampling.frame_at(search, Box(lower, upper, lower < upper))
    programs = jax.jit(evaluate), jax.jit(functools.partial(sampling.advance, log_density))

    def sample(seed, draws):
        compiled = [lambda *given, run=run: jax.device_get(run(*given)) for run in programs]
        sampler = sampling.Sampler(*compiled, frame, np.random.default_rng(seed))
        return sampler.sample(chains=4, warmup=200, draws=draws, target_acceptance=0.9)["vector"]

    draws = sample(1, 1550).reshape(-1, 7)
    assert len(draws) == 6200
    assert ((draws >= lower) & (draws <= upper)).all()
    assert np.corrcoef(draws[:, :2].T)[0, 1] == pytest.approx(0.99, abs=0.002)
    known = [stats.norm(0, 100), stats.norm(0, 0.01), stats.expon(0, 0.02), stats.truncnorm(1, 2)]
    for at, distribution in enumerate([*known, stats.uniform(2, 3), stats.beta(2, 5)]):
        assert_follows(draws[:, at], distribution)
    np.testing.assert_array_equal(sample(2, 10), sample(2, 10))
    assert not np.array_equal(sample(2, 10), sample(3, 10))


BETA = {"distribution": "beta", "mean": 0.75, "sd": (3 / 16 / 9) ** 0.5}  # beta(6, 2)
PRIORS = {
    "recruitment.steepness": ({"prior": BETA}, stats.beta(6, 2)),
    "indices.survey.catchability": (
        {"prior": {"distribution": "normal", "mean": 0.01, "sd": 0.002}},
        stats.norm(0.01, 0.002),
    ),
    "indices.survey.catchability_power": (
        {"prior": {"median": 0.9, "sd": 0.4, "likelihood_weight": 4}},
        stats.lognorm(0.2, scale=0.9),
    ),
    "biology.natural_mortality_scale": (
        {"prior": {"median": 1.1, "sd": 0.3}},
        stats.lognorm(0.3, scale=1.1),
    ),
}


@pytest.fixture(scope="module")
def with_priors(toy):
    return build_problem(toy.with_changes({key: given for key, (given, _) in PRIORS.items()}))


def test_the_posterior_is_the_likelihood_times_the_stated_densities(toy_fit, with_priors):
    model, plain = with_priors.model, objective_of(toy_fit.problem)
    table, years = model.parameters, len(model.stock.years)

    def density(first_as_deviation):
        target = Target(model.structure, first_as_deviation, "")
        return jax.jit(functools.partial(log_posterior, target, prior_powers(table), model.data))

    def deviations(log_recruits, vector):
        return plain.predictions(np.append(log_recruits, vector[years:]))["deviations"]

    by_recruits, by_deviation, gaps = density(False), density(True), []
    for vector in toy_fit.optimum.search.vector + np.random.default_rng(1).normal(
        0, 0.03, (4, len(table.names))
    ):
        expected = -plain.gradient(vector)[0]
        for name, (_, distribution) in PRIORS.items():
            at = table.names.index(name)
            expected += distribution.logpdf(table.natural(vector)[at])
            expected += vector[at] * table.log_scale[at]
        jacobian = optimize.approx_fprime(vector[:years], deviations, 1e-7, vector)
        gaps.append(by_recruits(vector) - expected - np.linalg.slogdet(jacobian)[1])
        sampled = np.append(deviations(vector[:years], vector)[0], vector[1:])
        gaps.append(by_deviation(sampled) - expected)
    assert np.ptp(gaps) < 1e-5


def test_every_estimated_parameter_has_its_prior_stated(with_priors):
    table = priors_table(with_priors).set_index("parameter")
    assert len(table) == with_priors.model.parameters.free.sum()
    for name, source, words in [
        ("recruitment.steepness", "stated", "beta with mean 0.75 and sd 0.144338"),
        (
            "indices.survey.catchability_power",
            "stated",
            "lognormal with median 0.9 and log-scale sd 0.2",
        ),
        ("recruitment.recruits[2005]", "model", "normal log deviation from the curve with sd 0.4"),
        ("fleets.trawl.fishing_mortality[2005]", "implicit", "uniform on the log scale"),
        ("fleets.trawl.selectivity.0.age_50", "implicit", "uniform"),
    ]:
        assert list(table.loc[name, ["source", "prior"]]) == [source, words]


@pytest.fixture(scope="module")
def toy_posterior(toy):
    """The survey's totals count for next to nothing, so only its bounds inform catchability."""
    changes = {
        "indices.survey": {"likelihood_weight": 1e-6, "catchability": {"bounds": [0.04, 0.16]}},
        "recruitment": {"sigma": {"start": 0.4}, "first_year_sigma": 0.01},
    }
    fit = scam.fit(toy.with_changes(changes))
    return fit, scam.mcmc(fit, draws=600, warmup=200)


def test_a_parameter_on_its_bound_that_no_data_inform_follows_its_prior(toy_posterior):
    fit, result = toy_posterior
    name = "indices.survey.catchability"
    assert fit.parameters.set_index("parameter")["status"][name] == "on lower bound"
    draws = result.draws.to_arviz().posterior["parameters"].sel(parameter=name)
    assert draws.shape == (4, 600)
    assert_follows(draws.to_numpy(), stats.loguniform(0.04, 0.16))


def test_sigma_and_the_tied_recruits_are_drawn_as_the_laplace_fit_expects(toy_posterior):
    fit, result = toy_posterior
    drawn, fitted = (
        table.set_index("parameter").loc["recruitment.sigma"]
        for table in (result["mcmc_parameters"], fit.parameters)
    )
    assert drawn["estimate"] == pytest.approx(fitted["estimate"], abs=fitted["se"] / 2)
    assert drawn["se"] == pytest.approx(fitted["se"], rel=0.25)
    first = result.draws.groups["posterior"]["recruitment_deviation"][1][..., 0]
    assert first.std() == pytest.approx(0.01, rel=0.1)


def test_the_draws_are_saved_with_their_diagnostics(toy_posterior, tmp_path):
    fit, result = toy_posterior
    scam.Results.of(fit, result).save(tmp_path / "results", report=False)
    saved = scam.open_results(tmp_path / "results")
    draws = saved.draws["mcmc"].to_arviz()
    terminal = saved["mcmc_reference_points"].set_index("quantity").loc["f_terminal"]
    assert terminal["estimate"] == pytest.approx(np.median(draws.posterior["full_f"][..., -1]))
    counts = saved["estimates"].set_index("quantity")["estimate"]
    assert counts["divergences"] == draws.sample_stats["diverging"].to_numpy().sum()
    assert counts["largest_r_hat"] == saved["mcmc_diagnostics"]["r_hat"].max() < 1.05


def test_poor_chains_are_named_and_good_ones_are_not():
    noise = np.random.default_rng(1).standard_normal((3, 4000))
    values = {
        "good": noise[0],
        "apart": noise[1] + np.repeat([0, 0, 0, 2], 1000),
        "absent": np.where(noise[2] > 2, np.nan, noise[2]),
        "constant": np.full(4000, 0.3),
    }
    table = mixing(values, 4).assign(kind="reference point")
    assert table["ess_bulk"][0] == pytest.approx(4000, rel=0.15)
    assert table["r_hat"][2:].isna().all()
    calm = {"diverging": np.zeros(4000, bool), "tree_depth": np.full(4000, 4)}
    assert not list(sampling_warnings(table.drop(index=1), calm))
    rough = {"diverging": np.arange(4000) < 3, "tree_depth": np.full(4000, 10)}
    disagree, few, diverged, deep = sampling_warnings(table, rough)
    assert "for apart." in disagree
    assert "of apart;" in few
    assert diverged.startswith("3 of 4000")
    assert "longest path" in deep
    stuck = pd.concat([table[:1], table[3:].assign(kind="parameter")])
    assert "for constant." in next(sampling_warnings(stuck, calm))


@pytest.mark.parametrize("settings", [{"draws": 0}, {"draws": 50_000}, {"chains": 1}])
def test_impossible_sizes_are_refused(toy_path, settings):
    with pytest.raises(scam.InputError, match="mcmc"):
        scam.load(toy_path, {"mcmc": settings})
