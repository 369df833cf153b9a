"""Options that are possible, but that would mislead in silence if nothing were said."""

import length_stock
import pytest
import stocks
from pytest import approx
from stocks import WEIGHT, YEARS

import scam
from scam.fitting.doubtful_settings import input_warnings
from scam.fitting.problem import build_problem

DISCARDS = {
    "dead_discards": {"file": "other.csv", "cv": 0.1, "measure": "numbers"},
    "selectivity": {"form": "by_age", "values": [1, 0.5, 0.1, 0, 0, 0]},
}


def with_second_fleet(folder, fleet, catches, closed=0):
    """The toy stock, whose trawl lands nothing in the last ``closed`` years."""
    files = stocks.tables(stocks.simulate())
    for row in files["landings.csv"][len(YEARS) + 1 - closed :]:
        row[1] = 0
    files["other.csv"] = [["year", "catch"], *zip(YEARS, catches, strict=True)]
    config = stocks.toy_config()
    config["fleets"]["other"] = fleet
    return scam.load(stocks.write_stock(folder, config, files))


def said(assessment):
    notes = build_problem(assessment).model.notes
    cautions = input_warnings(assessment.config, assessment.stock)
    return " ".join([*assessment.stock.warnings, *notes, *cautions])


def test_a_fleet_that_began_late_is_not_taken_to_have_fished_before_the_first_year(tmp_path):
    fleet = {"landings": {"file": "other.csv", "cv": 0.05}, "selectivity": "logistic"}
    assessment = with_second_fleet(tmp_path, fleet, [0] * 10 + [50] * 10)
    initial = {"form": "on_curve", "f_years": 3}
    with pytest.raises(scam.InputError, match=r"other caught nothing in 2001.*initial\.f_fleets"):
        assessment.with_changes({"initial": initial})
    named = assessment.with_changes({"initial": initial | {"f_fleets": ["trawl"]}})
    weights = build_problem(named).model.data.fishing.first_years
    assert weights.sum(axis=1) == approx([1, 0])


@pytest.mark.parametrize(
    ("closed", "points", "years"),
    [
        (0, {}, None),
        (1, {}, "2020"),
        (1, {"fleet_share_years": 3}, None),
        (3, {"fleet_share_years": 3}, "2018-2020"),
        (3, {"selectivity_years": {"first": 2015}}, None),
    ],
)
def test_reference_points_of_discards_alone(tmp_path, closed, points, years):
    assessment = with_second_fleet(tmp_path, DISCARDS, [30] * 20, closed)
    text = said(assessment.with_changes({"reference_points": points}))
    assert f"Nothing was landed in {years}, " in text if years else "Nothing was" not in text


@pytest.mark.parametrize(
    ("doubtful", "sound", "message"),
    [
        (
            {"deviations": 0, "mean_multiplier": "lognormal"},
            {"mean_multiplier": "lognormal"},
            "the fitted curve is already its mean",
        ),
        (
            {"fecundity": (WEIGHT / 1000).tolist()},
            {"fecundity": (WEIGHT * 1.1).tolist()},
            "recruitment.fecundity is 0.001 times",
        ),
        (
            {"deviation_years": {"first": 2004}, "recent_mean": 3},
            {"deviation_years": {"last": 2018}, "recent_mean": 3},
            "recent_mean is not used",
        ),
        (
            {"deviation_years": {"last": 2018}, "early_multiplier": 0.8},
            {"deviation_years": {"first": 2004}, "early_multiplier": 0.8},
            "early_multiplier is not used",
        ),
    ],
)
def test_options_of_recruitment(toy, doubtful, sound, message):
    assert message in said(toy.with_changes({"recruitment": doubtful}))
    assert message[:20] not in said(toy.with_changes({"recruitment": sound}))


def test_a_correlation_needs_deviations(toy):
    changes = {"deviations": 0, "year_correlation": {}, "random_effects": False}
    with pytest.raises(scam.InputError, match="year_correlation needs deviations"):
        toy.with_changes({"recruitment": changes})


@pytest.mark.parametrize(("size", "is_wrong"), [(800, True), (8, True), (110, False)])
def test_growth_in_another_unit_than_the_bins(size, is_wrong):
    changes = {"length_at_age.both sexes.asymptotic_length": size}
    assert ("in the same unit" in said(scam.load(length_stock.EXAMPLE, changes))) == is_wrong


@pytest.mark.parametrize(("last", "is_wrong"), [(3, True), (5, False)])
def test_ages_that_no_counted_fish_could_be_read_as(toy, last, is_wrong):
    composition = {"ages": {"first": 1, "last": 6, "plus": True}, "ageing_error": {"sd": 0.5}}
    changes = {"ages": {"first": 1, "last": last}, "age_composition": composition}
    text = said(toy.with_changes({"indices.survey": changes}))
    assert ("has fish of age 6, but its series counts no age" in text) == is_wrong


@pytest.mark.slow
@pytest.mark.parametrize(("f", "is_wrong"), [(3.0, True), (0.1, False)])
def test_an_initial_f_that_leaves_no_stock(toy, f, is_wrong):
    changes = {"initial": {"form": "on_curve", "f": f}, "recruitment.steepness": 0.4}
    warnings = scam.fit(toy.with_changes(changes)).warnings
    assert any("leaves no stock" in each for each in warnings) == is_wrong


@pytest.mark.slow
def test_a_window_of_every_year_changes_no_forecast(toy):
    def forecasts(changes):
        fit = scam.fit(toy.with_changes({"recruitment": {"mean_multiplier": 1.5} | changes}))
        table = scam.hindcast(fit, peels=2, progress=False)["hindcast_forecasts"]
        return table.select_dtypes("number").to_numpy()

    same = forecasts({"deviation_years": {"first": 2001}})
    assert same == approx(forecasts({}), rel=1e-5, nan_ok=True)
