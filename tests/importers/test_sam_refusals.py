"""What scam cannot reproduce of SAM is refused by its entry, value, file and line."""

import numpy as np
import pytest
from sam_samples import (
    CATCH,
    NO_KEYS,
    TRAWL,
    WEIGHT,
    Converted,
    biology,
    config_text,
    matrix,
    survey,
    surveys,
    write_folder,
)

import scam


@pytest.fixture
def refusal(tmp_path):
    def run(files=None, **entries):
        with pytest.raises(scam.InputError) as caught:
            Converted(tmp_path, files, **entries)
        assert not (tmp_path / "out").exists()
        return str(caught.value)

    return run


def line_of(name, **entries):
    return config_text(**entries).split("\n").index(f"${name}") + 1


@pytest.mark.parametrize(
    ("name", "values", "shown"),
    [
        ("corFlag", "4", "4"),
        ("stockRecruitmentModelCode", "63", "63"),
        ("obsCorStruct", '"ID" "ar" "ID"', "ar"),
        ("keyBiomassTreat", "-1 -1 1", "1"),
        ("obsLikelihoodFlag", '"ALN" "LN" "LN"', "ALN"),
        ("fixVarToWeight", "2", "2"),
        ("keyVarLogP", "0 1", "0"),
        ("initState", "1", "1"),
        ("logNMeanAssumption", "0 2", "2"),
        ("fracMixF", "0.1", "0.1"),
        ("fracMixN", "0 0 1e-9 0", "1e-9"),
        ("fracMixObs", "0 1 0", "1"),
        ("stockWeightModel", "1", "1"),
        ("catchWeightModel", "2", "2"),
        ("matureModel", "1", "1"),
        ("mortalityModel", "1", "1"),
        ("recruitmentAutocorrelation", "1", "1"),
        ("seasonFixedEffect", "1", "1"),
        ("keyScaleMModel", "1", "1"),
        ("recVarScaleDegree", "2", "2"),
        ("mortalityModelMeanStructure", "0", "0"),
        ("seasonFirstYear", "1990", "1990"),
        ("isFishingSeason", "1 0", "0"),
        ("fecundityScaling", "NA", "NA"),
    ],
)
def test_an_unsupported_value(refusal, name, values, shown):
    line = line_of(name, **{name: values}) + 2
    assert f"model.cfg, line {line}, ${name}: '{shown}' is not supp" in refusal(**{name: values})


@pytest.mark.parametrize(
    ("name", "values"), [("seasonTimes", "0 0.5 1"), ("keyLogFmu", "-1 0"), ("somethingNew", "-1")]
)
def test_an_unknown_entry(refusal, name, values):
    message = refusal(**{name: values})
    assert f"model.cfg, line {line_of(name, **{name: values})}, ${name}: " in message
    assert f"'{values}'" in message


def test_all_that_is_unsupported_is_named_at_once(refusal):
    message = refusal(corFlag="4", initState="1", keyLogFsta=f"0 1 2 2 / 3 3 3 3 / {NO_KEYS}")
    assert message.startswith("3 problems")
    assert "$keyLogFsta: '3' beyond the first row is not supported" in message


