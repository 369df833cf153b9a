"""Headers of several rows, notes and totals, and the other forms that people give a table."""

import pytest
from numpy.testing import assert_array_equal
from small_tables import said, table, workbook

from scam.errors import InputError

DATA = "|2011,1,2,3|2012,4,5,9"
SERIES = "year,t|2011,5|2012,6"


def short(value):
    return value[:40] if isinstance(value, str) else "other"


ROWS = [[2011, 1, 2, 3], [2012, 4, 5, 9]]
BY_COUNTRY = [
    "Year,Landings,,|,USA,Canada,Total" + DATA,
    "Year,,Landings,|,USA,Canada,Total" + DATA,
    "Year,,,Landings|,USA,Canada,Total" + DATA,
    ",Landings,,|Year,USA,Canada,Total" + DATA,
    "Year,Landings,Landings,Landings|,USA,Canada,Total" + DATA,
    "Year,Landings,,||,USA,Canada,Total|---,---,---,---" + DATA,
    "Year,Landings,,|,USA,Canada,Total|,t,t,t" + DATA,
    "Cod,,,|Year,Commercial,,|,Landings,,|,USA,Canada,Total|,(t),(t),(t)" + DATA,
    ",Landings,Landings,Landings|,USA,Canada,Total|year,,," + DATA,
    workbook([["Year", "Landings"], [None, "USA", "Canada", "Total"], *ROWS], "B1:D1", "A1:A2"),
]


@pytest.mark.parametrize("content", BY_COUNTRY, ids=short)
def test_a_heading_over_several_columns_is_refused_with_their_names(content):
    read = table(content)
    with pytest.raises(InputError, match="'Landings' heads 3 columns.*USA.*Canada.*Total"):
        read.by_year("Landings")
    assert_array_equal(read.by_year("Landings Total").values, [3, 9])
    assert_array_equal(read.by_year("Canada").values, [2, 5])
    assert "are joined into one header" in said(read)[-1][1]


@pytest.mark.parametrize("names", ["4,6,7", "NA,EU,UK"])
def test_sub_headings_may_look_like_values(names):
    read = table(f"Year,Landings,,|,{names}{DATA}")
    assert_array_equal(read.by_year(f"Landings {names.split(',')[1]}").values, [2, 5])


@pytest.mark.parametrize(
    "header",
    [
        "Year,Landings,Effort,Longevity|yr,t,days,years",
        "Year,Landings,a,b|,1000,1000,1000",
        "Fishing,Landings,a,b|year,(t),(t),(t)",
        ",t,t,t|Year,Landings,a,b",
        "Units,t,t,t|Year,Landings,a,b",
    ],
)
def test_units_may_stand_above_or_below(header):
    assert_array_equal(table(header + DATA).by_year("Landings").values, [1, 4])


@pytest.mark.parametrize(
    "content",
    [
        "year,1,2,+gp" + DATA,
        "year,X1,X2,X.gp" + DATA,
        "Year,Age 1,Age 2,Age 3 and older" + DATA,
        ",Numbers at age,,|Year,1,2,≥3|,000s,000s,000s" + DATA,
        "Year,Age,Age,Age|,1,2,3+" + DATA,
        "Year,Age,,,Total|,1,2,3+,|2011,1,2,3,6|2012,4,5,9,18",
        "year,1,2,3+,note|2011,1,2,3,|2012,4,5,9,revised",
        "AGE,2011,2012|1,1,4|2,2,5|+gp,3,9",
        "Age,Year,|,2011,2012|1,1,4|2,2,5|3+,3,9|Mean weight,1,1|1) Preliminary",
        "age,2011,2012|1,1,4|2,2,5|3+,3,9|sample_size,50,50",
        '"","X.1","X","year","X1","X2","X3."|"1",1,1,2011,1,2,3|"2",2,2,2012,4,5,9',
        '"","X","X1","X2","X3."|"1",2011,1,2,3|"2",2012,4,5,9',
        f"Sum of n,Column Labels,,|Row Labels,1,2,3+{DATA}|Grand Total,5,7,12",
        workbook([["Year", "Age"], [None, 1, 2, "3+"], *ROWS], "B1:D1"),
        workbook(
            [["year", "age", "n"], [2011, 1, 1], [None, 2, 2], [None, "3+", 3]]
            + [[2012, 1, 4], [None, 2, 5], [None, "3+", 9]],
            "A2:A4",
            "A5:A7",
        ),
    ],
    ids=short,
)
def test_ordinary_tables_by_age_open(content):
    read = table(content).by_age(besides=["sample_size"])
    assert (read.years.tolist(), read.ages.tolist(), read.plus) == ([2011, 2012], [1, 2, 3], True)
    assert_array_equal(read.values, [[1, 2, 3], [4, 5, 9]])


