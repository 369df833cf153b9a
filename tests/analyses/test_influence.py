import shutil

import numpy as np
import pandas as pd
import pytest
from stocks import MATURITY, WEIGHT, YEARS, M, simulate, tables, toy_config, write_stock

import scam

QUANTITIES = ["f_terminal", "spawning_limit", "f_over_limit", "spawning_over_limit", "msy"]
STEP = 1e-4


def by_refits(fit, scaled):
    """The elasticities of QUANTITIES, from refits of ``scaled(factor)``."""
    logs = []
    for step in (STEP, -STEP):
        refit = scam.fit(scaled(float(np.exp(step))), start=fit)
        assert refit.converged
        points = refit.reference_points.set_index("quantity")["estimate"]
        logs.append(np.log(points[QUANTITIES].to_numpy()))
    return (logs[0] - logs[1]) / (2 * STEP)


def check(fit, table, scaled, series, year=None, age=None):
    """The one row with these labels must be within 0.1% of the refits."""
    rows = table[table["series"] == series]
    for column, label in [("year", year), ("age", age)]:
        rows = rows[rows[column].isna() if label is None else rows[column] == label]
    assert list(rows["quantity"]) == QUANTITIES
    expected = by_refits(fit, scaled)
    assert np.abs(expected).max() > 1e-3
    np.testing.assert_allclose(rows["elasticity"], expected, rtol=1e-3, atol=1e-5)


def cell_scaled(path, folder, name, year, column):
    """Gives the assessment at ``path`` with one cell of one table multiplied."""

    def scaled(factor):
        shutil.copytree(path.parent, folder / "copy", dirs_exist_ok=True)
        table = pd.read_csv(path.parent / name, index_col=0, comment="#").astype(float)
        table.loc[year, table.columns[column]] *= factor
        table.to_csv(folder / "copy" / name)
        return scam.load(folder / "copy" / path.name)

    return scaled


def key_scaled(fit, key, value, at=None):
    def scaled(factor):
        changed = np.multiply(value, factor if at is None else factor ** np.eye(len(value))[at])
        return fit.assessment.with_changes({key: changed.tolist()})

    return scaled


def elasticities(fit):
    return scam.influence(fit, quantities=QUANTITIES)["influence"]


@pytest.fixture(scope="module")
def of_toy(toy_fit):
    return elasticities(toy_fit)


@pytest.fixture(scope="module")
def of_published(published_fit):
    return elasticities(published_fit)


@pytest.mark.parametrize(
    ("series", "name", "year", "age"),
    [
        ("fleets.trawl.landings", "landings.csv", 2020, None),
        ("indices.survey", "survey.csv", 2003, None),
        ("fleets.trawl.age_composition", "trawl_ages.csv", 2019, 3),
        ("indices.survey.age_composition", "survey_ages.csv", 2020, 2),
    ],
)
def test_the_toys_observations(toy_path, toy_fit, of_toy, tmp_path, series, name, year, age):
    scaled = cell_scaled(toy_path, tmp_path, name, year, (age or 1) - 1)
    check(toy_fit, of_toy, scaled, series, year, age)


@pytest.mark.parametrize(
    ("key", "value", "age"),
    [
        ("biology.natural_mortality", M, None),
        ("biology.weight", WEIGHT, 6),
        ("biology.maturity", MATURITY, 3),
        ("biology.spawning_time.fishing", 0.25, None),
        ("recruitment.steepness", 0.75, None),
        ("recruitment.sigma", 0.4, None),
        ("indices.survey.timing", 0.5, None),
        ("indices.survey.catchability_power", 1.0, None),
    ],
)
def test_the_toys_fixed_inputs(toy_fit, of_toy, key, value, age):
    check(toy_fit, of_toy, key_scaled(toy_fit, key, value, age and age - 1), key, age=age)


@pytest.mark.parametrize(
    ("series", "name", "year", "age"),
    [
        ("fleets.reduction.landings", "landings.csv", 2004, None),
        ("indices.juveniles", "juvenile_index.csv", 2003, None),
        ("fleets.reduction.age_composition", "age_composition.csv", 1973, 1),
        ("biology.weight", "weight.csv", 2004, 2),
        ("biology.fecundity", "fecundity.csv", 2003, 2),
    ],
)
def test_the_2007_tables(
    published_path, published_fit, of_published, tmp_path, series, name, year, age
):
    scaled = cell_scaled(published_path, tmp_path, f"data/{name}", year, age or 0)
    check(published_fit, of_published, scaled, series, year, age)


