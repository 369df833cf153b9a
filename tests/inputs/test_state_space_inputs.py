"""What a state-space model reads, and what it refuses."""

import re

import numpy as np
import pytest
import state_space_stock as toy

import scam
from scam.cautions import rank_of
from scam.fitting import basis
from scam.fitting.problem import build_problem
from scam.fitting.spreads import at_their_limits
from scam.fitting.variants import held_at
from scam.runner import check_all

CATCH, F, SURVEY = (
    "fleets.trawl.landings",
    "fleets.trawl.fishing_mortality.at_age",
    "indices.survey",
)


def estimated(assessment):
    table = build_problem(assessment).model.parameters
    return [table.names[at] for at in np.flatnonzero(table.free & ~table.is_state)]


def with_tables(folder, changes=None, **edits):
    files = toy.tables(toy.simulate())
    for name, edit in edits.items():
        files[f"{name}.csv"] = edit(files.get(f"{name}.csv"))
    return scam.load(toy.write_stock(folder, files=files)).with_changes(changes or {})


def put(row, column, value):
    def edit(rows):
        rows[row][column] = value
        return rows

    return edit


def test_the_defaults_are_those_of_sam(state_space):
    groups = ["age 1", "age 2", "age 3", "ages 4-5"]
    assert estimated(state_space) == [
        "recruitment.sigma",
        "survival.sd",
        f"{F}.rho",
        f"{F}.sd",
        *(f"{SURVEY}.catchability_at_age[{ages}]" for ages in groups),
        "indices.eggs.catchability",
        *(f"{key}.errors.sd" for key in (CATCH, SURVEY, "indices.eggs")),
        f"{SURVEY}.errors.distance",
    ]
    assert build_problem(state_space).model.parameters.random.sum() == 30 * (5 + 4)
    assert state_space.stock.warnings == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"survival": None},
            "landings.measure: is for a state-space model of the catch at age; add",
        ),
        ({"survival.sd": [0.1, 0.2]}, "write `age 1` or `ages 2-6` to estimate"),
        ({"survival.sd": ["ages 2-3"]}, "survival.sd: no group covers ages 4-5"),
        ({"survival.sd": ["ages 2-4", "ages 4-5"]}, "two groups cover age 4"),
        ({"survival.sd": ["ages 1-5"]}, "has no age 1; choose from 2-5"),
        ({"survival.sd": ["ages 5-2"]}, "'5-2' is no list of ages or years"),
        ({"survival.sd": ["year 1995"]}, "cannot differ by year here"),
        ({"survival.sd": 0}, "0 is not possible; give values above 0"),
        ({"survival.sd": {"shared": "recruitment", "start": 1}}, "move them to recruitment.sigma"),
        ({f"{F}.sd": ["ages 1-4", "age 5"]}, "ages 4-5 have one F, so they must be in one group"),
        ({f"{F}.ages": ["age 2", "ages 3-5"]}, "there is catch at age 1, but no F"),
        ({f"{F}.ages": ["ages 1-6"]}, "the model has no age 6"),
        ({f"{F}.ages": ["ages 1-3", "ages 3-5"]}, "names an age twice"),
        ({f"{F}.rho": 1}, "1 is not possible; stay between -1 and 1"),
        ({F: {"correlation": "equal", "rho": -0.5}}, "stay between -0.333 and 1"),
        ({f"{F}.rho": {"prior": {"median": 0.5, "cv": 0.2}}}, "a correlation takes no prior"),
        ({f"{F}.form": "separable"}, "correlation cannot be used with form: separable"),
        ({f"{CATCH}.cv": 0.1}, "to fix the spread, write errors: {sd: 0.2}"),
        ({f"{CATCH}.errors.distance": 1}, "distance needs correlation: ar1"),
        ({f"{SURVEY}.errors.distance": ["ages 1-5"]}, "has no age 5; choose from 1-4"),
        (
            {f"{SURVEY}.errors": {"correlation": "unstructured", "loadings": [0, 0]}},
            "has 2 values, but 5 ages need 10",
        ),
        (
            {
                f"{CATCH}.errors.sd": {"shared": "a"},
                f"{SURVEY}.errors.sd": {"shared": "a", "fixed": 1},
            },
            f"is shared with {CATCH}.errors.sd, but has other settings",
        ),
        (
            {"survival.sd": {"shared": "a"}, f"{CATCH}.errors.sd": {"shared": "a"}},
            "the label 'a' is also on survival.sd, which is another kind of parameter",
        ),
        ({f"{F}.sd": {"shared": "recruitment"}}, "ties only survival.sd to recruitment.sigma"),
        (
            {f"{SURVEY}.catchability.start": 0.01},
            "for all, under catchability_at_age",
        ),
        ({"profiles": {f"{SURVEY}.catchability": [1, 2]}}, "is for an index of totals"),
        (
            {"profiles": {f"{SURVEY}.catchability_at_age": [1, 2]}},
            f"name one, such as {SURVEY}.catchability_at_age[age 1]",
        ),
        ({"indices.eggs.errors.correlation": "ar1"}, "a total has no ages to be correlated"),
        ({"indices.eggs.errors.sd": ["age 2"]}, "cannot differ by age here"),
        ({f"{SURVEY}.selectivity": "logistic"}, "selectivity: cannot be used with survival"),
        ({"fleets.trawl.selectivity": "logistic"}, "selectivity: cannot be used with survival"),
        ({"fleets.trawl.fishing_mortality.constant": True}, "constant: cannot be used with"),
        ({"initial.form": "free"}, "the first year's numbers have a flat prior"),
        (
            {"recruitment": {"curve": "mean", "sum_to_zero": True}},
            "sum_to_zero: cannot be used with",
        ),
        ({"recruitment.steepness": 0.8}, "steepness cannot be used with curve: random_walk"),
        ({"likelihood.bias_correction": True}, "observations are plain lognormal"),
        ({f"{CATCH}.measure": "numbers"}, "give the landings measure: numbers_at_age"),
        ({"fleets.b": {"landings": {"file": "catch.csv"}}}, "numbers_at_age takes one fleet"),
        (
            {"recruitment": {"curve": "mean", "periods": ["years 1991-2010"]}},
            "no group covers years 2011-2020",
        ),
        ({"parameters": {"numbers[2000, age 2]": 5.0}}, "is a random effect"),
        ({"reweighting": {}}, "Francis's method adjusts sample sizes, and this model has none"),
    ],
)
def test_a_setting_that_cannot_hold_is_refused_with_a_remedy(state_space, changes, message):
    with pytest.raises(scam.InputError, match=re.escape(message)):
        check_all(state_space.with_changes(changes))


