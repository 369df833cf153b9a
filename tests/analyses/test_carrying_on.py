"""Projections, hindcasts and residuals of a model with compositions, survival and a covariate."""

import numpy as np
import pytest
import varying_stock as toy
from pytest import approx
from scipy import linalg

import scam
from scam.fitting.linear_steps import filtered

X, M = "covariates.temperature", "biology.natural_mortality_deviations"
RESTING = {"rest": {"f": 0}}


def estimates(fit):
    return dict(zip(fit.parameters["parameter"], fit.parameters["estimate"], strict=True))


def deterministic(fit, quantity, **options):
    found = scam.projection(fit, years=4, scenarios=RESTING, uncertainty="none", **options)
    rows = found["projection_timeseries"]
    return rows["estimate"][rows["quantity"] == quantity].to_numpy()


def survivors(numbers, z):
    alive = numbers * np.exp(-z)
    return np.array([*alive[:3], alive[3] + alive[4]])


def last_year(fit):
    """Numbers, Z and the deviations of survival in 2020."""
    n, f, m = (
        fit.arrays[name][1] for name in ("numbers", "fishing_mortality", "natural_mortality")
    )
    return n[-1], f[-1] + m[-1], np.log(n[-1, 1:] / survivors(n[-2], f[-2] + m[-2]))


def test_a_kalman_filter_gives_the_residuals_of_the_whole_covariance():
    generator = np.random.default_rng(0)
    slopes, residuals = generator.normal(size=(7, 3)), generator.normal(size=7)
    mean, prior = generator.normal(size=3), np.diag([1.0, 2.0, 0.5])
    root = np.linalg.cholesky(np.eye(7) + slopes @ prior @ slopes.T)
    found = np.hstack(
        list(filtered(np.split(residuals, [2, 3]), np.split(slopes, [2, 3]), mean, prior**0.5))
    )
    assert found[0] == approx(linalg.solve_triangular(root, residuals + slopes @ mean, lower=True))
    assert found[1] == approx(root.diagonal())


def test_the_filter_keeps_its_digits_under_a_prior_far_wider_than_the_data():
    """After k sharp readings of one unknown, the next has the variance 1 + 1 / k."""
    steps = filtered([np.zeros(1)] * 5, [np.full((1, 1), 1e4)] * 5, np.zeros(1), np.eye(1) * 1e5)
    assert [sd.item() ** 2 for _, sd in steps][1:] == approx([2, 3 / 2, 4 / 3, 5 / 4], rel=1e-5)


@pytest.mark.slow
def test_the_covariate_is_carried_forward_or_given(varying_fit):
    p = estimates(varying_fit)
    level, rho = p[f"{X}.level"], p[f"{X}.year_correlation"]

    def recruits(values):
        slope = p[f"{X}.recruitment.slope"]
        return p["recruitment.unfished_recruits"] * np.exp(slope * (np.array(values) - 10))

    # It acts a year later, and is observed in 2021.
    carried = [p[f"{X}[2020]"], *(level + rho ** np.arange(3) * (p[f"{X}[2021]"] - level))]
    assert deterministic(varying_fit, "recruits") == approx(recruits(carried))
    given = deterministic(varying_fit, "recruits", covariates={"temperature": [12, 9]})
    assert given == approx(recruits([carried[0], 12, 9, 9]))
    # Reference points take the last year's conditions.
    assert float(varying_fit.curve.unfished_recruits) == approx(recruits(p[f"{X}[2019]"]))


@pytest.mark.slow
def test_the_last_deviations_of_survival_fade(varying_fit):
    (numbers, z, deviations), wanted = last_year(varying_fit), []
    rho = estimates(varying_fit)["survival.year_correlation"]
    for ahead, recruits in enumerate(deterministic(varying_fit, "recruits"), 1):
        numbers = np.append(recruits, survivors(numbers, z) * np.exp(rho**ahead * deviations))
        wanted.append(numbers @ (toy.MATURITY * toy.WEIGHT))
        z = toy.M
    assert deterministic(varying_fit, "spawning_output") == approx(wanted)


