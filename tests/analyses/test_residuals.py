import awkward_stock
import numpy as np
import pytest
import stocks
from scipy import stats

import scam
from scam.model.distributions import distribution_of, proportions
from scam.model.distributions.base import Sample
from scam.statistics import pearson, runs_test, three_sigma_limit

SHARES = np.array([0.02, 0.4, 0.0, 0.3, 0.2, 0.08])


def family(theta):
    return distribution_of("dirichlet_multinomial" if theta else "multinomial")


def as_sample(observed, predicted, size, theta=None):
    return Sample(observed, predicted, size[:, None], size > 0, {"theta": theta})


def one_step_ahead(observed, predicted, size, generator, theta=None):
    return family(theta).residuals(generator, as_sample(observed, predicted, size, theta))


def simulated(fish, theta, years=1500):
    generator = np.random.default_rng(fish)
    shares = np.tile(SHARES, (years, 1))
    drawn = shares.copy()
    if theta:
        drawn[:, SHARES > 0] = generator.dirichlet(theta * fish * SHARES[SHARES > 0], years)
    return generator.multinomial(fish, drawn) / fish, shares, np.full(years, float(fish))


@pytest.mark.parametrize(
    ("fish", "theta"), [(8, None), (200, None), (8, 2.0), (100, 0.1), (1_000_000, 1e-4)]
)
def test_residuals_of_simulated_ages_are_independent_and_standard_normal(fish, theta):
    sample = simulated(fish, theta)
    found = one_step_ahead(*sample, np.random.default_rng(0), theta)
    assert np.isnan(found[:, [2, 5]]).all()
    for age in (0, 1, 3, 4):
        assert stats.kstest(found[:, age], "norm", nan_policy="omit").pvalue > 0.001
    both = found[:, [1, 3]][~np.isnan(found[:, 3])]
    assert abs(np.corrcoef(both.T)[0, 1]) < 0.08
    pearson = family(theta).pearson(as_sample(*sample, theta))
    np.testing.assert_allclose(pearson[:, [1, 3, 4]].std(axis=0), 1, atol=0.06)


def test_overdispersed_ages_are_not_standard_normal_as_a_multinomial():
    found = one_step_ahead(*simulated(100, 0.1), np.random.default_rng(0))
    assert np.nanstd(found) > 2


def test_a_residual_lies_between_the_binomial_quantiles_of_its_count():
    # Of 4 fish, 1 is in a bin of chance 1/2; of the other 3, all are in one of chance 1/2.
    sample = np.tile([0.25, 0.75, 0], (500, 1)), np.tile([0.5, 0.25, 0.25], (500, 1))
    found = one_step_ahead(*sample, np.full(500, 4.0), np.random.default_rng(0))
    chances = stats.norm.cdf(found[:, :2])
    np.testing.assert_allclose(chances.min(axis=0), [1 / 16, 7 / 8], atol=0.003)
    np.testing.assert_allclose(chances.max(axis=0), [5 / 16, 1], atol=0.003)


def test_far_tails_are_finite_on_both_sides():
    observed, predicted = np.array([[0.8, 0.2], [0.2, 0.8]]), np.full((2, 2), 0.5)
    found = one_step_ahead(observed, predicted, np.full(2, 1e3), np.random.default_rng(0))
    deviance = np.sqrt(2000 * (0.8 * np.log(1.6) + 0.2 * np.log(0.4)))
    np.testing.assert_allclose(found[:, 0], [deviance, -deviance], atol=0.1)


def test_fractions_of_fish_are_rounded_to_the_sample_size():
    counts = proportions.whole_fish(
        as_sample(np.array([[0.26, 0.27, 0.47]]), None, np.array([10.2]))
    )
    assert counts.tolist() == [[2, 3, 5]]


def test_the_runs_test_by_hand():
    # 6 above and 4 below in 3 runs: the mean is 5.8 and the variance 48 * 38 / 900.
    found = runs_test(np.array([1, 2, 1, -1, -2, 0, -1, -3, 2, 1, 1.0]))
    assert found == pytest.approx((3, 5.8, 0.024601), abs=1e-6)
    assert runs_test(np.array([1.0, -1] * 10)).runs_p > 0.999
    assert runs_test(np.ones(10)).runs_p == 0.001
    assert np.isnan(runs_test(np.ones(3)).runs_p)


def test_the_three_sigma_band_drops_an_outlying_range():
    residuals = np.array([0, 0.1, 0, 0.1, 0, 0.1, 0, 0.1, 5.0])
    assert three_sigma_limit(residuals) == pytest.approx(0.3 / 1.128)