def test_a_label_joins_parameters_across_series_and_outlives_one_of_them(state_space):
    label = {"shared": "surveys"}
    joined = state_space.with_changes(
        {f"{SURVEY}.errors.sd": label, "indices.eggs.errors.sd": label}
    )
    assert set(estimated(state_space)) - set(estimated(joined)) == {"indices.eggs.errors.sd"}
    assert "indices.eggs.errors.sd" in estimated(joined.with_changes({SURVEY: None}))


def test_a_label_that_joins_nothing_is_named(state_space):
    misspelt = state_space.with_changes({"survival.sd": {"shared": "recruits"}})
    (note,) = build_problem(misspelt).model.notes
    assert "used once shares nothing: 'recruits' in survival.sd" in note


def test_an_f_that_no_catch_informs_is_named(tmp_path):
    def without_age_1(rows):
        return [rows[0], *([year, 0, *older] for year, _, *older in rows[1:])]

    assessment = with_tables(tmp_path, catch=without_age_1)
    (note,) = build_problem(assessment).model.notes
    assert "No catch is fitted at age 1 in any year" in note and f"{F}.ages" in note
    for ages in (["ages 1-2", "ages 3-5"], ["age 2", "ages 3-5"]):
        assert not build_problem(assessment.with_changes({f"{F}.ages": ages})).model.notes


def test_a_parameter_without_data_is_left_out_with_a_note(state_space):
    changed = state_space.with_changes({f"{CATCH}.multiplier": ["year 2000", "year 2020"]})
    assert [name[-11:] for name in estimated(changed) if "multiplier" in name] == ["[year 2000]"]
    assert "multiplier[year 2020], so it is left out" in build_problem(changed).model.notes[0]


def test_zeros_are_left_out_and_said_to_be(tmp_path):
    stock = with_tables(tmp_path, catch=put(3, 2, 0)).stock
    assert np.argwhere(~stock.measured[0].seen[:-1]).tolist() == [[2, 1]]
    assert "the zeros (1, which have no logarithm)" in " ".join(stock.warnings)


def each_row(change, years=toy.YEARS):
    def edit(rows):
        top, *body = rows
        numbers = {year: np.array([cell or 0.0 for cell in row]) for year, *row in body}
        return [top, *([y, *(change(row) if y in years else row)] for y, row in numbers.items())]

    return edit


def constant_table(years=toy.YEARS, ages=toy.AGES):
    return lambda _: [
        ["year", *(f"age{a}" for a in ages)],
        *([y, *[0.1] * len(ages)] for y in years),
    ]


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"survey": each_row(lambda row: row / 1000, [2019, 2020])}, f"in 2019 of {SURVEY}"),
        ({"catch": each_row(lambda row: row * 1000, range(2010, 2020))}, f"in 2010 of {CATCH}"),
        ({"catch": each_row(lambda row: row / row.sum())}, "catch.csv seem to be proportions"),
        ({"survey": each_row(lambda row: 100 * row / row.sum())}, "seem to be proportions"),
        ({"catch": each_row(lambda row: 0 * row, [2005, 2006])}, "age in 2005-2006, 2020. That"),
        ({"catch": lambda rows: rows[:-3]}, "at every age in 2017-2020. That is taken as unknown"),
        ({"catch": lambda rows: [*rows, [2020, 0, 0, 0, 0, 0]]}, "at every age in 2020"),
        ({"catch": each_row(lambda row: [*row[:-1], ""])}, "age 5 (blank in every year)"),
        ({"weights": constant_table(years=toy.YEARS[:-1])}, "weights.csv lacks year 2020"),
        ({"weights": constant_table(ages=toy.AGES[1:])}, "weights.csv lacks age 1"),
    ],
)
def test_a_slip_that_would_mislead_the_fit_is_warned_of(tmp_path, edits, words):
    changes = {f"{SURVEY}.errors.weights": "weights.csv"} if "weights" in edits else {}
    warnings = with_tables(tmp_path, changes, **edits).stock.warnings
    assert [rank_of(text) for text in warnings if words in text] == ["advice"], warnings


