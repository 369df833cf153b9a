"""Covariates' tables, and the mixes of random effects that are refused. Nothing here is fitted."""

import numpy as np
import pytest
import varying_stock as toy

import scam
from scam.analyses.validation import check
from scam.errors import InputError
from scam.fitting.problem import build_problem

X, BLOCK = "covariates.temperature", "fleets.trawl.selectivity"
M = "biology.natural_mortality_deviations"
PENALISED = {"survival": None, "recruitment.sigma": 0.5}
ROWS = toy.tables(toy.simulate())["temperature.csv"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({f"{X}.catchability": {"surveys": {}}}, "there is no index 'surveys'"),
        ({f"{X}.sd": "se"}, r"temperature\.sd: .*has no column 'se'"),
        ({f"{X}.sd": -1}, r"temperature\.sd"),
        ({X: {"process": "random_walk", "year_correlation": 0.5}}, "with process: random_walk"),
        ({f"{X}.recruitment.form": "limiting"}, "a limiting effect does not suit the curve mean"),
        ({**PENALISED, "recruitment.sum_to_zero": True}, "sum_to_zero: cannot be used with covar"),
        ({M: {"shared": True, "age_correlation": {}}}, "a shared deviation has no age_correlation"),
        ({M: {"year_correlation": 1}}, "year_correlation: 1 is not possible"),
        ({M: {}, "recruitment": {"curve": "ricker", "unfished_biology": "last_year"}}, "alpha and"),
        ({BLOCK: [{"form": "by_age", "values": [0, 1, 1, 1, 1], "deviations": {}}]}, "free one"),
        ({BLOCK: [{"form": "logistic", "age_50": 6, "deviations": {}}]}, "values from 0 to 5"),
        ({BLOCK: ["logistic", {"from": 2030, "form": "logistic", "deviations": {}}]}, "data end"),
        ({"survival.with_recruits": True, "recruitment.year_correlation": {}}, "take survival's"),
        ({"recruitment.curve": "free"}, "with survival, recruits are random too"),
        ({"recruitment.alpha": {}}, "alpha and beta need curve"),
        ({"recruitment": {"curve": "ricker", "beta": {}, "steepness": 0.7}}, "with alpha and beta"),
        ({"initial.penalty": {"sd": 1}}, "initial.penalty: cannot be used with survival"),
        ({"initial": {"form": "equilibrium", "f": {}, "f_age": 9}}, "choose one of ages 1-5"),
        ({"initial.sd": {}}, "sd needs form: random"),
        ({"initial": {"recruits": 5, "numbers": [7, {}, {}, {}, {}]}}, "are one parameter"),
        ({"likelihood.constants": "asap"}, "ASAP3's do not suit survival"),
        ({"indices.survey.errors": {}, "indices.survey.sd": None}, "give the landings measure"),
        ({"indices.survey": {"catchability": 2, "catchability_maximum": 2}}, "must be below"),
        (
            {"fleets.trawl.age_composition": {"likelihood": "multinomial", "zeros": "pooled"}},
            "zeros needs",
        ),
        ({f"parameters.{X}[2000]": 3}, "is a random effect"),
    ],
)
def test_a_mix_that_cannot_work_is_refused_by_name(varying, changes, message):
    with pytest.raises(InputError, match=message):
        build_problem(varying.with_changes(changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reweighting": {}}, "random effects absorb the scatter"),
        ({"projection.covariates": {"heat": 3}}, "there is no such covariate"),
        ({"projection": {"years": 1, "covariates": {"temperature": 3}}}, "given their lags"),
        (
            {"projection": {"recruitment": "resampled", "covariates": {"temperature": 3}}},
            "act on no",
        ),
    ],
)
def test_an_analysis_that_cannot_work_is_refused_by_name(varying, changes, message):
    with pytest.raises(InputError, match=message):
        check(varying.with_changes(changes), next(iter(changes)).partition(".")[0])


def test_the_first_of_the_numbers_sets_recruits_that_are_apart(varying):
    table = build_problem(
        varying.with_changes({"initial.numbers": [777, {}, {}, {}, {}]})
    ).model.parameters
    at = table.names.index("initial.recruits")
    assert not table.free[at] and table.natural(table.start)[at] == pytest.approx(777)


def with_table(folder, rows, **settings):
    files = toy.tables(toy.simulate()) | {"temperature.csv": rows}
    config = toy.config()
    config["covariates"]["temperature"] |= settings
    return scam.load(toy.write_stock(folder, config, files))


def test_a_covariate_reaches_from_its_table_to_the_years_that_need_it(tmp_path):
    rows = [ROWS[0], *(row for row in ROWS[1:] if 1995 <= row[0] <= 2015 and row[0] != 2000)]
    (found,) = with_table(tmp_path, rows, natural_mortality={"lag": 3}).stock.covariates
    assert (found.years[0], found.years[-1]) == (1988, 2020)
    assert found.years[found.seen].tolist() == [row[0] for row in rows[1:]]
    assert found.values[found.seen].tolist() == [row[1] for row in rows[1:]]


def test_a_peel_cuts_as_many_years_from_a_covariate(varying):
    peel = varying.with_changes({"years.last": 2017})
    (found,) = peel.stock.covariates
    assert found.years[found.seen][-1] == 2018
    assert build_problem(peel).model.structure == build_problem(varying).model.structure


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*ROWS[:5], [1990, 9.5, ""], *ROWS[6:]], "a blank in 1990 is no standard deviation"),
        ([*ROWS[:5], [1990, 9.5, 0], *ROWS[6:]], "0 in 1990 is no standard deviation"),
        (ROWS[:3], "at least 3 values"),
        ([ROWS[0], *([year, 4, 1] for year, *_ in ROWS[1:])], "not all the same"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        with_table(tmp_path, rows)


def test_a_covariate_far_from_its_centre_or_seldom_seen_draws_a_warning(tmp_path, varying):
    assert not varying.stock.warnings
    warnings = " ".join(with_table(tmp_path, ROWS[:12], centre=0).stock.warnings)
    assert f"Set {X}.centre: {np.mean([row[1] for row in ROWS[1:12]]):.4g}" in warnings
    assert "is not observed in 1997-2019" in warnings


def test_leaving_out_an_index_takes_its_covariates_effect_with_it(varying):
    changes = {
        f"{X}.catchability": {"survey": {}},
        "sensitivities.without": {"leave_out": "each_index"},
    }
    from scam.analyses.validation.sensitivities import sensitivity_variants

    (found,) = sensitivity_variants(varying.with_changes(changes)).values()
    assert found == {"indices.survey": None, f"{X}.catchability.survey": None}