REST = f" / {NO_KEYS} / {NO_KEYS}"
AR = {"obsCorStruct": '"ID" "AR" "ID"'}
SCALED = {"noScaledYears": "2", "keyScaledYears": "2002 2003"}
FAULTS = [
    ({"keyVarObs": None}, "model.cfg has no $keyVarObs"),
    ({"fbarRange": None}, "model.cfg has no $fbarRange"),
    ({"minAge": ""}, "$minAge: needs 1 value, and has 0"),
    ({"minAge": "1.5"}, "$minAge: '1.5' is not a whole number"),
    ({"maxAge": "1"}, "$maxAge: ages 1 to 1 are not a range"),
    ({"maxAge": "1e300"}, "$maxAge: '1e300' is not a whole number below a million"),
    ({"minAge": "2"}, "$minAge: is 2, but survey 'trawl' in survey.dat has age 1"),
    ({"maxAge": "3"}, "$maxAge: is 3, but the catch in cn.dat has age 4"),
    ({"maxAge": "5"}, "$keyLogFsta: has 4 of the 5 keys needed for ages 1-5"),
    ({"maxAgePlusGroup": "1 0"}, "$maxAgePlusGroup: has 2 values, but needs 3, one for each fleet"),
    ({"maxAgePlusGroup": "2"}, "$maxAgePlusGroup: 2 is neither 0 nor 1"),
    ({"keyLogFsta": f"0 1 2 2 / {NO_KEYS}"}, "$keyLogFsta: has 2 rows, but needs 3"),
    ({"keyLogFsta": f"0 1 2 2{REST} / {NO_KEYS}"}, "(the catch, survey 'trawl', survey 'eggs')"),
    ({"keyLogFsta": NO_KEYS + REST}, "$keyLogFsta: no age of the catch has an F"),
    ({"keyLogFsta": "0 -1 1 1" + REST}, "$keyLogFsta: -1 at age 2, between ages that are fished"),
    ({"keyLogFsta": "0 1 3 3" + REST}, "$keyLogFsta: no age has key 2"),
    ({"keyLogFsta": "0,1,2,2" + REST}, "$keyLogFsta: has 1 of the 4 keys"),
    ({"keyVarF": "0 0 -1 0" + REST}, "$keyVarF: has no key for the F of ages 3-4"),
    ({"keyVarLogN": "0 1 NA 1"}, "$keyVarLogN: has no key at age 3"),
    ({"keyVarLogN": "0 1"}, "$keyVarLogN: has 2 of the 4 keys"),
    ({"keyVarLogN": ""}, "$keyVarLogN: needs 4 values"),
    ({"keyVarObs": "0 0 0 0 / 1 1 -1 -1 / 2 -1 -1 -1"}, "survey 'trawl' has no key at age 3"),
    ({"keyVarObs": "0 0 0 0 / 1 1 1 -1 / -1 2 2 2"}, "'eggs' has no key at the first column"),
    ({"keyQpow": "0 0 0 0"}, "$keyQpow: has 1 row, but"),
    ({"keyLogFpar": f"{NO_KEYS} / 0 l 1 -1 / 2 -1 -1 -1"}, "$keyLogFpar: 'l' is not a whole"),
    ({"obsCorStruct": '"AR" "ID"'}, "$obsCorStruct: has 2 values"),
    (AR, "$keyCorObs: survey 'trawl' has no key at ages 1-2 and the next"),
    (AR | {"keyCorObs": None}, "$keyCorObs: survey 'trawl' has no key at ages 1-2"),
    (AR | {"keyCorObs": "NA NA NA / 0 NA -1 / -1 -1 -1"}, "has no key at age 2 and the next"),
    (AR | {"keyCorObs": "NA NA / 0 0 / -1 -1"}, "2 of the 3 keys needed for the pairs of ages"),
    ({"keyBiomassTreat": "-1 -1 -1"}, "$keyBiomassTreat: is -1 for survey 'eggs'"),
    ({"fixVarToWeight": "0 1"}, "$fixVarToWeight: has 2 values"),
    ({"fbarRange": "2 5"}, "$fbarRange: 2 to 5 is not a range within ages 1-4"),
    ({"fbarRange": "2 3 4"}, "$fbarRange: needs 2 values"),
    ({"stockRecruitmentModelCode": "3", "constRecBreaks": "NA"}, "'NA' is not a year"),
    ({"noScaledYears": "1"}, "$keyScaledYears: needs 1 value, as $noScaledYears says"),
    ({"noScaledYears": "-1"}, "$noScaledYears: -1 is not a number of years"),
    (SCALED | {"keyParScaledYA": "0 0 0 0"}, "$keyParScaledYA: needs a row for each of the 2"),
    (
        SCALED | {"keyScaledYears": "2002 2002", "keyParScaledYA": "0 0 0 0 / 1 1 1 1"},
        "$keyScaledYears: 2002 is given twice",
    ),
    ({"keyXtraSd": "1 2002 1"}, "$keyXtraSd: has 3 values"),
    ({"keyXtraSd": "0 2002 1 0"}, "$keyXtraSd: fleet 0 with key 0 is not possible"),
    ({"keyXtraSd": "3 2002 1 0"}, "$keyXtraSd: survey 'eggs' is of biomass"),
    ({"keyXtraSd": "1 2002 1 0 / 1 2002 1 1"}, "$keyXtraSd: an earlier row gives"),
]


