"""SAM's entries become the YAML keys that mean the same, and its data the same tables."""

import functools

import pytest
from reader_samples import asap_text
from sam_samples import (
    CATCH,
    EGGS,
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
from typer.testing import CliRunner

import scam
from scam.cli import app

IDLE = "Some keys act on no observation"


@pytest.fixture
def convert(tmp_path):
    return functools.partial(Converted, tmp_path)


def first_row(keys):
    return f"{keys} / {NO_KEYS} / {NO_KEYS}"


def test_an_old_file_gives_the_whole_model(convert):
    done = convert()
    assert done.yaml["years"] == {"first": 2001, "last": 2006}
    assert done.yaml["ages"] == {"first": 1, "last": 4}
    assert done.yaml["biology"] == {
        "natural_mortality": 0.2,
        "maturity": 0.5,
        "weight": 2.0,
        "spawning_time": {"fishing": 0.1, "natural": 0.3},
    }
    assert done.yaml["recruitment"] == {"curve": "random_walk"}
    assert done.yaml["survival"] == {"sd": ["ages 2-4"]}
    assert done.f == {
        "ages": ["age 1", "age 2", "ages 3-4"],
        "sd": ["ages 1-4"],
        "correlation": "ar1",
    }
    assert done.landings["errors"] == {"sd": ["ages 1-4"]}
    assert done.indices == {
        "trawl": {
            "file": "data/survey1.csv",
            "measure": "numbers_at_age",
            "ages": {"first": 1, "last": 3},
            "timing": 0.25,
            "catchability_at_age": ["age 1", "ages 2-3"],
            "errors": {"sd": ["ages 1-3"]},
        },
        "eggs": {"file": "data/survey2.csv", "measure": "spawning_output", "errors": {}},
    }
    assert done.yaml["mean_f"] == {"ages": {"first": 2, "last": 3}}
    points = done.yaml["reference_points"]
    assert (points["f_scale"], points["placeholders"]) == ("mean_f", True)
    assert (points["biology_years"], points["selectivity_years"]) == ({"recent": 5}, {"recent": 1})
    assert done.lines("data/catch_at_age.csv")[:2] == [
        "year,age1,age2,age3,age4+",
        "2001,400,300,200,100",
    ]
    assert done.lines("data/survey2.csv") == ["year,index", "2002,7", "2003,8", "2004,9"]
    assert "description" not in done.yaml
    assert IDLE not in done.said
    assert "model.cfg" not in done.said


NEWER = {
    "keyVarLogP": "",
    "fracMixF": "0",
    "fracMixN": "0 0 0 0",
    "fracMixObs": "0.0 0 0",
    "constRecBreaks": "",
    "predVarObsLink": f"{NO_KEYS} / -1 -1 -1 NA / NA NA NA NA",
    "stockWeightModel": "0",
    "keyStockWeightMean": "0 1 2 3",
    "keyXtraSd": "",
    "logNMeanAssumption": "0 0",
    "initState": "0",
    "keyLogFseason": "-1 -1 / NA NA",
    "recruitmentAutocorrelation": "0",
    "mortalityModelMeanStructure": "-1",
    "seasonTimes": "0 1",
    "seasonFirstYear": "-Inf",
    "isFishingSeason": "1",
    "fecundityScaling": "1",
}
SAME_MODEL = {
    "newer entries": config_text(**NEWER),
    "fewer entries": config_text(keyQpow=None, obsCorStruct=None, noScaledYears=None),
    "a flag for each fleet": config_text(maxAgePlusGroup="1 0 0", fixVarToWeight="0 0 0"),
    "surplus columns": config_text(keyVarObs="0 0 0 0 5 / 1 1 1 -1 6 / 2 -1 -1 -1 7"),
    "keys with gaps": config_text(keyLogFpar=f"{NO_KEYS} / 9 4 4 NA / 20 NA NA NA"),
    "text after names": config_text().replace("Struct\n", 'Struct| Possible values: "ID" "AR"\n'),
    "a remark after values": config_text(corFlag="2 # was 0"),
    "Windows": ("\ufeff" + config_text().replace("\n", "\r\n").replace(" ", "\t")).encode(),
}


@pytest.mark.parametrize("text", SAME_MODEL.values(), ids=SAME_MODEL)
def test_other_ways_to_write_one_model(tmp_path, text):
    (other := tmp_path / "other").mkdir()
    assert Converted(tmp_path, {"model.cfg": text}).text == Converted(other).text


def test_the_defaults(convert):
    done = convert(sam="default")
    assert done.f["ages"] == ["age 1", "age 2", "ages 3-4"]
    assert (done.f["sd"], done.f["correlation"]) == (["ages 1-4"], "ar1")
    assert done.indices["trawl"]["catchability_at_age"] == ["age 1", "ages 2-3"]
    assert done.indices["eggs"]["measure"] == "spawning_output"
    # The catch is 40, 30, 20 and 10%.
    assert done.yaml["mean_f"]["ages"] == {"first": 1, "last": 3}
    assert "model.cfg in the data folder is not used, since --sam names the defaults" in done.said


def test_the_default_ages_span_a_survey_of_younger_fish(convert):
    files = {"survey.dat": surveys(survey("larvae", EGGS, 2002, 0)), **biology(2001, 6, 0, 5)}
    done = convert(files, sam="default")
    assert done.yaml["ages"] == {"first": 0, "last": 4}
    assert done.fleet["ages"] == {"first": 1, "last": 4}
    assert done.f["ages"] == ["age 1", "age 2", "ages 3-4"]
    assert done.indices["larvae"]["catchability_at_age"] == ["age 0"]
    assert done.lines("data/catch_weight.csv")[1] == "2001,0,1,2,3,4"


def test_a_stock_may_have_no_survey(convert):
    done = convert({"survey.dat": None}, sam="default")
    assert done.indices == {}
    assert "There is no survey" in done.said


def test_f_states_keep_their_order_and_the_key_of_their_youngest_age(convert):
    done = convert(keyLogFsta=first_row("2 0 1 0"), keyVarF=first_row("0 1 0 2"), corFlag="1")
    assert done.f == {
        "ages": ["ages 2, 4", "age 3", "age 1"],
        "sd": ["ages 1, 3", "ages 2, 4"],
        "correlation": "equal",
    }
    assert "take the key of the youngest, and not their own: $keyVarF at age 4" in done.said


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ({"corFlag": "0"}, {"sd": ["ages 1-4"], "correlation": "none"}),
        ({"corFlag": "3", "keyVarF": first_row(NO_KEYS)}, {"form": "separable"}),
        ({"keyLogFsta": first_row("0 0 0 0")}, {"sd": ["ages 1-4"], "correlation": "none"}),
    ],
)
def test_forms_of_f(convert, entries, expected):
    found = convert(**entries).f
    del found["ages"]
    assert found == expected


