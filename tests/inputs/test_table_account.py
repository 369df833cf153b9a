"""Every row, column and cell of an assessment's tables is used, or named with the reason."""

import numpy as np
import openpyxl
import pytest
import stocks
from stocks import AGES, MATURITY, WEIGHT, YEARS, write_stock

import scam
from scam.cautions import rank_of
from scam.classical.sections import check_sections

FAR = "hundreds or thousands of times"
ZERO = "A zero is used as it stands"
TRAWL = "fleets.trawl.age_composition"


@pytest.fixture
def files():
    return stocks.tables(stocks.simulate())


@pytest.fixture
def load(tmp_path, files):
    return lambda changes=None: scam.load(write_stock(tmp_path, files=files), changes)


def grave(assessment):
    return [text for text in assessment.stock.warnings if rank_of(text) != "minor"]


def note(assessment):
    """The one minor note, where there is nothing else to say."""
    [text] = assessment.stock.warnings
    assert rank_of(text) == "minor"
    return text


def by_year(values):
    return [["year", *AGES], *([year, *values] for year in YEARS)]


def test_clean_tables_give_no_warning(load):
    assert load().stock.warnings == []


def test_all_that_is_harmless_makes_one_minor_note(load, files):
    for row, cells in zip(files["landings.csv"], [["effort", "cv"]] + [[3, 0.1]] * 20, strict=True):
        row += cells
    files["survey.csv"] = [["Spring survey"], *files["survey.csv"], ["Mean", 1]]
    files["trawl_ages.csv"][2][-1] = 0
    files["survey_ages.csv"][3][1:-1] = [""] * 6
    text = note(load({"years.last": 2018, "fleets.trawl.landings.column": "landings"}))
    for words in [
        "landings.csv, columns 'effort', 'cv' (not asked for)",
        "row 1 (above the header: 'Spring survey'), row 23 (a summary",
        "trawl_ages.csv, the ages in year 2002 (a sample size of 0)",
        "survey_ages.csv, the sample size in year 2003 (no ages)",
    ]:
        assert words in text
    assert text.count("years 2019-2020 (outside `years`)") == 1


