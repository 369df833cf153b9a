"""The bootstrap and the self-test of state-space fits."""

import numpy as np
import pytest
import state_space_stock as toy

import scam
from scam.analyses.self_test import recovery
from scam.estimation.runtime import compiled
from scam.estimation.runtime.threads import blas_threads_for
from scam.fitting.problem import build_problem
from scam.fitting.refits import batch, joint_refit, randomising, spreads, state_draws
from scam.fitting.refits.replicates import holding
from scam.fitting.search import search_directly
from scam.report import render_page

slow = pytest.mark.slow
F = "fleets.trawl.fishing_mortality.at_age"
CATCH_SD = "fleets.trawl.landings.errors.sd"


def vector_of(problem, values):
    """The simulated stock's true states, with these parameters and start values for the rest."""
    table, stock = problem.model.parameters, toy.simulate()
    natural = table.natural(table.start)
    natural[table.is_state] = np.column_stack([stock.numbers, stock.f[:, :-1]]).ravel()
    natural[[table.names.index(name) for name in values]] = list(values.values())
    return table.searched(natural)


def run_forwards(problem, vector, noise):
    model = problem.model
    return compiled.call(state_draws.running, model.structure, vector, noise, model.data)


def drawn_parameters(ensemble, name):
    at = list(ensemble.draws.coordinates["parameter"]).index(name)
    return ensemble.draws.groups["posterior"]["parameters"][1][0, :, at]


def test_each_replicate_is_compared_with_its_own_truth():
    # With a CV of 0.1 an interval runs from 0.822 to 1.217 times its estimate.
    truth, estimate = np.array([[10, 100, 1000, np.nan], [11, 100, 1300, 5.0]])[:, :, None]
    found = recovery(truth, estimate, 0.1 * estimate).loc[0]
    columns = ["truth", "lower_truth", "upper_truth", "bias", "coverage", "replicates"]
    assert list(found[columns]) == pytest.approx([100, 14.5, 955, 0.4 / 3, 2 / 3, 3])
    assert "lower_truth" not in recovery(np.ones(1), estimate, estimate)


@slow
def test_the_simulators_random_numbers_give_the_simulators_stock(state_space):
    problem, generator = build_problem(state_space), np.random.default_rng(1)
    truth, is_state = vector_of(problem, toy.PARAMETERS), problem.model.parameters.is_state
    # Each year it draws four steps of F, and then five deviations of numbers.
    noise = np.vstack([np.ones(9), np.roll(generator.standard_normal((29, 9)), 5, axis=1)])
    start = truth.copy()
    start[np.flatnonzero(is_state)[9:]] = 0.0
    np.testing.assert_allclose(run_forwards(problem, start, noise), truth, atol=1e-9)


@slow
@pytest.mark.parametrize("lag", [0, 2])
def test_a_new_stock_has_the_innovations_that_were_drawn(state_space, lag):
    changes = {
        "recruitment": {"curve": "beverton_holt", "lag": lag, "unfished_recruits": 2000},
        f"{F}.form": "separable",
        f"{F}.correlation": None,
    }
    model = (problem := build_problem(state_space.with_changes(changes))).model
    start = vector_of(problem, {"recruitment.sigma": 0.3, f"{F}.level.drift": -0.6})
    noise = np.random.default_rng(2).standard_normal((30, 9))
    vector = run_forwards(problem, start, noise)
    found = compiled.call(randomising.innovations, model.structure, vector, model.data)
    found = np.column_stack([found["recruitment"] / 0.3, found["survival"], found["F at age"]])
    np.testing.assert_allclose(found[1:], noise[1:], atol=1e-8)
    np.testing.assert_array_equal(vector[: -29 * 9], start[: -29 * 9])


def resampled_logs(problem, values, count=3000):
    """The log errors of so many replicates, (count, years, cells), and the last replicate."""
    vector, generator = vector_of(problem, values), np.random.default_rng(3)
    source = state_draws.Source(vector, np.zeros(0), None, (), "observed")
    with blas_threads_for(1):
        drawn = [state_draws.resampled(problem, source, generator)[0] for _ in range(count)]
    values = np.array([each.model.data.measured.values for each in drawn])
    return np.log(values / problem.model.data.measured.values), drawn[-1]


