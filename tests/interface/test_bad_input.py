"""Bad input gets one message that names the place and the remedy."""

import subprocess
import sys

import numpy as np
import pytest
import stocks
from stocks import tables, toy_config, write_stock

import scam

SLOPE = "fleets.trawl.selectivity.slope"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"biology.maturty": 1}, ["biology.maturty", "unknown key", "did you mean maturity?"]),
        ({"fleets.trawl.selectivity.slop": 1}, ["did you mean slope?"]),
        (
            {"fleets.trawl.landings.file": "landing.csv"},
            ["fleets.trawl.landings.file", "landing.csv"],
        ),
        ({"biology.maturity": [0, 1, 1]}, ["biology.maturity", "has 3 values", "need 6"]),
        ({"biology.maturity": [0, 30, 80, 100, 100, 100]}, ["age 2: 30 is not possible", "0 to 1"]),
        ({"biology.maturity": 0}, ["no age spawns"]),
        ({"biology.weight": None}, ["biology.weight", "is required"]),
        ({"biology.natural_mortality": [0.2] * 5 + [0]}, ["plus group"]),
        ({"biology.natural_mortality": True}, ["biology.natural_mortality", "a number"]),
        (
            {"recruitment.steepness": {"start": 0.3, "bounds": [0.5, 0.9]}},
            ["0.3 is outside its bounds"],
        ),
        ({"recruitment.steepness.start": 0.5}, ["both start and fixed"]),
        ({"recruitment.steepness": 0.1}, ["recruitment.steepness", "0.2 to 1"]),
        ({"recruitment": {"curve": "ricker", "steepness": 1}}, ["Ricker", "below 1"]),
        ({"recruitment.curve": "hockey"}, ["recruitment.curve", "'beverton_holt'"]),
        ({"recruitment.lag": 0, "biology.maturity": 1}, ["recruitment.lag", "do not spawn"]),
        ({SLOPE: {"start": 50}}, ["outside the default bounds", "give bounds"]),
        (
            {"fleets.trawl.selectivity": {"form": "by_age", "values": [1.2] + [1] * 5}},
            ["1.2 is not possible"],
        ),
        (
            {"fleets.trawl.selectivity": {"form": "by_age", "values": [{"start": 1.2}] + [1] * 5}},
            ["values.0", "1.2"],
        ),
        (
            {"fleets.trawl.selectivity": [{"from": 2005, "form": "logistic"}]},
            ["nothing covers 2001"],
        ),
        ({"fleets.trawl.selectivity": {"same_as": "early"}}, ["no block has the name 'early'"]),
        ({"indices.survey.ages": [1, 4]}, ["not consecutive", "{first: 1, last: 4}"]),
        ({"indices.survey.ages": [6, 7]}, ["beyond the model's ages"]),
        (
            {"indices.survey.selectivity": None, "indices.survey.fleet_selectivity": "trawls"},
            ["did you mean trawl?"],
        ),
        ({"indices.survey.cv": None}, ["precision of survey.csv", "add cv"]),
        ({"indices.survey.cv": -1}, ["indices.survey.cv", "greater than 0"]),
        ({"indices.surveys": None}, ["no such key to remove", "did you mean survey?"]),
        ({"years.last": 2025}, ["the data end in 2020"]),
        ({"years.last": 99999}, ["from 2 to 1000 years"]),
        ({"ages.last": 5000}, ["from 2 to 150 ages"]),
        ({"years.first": 10**20}, ["years.first", "100000"]),
        ({"indices.survey.ages": {"first": 1, "last": 10**8}}, ["indices.survey.ages.last"]),
        ({"indices.survey.timing": -1}, ["indices.survey.timing", "average"]),
        ({"sensitivities.a.grid": 5}, ["sensitivities.a.grid", "a mapping"]),
        ({"reference_points.target_percentile": 0.75}, ["write 75, not 0.75"]),
        ({"parameters.recruitment.recruits[1999]": 5}, ["no such parameter"]),
        ({"parameters.recruitment.recruits[2005]": -5}, ["-5 is not possible"]),
        ({"profiles.biology.weight": [1, 2]}, ["would replace values that differ by age"]),
        ({"recruitment.curve": "mean", "profiles.recruitment.steepness": [0.5]}, ["has no part"]),
        ({f"bootstrap.redraw.{SLOPE}": {"uniform": [1, 2]}}, ["is estimated"]),
        ({"format": 2}, ["upgrade scam"]),
        ({"retrospective.peels": 19}, ["retrospective.peels", "18 or fewer"]),
        ({"bootstrap.replicates": 10**9}, ["bootstrap.replicates", "100000"]),
        (
            {"sensitivities": {"a": {"biology.m": 1}}},
            ["sensitivities.a", "biology.m", "unknown key"],
        ),
        (
            {"profiles": {"recruitment.steepness": [0.5, 1.5]}},
            ["profiles.recruitment.steepness", "1.5"],
        ),
        ({"reference_points.f_limit": "f_35_percent"}, ["f_limit must be one of", "f_40_percent"]),
    ],
)
def test_a_bad_setting_is_named(toy_path, changes, words):
    with pytest.raises(scam.InputError) as caught:
        scam.load(toy_path, changes)
    assert all(word in str(caught.value) for word in ["config.yaml", *words]), str(caught.value)