def test_catch_at_an_age_without_f_is_left_out(convert):
    done = convert(keyLogFsta=first_row("-1 0 1 1"), keyVarObs="0 1 1 1 / 2 2 2 -1 / 3 -1 -1 -1")
    assert done.fleet["ages"] == {"first": 2, "last": 4}
    assert done.landings["errors"] == {"sd": ["ages 2-4"]}
    assert done.lines("data/catch_at_age.csv")[:2] == ["year,age2,age3,age4+", "2001,300,200,100"]
    assert "F there is 0: cn.dat at age 1" in done.said


def test_survival_can_share_the_sd_of_recruits(convert):
    assert convert(keyVarLogN="1 1 0 1").yaml["survival"]["sd"] == [
        {"ages": "2, 4", "shared": "recruitment"},
        "age 3",
    ]


@pytest.mark.parametrize(
    ("code", "breaks", "expected"),
    [
        (1, "", {"curve": "ricker", "lag": 1, "unfished_biology": "last_year"}),
        (2, "", {"curve": "beverton_holt", "lag": 1, "unfished_biology": "last_year"}),
        (61, "", {"curve": "hockey_stick", "lag": 1}),
        (3, "", {"curve": "mean"}),
        (3, "2003", {"curve": "mean", "periods": ["years 2001-2003", "years 2004-2006"]}),
        (3, "2001 2005 2010", {"curve": "mean", "periods": ["years 2001-2005", "year 2006"]}),
        (0, "2003", {"curve": "random_walk"}),
    ],
)
def test_recruitment(convert, code, breaks, expected):
    done = convert(stockRecruitmentModelCode=code, constRecBreaks=breaks)
    assert done.yaml["recruitment"] == expected
    assert ("$constRecBreaks" in done.said) == ("2010" in breaks or code == 0)