@slow
def test_observations_are_drawn_with_their_spread_and_correlation(state_space):
    errors, last = resampled_logs(build_problem(state_space), toy.PARAMETERS)
    expected = [toy.CATCH_SD] * 5 + [toy.SURVEY_SD] * 5 + [toy.EGGS_SD]
    np.testing.assert_allclose(errors[:, 0].std(axis=0), expected, rtol=0.05)
    correlation, gaps = np.eye(11), np.abs(np.arange(5)[:, None] - np.arange(5))
    correlation[5:10, 5:10] = 0.5**gaps
    np.testing.assert_allclose(np.corrcoef(errors[:, 0].T), correlation, atol=0.06)
    # Across the survey's blank at age 2 in row 21, and from one year to the next.
    assert np.corrcoef(errors[:, 21, 5], errors[:, 21, 7])[0, 1] == pytest.approx(0.25, abs=0.06)
    assert np.corrcoef(errors[:, 0, 5], errors[:, 1, 5])[0, 1] == pytest.approx(0, abs=0.06)
    blank = {(row, 5 + column) for row, column in toy.MISSING} | {(29, age) for age in range(5)}
    assert set(zip(*np.nonzero(~errors.any(axis=0)), strict=True)) == blank
    assert set(zip(*np.nonzero(last.model.data.measured.weight == 0), strict=True)) == blank


@slow
def test_weights_links_and_loadings_are_drawn_too(tmp_path):
    config, stock = toy.toy_config(), toy.simulate()
    files = toy.tables(stock)
    files["weights.csv"] = [files["survey.csv"][0], [1991, 4, "", "", "", 0.25]]
    config["fleets"]["trawl"]["landings"]["errors"] = {"variance_link": ["ages 1-5"]}
    config["indices"]["survey"]["errors"] = {
        "correlation": "unstructured",
        "loadings": [1.0, *[0.0] * 9],
        "weights": "weights.csv",
    }
    problem = build_problem(scam.load(toy.write_stock(tmp_path, config, files)))
    (link,) = (name for name in problem.model.parameters.names if "variance_link" in name)
    errors, last = resampled_logs(
        problem, {CATCH_SD: 2, link: 0.5, "indices.survey.errors.sd": 0.2}
    )
    linked = np.log(1 + 2 * stock.catch[0] ** -0.5) ** 0.5
    expected = [*linked, 0.1, 0.2, 0.2, 0.2, 0.4]
    np.testing.assert_allclose(errors[:, 0, :10].std(axis=0), expected, rtol=0.05)
    assert np.corrcoef(errors[:, 0, 5:8].T)[0] == pytest.approx([1, 0.5**0.5, 0], abs=0.06)
    # The refit holds each linked variance at the value that it was drawn with.
    held = last.model.data.measured
    np.testing.assert_allclose(np.exp(held.given_log_sd[0, :5]), linked)
    assert not held.linked.any() and not held.estimated[0, :5].any()


@slow
def test_well_known_variances_are_drawn_as_the_hessian_has_them(state_space_fit):
    found, generator = spreads.profiled(state_space_fit), np.random.default_rng(4)
    table = state_space_fit.problem.model.parameters
    assert {table.names[at] for at in found.positions} == set(toy.PARAMETERS)
    names = ["recruitment.sigma", "survival.sd", f"{F}.sd", CATCH_SD]
    draws = [found.draw(generator) for _ in range(4000)]
    logs = np.array([[each[table.names.index(name)] for name in names] for each in draws])
    estimate = state_space_fit.parameters.set_index("parameter")["estimate"][names].to_numpy()
    covariance = state_space_fit.covariance.loc[names, names].to_numpy()
    se = covariance.diagonal() ** 0.5
    np.testing.assert_allclose(np.exp(np.median(logs, axis=0)), estimate, rtol=0.02)
    np.testing.assert_allclose(logs.std(axis=0), se / estimate, rtol=0.15)
    np.testing.assert_allclose(np.corrcoef(logs.T), covariance / np.outer(se, se), atol=0.06)


@pytest.fixture(scope="module")
def bounded_fit(tmp_path_factory):
    """A stock whose catch has no error, so that its sd is estimated on its bound."""
    stock = toy.simulate(2)
    stock.observed_catch = stock.catch[:-1]
    fit = scam.fit(toy.write_stock(tmp_path_factory.mktemp("exact"), files=toy.tables(stock)))
    assert fit.converged and CATCH_SD in fit.summary["on_bound"]
    return fit