def edited(tmp_path, file, row, cells, config=None):
    files = tables(stocks.simulate())
    files[file][row][1 : 1 + len(cells)] = cells
    return write_stock(tmp_path, config, files)


@pytest.mark.parametrize(
    ("file", "cells", "words"),
    [
        ("landings.csv", [-5], ["-5 in 2003 is negative", "missing"]),
        ("survey.csv", [0], ["0 in 2003", "leave the cell blank", "indices.survey.constant"]),
        ("trawl_ages.csv", [0] * 6, ["every age is 0 in 2003", "sample size to 0"]),
        ("trawl_ages.csv", [""], ["a blank beside other ages"]),
        ("trawl_ages.csv", [-1], ["-1 is not possible"]),
        ("trawl_ages.csv", [1] * 6 + [""], ["no sample size"]),
    ],
)
def test_a_bad_cell_is_named(tmp_path, file, cells, words):
    with pytest.raises(scam.InputError) as caught:
        scam.load(edited(tmp_path, file, 3, cells))
    assert len(caught.value.problems) == 1
    assert all(word in str(caught.value) for word in [f"{file}, row 4, column", *words]), str(
        caught.value
    )


def test_check_gives_all_problems_at_once_with_lines(tmp_path, command):
    config = toy_config()
    config["biology"]["maturity"] = [0, 1]
    path = edited(tmp_path, "landings.csv", 3, [-5], config)
    (tmp_path / "survey.csv").unlink()
    done = command("check", path)
    line = next(
        at for at, text in enumerate(path.read_text().splitlines(), 1) if "maturity" in text
    )
    assert done.status == 2 and done.out == ""
    assert "3 problems" in done.err and f"config.yaml, line {line}, biology.maturity" in done.err


def test_a_survey_of_fewer_ages_must_say_what_becomes_of_older_fish(tmp_path):
    files = tables(stocks.simulate())
    files["survey_ages.csv"] = [[*row[:5], row[-1]] for row in files["survey_ages.csv"]]
    path = write_stock(tmp_path, files=files)
    with pytest.raises(scam.InputError, match="plus: true if the last holds all older fish"):
        scam.load(path)
    for plus in (False, True):
        stock = scam.load(
            path, {"indices.survey.ages": {"first": 1, "last": 4, "plus": plus}}
        ).stock
        ages = stock.series[1].composition
        assert ages.ages.plus == plus and np.allclose(ages.proportions[:, :4].sum(axis=1), 1)
    files["survey_ages.csv"][0][4] = "4+"
    write_stock(tmp_path, files=files)
    assert scam.load(path).stock.series[1].composition.ages.plus
    with pytest.raises(scam.InputError, match="add plus: true"):
        scam.load(path, {"indices.survey.ages": [1, 2, 3, 4]})


def test_biology_with_missing_years_is_refused_or_filled_as_asked(tmp_path):
    files = tables(stocks.simulate())
    files["weight.csv"] = [
        ["year", *stocks.AGES],
        [2001, *stocks.WEIGHT],
        [2020, *(3 * stocks.WEIGHT)],
    ]
    path = write_stock(tmp_path, files=files)
    with pytest.raises(scam.InputError, match="no values for 2002-2019"):
        scam.load(path, {"biology.weight": "weight.csv"})
    for rule, multiples in [("nearest", [1, 1, 3, 3]), ("mean", [1, 2, 2, 3])]:
        stock = scam.load(
            path, {"biology.weight": {"file": "weight.csv", "missing_years": rule}}
        ).stock
        assert np.allclose(
            stock.at_age["biology.weight"][[0, 9, 10, 19]], np.outer(multiples, stocks.WEIGHT)
        )