def test_keys_are_shared_across_fleets(convert):
    done = convert(
        keyVarObs="0 1 1 0 / 1 2 2 -1 / 2 -1 -1 -1",
        keyLogFpar=f"{NO_KEYS} / 0 1 0 -1 / 1 -1 -1 -1",
        obsCorStruct='"AR" "AR" "AR"',
        keyCorObs="0 0 1 / 1 2 -1 / NA NA NA",
    )
    trawl, eggs = done.indices.values()
    assert done.landings["errors"] == {
        "sd": ["ages 1, 4", {"ages": "2-3", "shared": "keyVarObs 1"}],
        "correlation": "ar1",
        "distance": ["ages 1-2", {"ages": 3, "shared": "keyCorObs 1"}],
    }
    assert trawl["errors"] == {
        "sd": [{"ages": 1, "shared": "keyVarObs 1"}, {"ages": "2-3", "shared": "keyVarObs 2"}],
        "correlation": "ar1",
        "distance": [{"ages": 1, "shared": "keyCorObs 1"}, "age 2"],
    }
    assert trawl["catchability_at_age"] == ["ages 1, 3", {"ages": 2, "shared": "keyLogFpar 1"}]
    assert eggs["errors"] == {"sd": [{"shared": "keyVarObs 2"}]}
    assert eggs["catchability_at_age"] == [{"shared": "keyLogFpar 1"}]


def test_keys_that_no_observation_uses_are_named(convert):
    done = convert(
        keyLogFpar="5 -1 -1 -1 / 0 1 1 2 / 2 3 -1 -1",
        keyCorObs="0 0 0 / NA NA -1 / -1 -1 -1",
        keyQpow=f"{NO_KEYS} / {NO_KEYS} / 0 -1 -1 -1",
        keyBiomassTreat="-1 -1 5",
    )
    assert done.indices["eggs"] == {
        "file": "data/survey2.csv",
        "measure": "biomass",
        "timing": 0.25,
        "errors": {},
    }
    assert "correlation" not in done.landings["errors"]
    (note,) = (note for note in done.notes if IDLE in note)
    assert note.endswith(
        ": $keyLogFpar for catch at age 1; $keyLogFpar for trawl at age 4; $keyLogFpar for eggs at "
        "age 2; $keyQpow for eggs at age 1; $keyCorObs for catch at ages 1-3."
    )


def test_powers_links_and_unstructured_errors(convert):
    done = convert(
        keyQpow=f"{NO_KEYS} / 0 -1 -1 -1 / 1 -1 -1 -1",
        predVarObsLink="-1 0 0 0 / -1 -1 -1 NA / 1 NA NA NA",
        obsCorStruct='"ID" "US" "US"',
        keyBiomassTreat="-1 -1 2",
    )
    trawl, eggs = done.indices.values()
    assert done.landings["errors"]["variance_link"] == ["ages 2-4"]
    assert (trawl["power_at_age"], trawl["errors"]["correlation"]) == (["age 1"], "unstructured")
    assert (eggs["measure"], eggs.get("timing")) == ("fishable_biomass", None)
    assert (eggs["catchability_power"], eggs["errors"]) == ({"start": 1}, {"variance_link": [{}]})


def test_catchability_without_a_key_is_one(convert):
    done = convert(keyLogFpar=f"{NO_KEYS} / 0 -1 -1 -1 / {NO_KEYS}")
    assert done.indices["trawl"]["catchability_at_age"] == ["age 1", {"ages": "2-3", "fixed": 1}]
    assert done.indices["eggs"]["catchability"] == 1
    assert "fixed at 1, as in SAM: trawl at ages 2-3; eggs." in done.said