@slow
def test_a_variance_on_its_bound_is_drawn_as_far_as_the_data_allow(bounded_fit):
    found, generator = spreads.profiled(bounded_fit), np.random.default_rng(5)
    at = bounded_fit.problem.model.parameters.names.index(CATCH_SD)
    drawn = np.exp([found.draw(generator)[at] for _ in range(4000)])
    assert np.isclose(drawn, 0.001).mean() == pytest.approx(0.5, abs=0.03)
    # A likelihood ratio test at 5% just rejects the end of their 95% interval.
    end = float(np.quantile(drawn, 0.975))
    held = scam.fit(bounded_fit.assessment.with_changes({CATCH_SD: end}))
    assert 2 * (held.objective - bounded_fit.objective) == pytest.approx(3.84, abs=0.8)


@slow
def test_a_replicate_without_errors_is_the_base_fit(state_space_fit):
    problem, vector = state_space_fit.problem, state_space_fit.optimum.search.vector
    held = spreads.held_positions(problem.model.parameters)
    problem = holding(problem, dict(zip(held, vector[held], strict=True)))
    start = vector + 0.3 * problem.model.parameters.free
    tilt = state_draws.source_of(state_space_fit, "observed", True).tilt
    found = joint_refit.refit_jointly(problem, start, tilt)
    assert found.convergence.converged
    np.testing.assert_allclose(found.search.vector, vector, atol=1e-4)
    # Its Hessian has no Laplace correction, which matters little once the variances are held.
    errors = search_directly(problem, vector).convergence.precision.errors
    own = found.convergence.precision.errors
    np.testing.assert_allclose(own, errors[: len(own)], rtol=0.05)


def against_hessian(fit, ensemble):
    """The mean ratio of standard errors, and the mean shift in them, over the main series."""
    both = fit.timeseries.merge(ensemble["bootstrap_timeseries"], on=["year", "quantity"])
    both = both[both["quantity"].isin(["spawning_output", "mean_f", "recruits"])]
    shift = (both["estimate_y"] - both["estimate_x"]) / both["se_x"]
    return (both["se_y"] / both["se_x"]).mean(), shift.abs().mean()


@slow
@pytest.mark.parametrize("around", ["observed", "fitted"])
def test_the_bootstrap_has_the_hessians_spread(state_space_fit, around):
    found = scam.bootstrap(state_space_fit, replicates=80, around=around, progress=False)
    assert found["runs"]["converged"].all() and not found.warnings
    ratio, shift = against_hessian(state_space_fit, found)
    assert ratio == pytest.approx(1, abs=0.1) and shift < 0.25
    # Had the refits estimated it, the added scatter would have made it 40% larger.
    drawn = drawn_parameters(found, "indices.survey.errors.sd")
    row = state_space_fit.parameters.set_index("parameter").loc["indices.survey.errors.sd"]
    assert drawn.mean() == pytest.approx(row["estimate"], rel=0.05)
    assert drawn.std() == pytest.approx(row["se"], rel=0.3)
    last = found.draws.groups["posterior"]["recruits"][1][0, :, -1]
    np.testing.assert_allclose(drawn_parameters(found, "numbers[2020, age 1]"), last)


@slow
def test_data_only_is_narrower_and_says_so(state_space_fit):
    found = scam.bootstrap(state_space_fit, replicates=40, resample="data_only", progress=False)
    assert against_hessian(state_space_fit, found)[0] < 0.85
    assert np.ptp(drawn_parameters(found, "survival.sd")) == 0
    assert "deviations of survival" in found.warnings[0] and "variances" in found.warnings[0]


@slow
@pytest.mark.parametrize("around", ["observed", "fitted"])
def test_fixed_inputs_are_redrawn(state_space_fit, around):
    redraw = {"biology.natural_mortality_scale": {"uniform": [0.3, 3]}}
    options = {"replicates": 12, "around": around, "progress": False}
    found = scam.bootstrap(state_space_fit, redraw=redraw, **options)
    scale = drawn_parameters(found, "biology.natural_mortality_scale")
    recruits = found.draws.groups["posterior"]["recruits"][1][0].mean(axis=1)
    assert len(scale) == 12 and np.corrcoef(scale, np.log(recruits))[0, 1] > 0.9


@slow
def test_a_fixed_variance_can_be_redrawn(state_space):
    fit = scam.fit(state_space.with_changes({"recruitment.sigma": 0.3, "years.last": 2017}))
    redraw = {"recruitment.sigma": {"uniform": [0.4, 0.6]}}
    found = scam.bootstrap(fit, replicates=3, redraw=redraw, progress=False)
    given = found.draws.groups["sample_stats"]["redrawn recruitment.sigma"][1][0]
    assert len(given) == 3 and drawn_parameters(found, "recruitment.sigma") == pytest.approx(given)
    assert scam.self_test(fit, replicates=2, progress=False)["runs"]["converged"].all()


