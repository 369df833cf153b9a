"""Tables where a guess would be wrong: they are refused, or the guess gets a warning."""

import numpy as np
import pytest
import stocks
from small_tables import said, table, workbook
from stocks import YEARS, write_stock

import scam
from scam.cautions import rank_of
from scam.classical.sections import check_sections
from scam.errors import InputError
from scam.inputs import outliers

SERIES = "year,t|2011,5|2012,6"
WIDE = "year,1,2+|2011,1,2|2012,3,4"
LONG = "year,age,n|2011,1,1|2011,2,2|2012,1,3|2012,2,4"
BY_AGE = "age,kg|1,0.5|2,0.7"
ACROSS = "age,2011,2012|1,1,3|2,2,4"
SAMPLES = np.array(
    [
        [12, 43, 68, 29, 23, 25],
        [15, 37, 72, 50, 6, 20],
        [12, 37, 67, 55, 15, 14],
        [8, 50, 59, 42, 26, 15],
        [7, 37, 85, 31, 27, 13],
        [15, 38, 45, 61, 25, 16],
        [16, 40, 63, 34, 29, 18],
        [16, 59, 49, 43, 12, 21],
        [6, 42, 83, 33, 25, 11],
        [3, 34, 64, 52, 26, 21],
    ],
    float,
)


@pytest.fixture
def files():
    return stocks.tables(stocks.simulate())


@pytest.fixture
def load(tmp_path, files):
    return lambda changes=None: scam.load(write_stock(tmp_path, files=files), changes).stock


def grave(warnings):
    return " ".join(text for text in warnings if rank_of(text) != "minor")


@pytest.mark.parametrize(
    ("content", "separator"),
    [
        (SERIES + "|2013;7", "semicolons"),
        (SERIES + "|2013;NA", "semicolons"),
        (SERIES + "|*2013;7", "semicolons"),
        (SERIES + "|2013 2012", "spaces"),
        (SERIES + "|2013: 7", "colons"),
        (WIDE + "|2013\t5\t6", "tabs"),
        (WIDE + '|"2013,5,6"', "commas"),
        (WIDE + "|2013;0,5;6", "semicolons"),
        (WIDE + "|2013;5;6|Source: us", "semicolons"),
        (BY_AGE + "|3+;0.9", "semicolons"),
        (ACROSS + "|3 5 6", "spaces"),
        ("year,2011,2012|a,1,2|b,1,2|c;3;4", "semicolons"),
        ("stock,year,t|cod,2011,5|cod,2012,6|cod;2013;7", "semicolons"),
        (workbook([["year", "t"], [2011, 5], [2012, 6], ["2013 7"]]), "spaces"),
    ],
    ids=lambda value: value[-14:] if isinstance(value, str) else "xlsx",
)
def test_a_last_row_with_another_separator_is_refused(content, separator):
    with pytest.raises(InputError, match=f"t, row 4: .* with {separator} between"):
        table(content)


@pytest.mark.parametrize("content", [SERIES, WIDE, LONG, BY_AGE, ACROSS])
@pytest.mark.parametrize(
    "note",
    [
        "* 2012 preliminary",
        "*2012 estimated",
        "* 2012 provisional.",
        "*2012,provisional",
        "*2012 3 months only",
        '"* 2011, 2012"',
        '"Ages 1, 2, 3"',
        "Notes:,2012,provisional",
        "Note: in 2011, 2012, and 2013 no data",
    ],
)
def test_a_footnote_that_mentions_a_year_is_a_note(content, note):
    read = table(f"{content}|{note}")
    assert len(read) == content.count("|")
    [(rank, text)] = said(read)
    assert rank == "minor" and "a note under the table" in text


@pytest.mark.parametrize("row", ["2013 about 7 tonnes", "*2013,ca. 7", "2013 (mean of 2011-12),7"])
def test_the_only_word_of_a_year_gets_a_warning(row):
    [(rank, text)] = said(table(f"{SERIES}|{row}"))
    assert rank == "advice" and "t, row 4" in text