def test_a_column_or_sheet_that_another_key_reads_is_not_called_unused(load, files, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "totals"
    for landings, survey in zip(files["landings.csv"], files["survey.csv"], strict=True):
        book.active.append([*landings, survey[1]])
    book.create_sheet("old").append([1])
    book.create_sheet("empty")
    book.save(tmp_path / "all.xlsx")
    source = {"file": "all.xlsx", "sheet": "totals"}
    changes = {
        "fleets.trawl.landings": source | {"column": "landings"},
        "indices.survey": source | {"column": "index", "missing": [-9]},
    }
    assert note(load(changes)) == "Not used by the model: all.xlsx, sheet 'old' (not asked for)."


def test_start_values_and_options_with_no_effect_are_named(load, files):
    name = "recruitment.unfished_recruits"
    files["starts.csv"] = [["parameter", "estimate"], [name, 5], [name, 900], ["other", "NA"]]
    weight = {"values": WEIGHT.tolist(), "column": "kg"}
    loaded = load({"estimation.start_from": "starts.csv", "biology.weight": weight})
    assert loaded.stock.starts == {name: 900}
    for words in ["row 2 (a later row", "row 4 (no estimate)", "biology.weight, `column`"]:
        assert words in note(loaded)


SIZES = [
    "biology.weight",
    "biology.spawning_weight",
    "biology.january_weight",
    "biology.fecundity",
    "fleets.trawl.landings.weight_at_age",
    "reference_points.weight",
]
SCHEDULES = [(key, WEIGHT) for key in SIZES] + [
    ("biology.natural_mortality", np.full(6, 0.3)),
    ("biology.maturity", MATURITY),
]


@pytest.mark.parametrize(("key", "values"), SCHEDULES)
@pytest.mark.parametrize(("factor", "words"), [(0, ZERO), (0.001, FAR)])
def test_one_odd_cell_of_biology_gives_one_warning(load, files, key, values, factor, words):
    files["by_age.csv"] = by_year(values)
    assert grave(load({key: "by_age.csv"})) == []
    files["by_age.csv"][20][4] *= factor
    [text] = grave(load({key: "by_age.csv"}))
    assert words in text and ("age 4 in year 2020" in text or "row 21, column '4'" in text)
    assert grave(load({key: "by_age.csv", "years.last": 2019})) == []
    [text] = grave(load({key: (values * np.where(AGES == 4, factor, 1)).tolist()}))
    assert words in text and f"{key}, age 4" in text


@pytest.mark.parametrize("age", AGES)
@pytest.mark.parametrize("factor", [1000, 0.001])
def test_an_age_in_another_unit_is_named(load, files, age, factor):
    weights = WEIGHT * np.where(age == AGES, factor, 1)
    files["long.csv"] = [["age", "kg"], *zip(AGES, weights, strict=True)]
    for source, place in [(weights.tolist(), f"age {age} ("), ("long.csv", f"row {age + 1}, col")]:
        [text] = grave(load({"biology.spawning_weight": source}))
        assert FAR in text and place in text


def test_no_mature_fish_is_ordinary_only_where_few_are_and_the_share_varies(load, files):
    files["mature.csv"] = by_year([0.04, *MATURITY[1:]])
    files["mature.csv"][3][1] = 0
    assert "age 1 in year 2003" in grave(load({"biology.maturity": "mature.csv"}))[0]
    files["mature.csv"][4][1] = 0.01
    assert grave(load({"biology.maturity": "mature.csv"})) == []


def test_zeros_in_an_index_weight_count_only_where_it_is_observed(load, files):
    files["kg.csv"] = by_year(WEIGHT)
    files["kg.csv"][3][2] = 0
    changes = {"indices.survey": {"measure": "biomass", "weight_at_age": "kg.csv"}}
    assert "age 2 in year 2003" in grave(load(changes))[0]
    del files["survey.csv"][3], files["survey_ages.csv"][3]
    assert grave(load(changes)) == []


def test_a_zero_weight_at_the_first_age_is_named_if_such_fish_are_caught(load):
    weights = [0, *WEIGHT[1:].tolist()]
    assert "age 1" in grave(load({"fleets.trawl.landings.weight_at_age": weights}))[0]
    assert load({"biology.fecundity": weights}).stock.warnings == []


@pytest.mark.parametrize("factor", [1000, 0.001])
@pytest.mark.parametrize(("row", "column"), [(1, 3), (8, 1), (20, 5), (5, 7)])
def test_an_odd_cell_of_a_composition_or_its_sample_size(load, files, row, column, factor):
    files["trawl_ages.csv"][row][column] *= factor
    [text] = grave(load())
    assert FAR in text and f"row {row + 1}, column '{files['trawl_ages.csv'][0][column]}'" in text


def test_a_strong_year_class_is_no_slip(load, files):
    for age in AGES:
        files["trawl_ages.csv"][5 + age][age] *= 500
    assert grave(load()) == []


def test_an_odd_cv_is_named_but_not_a_filler(load, files):
    for row, cv in zip(files["survey.csv"], ["cv"] + [0.2] * 20, strict=True):
        row.append(cv)
    files["survey.csv"][4][2] = 20
    assert "row 5, column 'cv' (20)" in grave(load({"indices.survey.cv": None}))[0]
    files["survey.csv"][4][1] = ""
    assert "'cv' in year 2004 (no value beside it)" in note(load({"indices.survey.cv": None}))


def test_points_for_thousands_are_named_until_decimal_is_set(load, files, tmp_path):
    rows = [[row[0], *(20 * n for n in row[1:-1])] for row in files["trawl_ages.csv"][1:]]
    lines = [f"{year} " + " ".join(f"{n:,}".replace(",", ".") for n in row) for year, *row in rows]
    (tmp_path / "ages.txt").write_text("\n".join(["year 1 2 3 4 5 6+", *lines]))
    source = {"file": "ages.txt", "sample_size": 200}
    [text] = grave(load({TRAWL: source}))
    assert FAR in text and "read as 1." in text
    mended = load({TRAWL: source | {"decimal": ","}}).stock
    assert mended.warnings == []
    assert mended.series[0].composition.row_sums.tolist() == [4000] * 20


def pool_early_years(rows, older):
    for row in rows[1:6]:
        row[4:7] = [sum(row[4:7]), older, older]


@pytest.mark.parametrize("form", ["blanks", "zeros", "long"])
def test_a_plus_group_that_moves_is_named_and_its_remedy_works(load, files, form):
    rows = files["trawl_ages.csv"]
    expected = np.array([[*row[1:4], sum(row[4:7]), 0, 0] for row in rows[1:]]) / 200
    pool_early_years(rows, 0 if form == "zeros" else "")
    if form == "long":
        files["trawl_ages.csv"] = [["year", "age", "n", "sample_size"]] + [
            [row[0], f"{age}+" if age == 6 or row[age + 1] == "" else age, row[age], 200]
            for row in rows[1:]
            for age in AGES
            if row[age] != ""
        ]
    if form == "zeros":
        assert "trawl_ages.csv, age 4 in years 2001-2005" in grave(load())[0]
    else:
        with pytest.raises(scam.InputError, match="blank in 2001-2005.*last: 4, plus: true"):
            load()
    pooled = load({f"{TRAWL}.ages": {"first": 1, "last": 4, "plus": True}})
    assert "ages 5-6 pooled into 4+" in note(pooled)
    np.testing.assert_allclose(pooled.stock.series[0].composition.proportions, expected)
    assert "plus group seems to move" in grave(load({f"{TRAWL}.ages": [1, 2, 3, 4]}))[0]


def test_a_code_for_no_value_is_refused_in_one_cell_of_a_composition(load, files):
    files["trawl_ages.csv"][3][2] = -1
    for missing in ([], [-1]):
        with pytest.raises(scam.InputError, match="row 4, column 'age2'.*not possible"):
            load({f"{TRAWL}.missing": missing})
    files["trawl_ages.csv"][3][1:7] = [-1] * 6
    with pytest.raises(scam.InputError, match=f"add it to {TRAWL}.missing"):
        load()
    assert load({f"{TRAWL}.missing": [-1]}).stock.series[0].composition.sample_size[2] == 0


def test_ages_that_are_left_out_or_that_differ_from_the_series_are_named(load, files):
    share = sum(row[1] for row in files["survey_ages.csv"][1:]) / 40
    from_two = {"indices.survey.ages": {"first": 2, "last": 6}}
    assert f"age 1 (outside `ages`; {share:.3g}% of its fish)" in note(load(from_two))
    wider = load(from_two | {"indices.survey.age_composition.ages": {"first": 1, "last": 6}})
    assert "does not count: indices.survey.age_composition, age 1" in grave(wider)[0]


def test_older_fish_are_not_pooled_in_silence_where_the_model_has_no_plus_group(load):
    span = {"first": 1, "last": 5}
    changes = {
        "ages": span | {"plus": False},
        "biology": {"weight": WEIGHT[:5].tolist(), "maturity": MATURITY[:5].tolist()},
        "indices.survey.ages": span,
    }
    with pytest.raises(scam.InputError, match=r"last: 5\} to leave out the others"):
        load(changes)
    assert "age 6 (outside `ages`" in note(load(changes | {f"{TRAWL}.ages": span}))
    pooled = load(changes | {f"{TRAWL}.ages": span | {"plus": True}})
    assert "which a model with no plus group cannot predict" in grave(pooled)[0]


def test_the_classical_sections_give_the_same_account(tmp_path, files):
    files["trawl_ages.csv"][9][3] *= 1000
    files["effort.csv"] = [["year", "catch", "effort"]] + [
        [year, catch, 1000 if year == 2010 else 1 + year % 3]
        for year, catch in files["landings.csv"][1:]
    ]
    config = {
        "format": 1,
        "years": {"first": 2002, "last": 2020},
        "vpa": {"catch": "trawl_ages.csv", "natural_mortality": 0.3, "terminal_f": 0.4},
        "surplus_production": {"data": "effort.csv"},
    }
    text = " ".join(check_sections(scam.load(write_stock(tmp_path, config, files))))
    for words in [
        "neighbours: trawl_ages.csv, row 10, column 'age3'",
        "effort.csv, row 11, column 'effort'",
        "column 'sample_size' (not asked for)",
    ]:
        assert words in text


@pytest.mark.slow
def test_real_numbers_at_age_raise_no_alarm(reference, tmp_path, command):
    sources = [*reference.glob("asap3/*/*.dat"), *(reference / "lowestoft").iterdir()]
    assert len(sources) > 20
    for at, source in enumerate(sources):
        assert command("import", source, "-o", tmp_path / str(at)).status == 0
        for text in scam.load(tmp_path / str(at)).stock.warnings:
            assert not (FAR in text and "column 'age" in text), (source, text)
            assert "plus group seems to move" not in text, (source, text)
