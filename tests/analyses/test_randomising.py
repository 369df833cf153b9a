"""The bootstrap gives each penalty and prior its own spread.

A term that the data cannot see, or that is far tighter than they are, has its penalty's standard
deviation, s / sqrt(weight). From 400 replicates an SD is known to 3.5%.
"""

from types import SimpleNamespace

import numpy as np
import pytest
import stocks
from pytest import approx
from scipy import stats
from stocks import tables, toy_config, write_stock

import scam
from scam.advice.quantities import RATIOS
from scam.analyses.common import ensembles
from scam.fitting.problem import build_problem
from scam.fitting.refits import randomising
from scam.fitting.refits.replicates import with_data
from scam.fitting.search import objective_of

QUIET = {"progress": False}
M_SCALE, POWER = "biology.natural_mortality_scale", "indices.survey.catchability_power"


def blind_files():
    """The toy stock with nothing observed in 2020 but its landings, which F alone can match."""
    files = tables(stocks.simulate())
    return {name: rows if name == "landings.csv" else rows[:-1] for name, rows in files.items()}


def series(ensemble, name):
    return ensemble.draws.groups["posterior"][name][1][0]


def parameters(ensemble, start):
    names = ensemble.draws.coordinates["parameter"]
    return series(ensemble, "parameters")[:, np.char.startswith(names, start)]


@pytest.fixture(scope="module")
def blind(tmp_path_factory):
    return scam.load(write_stock(tmp_path_factory.mktemp("blind"), files=blind_files()))


@pytest.fixture(scope="module")
def blind_fit(blind):
    return scam.fit(blind)


@pytest.fixture(scope="module")
def blind_ensemble(blind_fit):
    return scam.bootstrap(blind_fit, replicates=400, **QUIET)


def test_a_recruitment_that_no_gear_sees_has_the_spread_of_sigma(blind_ensemble):
    last = series(blind_ensemble, "recruitment_deviation")[:, -1]
    assert stats.kstest(last, stats.norm(0, 0.4).cdf).pvalue > 0.01
    assert last.std() == approx(0.4, rel=0.1) and blind_ensemble.warnings == ()


def test_msy_has_the_error_of_a_mean_of_recruitments(blind_fit, blind_ensemble):
    """Nineteen seen deviations give their mean an error of 0.4 / sqrt(19); the data add little."""
    spread = np.log(series(blind_ensemble, "msy")).std()
    estimate, se = blind_fit.reference_points.set_index("quantity").loc["msy", ["estimate", "se"]]
    assert spread > 0.4 / np.sqrt(19) and spread == approx(se / estimate, rel=0.1)


def test_projections_inherit_the_spread(blind_fit, blind_ensemble):
    options = {"years": 3, "draws": 400, "recruitment_sigma": 0.0, "scenarios": {"a": {"f": 0.3}}}
    ours, hessian = (
        np.log(series(scam.projection(blind_fit, ensemble=each, **options), "spawning_output"))
        for each in (blind_ensemble, None)
    )
    assert ours.std(axis=0) == approx(hessian.std(axis=0), rel=0.15)


def test_the_data_alone_leave_that_out_and_say_so(blind):
    fit = scam.fit(blind.with_changes({"bootstrap": {"resample": "data_only", "replicates": 8}}))
    alone = scam.bootstrap(fit, **QUIET)
    assert series(alone, "recruitment_deviation")[:, -1] == approx(0, abs=1e-4)
    (warning,) = alone.warnings
    assert "leaves out the uncertainty in the recruitment deviations" in warning
    assert scam.bootstrap(fit, resample="data_and_priors", **QUIET).warnings == ()


def test_a_weight_and_a_redrawn_sigma_set_the_spread(blind):
    fit = scam.fit(blind.with_changes({"recruitment.likelihood_weight": 4}))
    usual, wider = (
        series(scam.bootstrap(fit, replicates=40, redraw=each, **QUIET), "recruitment_deviation")
        for each in (None, {"recruitment.sigma": {"uniform": [0.7999, 0.8001]}})
    )
    assert usual[:, -1].std() == approx(0.4 / np.sqrt(4), rel=0.3)
    assert wider[:, -1] == approx(2 * usual[:, -1], abs=1e-3)