@pytest.mark.parametrize(("entries", "words"), FAULTS, ids=[words for _, words in FAULTS])
def test_a_configuration_that_does_not_suit_the_data(refusal, entries, words):
    assert words in refusal(**entries)


def test_a_fault_in_a_matrix_names_the_line_of_its_row(refusal):
    message = refusal(keyVarObs="0 0 0 0 / 1 1 1 -1 / 2")
    assert f"line {line_of('keyVarObs') + 4}, $keyVarObs: has 1 of the 4 keys" in message


def with_gap(values):
    values = values.copy()
    values[2, 1] = -1
    return values


FILES = [
    ({"model.cfg": None}, "model.cfg: no such file"),
    ({"model.cfg": ""}, "model.cfg has no $minAge"),
    ({"model.cfg": "library(stockassessment)\n"}, "line 1: found 'library(stockassessment)'"),
    ({"model.cfg": config_text() + "$corFlag\n0\n"}, "$corFlag is given twice"),
    ({"cn.dat": matrix(CATCH) + "#' @weight 1 / x\n"}, 'cn.dat, line 12: "#\' @weight 1 / x" is'),
    ({"survey.dat": surveys().replace("eggs", "#'@cov x\neggs")}, "survey.dat, line 11: "),
    ({"cn.dat": matrix(0 * CATCH)}, "cn.dat needs catches in two years"),
    ({"sw.dat": matrix(with_gap(WEIGHT))}, "sw.dat has no value at age 2 in 2003"),
    ({"nm.dat": matrix(WEIGHT[:, :3])}, "nm.dat has no value at age 4 in 2001-2006"),
    ({"cw.dat": matrix(WEIGHT[:, :3])}, "cw.dat has no value at age 4"),
    (
        {"survey.dat": surveys(survey("trawl", TRAWL, 2004))},
        "mo.dat has no value at ages 1-4 in 2007",
    ),
    ({"survey.dat": surveys(survey("trawl", TRAWL, 203))}, "span 203-2006, past the limit"),
    ({"survey.dat": surveys(survey("trawl", TRAWL, 2003, 3))}, "survey.dat has age 5"),
    ({"survey.dat": None}, "has 3 rows, but needs 1"),
]


@pytest.mark.parametrize(("files", "words"), FILES, ids=[words for _, words in FILES])
def test_a_fault_in_a_file(refusal, files, words):
    assert words in refusal(files)


def test_a_survey_of_the_oldest_age_must_have_the_plus_group_of_the_catch(refusal):
    files = {"survey.dat": surveys(survey("trawl", TRAWL, 2003, 2))}
    message = refusal(files, maxAgePlusGroup="1 0 0")
    assert "'trawl' reaches the oldest age, 4, and has 0 where the catch has 1" in message


def test_the_defaults_cannot_have_a_survey_older_than_the_catch(refusal):
    files = {"survey.dat": surveys(survey("trawl", np.ones((4, 5)), 2003)), **biology(ages=5)}
    assert "SAM's default configuration, $maxAgePlusGroup" in refusal(files, sam="default")


@pytest.mark.parametrize(
    ("name", "words"), [("tag.dat", "tag recaptures"), ("cn_00002.dat", "a second catch fleet")]
)
def test_the_defaults_leave_out_no_fleet_that_sam_would_fit(refusal, name, words):
    message = refusal({name: matrix(2 * CATCH)}, sam="default")
    assert f"{name}: scam cannot fit {words}" in message


@pytest.mark.parametrize(("sam", "words"), [("", "--sam is empty"), ("fit.RData", "saveConf")])
def test_something_else_than_a_configuration(tmp_path, sam, words):
    with pytest.raises(scam.InputError, match=words):
        scam.import_stock(write_folder(tmp_path / "stock"), tmp_path / "out", sam=sam)