def test_the_2007_schedules(published_fit, of_published):
    config = published_fit.assessment.config
    for key, source in [
        ("biology.natural_mortality", config.biology.natural_mortality),
        ("reference_points.fecundity", config.reference_points.fecundity),
        ("reference_points.weight", config.reference_points.weight),
    ]:
        scaled = key_scaled(published_fit, key, source.values, 2)
        check(published_fit, of_published, scaled, key, age=2)


@pytest.mark.parametrize("missing_years", ["nearest", "mean"])
def test_a_peel_whose_weights_fill_missing_years(tmp_path, missing_years):
    files, config, given = tables(simulate()), toy_config(), [2003, 2009, 2015, 2019]
    rows = [[year, *WEIGHT * (1 + (year - 2010) / 100)] for year in given]
    files["weight.csv"] = [["year", *range(1, 7)], *rows]
    config["biology"]["weight"] = {"file": "weight.csv", "missing_years": missing_years}
    config["years"]["last"] = 2017
    path = write_stock(tmp_path / "stock", config, files)
    fit = scam.fit(path)
    table = elasticities(fit)
    assert table["year"].max() == 2017
    assert set(table["year"][table["series"] == "biology.weight"]) == {2003, 2009, 2015}
    check(fit, table, cell_scaled(path, tmp_path, "weight.csv", 2015, 3), "biology.weight", 2015, 4)


def test_a_parameter_on_its_bound_is_held(toy):
    bound = {"fleets.trawl.selectivity": {"form": "logistic", "slope": {"bounds": [0.5, 1.7]}}}
    fit = scam.fit(toy.with_changes({**bound, "recruitment": {"sigma": None, "cv": 0.5}}))
    result = scam.influence(fit, quantities=QUANTITIES)
    assert "slope" in result.warnings[0]
    for key, value in [("biology.natural_mortality", M), ("recruitment.cv", 0.5)]:
        check(fit, result["influence"], key_scaled(fit, key, value), key)


@pytest.mark.slow
def test_with_recruitment_integrated_out(tmp_path):
    # Small samples make the Laplace correction matter.
    config = toy_config()
    config["recruitment"]["sigma"] = {"start": 0.4}
    for series in (config["fleets"]["trawl"], config["indices"]["survey"]):
        series["age_composition"]["sample_size_multiplier"] = 0.05
    path = write_stock(tmp_path / "stock", config)
    fit = scam.fit(path)
    table = elasticities(fit)
    scaled = cell_scaled(path, tmp_path, "trawl_ages.csv", 2012, 2)
    check(fit, table, scaled, "fleets.trawl.age_composition", 2012, 3)
    check(fit, table, key_scaled(fit, "recruitment.steepness", 0.75), "recruitment.steepness")


def test_sums_follow_from_the_units(toy_fit):
    result = scam.influence(toy_fit, quantities=["spawning_terminal", "f_terminal"])
    table, summary = result["influence"], result["influence_summary"]
    assert list(table.columns) == ["quantity", "series", "year", "age", "elasticity"]
    assert not table.duplicated(["quantity", "series", "year", "age"]).any()
    total = summary.set_index(["quantity", "series"])["total"]
    # Twice the landings is twice the stock at the same F. Catchability absorbs an index's scale.
    assert total["spawning_terminal", "fleets.trawl.landings"] == pytest.approx(1, abs=1e-6)
    assert total["f_terminal", "fleets.trawl.landings"] == pytest.approx(0, abs=1e-6)
    assert total["spawning_terminal", "indices.survey"] == pytest.approx(0, abs=1e-6)
    assert total["spawning_terminal", "biology.maturity"] == pytest.approx(1, abs=1e-6)
    rows = table[(table["quantity"] == "f_terminal") & (table["series"] == "indices.survey")]
    assert list(rows["year"]) == list(YEARS)
    ranked = summary[summary["quantity"] == "f_terminal"].set_index("series")
    assert ranked["absolute"].is_monotonic_decreasing
    assert ranked["year"]["indices.survey"] == YEARS[rows["elasticity"].abs().argmax()]


def test_a_point_that_does_not_exist_has_a_warning_and_no_rows(toy):
    fit = scam.fit(toy.with_changes({"reference_points.largest_f": 0.01}))
    result = scam.influence(fit, quantities="f_msy")
    assert result["influence"].empty
    assert result["influence_summary"].empty
    assert "f_msy" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("f_termnal", "did you mean f_terminal"), ("probability_f_above_limit", "status ratio")],
)
def test_a_wrong_quantity_is_refused_before_fitting(toy_path, name, remedy):
    with pytest.raises(scam.InputError, match=f"influence.quantities.*{remedy}"):
        scam.load(toy_path, {"influence.quantities": [name]})