@pytest.fixture(scope="module")
def penalised_fit(tmp_path_factory):
    """Every other penalty and prior at once. Nothing at all is observed in 2020."""
    config, files = toy_config(), blind_files()
    files["landings.csv"][-1][1] = "NA"
    beta = {"distribution": "beta", "mean": 0.75, "sd": 0.01}
    normal = {"distribution": "normal", "mean": 1.0, "sd": 0.001}
    changes = {
        "initial.form": "free",
        "initial.numbers": [{"start": float(n)} for n in stocks.simulate().numbers[0]],
        "initial.penalty": {"toward": "start", "sd": 0.01, "likelihood_weight": 4},
        "fleets.trawl.landings.missing_years": "estimate",
        "fleets.trawl.fishing_mortality.changes": {"sd": 0.6, "likelihood_weight": 4},
        "indices.survey.catchability_changes": {"sd": 0.002, "likelihood_weight": 0.25},
        "recruitment.steepness": {"prior": beta},
        M_SCALE: {"prior": {"median": 1.0, "sd": 0.006, "likelihood_weight": 4}},
        POWER: {"prior": normal},
    }
    path = write_stock(tmp_path_factory.mktemp("penalised"), config, files)
    return scam.fit(scam.load(path).with_changes(changes))


def test_each_penalty_and_prior_has_its_own_spread(penalised_fit):
    found = scam.bootstrap(penalised_fit, replicates=400, **QUIET)
    assert found["runs"]["converged"].all()
    spreads = {
        "first numbers": np.log(parameters(found, "initial.numbers")).std(axis=0).mean(),
        "F": np.diff(np.log(series(found, "full_f")))[:, -1].std(),
        "catchability": parameters(found, "indices.survey.catchability_changes").std(axis=0).mean(),
        "beta": parameters(found, "recruitment.steepness").std(),
        "lognormal": np.log(parameters(found, M_SCALE)).std(),
        "normal": parameters(found, POWER).std(),
    }
    assert list(spreads.values()) == approx([0.005, 0.3, 0.004, 0.01, 0.003, 0.001], rel=0.1)


def test_around_the_fit_a_replicate_without_error_is_the_fit(penalised_fit):
    """With centres left at zero, the gradient there would be that of the penalties."""
    still = SimpleNamespace(standard_normal=lambda shape=(): np.zeros(shape))
    still.beta = lambda a, b: (a - 1) / (a + b - 2)
    problem, outputs = penalised_fit.problem, penalised_fit.outputs
    data = randomising.recentred(problem.model, randomising.basis(penalised_fit, True), still)
    exact = {
        name: each._replace(values=outputs["predicted"][name])
        for name, each in data.observed.items()
    }
    data = data._replace(observed=exact)
    value, slopes = objective_of(with_data(problem, data)).gradient(
        penalised_fit.optimum.search.vector
    )
    assert np.isfinite(value) and slopes[problem.model.parameters.free] == approx(0, abs=1e-6)


def recentred(assessment, count, before=None):
    model = build_problem(assessment).model
    priors = build_problem(before or assessment).model.data.priors
    basis, generator = randomising.Basis(None, priors, None, None), np.random.default_rng(1)
    return [randomising.recentred(model, basis, generator) for _ in range(count)]


def test_lead_in_years_are_drawn_and_peeled_years_are_not(toy):
    changes = {"initial.lead_in_years": 3, "recruitment.first_year_sigma": 0.01, "years.last": 2018}
    centres = [
        data.processes["recruitment"].centre for data in recentred(toy.with_changes(changes), 1000)
    ]
    assert np.std(centres, axis=0) == approx([0.01, *[0.4] * 20, 0, 0], rel=0.1)


def test_a_skewed_betas_peak_has_that_distribution(toy):
    """A mean of 0.8 and an SD of 0.2 make Beta(2.4, 0.6), which has no peak of its own."""
    prior = {"distribution": "beta", "mean": 0.8, "sd": 0.2}
    each = recentred(toy.with_changes({"recruitment.steepness": {"prior": prior}}), 1000)
    a, b = np.array([data.priors[0][:2, 0] for data in each]).T
    assert stats.kstest((a - 1) / (a + b - 2), stats.beta(2.4, 0.6).cdf).pvalue > 0.01


def test_a_hollow_beta_is_named_and_left(toy):
    prior = {"distribution": "beta", "mean": 0.5, "sd": 0.35}
    hollow = toy.with_changes({"recruitment.steepness": {"prior": prior}})
    model = build_problem(hollow).model
    (at,) = randomising.priors_without_centre(model)
    assert model.parameters.names[at] == "recruitment.steepness"
    assert (recentred(hollow, 1)[0].priors[0] == model.data.priors[0]).all()


