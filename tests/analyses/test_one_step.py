"""A state-space fit's residuals, one step ahead."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sam_cases
import state_space_stock as toy
from dense_state_space import Dense, log_observations, true_states
from scipy import optimize, stats

import scam
from scam.analyses.common import one_step as summaries
from scam.fitting import one_step
from scam.report.sections.residuals import section
from scam.report.view import view


@pytest.fixture(scope="module")
def found(state_space_fit):
    return scam.residuals(state_space_fit, progress=False)


def steps_of(fit, **changes):
    """The residuals by year and column, with some arrays of ``Measurements`` changed."""
    model = fit.problem.model
    data = model.data._replace(measured=model.data.measured._replace(**changes))
    return one_step.steps_ahead(
        replace(model, data=data), fit.optimum.search.vector, lambda _: None
    )


def fit_to(folder, files):
    return scam.fit(toy.write_stock(folder, files=files))


def test_a_normal_is_found_from_its_density_and_slope():
    z, sd = np.array([-40.0, -1.5, 0.0, 1e-9, 2.0]), np.array([0.1, 3.0, 0.5, 0.2, 12.0])
    found = one_step.normal_with(-stats.norm.logpdf(z * sd, scale=sd), z / sd)
    np.testing.assert_allclose(found, [z, sd], rtol=1e-11)


def test_the_tests_of_pattern_by_hand():
    # Signs alternate by age and stay by year. The gap takes 2 pairs from each kind of neighbour.
    grid = np.tile([2.0, -1.0, 2.0], (8, 1))
    grid[3, 1] = np.nan
    found = {name: rest for name, *rest in summaries.tests_of(grid)}
    assert found["bias"] == pytest.approx([23, 25 / 23, 2 * stats.norm.sf(25 / 23**0.5)])
    assert found["years"] == pytest.approx([19, 1.0, 2 * stats.norm.sf(19**0.5)])
    assert found["ages"] == pytest.approx([14, -0.8, 2 * stats.norm.sf(0.8 * 14**0.5)])
    assert found["cohorts"][:2] == pytest.approx([12, -0.8])
    assert found["shape"][2] < 0.001
    assert not list(summaries.tests_of(grid[:3]))


@pytest.mark.slow
def test_the_first_years_agree_with_dense_matrices(state_space_fit, found):
    """The prior, correlated ages, a missing age and a total all come within four years."""
    stock, dense = toy.simulate(), Dense(state_space_fit)
    logs, states, expected = log_observations(stock)[:4], true_states(stock)[:4], []
    value, states = dense.laplace(logs, states, 0.01)
    for cell in map(tuple, np.argwhere(~np.isnan(logs))[::-1]):
        step = np.zeros(logs.shape)
        step[cell] = 1e-4
        up, down = (dense.laplace(logs + way * step, states, 0.01)[0] for way in (1, -1))
        logs[cell] = np.nan
        before, states = dense.laplace(logs, states, 0.01)
        slope = (up - down) / 2e-4
        right = slope**2 * math.exp(2 * (value - before)) / (2 * math.pi)
        size = optimize.brentq(lambda z, right=right: z * z * math.exp(z * z) - right, 0, 9)
        expected.append(math.copysign(size, slope))
        value = before
    rows = found.tables["residuals_one_step"].sort_values("year", kind="stable")
    np.testing.assert_allclose(rows["residual"][: len(expected)], expected[::-1], atol=2e-4)


@pytest.mark.slow
def test_every_observation_has_a_row_and_the_first_do_not_count(found):
    rows, summary = found.tables["residuals_one_step"], found.tables["residuals"]
    assert rows["series"].value_counts().to_dict() == {"trawl": 145, "survey": 145, "eggs": 30}
    noted = rows[rows["note"] != ""]
    assert set(noted["note"]) == {"rests on the prior"}
    assert set(noted["year"]) <= {1991, 1992}
    assert (noted["series"] == "trawl").sum() >= 5
    counted = rows.drop(noted.index).groupby("series")["residual"]
    summary = summary.set_index("series").sort_index()
    assert summary["count"].tolist() == counted.size().tolist()
    np.testing.assert_allclose(summary["sd"], counted.apply(lambda z: np.sqrt(np.mean(z**2))))
    assert summary["runs_p"].notna().to_dict() == {"eggs": True, "survey": False, "trawl": False}
    assert not found.warnings


@pytest.mark.slow
def test_they_are_standard_normal_and_independent(tmp_path):
    grids = []
    for seed in range(2, 6):
        (folder := tmp_path / str(seed)).mkdir()
        steps = steps_of(fit_to(folder, toy.tables(toy.simulate(seed))))
        grids.append(np.where(steps.counts, steps.residual, np.nan))
    grid = np.vstack(grids)
    # Those at the mode have an sd of about 0.7 in the catch.
    for columns in (np.s_[:5], np.s_[5:10], np.s_[10:]):
        values = grid[:, columns][~np.isnan(grid[:, columns])]
        assert abs(values.std() - 1) < 3 / math.sqrt(2 * len(values))
        assert stats.kstest(values, "norm").pvalue > 0.001
    assert min(p for *_, p in summaries.tests_of(grid)) > 0.001


@pytest.mark.slow
def test_an_outlier_and_a_pattern_in_time_are_found(tmp_path):
    stock = toy.simulate()
    stock.observed_catch[20, 2] *= 8
    analysis = scam.residuals(fit_to(tmp_path, toy.tables(stock)), progress=False)
    rows = analysis.tables["residuals_one_step"].query("counts")
    worst = rows.loc[rows["residual"].idxmax()]
    assert (worst["series"], worst["year"], worst["age"]) == ("trawl", 2011, 3)
    assert any("trawl landings" in text and "not normal" in text for text in analysis.warnings)

    stock = toy.simulate()
    stock.observed_catch *= np.exp(0.5 * (-1.0) ** np.arange(29))[:, None]
    (folder := tmp_path / "years").mkdir()
    tests = scam.residuals(fit_to(folder, toy.tables(stock)), progress=False).tables
    assert "years" in set(tests["residuals_patterns"].query("fails and series == 'trawl'")["test"])


@pytest.mark.slow
def test_likelihood_weights_do_not_change_them(state_space_fit):
    weight = state_space_fit.problem.model.data.measured.weight * np.linspace(0.3, 2, 11)
    np.testing.assert_array_equal(
        steps_of(state_space_fit, weight=weight).residual, steps_of(state_space_fit).residual
    )


@pytest.mark.slow
def test_a_mode_that_is_lost_or_astray_is_named(state_space_fit, found, monkeypatch):
    search, observe, now = one_step.find_mode, one_step.JointSoFar.observe, {}

    def noting(joint, data, cells):
        now["last"] = divmod(int(cells.sum()) - 1, 11)
        return observe(joint, data, cells)

    def faulty(*arguments):
        mode = search(*arguments)
        if now["last"] == (20, 1):
            return replace(mode, joint_value=mode.joint_value + 3)
        return None if now["last"] == (15, 2) else mode

    monkeypatch.setattr(one_step.JointSoFar, "observe", noting)
    monkeypatch.setattr(one_step, "find_mode", faulty)
    analysis = scam.residuals(state_space_fit, progress=False)
    rows, sound = (each.tables["residuals_one_step"] for each in (analysis, found))
    changed = rows[rows["note"] != sound["note"]]
    assert changed[["year", "age", "note"]].to_numpy().tolist() == [
        [2006, 3, "no mode"],
        [2006, 4, "no mode"],
        [2011, 2, "far from normal"],
        [2011, 3, "far from normal"],
    ]
    assert changed["residual"].isna().tolist() == [True, True, False, False]
    assert changed["counts"].tolist() == [False, False, True, True]
    rest = rows.index.difference(changed.index)
    np.testing.assert_allclose(rows["residual"][rest], sound["residual"][rest], atol=1e-4)
    assert "no mode there: trawl 2006 age 3, trawl 2006 age 4." in analysis.warnings[0]
    assert "trawl 2011 age 2, trawl 2011 age 3" in analysis.warnings[1]


@pytest.mark.slow
def test_the_page_draws_those_that_count_from_saved_results(state_space_fit, found, tmp_path):
    scam.Results.of(state_space_fit, found).save(tmp_path / "results")
    results = scam.open_results(tmp_path / "results")
    sheets = {b.name: len(b.panels) for b in section(view(results)) if b.look == "figure"}
    assert sheets == {"osa_residuals": 2, "osa_totals": 1, "quantiles": 3}
    counts = found.tables["residuals"].set_index("series")["count"]
    ax = scam.report.plot_one_step(results, series="trawl")
    assert sum(len(each.get_offsets()) for each in ax.collections) == counts["trawl"]
    ax = scam.report.plot_quantiles(results, series="eggs")
    assert len(ax.lines[0].get_xdata()) == counts["eggs"]


def sam_residuals(case, fit):
    """SAM's, by year and column as scam has them."""
    rows = pd.read_csv(sam_cases.results(case) / "osa.csv").dropna(subset="log_observation")
    grid = rows.pivot_table("residual", "year", ["fleet", "age"])
    return grid.reindex(fit.assessment.stock.years).to_numpy(copy=True)


