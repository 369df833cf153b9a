"""Every analysis, and the report, on each kind of model. A new kind is one entry in ``KINDS``."""

import numpy as np
import pytest
from pytest import approx
from sampled_stock import write_sampled

import scam
from scam.config.analyses.sections import STEPS

SURVEY_AGES = "indices.survey.age_composition"
CATCHES = ["fleets.trawl.landings", "fleets.bycatch.dead_discards"]
# Each kind as changes to the toy stock.
KINDS = {
    "penalised": {},
    "integrated": {"recruitment.sigma": {"start": 0.5}},
    "dirichlet_multinomial": {
        f"{SURVEY_AGES}.likelihood": "dirichlet_multinomial",
        f"{SURVEY_AGES}.sample_size_multiplier": 3.0,
    },
    "dirichlet": {f"{SURVEY_AGES}.likelihood": "dirichlet"},
    "scaled_logistic_normal": {
        f"{SURVEY_AGES}": {
            "likelihood": "logistic_normal",
            "zeros": "pooled",
            "age_correlation": 0.3,
        },
        "indices.survey.sd_scale": {},
        "recruitment": {"curve": "free", "steepness": None, "sigma": None},
    },
    "every_process": {
        "recruitment.sum_to_zero": True,
        "initial": {"form": "free", "penalty": {"sd": 0.5}},
        "fleets.trawl.fishing_mortality.changes": {"sd": 0.3},
        "indices.survey.catchability_changes": {"sd": 0.03},
    },
}
# An analysis that is not here runs with its defaults.
SMALL = {
    "sensitivities": {"higher M": {"biology.natural_mortality": 0.35}},
    "retrospective": {"peels": 1},
    "jitter": {"starts": 1},
    "profiles": {"biology.natural_mortality_scale": [0.9, 1.0]},
    "reweighting": {"iterations": 1},
    "bootstrap": {"replicates": 30},
    "hindcast": {"peels": 2},
    "self_test": {"replicates": 8},
    "mcmc": {"draws": 60, "warmup": 50, "chains": 2},
    "projection": {"years": 2, "draws": 100},
}


def check_every_analysis(assessment, folder, without=()):
    """Run them all, save them with the page, and hold each against the fit."""
    sections = {key: SMALL.get(key, {}) for key in STEPS if key not in without}
    scam.run(assessment.with_changes(sections), folder, progress=False)
    results, page = scam.open_results(folder), (folder / "report.html").read_text(encoding="utf-8")
    assert results["runs"]["converged"].all()
    assert list(results.summary["analyses"]) == list(sections)
    assert 'class="failure"' not in page
    assert all(f'id="{key}"' in page for key in sections)

    def spawning(table):
        return results[table].set_index("quantity").loc["spawning_terminal"]

    fitted = spawning("reference_points")
    for ensemble in ("bootstrap", "mcmc"):
        drawn = spawning(f"{ensemble}_reference_points")
        assert abs(drawn["estimate"] - fitted["estimate"]) < 1.5 * fitted["se"], ensemble
        assert 0.5 < drawn["se"] / fitted["se"] < 2, ensemble
    assert abs(spawning("self_test")["bias"]) < 2 * fitted["se"] / fitted["estimate"]
    # With M as it is, a profile and a scattered start must find the fit again.
    runs = results["runs"].set_index("run")["objective"]
    again = runs[["biology.natural_mortality_scale = 1", "jitter 1"]]
    assert again.tolist() == approx([runs["base"]] * 2, abs=1e-5)
    # Larger landings in every year mean a larger stock, in proportion, and the same F.
    totals = results["influence_summary"].query("series in @CATCHES")
    totals = totals.groupby("quantity")["total"].sum()
    assert totals[["spawning_terminal", "f_terminal"]].tolist() == approx([1, 0], abs=1e-3)
    spreads = results["residuals"].query(
        "kind != 'landings' and (kind != 'discards' or data != 'totals')"
    )["sd"]
    assert len(spreads) and spreads.between(0.5, 1.5).all()
    assert np.abs(results["hindcast_forecasts"]["error"]).max() < 1
    future = results["projection"].query("year == year.max()").set_index("scenario")
    assert future["spawning_output"].idxmax() == "no_fishing" and (future["draws"] == 100).all()
    return results


# Each kind but the first compiles programs of its own, for half a minute.
@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=[pytest.mark.slow] * bool(KINDS[kind])) for kind in KINDS]
)
def test_every_analysis_and_the_report(toy, tmp_path, kind):
    check_every_analysis(toy.with_changes(KINDS[kind]), tmp_path / "results")


@pytest.mark.slow
def test_every_analysis_and_the_report_with_lengths_and_discards(tmp_path):
    results = check_every_analysis(scam.load(write_sampled(tmp_path)), tmp_path / "results")
    fitted = results["residuals"].query("data == 'lengths'")
    assert (fitted["series"] + " " + fitted["kind"]).tolist() == [
        "trawl landings",
        "bycatch discards",
    ]
    assert fitted["sd"].between(0.8, 1.2).all()
    weights = results["reweighting"].query("iteration == 1 and samples > 8")
    assert len(weights) == 5 and weights["multiplier"].between(1 / 3, 3).all()
    page = (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
    assert "at length: bycatch discards" in page and "bycatch landings" not in page


@pytest.mark.slow
def test_every_analysis_and_the_report_of_a_state_space_model(state_space, tmp_path):
    check_every_analysis(state_space, tmp_path / "results", without=["reweighting"])


# Each as changes to the varying stock. The first has a band, and the second is dense.
RANDOM_KINDS = {
    "survival_selectivity_and_a_covariate": {},
    "recruits_mortality_and_first_year": {
        "survival": None,
        "fleets.trawl.selectivity.deviations": None,
        "recruitment.year_correlation": 0.3,
        "initial.form": "random",
        "biology.natural_mortality_deviations": {"shared": True, "sd": 0.1},
        "indices.survey.age_composition.theta": {},
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", RANDOM_KINDS)
def test_every_analysis_and_the_report_with_yearly_deviations(varying, tmp_path, kind):
    assessment = varying.with_changes(RANDOM_KINDS[kind])
    check_every_analysis(assessment, tmp_path / "results", without=["reweighting"])
    page = (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
    assert 'id="covariates"' in page and "multiplier that each effect gives" in page
    assert ("Selectivity by year and age" in page) == (not RANDOM_KINDS[kind])
