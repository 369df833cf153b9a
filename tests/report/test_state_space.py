"""A state-space fit's tables and page, against the data, hand calculations and SciPy."""

import re

import numpy as np
import pytest
import state_space_stock as toy
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import scam
from scam import InputError, report

pytestmark = pytest.mark.slow

FLEET, SURVEY, EGGS = "=1+1", "$x_$ <script>alert(1)</script>" + " long" * 12, "_底びき網"
TRUTH, WEIGHT = toy.simulate(), toy.at_age(toy.AGES).weight


def reopened(fit, folder):
    return scam.open_results(scam.Results.of(fit).save(folder / "results", report=False))


@pytest.fixture(scope="module")
def plain(state_space_fit, tmp_path_factory):
    return reopened(state_space_fit, tmp_path_factory.mktemp("plain"))


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    """Awkward names, an unfished age, a gap in the catch, periods, and most options of errors."""
    config, files = toy.toy_config(), toy.tables(TRUTH)
    for row in files["catch.csv"][1:]:
        row[1] = ""
    files["catch.csv"][5][3] = 0  # 1995, age 3
    files["weights.csv"] = [["year", "age2"], [1993, 4.0]]
    config["recruitment"] = {"curve": "mean", "periods": ["years 1991-2004", "years 2005-2020"]}
    config["survival"] = {
        "sd": [{"ages": 2, "shared": "recruitment"}, {"ages": "3-5", "fixed": 0.15}]
    }
    fleet, indices = config["fleets"]["trawl"], config["indices"]
    fleet["fishing_mortality"]["at_age"]["ages"] = ["ages 4-5", "age 2", "age 3"]
    fleet["landings"]["multiplier"] = [{"years": 2000, "fixed": 1.25}]
    fleet["landings"]["errors"] = {
        "sd": 0.15,
        "weights": "weights.csv",
        "variance_link": [{"ages": 5, "fixed": 0.7}],
    }
    indices["survey"]["errors"] = {"correlation": "unstructured"}
    indices["eggs"] = {"file": "eggs.csv", "measure": "spawning_output", "sd": 0.3}
    config["fleets"] = {FLEET: fleet}
    config["indices"] = {SURVEY: indices["survey"], EGGS: indices["eggs"]}
    folder = tmp_path_factory.mktemp("varied")
    return reopened(scam.fit(toy.write_stock(folder, config, files)), folder)


@pytest.fixture(scope="module")
def stick(state_space, tmp_path_factory):
    """A hockey stick three years after spawning, separable F, a pooled catch and no totals."""
    changes = {
        "recruitment": {"curve": "hockey_stick", "breakpoint": 1000, "lag": 3},
        "fleets.trawl.ages": {"first": 1, "last": 4, "plus": True},
        "fleets.trawl.fishing_mortality.at_age.correlation": None,
        "fleets.trawl.fishing_mortality.at_age.form": "separable",
        "indices.eggs": None,
    }
    return reopened(scam.fit(state_space.with_changes(changes)), tmp_path_factory.mktemp("stick"))


def grid(rows, column):
    return rows.pivot(index="year", columns="age", values=column).to_numpy()


def of_series(results, table, name):
    return results[table][results[table]["series"] == name]


def parameter(results, name):
    return results["parameters"].set_index("parameter").loc[name]


def yearly(results, name):
    return results.timeseries.query("quantity == @name")["estimate"].to_numpy()


def lines(ax):
    return {line.get_label(): np.array(line.get_data(), float) for line in ax.lines}


def test_cells_are_the_data_beside_baranovs_catch(plain):
    numbers, f = (plain.arrays[name][1] for name in ("numbers", "fishing_mortality"))
    catch, survey = (of_series(plain, "observations_at_age", n) for n in ("trawl", "survey"))
    assert_allclose(grid(catch, "observed"), TRUTH.observed_catch)
    expected = numbers * f / (f + toy.M) * (1 - np.exp(-f - toy.M))
    assert_allclose(grid(catch, "predicted"), expected[:-1])
    assert_allclose(grid(survey, "observed"), TRUTH.survey)
    sd = parameter(plain, "indices.survey.errors.sd")["estimate"]
    expected = np.log(TRUTH.survey / grid(survey, "predicted")) / sd
    assert_allclose(grid(survey, "residual_at_mode"), expected)
    assert survey["predicted"].notna().all() and set(survey["age"][survey["plus"]]) == {5}


@pytest.mark.parametrize(("case", "name"), [("plain", "survey"), ("varied", SURVEY)])
def test_the_tabled_spreads_and_correlations_give_the_likelihood(request, case, name):
    results, matrix, total = request.getfixturevalue(case), np.eye(5), 0
    for row in of_series(results, "observation_correlations", name).itertuples():
        matrix[row.age - 1, row.other_age - 1] = row.correlation
        matrix[row.other_age - 1, row.age - 1] = row.correlation
    for _, year in of_series(results, "observations_at_age", name).dropna().groupby("year"):
        at, sd = year["age"] - 1, year["sigma"].to_numpy()
        covariance = matrix[np.ix_(at, at)] * np.outer(sd, sd)
        logs = np.log(year[["observed", "predicted"]].to_numpy().T)
        total -= stats.multivariate_normal.logpdf(*logs, covariance)
    assert total == approx(results.summary["components"][f"{name} index at age"])