def test_a_row_of_thousands_with_no_year_gets_a_warning():
    rank, text = said(table("year,t|,1000|2012,6|2013,7"))[0]
    assert rank == "advice" and "row 2 (taken for units" in text


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("landings", "#REF!"), ("landings", "confidential"), ("t", "ca. 544"), ("", "#REF!")],
)
def test_another_column_does_not_stand_in_for_one_of_words(heading, cell):
    for key, first, read in [("year", 2011, "by_year"), ("age", 1, "by_age")]:
        found = table(f"{key},{heading},effort|{first},{cell},3|{first + 1},{cell},4")
        with pytest.raises(InputError, match="several columns that could hold the values"):
            getattr(found, read)()


def test_a_column_beside_notes_is_taken_with_a_warning(load, files):
    for row in files["landings.csv"]:
        row.append("notes")
    assert "column 'landings' (taken for the values" in grave(load().warnings)
    assert not grave(load({"fleets.trawl.landings.column": "landings"}).warnings)


def with_header(files, *header):
    """A survey table whose columns after the year hold 0.1, 0.2 and so on."""
    rows = [line.split(",") for line in header]
    files["survey.csv"] = rows + [
        [year, *(n / 10 for n in range(1, len(rows[0])))] for year in YEARS
    ]


@pytest.mark.parametrize(
    ("header", "column", "sd"),
    [
        (("year,A,,B,", ",index,sd,index,sd"), "B index", 0.4),
        (("year,A,,B,", ",index,sd,index,cv"), "A index", 0.2),
        (("year,index,,sd,", ",A,B,A,B"), "index B", 0.4),
        (("year,A,B,sd", ",kg,kg,log scale"), "A", 0.3),
        ((",observed,assumed", "year,A,sd"), "A", 0.2),
    ],
)
def test_a_series_takes_its_own_precision(load, files, header, column, sd):
    with_header(files, *header)
    stock = load({"indices.survey.column": column, "indices.survey.cv": None})
    np.testing.assert_allclose(stock.series[-1].sigma, sd)


@pytest.mark.parametrize(
    ("header", "full"),
    [
        (("year,A,B,", ",t,index,cv"), "B cv"),
        (("year,A,B,", ",index,index,sd"), "B sd"),
        (("year,index,,cv", ",A,B,B"), "cv B"),
    ],
)
def test_a_series_never_takes_the_precision_of_another(load, files, header, full):
    with_header(files, *header)
    with pytest.raises(InputError, match=f"precision.*it has '{full}'"):
        load({"indices.survey.column": "A", "indices.survey.cv": None})
    assert load({"indices.survey.column": "A", "indices.survey.cv": full}).series


def test_a_composition_takes_only_its_own_sample_size(load, files):
    ages, key = [1, 2, 3, 4, 5, "6+"], "fleets.trawl.age_composition"
    files["trawl_ages.csv"] = [
        ["year", *["Males"] * 6, *["Females"] * 7],
        ["", *ages, *ages, "sample_size"],
        *([year, *ages[:5], 6, *ages[:5], 6, 50] for year in YEARS),
    ]
    assert load({f"{key}.column": "Females"}).series[0].composition.sample_size[0] == 50
    with pytest.raises(InputError, match="it has 'Females sample_size'"):
        load({f"{key}.column": "Males"})


def test_records_from_under_different_headings_get_a_warning(tmp_path):
    rows = [["year", "Trawl", "", "Gillnet", ""], ["", "catch", "boats", "nets", "effort"]]
    rows += [[year, 100 + year % 7, 1, 1, 1 + year % 3] for year in YEARS]
    config = {"format": 1, "surplus_production": {"data": "effort.csv"}}
    loaded = scam.load(write_stock(tmp_path, config, {"effort.csv": rows}))
    assert "'Trawl catch', 'Gillnet effort' (read together" in grave(check_sections(loaded))