def test_units_wrong_by_a_thousand_are_named(tmp_path, toy):
    def warnings(assessment):
        return " ".join(assessment.stock.warnings)

    assert "1,000-fold or more from one value to the next, in 2003-2004" in warnings(
        scam.load(edited(tmp_path, "landings.csv", 3, [200_000]))
    )
    in_grams = {"biology.spawning_weight": (1000 * stocks.WEIGHT).tolist()}
    assert "biology.spawning_weight is about 1e+03 times" in warnings(toy.with_changes(in_grams))
    example = scam.load(scam.write_example("gulf-menhaden", tmp_path / "example"))
    assert warnings(example) == ""
    assert "factor of 1,000" in warnings(example.with_changes({"units.biomass": "t"}))


def test_a_mapping_changes_a_section_but_replaces_a_value(toy):
    changed = toy.with_changes({"recruitment": {"steepness": {"start": 0.5}}}).config.recruitment
    assert (changed.sigma.fixed, changed.steepness.fixed, changed.steepness.start) == (
        0.4,
        None,
        0.5,
    )
    assert toy.config.recruitment.steepness.fixed == 0.75


def test_sections_keyed_by_dotted_keys_can_be_changed(toy):
    m, h = "biology.natural_mortality", "recruitment.steepness"
    changed = toy.with_changes({f"profiles.{h}": [0.5], "bootstrap": {}}).with_changes(
        {"profiles": {m: [0.2]}, "bootstrap.redraw": {m: {"uniform": [0.2, 0.4]}}}
    )
    assert list(changed.config.profiles) == [h, m] and list(changed.config.bootstrap.redraw) == [m]


def test_a_bare_section_runs_and_an_emptied_one_does_not(tmp_path):
    path = write_stock(tmp_path, toy_config() | {"jitter": None, "sensitivities": {}})
    assert repr(scam.load(path)).endswith("Analyses: fit, jitter")


def test_discards_without_landings_need_every_fish_released(tmp_path):
    path = edited(tmp_path, "landings.csv", 3, [0])
    discards = {"file": "survey.csv", "cv": 0.2, "proportion_released": 0.25}
    with pytest.raises(scam.InputError, match="is 0 in 2003, while fish are discarded"):
        scam.load(path, {"fleets.trawl.discards": discards})


def test_a_composition_with_no_samples_is_named(tmp_path):
    files = tables(stocks.simulate())
    for row in files["trawl_ages.csv"][1:]:
        row[0] -= 100
    assert "has no samples" in scam.load(write_stock(tmp_path, files=files)).stock.warnings[0]


def test_leaving_out_an_index_keeps_the_block_that_it_shares(toy):
    from scam.analyses.validation.sensitivities import sensitivity_variants

    other = {"file": "survey.csv", "cv": 0.2, "selectivity": {"same_as": "gear"}}
    changes = {"indices.survey.selectivity.name": "gear", "indices.other": other}
    both = toy.with_changes({**changes, "sensitivities.drop.leave_out": "each_index"})
    left = both.with_changes(sensitivity_variants(both)["drop: survey"]).config.indices
    assert list(left) == ["other"] and left["other"].selectivity[0].form == "logistic"


def test_too_many_parameters_are_refused(toy_path):
    fleets = {f"f{n}": {"landings": {"file": "landings.csv", "cv": 0.1}} for n in range(20)}
    with pytest.raises(scam.InputError, match="over the limits"):
        scam.load(toy_path, {"fleets": fleets, "years.first": 1500})


def test_check_and_help_import_nothing_heavy(toy_path):
    script = (
        "import sys\nfrom scam.cli import main\n"
        "try:\n    main(['check', sys.argv[1]])\nfinally:\n"
        "    print(sorted({'jax', 'pandas', 'scipy', 'matplotlib'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script, toy_path], capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.endswith("The input is valid.\n[]\n")
