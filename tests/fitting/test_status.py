"""Status states its basis, lax points are called so, and warnings come in order of weight."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import stocks
from pytest import approx
from stocks import AGES, MATURITY, WEIGHT, M, per_recruit

import scam
from scam import report
from scam.cautions import Caution, minor, prefixed, ranked
from scam.config.fitting import PLACEHOLDERS
from scam.fitting.yardsticks import share_text
from scam.report import contents
from scam.terminal import run_text

QUIET = {"progress": False}


@pytest.fixture(autouse=True)
def few_sections(monkeypatch):
    monkeypatch.setattr(contents, "_OF_FIT", {})


@pytest.fixture(scope="module")
def depleted(tmp_path_factory):
    """Fished at F = 1.2 for most of its history, and at 0.9 now."""
    f = np.where(stocks.YEARS > 2017, 0.9, 1.2)
    files = stocks.tables(stocks.simulate(f=f))
    return scam.fit(stocks.write_stock(tmp_path_factory.mktemp("depleted"), files=files))


def with_points(fit, **points):
    return scam.fit(fit.assessment.with_changes({"reference_points": points}), start=fit)


def true_fpr(f):
    def spawning(z):
        return per_recruit(z) @ (MATURITY * WEIGHT * np.exp(-0.25 * z))

    return spawning(f / (1 + np.exp(-2.0 * (AGES - 2.5))) + M) / spawning(np.full(6, M))


def test_a_stock_that_was_always_overfished_is_not_called_healthy(depleted):
    limit = depleted.summary["basis"]["f_limit"]
    assert limit["lax"] and limit["share"] == approx(true_fpr(1.2), abs=0.01)
    first = depleted.warnings[0]
    assert "implausibly lax" in first and f"{limit['share']:.0%} of unfished spawning" in first
    page = report.render_page(depleted)
    assert "Meets its lax target" in page and "Meets its target" not in page
    assert "card good" not in page


def test_what_is_judged_by_lax_points_says_so_once(depleted):
    outlook = scam.projection(depleted, draws=20)
    assert "implausibly lax" in outlook.warnings[0] and "its lax limit" in " ".join(outlook.lines)
    results = scam.Results.of(depleted, outlook, scam.retrospective(depleted, peels=2, **QUIET))
    assert ["lax" in text for text in results.summary["warnings"]].count(True) == 1


def test_conventional_points_leave_what_their_names_say(toy_fit):
    fit = with_points(toy_fit, **PLACEHOLDERS | {"f_limit": "f_20_percent"}, fpr_percent=[20, 40])
    shares = [point["share"] for point in fit.summary["basis"].values()]
    assert shares == approx([0.4, 0.2, 0.4, 0.2])
    assert "lax" not in repr(fit) and "placeholder" not in repr(fit)
    assert "The target is F40% (40% of unfished spawning per recruit)" in repr(fit)
    assert "at F40% with the median recruits of 2001-2020" in repr(fit)


@pytest.mark.parametrize(
    "points, words",
    [
        ({"f_limit": "f_10_percent", "fpr_percent": [10, 40]}, "the F limit leaves 10% of"),
        ({"spawning_limit_fraction": 0.1}, "the spawning limit is 4% of"),
    ],
)
def test_a_point_that_the_user_chose_can_be_lax_too(toy_fit, points, words):
    assert words in with_points(toy_fit, **PLACEHOLDERS | points).warnings[0]


def test_a_point_that_the_curve_cannot_sustain_is_lax(toy):
    # Beverton-Holt leaves (4 h FPR - (1 - h)) / (5 h - 1): 6.7% at F30% for h = 0.5.
    points = PLACEHOLDERS | {"f_limit": "f_30_percent"}
    fit = scam.fit(toy.with_changes({"recruitment.steepness": 0.5, "reference_points": points}))
    limit = fit.summary["basis"]["f_limit"]
    assert limit["lax"] and limit["curve_share"] == approx(0.1 / 1.5, abs=1e-4)
    assert "7% under the fitted" in fit.warnings[0] and "7% under the fitted" in repr(fit)


@pytest.mark.parametrize(
    "points, words",
    [
        ({"fecundity": (WEIGHT * 2.2).tolist()}, "fecundity is 2.2 times the fit's own"),
        ({"spawning_limit_fraction": 50}, "spawning_limit is above spawning_target"),
    ],
)
def test_a_slip_that_would_turn_the_status_is_named(toy_fit, points, words):
    assert words in " ".join(with_points(toy_fit, **points).warnings)


def test_landings_that_are_missed_are_named_once(toy):
    fit = scam.fit(toy.with_changes({"fleets.trawl.fishing_mortality.constant": True}))
    (warning,) = [text for text in fit.warnings if "landings are" in text or "landings (" in text]
    assert "over 5 standard deviations" in warning


def test_a_sensitivity_with_lax_points_is_named(toy_fit):
    runs = {"low": {"reference_points.spawning_limit_fraction": 0.1}}
    (warning,) = scam.sensitivities(toy_fit, runs, **QUIET).warnings
    assert warning.startswith("In low:") and "implausibly lax" in warning


def test_placeholders_are_marked_until_each_is_changed(toy_fit, toy_path, command):
    setting = "reference_points={f_target: f_40_percent, placeholders: true}"
    assert "this stock: f_target. Choose" in command("check", toy_path, "--set", setting).out
    fit = with_points(toy_fit, **PLACEHOLDERS, placeholders=True)
    assert "placeholder" in fit.warnings[0]
    assert "its placeholder target" in " ".join(run_text(scam.Results.of(fit)).split())
    assert "its placeholder " in report.render_page(fit)
    assert fit.reference_points["note"].str.contains("placeholder").sum() == 4
    fit = with_points(fit, f_limit="f_30_percent")
    marked = [point["placeholder"] for point in fit.summary["basis"].values()]
    assert marked == [True, False, True, True] and "f_limit" not in fit.warnings[0]
    assert "placeholder" not in repr(with_points(fit, placeholders=False))


def test_results_saved_without_a_basis_are_still_judged(depleted):
    results = scam.Results.of(depleted)
    added = ("basis", "conditions", "minor_warnings", "briefs")
    summary = {key: value for key, value in results.summary.items() if key not in added}
    page = report.render_page(replace(results, summary=summary | {"warnings": []}))
    assert "Meets its lax target" in page and "implausibly lax reference points: the F" in page


@pytest.mark.slow
def test_witch_flounder(reference, tmp_path):
    source = reference / "asap3" / "witch_flounder" / "witch_flounder.dat"
    imported = scam.load(scam.import_stock(source, tmp_path).config)
    fit = scam.fit(imported)
    value = fit.reference_points.set_index("quantity")["estimate"]
    assert value["spawning_over_target"] == approx(0.48, abs=0.005)
    assert "Below its placeholder limit" in report.render_page(fit)
    unnamed = dict.fromkeys(f"reference_points.{key}" for key in (*PLACEHOLDERS, "placeholders"))
    first = scam.fit(imported.with_changes(unnamed), start=fit).warnings[0]
    assert "14% of unfished spawning" in first and "above Fmax" in first and "48%" in first


def test_a_share_never_rounds_up_to_its_threshold():
    shown = [share_text(share) for share in (0.1996, 0.2, 0.19999999999, 0.144, 0.004)]
    assert shown == ["19.9%", "20%", "20%", "14%", "0.4%"]


def test_warnings_are_ranked_and_each_cause_is_given_once():
    scatter = Caution("wide", cause="scatter")
    given = [minor("a"), "b", scatter, Caution("c", "status"), prefixed("again: ", scatter), "b"]
    assert ranked(pickle.loads(pickle.dumps(given))) == ("c", "b", "wide", "a")


def test_minor_warnings_come_last_and_are_folded(toy_fit):
    own = scam.Analysis(
        "own", warnings=(minor("<small>"), "large"), brief=[["x", "n"], ["<y>", "1"]]
    )
    results = scam.Results.of(toy_fit, own)
    assert results.summary["warnings"] == ["own: large", "own: <small>"]
    assert run_text(results).endswith("  <y>  1\n\nWarning: own: large\nNote: own: <small>")
    page = report.render_page(results)
    assert "<summary>1 minor note</summary>\n<ul><li>own: &lt;small&gt;" in page
    assert "Converged, 1 warning<" in page and "&lt;y&gt;" in page


def test_scatter_has_one_test_and_one_warning(toy):
    fit = scam.fit(toy.with_changes({"indices.survey.cv": 0.04}))
    checks = scam.residuals(fit), scam.self_test(fit, replicates=2, **QUIET)
    (warning,) = [w for w in scam.Results.of(fit, *checks).summary["warnings"] if "scatter" in w]
    survey = fit.tables["observations"].query("kind == 'index'")
    logs = np.log(survey["observed"] / survey["predicted"])
    assert f"survey index ({np.sqrt(np.mean(logs**2) / np.log1p(0.04**2)):.1f} times)" in warning


def test_summaries_count_what_went_into_them(tmp_path, toy_fit):
    f = np.where(stocks.YEARS == 2018, 0.0, 0.3)
    files = stocks.tables(stocks.simulate(f=f))
    files["trawl_ages.csv"] = [row for row in files["trawl_ages.csv"] if row[0] != 2018]
    closed = scam.fit(stocks.write_stock(tmp_path, files=files))
    cases = scam.retrospective(closed, peels=3, **QUIET).estimates.set_index("quantity")["case"]
    assert cases["mohns_rho_full_f"] == "2 peels, ending 2017, 2019"
    assert cases["mohns_rho_recruits"] == "3 peels, ending 2017-2019"
    ensemble = scam.bootstrap(toy_fit, replicates=3, **QUIET)
    assert "only 3 draws of" in scam.projection(toy_fit, ensemble=ensemble, draws=20).lines[0]


@pytest.mark.parametrize(
    "key, value, remedy",
    [
        ("f_limit", 0.4, "not a number: f_limit must be one of f_msy, f_max, f_0_1, f_30_percent"),
        ("f_target", "f_35_percent", "add 35 to reference_points.fpr_percent"),
        ("spawning_target", "f_40_percent", "must be one of spawning_msy, spawning_30_percent"),
    ],
)
def test_a_wrong_point_is_told_the_names_that_work(toy, key, value, remedy):
    with pytest.raises(scam.InputError, match=f"reference_points.{key}: .*{remedy}"):
        toy.with_changes({f"reference_points.{key}": value})


def test_start_values_that_are_passed_over_are_named(tmp_path, command):
    files = stocks.tables(stocks.simulate())
    names = ["indices.survey.catchability", "recruitment.steepness", "indices.old.catchability"]
    files["starts.csv"] = [["parameter", "estimate"], *([name, 0.5] for name in names)]
    config = stocks.toy_config() | {"estimation": {"start_from": "starts.csv"}}
    said = command("check", stocks.write_stock(tmp_path, config, files)).out
    assert "Note: Passed over" in said and f"estimate them: {names[1]}, {names[2]}." in said
