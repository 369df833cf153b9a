"""The logistic-normal, pooled zeros, the saturating Dirichlet-multinomial, and a scale on an sd."""

import numpy as np
import pytest
import stocks
from pytest import approx
from scipy import stats

import scam
from scam.model.distributions import distribution_of
from scam.model.distributions.base import Sample

PREDICTED = np.array([0.05, 0.1, 0.2, 0.3, 0.15, 0.12, 0.08])
OBSERVED = np.array([0, 0.2, 0, 0, 0.5, 0.3, 0])
SEEN = OBSERVED > 0
# Each zero goes to the next older age with fish, and the last to the oldest.
POOLED = np.array([0.15, 0.65, 0.2])
ZEROS = {
    "missing": ({}, PREDICTED[SEEN] / PREDICTED[SEEN].sum()),
    "pooled": ({"pooled": 1.0}, POOLED),
}


def sample(own, observed=OBSERVED, years=1, size=25.0):
    rows = (np.tile(each, (years, 1)) for each in (observed, PREDICTED, size))
    return Sample(*rows, np.ones(years, bool), own)


def density(name, own, observed=OBSERVED):
    """It takes a stack, with an axis in front."""
    one = sample({}, observed)
    stack = Sample(
        *(part[None] for part in one[:4]), {k: np.full((1, 1, 1), v) for k, v in own.items()}
    )
    return float(distribution_of(name).negative_log_density(stack)[0, 0])


@pytest.mark.parametrize("zeros", ZEROS)
@pytest.mark.parametrize("r", [0.0, 0.6])
def test_the_logistic_normal_is_a_normal_of_log_ratios(zeros, r):
    (own, shares), seen = ZEROS[zeros], OBSERVED[SEEN]
    # The two ages that are compared with the oldest lie three years apart.
    covariance = (2 / 5) ** 2 * np.array([[1, r**3], [r**3, 1]])
    normal = stats.multivariate_normal(np.log(shares[:2] / shares[2]), covariance)
    own = {"theta": 2.0, **own, **({"age_correlation": r} if r else {})}
    wanted = np.log(seen).sum() - normal.logpdf(np.log(seen[:2] / seen[2]))
    assert density("logistic_normal", own) == approx(wanted)


def test_a_dirichlet_can_pool_its_zeros():
    wanted = -stats.dirichlet.logpdf(OBSERVED[SEEN], 12 * POOLED)
    assert density("dirichlet", {"theta": 12.0, "pooled": 1.0}) == approx(wanted)


def test_the_saturating_dirichlet_multinomial_has_one_concentration():
    counts = np.array([0, 5, 3, 9, 4, 4, 0])
    wanted = -stats.dirichlet_multinomial.logpmf(counts, 12 * PREDICTED, 25)
    assert density("dirichlet_multinomial_saturating", {"theta": 12.0}, counts / 25) == approx(
        wanted
    )


@pytest.mark.parametrize(
    ("name", "own"),
    [
        ("logistic_normal", {"theta": 0.5}),
        ("logistic_normal", {"theta": 0.5, "age_correlation": 0.8, "pooled": 1.0}),
        ("dirichlet", {"theta": 40.0, "pooled": 1.0}),
        ("dirichlet_multinomial_saturating", {"theta": 30.0}),
    ],
)
def test_what_is_drawn_has_independent_standard_residuals(name, own):
    family, generator = distribution_of(name), np.random.default_rng(1)
    known = sample(own, np.array([0.1, 0.2, 0, 0.2, 0.2, 0.3, 0]), 12_000)
    drawn = family.scatter(generator, known, known.predicted)
    drawn = family.count(generator, known, drawn) if family.count else drawn
    assert family.count or ((drawn > 0) == (known.observed > 0)).all()
    residuals = family.residuals(generator, known._replace(observed=drawn))
    residuals = residuals[:, np.isfinite(residuals).mean(axis=0) > 0.99]
    residuals = residuals[np.isfinite(residuals).all(axis=1)]
    assert residuals.shape[1] >= 4 and np.abs(residuals.mean(axis=0)).max() < 0.06
    assert np.cov(residuals.T) == approx(np.eye(residuals.shape[1]), abs=0.08)
    pearson = family.pearson(known._replace(observed=drawn))
    assert np.nanstd(pearson) == approx(1, abs=0.05)


def test_an_estimated_scale_is_the_root_mean_square_of_the_residuals(toy):
    fit = scam.fit(toy.with_changes({"indices.survey": {"cv": 0.05, "sd_scale": {}}}))
    rows = fit.tables["observations"].query("kind == 'index'")
    misses = np.log(rows["observed"] / rows["predicted"])
    scales = fit.parameters[fit.parameters["parameter"].str.endswith("sd_scale")]
    assert scales["parameter"].tolist() == ["indices.survey.sd_scale"]
    sigma = np.sqrt(np.mean(misses**2))
    assert scales["estimate"].item() == approx(sigma / np.sqrt(np.log1p(0.05**2)), rel=1e-5)
    assert rows["sigma"].to_numpy() == approx(sigma, rel=1e-5)
    assert rows["residual"].to_numpy() == approx((misses / sigma).to_numpy(), abs=1e-4)


def test_full_constants_make_each_component_its_whole_density(toy):
    fit, truth = scam.fit(toy.with_changes({"likelihood.constants": "full"})), stocks.simulate()
    predicted = fit.tables["observations"].query("kind == 'index'")["predicted"]
    wanted = stats.norm.logpdf(np.log(truth.survey), np.log(predicted), np.sqrt(np.log1p(0.15**2)))
    assert fit.components["survey index"] == approx(-wanted.sum())
    shares = fit.tables["compositions"].query("series == 'trawl'")["predicted"].to_numpy()
    wanted = stats.multinomial.logpmf(truth.trawl_ages, 200, shares.reshape(-1, 6))
    assert fit.components["trawl landings ages"] == approx(-wanted.sum())