def test_a_heading_merged_over_columns_of_numbers_is_refused():
    rows = [["Year", "Landings", None, None, "cv"], [2011, 1, 2, 3, 0.1], [2012, 4, 5, 9, 0.2]]
    read = table(workbook(rows, "B1:D1"))
    with pytest.raises(InputError, match="3 columns 'Landings'"):
        read.by_year("Landings")
    assert read.by_year("cv").values.tolist() == [0.1, 0.2]
    flagged = workbook([["Year", "Landings"], [2011, 1], [2012, 4, "*"]], "B1:C1")
    assert table(flagged).by_year("Landings").values.tolist() == [1, 4]


def test_numbers_with_no_heading_beside_the_values_get_a_warning(load, files, tmp_path):
    rows = [["year", "landings"], *([int(y), t, 5] for y, t in files["landings.csv"][1:])]
    (tmp_path / "t.xlsx").write_bytes(workbook(rows))
    stock = load({"fleets.trawl.landings": {"file": "t.xlsx", "column": "landings"}})
    assert "'landings' (read without the numbers next to it" in grave(stock.warnings)


@pytest.mark.parametrize("name", ["survey.csv", "trawl_ages.csv"])
@pytest.mark.parametrize(("row", "year"), [(15, 2105), (20, 202), (1, 1001), (12, 2021)])
def test_a_mistyped_year_gets_a_warning(load, files, name, row, year):
    files[name][row][0] = year
    assert f"year {year} (perhaps a slip for {2000 + row}," in grave(load().warnings)


def test_an_early_year_that_leaves_no_gap_is_only_noted(load, files):
    files["survey.csv"].insert(1, [1950, files["survey.csv"][1][1]])
    assert not grave(load().warnings)


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_every_thousandfold_cell_of_steady_samples_is_found(factor):
    for cell in np.ndindex(SAMPLES.shape):
        values = SAMPLES.copy()
        values[cell] *= factor
        assert np.argwhere(outliers.far_in_numbers_at_age(values)).tolist() == [list(cell)]


@pytest.mark.parametrize("part", [np.s_[:, 0], np.s_[:, 5], np.s_[4], np.s_[9], np.s_[9, 0]])
def test_a_thousandfold_age_year_or_last_recruits_are_found_where_sums_vary(part):
    values = SAMPLES * np.array([1, 2, 1, 3, 2, 1, 3, 1, 2, 2])[:, None]
    expected = np.zeros(values.shape, bool)
    values[part] *= 1000
    expected[part] = True
    np.testing.assert_array_equal(outliers.far_in_numbers_at_age(values), expected)


def test_a_cell_that_swells_its_row_past_the_sample_size_is_named(load, files):
    for at, row in enumerate(files["trawl_ages.csv"][1:]):
        row[1:] = [n * (1 + at % 4) for n in row[1:]]
    assert not grave(load().warnings)
    files["trawl_ages.csv"][5][3] *= 30
    assert "row 6, column 'age3'" in grave(load().warnings)


def test_two_years_with_no_older_fish_are_found_where_recruits_swamp_the_shares():
    values = SAMPLES * 100
    values[:, 0] *= [1, 1, 300, 1, 200, 1, 1, 1, 1, 1]
    assert outliers.early_plus_groups(values) == {}
    values[:2, 3] += values[:2, 4:].sum(axis=1)
    values[:2, 4:] = 0
    values[0, 0] = values[1, 0] = 30_000
    assert np.flatnonzero(outliers.early_plus_groups(values)[3]).tolist() == [0, 1]


@pytest.mark.parametrize("rows", ["12,5;NA", "12,5;", "12:30;NA", "1 500;NA"])
def test_a_record_with_no_age_is_not_split_at_its_decimal_mark(rows):
    assert len(table(f"length;age|11,5;1|{rows}|13,5;2")) == 3


@pytest.mark.parametrize(
    "content",
    [BY_AGE + "|3/0.9", BY_AGE + "|3?,0.9 kg", "stock,year,t|cod,2011,5|cod,2012,6|cod/2013/7"],
)
def test_a_note_that_is_like_a_row_gets_a_warning(content):
    [(rank, text)] = said(table(content))
    assert rank == "advice" and "t, row 4" in text
