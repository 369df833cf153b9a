"""The Hessian's draws near a bound: within it, and with the other parameters undisturbed."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import scam
from scam.config.analyses.projection import Projection
from scam.estimation.precision import Precision
from scam.fitting.ahead.futures import starting_draws
from scam.fitting.ahead.parameters import from_hessian

AGE_50 = "fleets.trawl.selectivity.0.age_50"


def drawn(fit, count=4000):
    warnings = []
    chunks = from_hessian(fit, count, np.random.default_rng(1), warnings)
    return np.concatenate([chunk.vectors for chunk in chunks]), warnings


def with_bound(fit, name, errors_away):
    """The same fit, with an upper bound so many standard errors above one estimate."""
    model, at = fit.problem.model, fit.problem.model.parameters.names.index(name)
    upper, error = model.parameters.upper.copy(), fit.optimum.convergence.precision.errors[at]
    upper[at] = fit.optimum.search.vector[at] + errors_away * error
    model = replace(model, parameters=replace(model.parameters, upper=upper))
    return replace(fit, problem=replace(fit.problem, model=model))


def test_draws_that_cross_no_bound_are_plain_normal_ones(toy_fit):
    vectors, warnings = drawn(toy_fit, 100)
    normal = np.random.default_rng(1).standard_normal(vectors.shape)
    expected = (
        toy_fit.optimum.search.vector + normal @ toy_fit.optimum.convergence.precision.factor.T
    )
    assert vectors == approx(expected, rel=1e-12) and warnings == []


def test_a_bound_leaves_a_correlated_parameter_as_the_hessian_has_it(toy_fit):
    """Drawing again would move the second mean by -0.9 sqrt(2 / pi), and cut its SD to 0.70."""
    names, centre = toy_fit.problem.model.parameters.names, toy_fit.optimum.search.vector
    pair = [names.index(AGE_50), names.index("indices.survey.catchability")]
    factor = np.zeros((len(names), len(names)))
    factor[pair, :2] = 0.1 * np.linalg.cholesky([[1, 0.9], [0.9, 1]])
    optimum = replace(
        toy_fit.optimum,
        convergence=replace(toy_fit.optimum.convergence, precision=Precision(factor)),
    )
    vectors, _ = drawn(with_bound(replace(toy_fit, optimum=optimum), AGE_50, 1e-9))
    bounded, other = ((vectors - centre)[:, pair] / 0.1).T
    assert (other.mean(), other.std()) == approx((0, 1), abs=0.04)
    assert bounded.max() < 1e-8
    assert np.percentile(bounded, [2.5, 25]) == approx([-1.96, -0.674], abs=0.1)
    assert (np.delete(vectors, pair, axis=1) == np.delete(centre, pair)).all()


def test_only_a_bound_that_the_advice_feels_gives_a_warning(toy_fit):
    """A survey's catchability has no part in a projection, and the last year's F has."""
    last_f = "fleets.trawl.fishing_mortality[2020]"
    unfelt = with_bound(toy_fit, "indices.survey.catchability", 0.1)
    assert drawn(unfelt, 400)[1] == []
    assert drawn(with_bound(toy_fit, last_f, 2.5), 400)[1] == []
    (warning,) = drawn(with_bound(unfelt, last_f, 0.1), 400)[1]
    assert last_f in warning and "f_terminal" in warning and "catchability" not in warning


def test_steepness_keeps_its_median_and_does_not_pile_on_a_bound(toy):
    fit = scam.fit(toy.with_changes({"recruitment.steepness": {"bounds": [0.21, 0.99]}}))
    row = fit.parameters.set_index("parameter").loc["recruitment.steepness"]
    vectors, (warning,) = drawn(fit)
    z = (
        vectors[:, fit.problem.model.parameters.slices["steepness"].start] - row["estimate"]
    ) / row["se"]
    low, high = (np.array([0.21, 0.99]) - row["estimate"]) / row["se"]
    assert (z > 0).mean() == approx(0.5, abs=0.025)
    assert stats.kstest(z[z > 0], stats.truncnorm(0, high).cdf).pvalue > 0.01
    assert stats.kstest(z[z < 0], stats.truncnorm(low, 0).cdf).pvalue > 0.01
    assert "recruitment.steepness" in warning and "msy" in warning


@pytest.mark.slow
@pytest.mark.parametrize(("stock", "warned"), [("witch_flounder", False), ("pollock", True)])
def test_real_stocks_start_their_projections_with_the_delta_methods_errors(
    reference, tmp_path, command, stock, warned
):
    """Most draws of both cross some bound, and pollock's steepness is all but undetermined."""
    assert (
        command("import", reference / "asap3" / stock / f"{stock}.dat", "-o", tmp_path).status == 0
    )
    fit = scam.fit(tmp_path / "config.yaml")
    warnings, settings = [], Projection(years=1)
    chunks = from_hessian(fit, 1000, np.random.default_rng(1), warnings)
    _, found = starting_draws(chunks, settings, np.random.default_rng(2))
    points = fit.reference_points.set_index("quantity")
    for name in ("f_terminal", "spawning_terminal"):
        estimate, se = points.loc[name, ["estimate", "se"]]
        z = np.log(found[name] / estimate) * estimate / se
        assert np.median(z) == approx(0, abs=0.2) and z.std() == approx(1, abs=0.1)
    assert bool(warnings) == warned