def test_deviations_are_those_of_the_states(varied):
    numbers, f = (varied.arrays[name][1] for name in ("numbers", "fishing_mortality"))
    alive = (numbers * np.exp(-f - toy.M))[:-1]
    alive = np.column_stack([alive[:, :3], alive[:, 3:].sum(axis=1)])
    early, late = (
        parameter(varied, f"recruitment.periods[years {years}]")["estimate"]
        for years in ("1991-2004", "2005-2020")
    )
    expected = {
        "recruitment": np.log(numbers[1:, 0] / np.where(toy.YEARS[1:] < 2005, early, late))[
            :, None
        ],
        "survival": np.log(numbers[1:, 1:] / alive),
        "F": np.diff(np.log(f[:, 1:4]), axis=0),
    }
    for process, values in expected.items():
        rows = varied["process_deviations"].query(f"process == {process!r}")
        assert_allclose(grid(rows, "deviation"), values, atol=1e-10)
    assert list(rows["group"][:3]) == ["age 2", "age 3", "ages 4-5"] and rows["year"].min() == 1992


def test_each_age_has_its_own_parameters_sd(varied, stick):
    rows = varied["process_sd"].set_index(["process", "age"])
    sigma = parameter(varied, "recruitment.sigma")
    for place in [("recruitment", 1), ("survival", 2)]:
        assert list(rows.loc[place, ["lower", "upper"]]) == list(sigma[["lower", "upper"]])
    assert list(rows.loc["survival", "estimate"][1:]) == approx([0.15] * 3)
    assert list(rows.loc["F"].index) == [2, 3, 4, 5]
    names = stick["process_sd"].set_index("process")["parameter"]
    assert names["F level"].endswith("level.sd") and names["F pattern"].endswith("pattern.sd")


def test_weights_links_and_given_spreads(varied):
    rows = of_series(varied, "observation_sd", FLEET).set_index("age")
    assert list(rows.index) == [2, 3, 4, 5]
    assert list(rows.loc[2, ["estimate", "smallest", "largest"]]) == approx([0.15, 0.075, 0.15])
    predicted = of_series(varied, "observations_at_age", FLEET).query("age == 5")["predicted"]
    linked = np.log1p(0.15 * predicted**-0.3) ** 0.5
    assert np.isnan(rows.at[5, "estimate"]) and rows.at[5, "status"] == "follows the prediction"
    assert list(rows.loc[5, ["smallest", "largest"]]) == approx([linked.min(), linked.max()])
    (eggs,) = of_series(varied, "observation_sd", EGGS).itertuples()
    assert (eggs.status, eggs.smallest, eggs.largest) == ("given", approx(0.3), approx(0.3))


def test_an_unfished_age_has_no_prediction_and_no_panel(varied, ax):
    assert (
        of_series(varied, "observations_at_age", FLEET).query("age == 1")["predicted"].isna().all()
    )
    assert not varied["f_at_age"].query("age == 1")["estimate"].any()
    with pytest.raises(InputError, match="no age 1 to draw; choose from 2, 3, 4, 5"):
        report.plot_f_at_age(varied, ax, age=1)


def test_the_catch_in_weight(plain, varied, stick, ax):
    drawn = lines(report.plot_catch(plain, ax))
    assert set(drawn) == {"Estimated catch", "Observed"}
    assert_allclose(drawn["Observed"], [toy.YEARS[:-1], TRUTH.observed_catch @ WEIGHT])
    ax.clear()
    drawn = lines(report.plot_catch(varied, ax))
    partial = TRUTH.observed_catch[4, [1, 3, 4]] @ WEIGHT[[1, 3, 4]]
    assert_allclose(drawn["Observed, with ages missing"], [[1995], [partial]])
    ratio = drawn["Estimated catch"][1] / drawn["Predicted as reported"][1]
    assert_allclose(ratio[5:-1], np.where(toy.YEARS[5:-1] == 2000, 1.25, 1))
    ax.clear()
    assert set(lines(report.plot_catch(stick, ax))) == {"Estimated catch"}


def test_f_and_selectivity_by_year(plain, ax):
    f, se = (plain.arrays[name][1] for name in ("fishing_mortality", "fishing_mortality_se"))
    report.plot_f_at_age(plain, ax, age=5)
    assert ax.get_title("left") == "Ages 4-5"
    assert_allclose(lines(ax)["Estimate"], [toy.YEARS, f[:, 4]])
    highest = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert highest == approx(max(f[:, 4] * np.exp(1.96 * se[:, 4] / f[:, 4])), rel=1e-4)
    ax.clear()
    cells = report.plot_selectivity_by_year(plain, ax).collections[0]
    assert_allclose(cells.get_array(), f.T / f.max(axis=1))
    assert_allclose(cells.get_coordinates()[[0, -1], [0, -1]], [[1990.5, 0.5], [2020.5, 5.5]])


