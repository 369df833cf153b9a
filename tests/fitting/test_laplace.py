import numpy as np
import pytest
from scipy import optimize

import scam
from scam.fitting.search import find_optimum, objective_of

ESTIMATED = {"recruitment.sigma": {"start": 0.6}}


def sigma_of(fit):
    return fit.parameters.set_index("parameter").loc["recruitment.sigma"]


@pytest.fixture(scope="module")
def integrated(toy):
    return scam.fit(toy.with_changes(ESTIMATED))


# From the task "laplace" of benchmarks/peer.R, which is TMB with random = "log_recruits". For 2000
# its data were cut short there, while scam masks the later years.
@pytest.mark.parametrize(
    ("last", "objective", "sigma", "spawning"),
    [
        (2004, 767.064883, (0.3906436, 0.0429441), (64.037871, 4.820807)),
        (2000, 612.610310, (0.4138819, 0.0476593), (141.920748, 10.283067)),
    ],
)
def test_the_2007_model_agrees_with_tmb(published_fit, last, objective, sigma, spawning):
    fit = scam.fit(published_fit.assessment.with_changes({**ESTIMATED, "years.last": last}))
    assert fit.converged
    assert fit.objective == pytest.approx(objective, abs=1e-3)
    assert sum(fit.components.values()) == pytest.approx(fit.objective)
    terminal = fit.reference_points.set_index("quantity").loc["spawning_terminal"]
    for row, expected in [(sigma_of(fit), sigma), (terminal, spawning)]:
        assert (row["estimate"], row["se"]) == pytest.approx(expected, rel=1e-3)


def test_the_integral_is_over_deviations_when_the_first_year_is_not_tied(integrated):
    joint, vector = objective_of(integrated.problem), integrated.optimum.search.vector
    years = len(integrated.problem.model.stock.years)

    def deviations(log_recruits):
        return joint.predictions(np.append(log_recruits, vector[years:]))["deviations"]

    change = np.linalg.inv(optimize.approx_fprime(vector[:years], deviations, 1e-7))
    hessian = change.T @ joint.hessian(vector)[:years, :years] @ change
    assert abs(np.linalg.slogdet(change)[1]) > 0.05
    expected = joint.gradient(vector)[0] + np.linalg.slogdet(hessian)[1] / 2
    assert integrated.objective == pytest.approx(expected, abs=1e-5)


def test_the_profile_of_sigma_has_the_curvature_of_its_standard_error(toy, integrated):
    sigma, rises = sigma_of(integrated), []
    for step in (-0.02, 0.02):
        held = {"sigma": float(sigma["estimate"] * np.exp(step)), "random_effects": True}
        fit = scam.fit(toy.with_changes({"recruitment": held}), start=integrated)
        rises.append(fit.objective - integrated.objective)
    assert rises[0] == pytest.approx(rises[1], rel=0.05)
    assert 0.02 / np.sqrt(sum(rises)) == pytest.approx(sigma["se"] / sigma["estimate"], rel=1e-3)
    simulated = 0.4 * np.random.default_rng(1).standard_normal(19)  # the toy's own deviations
    assert sigma["estimate"] == pytest.approx(np.sqrt(np.mean(simulated**2)), abs=sigma["se"])


def test_sigma_on_a_bound_is_held_there(toy):
    fit = scam.fit(toy.with_changes({"recruitment.sigma": {"bounds": [0.05, 0.1]}}))
    assert fit.converged
    assert sigma_of(fit)["status"] == "on upper bound"


def test_a_search_that_stops_short_is_marked_and_a_lower_optimum_is_kept(toy, integrated):
    short = {"maximum_iterations": 1, "gradient_tolerance": 1e-13, "search": "direct"}
    fit = scam.fit(toy.with_changes({**ESTIMATED, "estimation": short}))
    assert not fit.converged
    assert fit.reference_points["se"].isna().all()
    assert find_optimum(fit.problem, best=integrated.optimum).search is integrated.optimum.search