@slow
def test_a_fit_with_every_variance_fixed_draws_the_rest(state_space):
    fit = scam.fit(state_space.with_changes(toy.PARAMETERS))
    found = scam.bootstrap(fit, replicates=3, progress=False)
    assert found["runs"]["converged"].all() and "variances" not in repr(found)
    assert drawn_parameters(found, "survival.sd") == pytest.approx(toy.SURVIVAL_SD)


@slow
def test_the_self_test_recovers_new_stocks(state_space_fit):
    found = scam.self_test(state_space_fit, replicates=40, progress=False)
    table = found["self_test"].set_index("quantity").loc[["f_terminal", "spawning_terminal"]]
    assert (table["bias"].abs() < 0.08).all() and (table["coverage"] > 0.8).all()
    assert (table["upper_truth"] > 4 * table["lower_truth"]).all()
    series = found["self_test_timeseries"].merge(state_space_fit.timeseries)
    first = series[series["year"] == 1991]
    np.testing.assert_allclose(first["lower_truth"], first["estimate"])
    assert len(series) == 150 and series["coverage"].mean() == pytest.approx(0.94, abs=0.04)
    counts = found.estimates.set_index("quantity")["estimate"]
    assert counts["on_bound"] == found["runs"]["note"].str.startswith("on a bound").sum() > 0
    assert "its own truth" in repr(found) and "errors.distance in" in repr(found)
    page = render_page(scam.Results.of(state_space_fit, found))
    assert "Median truth" in page and "each against its own truth" in page


@slow
def test_a_variance_on_its_bound_is_estimated_afresh(bounded_fit):
    found = scam.self_test(bounded_fit, replicates=10, progress=False)
    assert found["runs"]["converged"].all()
    assert 0 < found["runs"]["note"].str.contains(CATCH_SD).sum() < 10


@slow
def test_stocks_that_wander_too_far_are_drawn_again_and_counted(state_space_fit, monkeypatch):
    monkeypatch.setattr(state_draws, "WIDEST_RECRUITS", 1.1)
    found = scam.self_test(state_space_fit, replicates=5, progress=False)
    truths = found["self_test_timeseries"].query("quantity == 'recruits'")
    fitted = state_space_fit.timeseries.query("quantity == 'recruits'")["estimate"]
    assert fitted.min() / 1.1 < truths["lower_truth"].min()
    assert truths["upper_truth"].max() < fitted.max() * 1.1
    assert found.estimates.set_index("quantity")["estimate"]["set_aside"] > 5
    assert "drawn again" in repr(found) and any("seldom makes" in text for text in found.warnings)
    monkeypatch.setattr(state_draws, "WIDEST_F", 0.01)
    found = scam.self_test(state_space_fit, replicates=2, progress=False)
    assert "2 of 2 fits failed" in found.warnings[0] and "wandered too far" in found.warnings[0]


@slow
def test_a_stock_that_cannot_be_drawn_costs_no_other(state_space_fit, monkeypatch):
    makers = iter([lambda *_: None, state_draws.new_stock, state_draws.new_stock])
    monkeypatch.setattr(state_draws, "new_stock", lambda *given: next(makers)(*given))
    found = scam.self_test(state_space_fit, replicates=3, progress=False)
    assert list(found["runs"]["converged"]) == [False, True, True]
    assert found["self_test"].set_index("quantity")["replicates"]["f_terminal"] == 2


@slow
def test_checkpoints_and_workers_give_the_same_draws(state_space_fit, tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    def objectives(analysis, replicates, **options):
        found = analysis(state_space_fit, replicates=replicates, progress=False, **options)
        return found["runs"]["objective"].to_numpy()

    analyses = {scam.bootstrap: 12, scam.self_test: 3}
    here = [objectives(*each, checkpoints=tmp_path) for each in analyses.items()]
    assert np.isfinite(np.concatenate(here)).all()
    assert not np.isclose(objectives(scam.bootstrap, 2, seed=9), here[0][:2]).any()
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **local) as cluster, Client(cluster) as client:
        for each, expected in zip(analyses.items(), here, strict=True):
            np.testing.assert_array_equal(objectives(*each, scheduler=client), expected)
    monkeypatch.delattr(batch, "_attempt")  # so that nothing can be refitted
    for each, expected in zip(analyses.items(), here, strict=True):
        np.testing.assert_array_equal(objectives(*each, checkpoints=tmp_path), expected)