def test_missing_cells_are_marked_and_correlations_are_in_their_cells(varied, ax):
    drawn = lines(report.plot_observations_at_age(varied, ax, series=SURVEY, age=3))
    assert list(drawn["Missing"][0]) == [2001]
    assert_allclose(drawn["Observed"][1], np.delete(TRUTH.survey[:, 2], 10))
    ax.clear()
    cells = report.plot_age_correlations(varied, ax).collections[0]
    (pair,) = varied["observation_correlations"].query("age == 2 and other_age == 5").itertuples()
    assert cells.get_array()[3, 1] == pair.correlation
    assert list(cells.get_coordinates()[3, 1]) == [1.5, 4.5]


def test_recruitment_as_a_walk_by_period_and_on_a_hockey_stick(plain, varied, stick, ax):
    assert lines(report.plot_recruitment(plain, ax)) == {}
    ax.clear()
    drawn = lines(report.plot_recruitment(varied, ax))
    for years in ("years 1991-2004", "years 2005-2020"):
        level = parameter(varied, f"recruitment.periods[{years}]")["estimate"]
        assert_allclose(drawn.pop(f"Level of {years}")[1], level)
    assert not drawn
    ax.clear()
    spawning, recruits = lines(report.plot_recruitment(stick, ax))["Fitted curve"]
    top = parameter(stick, "recruitment.unfished_recruits")["estimate"]
    assert_allclose(recruits, top * np.minimum(spawning / 1000, 1))
    assert np.interp(1000, spawning, recruits) == approx(top) and spawning[-1] > 1000
    pairs = np.ma.compress_rows(ax.collections[0].get_offsets()).T
    assert_allclose(pairs, [yearly(stick, "spawning_output")[:-3], yearly(stick, "recruits")[3:]])


def test_a_walk_of_older_recruits_is_set_against_their_own_parents(tmp_path):
    config, files = toy.toy_config() | {"ages": {"first": 3, "last": 7}}, toy.tables(TRUTH)
    for name in ("catch.csv", "survey.csv"):
        files[name][0] = ["year", *(f"age{age}" for age in range(3, 8))]
    fit = scam.fit(toy.write_stock(tmp_path, config, files))
    parents = fit.tables["recruitment"]["spawning_output"]
    assert_allclose(parents, [np.nan] * 3 + [*yearly(fit, "spawning_output")[:-3]])


@pytest.mark.parametrize("case", ["plain", "varied", "stick"])
def test_the_page_is_whole_and_says_what_is_no_test(request, read_page, case):
    results = request.getfixturevalue(case)
    shown = read_page(report.render_page(results))
    assert results.converged and shown.failures == [] and "script" not in shown.tags
    gained = "landings at_age_1 at_age_2 residuals_at_age observation_sd age_correlations f_at_age"
    assert {*gained.split(), "selectivity", "process_deviations"} <= set(shown.figures)
    assert all(re.fullmatch("[a-z0-9_]+", name) for name in shown.figures)
    assert shown.row("recruitment.sigma") and "numbers[1991, age 1]" not in shown.text
    assert parameter(results, "numbers[1991, age 1]")["status"] == "random effect"
    assert "too small" in shown.text and "add a residuals section" in shown.text
    assert "shrunken" in shown.text and "stated" not in shown.text.replace("stated above", "")
    assert "Where 95% should fall" not in shown.figures.get("index_residuals", [])
    assert ("a random walk, so no curve" in shown.text) == (case == "plain")


def test_no_label_leaves_its_figure_or_meets_another_panel(varied, assert_tidy):
    crowded = {"data", "at_age_2", "residuals_at_age", "observation_sd", "age_correlations"}
    assert_tidy(varied, crowded)


def test_a_fit_that_did_not_converge_has_a_page_without_intervals(state_space, read_page):
    changes = {"estimation": {"maximum_iterations": 1, "gradient_tolerance": 1e-300}}
    results = scam.Results.of(scam.fit(state_space.with_changes(changes)))
    shown = read_page(report.render_page(results))
    assert not results.converged and shown.failures == []
    assert results["f_at_age"]["upper"].isna().all() and results["process_sd"]["se"].isna().all()
    assert "95% interval" not in shown.figures["f_at_age"] + shown.figures["observation_sd"]


def test_a_comparison_tells_the_kinds_of_model_apart(plain, toy_fit, tmp_path, read_page):
    runs = {"a": plain, "b": scam.Results.of(toy_fit)}
    folders = [run.save(tmp_path / name, report=False) for name, run in runs.items()]
    shown = read_page(report.write_report(folders, tmp_path / "both.html").read_text("utf-8"))
    assert shown.failures == [] and shown.row("Model")[1:] == ["state-space", "catch-at-age"]
    assert "cannot be compared" in shown.text