def test_scaled_catches(convert):
    done = convert(
        noScaledYears="5",
        keyScaledYears="2005 2002 2003 2004 2010",
        keyParScaledYA="0 0 0 0 / 1 1 -1 -1 / 1 1 2 2 / 3 3 2 3 / 4 4 4 4",
    )
    assert done.landings["multiplier"] == [
        {"years": "2002-2003", "ages": "1-2"},
        {"years": 2003, "ages": "3-4", "shared": "keyParScaledYA 2"},
        {"years": 2004, "ages": "1-2, 4"},
        {"years": 2004, "ages": 3, "shared": "keyParScaledYA 2"},
        "year 2005",
    ]
    assert "passed over, as in SAM: $keyScaledYears in 2010" in done.said


def test_scaled_years_that_are_switched_off(convert):
    done = convert(keyScaledYears="2002", keyParScaledYA="0 0 0 0")
    assert "multiplier" not in done.landings
    assert "since $noScaledYears is 0" in done.said


def test_extra_sd(convert):
    done = convert(keyXtraSd="1 2001 1 0 / 1 2002 1 0 / 2 2004 2 1 / 3 2002 -1 1 / 2 2001 1 2")
    trawl, eggs = done.indices.values()
    assert done.landings["errors"]["extra_sd"] == [{"years": "2001-2002", "ages": 1}]
    assert trawl["errors"]["extra_sd"] == [{"years": 2004, "ages": 2, "shared": "keyXtraSd 1"}]
    assert eggs["errors"]["extra_sd"] == [{"years": 2002, "shared": "keyXtraSd 1"}]
    assert "$keyXtraSd for trawl in 2001" in done.said


def test_a_survey_plus_group(convert):
    done = convert(maxAgePlusGroup="1 1 0")
    assert done.indices["trawl"]["ages"] == {"first": 1, "last": 3, "plus": True}
    assert done.lines("data/survey1.csv")[0] == "year,age1,age2,age3+"


def test_a_stock_without_a_plus_group(convert):
    done = convert(maxAgePlusGroup="0")
    assert done.yaml["ages"] == {"first": 1, "last": 4, "plus": False}
    assert done.lines("data/catch_at_age.csv")[0] == "year,age1,age2,age3,age4"


def test_a_survey_keeps_its_declared_years_and_is_divided_by_effort(convert):
    values = TRAWL.copy()
    values[0], values[1, 0] = -1, 0
    done = convert({"survey.dat": surveys(survey("trawl", values, 2003, effort=[1, 2, 0, 0.5]))})
    assert done.lines("data/survey1.csv")[1:] == [
        "2003,,,",
        "2004,0,40,30",
        "2005,,,",
        "2006,400,320,240",
    ]
    for words in ("divided by its effort: trawl", "as missing: trawl in 2005", "1 in trawl"):
        assert words in done.said


@pytest.mark.parametrize(
    ("name", "expected"),
    [("trawl", ["trawl", "trawl_2"]), ("catch", ["catch (2)", "catch_2"])]
    + [("a: {b} #1.5", ["a: {b} #1.5", "a: {b} #1.5_2"])],
)
def test_surveys_of_one_name_stay_apart(convert, name, expected):
    text = surveys(survey(name, TRAWL, 2003), survey(name, EGGS, 2002, None))
    assert list(convert({"survey.dat": text}).indices) == expected


def test_a_survey_of_one_value_stays_and_one_of_none_goes(convert):
    text = surveys(survey("trawl", -TRAWL, 2003), survey("eggs", EGGS[:1], 2002, None))
    done = convert({"survey.dat": text})
    assert [index["file"] for index in done.indices.values()] == ["data/survey2.csv"]
    assert "no value above 0 is left out: trawl" in done.said


def test_a_zero_in_an_index_of_biomass_is_blank(convert):
    done = convert({"survey.dat": surveys(eggs=survey("eggs", [[0], [2], [3]], 2002, None))})
    assert done.lines("data/survey2.csv")[1:] == ["2002,", "2003,2", "2004,3"]
    assert "counts as missing: 1 in eggs" in done.said