@pytest.mark.slow
def test_far_ahead_recruits_vary_with_the_covariate_and_their_own_sigma(varying_fit):
    found = scam.projection(varying_fit, years=10, scenarios=RESTING, draws=4000)
    rows = found["projection_timeseries"].query("quantity == 'recruits'").iloc[-1]
    p = estimates(varying_fit)
    of_covariate = (p[f"{X}.recruitment.slope"] * p[f"{X}.process_sd"]) ** 2 / (
        1 - p[f"{X}.year_correlation"] ** 2
    )
    sd = np.sqrt(of_covariate + p["recruitment.sigma"] ** 2)
    # The parameters' own errors add a little.
    assert sd < np.log(rows["upper"] / rows["lower"]) / 3.92 < 1.2 * sd


@pytest.mark.slow
def test_mortality_and_correlated_recruits_carry_on(varying):
    changes = {
        M: {"shared": True, "sd": 0.2, "year_correlation": 0.7},
        f"{X}.natural_mortality": {"lag": 2, "slope": 0.1},
        f"{X}.recruitment": None,
        "survival.year_correlation": None,
        "recruitment": {"year_correlation": 0.6, "bias_correction": True},
    }
    p = estimates(fit := scam.fit(varying.with_changes(changes)))
    (numbers, z, _), ahead, wanted = last_year(fit), np.arange(1, 5), []
    variance, mean = p["recruitment.sigma"] ** 2 / (1 - 0.6**2), p["recruitment.unfished_recruits"]
    last = np.log(numbers[0] / mean) + variance / 2
    # The mean of a lognormal, given the last year's deviation.
    recruits = mean * np.exp(0.6**ahead * last - variance / 2 + variance * (1 - 0.36**ahead) / 2)
    given = {"covariates": {"temperature": 12}}
    assert deterministic(fit, "recruits", **given) == approx(recruits)
    warmth = np.array([p[f"{X}[2019]"], p[f"{X}[2020]"], 12, 12]) - 10
    for own, natural in zip(
        recruits, toy.M * np.exp(0.7**ahead * p[f"{M}[2020]"] + 0.1 * warmth), strict=True
    ):
        numbers, z = np.append(own, survivors(numbers, z)), natural
        wanted.append(numbers @ (toy.MATURITY * toy.WEIGHT))
    assert deterministic(fit, "spawning_output", **given) == approx(wanted)


@pytest.mark.slow
def test_a_hindcast_is_the_peel_one_year_on(varying, varying_fit):
    from scipy.optimize import brentq

    p = estimates(peel := scam.fit(varying.with_changes({"years.last": 2019})))
    # The peel loses the covariate's last year too.
    assert f"{X}[2020]" in p and f"{X}[2021]" not in p
    numbers, z, deviations = last_year(peel)
    recruits = p["recruitment.unfished_recruits"] * np.exp(
        p[f"{X}.recruitment.slope"] * (p[f"{X}[2019]"] - 10)
    )
    numbers = np.append(
        recruits, survivors(numbers, z) * np.exp(p["survival.year_correlation"] * deviations)
    )
    selectivity = np.array([p[f"fleets.trawl.selectivity.0.values[age {age}]"] for age in toy.AGES])

    def excess(f):
        z = f * selectivity + toy.M
        return (
            numbers * f * selectivity / z * -np.expm1(-z) @ toy.WEIGHT - toy.simulate().landings[-1]
        )

    z = brentq(excess, 0.01, 5) * selectivity + toy.M
    forecast = scam.hindcast(varying_fit, peels=1, progress=False)["hindcast_forecasts"]["forecast"]
    assert forecast.item() == approx(
        p["indices.survey.catchability"] * numbers @ np.exp(-z / 2), rel=1e-5
    )


@pytest.mark.slow
def test_residuals_are_standard_normal_where_those_at_the_mode_are_not(tmp_path):
    steps, at_mode = [], []
    for seed in range(8):
        fit = scam.fit(toy.write_stock(tmp_path / str(seed), files=toy.tables(toy.simulate(seed))))
        steps.append(scam.residuals(fit, progress=False)["residuals_one_step"].query("counts"))
        at_mode += [each.residuals.ravel() for each in fit.observed() if each.ages is not None]
    for kind in ("index", "index ages", "landings ages"):
        own = np.concatenate([rows["residual"][rows["kind"] == kind] for rows in steps])
        assert abs(own.mean()) < 3 * len(own) ** -0.5 and 0.87 < own.std() < 1.15, kind
    assert np.nanstd(np.concatenate(at_mode)) < 0.85
