"""Sensitivities side by side: parameters, AIC and Mohn's rho, and when AIC is withheld."""

import numpy as np
import pytest
from pytest import approx

import scam
from scam.fitting.comparable import likelihood_basis, parameter_counts
from scam.fitting.problem import build_problem

AGES, X = "indices.survey.age_composition", "covariates.temperature"
FREE = {"recruitment": {"curve": "free", "steepness": None, "sigma": None}}
DEVIATING = {"indices.survey.catchability_deviations": {}}
PENALTY = {"initial": {"form": "free", "penalty": {"sd": 0.5}, "numbers": [{"start": 99}] * 6}}


def differing(assessment, first, second):
    one, other = (
        likelihood_basis(build_problem(assessment.with_changes(first).with_changes(changes)))
        for changes in ({}, second)
    )
    return [key for key in one if one[key] != other[key]]


@pytest.mark.parametrize(
    ("first", "second", "reasons"),
    [
        ({}, {"biology.natural_mortality": 0.4, "recruitment.curve": "ricker"}, []),
        ({}, {"indices.survey.sd_scale": {}}, []),
        (FREE, DEVIATING, []),
        ({}, {"years.last": 2019}, ["other data or weights", "other penalties or priors"]),
        ({}, {"indices.survey.cv": 0.3}, ["other data or weights"]),
        ({}, {f"{AGES}.likelihood_weight": 0.5}, ["other data or weights"]),
        ({}, {f"{AGES}.likelihood": "dirichlet_multinomial"}, ["another composition family"]),
        ({}, {"recruitment.sigma": {}}, ["kind", "other penalties or priors"]),
        ({}, DEVIATING, ["kind"]),
        ({}, {"recruitment.sigma": 0.8}, ["other penalties or priors"]),
        (
            {"recruitment.random_effects": False},
            {"recruitment.sigma": {"start": 0.4}},
            ["other penalties or priors"],
        ),
        (PENALTY, {"initial.penalty.toward": "start"}, ["other penalties or priors"]),
        (
            {"recruitment.sigma": {}},
            {"recruitment.first_year_sigma": 0.1},
            ["other penalties or priors"],
        ),
        ({}, {"likelihood.constants": "full"}, ["other constants"]),
    ],
)
def test_what_keeps_two_likelihoods_from_being_compared(toy, first, second, reasons):
    assert differing(toy, first, second) == reasons


def test_random_effects_and_a_covariates_effect_can_be_judged_but_not_its_data(varying):
    assert differing(varying, {}, {"survival": None, "recruitment.sigma": {}}) == []
    assert differing(varying, {}, {f"{X}.recruitment": None}) == []
    assert differing(varying, {}, {X: None}) == ["other covariate data"]


def test_deviations_that_sum_to_zero_count_for_one_less(toy):
    # 20 years of F and of recruits, R0, q, and two curves of two parameters each.
    for changes, count in [({}, 46), ({"recruitment.sum_to_zero": True}, 45)]:
        assert parameter_counts(build_problem(toy.with_changes(changes)))["parameters"] == count


def test_the_table_has_aic_where_it_can_and_each_runs_own_rho(toy_fit):
    runs = {"higher M": {"biology.natural_mortality": 0.4}, "looser": {"indices.survey.cv": 0.3}}
    found = scam.sensitivities(toy_fit, runs, peels=2, progress=False)
    table = found["model_choice"].set_index("run")
    higher = scam.fit(toy_fit.assessment.with_changes(runs["higher M"]))
    aic = [2 * fit.objective + 2 * 46 for fit in (toy_fit, higher)]
    assert table["aic"].tolist() == approx([*aic, np.nan], nan_ok=True)
    assert table["delta_aic"].tolist()[:2] == approx(np.subtract(aic, min(aic)))
    assert table["note"].tolist() == ["", "", "no AIC: other data or weights"]
    rho = scam.retrospective(higher, peels=2, progress=False).estimates.set_index("quantity")
    own = table.loc["higher M", ["mohns_rho_spawning_output", "mohns_rho_f", "mohns_rho_recruits"]]
    names = [f"mohns_rho_{name}" for name in ("spawning_output", "full_f", "recruits")]
    assert own.tolist() == approx(rho["estimate"][names].tolist(), abs=1e-6)
    assert table["peels"].tolist() == [2, 2, 2] and len(found["runs"]) == 2


@pytest.mark.parametrize(
    ("retrospective", "peels"),
    [(None, np.nan), ({"peels": 1}, 1), ({"of_sensitivities": False}, np.nan)],
)
def test_a_penalised_fits_runs_are_peeled_as_its_retrospective_says(toy, retrospective, peels):
    fit = scam.fit(toy.with_changes({"retrospective": retrospective}))
    found = scam.sensitivities(fit, {"M": {"biology.natural_mortality": 0.4}}, progress=False)
    assert found["model_choice"]["peels"].tolist() == approx([peels] * 2, nan_ok=True)


@pytest.mark.slow
def test_aic_finds_the_covariates_effect(varying_fit):
    found = scam.sensitivities(varying_fit, {"none": {f"{X}.recruitment.slope": 0}}, progress=False)
    base, none = found["model_choice"].to_dict("records")
    assert (base["delta_aic"], base["parameters"] - none["parameters"], base["peels"]) == (0, 1, 5)
    assert none["delta_aic"] > 10 and "base has the lowest AIC" in found.lines[1]