def test_surveys_beyond_the_catch_lengthen_the_model(convert):
    text = surveys(survey("trawl", TRAWL, 2005), survey("eggs", EGGS, 2000, None))
    done = convert({"survey.dat": text, **biology(1999, 10)})
    assert done.yaml["years"] == {"first": 2000, "last": 2008}
    years = [line[:4] for line in done.lines("data/catch_at_age.csv")[1:]]
    assert years == [str(year) for year in range(2001, 2007)]
    weights = done.lines("data/catch_weight.csv")
    # Of the last five years, 2004-2006 have weights: 4, 5 and 6 at age 1.
    assert (weights[1], weights[-2:]) == ("2000,1,2,3,4", ["2007,5,6,7,8", "2008,5,6,7,8"])
    assert "last 5 years: cw.dat at age 1-4 in 2007-2008" in done.said
    assert "nearest year: cw.dat at age 1-4 in 2000" in done.said
    assert "the model covers 2000, 2007-2008" in done.said
    assert "sw.dat in 1999" in done.said
    assert "description" not in done.yaml


def test_filled_weights_that_bear_on_the_fit_are_said_first(convert):
    weight = WEIGHT.copy()
    weight[2, 1] = -1
    done = convert({"cw.dat": matrix(weight)}, keyBiomassTreat="-1 -1 2")
    assert "fishable biomass" in done.notes[0]
    assert "cw.dat in 2003" in done.yaml["description"]


def test_zeros_and_gaps_stay_as_they_are(convert):
    catch, weight = CATCH.copy(), WEIGHT.copy()
    catch[0], catch[1:3, 3], weight[1, 0] = -1, -1, 0
    done = convert({"cn.dat": matrix(catch), "cw.dat": matrix(weight), "sw.dat": matrix(weight)})
    assert done.lines("data/catch_at_age.csv")[1:3] == ["2001,,,,", "2002,800,600,400,"]
    assert done.lines("data/catch_weight.csv")[2] == "2002,0,3,4,5"
    assert done.lines("data/stock_weight.csv")[2] == "2002,0,3,4,5"


def test_every_file_is_used_or_named(convert):
    done = convert({"pf.dat": None, "lf.dat": matrix(WEIGHT), "tag.dat": "Tags"})
    assert done.yaml["biology"]["spawning_time"] == {"fishing": 0, "natural": 0.3}
    for words in ("as in SAM, for: F.", "are not used: lf.dat.", "are not used: tag.dat."):
        assert words in done.said


def test_the_r_script_is_recalled_with_its_keys(convert):
    done = convert()
    assert "`errors.weights`" in done.notes[0]
    assert "# errors: {weights: data/survey1_weights.csv, ...}" in done.text
    assert "{ages: 2-6, fixed: 0.2}" in done.text


def test_variances_and_a_hockey_stick_are_said_first(convert):
    done = convert(fixVarToWeight="0 1 0", stockRecruitmentModelCode="61")
    assert done.notes[0].startswith("$fixVarToWeight is 1")
    assert done.notes[0].endswith(": trawl.")
    assert "`recruitment.breakpoint`" in done.notes[1]
    assert "variances" in done.yaml["description"]
    assert "hockey stick" in done.yaml["description"]
    assert "{variances: data/survey1_variances.csv" in done.text
    assert "{weights: data/survey2_weights.csv" in done.text


def test_the_command_finds_the_configuration_here_or_with_the_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_folder(tmp_path / "stock")

    def run(output):
        result = CliRunner().invoke(app, ["import", "stock", "--sam", "model.cfg", "-o", output])
        assert result.exit_code == 0
        return scam.load(output).config.recruitment.curve, result.output

    assert run("first")[0] == "random_walk"
    (tmp_path / "model.cfg").write_text(config_text(stockRecruitmentModelCode="3"))
    curve, said = run("second")
    assert curve == "mean"
    assert "model.cfg in the data folder is not used" in said


def test_without_the_flag_the_model_is_penalised_and_the_flag_is_named(tmp_path):
    source = write_folder(tmp_path / "stock", {"model.cfg": None, "run7.cfg": config_text()})
    imported = scam.import_stock(source, tmp_path / "out")
    assert not scam.load(imported.config).config.is_state_space
    assert "--sam run7.cfg" in imported.notes[1]
    assert "--sam default" in imported.notes[1]


def test_the_flag_does_not_suit_an_asap_file(tmp_path):
    (source := tmp_path / "stock.dat").write_text(asap_text())
    with pytest.raises(scam.InputError, match="--sam needs a folder of Lowestoft files"):
        scam.import_stock(source, tmp_path / "out", sam="default")