def test_a_heading_picks_a_group_of_ages():
    read = table("Year,Males,,Females,|,1,2,1,2|2011,1,2,3,4")
    assert_array_equal(read.by_age("Females").values, [[3, 4]])
    with pytest.raises(InputError, match="'Males 1', 'Females 1' are both for age 1"):
        read.by_age()


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ('"","age","year","unit","data"|"1","all",2011,"a",5|"2","all",2012,"a",6', "data"),
        ("year,2011,2012|landings,5,6", None),
        ("2011,2012|5,6", None),
        ("year,2011,2012|,landed,landed|landings,5,6", None),
        ("age,year,t|all,2011,5|2+,2012,6", None),
        ("Country,Unit,2011,2012,Mean|USA,t,1,1,1|Total,t,5,6,5.5|Source: us", "Total"),
        ("Row Labels,Sum of t|2011,5|2012,6|Grand Total,11", None),
        ("Season,t|2011/12,5|2012-2013,6", None),
        ("year,2011/12,2012/13|t,5,6", None),
        ("year,t,notes|2011,5,|2012,6,revised", None),
        ("year,t|2011,5|*2012,6*", None),
        ("year,t|2011,5|2012 (prelim),6", None),
        ("notes,year,t|,2011,5|Note: new vessel,2012,6", "t"),
        ("notes,year,t|Total,2011,5|* Source unknown,2012,6", "t"),
        ("ratio;year;t|#¡DIV/0!;2011;5|#ДЕЛ/0!;2012;6", "t"),
        ("haul,year,t|#1,2011,5|#2,2012,6", "t"),
        ("Title|#,year,t|1,2011,5|2,2012,6", "t"),
    ],
    ids=short,
)
def test_ordinary_series_open(content, column):
    read = table(content).by_year(column)
    assert_array_equal([read.years, read.values], [[2011, 2012], [5, 6]])


@pytest.mark.parametrize(
    ("row", "rank", "reason"),
    [
        ("Mean 2011-2012,5.5", "minor", "a summary"),
        ("5-year average,5.5", "minor", "a summary"),
        ("1) Preliminary,", "minor", "a note under the table"),
        ("1,Preliminary", "minor", "a note under the table"),
        ("2012 is preliminary", "minor", "a note under the table"),
        ("Source: NMFS, 2020", "minor", "a note under the table"),
        ("# checked in 2020", "minor", "a comment"),
        ("year,t", "minor", "the header again"),
        ("#2013,7", "advice", "a comment"),
        ("Note: new vessel,7", "advice", "a note under the table"),
        ("2013 total,7", "advice", "a total, and the only row of its year"),
    ],
)
def test_a_row_that_is_not_read_is_named(row, rank, reason):
    read = table(f"{SERIES}|{row}")
    assert_array_equal(read.by_year().values, [5, 6])
    [(found, text)] = said(read)
    assert found == rank and f"t, row 4 ({reason}" in text


@pytest.mark.parametrize("row", ["Preliminary 2013,7", "Note 2013,7", "2013-2015,7", "2013,n.d."])
def test_a_row_with_a_year_is_never_taken_for_a_note(row):
    with pytest.raises(InputError, match="t, row 4, column"):
        table(f"{SERIES}|{row}").by_year()


def test_a_full_row_of_values_is_never_taken_for_a_note():
    with pytest.raises(InputError, match=r"row '\*older': is not understood"):
        table("age,2011,2012|1,1,4|2,2,5|*older,3,9").by_age()


def test_seasons_are_named_until_their_year_is_chosen():
    content = "year,t|1999/00,5|2000/01,6"
    [(rank, text)] = said(table(content))
    assert rank == "advice" and "`season_year`" in text
    for choice, years in [("first", [1999, 2000]), ("last", [2000, 2001])]:
        read = table(content, season_year=choice)
        assert read.by_year().years.tolist() == years and not said(read)


def test_a_cell_of_a_turned_table_is_named_as_the_file_has_it():
    with pytest.raises(InputError, match="t, row 3, column '2012': 'x' is not a number"):
        table("year,2011,2012|a,1,2|b,3,x").by_year("b")


def test_hidden_rows_and_merged_values_are_named():
    rows = [["year", "t"], [2011, 5], [2012, None], [2013, 7]]
    (_, merged), (_, hidden) = said(table(workbook(rows, "B2:B3", hidden_row=4)))
    assert "row 2 (a merged cell" in merged and "hidden row 4" in hidden