def test_a_true_model_draws_no_warning(toy_fit):
    found = scam.residuals(toy_fit)
    assert not found.warnings
    ages = found["residuals_compositions"]["osa"].dropna()
    assert len(ages) == 200 and stats.kstest(ages, "norm").pvalue > 0.01
    survey = toy_fit.tables["observations"].query("kind == 'index'")
    rmse = np.sqrt(np.mean(np.log(survey["observed"] / survey["predicted"]) ** 2))
    assert found.estimates.query("quantity == 'rmse'")["estimate"].item() == pytest.approx(rmse)
    assert found["residuals"].equals(scam.residuals(toy_fit)["residuals"])
    assert not found["residuals"].equals(scam.residuals(toy_fit, seed=2)["residuals"])


def test_a_trend_in_an_index_fails_the_runs_test(tmp_path):
    stock = stocks.simulate()
    stock.survey *= np.where(np.arange(20) // 5 % 2, 0.6, 1.6)
    fit = scam.fit(stocks.write_stock(tmp_path, files=stocks.tables(stock)))
    assert "survey index fails the runs test" in " ".join(scam.residuals(fit).warnings)


def test_the_published_data_scatter_far_more_than_stated(published_fit):
    warning = scam.residuals(published_fit).warnings[0]
    assert "far more" in warning
    assert "juveniles index" in warning and "reduction landings ages" in warning


def test_data_that_are_weighted_down_enough_draw_no_warning(published_fit):
    lighter = published_fit.assessment.with_changes({"indices.juveniles.likelihood_weight": 0.05})
    warning = scam.residuals(scam.fit(lighter)).warnings[0]
    assert "juveniles" not in warning and "reduction landings ages" in warning


def test_zero_selectivity_theta_and_bias_correction_are_the_fits(tmp_path):
    fit = awkward_stock.fit_awkward(tmp_path)
    found = scam.residuals(fit)
    cells = found["residuals_compositions"].merge(fit.tables["compositions"])
    survey, trawl = (cells[cells["series"] == name] for name in ("survey", "trawl"))
    assert set(survey.dropna(subset="osa")["age"]) == {2, 3, 4, 5}
    assert set(survey.dropna(subset="pearson")["age"]) == {2, 3, 4, 5, 6}
    assert not cells["impossible"].any() and cells["year"].max() == awkward_stock.LAST
    variance = trawl["predicted"] * (1 - trawl["predicted"]) * 1.5 / 101
    np.testing.assert_allclose(trawl["pearson"], trawl.eval("observed - predicted") / variance**0.5)
    totals = found["residuals_totals"].merge(
        fit.tables["observations"], on=["series", "kind", "year"]
    )
    np.testing.assert_allclose(
        totals["log_residual"], totals.eval("log(observed / predicted) + sigma**2 / 2"), atol=1e-12
    )


@pytest.mark.parametrize("age", [1, 6])
def test_fish_at_an_impossible_age_are_flagged(tmp_path, age):
    values = [float(at != age) for at in stocks.AGES]
    # With so wrong a selectivity the data favour an infinite stock, unless catchability is known.
    changes = {
        "indices.survey.selectivity.0.values": values,
        "indices.survey.catchability": stocks.Q,
    }
    assessment = awkward_stock.fit_awkward(tmp_path).assessment.with_changes(changes)
    files = stocks.tables(stocks.simulate())
    stocks.write_stock(tmp_path / "seen", files={"survey_ages.csv": files["survey_ages.csv"]})
    seen = {"indices.survey.age_composition.file": "seen/survey_ages.csv"}
    found = scam.residuals(scam.fit(assessment.with_changes(seen)))
    flagged = found["residuals_compositions"].query("impossible")
    assert set(flagged["age"]) == {age} and flagged[["pearson", "osa"]].isna().all(axis=None)
    assert np.isfinite(found["residuals"]["sd"]).all()
    assert f"survey index has fish of age {age} " in " ".join(found.warnings)


@pytest.mark.parametrize("sizes", [[100.0, 25.0], [[100.0], [25.0]]], ids=["flat", "column"])
def test_each_row_of_pearson_residuals_has_its_own_sample_size(sizes):
    # At p_hat = 0.5 the standard deviations are 0.05 and 0.1.
    found = pearson(np.full((2, 1), 0.6), np.full((2, 1), 0.5), np.array(sizes))
    np.testing.assert_allclose(found, [[2.0], [1.0]])
