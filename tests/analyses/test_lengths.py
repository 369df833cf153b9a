"""The tables, analyses and figures of a fit to lengths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sampled_stock
from matplotlib.figure import Figure
from pytest import approx
from sampled_stock import FISH, LOWER, MEAN, write_sampled
from stocks import AGES, YEARS

import scam
from scam import report
from scam.analyses.reweighting import mean_age_residuals
from scam.fitting import mean_size, scatter
from scam.model.distributions.base import Sample
from scam.report.blocks import Sheet
from scam.report.sections.residuals import section
from scam.report.view import view

LENGTHS = "fleets.trawl.length_composition"
FEWER_STACKS = {"fleets.bycatch": None, "indices.survey.age_composition": None}
MIDDLES = LOWER + 2.0


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_sampled(tmp_path_factory.mktemp("sampled"))


@pytest.fixture(scope="module")
def fit(path):
    return scam.fit(path)


@pytest.fixture(scope="module")
def results(fit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved") / "results"
    scam.Results.of(fit, scam.residuals(fit)).save(folder)
    return scam.open_results(folder)


def grid(results, column, table="length_compositions"):
    rows = results[table].query("series == 'trawl'")
    return rows.pivot(index="year", columns="length", values=column)


def trawl_lengths(fit):
    return next(each for each in fit.observed() if each.observation.key == LENGTHS)


def test_the_table_has_the_data_and_baranovs_catch_at_length(results, path, monkeypatch):
    given = pd.read_csv(path.parent / "lengths.csv", index_col="year").iloc[:, 1:]
    observed, predicted = grid(results, "observed"), grid(results, "predicted")
    assert observed.to_numpy() == approx(given.to_numpy() / FISH)
    assert observed.columns.tolist() == MIDDLES.tolist()
    curve = results["length_at_age"]
    monkeypatch.setattr(sampled_stock, "MEAN", curve["estimate"].to_numpy())
    monkeypatch.setattr(sampled_stock, "CV", curve["sd"][0] / curve["estimate"][0])
    numbers, f = (results.arrays[name][1] for name in ("numbers", "fishing_mortality"))
    selected = results["selectivity"].query("series == 'trawl'")["estimate"].to_numpy()
    caught = numbers * selected * -np.expm1(-f - 0.3) / (f + 0.3) @ sampled_stock.at_length()
    caught /= caught.sum(axis=1, keepdims=True)
    caught[2] = (caught[1] + caught[2] + 2 * caught[3]) / 4
    assert predicted.to_numpy() == approx(caught[given.index - 2001], abs=1e-6)
    pearson = (observed - predicted) / np.sqrt(predicted * (1 - predicted) / FISH)
    assert grid(results, "pearson").to_numpy() == approx(pearson.to_numpy())
    rows = results["length_compositions"].query("series == 'bycatch' and year == 2020")
    assert rows["bin"].iloc[0] == "20-24" and set(rows["kind"]) == {"discards"}
    assert rows["lower_edge"].tolist() == [0, *LOWER[1:]]
    assert rows["upper_edge"].tolist() == approx([*LOWER[1:], np.nan], nan_ok=True)


def test_mean_length_has_the_error_of_a_mean(results):
    rows = results["mean_lengths"].query("series == 'trawl'").set_index("year")
    for year, shares in grid(results, "predicted").iterrows():
        se = np.sqrt(np.cov(MIDDLES, aweights=shares, ddof=0) / FISH)
        mean, seen = np.average(MIDDLES, weights=shares), grid(results, "observed").loc[year]
        expected = [np.average(MIDDLES, weights=seen), mean, mean + 1.959964 * se]
        assert rows.loc[year, ["observed", "predicted", "upper"]].tolist() == approx(expected)
    assert rows["pooled_years"][rows["pooled_years"] != ""].to_dict() == {2003: "2002-2004"}


@pytest.mark.parametrize(
    ("distribution", "theta", "size", "tolerance"),
    [
        ("dirichlet_multinomial", 0.25, (1 + 0.25 * 100) / 1.25, 1e-9),
        ("dirichlet_multinomial_saturating", 50.0, 100 * 51 / 150, 1e-9),
        ("dirichlet", 30.0, 31, 0.1),
        # With two bins, logit p has the sd theta / sqrt(n), so p has a quarter of that.
        ("logistic_normal", 1.0, 400, 0.1),
    ],
)
def test_the_error_of_a_mean_follows_the_distribution(fit, distribution, theta, size, tolerance):
    each, halves = trawl_lengths(fit), np.full((1, 2), 0.5)
    sample = Sample(np.array([[0.4, 0.6]]), halves, np.array([[100.0]]), [True], {"theta": theta})
    observation = replace(each.observation, distribution=distribution, middles=np.array([10, 30]))
    each = replace(each, observation=observation, years=each.years[:1], sample=sample)
    found, se = mean_size.with_errors(each)
    assert np.ravel(found) == approx([22, 20, 10])
    assert se == approx([10 / size**0.5], rel=tolerance)


def test_rows_that_do_not_sum_to_one_bias_no_mean_or_residual(fit):
    shares = np.array([[0.25, 0.75]])
    found = mean_age_residuals(np.array([100, 200]), 0.98 * shares, shares[:, ::-1], np.array([3]))
    assert found == approx([50 / np.sqrt(100**2 * 0.25 * 0.75 / 3)])
    each = trawl_lengths(fit)
    short = replace(
        each,
        observation=replace(each.observation, normalised=False),
        sample=each.sample._replace(observed=0.96 * each.sample.observed),
    )
    assert short.residuals == approx(each.residuals, nan_ok=True)


def test_fish_of_an_impossible_length_are_named(fit):
    each = trawl_lengths(fit)
    ruled_out = each.sample._replace(predicted=each.sample.predicted * (LOWER != 60))
    (warning,) = scatter.impossible_fish([replace(each, sample=ruled_out)])
    assert warning.startswith("trawl landings has fish of length 60 where the model allows none")


def test_growth_and_selectivity_at_length_follow_their_parameters(results):
    parameters = results["parameters"].set_index("parameter")
    size, cv = (parameters.loc[f"length_at_age.all.{key}"] for key in ("asymptotic_length", "cv"))
    rows = results["length_at_age"]
    assert rows["estimate"].tolist() == approx(MEAN / 60 * size["estimate"])
    assert rows["se"].tolist() == approx(MEAN / 60 * size["se"])
    assert rows["sd"].tolist() == approx(rows["estimate"] * cv["estimate"])
    rows = results["length_selectivity"]
    middle = parameters.loc["fleets.bycatch.selectivity.0.length_50", "estimate"]
    assert set(rows["series"]) == {"bycatch"}
    assert rows["estimate"].tolist() == approx(1 / (1 + np.exp(-0.3 * (rows["length"] - middle))))


def test_residuals_of_lengths_and_of_misread_ages_are_standard_normal(results):
    summary = results["residuals"].query("data != 'totals'").set_index(["series", "data"])
    for key in [("trawl", "lengths"), ("bycatch", "lengths"), ("survey (scales)", "ages")]:
        row = summary.loc[key]
        assert abs(row["mean"]) < 3 / row["count"] ** 0.5
        assert abs(row["sd"] - 1) < 3 / (2 * row["count"]) ** 0.5
    osa, pearson = (grid(results, name, "residuals_lengths") for name in ("osa", "pearson"))
    assert osa.iloc[:, -1].isna().all() and osa[42.0].corr(pearson[42.0]) > 0.9


def test_the_figures_are_their_tables(results):
    def drawn(plot, label, **options):
        ax = plot(results, Figure().add_subplot(), **options)
        return next(line for line in ax.lines if line.get_label() == label).get_xydata(), ax

    rows = results["mean_lengths"].query("series == 'trawl'")
    points, _ = drawn(report.plot_mean_length, "Observed, pooled years")
    assert points.tolist() == [[2003, rows["observed"].iloc[1]]]
    points, ax = drawn(report.plot_length_at_age, "Mean")
    assert points == approx(results["length_at_age"][["age", "estimate"]].to_numpy())
    last = results["length_at_age"].iloc[-1]
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == approx(last["estimate"] + 1.959964 * last["sd"])
    points, _ = drawn(report.plot_length_selectivity, "2001\N{EN DASH}2020")
    assert points == approx(results["length_selectivity"][["length", "estimate"]].to_numpy())
    points, ax = drawn(report.plot_length_compositions, "Observed", years=(2003, 2003))
    assert [text.get_text() for text in ax.texts] == ["2003*"]
    seen = grid(results, "observed").loc[2003]
    assert points[:, 1] / points[:, 1].sum() == approx(seen.to_numpy())
    ax = report.plot_length_residuals(results, Figure().add_subplot(), residual="osa")
    above = results["residuals_lengths"].query("series == 'trawl' and osa > 0")
    assert ax.collections[0].get_offsets().tolist() == above[["year", "length"]].to_numpy().tolist()


@pytest.mark.slow
def test_elasticities_agree_with_refits(tmp_path):
    """Of lengths that are normalised and that are not, and of mean lengths by year."""
    path = write_sampled(tmp_path)
    tables = {name: pd.read_csv(tmp_path / name) for name in ("lengths.csv", "discard_lengths.csv")}
    tables = {name: table.set_index("year").astype(float) for name, table in tables.items()}
    tables["lengths.csv"].iloc[:, 1:] *= 0.99 / FISH
    means = np.outer(1 + 0.01 * np.sin(YEARS), MEAN)
    tables["means.csv"] = pd.DataFrame(means, pd.Index(YEARS, name="year"), AGES)
    changes = {f"{LENGTHS}.normalise": False, "length_at_age.all.mean": "means.csv"}
    changes |= {**FEWER_STACKS, "indices.survey.length_composition.file": "discard_lengths.csv"}
    for key in ("asymptotic_length", "growth_rate", "age_at_zero"):
        changes[f"length_at_age.all.{key}"] = None

    def refit(file=None, cell=None, factor=1.0, start=None):
        for name, table in tables.items():
            table = table.copy()
            if name == file:
                table.loc[cell] *= factor
            table.to_csv(tmp_path / name)
        return scam.fit(scam.load(path, changes), start=start)

    base = refit()
    found = scam.influence(base, quantities="spawning_terminal")
    rows = found["influence"]
    assert "other_age_compositions.scales.ageing_error" in " ".join(found.warnings)
    assert len(base.tables["length_at_age"]) == 20 * 6
    for file, cell, series, where in [
        ("lengths.csv", (2003, "52"), LENGTHS, "length == 54"),
        (
            "discard_lengths.csv",
            (2020, "28-32"),
            "indices.survey.length_composition",
            "length == 30",
        ),
        ("means.csv", (2019, 3), "length_at_age.all.mean", "age == 3"),
    ]:
        refits = (refit(file, cell, np.exp(step), base) for step in (1e-3, -1e-3))
        up, down = (each.tables["runs"]["spawning_terminal"][0] for each in refits)
        (slope,) = rows.query(f"series == '{series}' and year == {cell[0]} and {where}")[
            "elasticity"
        ]
        assert slope == approx(np.log(up / down) / 2e-3, rel=1e-3), series


@pytest.mark.slow
def test_one_step_residuals_of_lengths_with_random_survival(path):
    changes = {"survival": {"sd": 0.05}, f"{LENGTHS}.pooled_years": [], **FEWER_STACKS}
    fit = scam.fit(scam.load(path, changes))
    results = scam.Results.of(fit, scam.residuals(fit, progress=False))
    rows = results["residuals_one_step"].query("counts")
    lengths, scales = rows[rows["length"].notna()], rows[rows["series"] == "survey (scales)"]
    assert set(lengths["kind"]) == {"landings lengths"} and lengths["age"].isna().all()
    for own in (lengths["residual"], scales["residual"]):
        assert len(own) > 60 and abs(own.mean()) < 3 / len(own) ** 0.5
        assert abs(own.std() - 1) < 3 / (2 * len(own)) ** 0.5
    tests = results["residuals_patterns"].query("kind == 'landings lengths'")
    assert tests["test"].tolist() == ["bias", "years", "lengths", "shape"]
    assert not tests["fails"].any()
    ax = report.plot_one_step(results, Figure().add_subplot(), kind="landings lengths")
    assert ax.get_ylabel() == "Length"
    sheets = [block.name for block in section(view(results)) if isinstance(block, Sheet)]
    assert sheets == ["osa_residuals", "osa_lengths", "osa_totals", "quantiles"]