def test_a_full_table_of_variances_needs_no_sd_and_no_note(tmp_path):
    changes = {f"{SURVEY}.errors.variances": "variances.csv"}
    given = with_tables(tmp_path, changes, variances=constant_table())
    assert f"{SURVEY}.errors.sd" not in estimated(given)
    assert not given.stock.warnings and not build_problem(given).model.notes


def test_a_table_by_age_without_its_measure_is_told_so(state_space):
    with pytest.raises(scam.InputError, match="survey.csv is by age; set measure: numbers_at_age"):
        state_space.with_changes({f"{SURVEY}.measure": None, f"{SURVEY}.errors.correlation": None})


def test_the_basis_says_what_the_catch_is_and_where_there_is_none(state_space):
    scaled = state_space.with_changes({f"{CATCH}.multiplier": ["years 2010-2030"]})
    said = " ".join(basis.conditions(scaled.config, scaled.stock))
    assert "No catch is fitted in 2020" in said and "its multiplier in 2010-2020" in said
    peel = state_space.with_changes({"years.last": 2019})
    assert "catch" not in " ".join(basis.conditions(peel.config, peel.stock))


def test_a_negative_number_is_refused_by_its_cell(tmp_path):
    with pytest.raises(
        scam.InputError, match=r"catch.csv.*row 4.*-1 is negative.*landings.missing"
    ):
        with_tables(tmp_path, catch=put(3, 2, -1))


def test_a_plus_group_that_is_partly_blank_is_left_out_and_said_to_be(tmp_path):
    pooled = {f"{SURVEY}.ages": {"first": 1, "last": 4, "plus": True}}
    stock, whole = with_tables(tmp_path, pooled).stock, toy.simulate().survey
    np.testing.assert_allclose(stock.measured[1].values[:, 3], whole[:, 3] + whole[:, 4])
    assert "4+ in years 2000-2001 (some of it is blank)" in " ".join(stock.warnings)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["year", "age1", "age2"], [1995, 1, 0]], "0 is not above 0"),
        ([["year", "age5", "age6"], [1995, 1, 2]], "has ages 5-6, but the series has 1-5"),
    ],
)
def test_impossible_weights_are_refused(tmp_path, rows, message):
    with pytest.raises(scam.InputError, match=message):
        with_tables(tmp_path, {f"{CATCH}.errors.weights": "weights.csv"}, weights=lambda _: rows)


def test_a_catch_without_every_age_is_told_the_fleets_key(tmp_path):
    with pytest.raises(
        scam.InputError, match=re.escape("set fleets.trawl.ages: {first: 2, last: 5}")
    ):
        with_tables(tmp_path, catch=lambda rows: [[row[0], *row[2:]] for row in rows])


def test_a_series_can_end_early(state_space):
    stock = state_space.with_changes({f"{SURVEY}.last_year": 2010}).stock
    assert [stock.years[each.used][-1] for each in stock.measured] == [2019, 2010, 2020]


def test_a_profile_holds_one_group_and_keeps_its_prior(state_space):
    prior = {"median": 0.2, "cv": 0.5}
    grouped = state_space.with_changes({"survival.sd": ["age 2", {"ages": "3-5", "prior": prior}]})
    with pytest.raises(scam.InputError, match=re.escape("name one, such as survival.sd[age 2]")):
        held_at(grouped, "survival.sd", 0.1)
    held = grouped.with_changes(held_at(grouped, "survival.sd[ages 3-5]", 0.1))
    assert set(estimated(grouped)) - set(estimated(held)) == {"survival.sd[ages 3-5]"}
    assert [each.median for each in build_problem(held).model.parameters.priors.values()] == [0.2]


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("survival.sd", 0.001, "ran to zero: the data show no such variation"),
        (f"{CATCH}.errors.sd", 0.001, "follows those observations exactly"),
        (f"{F}.rho", 0.9999, "F keeps one pattern by age"),
        (f"{SURVEY}.errors.distance", 0.001, "ran to one, so those ages count as one"),
        (f"{SURVEY}.errors.distance", 30.0, "set correlation: none"),
    ],
)
def test_each_limit_of_a_spread_has_its_own_warning(state_space, name, value, words):
    table = build_problem(state_space).model.parameters
    values = table.natural(table.start)
    assert at_their_limits(table, table.start)[0] == []
    values[table.names.index(name)] = value
    (text,), _ = at_their_limits(table, table.searched(values))
    assert name in text and words in text
