"""The Dirichlet likelihood, against SciPy's and against stocks simulated without scam."""

import numpy as np
import pytest
import stocks
from matplotlib.figure import Figure
from pytest import approx
from scipy import special, stats

import scam
from scam.model.distributions import dirichlet
from scam.model.distributions.base import Sample

THETA = 60.0
SHARES = np.array([0.01, 0.4, 0.09, 0.3, 0.2])
KEY = "fleets.trawl.age_composition"


def sample_of(observed, theta=THETA):
    years = np.ones(len(observed))
    return Sample(observed, years[:, None] * SHARES, years[:, None], years > 0, {"theta": theta})


def dirichlet_stock(folder, seed, edit=lambda rows: None):
    """The toy stock, with its catch ages Dirichlet and in a table with no sample sizes."""
    stock, config = stocks.simulate(seed), stocks.toy_config()
    generator, files = np.random.default_rng([seed, 1]), stocks.tables(stock)
    drawn = [generator.dirichlet(THETA * row / row.sum()) for row in stock.catch]
    rows = [[year, *row] for year, row in zip(stocks.YEARS, drawn, strict=True)]
    edit(rows)
    files["trawl_ages.csv"] = [files["trawl_ages.csv"][0][:-1], *rows]
    config["fleets"]["trawl"]["age_composition"]["likelihood"] = "dirichlet"
    return stock, stocks.write_stock(folder, config, files)


def with_two_zeros(rows):
    rows[3][1] = rows[7][6] = 0


def test_the_component_is_scipys_density_over_the_ages_seen(tmp_path):
    fit = scam.fit(dirichlet_stock(tmp_path, 1, with_two_zeros)[1])
    theta = fit.parameters.set_index("parameter")["estimate"][f"{KEY}.theta"]
    rows = fit.tables["compositions"].query("series == 'trawl' and observed > 0")
    expected = -sum(
        stats.dirichlet.logpdf(
            year["observed"], theta * year["predicted"] / year["predicted"].sum()
        )
        for _, year in rows.groupby("year")
    )
    assert fit.converged and len(rows) == 118
    assert fit.components["trawl landings ages"] == approx(expected, rel=1e-12)


def test_the_pages_bubbles_are_at_theta_and_leave_out_the_zeros(tmp_path):
    fit = scam.fit(dirichlet_stock(tmp_path, 1, with_two_zeros)[1])
    theta = fit.parameters.set_index("parameter")["estimate"][f"{KEY}.theta"]
    rows = fit.tables["compositions"].query("series == 'trawl' and observed > 0")
    p = rows["predicted"] / rows.groupby("year")["predicted"].transform("sum")
    largest = ((rows["observed"] - p) / np.sqrt(p * (1 - p) / (theta + 1))).abs().max()
    ax = scam.report.plot_composition_residuals(fit, Figure().add_subplot())
    assert ax.texts[0].get_text() == f"largest circle: {largest:.3g}"
    assert sum(len(dots.get_offsets()) for dots in ax.collections) == 118
    assert any("the zeros (2, which the dirichlet likelihood" in text for text in fit.warnings)


def test_sample_sizes_only_mark_the_years_fitted(toy):
    chosen = {f"{KEY}.likelihood": "dirichlet"}
    fits = [scam.fit(toy.with_changes(chosen | {f"{KEY}.sample_size": n})) for n in (5, 500)]
    assert fits[0].objective == approx(fits[1].objective, abs=1e-8)


@pytest.mark.parametrize(("key", "value"), [("constant", 0.01), ("sample_size_multiplier", 2)])
def test_keys_that_would_do_nothing_are_refused(toy, key, value):
    with pytest.raises(scam.InputError, match=f"{key} needs likelihood: multinomial"):
        toy.with_changes({f"{KEY}.likelihood": "dirichlet", f"{KEY}.{key}": value})


def test_residuals_are_independent_and_standard_normal():
    observed = np.random.default_rng(1).dirichlet(THETA * SHARES, 3000)
    observed[::2] = np.insert(
        np.random.default_rng(2).dirichlet(THETA * np.delete(SHARES, 2) / 0.91, 1500), 2, 0, axis=1
    )
    found = dirichlet.residuals(None, sample_of(observed))
    assert np.isnan(found[:, 4]).all() and np.isnan(found[::2, 2]).all()
    for age in range(4):
        assert stats.kstest(found[:, age], "norm", nan_policy="omit").pvalue > 0.001
    assert np.corrcoef(found[1::2, :4].T) == approx(np.eye(4), abs=0.08)
    assert np.nanstd(dirichlet.pearson(sample_of(observed)), axis=0) == approx(1, abs=0.06)


def test_draws_around_the_fit_are_dirichlet():
    sample = sample_of(np.tile(SHARES, (3000, 1)))
    drawn = dirichlet.scatter(np.random.default_rng(1), sample, sample.predicted)
    for share, column in zip(SHARES, drawn.T, strict=True):
        assert (
            stats.kstest(column, stats.beta(THETA * share, THETA * (1 - share)).cdf).pvalue > 0.001
        )


def test_draws_around_the_data_keep_their_log_ratios_and_their_zeros():
    """The variance of log(p_i / p_j) is the sum of the trigamma function at their alphas."""
    sample = sample_of(np.tile([1e-4, 0.5, 0.0, 0.3, 0.1999], (20_000, 1)))
    drawn = dirichlet.scatter(np.random.default_rng(1), sample, sample.observed)
    ratios, alpha = np.log(drawn[:, 0] / drawn[:, 1]), THETA * SHARES[:2] / 0.91
    assert ratios.mean() == approx(np.log(2e-4), abs=0.05)
    assert ratios.var() == approx(special.polygamma(1, alpha).sum(), rel=0.06)
    assert not drawn[:, 2].any() and drawn.sum(axis=1) == approx(1)


@pytest.mark.slow
def test_intervals_hold_the_truth(tmp_path):
    """Of 200 intervals at 95%, fewer than 181 hold it with a chance of 0.3%."""
    held = []
    for seed in range(200):
        stock, path = dirichlet_stock(tmp_path / str(seed), seed)
        fit = scam.fit(path)
        rows = fit.reference_points.set_index("quantity")
        cases = [
            (rows.loc["f_terminal"], stock.full_f[-1]),
            (rows.loc["spawning_terminal"], stock.spawning_output[-1]),
        ]
        held.append([row["lower"] <= truth <= row["upper"] for row, truth in cases])
    assert (np.sum(held, axis=0) >= 181).all()