@pytest.mark.slow
def test_north_sea_cod_agrees_with_sam(reference, tmp_path):
    """SAM's first two years, and one L_k of the third, are not those of a mode.

    There its v sum to 6.5 less than L_k - L_0, and one implies a prediction that is 13 times as
    precise as the observation itself. The test with dense matrices covers the first years.
    """
    fit = scam.fit(sam_cases.write("ns_cod", tmp_path))
    ours, theirs = steps_of(fit).residual[2:], sam_residuals("ns_cod", fit)[2:]
    ours[0, 4:6] = theirs[0, 4:6] = np.nan
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=0.001)


@pytest.mark.slow
def test_blue_whiting_agrees_with_sam(reference, tmp_path):
    """SAM also gives each missing cell the prior, as if 1 were observed with an sd of 10."""
    fit = scam.fit(sam_cases.write("blue_whiting_2024", tmp_path))
    theirs, years = sam_residuals("blue_whiting_2024", fit), fit.assessment.stock.years
    before_any_gap = (years > 1982) & (years <= 2010)
    ours = steps_of(fit).residual
    np.testing.assert_allclose(ours[before_any_gap], theirs[before_any_gap], rtol=0, atol=0.03)
    measured = fit.problem.model.data.measured
    gaps = np.isin(years, [2010, 2020])[:, None] & (measured.weight == 0)
    as_sam = steps_of(
        fit,
        weight=measured.weight + gaps,
        estimated=measured.estimated * ~gaps,
        given_log_sd=gaps * math.log(10),
    )
    ours = np.where(gaps, np.nan, as_sam.residual)
    np.testing.assert_allclose(ours[2:], theirs[2:], rtol=0, atol=0.03)
    np.testing.assert_allclose(ours[years > 2010], theirs[years > 2010], rtol=0, atol=0.001)