def test_a_centre_that_the_user_redraws_is_not_drawn_twice(toy):
    base = toy.with_changes({M_SCALE: {"prior": {"median": 1.0, "sd": 0.2}}})
    (data,) = recentred(base.with_changes({f"{M_SCALE}.prior.median": 1.1}), 1, base)
    assert data.priors[0][0, 0] == np.log(1.1)


@pytest.mark.parametrize(("sigma", "error", "highest"), [(0.4, 40**-0.5, 0.545), (0.02, 20, 0.230)])
def test_an_estimated_sigma_is_drawn_with_its_error(toy, sigma, error, highest):
    """From 20 known deviations the 97.5% point is 0.4 exp(1.96 / sqrt(40)).

    The second sigma is lost in a noise variance of 0.0004 (20 sqrt(40) - 1) = 0.0502. The log of
    their sum has an SD of sqrt(2 / 20), and 48% of it is above the bound, so the point is at
    z = 2.25: sqrt(0.0506 exp(2.25 * 0.316) - 0.0502) = 0.230, not the bound of 5.
    """
    model = build_problem(toy.with_changes({"recruitment.sigma": {"start": sigma}})).model
    table, generator = model.parameters, np.random.default_rng(1)
    errors, at = np.full(len(table.names), error), table.slices["sigma"].start
    found = [
        randomising.drawn_dispersions(model, table.start, errors, generator) for _ in range(4000)
    ]
    assert np.percentile(np.exp([each[at] for each in found]), 97.5) == approx(highest, rel=0.04)


@pytest.mark.slow
def test_estimated_dispersions_are_not_doubled(blind):
    """Estimated again in each replicate, sigma would be sqrt(2) times too high, and theta low."""
    ages = "indices.survey.age_composition"
    changes = {
        "recruitment.sigma": {"start": 0.5},
        f"{ages}.likelihood": "dirichlet_multinomial",
        f"{ages}.sample_size": 1000,
    }
    fit = scam.fit(blind.with_changes(changes))
    found, table = (
        scam.bootstrap(fit, replicates=40, **QUIET),
        fit.parameters.set_index("parameter"),
    )
    assert found["runs"]["converged"].all()
    for name in ("recruitment.sigma", f"{ages}.theta"):
        z = (parameters(found, name) - table["estimate"][name]) / table["se"][name]
        assert np.median(z) == approx(0, abs=0.6) and z.std() == approx(1, rel=0.35)
    standardised = series(found, "recruitment_deviation")[:, -1:] / parameters(
        found, "recruitment.sigma"
    )
    assert standardised.std() == approx(1, rel=0.35)


@pytest.mark.slow
def test_deviations_that_sum_to_zero_spread_as_the_hessian_says(blind):
    fit = scam.fit(
        blind.with_changes({"recruitment.sum_to_zero": True, "initial.lead_in_years": 3})
    )
    found = scam.bootstrap(fit, replicates=400, around="fitted", **QUIET)
    ours, theirs = (
        table.query("quantity == 'recruitment_deviation'")
        for table in (found["bootstrap_timeseries"], fit.timeseries)
    )
    assert ours["se"].tolist() == approx(theirs["se"].tolist(), rel=0.15)
    assert ours["estimate"].tolist() == approx(theirs["estimate"].tolist(), abs=0.08)


def test_data_that_a_weight_doubts_are_named(toy):
    fit = scam.fit(toy.with_changes({"indices.survey.likelihood_weight": 0.25}))
    (warning,) = scam.bootstrap(fit, replicates=2, **QUIET).warnings
    assert "survey" in warning and "likelihood_weight" in warning


def test_a_summary_counts_the_draws_behind_each_row(toy_fit):
    ratio = np.array([0.5, 1.5, 2.5, np.nan, np.inf])
    values = dict.fromkeys(RATIOS, ratio) | {"msy": np.arange(5.0)}
    values |= {
        "spawning_over_limit": ratio * np.nan,
        "annual_f_over_limit": np.tile(ratio, (20, 1)).T,
    }
    found = ensembles.summarise(toy_fit, values, "any")
    points = found["any_reference_points"].set_index("quantity")
    names = ["msy", "f_over_limit", "probability_f_above_limit", "spawning_over_limit"]
    assert points["draws"][names].tolist() == [5, 3, 3, 0]
    assert points["estimate"][names[:3]].tolist() == approx([2, 1.5, 2 / 3])
    assert (found["any_timeseries"]["draws"] == 3).all()
    said = ensembles.status_line(found["any_reference_points"])
    assert "above 1 in 2 of the 3 draws" in said and "does not exist in 5 of 5 draws" in said
